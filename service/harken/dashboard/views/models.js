/** Models: what each knows, how well it did, its versions, and who uses it. */
import { download, get, route, send } from "../lib/api.js";
import {
  attempt,
  button,
  chip,
  empty,
  facts,
  filePicker,
  scrolling,
  table,
  toast,
  warning,
} from "../lib/controls.js";
import { div, fill, h, keyed, quiet, redraw } from "../lib/dom.js";
import { follow, refresh, state, streams } from "../lib/state.js";
import { counted, inWords, moment, percent } from "../lib/words.js";
import { dials } from "../parts/dials.js";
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

/** @type {View} */
export function models(root, leaving) {
  const [list, none] = [div("stack"), div("stack")];
  const show = keyed(list, leaving, (json, life) => modelCard(JSON.parse(json), life));
  follow(() => {
    const loaded = state.status?.models ?? [];
    show(loaded.map((model) => JSON.stringify(model)));
    redraw(none, !loaded.length, () =>
      loaded.length
        ? null
        : empty(
            "No model is running",
            "Switch on a ready one below, upload one, or teach your own.",
          ),
    );
  }, leaving);
  const head = div(
    "row apart",
    h("h1", {}, "Models"),
    filePicker("Upload a model", upload, ".harken"),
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
      accuracy(training),
      facts([
        ["Finds", `${FINDS[model.segmenter]} (${model.method})`],
        ["Routines", model.routines.map(inWords).join(", ")],
        ["Worn as", training.about.placement],
        ["Used by", users],
      ]),
    ),
    dials(model),
    training.warnings.map(warning),
    training.validation &&
      h("details", {}, h("summary", {}, "What it mixes up"), confusion(training.validation)),
    h("details", { ontoggle }, h("summary", {}, "Earlier versions"), earlier),
    training.about.credit && quiet(`Data ${training.about.credit}`),
  );
}

/** @param {Model} model */
function usersOf({ name, wearer }) {
  const own = state.status?.models.filter((m) => m.name === name).map((m) => m.wearer) ?? [];
  const running = streams().filter((stream) => stream.models.includes(name));
  const names = [...new Set(running.map((stream) => stream.wearer))];
  return names.filter((each) => (wearer ? each === wearer : !own.includes(each)));
}

/** @param {Model["training"]} training */
function accuracy({ validation, subjects, taught_s }) {
  if (!validation)
    return quiet("Its accuracy is not measured: there was too little to hold any out.");
  const on = validation.split === "subject" && subjects > 1 ? "people" : "movement";
  const when = Object.keys(taught_s).length ? ", before it was taught more" : "";
  return div(
    "",
    h("p", { class: "figure" }, percent(validation.accuracy)),
    quiet(`of the time right, on ${on} that it had not seen${when}`),
  );
}

/** @param {Validation} validation */
function confusion({ labels, confusion_s }) {
  const head = ["Truly", ...labels.map((_, place) => place + 1), "none"].map((text) =>
    h("th", { scope: "col" }, text),
  );
  const rows = confusion_s.map((seconds, place) => {
    const total = seconds.reduce((sum, each) => sum + each) || 1;
    const cells = seconds.map((each) =>
      h("td", { style: { "--share": each / total } }, Math.round((100 * each) / total) || "·"),
    );
    return h("tr", {}, h("th", { scope: "row" }, `${place + 1} ${inWords(labels[place])}`), cells);
  });
  return [
    quiet("Each row is a movement, and shows the percent of its time that got each label."),
    scrolling(
      "Confusion matrix",
      h("table", { class: "confusion" }, h("thead", {}, h("tr", {}, head)), h("tbody", {}, rows)),
    ),
  ];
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
