/** Shows a job while it runs. */
import { client, pause, send } from "../lib/api.js";
import { button } from "../lib/controls.js";
import { div, fill, h } from "../lib/dom.js";
import { refresh } from "../lib/state.js";

const COUNTDOWN_S = 3;

/** The jobs that this page is showing. @type {Set<string>} */
export const followed = new Set();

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
export async function followJob(id, place, advice = "", canCancel = true) {
  followed.add(id);
  const stage = h("p", { class: "stage", role: "status" });
  const bar = h("progress", { "aria-label": "Progress" });
  const cancel = button("Cancel", () => send("POST", `jobs/${id}/cancel`), "small");
  fill(place, div("row apart", stage, canCancel && cancel), bar);

  /** @param {Job} job */
  function onProgress({ state, stage: cue, progress }) {
    const isRecording = state === "recording";
    const learning = state === "waiting" ? "Waiting for other teaching to end…" : "Learning…";
    const text = isRecording ? advice || cue : learning;
    stage.classList.toggle("cue", isRecording && !advice);
    if (stage.textContent !== text) fill(stage, text);
    if (progress || isRecording) bar.value = progress;
    else bar.removeAttribute("value");
  }

  try {
    const job = await client().outcome(id, { onProgress });
    return job.state === "done" ? job : null;
  } finally {
    followed.delete(id);
    fill(place);
  }
}
