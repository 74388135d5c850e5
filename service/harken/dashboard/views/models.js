/** Models: what each knows, how well it did, its versions, and who uses it. */
import { download, get, route, send } from "../lib/api.js";
import {
  attempt,
  button,
  chip,
  details,
  empty,
  facts,
  field,
  filePicker,
  table,
  toast,
  warning,
} from "../lib/controls.js";
import { div, drawWhile, fill, h, keyed, quiet, redraw } from "../lib/dom.js";
import { follow, refresh, state, streams } from "../lib/state.js";
import { counted, inWords, moment } from "../lib/words.js";
import { accuracy, confusion } from "../parts/accuracy.js";
import { dial } from "../parts/dials.js";
import { readyModels } from "../parts/ready-models.js";

const MOST_NAMED = 12;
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
  const show = keyed(list, leaving, (json, life) => modelCard(JSON.parse(json), life));
  follow(() => {
    const loaded = state.status?.models ?? [];
    show(loaded.map((model) => JSON.stringify(model)));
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

/** @type {(model: Model, leaving: AbortSignal) => HTMLElement} */
function modelCard(model, leaving) {
  const { name, wearer, training } = model;
  const path = route`models/${name}`;
  const users = h("span");
  follow(() => {
    const names = usersOf(model);
    const more = names.length > MOST_NAMED ? ` and ${names.length - MOST_NAMED} more` : "";
    redraw(users, names, () => names.slice(0, MOST_NAMED).join(", ") + more || "nobody just now");
  }, leaving);

  const save = () => download(`${path}/file`, { wearer }, `${name}.harken`);
  const stop = () =>
    confirm(`Stop running ${name}? Its file is kept as an earlier version.`) &&
    send("DELETE", path, undefined, { wearer }).then(refresh);
  const earlier = div("");
  const ontoggle = () => attempt(async () => fill(earlier, await versions(path, wearer)));
  const title = wearer ? `${name}, as taught by ${wearer}` : name;
  return h(
    "article",
    { class: "card stack", "aria-label": title },
    div(
      "row apart",
      h("h2", {}, title),
      div("chips", button("Download", save, "small"), button("Switch off", stop, "small")),
    ),
    div("chips", model.labels.map(chip)),
    div(
      "columns",
      accuracy(model),
      facts([
        ["Finds", FINDS[model.segmenter]],
        ["Method", model.method],
        ["Routines", model.routines.map(inWords).join(", ")],
        ["Worn as", training.about.placement],
        ["Used by", users],
      ]),
    ),
    Object.keys(model.leniency).map((label) => div("row", chip(label), dial(model, label))),
    training.warnings.map(warning),
    training.validation && details("What it mixes up", confusion(training.validation)),
    model.exports.length > 0 && forBoards(model),
    h("details", { ontoggle }, h("summary", {}, "Earlier versions"), earlier),
    training.about.credit &&
      details("Whose data it learnt from", quiet(`Data ${training.about.credit}`)),
  );
}

/** @param {Model} model */
function forBoards({ name, wearer, exports }) {
  const rate = h("input", { type: "number", required: true, min: 10, step: "any", value: 50 });
  const buttons = exports.map((to) => {
    const save = () =>
      rate.reportValidity() &&
      download(route`models/${name}/export`, { wearer, to, rate: rate.value }, `${name}-${to}.zip`);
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

/** @type {(path: string, wearer: string | null) => Promise<Child>} */
async function versions(path, wearer) {
  /** @type {{version: number, replaced: number, labels: string[], takes: number}[]} */
  const found = (await get(`${path}/versions`, { wearer })).versions.reverse();
  const rows = found.map(({ version, replaced, labels, takes }) => {
    const restore = async () => {
      await send("POST", `${path}/versions/${version}/restore`, undefined, { wearer });
      toast(`Version ${version} is running`);
      await refresh();
    };
    const knows = `${counted(labels.length, "label")}, ${counted(takes, "take")}`;
    return [version, moment(replaced), knows, button("Restore", restore, "small")];
  });
  return rows.length
    ? table("Versions", ["Version", "Replaced", "Knows", ""], rows)
    : quiet("There are none.");
}
