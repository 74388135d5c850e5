/** The card of one wearer: the one thing that they are doing now, and each of their streams. */

import { route, send } from "../lib/api.js";
import { badge, button, chip, coloured, warning } from "../lib/controls.js";
import { div, h, keyed, quiet, redraw } from "../lib/dom.js";
import { linkTo } from "../lib/place.js";
import { livePlot } from "../lib/plot.js";
import { follow, isFresh, isSingle, modelOf, refresh, state, streams } from "../lib/state.js";
import { counted, degrees, inWords } from "../lib/words.js";
import { canRefuse, notIt } from "./dials.js";
import { explanation } from "./explanation.js";
import { holdEach, isElectrode, muscleBars } from "./poses.js";

const LOW_BATTERY = 15;
const UNSURE = 0.6;
const BAND_MOVED = /put on differently/;
const STATES = { live: "Live", silent: "No signal", gone: "Gone" };

/** @type {(wearer: string, leaving: AbortSignal) => HTMLElement} */
export function wearerCard(wearer, leaving) {
  const [marks, now, parts] = [div("row"), div(""), div("stack")];
  const [last, progress, why] = [div("row apart"), div("stack tight"), explanation()];
  const show = keyed(parts, leaving, streamPart);
  follow(() => {
    const own = streams().filter((stream) => stream.wearer === wearer);
    const best = own.find((stream) => stream.state === "live")?.state ?? own[0]?.state ?? "gone";
    const waiting = state.discoveries.filter((found) => found.wearer === wearer).length;
    redraw(marks, [best, waiting], () => [
      waiting > 0 &&
        h(
          "a",
          { href: linkTo("inbox", { wearer }), class: "quiet" },
          counted(waiting, "new movement"),
        ),
      badge(STATES[best], best === "live"),
    ]);

    const events = own.flatMap(({ id }) => state.gestures.get(id) ?? []);
    const gesture = events
      .filter((event) => isSingle(event) && event.label !== "unknown")
      .sort((a, b) => b.id - a.id)[0];
    const doing = state.bouts.get(wearer)?.findLast(({ final }) => !final);
    const pose = own
      .flatMap(({ activities }) => Object.values(activities))
      .find(({ traits }) => traits?.includes("pose"));
    const answer = gesture && isFresh(gesture) ? gesture : (pose ?? doing);
    const routines = own.flatMap((stream) => Object.values(stream.routines));
    const hasModels = own.some(({ models }) => models.length);
    redraw(now, [answer, routines, best, hasModels], () => [
      answer && (answer.label !== "unknown" || answer.count)
        ? headline(wearer, answer)
        : nothing(wearer, best, hasModels, answer),
      routines.map(({ label }) => quiet("Part of ", chip(label))),
    ]);
    redraw(last, gesture && [gesture.id, canRefuse(gesture)], () =>
      gesture
        ? [
            quiet("Last gesture ", chip(gesture.label)),
            canRefuse(gesture) && notIt(gesture, progress),
          ]
        : null,
    );
    why.show(answer && modelOf(answer)?.method === "sax" ? answer : gesture);
    show(own.map(({ id }) => id));
  }, leaving);
  const head = div("row apart", h("h2", {}, wearer), marks);
  const body = [head, now, parts, last, progress, why.node];
  return h("article", { class: "card stack tight", "aria-label": wearer }, body);
}

/** @type {(wearer: string, kind: string, text: string) => HTMLElement} */
const teachLink = (wearer, kind, text) => h("a", { href: linkTo("teach", { wearer, kind }) }, text);

/** @type {(wearer: string, answer: Labelled) => HTMLElement} */
function headline(wearer, { type, label, confidence, count, steps, tempo_s, range_deg }) {
  const details = [
    type === "gesture" && "Gesture",
    tempo_s && `${tempo_s.toFixed(1)} s each`,
    range_deg && `${degrees(range_deg)} range`,
    type !== "gesture" && label !== "unknown" && confidence < UNSURE && "Not sure",
  ];
  /** @type {(value: number, noun: string, kind: string) => HTMLElement} */
  const figure = (value, noun, kind) =>
    div(
      `tally ${kind}`,
      h("p", { class: "count" }, value.toLocaleString()),
      quiet(value === 1 ? noun : `${noun}s`),
    );
  return h(
    "div",
    { class: `activity ${type === "gesture" ? "gesture" : ""}`, style: coloured(label) },
    div(
      "",
      h("p", { class: "name" }, inWords(label)),
      quiet(details.filter(Boolean).join(" · ")),
      label === "unknown" && quiet(teachLink(wearer, "exercise", "Teach this exercise")),
    ),
    count != null && figure(count, "repetition", "repetitions"),
    steps != null && figure(steps, "step", "steps"),
  );
}

/** @type {(wearer: string, how: Stream["state"], hasModels: boolean, unknown?: Labelled) => HTMLElement} */
function nothing(wearer, how, hasModels, unknown) {
  /** @type {Child[]} */
  let [title, hint] = ["Listening", "Nothing to name just now"];
  if (how !== "live") [title, hint] = ["No signal", "Is the sensor on, and in range?"];
  else if (!hasModels) {
    [title, hint] = [
      "Nothing to listen for",
      h("a", { href: linkTo("connect", { wearer }) }, "Choose what to recognise"),
    ];
  } else if (unknown) {
    [title, hint] = ["Something else", teachLink(wearer, "activity", "Teach this movement")];
  }
  return div("activity", div("", h("p", { class: "name idle" }, title), quiet(hint)));
}

/** @type {(id: string, leaving: AbortSignal) => HTMLElement} */
export function streamPart(id, leaving) {
  const [health, doubt, fixes] = [div("stack tight"), div(""), div("row")];
  const units = div("stack tight", doubt, fixes);
  const cues = div("stack tight");
  const mend = button("Hold each pose again", () => holdEach({ stream: id }, cues), "small");
  follow(() => {
    const stream = streams().find((each) => each.id === id);
    if (!stream) return;
    const source = state.status?.sources.find(({ url }) => url === stream.source);
    const notes = notesOn(stream, source);
    redraw(health, notes, () => [quiet(notes.facts.join(" · ")), notes.warnings.map(warning)]);
    // The warning's figures keep changing, and its buttons must stay still under the pointer.
    const { suggestion } = stream;
    redraw(doubt, suggestion?.warning, () => suggestion && warning(suggestion.warning));
    redraw(fixes, suggestion?.settings, () => suggestion && unitButtons(id, suggestion));
    units.hidden = !suggestion;
    mend.hidden = !stream.warnings.some((text) => BAND_MOVED.test(text));
  }, leaving);

  /** An open bout is announced only now and then, and lasts until it is called off. @param {number} edgeS */
  function shadesAt(edgeS) {
    const wearer = streams().find((each) => each.id === id)?.wearer ?? "";
    const bouts = (state.bouts.get(wearer) ?? []).map((bout) =>
      bout.final ? bout : { ...bout, end: edgeS },
    );
    const gestures = (state.gestures.get(id) ?? []).filter(isSingle);
    return [...bouts, ...gestures].filter(
      ({ label, start, end }) => label !== "unknown" && end > start,
    );
  }

  const channels = streams().find((each) => each.id === id)?.channels ?? [];
  const hasEmg = channels.some(isElectrode);
  return div(
    "stack tight",
    !(hasEmg && channels.every(isElectrode)) && livePlot(id, shadesAt, leaving),
    hasEmg && muscleBars(id, leaving),
    units,
    health,
    hasEmg && [div("row", mend), cues],
  );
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

/** @type {(stream: Stream, source?: Source) => {facts: string[], warnings: string[]}} */
function notesOn(stream, source) {
  const battery = source?.device.battery_percent;
  const facts = [
    stream.id !== stream.wearer && `Sensor ${stream.id}`,
    battery != null && `Battery ${battery}%`,
    stream.settings.record && "Its samples are being kept",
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
