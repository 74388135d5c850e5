/**
 * Follows the phone's own labels, and shows the open bout or a new gesture large. It polls, as
 * Safari opens no WebSocket to a host with a self-signed certificate.
 */
import { HarkenError, RefusedError } from "../harken.js";
import { get, isOfTheToken, pause, route } from "../lib/api.js";
import { coloured } from "../lib/controls.js";
import { div, h, quiet } from "../lib/dom.js";
import { counted, GESTURE_SHOWN_MS, inWords } from "../lib/words.js";

const FIRST_WAIT_S = 1;
const WAIT_S = 5;
const PATIENCE_MS = 10_000;
const RETRY_MS = 1000;
/** The daemon keeps a minute of samples, which it needs to learn that a gesture was false. */
const REFUSABLE_S = 55;

export class Labels {
  /** @type {Stream | null} */
  stream = null;
  /** The latest single gesture, unless the user has refused it. @type {Labelled | null} */
  gesture = null;
  /** The open bout. @type {Bout | undefined} */
  doing;
  isOffline = false;
  #heardAt = 0;
  /** @type {number | null} */
  #after = null;
  /** The models whose gestures are the repetitions of an activity. @type {Set<string>} */
  #counting = new Set();

  /** Asks in turn for the stream's next events, its open bout and its state. @type {(id: string, leaving: AbortSignal) => Promise<void>} */
  async follow(id, leaving) {
    while (!leaving.aborted) {
      try {
        const waitS = this.stream && !this.isOffline ? WAIT_S : FIRST_WAIT_S;
        const query = { after: this.#after, wait_s: waitS };
        this.#take((await get("events", query, PATIENCE_MS)).events);
        [this.doing] = (await get("events", { type: "bout" }, PATIENCE_MS)).events;
        this.isOffline = false;
        this.stream = await get(route`streams/${id}`, {}, PATIENCE_MS);
      } catch (error) {
        if (isOfTheToken(error) || !(error instanceof HarkenError)) throw error;
        this.isOffline = !(error instanceof RefusedError);
        await pause(RETRY_MS);
      }
    }
  }

  /** @param {Labelled[]} events */
  #take(events) {
    for (const event of events) if (event.type === "activity") this.#counting.add(event.model);
    for (const event of events) {
      this.#after = event.id;
      const isSingle = event.type === "gesture" && !this.#counting.has(event.model);
      if (isSingle && event.label !== "unknown") {
        this.gesture = event;
        this.#heardAt = Date.now();
      }
    }
  }

  /** The open bout's start; or else the last event's id, as a bout may have come and gone. */
  get turn() {
    return this.doing?.start ?? this.#after;
  }

  /** The latest gesture, for as long as it can be refused. */
  get refusable() {
    return this.gesture && Date.now() / 1000 - this.gesture.start < REFUSABLE_S
      ? this.gesture
      : null;
  }

  /** What to show now. */
  get answer() {
    if (this.gesture && Date.now() - this.#heardAt < GESTURE_SHOWN_MS) return this.gesture;
    return this.doing;
  }
}

/** @type {(title: string, advice: string) => HTMLElement} */
export const noAnswerCard = (title, advice) =>
  div("card answer", h("p", { class: "name" }, title), quiet(advice));

/** @type {(answer: Labelled | undefined, hasModels: boolean) => HTMLElement} */
export function answerCard(answer, hasModels) {
  if (!answer || answer.label === "unknown") {
    const advice = hasModels ? "Move, and its name appears here." : "Teach a gesture below.";
    return noAnswerCard("Listening", advice);
  }
  return h(
    "div",
    { class: `card answer ${answer.type}`, style: coloured(answer.label) },
    h("p", { class: "name" }, inWords(answer.label)),
    answer.count ? h("p", { class: "count" }, answer.count) : null,
    answer.steps != null && h("p", {}, counted(answer.steps, "step")),
  );
}
