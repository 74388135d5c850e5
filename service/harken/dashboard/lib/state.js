/** What the page knows of the daemon: its status by polling, and its events as they come. */
import { HarkenError } from "../harken.js";
import { client, get, isOfTheToken, ownChanges, pause } from "./api.js";
import { toast } from "./controls.js";
import { GESTURE_SHOWN_MS } from "./words.js";

const POLL_MS = 1500;
const POLL_MS_FOR_EACH_WEARER = 10;
/** What is slow to load is loaded less often, so that a page cannot keep the daemon busy. */
const REST_FOR_EACH_MS = 10;
const STALE_MS = 10_000;
const EVENTS_KEPT = 60;
const FIRST_EVENTS = 500;

export const state = {
  /** @type {Status | null} */
  status: null,
  /** @type {Discovery[]} */
  discoveries: [],
  /** Those who are enrolled, or have events or takes. @type {Wearer[]} */
  wearers: [],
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
/** What the view keeps fresh. @type {Set<{reload: () => Promise<void>, isDue: () => boolean}>} */
const watched = new Set();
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

/** The names of all wearers, whether or not they are sending. */
export function knownWearers() {
  const names = [...state.wearers, ...streams()].map(({ wearer }) => wearer);
  return [...new Set(names)].sort(new Intl.Collator([], { numeric: true }).compare);
}

/** Returns the model that gave an event, in its wearer's own version. @type {(event: {model: string, stream: string}, wearer?: string) => Model | undefined} */
export function modelOf(
  { model, stream },
  wearer = streams().find(({ id }) => id === stream)?.wearer,
) {
  const versions = state.status?.models.filter(({ name }) => name === model) ?? [];
  return versions.find((each) => each.wearer === wearer) ?? versions.find((each) => !each.wearer);
}

/** Returns a wearer's own version of a model, or with null the shared one. @type {(name: string, wearer: string | null) => Model | undefined} */
export const modelAt = (name, wearer) =>
  state.status?.models.find((each) => each.name === name && each.wearer === wearer);

/** Whether an event is a gesture of its own, and not one repetition of a set. @param {Labelled} event */
export const isSingle = (event) => event.type === "gesture" && modelOf(event)?.kind !== "exercise";

/** Whether a gesture has only just been made. @param {Labelled} event */
export const isFresh = ({ heardMs = 0 }) => Date.now() - heardMs < GESTURE_SHOWN_MS;

/**
 * Keeps something fresh while a view is shown. It is loaded now, with the status, and after each
 * change that this page makes. Returns a function that loads it at once.
 * @template Found
 * @param {() => Promise<Found>} load
 * @param {(found: Found) => void} take Called with the first answer, and each that differs.
 * @param {AbortSignal} leaving
 * @param {{everyMs?: number, onFault?: (text: string) => void}} options `everyMs` spares the
 *   daemon what is costly to load.
 */
export function watch(load, take, leaving, { everyMs = 0, onFault = toast } = {}) {
  let [last, dueMs] = ["", 0];
  const reload = inTurn(async () => {
    if (leaving.aborted) return;
    const fromMs = performance.now();
    dueMs = Infinity;
    const found = await load().catch((/** @type {Error} */ error) => error);
    dueMs = fromMs + Math.max(everyMs, REST_FOR_EACH_MS * (performance.now() - fromMs));
    // The frame says that the daemon does not answer, or wants another token.
    const isOfTheLink = found instanceof HarkenError && [0, 401].includes(found.status);
    const key = found instanceof Error ? found.message : JSON.stringify([found]);
    if (leaving.aborted || isOfTheLink || key === last) return;
    last = key;
    if (found instanceof Error) onFault(found.message);
    else take(found);
  });
  const entry = { reload, isDue: () => performance.now() >= dueMs };
  watched.add(entry);
  leaving.addEventListener("abort", () => watched.delete(entry));
  reload();
  return reload;
}

/**
 * Runs `work` one at a time, so that an old answer never replaces a newer one. All who call while
 * it runs share the next run.
 * @param {() => Promise<void>} work
 */
function inTurn(work) {
  let running = Promise.resolve();
  /** @type {Promise<void> | null} */
  let next = null;
  function start() {
    next = null;
    running = work();
    return running;
  }
  return () => {
    next ??= running.then(start, start);
    return next;
  };
}

const refreshStatus = inTurn(loadStatus);

/** Loads the status and all that is watched, and ends when they are drawn. */
export async function refresh() {
  await Promise.all([refreshStatus(), ...[...watched].map(({ reload }) => reload())]);
}

async function loadStatus() {
  const overdue = setTimeout(() => setLink("stale"), STALE_MS);
  try {
    const status = await get("status");
    const [open, all] = await Promise.all([get("discoveries", { state: "open" }), get("wearers")]);
    state.discoveries = open.discoveries;
    state.wearers = all.details;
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
  ownChanges.addEventListener("change", refresh);
  for (;;) {
    if (state.link !== "locked" && !(document.hidden && state.status)) {
      await refreshStatus();
      for (const { reload, isDue } of watched) if (state.link === "up" && isDue()) reload();
    }
    await pause(POLL_MS + POLL_MS_FOR_EACH_WEARER * knownWearers().length);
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
