/** Shows a job while it runs. */
import { get, pause, send } from "../lib/api.js";
import { button } from "../lib/controls.js";
import { div, fill, h } from "../lib/dom.js";
import { refresh } from "../lib/state.js";

const COUNTDOWN_S = 3;

/** Counts down to a take in `place`, and returns whether the user is still there. @type {(place: HTMLElement, leaving: AbortSignal) => Promise<boolean>} */
export async function countDown(place, leaving) {
  const count = h("p", { class: "countdown", role: "status" });
  fill(place, count);
  for (let left = COUNTDOWN_S; left && !leaving.aborted; left--) {
    fill(count, left);
    await pause(1000);
  }
  fill(place);
  return !leaving.aborted;
}

/** Follows a job, and then shows what it has changed. @type {typeof followJob} */
export const watchJob = (id, place, advice) => followJob(id, place, advice).finally(refresh);

/**
 * Shows a job's progress in `place`, and returns it when it is done; null if it is cancelled.
 * @param {string} id
 * @param {HTMLElement} place
 * @param {string} advice What to do while it records, unless the job gives cues.
 * @returns {Promise<Job | null>}
 */
export async function followJob(id, place, advice = "") {
  const stage = h("p", { class: "stage", role: "status" });
  const bar = h("progress", { "aria-label": "Progress" });
  const cancel = button("Cancel", () => send("POST", `jobs/${id}/cancel`), "small");
  fill(place, div("row apart", stage, cancel), bar);
  try {
    for (let waitS = 0; ; waitS = 0.2) {
      /** @type {Job} */
      const job = await get(`jobs/${id}`, { wait_s: waitS });
      if (job.error) throw new Error(job.error);
      if (job.state === "cancelled") return null;
      if (job.state === "done") return job;
      const text =
        job.state === "recording"
          ? advice || job.stage
          : job.state === "waiting"
            ? "Waiting for other teaching to end…"
            : "Learning…";
      stage.classList.toggle("cue", job.state === "recording" && !advice);
      if (stage.textContent !== text) fill(stage, text);
      if (job.progress || job.state === "recording") bar.value = job.progress;
      else bar.removeAttribute("value");
    }
  } finally {
    fill(place);
  }
}
