/** A day's headline figures, timeline and totals, all drawn from its bouts. */
import { card, chip, coloured, details, table } from "../lib/controls.js";
import { div, h, quiet } from "../lib/dom.js";
import { duration, inWords } from "../lib/words.js";

const TICKS = 4;
const DAY_S = 86_400;

/** @param {Labelled} said */
const isNamed = ({ label, count }) => label !== "unknown" || Boolean(count);

/** @param {Bout} bout */
const isRest = ({ traits }) => traits.includes("rest");

/** @param {Bout[]} bouts */
const secondsOf = (bouts) => bouts.reduce((sum, { start, end }) => sum + end - start, 0);

/** @param {Bout[]} bouts */
const repetitionsOf = (bouts) => bouts.reduce((sum, { count }) => sum + (count ?? 0), 0);

/** @param {Summary} summary */
export function figures({ steps, bouts }) {
  const activeS = secondsOf(bouts.filter((bout) => isNamed(bout) && !isRest(bout)));
  /** @type {[number | null, string][]} */
  const all = [
    [steps, "step"],
    [Math.round(activeS / 60), "active minute"],
    [bouts.filter(({ count }) => count).length, "set"],
    [repetitionsOf(bouts), "repetition"],
  ];
  const items = all.map(
    ([value, noun]) =>
      value != null &&
      h(
        "li",
        { class: "card" },
        h("p", { class: "figure" }, value.toLocaleString()),
        quiet(value === 1 ? noun : `${noun}s`),
      ),
  );
  return h("ul", { class: "figures", "aria-label": "In figures" }, items);
}

/** It spans the time in which anything happened: a quarter of an hour would be lost in a whole day. @param {Summary} summary */
export function timeline(summary) {
  const { timeline: all, bouts } = summary;
  const fromS = all[0].start;
  const spanS = all.reduce((most, { end }) => Math.max(most, end - fromS), 1);
  const clockAt = clockOf(summary, spanS < 600);
  const gestures = all.filter(({ type, label }) => type === "gesture" && label !== "unknown");
  const named = bouts.filter(isNamed);
  /** @type {(said: Labelled, classes: string) => HTMLElement} */
  function mark({ label, start, end }, classes) {
    const place = {
      left: `${(100 * (start - fromS)) / spanS}%`,
      width: `${(100 * (end - start)) / spanS}%`,
    };
    return h("div", {
      class: classes,
      title: inWords(label),
      style: { ...coloured(label), ...place },
    });
  }
  const marks = [
    named.map((bout) => mark(bout, isRest(bout) ? "low" : "")),
    gestures.map((gesture) => mark(gesture, "tick")),
  ];
  const ticks = Array.from({ length: TICKS + 1 }, (_, tick) =>
    h("span", {}, clockAt(fromS + (spanS * tick) / TICKS)),
  );
  const labels = [...new Set([...named, ...gestures].map(({ label }) => label))];
  return card(
    "Timeline",
    div(
      "stack tight",
      h("div", { class: "lane", role: "img", "aria-label": "What was done when" }, marks),
      div("axis quiet", ticks),
      div("chips", labels.map(chip)),
    ),
  );
}

/**
 * Returns a function that reads the wearer's clock, whichever time zone the browser is in.
 * @type {(summary: Summary, withSeconds: boolean) => (timeS: number) => string}
 */
function clockOf({ timeline: all, timezone, start, end }, withSeconds) {
  /** @type {(timeS: number, options: Intl.DateTimeFormatOptions) => string} */
  const read = (timeS, options) => new Date(1000 * timeS).toLocaleTimeString("en-GB", options);
  /** @param {string | undefined} timeZone */
  function fits(timeZone) {
    try {
      return read(Math.floor(all[0].start), { timeZone }).startsWith(all[0].clock.slice(0, 5));
    } catch {
      return false; // a zone that this browser does not know
    }
  }

  /** @type {Intl.DateTimeFormatOptions} */
  const form = { hour: "2-digit", minute: "2-digit", second: withSeconds ? "2-digit" : undefined };
  // The daemon's own zone goes by a short name, such as CEST. It is usually the browser's too.
  const zones = (timezone.includes("/") ? [timezone] : [undefined]).filter(fits);
  // On a day when the clocks change, a time is clear only with its offset.
  const timeZoneName = end - start === DAY_S ? undefined : "short";
  if (zones.length) return (timeS) => read(timeS, { ...form, timeZone: zones[0], timeZoneName });
  const aheadS = Date.parse(`${all[0].date}T${all[0].clock}Z`) / 1000 - Math.floor(all[0].start);
  return (timeS) => read(timeS + aheadS, { ...form, timeZone: "UTC" });
}

/** @param {Summary} summary */
export function totals({ totals: all, bouts }) {
  const byLabel = Map.groupBy(bouts.filter(isNamed), ({ label }) => label);
  const lasting = [...byLabel].map(([label, own]) => ({
    label,
    seconds: secondsOf(own),
    repetitions: repetitionsOf(own),
  }));
  lasting.sort((a, b) => b.seconds - a.seconds);
  const others = all.filter(({ type, label }) => type !== "activity" && label !== "unknown");
  const rows = [
    ...lasting.map(({ label, seconds, repetitions }) => [
      chip(label),
      duration(seconds),
      repetitions || "",
      h("div", {
        class: "bar",
        style: { ...coloured(label), width: `${(100 * seconds) / lasting[0].seconds}%` },
      }),
    ]),
    ...others.map(({ type, label, seconds, repetitions }) => [
      chip(label),
      type === "gesture" ? "" : duration(seconds),
      repetitions ?? "",
      "",
    ]),
  ];
  return (
    rows.length > 0 && card("Totals", table("Totals", ["Movement", "Time", "Times done", ""], rows))
  );
}

/** Where several models had a say, what each of them made of the day alone. @param {Summary} summary */
export function opinions({ totals: all }) {
  const lasting = all.filter(({ type }) => type === "activity");
  if (new Set(lasting.map(({ model }) => model)).size < 2) return null;
  const rows = lasting
    .toSorted((a, b) => a.model.localeCompare(b.model))
    .map((each) => [each.model, chip(each.label), duration(each.seconds), each.repetitions ?? ""]);
  const heads = ["Model", "Movement", "Time", "Times done"];
  return div("card controls", details("What each model said", table("By model", heads, rows)));
}
