/** The card of one wearer: what they are doing now, on each of their streams. */
import { get, route, send } from "../lib/api.js";
import { badge, button, chip, coloured, table, warning } from "../lib/controls.js";
import { div, h, keyed, quiet, redraw } from "../lib/dom.js";
import { livePlot } from "../lib/plot.js";
import { follow, refresh, state, streams } from "../lib/state.js";
import { counted, inWords, percent } from "../lib/words.js";
import { notIt } from "./dials.js";

const LAST_GESTURES = 3;
const LOW_BATTERY = 15;
const STATES = { live: "Live", silent: "No signal", gone: "Gone" };

/** @type {(wearer: string, leaving: AbortSignal) => HTMLElement} */
export function wearerCard(wearer, leaving) {
  const [mark, parts] = [h("span"), div("stack")];
  const show = keyed(parts, leaving, streamPart);
  follow(() => {
    const own = streams().filter((stream) => stream.wearer === wearer);
    const best = own.find((stream) => stream.state === "live")?.state ?? own[0]?.state ?? "gone";
    redraw(mark, best, () => badge(STATES[best], best === "live"));
    show(own.map(({ id }) => id));
  }, leaving);
  const head = div("row apart", h("h2", {}, wearer), mark);
  return h("article", { class: "card stack tight", "aria-label": wearer }, head, parts);
}

/** @type {(id: string, leaving: AbortSignal) => HTMLElement} */
function streamPart(id, leaving) {
  const [now, gestures, health, words] = [
    div("stack tight"),
    div("chips"),
    div("stack tight"),
    div(""),
  ];
  const why = h(
    "details",
    { class: "quiet", ontoggle: update },
    h("summary", {}, "Why this label"),
    words,
  );
  const progress = div("stack tight");
  const [doubt, fixes] = [div(""), div("row")];
  const units = div("stack tight", doubt, fixes);
  let explained = "";

  function update() {
    const stream = streams().find((each) => each.id === id);
    if (!stream) return;
    const recent = state.recent.get(id) ?? [];
    const last = recent
      .filter(({ type }) => type === "gesture")
      .slice(-LAST_GESTURES)
      .reverse();
    const { activities, routines, models } = stream;
    redraw(now, [activities, routines, models, stream.state, last[0]], () =>
      doing(stream, last[0]),
    );
    const isMatched = state.status?.models.some(
      (m) => m.name === last[0]?.model && m.segmenter === "match",
    );
    redraw(gestures, [last, isMatched], () => [
      last.map(({ label }) => chip(label)),
      isMatched && notIt(last[0], id, progress),
    ]);
    const source = state.status?.sources.find(({ url }) => url === stream.source);
    const notes = notesOn(stream, source);
    redraw(health, notes, () => [quiet(notes.facts.join(" · ")), notes.warnings.map(warning)]);
    // The warning's figures keep changing, and its buttons must stay still under the pointer.
    const { suggestion } = stream;
    redraw(doubt, suggestion?.warning, () => suggestion && warning(suggestion.warning));
    redraw(fixes, suggestion?.settings, () => suggestion && unitButtons(id, suggestion));
    units.hidden = !suggestion;

    const sax = state.status?.models.find((m) => m.method === "sax" && models.includes(m.name));
    why.hidden = !sax || !recent.length;
    if (sax && why.open && explained !== String(recent.at(-1)?.id)) {
      explained = String(recent.at(-1)?.id);
      get(`streams/${id}/explanation`).then(
        ({ models: { [sax.name]: found } }) => redraw(words, found, () => found && spelling(found)),
        () => {}, // the header says that the daemon is away
      );
    }
  }

  follow(update, leaving);
  return div("stack tight", now, livePlot(id, leaving), gestures, progress, units, health, why);
}

/** One button; or one for each range of a gyroscope, which only its owner knows. @type {(id: string, suggestion: Suggestion) => Child} */
function unitButtons(id, { settings, gyro_ranges }) {
  /** @type {(text: string, change: Record<string, string>) => HTMLElement} */
  const applying = (text, change) =>
    button(text, () => send("PATCH", route`streams/${id}`, change).then(refresh), "small");
  const ranges = Object.entries(gyro_ranges).sort(([, a], [, b]) => a - b);
  if (!ranges.length) return applying("Use these units", settings);
  return [
    quiet("Use these units, with a gyroscope of"),
    ranges.map(([gyro_unit, most]) => applying(`±${most} deg/s`, { ...settings, gyro_unit })),
  ];
}

/** @type {(stream: Stream, gesture?: Labelled) => Child} */
function doing(stream, gesture) {
  const current = Object.values(stream.activities);
  const routines = Object.values(stream.routines).map(({ label }) =>
    quiet("Routine: ", chip(label)),
  );
  if (current.length) return [current.map((event) => headline(event, stream)), routines];
  const models = state.status?.models.filter(({ name }) => stream.models.includes(name)) ?? [];
  const isSingle = models.some(
    (m) => m.name === gesture?.model && /match|burst|spot/.test(m.segmenter),
  );
  if (gesture && isSingle && stream.state === "live") return [headline(gesture, stream), routines];

  /** @type {Child[]} */
  let [title, hint] = ["Listening", "Nothing recognised just now"];
  if (stream.state !== "live") [title, hint] = ["No signal", "Is the sensor on, and in range?"];
  else if (!stream.models.length) {
    [title, hint] = ["No model", h("a", { href: "#connect" }, "Switch on a ready one")];
  }
  return div("activity", div("", h("p", { class: "name quiet" }, title), quiet(hint)));
}

/** @type {(event: Labelled, stream: Stream) => HTMLElement} */
function headline({ label, confidence, count, steps, model }, stream) {
  const by = stream.models.length > 1 ? ` · ${model}` : "";
  return h(
    "div",
    { class: "activity", style: coloured(label) },
    div("", h("p", { class: "name" }, inWords(label)), quiet(`${percent(confidence)} sure${by}`)),
    count != null && h("p", { class: "count", title: "Repetitions" }, count),
    steps != null &&
      div("steps", h("p", { class: "count" }, steps.toLocaleString()), quiet("steps")),
  );
}

/** @type {(stream: Stream, source?: Source) => {facts: string[], warnings: string[]}} */
function notesOn(stream, source) {
  const battery = source?.device.battery_percent;
  const facts = [
    stream.id !== stream.wearer && stream.id,
    stream.rate_hz && `${Math.round(stream.rate_hz)} samples a second`,
    battery != null && `battery ${battery}%`,
    source?.device.battery_level != null && `battery level ${source.device.battery_level} of 255`,
    stream.dropped && `${counted(stream.dropped, "sample")} lost`,
  ];
  const warnings = [
    ...stream.warnings.filter((text) => text !== stream.suggestion?.warning),
    battery < LOW_BATTERY && "the battery is low",
    source?.error,
  ];
  const texts = (/** @type {unknown[]} */ all) => all.filter(Boolean).map(String);
  return { facts: texts(facts), warnings: texts(warnings) };
}

/** @param {{word: Record<string, string>, template: Record<string, string>, distances: object}} found */
function spelling({ word, template }) {
  const rows = Object.keys(word).map((name) => [
    name,
    div("chips", div("", word[name]), h("b", {}, template[name])),
  ]);
  return [
    h("p", {}, "The last movement as letters, from low (a) to high, beside the nearest example."),
    table("SAX words", ["Channel", "Last word, and its template in bold"], rows, "word"),
  ];
}
