/** Teaches a gesture from the phone. */
import { send } from "../lib/api.js";
import { card, field, form } from "../lib/controls.js";
import { div, fill, h, quiet } from "../lib/dom.js";
import { nameInput } from "../lib/faults.js";
import { counted } from "../lib/words.js";
import { countDown, followJob } from "../parts/job.js";

const TAKE_S = 4;
const ENOUGH_TAKES = 3;

/** @type {(stream: string, leaving: AbortSignal) => HTMLElement} */
export function teachCard(stream, leaving) {
  const name = nameInput("movement", {
    name: "label",
    required: true,
    placeholder: "such as flick",
  });
  const [progress, outcome] = [div("stack tight"), h("p", { role: "status" })];

  async function record() {
    const label = name.value.trim();
    name.blur(); // to put the keyboard away
    fill(outcome);
    if (!(await countDown(progress, leaving))) return;
    const order = { stream, label, seconds: TAKE_S, kind: "gesture", train: true };
    const { id } = await send("POST", "takes", order);
    const job = await followJob(id, progress, "Go! Make the gesture once, then hold still");
    if (!job) return;
    const count = job.takes_of_label ?? 1;
    const more = count < ENOUGH_TAKES ? ` It is surest with ${ENOUGH_TAKES} takes.` : "";
    fill(outcome, `Learnt ${label} from ${counted(count, "take")}. Try it now.${more}`);
  }

  return card(
    "Teach a gesture",
    quiet(
      "Hold the phone as you will when you use it. After the countdown, make the gesture once.",
    ),
    form("Record", record, (submit) => div("row fields", field("Its name", name), submit)),
    progress,
    outcome,
  );
}
