/** The card that trains a model from a session's labels, and exports or imports them. */
import { route, saveAs, send } from "../lib/api.js";
import { button, card, field, form, warning } from "../lib/controls.js";
import { div, fill, h, quiet, redraw } from "../lib/dom.js";
import { nameInput } from "../lib/faults.js";
import { knownWearers, state } from "../lib/state.js";
import { counted } from "../lib/words.js";
import { accuracy, confusion } from "../parts/accuracy.js";
import { watchJob } from "../parts/job.js";
import { kindChooser } from "../parts/kinds.js";

/** @typedef {import("./session.js").Session} Session */

const FIRST_DATE_S = 5e8;

/** @type {(session: Session, saver: import("./saver.js").Saver, importing: Child) => {node: HTMLElement, draw: () => void}} */
export function training(session, saver, importing) {
  const { id, name, stream, takes, wearer: whose } = saver.labelling;
  const last = takes.findLast((take) => take.wearer === whose) ?? takes.at(-1);
  const kinds = kindChooser("What does each span hold?", last?.kind ?? "activity");
  const model = nameInput("model", {
    name: "model",
    required: true,
    value: last?.model ?? "labelled",
  });
  const wearer = nameInput("wearer", {
    name: "wearer",
    required: true,
    value: whose,
    list: "wearers",
  });
  const wearers = h(
    "datalist",
    { id: "wearers" },
    knownWearers().map((value) => h("option", { value })),
  );
  const [caveats, progress] = [div("stack tight"), div("stack tight")];
  const outcome = h("div", { class: "stack", role: "status" });

  function draw() {
    const uses = saver.labelling.takes.map((take) => `${take.model} for ${take.wearer}`);
    const left = leftOut(session);
    redraw(caveats, [uses, left], () => [
      left && warning(`Training and export leave out ${left}.`),
      uses.length > 0 &&
        quiet(`It has taught ${uses.join(" and ")}. Training the same again replaces that take.`),
    ]);
  }

  async function train() {
    fill(outcome);
    const labels = new Set(session.labelled.map(({ label }) => label));
    if (!labels.size)
      throw new Error("There is nothing to train from. Name or accept some spans first.");
    await saver.save();
    if (!saver.isSaved) throw new Error(`The spans are not saved: ${saver.fault}`);
    const order = { model: model.value.trim(), wearer: wearer.value.trim(), kind: kinds.chosen() };
    const job = await send("POST", route`labellings/${id}/train`, order);
    if (!(await watchJob(job.id, progress))) return;
    const made = state.status?.models.find(
      (each) => each.name === order.model && each.wearer === order.wearer,
    );
    fill(
      outcome,
      h("p", {}, `${order.model} is trained for ${order.wearer}.`),
      made && whatItLearnt(made, labels),
    );
  }

  function save() {
    const [count, left] = [session.labelled.length, leftOut(session)];
    if (!count) {
      fill(outcome, warning("There is nothing to export. Name or accept some spans first."));
      return;
    }
    // Seconds from a file's start fit it in whichever time zone its clock is read.
    const originS = !stream && session.startS > FIRST_DATE_S ? session.startS : 0;
    saveAs(session.labelsCsv(originS), `${name}.labels.csv`);
    fill(outcome, h("p", {}, `Exported ${counted(count, "span")}${left && `, without ${left}`}.`));
  }

  const fields = form(
    "Train",
    train,
    (submit) => [
      kinds.node,
      div("row fields", field("Name of the model", model), field("Train it for", wearer), wearers),
      caveats,
      div("row", submit, button("Export the labels", save), importing),
    ],
    "Checking the labels…",
  );
  return { node: card("Use the labels", fields, progress, outcome), draw };
}

/** Says which spans are not labels yet; "" if all are. @param {Session} session */
function leftOut({ spans }) {
  const suggested = spans.filter(({ isSuggested }) => isSuggested).length;
  const unnamed = spans.filter(({ label }) => !label).length;
  return [
    suggested && `${counted(suggested, "suggestion")} that you have not accepted`,
    unnamed && `${counted(unnamed, "span")} with no name`,
  ]
    .filter(Boolean)
    .join(" and ");
}

/** @type {(model: Model, labels: Set<string>) => Child} */
function whatItLearnt(model, labels) {
  const missing = [...labels].filter(
    (label) => label !== "unknown" && !model.labels.includes(label),
  );
  const why = model.kind === "exercise" ? "repetitions" : "example";
  const { validation, warnings } = model.training;
  return [
    missing.map((label) =>
      warning(`“${label}” is left out: no ${why} could be found in its spans.`),
    ),
    accuracy(model),
    validation && confusion(validation),
    warnings.map(warning),
  ];
}
