/** Poses: a bar for each electrode, and the round of holds that teaches them. */
import { listen, send } from "../lib/api.js";
import { toast } from "../lib/controls.js";
import { div, h, redraw } from "../lib/dom.js";
import { closeOnceOpen } from "../lib/plot.js";
import { follow, state } from "../lib/state.js";
import { watchJob } from "./job.js";

const RATE_HZ = 100;
const SAMPLES = 25;
/** A full bar is at least so many times the quietest signal, so that a slack hand looks slack. */
const LEAST_RANGE = 12;

/** @param {string} channel */
export const isElectrode = (channel) => /^(.*\.)?emg(_\d+)?$/.test(channel);

/** Cues each pose in turn, and learns them. With no labels, it renews all. @type {(order: object, place: HTMLElement) => Promise<void>} */
export async function holdEach(order, place) {
  const job = await watchJob((await send("POST", "takes/poses", order)).id, place);
  if (job) toast(job.stage);
}

/** How strongly the muscles under each electrode work. @type {(stream: string, leaving: AbortSignal) => HTMLElement} */
export function muscleBars(stream, leaving) {
  const node = h("div", {
    class: "muscles",
    role: "img",
    "aria-label": `The muscles of ${stream}`,
  });
  /** @type {Record<string, number[]>} */
  const latest = {};
  /** @type {WebSocket | undefined} */
  let socket;
  let [least, most] = [Infinity, 0];

  /** @param {Signal} signal */
  function take({ channels }) {
    const names = Object.keys(channels).filter(isElectrode);
    redraw(node, names, () => names.map((_, place) => div("", div("bar"), place + 1)));
    const strengths = names.map((name) => {
      const read = channels[name].filter((value) => value != null);
      latest[name] = [...(latest[name] ?? []), ...read].slice(-SAMPLES);
      return latest[name].length < SAMPLES ? 0 : spread(latest[name]);
    });
    const peak = Math.max(...strengths);
    if (peak) [least, most] = [Math.min(least, ...strengths.filter(Boolean)), Math.max(most, peak)];
    const full = Math.max(most, LEAST_RANGE * least);
    for (const [place, bar] of [...node.querySelectorAll("div.bar")].entries()) {
      /** @type {HTMLElement} */ (bar).style.setProperty("--share", `${strengths[place] / full}`);
    }
  }

  follow(() => {
    if (state.link !== "up" || (socket && socket.readyState !== WebSocket.CLOSED)) return;
    socket = listen(`streams/${stream}/signal`, { last_s: 0.5, rate_hz: RATE_HZ }, take);
  }, leaving);
  leaving.addEventListener("abort", () => closeOnceOpen(socket));
  return node;
}

/** The standard deviation, since some amplifiers add an offset. @param {number[]} values */
function spread(values) {
  const mean = values.reduce((sum, value) => sum + value) / values.length;
  return Math.hypot(...values.map((value) => value - mean)) / Math.sqrt(values.length);
}
