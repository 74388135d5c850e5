/** A wearer's takes, by the model that they are for, and the button that trains it. */
import { download, get, send } from "../lib/api.js";
import { attempt, button, card, check, chip, warning } from "../lib/controls.js";
import { div, fill, h, quiet } from "../lib/dom.js";
import { storedPlot } from "../lib/plot.js";
import { counted, duration } from "../lib/words.js";
import { watchJob } from "./job.js";

/** Returns the list, and the function that shows a wearer's takes in it. */
export function takeList() {
  const node = div("stack");
  let shown = "";

  /** @param {string} wearer */
  async function load(wearer) {
    shown = wearer;
    /** @type {Take[]} */
    const takes = wearer ? (await get("takes", { wearer })).takes.reverse() : [];
    const groups = [...new Set(takes.map(({ model }) => model))].map((name) =>
      group(
        name,
        takes.filter(({ model }) => model === name),
        () => load(wearer),
      ),
    );
    if (shown === wearer) fill(node, groups);
  }

  return { node, load };
}

/** @type {(model: string, takes: Take[], reload: () => unknown) => HTMLElement} */
function group(model, takes, reload) {
  const progress = div("stack tight");

  async function train() {
    const { id } = await send("POST", "jobs", {
      model,
      wearer: takes[0].wearer,
      takes: takes.map((take) => take.id).reverse(),
    });
    const job = await watchJob(id, progress);
    if (job) fill(progress, h("p", { role: "status" }, `${job.stage}. Try it now.`));
  }

  const labels = new Set(takes.flatMap((take) => take.labels));
  labels.delete("unknown");
  const sum = `${counted(takes.length, "take")} of ${counted(labels.size, "movement")}.`;
  return card(
    `Takes for ${model}`,
    div("row apart", quiet(sum), button("Train", train, "primary")),
    progress,
    h(
      "ul",
      { class: "takes" },
      takes.map((take) => item(take, reload)),
    ),
  );
}

/** @type {(take: Take, reload: () => unknown) => HTMLElement} */
function item({ id, labels, kind, repetitions, seconds, enabled, warnings }, reload) {
  const used = h("input", { type: "checkbox", checked: enabled });
  used.onchange = () => attempt(() => send("PATCH", `takes/${id}`, { enabled: used.checked }));
  const remove = () => confirm("Delete this take?") && send("DELETE", `takes/${id}`).then(reload);
  const save = () => download(`takes/${id}/file`, {}, `${id}.csv`);
  return h(
    "li",
    { class: "stack tight" },
    div(
      "row apart",
      div("chips", labels.map(chip)),
      quiet(
        [
          labels[0] === "unknown" ? "counter-example" : kind,
          repetitions && counted(repetitions, "repetition"),
          duration(seconds),
        ]
          .filter(Boolean)
          .join(", "),
      ),
    ),
    storedPlot(`takes/${id}/signal`, `The signal of a take of ${labels.join(", ")}`),
    warnings.map(warning),
    div(
      "row apart",
      check("Use", used),
      div("chips", button("Save", save, "small"), button("Delete", remove, "small")),
    ),
  );
}
