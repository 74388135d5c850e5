/** Teach: record or upload takes, train, and try the result. */
import { send } from "../lib/api.js";
import {
  attempt,
  card,
  check,
  empty,
  field,
  filePicker,
  form,
  offer,
  toast,
} from "../lib/controls.js";
import { div, h, keyed, quiet, redraw } from "../lib/dom.js";
import { follow, state, streams } from "../lib/state.js";
import { counted } from "../lib/words.js";
import { discoveryPrompts } from "../parts/discoveries.js";
import { countDown, watchJob } from "../parts/job.js";
import { recordingsCard } from "../parts/recordings.js";
import { takeList } from "../parts/takes.js";
import { wearerCard } from "../parts/wearer.js";

const GESTURE = { seconds: 4, advice: "Go! Make the gesture once" };
const ACTIVITY = { seconds: 30, advice: "Go! Keep it up" };
const NOBODY = "me";

/** @type {View} */
export function teach(root, leaving) {
  const stream = h("select", { required: true, onchange: update });
  const label = h("input", { required: true, maxlength: 128, placeholder: "such as flick" });
  const single = h("input", { type: "radio", name: "kind", checked: true });
  const routine = h("input", { maxlength: 128 });
  const model = h("input", {
    maxlength: 64,
    placeholder: "one that suits it",
    list: "model-names",
  });
  const names = h("datalist", { id: "model-names" });
  const [progress, trial, absent] = [div("stack tight"), div("stack"), div("stack")];
  const [takes, showTrial] = [takeList(), keyed(trial, leaving, wearerCard)];
  let wearer = "";

  const described = () => ({
    label: label.value.trim() || null,
    routine: routine.value.trim() || null,
    model: model.value.trim() || null,
  });

  async function record() {
    const { seconds, advice } = single.checked ? GESTURE : ACTIVITY;
    const order = { stream: stream.value, seconds, ...described() };
    if (!(await countDown(progress, leaving))) return;
    await watchJob((await send("POST", "takes", order)).id, progress, advice);
    await takes.load(wearer);
  }

  /** @param {File[]} files */
  async function upload(files) {
    let count = 0;
    try {
      for (const file of files) {
        const query = { name: file.name, wearer, ...described() };
        count += (await send("POST", "takes/upload", file, query)).takes.length;
      }
      toast(`Added ${counted(count, "take")} for ${wearer}`);
    } finally {
      await takes.load(wearer);
    }
  }

  function update() {
    const usable = streams().filter(({ id, state }) => state !== "gone" && !id.endsWith("-emg"));
    offer(
      stream,
      usable.map((s) => [s.id, s.id === s.wearer ? s.id : `${s.wearer} (${s.id})`]),
    );
    const loaded = [...new Set(state.status?.models.map(({ name }) => name))];
    redraw(names, loaded, () => loaded.map((value) => h("option", { value })));
    const chosen = usable.find(({ id }) => id === stream.value)?.wearer;
    showTrial(chosen ? [chosen] : []);
    redraw(absent, !chosen, () =>
      chosen
        ? null
        : empty("No sensor yet", "Recording needs one; uploading does not.", [
            "#connect",
            "Connect a sensor",
          ]),
    );
    if (wearer === (chosen ?? NOBODY)) return;
    wearer = chosen ?? NOBODY;
    attempt(() => takes.load(wearer));
  }

  const recorder = form("Record a take", record, (submit) => [
    field("Wearer", stream),
    field("Name of the movement", label),
    h(
      "fieldset",
      {},
      h("legend", {}, "Kind"),
      check("Done once: 4 s, best three takes", single),
      check("A set of an exercise, or goes on: 30 s", h("input", { type: "radio", name: "kind" })),
    ),
    h(
      "details",
      {},
      h("summary", {}, "More"),
      div("row fields", field("Routine", routine), field("Model", model), names),
    ),
    submit,
  ]);
  follow(update, leaving);
  root.append(
    h("h1", {}, "Teach"),
    discoveryPrompts(leaving),
    div(
      "columns",
      card("Record a movement", recorder, progress),
      div("stack", trial, absent, dropZone(upload, leaving)),
    ),
    takes.node,
    recordingsCard(leaving),
  );
}

/** Files may be dropped anywhere on the page. @type {(take: (files: File[]) => unknown, leaving: AbortSignal) => HTMLElement} */
function dropZone(take, leaving) {
  const zone = card(
    "Or drop recordings here",
    quiet("One with no labels of its own gets the name that you have typed."),
    div("row", filePicker("Choose files", take)),
  );
  zone.classList.add("drop");
  for (const type of /** @type {const} */ (["dragover", "dragleave", "drop"])) {
    const listener = (/** @type {DragEvent} */ event) => {
      event.preventDefault();
      zone.classList.toggle("over", type === "dragover");
      const files = [...(event.dataTransfer?.files ?? [])];
      if (type === "drop" && files.length) attempt(() => take(files));
    };
    document.addEventListener(type, listener, { signal: leaving });
  }
  return zone;
}
