/** Day: a wearer's figures, timeline, sets and week, for the screen and for a patient's file. */
import { setCorrector, setsCard } from "../day/sets.js";
import { figures, opinions, timeline, totals } from "../day/timeline.js";
import { named, shifted, WEEK, weekCard } from "../day/week.js";
import { download, get } from "../lib/api.js";
import { attempt, button, empty, field } from "../lib/controls.js";
import { div, fill, h, quiet, redraw } from "../lib/dom.js";
import { FieldError, requireValid, showFault } from "../lib/faults.js";
import { chosenWearer, parameter, remember } from "../lib/place.js";
import { follow, knownWearers, watch } from "../lib/state.js";

const REFRESH_MS = 3000;

/** @type {View} */
export function day(root, leaving) {
  const wearer = chosenWearer();
  const [date, until] = ["date", "until"].map((name) =>
    h("input", { type: "date", min: "1970-01-08", max: "2998-12-31", value: parameter(name) }),
  );
  const span = () => ({ date: date.value, until: until.value });
  const save = () => {
    const name = [wearer, date.value, until.value].filter(Boolean).join("-");
    return download("summary", { wearer, ...span(), format: "csv" }, `${name}.csv`);
  };
  const toggle = button("", switchSpan);
  const [printing, saving] = [button("Print", () => print()), button("Export CSV", save)];
  const controls = div(
    "row fields controls",
    field("Date", date),
    field("Until", until),
    div("row", toggle, printing, saving),
  );
  const body = div("");
  const nobody = empty("No days yet", "What wearers do is logged here.", [
    "#connect",
    "Connect a sensor",
  ]);
  let life = new AbortController();

  function switchSpan() {
    [date.value, until.value] = until.value
      ? [until.value, ""]
      : [shifted(date.value, 1 - WEEK), date.value];
    show(date);
    remember(span(), { isStep: true });
  }

  /** Nothing of the earlier days stays, not even if the new ones are refused. @param {HTMLInputElement} edited */
  function show(edited) {
    life.abort();
    life = new AbortController();
    fill(body);
    fill(toggle, until.value ? "Show one day" : "Show the week");
    toggle.disabled = !date.value;
    printing.disabled = saving.disabled = true;
    requireValid(edited, date, until);
    if (until.value && until.value < date.value) {
      throw new FieldError(edited, "The last day cannot be before the first.");
    }
    const [query, { node, draw }] = [{ wearer, ...span() }, sheet(wearer)];
    /** @param {string} text */
    function onFault(text) {
      fill(body);
      showFault(edited, text);
    }
    /** @param {[Summary, Summary]} found */
    function take([summary, week]) {
      if (!date.value) {
        date.value = summary.date;
        remember(span());
      }
      toggle.disabled = printing.disabled = saving.disabled = false;
      if (!node.isConnected) fill(body, node);
      draw(summary, week);
    }
    fill(body, quiet("Reading the log…"));
    watch(loader(query), take, life.signal, { everyMs: REFRESH_MS, onFault });
  }

  for (const input of [date, until]) {
    input.addEventListener("change", () => {
      if (input.validity.valid) remember(span(), { isStep: true });
      attempt(() => show(input));
    });
  }
  leaving.addEventListener("abort", () => life.abort());
  root.append(h("h1", { class: "controls" }, "Day"), controls, body, nobody);
  follow(() => {
    nobody.hidden = knownWearers().length > 0;
    controls.hidden = body.hidden = !nobody.hidden;
  }, leaving);
  attempt(() => show(until.value ? until : date));
}

/**
 * Returns a function that loads some days, and the week that ends with them. That is too much to
 * read again and again, so it waits for a change of the sets.
 * @param {import("../lib/api.js").Query} query
 * @returns {() => Promise<[Summary, Summary]>}
 */
function loader(query) {
  let weekKey = "";
  /** @type {Summary} */
  let week;
  return async () => {
    /** @type {Summary} */
    const summary = await get("summary", query);
    const { until, sets } = summary;
    query.date ||= summary.date; // the day stays when midnight passes
    if (weekKey !== JSON.stringify(sets)) {
      week = await get("summary", { ...query, date: shifted(until, 1 - WEEK), until });
      weekKey = JSON.stringify(sets);
    }
    return [summary, week];
  };
}

/** What is printed. Its heading is repeated on every page. @param {string} wearer */
function sheet(wearer) {
  const [head, parts, corrector] = [div("head"), div("stack"), setCorrector(wearer)];
  /** @type {(summary: Summary, week: Summary) => void} */
  function draw(summary, week) {
    fill(head, heading(summary));
    corrector.offer([...summary.sets, ...week.sets]);
    redraw(parts, [summary, week], () => [
      contents(summary, corrector.open),
      weekCard(week),
      totals(summary),
      opinions(summary),
    ]);
  }
  return { node: div("sheet stack", head, corrector.nodes, parts), draw };
}

/** @param {Summary} summary */
function heading({ wearer, date, until, timezone }) {
  const days =
    date === until
      ? named(date, { dateStyle: "full" })
      : [date, until].map((each) => named(each, { dateStyle: "long" })).join(" to ");
  return h(
    "h2",
    { class: "heading" },
    `${wearer}: ${days} `,
    h("span", { class: "quiet" }, `Times are in ${timezone}`),
  );
}

/** @type {(summary: Summary, correct: (set: ExerciseSet) => void) => Child} */
function contents(summary, correct) {
  const isRange = summary.until !== summary.date;
  if (!summary.timeline.length && !summary.sets.length) {
    return empty(
      isRange ? "Nothing on these days" : "Nothing on this day",
      "Choose another date, or another wearer.",
    );
  }
  return [
    figures(summary),
    !isRange && summary.timeline.length > 0 && timeline(summary),
    setsCard(summary, correct),
  ];
}
