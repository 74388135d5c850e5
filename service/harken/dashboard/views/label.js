/** Label: open a recording, mark and name what it shows, and train from that. */
import { HarkenError } from "../harken.js";
import { fileCard, savedCard, takesCard } from "../label/openers.js";
import { recordingsCard } from "../label/recordings.js";
import { forgetUnsaved } from "../label/saver.js";
import { Session } from "../label/session.js";
import { workbench } from "../label/workbench.js";
import { fetchBytes, get, route } from "../lib/api.js";
import { empty } from "../lib/controls.js";
import { div, fill, h, quiet } from "../lib/dom.js";
import { goTo, linkTo, parameter } from "../lib/place.js";
import { watch } from "../lib/state.js";

/** A file of labels that was chosen with the recording that is being opened. @type {File | undefined} */
let chosenLabels;

/** @type {View} */
export function label(root, leaving) {
  const id = parameter("open");
  root.append(h("h1", {}, "Label"), id ? opened(id, leaving) : openers(leaving));
}

/** @type {import("../label/openers.js").Open} */
function open({ id, wearer }, labels) {
  chosenLabels = labels;
  goTo("label", { wearer, open: id });
}

/** @param {AbortSignal} leaving */
function openers(leaving) {
  /** @type {typeof open} */
  const openIfHere = (labelling, labels) => leaving.aborted || open(labelling, labels);
  return div(
    "stack",
    savedCard(leaving),
    div(
      "columns",
      div("stack", fileCard(openIfHere), takesCard(openIfHere, leaving)),
      recordingsCard(openIfHere, leaving),
    ),
  );
}

/** @type {(id: string, leaving: AbortSignal) => HTMLElement} */
function opened(id, leaving) {
  const [body, path] = [div("stack", quiet("Opening the recording…")), route`labellings/${id}`];
  const labels = chosenLabels;
  chosenLabels = undefined;
  /** @type {Session | undefined} */
  let session;
  /** @type {ReturnType<typeof workbench> | undefined} */
  let bench;

  /** @returns {Promise<Labelling | null>} */
  async function load() {
    try {
      const labelling = await get(path);
      session ??= new Session(await fetchBytes("GET", `${path}/samples`, undefined, {}));
      return labelling;
    } catch (error) {
      if (error instanceof HarkenError && [404, 410].includes(error.status)) return null;
      throw error;
    }
  }

  /** @type {(title: string, text: string) => void} */
  const say = (title, text) => fill(body, empty(title, text, [linkTo("label"), "All recordings"]));

  /** @param {Labelling | null} labelling */
  function show(labelling) {
    if (!labelling || !session) {
      bench?.close();
      bench = session = undefined;
      forgetUnsaved(id);
      say("This recording is gone", "It was deleted, or erased with its wearer.");
    } else if (bench) bench.follow(labelling);
    else {
      bench = workbench(session, labelling, labels, leaving);
      fill(body, bench.node);
    }
  }

  watch(load, show, leaving, { onFault: (text) => bench || say("It cannot be opened", text) });
  return body;
}
