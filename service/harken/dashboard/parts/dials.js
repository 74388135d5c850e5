/** The dial of each gesture of a model, and the button that refuses a false gesture. */
import { route, send } from "../lib/api.js";
import { attempt, button, toast } from "../lib/controls.js";
import { div, h, quiet } from "../lib/dom.js";
import { follow, modelAt, modelOf, refresh } from "../lib/state.js";
import { inWords } from "../lib/words.js";
import { watchJob } from "./job.js";

/** The daemon keeps a minute of samples. */
const REFUSABLE_MS = 55_000;

/** It follows the model, except while it is being turned. @type {(model: Model, label: string, leaving: AbortSignal) => HTMLElement} */
export function dial({ name, wearer }, label, leaving) {
  const range = { type: "range", min: 0, max: 1, step: 0.05 };
  const slider = h("input", { ...range, "aria-label": `Leniency of ${inWords(label)}` });
  let [isHeld, unsent, sending] = [false, 0, Promise.resolve()];

  function show() {
    const leniency = modelAt(name, wearer)?.leniency[label];
    if (!(isHeld || unsent || leniency === undefined)) slider.valueAsNumber = leniency;
  }

  /** Of several steps that wait, only the last is sent. */
  async function turn() {
    const change = { leniency: { [label]: slider.valueAsNumber } };
    if (unsent === 1) {
      await attempt(() => send("PATCH", route`models/${name}`, change, { wearer }).then(refresh));
    }
    unsent--;
    show();
  }

  slider.oninput = () => {
    isHeld = true;
  };
  slider.onpointerup = slider.onblur = () => {
    isHeld = false;
  };
  slider.onchange = () => {
    [isHeld, unsent, sending] = [false, unsent + 1, sending.then(turn)];
  };
  follow(show, leaving);
  return div("dial", quiet("Strict"), slider, quiet("Lenient"));
}

/** Whether its samples are still there, and have not been refused. @param {Labelled} gesture */
export function canRefuse(gesture) {
  const { id, label, end, heardMs = 1000 * end } = gesture;
  const model = modelOf(gesture);
  if (!model || model.training.lineage?.takes.includes(`not-${id}`)) return false;
  return Object.hasOwn(model.leniency, label) && Date.now() - heardMs < REFUSABLE_MS;
}

/** @type {(gesture: Labelled, progress: HTMLElement) => HTMLElement} */
export function notIt({ id, label, stream }, progress) {
  async function refuse() {
    const job = await send("POST", "takes/counter-example", { stream, event: id });
    if (await watchJob(job.id, progress))
      toast(`That movement no longer counts as ${inWords(label)}`);
  }
  return button(`That was not ${inWords(label)}`, refuse, "small");
}
