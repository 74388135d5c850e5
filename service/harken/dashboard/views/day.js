/** Day: a wearer's headline figures, timeline, sets and totals, of a day or a range of days. */
import { download, get } from "../lib/api.js";
import {
  attempt,
  button,
  card,
  chip,
  coloured,
  empty,
  field,
  offer,
  table,
} from "../lib/controls.js";
import { div, fill, h, quiet, redraw } from "../lib/dom.js";
import { state } from "../lib/state.js";
import { duration, inWords, minutes } from "../lib/words.js";
import { setCorrector, setsCard } from "../parts/sets.js";

const REFRESH_MS = 20_000;
const MOST_LISTED = 200;
const MOST_FIGURES = 6;
const TICKS = 4;
/** @type {Record<string, string>} */
const KINDS = { activity: "Activities", gesture: "Gestures", routine: "Routines" };

/** @type {View} */
export function day(root, leaving) {
  const wearer = h("select", { onchange: () => attempt(load) });
  const dateInput = () =>
    h("input", {
      type: "date",
      min: "1970-01-01",
      max: "2998-12-31",
      onchange: () => attempt(load),
    });
  const [date, until] = [dateInput(), dateInput()];
  const query = () => ({ wearer: wearer.value, date: date.value, until: until.value });
  const save = () => {
    const name = [wearer.value, date.value, until.value].filter(Boolean).join("-");
    return download("summary", { ...query(), format: "csv" }, `${name}.csv`);
  };
  const corrector = setCorrector(load);
  const controls = div(
    "row fields day-controls",
    field("Wearer", wearer),
    field("Date", date),
    field("Until", until),
    button("Export CSV", save),
  );
  const body = div("stack");

  async function load() {
    if (!(date.validity.valid && until.validity.valid)) return;
    /** @type {string[]} */
    const wearers = (await get("wearers")).wearers;
    offer(
      wearer,
      wearers.map((name) => [name, name]),
    );
    controls.hidden = !wearers.length;
    if (!wearers.length) {
      return fill(
        body,
        empty("No days yet", "What wearers do is logged here.", ["#connect", "Connect a sensor"]),
      );
    }
    const asked = query();
    /** @type {Summary} */
    const summary = await get("summary", asked);
    if (JSON.stringify(asked) !== JSON.stringify(query())) return;
    date.value ||= summary.date;
    const isRange = summary.until !== summary.date;
    redraw(body, summary, () =>
      summary.timeline.length
        ? [
            figures(summary),
            !isRange && timeline(summary),
            setsCard(summary, corrector.open),
            div("columns", totals(summary.totals), entries(summary.timeline, isRange)),
          ]
        : empty(
            isRange ? "Nothing on these days" : "Nothing on this day",
            "Choose another date, or another wearer.",
          ),
    );
  }

  // A range can be months of history, which is too much to read again and again.
  const timer = setInterval(() => state.link === "up" && !until.value && attempt(load), REFRESH_MS);
  leaving.addEventListener("abort", () => clearInterval(timer));
  root.append(div("row apart fields", h("h1", {}, "Day"), controls), ...corrector.nodes, body);
  attempt(load);
}

/** The steps, and the minutes of the longest activities. @param {Summary} summary */
function figures({ steps, totals: all }) {
  const activities = all.filter(({ type }) => type === "activity").slice(0, MOST_FIGURES);
  if (!activities.length) return null;
  const isMixed = activities.some(({ model }) => model !== activities[0].model);
  /** @type {(value: string, ...caption: Child[]) => HTMLElement} */
  const figure = (value, ...caption) => h("li", {}, h("p", { class: "figure" }, value), caption);
  return h(
    "ul",
    { class: "card figures", "aria-label": "The day in figures" },
    steps != null && figure(steps.toLocaleString(), quiet("steps")),
    activities.map(({ label, seconds, model }) =>
      figure(minutes(seconds), chip(label), isMixed && quiet(`by ${model}`)),
    ),
  );
}

/** It spans the time in which anything happened: a quarter of an hour would be lost in a whole day. @param {Summary} summary */
function timeline({ timeline: all, timezone }) {
  const fromS = all[0].start;
  const spanS = all.reduce((most, { end }) => Math.max(most, end - fromS), 1);
  const nameOf = (/** @type {Entry} */ { type, model }) => `${KINDS[type]}, by ${model}`;
  const lanes = [...new Set(all.map(nameOf))].map((name) => {
    const marks = all
      .filter((entry) => nameOf(entry) === name)
      .map(({ label, start, end, clock }) => {
        const place = {
          left: `${(100 * (start - fromS)) / spanS}%`,
          width: `${(100 * (end - start)) / spanS}%`,
        };
        return h("div", {
          title: `${clock} ${inWords(label)}`,
          style: { ...coloured(label), ...place },
        });
      });
    return [quiet(name), h("div", { class: "lane", role: "img", "aria-label": name }, marks)];
  });
  // The wearer's clock is known at each entry, whichever time zone the browser is in.
  const ticks = Array.from({ length: TICKS + 1 }, (_, tick) => {
    const timeS = fromS + (spanS * tick) / TICKS;
    const known = all.findLast(({ start }) => start <= timeS) ?? all[0];
    const clock = new Date(Date.parse(`2000-01-01T${known.clock}Z`) + 1000 * (timeS - known.start));
    return h("span", {}, clock.toISOString().slice(11, spanS < 600 ? 19 : 16));
  });
  return card(`Timeline (${timezone})`, div("stack tight", lanes, div("axis quiet", ticks)));
}

/** @param {Total[]} all */
function totals(all) {
  const isMixed = all.some(({ model, type }) => model !== all[0].model || type !== all[0].type);
  const rows = all.map(({ label, seconds, repetitions, model, type }) => [
    [chip(label), isMixed && quiet(`${type}, by ${model}`)],
    duration(seconds),
    repetitions ?? "",
    h("div", {
      class: "bar",
      style: { ...coloured(label), width: `${(100 * seconds) / all[0].seconds}%` },
    }),
  ]);
  return card("Totals", table("Totals", ["Movement", "Time", "Count", ""], rows));
}

/** @param {Entry[]} all @param {boolean} isRange */
function entries(all, isRange) {
  const rows = all
    .slice(-MOST_LISTED)
    .map(({ date, clock, label, start, end, repetitions }) => [
      isRange ? `${date} ${clock}` : clock,
      chip(label),
      duration(end - start),
      repetitions ?? "",
    ]);
  return card(
    "In order",
    all.length > MOST_LISTED &&
      quiet(`The last ${MOST_LISTED} of ${all.length}; the export has all.`),
    table("In order", ["Start", "Movement", "Time", "Count"], rows),
  );
}
