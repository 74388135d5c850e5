/** The dial of each gesture of a model, and the button that refuses a false gesture. */
import { route, send } from "../lib/api.js";
import { attempt, button, toast } from "../lib/controls.js";
import { div, h, quiet } from "../lib/dom.js";
import { refresh } from "../lib/state.js";
import { inWords } from "../lib/words.js";
import { watchJob } from "./job.js";

/** @type {(model: Model, label: string) => Child} */
export function dial({ name, wearer, leniency }, label) {
  if (!Object.hasOwn(leniency, label)) return null;
  const range = { type: "range", min: 0, max: 1, step: 0.05, value: leniency[label] };
  const slider = h("input", { ...range, "aria-label": `Leniency of ${inWords(label)}` });
  slider.onchange = () =>
    attempt(async () => {
      const change = { leniency: { [label]: slider.valueAsNumber } };
      await send("PATCH", route`models/${name}`, change, { wearer });
      await refresh();
    });
  return div("dial", quiet("Strict"), slider, quiet("Lenient"));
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
