/** What the page knows of the daemon: its status by polling, and its events as they come. */
import { client, get, isOfTheToken, pause } from "./api.js";
import { GESTURE_SHOWN_MS } from "./words.js";

const POLL_MS = 1500;
const POLL_MS_FOR_EACH_STREAM = 10;
const STALE_MS = 10_000;
const EVENTS_KEPT = 60;
const FIRST_EVENTS = 500;

export const state = {
  /** @type {Status | null} */
  status: null,
  /** @type {Discovery[]} */
  discoveries: [],
  /** @type {"starting" | "up" | "stale" | "locked"} */
  link: "starting",
  /** Why the daemon wants another token. */
  refusal: "",
  /** The latest gestures, by stream. @type {Map<string, Labelled[]>} */
  gestures: new Map(),
  /** The latest bouts, by wearer. @type {Map<string, BoutEvent[]>} */
  bouts: new Map(),
};

const changes = new EventTarget();
let isListening = false;
let lastId = 0;
/** The events up to this id were missed, and the status already shows what came of them. */
let newsAfter = Infinity;
let announcing = false;

/** Calls `draw` now, and after every change. @type {(draw: () => void, leaving?: AbortSignal) => void} */
export function follow(draw, leaving) {
  changes.addEventListener("change", draw, { signal: leaving });
  draw();
}

export const streams = () => state.status?.streams ?? [];

/** Returns the model that gave an event, in its wearer's own version. @type {(event: {model: string, stream: string}, wearer?: string) => Model | undefined} */
export function modelOf(
  { model, stream },
  wearer = streams().find(({ id }) => id === stream)?.wearer,
) {
  const versions = state.status?.models.filter(({ name }) => name === model) ?? [];
  return versions.find((each) => each.wearer === wearer) ?? versions.find((each) => !each.wearer);
}

/** Whether an event is a gesture of its own, and not one repetition of a set. @param {Labelled} event */
export const isSingle = (event) => event.type === "gesture" && modelOf(event)?.kind !== "exercise";

/** Whether a gesture has only just been made. @param {Labelled} event */
export const isFresh = ({ heardMs = 0 }) => Date.now() - heardMs < GESTURE_SHOWN_MS;

export async function refresh() {
  const overdue = setTimeout(() => setLink("stale"), STALE_MS);
  try {
    const status = await get("status");
    state.discoveries = (await get("discoveries", { state: "open" })).discoveries;
    state.status = status;
    newsAfter = Math.min(newsAfter, status.history.last_id);
    if (!isListening) listen(status.history.last_id);
    setLink("up");
  } catch (error) {
    if (!isOfTheToken(error)) return setLink("stale");
    state.refusal = error.message;
    setLink("locked");
  } finally {
    clearTimeout(overdue);
  }
}

export async function keepFresh() {
  for (;;) {
    if (state.link !== "locked" && !(document.hidden && state.status)) await refresh();
    await pause(POLL_MS + POLL_MS_FOR_EACH_STREAM * streams().length);
  }
}

/** @param {typeof state.link} link */
function setLink(link) {
  state.link = link;
  changes.dispatchEvent(new Event("change"));
}

/** @param {number} newestId */
async function listen(newestId) {
  const after = Math.max(Math.min(lastId, newestId), newestId - FIRST_EVENTS);
  /** @param {boolean} isUp */
  function onLink(isUp) {
    if (isUp)
      state.bouts.clear(); // the open ones are sent again
    else newsAfter = Infinity;
  }

  isListening = true;
  try {
    const type = ["gesture", "activity", "routine", "bout"];
    for await (const event of client().events({ type, after, onLink })) {
      lastId = event.id;
      if (event.type === "bout") takeBout(/** @type {BoutEvent} */ (event));
      else take(/** @type {Labelled} */ (event), event.id > newsAfter);
      announce();
    }
  } catch (error) {
    if (!isOfTheToken(error)) throw error; // the next poll asks for another token
  } finally {
    isListening = false;
  }
}

/** It replaces whatever was said before of its time. @param {BoutEvent} bout */
function takeBout(bout) {
  const others = (state.bouts.get(bout.wearer) ?? []).filter(
    ({ start, end }) => start !== bout.start && (end <= bout.start || start >= bout.end),
  );
  state.bouts.set(bout.wearer, [...others, bout].slice(-EVENTS_KEPT));
}

/** @type {(event: Labelled, isNews: boolean) => void} */
function take(event, isNews) {
  if (isNews && isSingle(event)) {
    event.heardMs = Date.now();
    setTimeout(announce, GESTURE_SHOWN_MS);
  }
  if (event.type === "gesture") {
    const earlier = state.gestures.get(event.stream) ?? [];
    state.gestures.set(event.stream, [...earlier, event].slice(-EVENTS_KEPT));
  }
  const stream = streams().find(({ id }) => id === event.stream);
  if (isNews && stream && "final" in event) {
    const current = event.type === "routine" ? stream.routines : stream.activities;
    if (event.final) delete current[event.model];
    else current[event.model] = event;
  }
}

function announce() {
  if (announcing) return;
  announcing = true;
  setTimeout(() => {
    announcing = false;
    changes.dispatchEvent(new Event("change"));
  }, 100);
}
