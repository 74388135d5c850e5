/** The dial of each gesture of a model, and the button that refuses a false gesture. */
import { route, send } from "../lib/api.js";
import { attempt, button, chip, toast } from "../lib/controls.js";
import { div, h, quiet } from "../lib/dom.js";
import { refresh } from "../lib/state.js";
import { inWords } from "../lib/words.js";
import { watchJob } from "./job.js";

/** @type {(model: Model) => Child} */
export function dials({ name, wearer, leniency }) {
  const rows = Object.entries(leniency).map(([label, value]) => {
    const slider = h("input", {
      type: "range",
      min: 0,
      max: 1,
      step: 0.05,
      value,
      "aria-label": `Leniency of ${inWords(label)}`,
    });
    slider.onchange = () =>
      attempt(async () => {
        const change = { leniency: { [label]: slider.valueAsNumber } };
        await send("PATCH", route`models/${name}`, change, { wearer });
        await refresh();
      });
    return div("row dial", chip(label), quiet("strict"), slider, quiet("lenient"));
  });
  return rows.length > 0 && div("stack tight", rows);
}

/** @type {(gesture: Labelled, stream: string, progress: HTMLElement) => HTMLElement} */
export function notIt({ id, label }, stream, progress) {
  async function refuse() {
    const job = await send("POST", "takes/counter-example", { stream, event: id });
    const done = await watchJob(job.id, progress);
    if (done) toast(done.stage);
    await refresh();
  }
  return button(`That was not ${inWords(label)}`, refuse, "small");
}
