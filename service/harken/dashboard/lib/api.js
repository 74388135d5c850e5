/** Calls the daemon's public routes. Paths are relative, so that a proxy may add a prefix. */
import { Client, HarkenError } from "../harken.js";
import { h } from "./dom.js";

const PATIENCE_MS = 60_000;
let key = "harken-token";

/** Has a `change` event whenever this page has changed something in the daemon. */
export const ownChanges = new EventTarget();

/** @typedef {Record<string, string | number | null | undefined>} Query */

/** @param {unknown} error @returns {error is HarkenError} */
export const isOfTheToken = (error) =>
  error instanceof HarkenError && [401, 403].includes(error.status);

/** @param {string} name */
export function keepTokenUnder(name) {
  key = name;
}

export const token = () => sessionStorage.getItem(key) ?? localStorage.getItem(key);

/** @type {(given: string | null, remember?: boolean) => void} */
export function setToken(given, remember = false) {
  for (const storage of [sessionStorage, localStorage]) storage.removeItem(key);
  if (given) (remember ? localStorage : sessionStorage).setItem(key, given);
}

/** A tag for paths. It escapes each name, so that a slash in one leads to no other route. @type {(parts: TemplateStringsArray, ...names: (string | number)[]) => string} */
export const route = (parts, ...names) => String.raw(parts, ...names.map(encodeURIComponent));

/** The time zone in which to read an uploaded file's wall-clock times. */
export const browserZone = () => Intl.DateTimeFormat().resolvedOptions().timeZone;

/** Returns a client with the present token. */
export const client = () => new Client(new URL(".", document.baseURI), { token: token() });

/** An empty field of a form asks for nothing. @param {Query} query */
export const filledIn = (query = {}) =>
  Object.entries(query).flatMap(([name, value]) =>
    value === "" || value == null ? [] : [[name, `${value}`]],
  );

/** @type {(method: string, path: string, body?: unknown, query?: Query, patienceMs?: number) => Promise<Response>} */
function request(method, path, body, query, patienceMs) {
  const signal = patienceMs ? AbortSignal.timeout(patienceMs) : null;
  return client().request(method, path, {
    body,
    query: Object.fromEntries(filledIn(query)),
    signal,
  });
}

/** @type {(method: string, path: string, body?: unknown, query?: Query, patienceMs?: number) => Promise<Json>} */
export async function send(method, path, body, query, patienceMs) {
  const answer = await request(method, path, body, query, patienceMs);
  if (method !== "GET") ownChanges.dispatchEvent(new Event("change"));
  if (answer.status === 204) return null;
  return answer.json().catch(() => {
    throw new HarkenError("harken's answer was cut off");
  });
}

/** @type {(path: string, query?: Query, patienceMs?: number) => Promise<Json>} */
export const get = (path, query, patienceMs = PATIENCE_MS) =>
  send("GET", path, undefined, query, patienceMs);

/** @type {(method: string, path: string, body: unknown, query: Query) => Promise<ArrayBuffer>} */
export const fetchBytes = async (method, path, body, query) =>
  (await request(method, path, body, query)).arrayBuffer();

/** Saves an answer as a file. A plain link could not carry the token. @type {(path: string, query: Query, name: string) => Promise<void>} */
export async function download(path, query, name) {
  const file = await (await request("GET", path, undefined, query)).blob().catch(() => {
    throw new HarkenError("harken's answer was cut off");
  });
  saveAs(file, name);
}

/** @type {(file: Blob, name: string) => void} */
export function saveAs(file, name) {
  const href = URL.createObjectURL(file);
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** @type {(path: string, query: Query, take: (message: Json) => void) => WebSocket} */
export function listen(path, query, take) {
  const { href } = new URL(`v1/${path}?${new URLSearchParams(filledIn(query))}`, document.baseURI);
  const url = href.replace(/^http/, "ws");
  const socket = new WebSocket(url, token() ? ["bearer", String(token())] : []);
  socket.addEventListener("message", (frame) => take(JSON.parse(frame.data)));
  return socket;
}

/** @type {(ms: number) => Promise<void>} */
export const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
