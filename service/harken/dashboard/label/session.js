/** A recording that is being labelled: its samples, its spans, and what can be undone. */
import { merged } from "./spans.js";

/** @typedef {import("./spans.js").Span} Span */

const MOST_UNDONE = 200;
const SHORTEST_S = 0.05;

export class Session {
  /** In order, and with no two overlapping. @type {Span[]} */
  spans = [];
  /** @type {Span | null} */
  chosen = null;
  /** The span whose name is half typed. @type {Span | null} */
  beingNamed = null;
  /** @type {Span[][]} */
  #earlier = [];

  /** @param {ArrayBuffer} packed As the routes of labelling give it. */
  constructor(packed) {
    const first = 4 + new DataView(packed).getUint32(0, true);
    const head = JSON.parse(new TextDecoder().decode(packed.slice(4, first)));
    this.samples = new Uint8Array(packed, first);
    this.times = new Float64Array(packed, first, head.rows);
    /** @type {Record<string, Float32Array>} */
    this.channels = Object.fromEntries(
      head.channels.map((/** @type {string} */ name, /** @type {number} */ place) => [
        name,
        new Float32Array(packed, first + head.rows * (8 + 4 * place), head.rows),
      ]),
    );
    this.channelNames = head.channels;
    this.startS = this.times[0];
    this.endS = Math.max(this.times[head.rows - 1], this.startS + SHORTEST_S);
  }

  get labelled() {
    return this.spans.filter(({ isSuggested, label }) => label && !isSuggested);
  }

  /** @param {Span[]} spans */
  packed(spans) {
    const labels = spans.map(({ start, end, label }) => [start, end, label]);
    const about = { name: "", channels: this.channelNames, rows: this.times.length, labels };
    const head = new TextEncoder().encode(JSON.stringify(about));
    return new Blob([Uint32Array.of(head.length), head, this.samples]);
  }

  /** Notes how things stand, before a change that can be undone. */
  remember() {
    this.#earlier = [...this.#earlier.slice(-MOST_UNDONE), structuredClone(this.spans)];
  }

  undo() {
    [this.spans, this.chosen] = [this.#earlier.pop() ?? this.spans, null];
  }

  /** @param {number} timeS */
  spanAt(timeS) {
    return this.spans.find(({ start, end }) => start <= timeS && timeS <= end) ?? null;
  }

  /** Adds a span from a free moment towards another, as far as there is room. @type {(fromS: number, toS: number, label: string) => void} */
  add(fromS, toS, label) {
    if (this.spans.some(({ start, end }) => start < fromS && fromS < end)) return;
    this.remember();
    this.chosen = { start: fromS, end: fromS, label };
    this.spans = [...this.spans, this.chosen].sort((a, b) => a.start + a.end - b.start - b.end);
    this.moveEdge(toS < fromS ? "start" : "end", toS);
    if (this.chosen.start >= this.chosen.end) this.undo(); // there was no room
  }

  /** Moves an edge of the chosen span, but not into its neighbour. @type {(edge: "start" | "end", timeS: number) => void} */
  moveEdge(edge, timeS) {
    const span = this.chosen;
    if (!span) return;
    const place = this.spans.indexOf(span);
    const [least, most] =
      edge === "start"
        ? [this.spans[place - 1]?.end ?? Math.min(this.startS, span.start), span.end - SHORTEST_S]
        : [span.start + SHORTEST_S, this.spans[place + 1]?.start ?? Math.max(this.endS, span.end)];
    span[edge] =
      edge === "start"
        ? Math.max(Math.min(timeS, most), least)
        : Math.min(Math.max(timeS, least), most);
  }

  /** Puts other spans in place of these. Returns a function that takes back that change alone. @param {Span[]} spans */
  replace(spans) {
    const [before, after] = structuredClone([this.spans, spans]);
    this.remember();
    this.#set(spans);
    return () => this.replace(merged(after, before, this.spans).spans);
  }

  /**
   * Takes in what was changed elsewhere, which undoing then leaves alone. Returns the spans of its
   * own that had to give way.
   * @type {(base: Span[], theirs: Span[]) => Span[]}
   */
  rebase(base, theirs) {
    const { spans, lost } = merged(base, this.spans, theirs);
    this.#earlier = this.#earlier.map((earlier) => merged(this.spans, earlier, spans).spans);
    this.#set(spans);
    return lost;
  }

  /** @param {Span[]} spans */
  #set(spans) {
    this.spans = spans;
    if (this.chosen && !spans.includes(this.chosen)) this.chosen = null;
  }

  /** Puts suggestions in place of the earlier ones, wherever nothing is labelled. Returns how many. @param {Span[]} found */
  suggest(found) {
    this.replace(this.spans.filter(({ isSuggested }) => !isSuggested));
    for (const span of found) {
      const middleS = (span.start + span.end) / 2;
      if (this.spanAt(middleS)) continue;
      let { start, end } = span;
      for (const other of this.spans) {
        if (other.end < middleS) start = Math.max(start, other.end);
        else end = Math.min(end, other.start);
      }
      const isMostlyFree = end - start > 0.6 * (span.end - span.start);
      if (isMostlyFree) this.spans.push({ ...span, start, end, isSuggested: true });
    }
    this.spans.sort((a, b) => a.start - b.start);
    return this.spans.filter(({ isSuggested }) => isSuggested).length;
  }

  /** Returns the labels as harken reads them from a file beside a recording. @param {number} originS */
  labelsCsv(originS) {
    const time = (/** @type {number} */ timeS) => (timeS - originS).toFixed(3);
    // A spreadsheet would run a name that starts with one of these signs.
    const cell = (/** @type {string} */ text) =>
      `"${text.replace(/^(?=[=+\-@'])/, "'").replaceAll('"', '""')}"`;
    const rows = this.labelled.map(
      ({ start, end, label }) => `${time(start)},${time(end)},${cell(label)}\n`,
    );
    return new Blob(["\ufeffstart,end,label\n", ...rows], { type: "text/csv" });
  }
}
