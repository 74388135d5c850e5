/** Models: what each knows, how well it did, its versions, and who uses it. */
import { download, route, send } from "../lib/api.js";
import {
  askFirst,
  button,
  chip,
  details,
  empty,
  facts,
  field,
  filePicker,
  toast,
  warning,
} from "../lib/controls.js";
import { div, drawWhile, h, keyed, quiet, redraw } from "../lib/dom.js";
import { requireValid } from "../lib/faults.js";
import { follow, modelAt, refresh, state, streams } from "../lib/state.js";
import { inWords } from "../lib/words.js";
import { accuracy, confusion } from "../parts/accuracy.js";
import { dial } from "../parts/dials.js";
import { readyModels } from "../parts/ready-models.js";
import { switchModel, versions } from "../parts/versions.js";

const MOST_NAMED = 12;
const SAID_ABOVE = /is not validated/;
/** @type {Record<string, string>} */
const FINDS = {
  window: "activities",
  cycle: "repetitions, and counts them",
  match: "single gestures, also on the move",
  burst: "single gestures between rests",
  spot: "gestures amid other movement",
};
const EXPORTS = { c: "Download as C", arduino: "Download for Arduino" };

/** @type {View} */
export function models(root, leaving) {
  const [list, none] = [div("stack"), div("stack")];
  const show = keyed(list, leaving, (slot, life) => {
    const [name, wearer] = JSON.parse(slot);
    return modelCard(/** @type {Model} */ (modelAt(name, wearer)), life);
  });
  follow(() => {
    const loaded = state.status?.models ?? [];
    show(loaded.map(({ name, wearer }) => JSON.stringify([name, wearer])));
    drawWhile(none, !loaded.length, () =>
      empty("No model is running", "Switch on a ready one below, upload one, or teach your own."),
    );
  }, leaving);
  const head = div(
    "row apart",
    h("h1", {}, "Models"),
    filePicker("Upload a model", upload, ".harken", "Getting the model ready…"),
  );
  root.append(head, list, none, readyModels("Ready models", leaving));
}

/** @param {File[]} files */
async function upload(files) {
  for (const file of files) {
    const { name } = await send("PUT", route`models/${file.name.replace(/\.harken$/i, "")}`, file);
    toast(`${name} is running`);
  }
  await refresh();
}

/** The card stays while its model changes, and so do the focus and what is open. @type {(model: Model, leaving: AbortSignal) => HTMLElement} */
function modelCard(model, leaving) {
  const { name, wearer } = model;
  const title = wearer ? `${name}, as taught by ${wearer}` : name;
  const [off, known, dials, more] = [div(""), div("stack"), div("stack tight"), div("stack")];
  const save = () => download(route`models/${name}/file`, { wearer }, `${name}.harken`);
  const toggle = button("", () => switchModel(model, !model.enabled), "small");
  const showDials = keyed(dials, leaving, (label, life) =>
    div("row", chip(label), dial(model, label, life)),
  );

  async function remove() {
    const goes = wearer && modelAt(name, null) ? `${wearer} goes back to the shared model. ` : "";
    const consequence = `${goes}Takes are kept. To stop it only for a while, switch it off.`;
    if (await askFirst(`Delete ${title}?`, quiet(consequence), "Delete model")) {
      await send("DELETE", route`models/${name}`, undefined, { wearer }).then(refresh);
    }
  }

  follow(() => {
    model = modelAt(name, wearer) ?? model;
    const { enabled, labels, exports, training } = model;
    const users = usersOf(model);
    redraw(toggle, enabled, () => (enabled ? "Switch off" : "Switch on"));
    drawWhile(off, !enabled, () => warning("It is switched off, so it names nothing."));
    redraw(known, [labels, training, users], () => whatItKnows(model, users));
    showDials(Object.keys(model.leniency));
    redraw(more, [training, exports], () => [
      training.warnings.filter((text) => !SAID_ABOVE.test(text)).map(warning),
      training.validation && details("What it mixes up", confusion(training.validation)),
      exports.length > 0 && forBoards(model),
      training.about.credit &&
        details("Whose data it learnt from", quiet(`Data ${training.about.credit}`)),
    ]);
    [off.hidden, dials.hidden, more.hidden] = [enabled, !dials.firstChild, !more.firstChild];
  }, leaving);
  const controls = [toggle, button("Download", save, "small"), button("Delete", remove, "small")];
  const head = div("row apart", h("h2", {}, title), div("chips", controls));
  const body = [head, off, known, dials, more, versions(model, leaving)];
  return h("article", { class: "card stack", "aria-label": title }, body);
}

/** @type {(model: Model, users: string[]) => Child} */
function whatItKnows(model, users) {
  const more = users.length > MOST_NAMED ? ` and ${users.length - MOST_NAMED} more` : "";
  const about = facts([
    ["Finds", FINDS[model.segmenter]],
    ["Method", model.method],
    ["Routines", model.routines.map(inWords).join(", ")],
    ["Worn as", model.training.about.placement],
    ["Used by", users.slice(0, MOST_NAMED).join(", ") + more || "nobody just now"],
  ]);
  return [div("chips", model.labels.map(chip)), div("columns", accuracy(model), about)];
}

/** @param {Model} model */
function forBoards({ name, wearer, exports }) {
  const rate = h("input", { type: "number", required: true, min: 10, step: "any", value: 50 });
  const buttons = exports.map((to) => {
    const save = () => {
      requireValid(rate);
      const query = { wearer, to, rate: rate.value };
      return download(route`models/${name}/export`, query, `${name}-${to}.zip`);
    };
    return button(EXPORTS[to], save);
  });
  return details(
    "Run it on a microcontroller",
    div(
      "stack",
      quiet("The board then needs no computer. Teach it with the sensor that it will read."),
      div("row fields", field("The board's samples a second", rate)),
      div("row", buttons),
    ),
  );
}

/** @param {Model} model */
function usersOf({ name, wearer }) {
  const own = state.status?.models.filter((m) => m.name === name).map((m) => m.wearer) ?? [];
  const running = streams().filter((stream) => stream.models.includes(name));
  const names = [...new Set(running.map((stream) => stream.wearer))];
  return names.filter((each) => (wearer ? each === wearer : !own.includes(each)));
}
