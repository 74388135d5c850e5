/** The plots of a stream as it comes, and of a take or a discovery. */
import { get, listen } from "./api.js";
import { drawChart, legend, picture, seriesOf } from "./chart.js";
import { div, redraw } from "./dom.js";
import { state } from "./state.js";

const SHOWN_S = 15;
const FRAME_MS = 45;
const RETRY_MS = 3000;

/** One sensor is enough to see the movement. @param {Signal} signal */
function firstSeries({ time, channels }) {
  const columns = Object.entries(channels).map(([name, own]) => [name, own.map((v) => v ?? NaN)]);
  return seriesOf(time, Object.fromEntries(columns))[0];
}

/** The samples at a route, fetched once they are in sight. A small plot has no axes. @type {(path: string, name: string, isSmall?: boolean) => HTMLElement} */
export function storedPlot(path, name, isSmall = true) {
  const canvas = picture(name, isSmall ? "small" : "");
  const key = div("");
  const sight = new IntersectionObserver(async (sightings) => {
    if (!sightings.some(({ isIntersecting }) => isIntersecting)) return;
    sight.disconnect();
    /** @type {Signal} */
    const signal = await get(path).catch(() => ({ time: [], channels: {} }));
    const [series, fromS, toS] = [firstSeries(signal), signal.time[0], signal.time.at(-1) ?? 0];
    const axes = isSmall ? { isBare: true } : { originS: fromS, tick: inSeconds };
    if (!isSmall) key.append(legend(series));
    new ResizeObserver(() => drawChart(canvas, series, { fromS, toS, ...axes })).observe(canvas);
  });
  sight.observe(canvas);
  return div("plot", canvas, key);
}

/** @param {number} seconds */
const inSeconds = (seconds) => `${Number(seconds.toFixed(1))} s`;

/** @param {number} seconds */
const ago = (seconds) => (seconds ? `${-seconds} s ago` : "now");

/**
 * A stream's last seconds, scrolling.
 * @param {string} stream
 * @param {(edgeS: number) => import("./chart.js").Shade[]} shadesAt
 * @param {AbortSignal} leaving
 */
export function livePlot(stream, shadesAt, leaving) {
  const canvas = picture(`The signal of ${stream}`);
  const key = div("");
  /** @type {Signal} */
  let signal = { time: [], channels: {} };
  let series = firstSeries(signal);
  /** @type {WebSocket | undefined} */
  let socket;
  let [edgeS, drawnMs, triedMs] = [0, 0, -Infinity];

  /** @param {Signal} more */
  function take(more) {
    signal = joined(signal, more);
    series = firstSeries(signal);
    redraw(key, series.names, () => legend(series));
  }

  /** @param {number} nowMs */
  function frame(nowMs) {
    if (leaving.aborted) return closeOnceOpen(socket);
    requestAnimationFrame(frame);
    const isClosed = !socket || socket.readyState === WebSocket.CLOSED;
    if (isClosed && state.link === "up" && nowMs - triedMs > RETRY_MS) {
      triedMs = nowMs;
      socket = listen(`streams/${stream}/signal`, { last_s: SHOWN_S }, take);
    }
    // Samples come in bursts; the edge follows them smoothly.
    const behindS = (signal.time.at(-1) ?? 0) - edgeS;
    if (nowMs - drawnMs < (Math.abs(behindS) < 0.01 ? 10 : 1) * FRAME_MS) return;
    const step = Math.min((nowMs - drawnMs) / 600, 1);
    edgeS += behindS < 0 || behindS > SHOWN_S ? behindS : behindS * step;
    drawnMs = nowMs;
    const span = { fromS: edgeS - SHOWN_S, toS: edgeS, originS: edgeS };
    drawChart(canvas, series, { ...span, tick: ago, shades: shadesAt(edgeS) });
  }

  requestAnimationFrame(frame);
  return div("plot", canvas, key);
}

/** A browser logs an error if a socket is closed while it is still connecting. @param {WebSocket} [socket] */
export function closeOnceOpen(socket) {
  if (socket?.readyState === WebSocket.CONNECTING) socket.onopen = () => socket.close();
  else socket?.close();
}

/** @type {(before: Signal, more: Signal) => Signal} */
function joined(before, more) {
  const names = Object.keys(more.channels);
  const goesOn = more.time[0] > (before.time.at(-1) ?? Infinity);
  if (!goesOn || String(names) !== String(Object.keys(before.channels))) return more;
  const time = [...before.time, ...more.time];
  const first = time.findIndex((timeS) => timeS > time[time.length - 1] - SHOWN_S - 3);
  const columns = names.map((n) => [n, [...before.channels[n], ...more.channels[n]].slice(first)]);
  return { time: time.slice(first), channels: Object.fromEntries(columns) };
}
