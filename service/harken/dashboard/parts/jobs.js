/** A wearer's teaching that is under way, wherever it was started. */
import { get } from "../lib/api.js";
import { warning } from "../lib/controls.js";
import { div, fill, h } from "../lib/dom.js";
import { refresh, watch } from "../lib/state.js";
import { inWords } from "../lib/words.js";
import { followed, followJob } from "./job.js";
import { KINDS } from "./kinds.js";

const ENDS = ["done", "failed", "cancelled"];

/**
 * @param {string} wearer
 * @param {AbortSignal} leaving
 * @param {(job: Job) => void} onDone
 */
export function jobsOf(wearer, leaving, onDone) {
  const fault = h("div", { role: "alert" });
  const node = div("stack tight", fault);
  /** @type {Map<string, Job>} */
  const running = new Map();
  /** @type {Set<string> | undefined} */
  let seen;

  /** @param {Job} job */
  async function show(job) {
    const place = div("stack tight");
    node.append(place);
    running.set(job.id, job);
    if (job.label ?? job.kind) fill(fault);
    try {
      // Forgetting would only start again.
      const done = await followJob(job.id, place, adviceFor(job), Boolean(job.label ?? job.kind));
      if (done && !leaving.aborted) onDone(done);
    } catch (error) {
      fill(fault, warning(/** @type {Error} */ (error).message));
    }
    place.remove();
    running.delete(job.id);
    await refresh();
  }

  /** @param {{jobs: Job[]}} found */
  function take({ jobs }) {
    seen ??= new Set(jobs.filter(({ state }) => ENDS.includes(state)).map(({ id }) => id));
    for (const job of jobs) {
      if (!seen.has(job.id) && !followed.has(job.id)) show(job);
      if (running.has(job.id)) running.set(job.id, job);
      seen.add(job.id);
    }
  }

  const reload = watch(() => get("jobs", { wearer }), take, leaving);
  return { node, reload, running, clear: () => fill(fault) };
}

/** A round of poses has no label, and gives its own cues. @param {Job} job */
function adviceFor({ label, kind }) {
  if (!label) return "";
  return (kind && KINDS[kind].advice) || `Go! Keep making ${inWords(label)}`;
}
