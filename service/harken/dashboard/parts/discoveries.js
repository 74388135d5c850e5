/** The prompts that ask for the name of a new movement. */
import { send } from "../lib/api.js";
import { button, card, check, field, form, toast } from "../lib/controls.js";
import { div, h, keyed, quiet } from "../lib/dom.js";
import { storedPlot } from "../lib/plot.js";
import { follow, refresh, state } from "../lib/state.js";
import { moment } from "../lib/words.js";
import { watchJob } from "./job.js";

const MOST_SHOWN = 2;

/** @type {(leaving: AbortSignal, isWanted?: (wearer: string) => boolean) => HTMLElement} */
export function discoveryPrompts(leaving, isWanted = () => true) {
  const list = div("stack");
  /** Those being taught, which are no longer open but still show their progress. @type {Set<string>} */
  const busy = new Set();
  const show = keyed(list, leaving, (id) => {
    const [found] = state.discoveries.filter((each) => each.id === id);
    return prompt(found, busy);
  });
  follow(() => {
    const open = state.discoveries.filter(({ wearer }) => isWanted(wearer)).slice(0, MOST_SHOWN);
    show([...new Set([...busy, ...open.map(({ id }) => id)])]);
  }, leaving);
  return list;
}

/** @type {(found: Discovery, busy: Set<string>) => HTMLElement} */
function prompt({ id, wearer, start }, busy) {
  const label = h("input", { required: true, maxlength: 128 });
  const routine = h("input", { maxlength: 128 });
  const more = h("input", { type: "checkbox", checked: true });
  const progress = div("stack tight");

  async function name() {
    const seconds = more.checked ? 60 : 0;
    const naming = { label: label.value, routine: routine.value.trim() || null, seconds };
    busy.add(id);
    try {
      const { job } = await send("POST", `discoveries/${id}/name`, naming);
      if (await watchJob(job, progress, "Keep making the movement")) toast(`Learnt ${label.value}`);
    } finally {
      busy.delete(id);
      await refresh();
    }
  }

  const ignore = button("Ignore", () => send("POST", `discoveries/${id}/ignore`).then(refresh));
  const question = form("Teach it", name, (submit) => [
    div("row fields", field("Its name", label), field("Routine (optional)", routine)),
    div("row", submit, ignore, check("Record a minute more first", more)),
  ]);
  const seen = div(
    "stack tight",
    storedPlot(`discoveries/${id}/signal`, "The new movement's signal"),
    quiet(`First seen ${moment(start)}. Name it, and it is recognised from then on.`),
  );
  const node = card(`${wearer} made a new movement`, div("columns", seen, question), progress);
  node.classList.add("prompt");
  return node;
}
