/** Draws samples on a canvas, with a scale, a time axis, and the labelled spans behind them. */
import { div, h } from "./dom.js";
import { colourOf, inWords } from "./words.js";

/**
 * @typedef {{times: ArrayLike<number>, columns: ArrayLike<number>[], unit: string, title: string, names: string[]}} Series
 * @typedef {{start: number, end: number, label: string, isSuggested?: boolean, isChosen?: boolean, isDraft?: boolean}} Shade
 * @typedef {{fromS: number, toS: number, shades?: Shade[], tick?: (timeS: number) => string, originS?: number, isBare?: boolean}} Frame
 */

export const MARGIN_PX = 34;
const AXIS_PX = 18;
const LINES = ["#d4574e", "#2f9e6b", "#4a7fdc"];
const TICK_PX = 80;
const STEPS_S = [0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200];
const GAP_S = 0.6;
const BLOCK = 64;
/** @type {[RegExp, string, string, number][]} */
const SENSORS = [
  [/(^|\.)(lin)?acc_[xyz]$/, "Acceleration", "m/s²", 4],
  [/(^|\.)gyro_[xyz]$/, "Turning", "rad/s", 1],
];

/** Returns the sensors worth drawing; if none is known, the first channels. @type {(times: ArrayLike<number>, channels: Record<string, ArrayLike<number>>) => Series[]} */
export function seriesOf(times, channels) {
  const all = Object.keys(channels);
  const known = SENSORS.map(([pattern, title, unit]) => {
    const own = all.filter((name) => pattern.test(name)).slice(0, LINES.length);
    const names = own.map((name) => name.slice(-1));
    return { times, columns: own.map((name) => channels[name]), names, title, unit };
  }).filter(({ columns }) => columns.length);
  if (known.length) return known;
  const names = all.slice(0, LINES.length);
  return [
    { times, columns: names.map((name) => channels[name]), names, title: "Signal", unit: "" },
  ];
}

/** @type {(name: string, classes?: string) => HTMLCanvasElement} */
export const picture = (name, classes) =>
  h("canvas", { class: classes, role: "img", "aria-label": name });

/** @param {Pick<Series, "title" | "unit" | "names">} series */
export const legend = ({ title, unit, names }) =>
  div(
    "legend quiet",
    unit ? `${title} in ${unit}` : title,
    names.map((name, place) => h("span", { style: { "--colour": LINES[place] } }, name)),
  );

/** @type {(canvas: HTMLCanvasElement, series: Series, frame: Frame) => void} */
export function drawChart(canvas, series, frame) {
  const pen = penOf(canvas);
  const left = frame.isBare ? 0 : MARGIN_PX;
  const [width, height] = [
    canvas.clientWidth - left,
    canvas.clientHeight - (frame.tick ? AXIS_PX : 0),
  ];
  if (!pen || width <= 0 || !(frame.toS > frame.fromS)) return;
  const x = (/** @type {number} */ timeS) =>
    ((timeS - frame.fromS) / (frame.toS - frame.fromS)) * width;
  const ink = getComputedStyle(canvas).color;
  const traces = series.columns.map((column) => traceOf(series.times, column, frame, width));
  const [low, high] = rangeOf(traces, SENSORS.find((each) => each[2] === series.unit)?.[3] ?? 0);
  const y = (/** @type {number} */ value) => height * (1 - (value - low) / (high - low));

  pen.translate(left, 0);
  if (!frame.isBare) drawScale(pen, ink, [low, high], y, width);
  if (frame.tick) drawTimes(pen, ink, frame, x, [width, height]);
  pen.beginPath();
  pen.rect(0, 0, width, height);
  pen.clip();
  for (const shade of frame.shades ?? []) drawShade(pen, ink, shade, x, [width, height]);
  for (const [place, trace] of traces.entries()) {
    Object.assign(pen, { strokeStyle: LINES[place], lineWidth: 1, globalAlpha: 0.9 });
    pen.beginPath();
    for (const { timeS, least, most, isAfterGap } of trace) {
      pen[isAfterGap ? "moveTo" : "lineTo"](x(timeS), y(least));
      if (most > least) pen.lineTo(x(timeS), y(most));
    }
    pen.stroke();
  }
  if (!frame.isBare) for (const shade of frame.shades ?? []) drawName(pen, ink, shade, x, width);
}

/** Clears a canvas, and fits its pixels to the screen's. @param {HTMLCanvasElement} canvas */
export function penOf(canvas) {
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen?.scale(devicePixelRatio, devicePixelRatio);
  if (pen) pen.font = "11px system-ui, sans-serif";
  return pen;
}

/** Returns the place of the first time that is not before `timeS`. @type {(times: ArrayLike<number>, timeS: number) => number} */
function placeOf(times, timeS) {
  let [low, high] = [0, times.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] < timeS) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** @type {WeakMap<ArrayLike<number>, [Float32Array, Float32Array]>} */
const summaries = new WeakMap();

/** The least and the most of each block, so that hours draw as fast as seconds. @param {ArrayLike<number>} column */
function summaryOf(column) {
  let found = summaries.get(column);
  if (!found) {
    const count = Math.ceil(column.length / BLOCK);
    found = [new Float32Array(count).fill(Infinity), new Float32Array(count).fill(-Infinity)];
    for (let row = 0; row < column.length; row++) {
      const block = Math.floor(row / BLOCK);
      if (column[row] < found[0][block]) found[0][block] = column[row];
      if (column[row] > found[1][block]) found[1][block] = column[row];
    }
    summaries.set(column, found);
  }
  return found;
}

/**
 * Returns at most a point for each pixel, with the extremes of the samples that it stands for.
 * @param {ArrayLike<number>} times
 * @param {ArrayLike<number>} column
 * @param {Frame} frame
 * @param {number} width
 */
function traceOf(times, column, { fromS, toS }, width) {
  const first = Math.max(placeOf(times, fromS) - 1, 0);
  const end = Math.min(placeOf(times, toS) + 1, times.length);
  const step = (end - first) / width > 2 * BLOCK ? BLOCK : 1;
  const [lows, highs] = step === 1 ? [column, column] : summaryOf(column);
  const pixelS = (toS - fromS) / width;
  /** @type {{timeS: number, least: number, most: number, isAfterGap: boolean}[]} */
  const points = [];
  for (let place = Math.floor(first / step); place * step < end; place++) {
    const [timeS, least, most] = [times[place * step], lows[place], highs[place]];
    if (!(least <= most)) continue; // a dropout: NaN, or a block with no sample in it
    const last = points.at(-1);
    if (last && timeS - last.timeS < pixelS) {
      [last.least, last.most] = [Math.min(last.least, least), Math.max(last.most, most)];
    } else {
      const isAfterGap = !last || timeS - last.timeS > Math.max(GAP_S, 4 * pixelS);
      points.push({ timeS, least, most, isAfterGap });
    }
  }
  return points;
}

/** A sensor at rest must not have its noise blown up. @type {(traces: {least: number, most: number}[][], smallest: number) => [number, number]} */
function rangeOf(traces, smallest) {
  let [low, high] = [Infinity, -Infinity];
  for (const { least, most } of traces.flat())
    [low, high] = [Math.min(low, least), Math.max(high, most)];
  if (low > high) [low, high] = [0, 0];
  const half = 0.62 * (Math.max(high - low, smallest) || 1);
  return [(low + high) / 2 - 0.9 * half, (low + high) / 2 + 1.1 * half];
}

/** @type {(pen: CanvasRenderingContext2D, ink: string, range: number[], y: (value: number) => number, width: number) => void} */
function drawScale(pen, ink, [low, high], y, width) {
  const decade = 10 ** Math.floor(Math.log10((high - low) / 5));
  const step = decade * ([1, 2, 5].find((each) => each * decade >= (high - low) / 5) ?? 10);
  Object.assign(pen, { fillStyle: ink, textAlign: "right", textBaseline: "middle" });
  for (let value = Math.ceil(low / step) * step; value < high; value += step) {
    if (y(value) < 6 || y(value) > y(low) - 4) continue;
    pen.globalAlpha = 0.12;
    pen.fillRect(0, Math.round(y(value)), width, 1);
    pen.globalAlpha = 1;
    pen.fillText(String(Number(value.toFixed(6))), -6, y(value), MARGIN_PX - 6);
  }
}

/** @type {(pen: CanvasRenderingContext2D, ink: string, frame: Frame, x: (timeS: number) => number, size: number[]) => void} */
function drawTimes(pen, ink, { fromS, toS, tick, originS = 0 }, x, [width, height]) {
  const wantedS = ((toS - fromS) * TICK_PX) / width;
  const stepS = STEPS_S.find((each) => each >= wantedS) ?? wantedS;
  Object.assign(pen, { fillStyle: ink, textAlign: "center", textBaseline: "top", globalAlpha: 1 });
  for (let count = Math.ceil((fromS - originS) / stepS); originS + count * stepS <= toS; count++) {
    const [at, text] = [x(originS + count * stepS), tick?.(count * stepS) ?? ""];
    pen.fillRect(Math.min(Math.round(at), width - 1), height, 1, 3);
    pen.fillText(text, Math.min(at, width - pen.measureText(text).width / 2), height + 5);
  }
}

/** @type {(pen: CanvasRenderingContext2D, ink: string, shade: Shade, x: (timeS: number) => number, size: number[]) => void} */
function drawShade(pen, ink, shade, x, [width, height]) {
  const { start, end, isSuggested, isChosen } = shade;
  const label = shade.isDraft ? "" : shade.label; // half a name must not use up a colour
  const [left, right] = [Math.max(x(start), -2), Math.min(x(end), width + 2)];
  if (right < 0 || left > width) return;
  const across = Math.max(right - left - 1, 1.5);
  Object.assign(pen, { fillStyle: colourOf(label), globalAlpha: isSuggested ? 0.07 : 0.16 });
  pen.fillRect(left, 0, across, height);
  pen.globalAlpha = 1;
  if (!isSuggested) pen.fillRect(left, height - 3, across, 3);
  if (!isSuggested && !isChosen) return;
  Object.assign(pen, {
    strokeStyle: isChosen ? ink : colourOf(label),
    lineWidth: isChosen ? 2 : 1,
  });
  pen.setLineDash(isSuggested ? [4, 3] : []);
  pen.strokeRect(left, 1, across, height - 2);
  pen.setLineDash([]);
}

/** A name is drawn only where it fits, so that no two collide. @type {(pen: CanvasRenderingContext2D, ink: string, shade: Shade, x: (timeS: number) => number, width: number) => void} */
function drawName(pen, ink, { start, end, label, isSuggested }, x, width) {
  const [left, right] = [Math.max(x(start), 0), Math.min(x(end), width)];
  const text = inWords(label) + (isSuggested ? "?" : "");
  if (right - left < 20 || pen.measureText(text).width + 8 > right - left) return;
  Object.assign(pen, { fillStyle: ink, globalAlpha: 1, textAlign: "left", textBaseline: "top" });
  pen.fillText(text, left + 4, 4);
}
