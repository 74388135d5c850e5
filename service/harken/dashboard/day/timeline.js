/** A day's headline figures and its one timeline, whichever models had a say in it. */
import { oneAtATime } from "../lib/answer.js";
import { card, chip, coloured, table } from "../lib/controls.js";
import { div, h, quiet } from "../lib/dom.js";
import { duration, inWords } from "../lib/words.js";

const TICKS = 4;
/** The labels of the ready models that are no exercise. */
const AT_REST =
  /^(not_worn|stationary|sitting|standing|lying|typing|writing|drinking|brushing_teeth|eating.*)$/;

/** Returns what the wearer did, one thing at a time. @param {Summary} summary */
export function stretchesOf({ timeline: entries }) {
  const named = entries.filter(
    ({ type, label, repetitions }) => type === "activity" && (label !== "unknown" || repetitions),
  );
  return oneAtATime(named.map((entry) => ({ ...entry, count: entry.repetitions })));
}

/** @type {(summary: Summary, stretches: Entry[]) => HTMLElement} */
export function figures({ steps, sets }, stretches) {
  const active = stretches.filter(({ label }) => !AT_REST.test(label));
  const activeS = active.reduce((sum, { start, end }) => sum + end - start, 0);
  /** @type {[number | null, string][]} */
  const all = [
    [steps, "step"],
    [Math.round(activeS / 60), "active minute"],
    [sets.length, "set"],
    [sets.reduce((sum, set) => sum + set.repetitions, 0), "repetition"],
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

/** It spans the time in which anything happened: a quarter of an hour would be lost in a whole day. @type {(summary: Summary, stretches: Entry[]) => HTMLElement} */
export function timeline({ timeline: all }, stretches) {
  const fromS = all[0].start;
  const spanS = all.reduce((most, { end }) => Math.max(most, end - fromS), 1);

  /** The wearer's clock is known at each entry, whichever time zone the browser is in. @param {number} timeS */
  function clockAt(timeS) {
    const known = all.findLast(({ start }) => start <= timeS) ?? all[0];
    const clock = new Date(Date.parse(`2000-01-01T${known.clock}Z`) + 1000 * (timeS - known.start));
    return clock.toISOString().slice(11, spanS < 600 ? 19 : 16);
  }

  const gestures = all.filter(({ type, label }) => type === "gesture" && label !== "unknown");
  const marks = [...stretches, ...gestures].map(({ type, label, start, end }) => {
    const place = {
      left: `${(100 * (start - fromS)) / spanS}%`,
      width: `${(100 * (end - start)) / spanS}%`,
    };
    const classes = type === "gesture" ? "tick" : AT_REST.test(label) ? "low" : "";
    return h("div", {
      class: classes,
      title: inWords(label),
      style: { ...coloured(label), ...place },
    });
  });
  const ticks = Array.from({ length: TICKS + 1 }, (_, tick) =>
    h("span", {}, clockAt(fromS + (spanS * tick) / TICKS)),
  );
  const labels = [...new Set([...stretches, ...gestures].map(({ label }) => label))];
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

/** @type {(summary: Summary, stretches: Entry[]) => Child} */
export function totals({ totals: all, sets }, stretches) {
  const lasting = [...Map.groupBy(stretches, ({ label }) => label)].map(([label, own]) => ({
    label,
    seconds: own.reduce((sum, { start, end }) => sum + end - start, 0),
    repetitions: sets
      .filter((set) => set.label === label)
      .reduce((sum, set) => sum + set.repetitions, 0),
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
