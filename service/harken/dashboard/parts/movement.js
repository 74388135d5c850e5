/** The row of one taught movement: its takes, how nearly it is being made now, and its dial. */
import { download, route, send } from "../lib/api.js";
import { askFirst, attempt, button, check, coloured, warning } from "../lib/controls.js";
import { div, h, keyed, quiet, redraw } from "../lib/dom.js";
import { storedPlot } from "../lib/plot.js";
import { isFresh, isSingle, modelAt, refresh, state } from "../lib/state.js";
import { counted, duration, inWords, percent } from "../lib/words.js";
import { dial } from "./dials.js";
import { KINDS } from "./kinds.js";
import { switchModel } from "./versions.js";

/**
 * What a row needs of the Teach view.
 * @typedef {object} Teaching
 * @property {string} wearer
 * @property {Take[]} takes
 * @property {Stream | undefined} stream
 * @property {Stream | undefined} muscles The stream of the same wearer's EMG.
 * @property {Record<string, Record<string, number>>} nearness
 * @property {Map<string, Job>} jobs Those under way.
 * @property {(kind: import("./kinds.js").Kind, names: Record<string, Json>) => Promise<void>} record
 */

const ENOUGH_GESTURES = 3;
const FAULT = /too alike|sat differently/;
const CUT_SHORT = /cut short/;
const TRAIN = { train: "true" };

/** Returns the labels that a wearer has taught a model, whether or not their takes are left. @type {(model: Model, wearer: string) => string[]} */
export function taughtTo({ name, wearer: owner, labels, training }, wearer) {
  if (owner !== wearer) return [];
  const shared = modelAt(name, null)?.labels;
  if (shared) return labels.filter((label) => !shared.includes(label));
  return training.lineage?.base ? [] : labels;
}

/** Returns the row, and the function that brings it up to date. @type {(label: string, teaching: Teaching, leaving: AbortSignal) => {node: HTMLElement, update: () => void}} */
export function movementRow(label, teaching, leaving) {
  const { wearer } = teaching;
  const name = inWords(label);
  const [about, knob, alike, remedy] = [quiet(), div(""), div("stack tight"), div("row")];
  const list = h("ul", { class: "takes" });
  const verdict = h("p", { class: "verdict", role: "status" });
  const bar = h("div", {
    class: "nearness",
    role: "meter",
    "aria-valuemin": 0,
    "aria-valuemax": 1,
    "aria-valuenow": 0,
    "aria-label": `How nearly ${name} is being made`,
  });
  const showTakes = takeList(list, leaving);
  const showDial = keyed(knob, leaving, (_, life) =>
    dial(/** @type {Model} */ (now().model), label, life),
  );

  function now() {
    const takes = teaching.takes.filter(({ labels }) => labels.includes(label));
    const used = takes.filter(({ enabled }) => enabled);
    const take = used.at(-1) ?? takes.at(-1);
    const model = take
      ? (modelAt(take.model, wearer) ?? modelAt(take.model, null))
      : state.status?.models.find((each) => taughtTo(each, wearer).includes(label));
    const kind = take?.kind ?? model?.kind ?? "activity";
    return { takes, used, model, kind, home: take?.model ?? model?.name ?? "" };
  }

  function recordAnother() {
    const { takes, kind, home } = now();
    return teaching.record(kind, { label, model: home, routine: takes[0]?.routines[0] });
  }

  async function remove() {
    const takes = counted(now().takes.length, "take");
    const consequence = quiet(
      `harken forgets what ${wearer} taught it of ${name}, and deletes ${takes}.`,
    );
    if (await askFirst(`Delete ${name}?`, consequence, `Delete ${now().kind}`)) {
      await send("DELETE", "takes", undefined, { wearer, label }).then(refresh);
    }
  }

  const learn = () => send("POST", "jobs", { model: now().home, wearer }).then(refresh);
  const another = button("Record another", recordAnother, "small");
  const deletion = button("Delete", remove, "small");
  [another.ariaLabel, deletion.ariaLabel] = [`Record another take of ${name}`, `Delete ${name}`];
  const node = h(
    "li",
    { class: "card movement", style: coloured(label), "aria-label": name },
    div("stack tight", div("", h("h3", {}, name), about), div("chips", another, deletion)),
    list,
    div("stack tight", verdict, remedy, bar, knob, alike),
  );

  function update() {
    const { takes, used, model, kind, home } = now();
    const stream = kind === "pose" ? teaching.muscles : teaching.stream;
    const isKnown = Boolean(model?.labels.includes(label));
    const [isOff, isLive] = [isKnown && !model?.enabled, stream?.state === "live"];
    const isBusy = teaching.jobs.size > 0;
    showTakes(takes);
    const isFew = kind === "gesture" && used.length > 0 && used.length < ENOUGH_GESTURES;
    const hint = isFew ? `; ${ENOUGH_GESTURES} make it surer` : "";
    const source = used.length ? `, from ${counted(used.length, "take")}${hint}` : "";
    redraw(about, [kind, source], () => KINDS[kind].name + source);
    showDial(Object.hasOwn(model?.leniency ?? {}, label) ? [`${home}/${model?.wearer}`] : []);
    const faults = model?.kind === "pose" ? model.training.warnings : [];
    const itsFaults = faults.filter(
      (text) => FAULT.test(text) && ` ${text.replace(/[,;]/g, " ")}`.includes(` ${label} `),
    );
    redraw(alike, itsFaults, () => itsFaults.map(warning));
    another.hidden = !isLive;
    const canLearn = !isKnown && used.length > 0 && !isBusy;
    redraw(remedy, [isOff, canLearn, home, model?.wearer], () => [
      model && isOff && button("Switch on", () => switchModel(model, true), "small"),
      canLearn && button("Learn it", learn, "small"),
    ]);
    remedy.hidden = !remedy.firstChild;

    const heard = heardOf(label, stream);
    const nearness = heard ? 1 : (teaching.nearness[home]?.[label] ?? 0);
    bar.style.setProperty("--share", String(nearness));
    [bar.ariaValueNow, bar.ariaValueText] = [nearness.toFixed(2), percent(nearness)];
    bar.hidden = !isKnown || isOff || !isLive;
    node.classList.toggle("yes", Boolean(heard));

    function standing() {
      if (heard) return `Yes, that is ${name}${heard.count ? `: ${heard.count}` : "!"}`;
      if (!isKnown) return used.length ? "Not learnt yet" : "Not learnt: no take is in use";
      if (isOff) return `Its model is switched off`;
      if (!used.length) return isBusy ? "Being forgotten…" : "Known, but no take is in use";
      const isCut = used.at(-1)?.warnings.some((text) => CUT_SHORT.test(text));
      if (isCut) return "Its last take was cut short";
      return isLive ? "Learnt. Try it now" : "Learnt";
    }
    redraw(verdict, standing(), standing);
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

/** Returns the function that shows some takes in a list, as they now are. @type {(list: HTMLElement, leaving: AbortSignal) => (takes: Take[]) => void} */
export function takeList(list, leaving) {
  /** @type {Take[]} */
  let shown = [];
  const changes = new EventTarget();
  const show = keyed(list, leaving, (id, life) => {
    const now = () => shown.filter((take) => take.id === id)[0];
    const { node, update } = takeItem(now());
    changes.addEventListener("change", () => update(now()), { signal: life });
    return node;
  });
  return (takes) => {
    shown = takes;
    show(takes.map(({ id }) => id));
    changes.dispatchEvent(new Event("change"));
  };
}

/** @param {Take} take */
function takeItem({ id, labels, repetitions, seconds, warnings }) {
  const path = route`takes/${id}`;
  const length = repetitions ? counted(repetitions, "repetition") : `Take of ${duration(seconds)}`;
  const summary = h("summary", { class: "quiet" });
  const used = h("input", { type: "checkbox" });
  let unanswered = 0;
  used.onchange = async () => {
    unanswered++;
    await attempt(() => send("PATCH", path, { enabled: used.checked }, TRAIN).then(refresh));
    unanswered--;
  };

  async function remove() {
    const consequence = quiet("To leave it out only for a while, untick Use.");
    if (await askFirst("Delete this take?", consequence, "Delete take")) {
      await send("DELETE", path, undefined, TRAIN).then(refresh);
    }
  }

  /** @param {Take} take */
  function update({ enabled }) {
    redraw(summary, enabled, () => (enabled ? length : "Not used"));
    if (!unanswered) used.checked = enabled;
  }

  const save = () => download(`${path}/file`, {}, `${id}.csv`);
  const controls = [
    check("Use", used),
    button("Save", save, "small"),
    button("Delete", remove, "small"),
  ];
  const node = h(
    "li",
    { class: warnings.length ? "stack tight wide" : "stack tight" },
    storedPlot(`${path}/signal`, `The signal of a take of ${labels.join(", ")}`),
    h("details", {}, summary, div("chips", controls)),
    warnings.map(warning),
  );
  return { node, update };
}
