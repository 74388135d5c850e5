/** Draws a signal on a canvas. */
import { get, listen } from "./api.js";
import { h } from "./dom.js";
import { state } from "./state.js";
import { colourOf } from "./words.js";

const SHOWN_S = 15;
const GAP_S = 0.6;
const SMALLEST_RANGE = 4;
const STRENGTHS = [0.85, 0.55, 0.3];

/** One sensor is enough to see the movement: the accelerometer, if there is one. @param {Signal} signal */
function seriesOf({ channels }) {
  const names = Object.keys(channels);
  const accelerations = names.filter((name) => /acc_[xyz]$/.test(name));
  return (accelerations.length ? accelerations : names).slice(0, 3).map((name) => channels[name]);
}

/** @type {(canvas: HTMLCanvasElement, signal: Signal, fromS: number, toS: number, spans?: Labelled[]) => void} */
function draw(canvas, signal, fromS, toS, spans = []) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  const pen = canvas.getContext("2d");
  if (!pen) return;
  pen.scale(devicePixelRatio, devicePixelRatio);
  const x = (/** @type {number} */ timeS) => ((timeS - fromS) / (toS - fromS)) * width;
  for (const span of spans) {
    const left = Math.max(x(span.start), -1) + 1;
    const across = Math.max(x(span.end) - left, 0);
    pen.fillStyle = colourOf(span.label);
    pen.globalAlpha = 0.2;
    pen.fillRect(left, 0, across, height);
    pen.globalAlpha = 1;
    pen.fillRect(left, height - 3, across, 3);
  }

  const series = seriesOf(signal);
  const values = series.flat().filter((value) => value !== null);
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const range = 1.2 * Math.max(high - low, SMALLEST_RANGE);
  Object.assign(pen, {
    strokeStyle: getComputedStyle(canvas).color,
    lineWidth: 1.25,
    lineJoin: "round",
  });
  const gapS = Math.max(GAP_S, (toS - fromS) / 100);
  for (const [place, column] of series.entries()) {
    pen.globalAlpha = STRENGTHS[place];
    pen.beginPath();
    for (const [row, value] of column.entries()) {
      if (value === null) continue;
      const goesOn = column[row - 1] != null && signal.time[row] - signal.time[row - 1] < gapS;
      const y = height * (0.5 - (value - (low + high) / 2) / range);
      pen[goesOn ? "lineTo" : "moveTo"](x(signal.time[row]), y);
    }
    pen.stroke();
  }
}

/** A small plot of the samples at a route, fetched once it is in sight. @type {(path: string, name: string) => HTMLCanvasElement} */
export function storedPlot(path, name) {
  const canvas = h("canvas", { class: "small", role: "img", "aria-label": name });
  const sight = new IntersectionObserver(async (sightings) => {
    if (!sightings.some(({ isIntersecting }) => isIntersecting)) return;
    sight.disconnect();
    /** @type {Signal} */
    const signal = await get(path).catch(() => ({ time: [], channels: {} }));
    const { 0: fromS, [signal.time.length - 1]: toS } = signal.time;
    new ResizeObserver(() => draw(canvas, signal, fromS, toS)).observe(canvas);
  });
  sight.observe(canvas);
  return canvas;
}

/** A stream's last seconds, scrolling, shaded by label. @type {(stream: string, leaving: AbortSignal) => HTMLCanvasElement} */
export function livePlot(stream, leaving) {
  const canvas = h("canvas", { role: "img", "aria-label": `The signal of ${stream}` });
  /** @type {Signal} */
  let signal = { time: [], channels: {} };
  /** @type {WebSocket | undefined} */
  let socket;
  let [edgeS, drawnMs, triedMs] = [0, 0, -Infinity];

  /** @param {number} nowMs */
  function frame(nowMs) {
    if (leaving.aborted) return closeOnceOpen(socket);
    requestAnimationFrame(frame);
    const isClosed = !socket || socket.readyState === WebSocket.CLOSED;
    if (isClosed && state.link === "up" && nowMs - triedMs > 3000) {
      triedMs = nowMs;
      socket = listen(`streams/${stream}/signal`, { last_s: SHOWN_S }, (more) => {
        signal = joined(signal, more);
      });
    }
    if (nowMs - drawnMs < 45) return;
    // Samples come in bursts; the edge follows them smoothly.
    const behindS = (signal.time.at(-1) ?? 0) - edgeS;
    const step = Math.min((nowMs - drawnMs) / 600, 1);
    edgeS += behindS < 0 || behindS > SHOWN_S ? behindS : behindS * step;
    drawnMs = nowMs;
    const events = (state.recent.get(stream) ?? []).filter(({ end }) => end > edgeS - SHOWN_S);
    const gestures = events.filter(({ type }) => type === "gesture");
    draw(canvas, signal, edgeS - SHOWN_S, edgeS, gestures.length ? gestures : events.map(soFar));
  }

  /** An activity is announced only every 10 s, and lasts until it is called off. @param {Labelled} event */
  const soFar = (event) => (event.final ? event : { ...event, end: edgeS });

  requestAnimationFrame(frame);
  return canvas;
}

/** A browser reports a socket that is closed sooner as an error. @param {WebSocket} [socket] */
function closeOnceOpen(socket) {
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
