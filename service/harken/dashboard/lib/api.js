/** Calls the daemon's public routes. Paths are relative, so that a proxy may add a prefix. */
import { h } from "./dom.js";

const KEY = "harken-token";

/** @typedef {Record<string, string | number | null | undefined>} Query */

/** An answer that is not a success. A status of 0 is no answer at all. */
export class Refusal extends Error {
  /** @param {number} status @param {string} detail */
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

export const token = () => sessionStorage.getItem(KEY) ?? localStorage.getItem(KEY);

/** @type {(given: string | null, remember?: boolean) => void} */
export function setToken(given, remember = false) {
  for (const storage of [sessionStorage, localStorage]) storage.removeItem(KEY);
  if (given) (remember ? localStorage : sessionStorage).setItem(KEY, given);
}

/** A path whose names cannot steer it. @type {(parts: TemplateStringsArray, ...names: (string | number)[]) => string} */
export const route = (parts, ...names) => String.raw(parts, ...names.map(encodeURIComponent));

/** @type {(path: string, query?: Query) => URL} */
function urlOf(path, query = {}) {
  const url = new URL(`v1/${path}`, document.baseURI);
  for (const [name, value] of Object.entries(query)) {
    if (value != null && value !== "") url.searchParams.set(name, String(value));
  }
  return url;
}

/** @type {(method: string, path: string, body?: unknown, query?: Query) => Promise<Response>} */
async function request(method, path, body, query) {
  const isFile = body instanceof Blob;
  const headers = new Headers(token() ? { authorization: `Bearer ${token()}` } : {});
  if (body && !isFile) headers.set("content-type", "application/json");
  const answer = await fetch(urlOf(path, query), {
    method,
    headers,
    body: isFile ? body : JSON.stringify(body),
    signal: method === "GET" ? AbortSignal.timeout(60_000) : null,
  }).catch(() => {
    throw new Refusal(0, "harken does not answer");
  });
  if (answer.ok) return answer;
  const problem = await answer.json().catch(() => ({ detail: answer.statusText }));
  throw new Refusal(answer.status, problem.detail.replace(/^(body|query)\./, ""));
}

/** @type {(method: string, path: string, body?: unknown, query?: Query) => Promise<Json>} */
export async function send(method, path, body, query) {
  const answer = await request(method, path, body, query);
  return answer.status === 204 ? null : answer.json();
}

/** @type {(path: string, query?: Query) => Promise<Json>} */
export const get = (path, query) => send("GET", path, undefined, query);

/** Saves an answer as a file. A plain link could not carry the token. @type {(path: string, query: Query, name: string) => Promise<void>} */
export async function download(path, query, name) {
  const href = URL.createObjectURL(await (await request("GET", path, undefined, query)).blob());
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** @type {(path: string, query: Query, take: (message: Json) => void) => WebSocket} */
export function listen(path, query, take) {
  const url = urlOf(path, query).href.replace(/^http/, "ws");
  const socket = new WebSocket(url, token() ? ["bearer", String(token())] : []);
  socket.addEventListener("message", (frame) => take(JSON.parse(frame.data)));
  return socket;
}

/** @type {(ms: number) => Promise<void>} */
export const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
