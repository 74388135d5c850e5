/** Teach: record or upload takes, and see at once whether the movement is recognised. */
import { get, pause, route, send } from "../lib/api.js";
import {
  attempt,
  button,
  card,
  details,
  field,
  filePicker,
  form,
  offer,
  toast,
} from "../lib/controls.js";
import { div, drawWhile, h, keyed, quiet } from "../lib/dom.js";
import { follow, refresh, state, streams } from "../lib/state.js";
import { counted } from "../lib/words.js";
import { countDown, watchJob } from "../parts/job.js";
import { KINDS, kindChooser } from "../parts/kinds.js";
import { movementRow, takeItem } from "../parts/movement.js";
import { holdEach, isElectrode } from "../parts/poses.js";
import { streamPart } from "../parts/wearer.js";

const NOBODY = "me";
const NEARNESS_MS = 200;

/** @type {View} */
export function teach(root, leaving) {
  const stream = h("select", { onchange: update });
  const label = h("input", { required: true, maxlength: 1000 });
  const kinds = kindChooser("What kind of movement is it?", "gesture");
  const seconds = h("input", {
    type: "number",
    min: 1,
    max: 600,
    placeholder: "as suits its kind",
  });
  const routine = h("input", { maxlength: 128 });
  const model = h("input", { maxlength: 64, placeholder: "one that suits it" });
  const [progress, signal, absent] = [div("stack tight"), div("stack"), div("stack")];
  const [rows, refused] = [
    h("ul", { class: "stack plain", "aria-label": "Taught movements" }),
    h("ul", { class: "takes" }),
  ];
  const chooser = field("Wearer", stream);
  const again = button("Renew all poses", () => record("pose", {}));
  /** @type {import("../parts/movement.js").Teaching} */
  const teaching = {
    takes: [],
    stream: undefined,
    muscles: undefined,
    nearness: {},
    recordAnother,
    retrain,
  };
  /** @type {Map<string, () => void>} */
  const updates = new Map();
  let [wearer, isRecording] = ["", false];

  const showSignal = keyed(signal, leaving, streamPart);
  const showRows = keyed(rows, leaving, (name, life) => {
    const row = movementRow(name, teaching, life);
    updates.set(name, row.update);
    life.addEventListener("abort", () => updates.delete(name));
    return row.node;
  });
  const showRefused = keyed(refused, leaving, (id) =>
    takeItem(teaching.takes.filter((take) => take.id === id)[0], teaching),
  );
  const counterExamples = card(
    "Movements that were not it",
    quiet("These no longer count as a gesture."),
    refused,
  );

  const described = () => ({
    label: label.value.trim() || null,
    routine: routine.value.trim() || null,
    model: model.value.trim() || null,
  });

  async function loadTakes() {
    const whose = wearer;
    const { takes } = await get("takes", { wearer: whose });
    if (whose === wearer) teaching.takes = takes;
    update();
  }

  /** @type {(kind: import("../parts/kinds.js").Kind, names: Record<string, Json>) => Promise<void>} */
  async function record(kind, names) {
    if (isRecording) return;
    if (!teaching.stream) throw new Error("Recording needs a sensor. Connect one, or add a file.");
    const length = seconds.valueAsNumber || KINDS[kind].seconds;
    const order = { stream: teaching.stream.id, kind, seconds: length, train: true, ...names };
    isRecording = true;
    try {
      progress.parentElement?.scrollIntoView({ block: "nearest" });
      if (kind === "pose") {
        const labels = names.label?.split(",").filter((/** @type {string} */ name) => name.trim());
        const { id } = teaching.muscles ?? teaching.stream;
        return await holdEach(
          { stream: id, labels, seconds: length, model: names.model },
          progress,
        );
      }
      if (!(await countDown(progress, leaving))) return;
      await watchJob((await send("POST", "takes", order)).id, progress, KINDS[kind].advice);
    } finally {
      isRecording = false;
      await loadTakes();
    }
  }

  /** @type {(name: string, take: Take) => Promise<void>} */
  function recordAnother(name, { kind, model: home, routines }) {
    return record(kind ?? "activity", { label: name, model: home, routine: routines[0] });
  }

  /** @param {string[]} models */
  async function retrain(models) {
    await loadTakes();
    for (const name of new Set(models)) {
      const takes = teaching.takes.filter((take) => take.model === name && take.enabled);
      if (takes.some(({ label: own }) => own !== "unknown")) {
        const order = { model: name, wearer, takes: takes.map(({ id }) => id) };
        await watchJob((await send("POST", "jobs", order)).id, progress);
      } else if (
        state.status?.models.some((each) => each.name === name && each.wearer === wearer)
      ) {
        await send("DELETE", route`models/${name}`, undefined, { wearer }).then(refresh);
      }
    }
  }

  /** @param {File[]} files */
  async function upload(files) {
    /** @type {Take[]} */
    const added = [];
    try {
      for (const file of files) {
        const query = { name: file.name, wearer, ...described() };
        added.push(...(await send("POST", "takes/upload", file, query)).takes);
      }
      toast(`Added ${counted(added.length, "take")} for ${wearer}`);
    } finally {
      // A take that is of no use changes nothing, and must not have its model deleted as empty.
      await retrain(added.filter((take) => take.enabled).map((take) => take.model));
    }
  }

  function update() {
    const present = streams().filter(({ state }) => state !== "gone");
    const usable = present.filter(({ id }) => !present.some((each) => id === `${each.id}-emg`));
    offer(
      stream,
      usable.map((s) => [s.id, s.id === s.wearer ? s.id : `${s.wearer} (${s.id})`]),
    );
    const chosen = usable.find(({ id }) => id === stream.value);
    [teaching.stream, chooser.hidden] = [chosen, !chosen];
    teaching.muscles = present.find(
      ({ id, channels }) =>
        chosen && [chosen.id, `${chosen.id}-emg`].includes(id) && channels.some(isElectrode),
    );
    kinds.suggest(teaching.muscles ? "pose" : "gesture");
    const isPose = kinds.chosen() === "pose";
    label.placeholder = isPose ? "such as fist, point" : "such as flick";
    again.hidden = !(isPose && teaching.takes.some(({ kind }) => kind === "pose"));
    if (wearer !== (chosen?.wearer ?? NOBODY)) {
      [wearer, teaching.takes] = [chosen?.wearer ?? NOBODY, []];
      attempt(loadTakes);
    }
    showSignal(chosen ? [isPose && teaching.muscles ? teaching.muscles.id : chosen.id] : []);
    drawWhile(absent, !chosen, () =>
      quiet(
        "No sensor is sending. ",
        h("a", { href: "#connect" }, "Connect one"),
        " to record, or add a file.",
      ),
    );
    const names = teaching.takes.flatMap((take) => take.labels);
    showRows([...new Set(names)].filter((name) => name !== "unknown").reverse());
    for (const each of updates.values()) each();
    const others = teaching.takes.filter((take) => take.label === "unknown");
    showRefused(others.map(({ id }) => id));
    counterExamples.hidden = !others.length;
  }

  async function followNearness() {
    for (; !leaving.aborted; await pause(NEARNESS_MS)) {
      if (
        teaching.stream?.state !== "live" ||
        !updates.size ||
        document.hidden ||
        state.link !== "up"
      )
        continue;
      const ids = new Set([teaching.stream.id, teaching.muscles?.id ?? teaching.stream.id]);
      const found = await Promise.all(
        [...ids].map((id) => get(route`streams/${id}/nearness`).catch(() => null)),
      );
      teaching.nearness = Object.assign({}, ...found.map((each) => each?.models));
      for (const each of updates.values()) each();
    }
  }

  const recorder = form(
    "Record",
    () => record(kinds.chosen(), described()),
    (submit) => [
      kinds.node,
      div("row fields", field("What is it called?", label), submit, again),
      details(
        "More",
        div(
          "row fields",
          field("Seconds to record", seconds),
          field("Part of a routine", routine),
          field("Model", model),
        ),
      ),
    ],
  );
  kinds.node.addEventListener("change", update);
  follow(update, leaving);
  followNearness();
  const files = div(
    "row",
    filePicker("Add a file", upload, "", "Reading the file…"),
    quiet("or drop one here. With no labels of its own, it gets the name above."),
  );
  const top = div(
    "card columns",
    div("stack", recorder, files),
    div("stack", progress, signal, absent),
  );
  takeDrops(top, upload, leaving);
  root.append(div("row apart fields", h("h1", {}, "Teach"), chooser), top, rows, counterExamples);
}

/** Files may be dropped anywhere on the page. @type {(zone: HTMLElement, take: (files: File[]) => unknown, leaving: AbortSignal) => void} */
function takeDrops(zone, take, leaving) {
  for (const type of /** @type {const} */ (["dragover", "dragleave", "drop"])) {
    const listener = (/** @type {DragEvent} */ event) => {
      event.preventDefault();
      zone.classList.toggle("over", type === "dragover");
      const files = [...(event.dataTransfer?.files ?? [])];
      if (type === "drop" && files.length) attempt(() => take(files), "Reading the file…");
    };
    document.addEventListener(type, listener, { signal: leaving });
  }
}
