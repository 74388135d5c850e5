/** The row of one taught movement: its takes, how nearly it is being made now, and its dial. */
import { download, send } from "../lib/api.js";
import { attempt, button, check, coloured, warning } from "../lib/controls.js";
import { div, h, keyed, quiet, redraw } from "../lib/dom.js";
import { storedPlot } from "../lib/plot.js";
import { isFresh, isSingle, modelOf, state } from "../lib/state.js";
import { counted, duration, inWords, percent } from "../lib/words.js";
import { dial } from "./dials.js";
import { KINDS } from "./kinds.js";

/**
 * What a row needs of the Teach view.
 * @typedef {object} Teaching
 * @property {Take[]} takes
 * @property {Stream | undefined} stream
 * @property {Stream | undefined} muscles The stream of the same wearer's EMG.
 * @property {Record<string, Record<string, number>>} nearness
 * @property {(label: string, take: Take) => Promise<void>} recordAnother
 * @property {(models: string[]) => Promise<void>} retrain
 */

const ENOUGH_GESTURES = 3;
const FAULT = /too alike|sat differently/;

/** Returns the row, and the function that brings it up to date. @type {(label: string, teaching: Teaching, leaving: AbortSignal) => {node: HTMLElement, update: () => void}} */
export function movementRow(label, teaching, leaving) {
  const own = () => teaching.takes.filter(({ labels }) => labels.includes(label));
  const [about, knob, alike, list] = [
    quiet(),
    div(""),
    div("stack tight"),
    h("ul", { class: "takes" }),
  ];
  const verdict = h("p", { class: "verdict", role: "status" });
  const bar = h("div", {
    class: "nearness",
    role: "meter",
    "aria-valuemin": 0,
    "aria-valuemax": 1,
    "aria-valuenow": 0,
    "aria-label": `How nearly ${inWords(label)} is being made`,
  });
  const showTakes = keyed(list, leaving, (id) =>
    takeItem(own().filter((take) => take.id === id)[0], teaching),
  );
  const another = button("Record another", () => teaching.recordAnother(label, own()[0]), "small");
  another.ariaLabel = `Record another take of ${inWords(label)}`;
  const node = h(
    "li",
    { class: "card movement", style: coloured(label), "aria-label": inWords(label) },
    div("stack tight", div("", h("h3", {}, inWords(label)), about), div("row", another)),
    list,
    div("stack tight", verdict, bar, knob, alike),
  );

  function update() {
    const takes = own();
    if (!takes.length) return;
    const stream = takes[0].kind === "pose" ? teaching.muscles : teaching.stream;
    const model = modelOf({ model: takes[0].model, stream: stream?.id ?? "" }, takes[0].wearer);
    const isKnown = Boolean(model?.labels.includes(label));
    showTakes(takes.map(({ id }) => id));
    const kind = KINDS[takes[0].kind ?? "activity"].name;
    const isFew = takes[0].kind === "gesture" && takes.length < ENOUGH_GESTURES;
    const hint = isFew ? `; ${ENOUGH_GESTURES} make it surer` : "";
    redraw(
      about,
      [kind, takes.length],
      () => `${kind}, from ${counted(takes.length, "take")}${hint}`,
    );
    redraw(
      knob,
      [model?.name, model?.wearer, label in (model?.leniency ?? {})],
      () => model && dial(model, label),
    );
    const faults = model?.kind === "pose" ? model.training.warnings : [];
    const itsFaults = faults.filter(
      (text) => FAULT.test(text) && ` ${text.replace(/[,;]/g, " ")}`.includes(` ${label} `),
    );
    redraw(alike, itsFaults, () => itsFaults.map(warning));
    another.hidden = stream?.state !== "live";

    const heard = heardOf(label, stream);
    const nearness = heard ? 1 : (teaching.nearness[takes[0].model]?.[label] ?? 0);
    bar.style.setProperty("--share", String(nearness));
    [bar.ariaValueNow, bar.ariaValueText] = [nearness.toFixed(2), percent(nearness)];
    bar.hidden = !isKnown || stream?.state !== "live";
    node.classList.toggle("yes", Boolean(heard));
    const idle = isKnown ? (bar.hidden ? "Learnt" : "Learnt. Try it now") : "Not learnt yet";
    const text = heard
      ? `Yes, that is ${inWords(label)}${heard.count ? `: ${heard.count}` : "!"}`
      : idle;
    redraw(verdict, text, () => text);
  }

  return { node, update };
}

/** @type {(label: string, stream?: Stream) => Labelled | undefined} */
function heardOf(label, stream) {
  const gestures = (state.gestures.get(stream?.id ?? "") ?? []).filter(
    (e) => isSingle(e) && isFresh(e),
  );
  return [...gestures.slice(-1), ...Object.values(stream?.activities ?? {})].find(
    (e) => e.label === label,
  );
}

/** @type {(take: Take, teaching: Teaching) => HTMLElement} */
export function takeItem({ id, labels, model, repetitions, seconds, enabled, warnings }, teaching) {
  const retrain = () => teaching.retrain([model]);
  const used = h("input", { type: "checkbox", checked: enabled });
  used.onchange = () =>
    attempt(() => send("PATCH", `takes/${id}`, { enabled: used.checked }).then(retrain));
  const remove = () => confirm("Delete this take?") && send("DELETE", `takes/${id}`).then(retrain);
  const save = () => download(`takes/${id}/file`, {}, `${id}.csv`);
  const length = repetitions ? counted(repetitions, "repetition") : `Take of ${duration(seconds)}`;
  return h(
    "li",
    { class: warnings.length ? "stack tight wide" : "stack tight" },
    storedPlot(`takes/${id}/signal`, `The signal of a take of ${labels.join(", ")}`),
    h(
      "details",
      {},
      h("summary", { class: "quiet" }, enabled ? length : "Not used"),
      div(
        "chips",
        check("Use", used),
        button("Save", save, "small"),
        button("Delete", remove, "small"),
      ),
    ),
    warnings.map(warning),
  );
}
