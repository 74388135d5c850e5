/** The plot in which spans are drawn, with the pointer or the keyboard. */
import { drawChart, legend, MARGIN_PX, picture, seriesOf } from "../lib/chart.js";
import { div, h } from "../lib/dom.js";
import { elapsed } from "../lib/words.js";

/** @typedef {import("./session.js").Session} Session */

const EDGE_PX = 7;
const NARROWEST_S = 0.5;
const ZOOM = 1.6;

export class Editor {
  /** Where the keyboard's next span starts or ends. */
  cursorS;
  /** @type {number | null} */
  markS = null;
  #isDrawing = false;

  /**
   * @param {Session} session
   * @param {{label: () => string, changed: () => void, name: () => void, remove: () => void}} view
   */
  constructor(session, view) {
    this.session = session;
    this.view = view;
    this.fromS = session.startS;
    this.toS = session.endS;
    this.cursorS = session.startS;
    this.series = seriesOf(session.times, session.channels);
    this.canvases = this.series.map(() => h("canvas", { class: "large" }));
    this.overview = picture("The whole recording", "small");
    this.window = div("window");
    this.cursor = div("cursor");
    this.plots = h(
      "div",
      {
        class: "editor",
        tabindex: 0,
        role: "application",
        "aria-label": "The recording. Its keys are listed below it.",
      },
      this.series.map((series, place) => div("plot", legend(series), this.canvases[place])),
      this.cursor,
    );
    this.node = div("stack tight", this.plots, div("overview", this.overview, this.window));
    this.plots.addEventListener("pointerdown", (event) => this.#drag(event));
    this.plots.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
    this.plots.addEventListener("keydown", (event) => this.#press(event));
    this.overview.addEventListener("pointerdown", (event) => this.#scrub(event));
    new ResizeObserver(() => this.draw()).observe(this.plots);
  }

  /** Draws once for each frame, however often it is asked to. */
  draw() {
    if (this.#isDrawing) return;
    this.#isDrawing = true;
    requestAnimationFrame(() => {
      this.#isDrawing = false;
      this.#drawNow();
    });
  }

  /** @type {(factor: number, aboutS?: number) => void} */
  zoom(factor, aboutS = this.#focusS()) {
    const spanS = Math.max((this.toS - this.fromS) / factor, NARROWEST_S);
    const share = (aboutS - this.fromS) / (this.toS - this.fromS);
    this.#show(aboutS - share * spanS, spanS);
  }

  /** Chooses the next span, or the one before, and brings it into view. @param {1 | -1} step */
  step(step) {
    const { spans, chosen } = this.session;
    const here = chosen?.start ?? this.cursorS - step * 1e-6;
    const next =
      step > 0
        ? spans.find(({ start }) => start > here)
        : spans.findLast(({ start }) => start < here);
    if (!next) return;
    this.session.chosen = next;
    this.#moveCursor(next.start, Math.max(this.toS - this.fromS, 1.5 * (next.end - next.start)));
    this.view.changed();
  }

  #drawNow() {
    const { session, fromS, toS, markS, cursorS } = this;
    const shades = session.spans.map((span) => ({
      ...span,
      isChosen: span === session.chosen,
      isDraft: span === session.beingNamed,
    }));
    const marked =
      markS === null
        ? []
        : [{ start: Math.min(markS, cursorS), end: Math.max(markS, cursorS), label: "unknown" }];
    for (const [place, series] of this.series.entries()) {
      const tick = place === this.series.length - 1 ? elapsed : undefined;
      drawChart(this.canvases[place], series, {
        fromS,
        toS,
        shades: [...shades, ...marked],
        tick,
        originS: session.startS,
      });
    }
    const whole = { fromS: session.startS, toS: session.endS };
    const key = JSON.stringify([shades, this.overview.clientWidth]);
    if (key !== this.overview.dataset.drawn)
      drawChart(this.overview, this.series[0], { ...whole, shades, isBare: true });
    this.overview.dataset.drawn = key;
    const share = (/** @type {number} */ timeS) =>
      (timeS - whole.fromS) / (whole.toS - whole.fromS);
    Object.assign(this.window.style, {
      left: `${100 * share(fromS)}%`,
      right: `${100 - 100 * share(toS)}%`,
    });
    this.cursor.hidden = cursorS < fromS || cursorS > toS;
    this.cursor.style.left = `${MARGIN_PX + (cursorS - fromS) / this.#pixelS()}px`;
  }

  #pixelS() {
    return (this.toS - this.fromS) / (this.plots.clientWidth - MARGIN_PX);
  }

  #focusS() {
    const isInView = this.fromS < this.cursorS && this.cursorS < this.toS;
    return isInView ? this.cursorS : (this.fromS + this.toS) / 2;
  }

  /** @param {MouseEvent} event */
  #timeAt({ clientX }) {
    const timeS =
      this.fromS + (clientX - this.plots.getBoundingClientRect().left - MARGIN_PX) * this.#pixelS();
    return Math.min(Math.max(timeS, this.session.startS), this.session.endS);
  }

  /** @type {(fromS: number, spanS?: number) => void} */
  #show(fromS, spanS = this.toS - this.fromS) {
    const { startS, endS } = this.session;
    const fittingS = Math.min(spanS, endS - startS);
    this.fromS = Math.min(Math.max(fromS, startS), endS - fittingS);
    this.toS = this.fromS + fittingS;
    this.draw();
  }

  /** @type {(timeS: number, spanS?: number) => void} */
  #moveCursor(timeS, spanS = this.toS - this.fromS) {
    this.cursorS = Math.min(Math.max(timeS, this.session.startS), this.session.endS);
    const isInView = this.fromS <= this.cursorS && this.cursorS <= this.toS - 0.05 * spanS;
    this.#show(isInView ? this.fromS : this.cursorS - spanS / 4, spanS);
  }

  /** A drag from an edge moves it, and one from a free place makes a span. @param {PointerEvent} down */
  #drag(down) {
    const [{ session }, downS, nearS] = [this, this.#timeAt(down), EDGE_PX * this.#pixelS()];
    const near = (/** @type {number} */ timeS) => Math.abs(timeS - downS) < nearS;
    const held = [session.chosen, ...session.spans].find(
      (span) => span && (near(span.start) || near(span.end)),
    );
    [session.chosen, this.cursorS, this.markS] = [held ?? session.spanAt(downS), downS, null];
    /** @type {"start" | "end" | null} */
    let edge = held ? (downS - held.start < held.end - downS ? "start" : "end") : null;
    let hasMoved = false;
    this.#follow(this.plots, down, (event) => {
      const timeS = this.#timeAt(event);
      if (!hasMoved && (Math.abs(event.clientX - down.clientX) < 3 || (session.chosen && !edge)))
        return;
      if (!hasMoved && edge) session.remember();
      if (!edge) session.add(downS, timeS, this.view.label());
      edge ??= timeS < downS ? "start" : "end";
      hasMoved = true;
      session.moveEdge(edge, timeS);
      this.draw();
    }).then(() => {
      this.view.changed();
      if (hasMoved) this.view.name();
    });
  }

  /** @param {PointerEvent} down */
  #scrub(down) {
    const centre = (/** @type {PointerEvent} */ { clientX }) => {
      const { left, width } = this.overview.getBoundingClientRect();
      const { startS, endS } = this.session;
      this.#show(
        startS + ((clientX - left) / width) * (endS - startS) - (this.toS - this.fromS) / 2,
      );
    };
    centre(down);
    this.#follow(this.overview, down, centre);
  }

  /** @type {(node: HTMLElement, down: PointerEvent, move: (event: PointerEvent) => void) => Promise<unknown>} */
  #follow(node, down, move) {
    node.setPointerCapture(down.pointerId);
    node.addEventListener("pointermove", move);
    const ending = new Promise((resolve) =>
      node.addEventListener("lostpointercapture", resolve, { once: true }),
    );
    return ending.then(() => node.removeEventListener("pointermove", move));
  }

  /** @param {WheelEvent} event */
  #wheel(event) {
    event.preventDefault();
    const sideways = event.shiftKey ? event.deltaX + event.deltaY : event.deltaX;
    if (event.shiftKey || Math.abs(sideways) > Math.abs(event.deltaY))
      this.#show(this.fromS + sideways * this.#pixelS());
    else this.zoom(ZOOM ** (-event.deltaY / 200), this.#timeAt(event));
  }

  /** @param {KeyboardEvent} event */
  #press(event) {
    const { session } = this;
    const stepS = (this.toS - this.fromS) / (event.shiftKey ? 5 : 100);
    const edge = (/** @type {"start" | "end"} */ which) => () => {
      session.remember();
      session.moveEdge(which, this.cursorS);
    };
    /** @type {Record<string, () => unknown>} */
    const keys = {
      ArrowLeft: () => this.#moveCursor(this.cursorS - stepS),
      ArrowRight: () => this.#moveCursor(this.cursorS + stepS),
      ArrowUp: () => this.zoom(ZOOM),
      ArrowDown: () => this.zoom(1 / ZOOM),
      " ": () => this.#mark(),
      "[": edge("start"),
      "]": edge("end"),
      n: () => this.step(1),
      p: () => this.step(-1),
      Enter: () => this.view.name(),
      Delete: this.view.remove,
      Backspace: this.view.remove,
      z: () => session.undo(),
      Escape: () => Object.assign(this, { markS: null }),
    };
    const isShortcut = (event.ctrlKey || event.metaKey) && !event.altKey && event.key !== "z";
    if (isShortcut || !Object.hasOwn(keys, event.key)) return;
    event.preventDefault();
    keys[event.key]();
    this.view.changed();
  }

  /** The first press starts a span at the cursor, and the second ends it. */
  #mark() {
    const fromS = this.markS;
    this.markS = fromS === null ? this.cursorS : null;
    if (fromS === null || fromS === this.cursorS) return;
    this.session.chosen = null;
    this.session.add(fromS, this.cursorS, this.view.label());
    this.view.name();
  }
}
