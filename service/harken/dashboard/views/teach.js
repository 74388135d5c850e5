/** Teach: record or upload takes, and see at once whether the movement is recognised. */
import { browserZone, get, pause, route, send } from "../lib/api.js";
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
import { FieldError, faultOfName, nameInput, requireValid } from "../lib/faults.js";
import { chosenWearer, linkTo, parameter, remember } from "../lib/place.js";
import { follow, refresh, state, streams, watch } from "../lib/state.js";
import { counted, isSameName } from "../lib/words.js";
import { countDown } from "../parts/job.js";
import { jobsOf } from "../parts/jobs.js";
import { KINDS, kindChooser } from "../parts/kinds.js";
import { movementRow, takeList, taughtTo } from "../parts/movement.js";
import { isElectrode } from "../parts/poses.js";
import { streamPart } from "../parts/wearer.js";

/** @typedef {import("../parts/kinds.js").Kind} Kind */

const NEARNESS_MS = 200;

/** The kind that the user has chosen, here or by a link. */
const chosenKind = () =>
  /** @type {Kind | undefined} */ (Object.keys(KINDS).find((kind) => kind === parameter("kind")));

/** @type {View} */
export function teach(root, leaving) {
  const wearer = chosenWearer();
  const stream = h("select", { onchange: update });
  const label = h("input", { name: "label", autocomplete: "off" });
  const kinds = kindChooser("What kind of movement is it?", "gesture");
  const seconds = h("input", {
    name: "seconds",
    type: "number",
    min: 1,
    max: 600,
    step: "any",
    placeholder: "as suits its kind",
  });
  const routine = nameInput("movement", { name: "routine" });
  const model = nameInput("model", { name: "model", placeholder: "one that suits it" });
  const [countdown, signal, absent] = [div("stack tight"), div("stack"), div("stack")];
  const rows = h("ul", { class: "stack plain", "aria-label": "Taught movements" });
  const refused = h("ul", { class: "takes" });
  const chooser = field("Sensor", stream);
  const again = button("Renew all poses", () => record("pose", {}));
  const jobs = jobsOf(wearer, leaving, ({ kind, stage }) => kind === "pose" && toast(stage));
  /** @type {import("../parts/movement.js").Teaching} */
  const teaching = {
    wearer,
    takes: [],
    stream: undefined,
    muscles: undefined,
    nearness: {},
    jobs: jobs.running,
    record,
  };
  /** @type {Map<string, () => void>} */
  const updates = new Map();
  let isStarting = false;

  const showSignal = keyed(signal, leaving, streamPart);
  const showRows = keyed(rows, leaving, (name, life) => {
    const row = movementRow(name, teaching, life);
    updates.set(name, row.update);
    life.addEventListener("abort", () => updates.delete(name));
    return row.node;
  });
  const showRefused = takeList(refused, leaving);
  const counterExamples = card(
    "Movements that were not it",
    quiet("These no longer count as a gesture."),
    refused,
  );

  /** Returns the names that are typed, as any model spells them. @param {boolean} areSeveral */
  function typedLabels(areSeveral) {
    const models = state.status?.models.filter((each) => [null, wearer].includes(each.wearer));
    const known = [...teaching.takes, ...(models ?? [])].flatMap(({ labels }) => labels);
    const typed = (areSeveral ? label.value.split(",") : [label.value]).map((name) => name.trim());
    return typed.filter(Boolean).map((name) => {
      const fault = faultOfName(name, "movement");
      if (fault) throw new FieldError(label, fault);
      return known.find((each) => isSameName(each, name)) ?? name;
    });
  }

  const extras = () => ({
    routine: routine.value.trim() || null,
    model: model.value.trim() || null,
  });

  function recordNew() {
    const [kind, labels] = [kinds.chosen(), typedLabels(kinds.chosen() === "pose")];
    if (!labels.length) throw new FieldError(label, "Give it a name.");
    return record(kind, { label: labels[0], labels, ...extras() });
  }

  /** With no names, it renews all poses. @type {(kind: Kind, names: Record<string, Json>) => Promise<void>} */
  async function record(kind, { label: name, labels = name && [name], routine, model }) {
    const source = kind === "pose" ? teaching.muscles : teaching.stream;
    if (source?.state !== "live") {
      const needed = kind === "pose" ? "an armband that sends EMG" : "a sensor that is sending";
      throw new Error(`Recording needs ${needed}. Connect one for ${wearer}, or add a file.`);
    }
    if (isStarting || [...jobs.running.values()].some((job) => job.state === "recording")) {
      throw new Error("A take is under way. Wait for it, or cancel it.");
    }
    requireValid(seconds);
    const order = {
      stream: source.id,
      seconds: seconds.valueAsNumber || KINDS[kind].seconds,
      model,
    };
    isStarting = true;
    try {
      jobs.clear();
      countdown.parentElement?.scrollIntoView({ block: "nearest" });
      if (kind === "pose") await send("POST", "takes/poses", { ...order, labels });
      else if (await countDown(countdown, leaving)) {
        await send("POST", "takes", { ...order, kind, label: name, routine, train: true });
      }
      await jobs.reload();
    } finally {
      isStarting = false;
    }
  }

  /** @param {File[]} files */
  async function upload(files) {
    requireValid(routine, model);
    const query = { wearer, label: typedLabels(false)[0], kind: chosenKind(), ...extras() };
    /** @type {Take[]} */
    const added = [];
    try {
      jobs.clear();
      for (const file of files) {
        const answer = await send("POST", "takes/upload", file, {
          name: file.name,
          timezone: browserZone(),
          ...query,
        });
        added.push(...answer.takes);
      }
      toast(`Added ${counted(added.length, "take")} for ${wearer}`);
    } finally {
      const useful = added.filter((take) => take.enabled);
      for (const name of new Set(useful.map((take) => take.model))) {
        await send("POST", "jobs", { model: name, wearer });
      }
      await refresh();
    }
  }

  function update() {
    const present = streams().filter((each) => each.wearer === wearer && each.state !== "gone");
    const usable = present.filter(({ id }) => !present.some((each) => id === `${each.id}-emg`));
    offer(
      stream,
      usable.map(({ id }) => id),
    );
    const chosen = usable.find(({ id }) => id === stream.value);
    [teaching.stream, chooser.hidden] = [chosen, usable.length < 2];
    teaching.muscles = present.find(
      ({ id, channels }) =>
        chosen && [chosen.id, `${chosen.id}-emg`].includes(id) && channels.some(isElectrode),
    );
    kinds.suggest(chosenKind() ?? (teaching.muscles ? "pose" : "gesture"));
    const isPose = kinds.chosen() === "pose";
    label.placeholder = isPose ? "such as fist, point" : "such as flick";
    again.hidden = !(isPose && teaching.takes.some(({ kind }) => kind === "pose"));
    showSignal(chosen ? [isPose && teaching.muscles ? teaching.muscles.id : chosen.id] : []);
    drawWhile(absent, !chosen, () =>
      quiet(
        `No sensor is sending for ${wearer}. `,
        h("a", { href: linkTo("connect") }, "Connect one"),
        " to record, or add a file.",
      ),
    );
    const taught = state.status?.models.flatMap((each) => taughtTo(each, wearer)) ?? [];
    const names = [...teaching.takes.flatMap((take) => take.labels), ...taught];
    showRows([...new Set(names)].filter((name) => name !== "unknown").reverse());
    for (const each of updates.values()) each();
    const others = teaching.takes.filter((take) => take.label === "unknown");
    showRefused(others);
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

  const recorder = form("Record", recordNew, (submit) => [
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
  ]);
  kinds.node.addEventListener("click", ({ target }) => {
    if (target instanceof HTMLInputElement) remember({ kind: target.value });
  });
  kinds.node.addEventListener("change", update);
  const takeAll = (/** @type {{takes: Take[]}} */ { takes }) => {
    teaching.takes = takes;
    update();
  };
  watch(() => get("takes", { wearer }), takeAll, leaving);
  follow(update, leaving);
  followNearness();
  const files = div(
    "row",
    filePicker("Add a file", upload, "", "Reading the file…"),
    quiet(
      "or drop one here. With no labels of its own, it gets the name above. Its kind is guessed, unless you choose one.",
    ),
  );
  const top = div(
    "card columns",
    div("stack", recorder, files),
    div("stack", countdown, jobs.node, signal, absent),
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
