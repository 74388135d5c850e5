/**
 * harken's client for browsers and Node. It is one file with no imports, so that it can be copied.
 *
 *     const client = new Client("http://127.0.0.1:8750", { token });
 *     for await (const event of client.events({ type: "gesture" })) console.log(event.label);
 */

const PATIENCE_MS = 60_000;
const [FIRST_RETRY_MS, LONGEST_RETRY_MS] = [100, 3000];
const HEARTBEAT_S = 10;
const SILENT_MS = 2.5 * HEARTBEAT_S * 1000;
const MOST_UNREAD = 10_000;
const [POST_EVERY_MS, POST_PATIENCE_MS] = [100, 5000];
/** Longer posts would make the daemon wait longer before it ends the last activity. */
const [MOST_IN_A_POST, LONGEST_POST_S] = [300, 2];
/** Ten minutes at 60 Hz, which is how long the daemon can tell that a post is a repeat. */
const MOST_WAITING = 36_000;

/**
 * An event. The daemon's `/docs` says which fields each type has.
 * @typedef {{
 *   id: number, type: "gesture" | "activity" | "routine" | "discovery" | "stream" | "bout",
 *   stream: string, model?: string, label?: string, confidence?: number, start?: number,
 *   end?: number, count?: number | null, steps?: number | null, tempo_s?: number | null,
 *   range_deg?: number | null, final?: boolean, group?: string | null, discovery?: string,
 *   state?: "live" | "silent" | "gone", time?: number, traits?: string[], wearer?: string,
 * }} Event
 */
/**
 * @typedef {{
 *   label: string, start: number, end: number, steps: number | null, count: number | null,
 *   confidence: number, stream: string, model: string, traits: string[],
 * }} Bout
 */
/**
 * A wearer's daily log.
 * @typedef {{
 *   wearer: string, status: string, date: string, until: string, timezone: string, start: number,
 *   end: number, steps: number | null, bouts: Bout[], totals: Record<string, unknown>[],
 *   sets: Record<string, unknown>[],
 * }} Summary
 */
/**
 * @typedef {{
 *   id: string, state: "recording" | "waiting" | "training" | "done" | "failed" | "cancelled",
 *   stage: string, progress: number, model: string | null, takes: string[], error: string | null,
 *   takes_of_label: number | null,
 * }} Job
 */
/**
 * @typedef {object} Following
 * @property {AbortSignal} [signal] Ends the loop.
 * @property {(isUp: boolean) => void} [onLink] Learns of each connection and each failure.
 */

/** No daemon answers, or it cannot do the work. */
export class HarkenError extends Error {
  name = "HarkenError";

  /** @param {string} message @param {number} status */
  constructor(message, status = 0) {
    super(message);
    /** The HTTP status, or 0 if there is none. */
    this.status = status;
  }
}

/** The token or an argument is wrong, or a limit is reached. The message says which. */
export class RefusedError extends HarkenError {
  name = "RefusedError";
}

/** Talks to a running daemon. */
export class Client {
  #root;
  #token;
  #WebSocket;
  /** @type {Map<string, Outbox>} */
  #outboxes = new Map();

  /**
   * @param {string | URL} url Where the daemon is.
   * @param {object} options
   * @param {string | null} [options.token]
   * @param {new (url: string, protocols: string[]) => unknown} [options.WebSocket] Where there is
   *   no global one, as in Node 20: that of the package `ws`, for example.
   */
  constructor(url = "http://127.0.0.1:8750", { token, WebSocket = globalThis.WebSocket } = {}) {
    if (!/^https?:\/\//i.test(String(url))) {
      throw new TypeError(
        `the daemon's address must begin with http:// or https://, unlike ${url}`,
      );
    }
    this.#root = new URL(`${String(url).replace(/\/+$/, "")}/v1/`);
    this.#token = token?.trim();
    this.#WebSocket = WebSocket;
  }

  /**
   * Yields events from the first connection on, or those after the id `after`. After a break it
   * resumes with no gap or repeat. It throws `RefusedError` if the token or a filter is refused.
   * @param {Following & {
   *   stream?: string | string[], type?: string | string[], model?: string | string[],
   *   wearer?: string, after?: number,
   * }} options
   * @returns {AsyncGenerator<Event, void>}
   */
  async *events({ signal, onLink, ...query } = {}) {
    for await (const event of this.#follow(query, { signal, onLink })) if (event) yield event;
  }

  /**
   * Yields a wearer's bouts of today, in order of time, and again at each change. The daemon does
   * not replay bouts, so they are fetched afresh after each break.
   * @param {string} wearer
   * @param {Following} options
   * @returns {AsyncGenerator<Bout[], void>}
   */
  async *bouts(wearer, options = {}) {
    /** @type {Summary | undefined} */
    let day;
    for await (const event of this.#follow({ type: "bout", wearer }, options)) {
      const bout = /** @type {Bout | null} */ (event);
      if (!day || !bout || (bout.start >= day.end && Date.now() / 1000 >= day.end)) {
        day = await persist(() => this.summary(wearer), options.signal);
      }
      if (!day) return;
      if (bout && bout.end >= day.start) day.bouts = withBout(day.bouts, bout);
      yield [...day.bouts];
    }
  }

  /**
   * Returns a wearer's daily log. The wearer is needed if there are several.
   * @param {string} [wearer]
   * @param {{date?: string, until?: string, timezone?: string}} days By default, today.
   * @returns {Promise<Summary>}
   */
  summary(wearer, days = {}) {
    return this.#ask("GET", "summary", { query: { wearer, ...days } });
  }

  /**
   * Adds samples to a stream. They are gathered, posted in order, and kept while the daemon is
   * away. The promise is fulfilled when none of them waits, and rejected if any is refused.
   * @param {string} stream
   * @param {ArrayLike<number>} times The Unix time of each sample, in seconds.
   * @param {ArrayLike<number>[]} values Samples by channels, in m/s² and rad/s. NaN is a dropout.
   * @param {string[]} channels The name of each column, such as `acc_x`.
   * @returns {Promise<void>}
   */
  async send(stream, times, values, channels) {
    const width = new Set(channels).size;
    if (times.length !== values.length || values.some((row) => row.length !== width)) {
      throw new TypeError("values needs a row for each time, and a column for each channel");
    }
    const names = JSON.stringify(channels);
    const samples = values.map((row, n) => ({ time: times[n], row: Array.from(row), names }));
    if (samples.length) await this.#outbox(stream).add(samples);
  }

  /**
   * Sends what waits of a stream, and says that it has finished, so that its activity ends at once.
   * @param {string} stream
   * @returns {Promise<void>}
   */
  end(stream) {
    return this.#outbox(stream).add([null]);
  }

  /** Drops all samples that wait, so that a program can end while the daemon is away. */
  discard() {
    for (const outbox of this.#outboxes.values()) outbox.discard();
  }

  /** How many samples were refused or discarded, or pushed out by 36,000 newer ones. */
  get dropped() {
    return [...this.#outboxes.values()].reduce((sum, { dropped }) => sum + dropped, 0);
  }

  /** Whether samples wait because a post has failed. */
  get offline() {
    return [...this.#outboxes.values()].some(({ offline }) => offline);
  }

  /**
   * Records a take from a live stream, trains on it, and returns the job once it is done or
   * cancelled. `signal` cancels it. It throws `HarkenError` if nothing could be learnt.
   * @param {string} stream
   * @param {string} label
   * @param {{
   *   seconds?: number, last_s?: number, kind?: "gesture" | "exercise" | "activity" | "pose",
   *   model?: string, routine?: string, everyone?: boolean, signal?: AbortSignal,
   *   onProgress?: (job: Job) => void,
   * }} options
   * @returns {Promise<Job>}
   */
  async teach(stream, label, { signal, onProgress, ...order } = {}) {
    const job = await this.#ask("POST", "takes", {
      body: { stream, label, train: true, ...order },
    });
    onProgress?.(job);
    return this.outcome(job.id, { signal, onProgress });
  }

  /**
   * Follows a job through any break, and returns it once it is done or cancelled. `signal` cancels
   * it. It throws `HarkenError` if the job fails.
   * @param {string} id
   * @param {{signal?: AbortSignal, onProgress?: (job: Job) => void}} options
   * @returns {Promise<Job>}
   */
  async outcome(id, { signal, onProgress } = {}) {
    const path = `jobs/${encodeURIComponent(id)}`;
    for (let waitS = 0; ; waitS = 0.2) {
      const look = () => this.#ask("GET", path, { query: { wait_s: waitS } }, POST_PATIENCE_MS);
      const job = (await persist(look, signal)) ?? (await this.#ask("POST", `${path}/cancel`));
      if (job.state === "failed") throw new HarkenError(job.error);
      if (["done", "cancelled"].includes(job.state)) return job;
      onProgress?.(job);
    }
  }

  /**
   * Calls any route, and returns its answer if that is a success.
   * @param {string} method
   * @param {string} path What follows `/v1/`.
   * @param {{body?: unknown, query?: object, signal?: AbortSignal | null}} options A `body` is
   *   sent as JSON, unless it is a `Blob`.
   * @returns {Promise<Response>}
   */
  async request(method, path, { body, query, signal } = {}) {
    const isFile = body instanceof Blob;
    const headers = new Headers(this.#token ? { authorization: `Bearer ${this.#token}` } : {});
    if (body && !isFile) headers.set("content-type", "application/json");
    const sent = { method, headers, body: isFile ? body : JSON.stringify(body), signal };
    const answer = await fetch(this.#url(path, query), sent).catch(() => {
      throw new HarkenError("harken does not answer");
    });
    if (answer.ok) return answer;
    const problem = await answer.json().catch(() => null);
    const detail = String(problem?.detail ?? `the answer has the status ${answer.status}`);
    const Kind = answer.status < 500 ? RefusedError : HarkenError;
    throw new Kind(detail.replace(/^(body|query)\./, ""), answer.status);
  }

  /** @param {string} method @param {string} path @param {{body?: unknown, query?: object}} parts */
  async #ask(method, path, parts = {}, patienceMs = PATIENCE_MS) {
    const signal = AbortSignal.timeout(patienceMs);
    const answer = await this.request(method, path, { ...parts, signal });
    if (answer.status === 204) return null;
    return answer.json().catch(() => {
      throw new HarkenError("harken's answer was cut off");
    });
  }

  /** @param {string} path @param {object} query */
  #url(path, query = {}) {
    const url = new URL(this.#root + path);
    for (const [name, value] of Object.entries(query)) {
      if (value != null) url.searchParams.set(name, String(value));
    }
    return url.href;
  }

  /** @param {string} stream */
  #outbox(stream) {
    const path = `streams/${encodeURIComponent(stream)}`;
    /** @type {(body?: object) => Promise<unknown>} */
    const post = (body) =>
      this.#ask("POST", `${path}/${body ? "samples" : "end"}`, { body }, POST_PATIENCE_MS);
    const outbox = this.#outboxes.get(stream) ?? new Outbox(post);
    this.#outboxes.set(stream, outbox);
    return outbox;
  }

  /**
   * Yields null at each connection, and then its events.
   * @param {{after?: number, type?: string | string[], wearer?: string}} filters
   * @param {Following} following
   * @returns {AsyncGenerator<Event | null, void>}
   */
  async *#follow(filters, { signal, onLink }) {
    if (!this.#WebSocket) {
      throw new TypeError(
        "there is no global WebSocket: use Node 22, or `node --experimental-websocket`, or give " +
          "`new Client(url, { WebSocket })` that of the package `ws`",
      );
    }
    const query = { ...filters };
    for (let failures = 0; !signal?.aborted; failures++) {
      const url = this.#url("events", { ...query, heartbeat_s: HEARTBEAT_S });
      const protocols = this.#token ? ["bearer", this.#token] : [];
      const socket = new this.#WebSocket(url.replace(/^http/, "ws"), protocols);
      let isUp = false;
      for await (const frame of framesOf(/** @type {WebSocket} */ (socket), signal)) {
        query.after = frame.id; // the first is a heartbeat, so even an early cut loses nothing
        if (isUp) {
          failures = 0;
          if (frame.type !== "heartbeat") yield frame;
        } else {
          isUp = true;
          onLink?.(true);
          yield null;
        }
      }
      if (signal?.aborted) return;
      onLink?.(false);
      if (!isUp) {
        // A WebSocket does not tell why it was refused, but a GET of the same path does.
        const asked = { query: { ...query, limit: 1 } };
        await this.#ask("GET", "events", asked, POST_PATIENCE_MS).catch(throwIfLasting);
      }
      await backOff(failures);
    }
  }
}

/** One stream's samples on their way. They are posted, as that works wherever `fetch` does. */
class Outbox {
  dropped = 0;
  offline = false;
  #post;
  /**
   * A sample, or null for the stream's end, with the promise of the call that gave it.
   * @type {{
   *   sample: {time: number, row: number[], names: string} | null,
   *   resolve?: () => void, reject: (error: unknown) => void,
   * }[]}
   */
  #waiting = [];
  /** Set while it posts. @type {AbortController | undefined} */
  #posting;

  /** @param {(message?: object) => Promise<unknown>} post */
  constructor(post) {
    this.#post = post;
  }

  /** @type {(samples: ({time: number, row: number[], names: string} | null)[]) => Promise<void>} */
  add(samples) {
    // Room is made first, so that one call may bring any number.
    this.#settle(this.#waiting.splice(0, this.#waiting.length - MOST_WAITING), false);
    return new Promise((resolve, reject) => {
      for (const sample of samples) this.#waiting.push({ sample, reject });
      this.#waiting[this.#waiting.length - 1].resolve = resolve;
      if (!this.#posting) this.#postAll();
    });
  }

  discard() {
    this.#posting?.abort();
    this.#settle(this.#waiting.splice(0), false);
  }

  async #postAll() {
    let isBehind = false;
    while (this.#waiting.length) {
      this.#posting = new AbortController();
      if (!isBehind) await pause(POST_EVERY_MS);
      if (this.#posting.signal.aborted) continue;
      const batch = this.#nextBatch();
      isBehind = this.#waiting.length > 0;
      const message = messageOf(batch.flatMap(({ sample }) => sample ?? []));
      // The same batch goes again, as a post may have arrived though its answer did not.
      const attempt = () =>
        this.#post(message).catch((error) => {
          this.offline = true;
          throw error;
        });
      try {
        this.#settle(batch, (await persist(attempt, this.#posting.signal)) !== undefined);
      } catch (error) {
        const isOfTheToken = error instanceof RefusedError && [401, 403].includes(error.status);
        const lost = isOfTheToken ? batch.concat(this.#waiting.splice(0)) : batch;
        for (const { reject } of lost) reject(error);
        this.#settle(lost, false);
      }
      this.offline = false;
    }
    this.#posting = undefined;
  }

  #nextBatch() {
    const head = this.#waiting.slice(0, MOST_IN_A_POST);
    const first = head[0].sample;
    const next = head.findIndex(
      ({ sample }) =>
        !first || sample?.names !== first.names || sample.time - first.time >= LONGEST_POST_S,
    );
    return this.#waiting.splice(0, next < 0 ? head.length : Math.max(next, 1));
  }

  /** @param {{sample: unknown, resolve?: () => void}[]} entries @param {boolean} isTaken */
  #settle(entries, isTaken) {
    if (!isTaken) this.dropped += entries.filter(({ sample }) => sample).length;
    for (const { resolve } of entries) resolve?.();
  }
}

/** @param {{time: number, row: number[], names: string}[]} samples */
function messageOf(samples) {
  if (!samples.length) return undefined;
  /** @type {string[]} */
  const names = JSON.parse(samples[0].names);
  const columns = names.map((name, place) => [name, samples.map(({ row }) => row[place])]);
  return { time: samples.map(({ time }) => time), channels: Object.fromEntries(columns) };
}

/** A bout replaces whatever was said before of its time. @type {(bouts: Bout[], bout: Bout) => Bout[]} */
function withBout(bouts, bout) {
  const others = bouts.filter(
    ({ start, end }) => start !== bout.start && (end <= bout.start || start >= bout.end),
  );
  return (bout.end > bout.start ? [...others, bout] : others).sort((a, b) => a.start - b.start);
}

/**
 * Yields a socket's frames until it closes or falls silent, or too many of them are unread.
 * @param {WebSocket} socket
 * @param {AbortSignal} [signal]
 * @returns {AsyncGenerator<Event | {type: "heartbeat", id: number}, void>}
 */
async function* framesOf(socket, signal) {
  /** @type {string[]} */
  const unread = [];
  let isOver = false;
  let wake = () => {};
  let silence = setTimeout(hangUp, SILENT_MS);

  // It does not wait for the socket to close, which on a dead link takes minutes.
  function hangUp() {
    if (isOver) return;
    isOver = true;
    clearTimeout(silence);
    socket.close();
    wake();
  }

  socket.onclose = socket.onerror = hangUp;
  socket.onmessage = ({ data }) => {
    if (isOver) return;
    clearTimeout(silence);
    silence = setTimeout(hangUp, SILENT_MS);
    if (unread.push(data) >= MOST_UNREAD) hangUp();
    wake();
  };
  signal?.addEventListener("abort", hangUp);
  try {
    while (!signal?.aborted && (unread.length || !isOver)) {
      const frame = unread.shift();
      if (frame) yield JSON.parse(frame);
      else {
        await new Promise((resolve) => {
          wake = () => resolve(null);
        });
      }
    }
  } finally {
    signal?.removeEventListener("abort", hangUp);
    hangUp();
  }
}

/**
 * Tries until it succeeds or is refused for good. It gives undefined if it is aborted first.
 * @template T
 * @param {() => Promise<T>} attempt
 * @param {AbortSignal} [signal]
 */
async function persist(attempt, signal) {
  for (let failures = 0; !signal?.aborted; failures++) {
    try {
      return await attempt();
    } catch (error) {
      throwIfLasting(error);
      await backOff(failures);
    }
  }
}

/** Passes over an error only if the same request may succeed later. @param {unknown} error */
function throwIfLasting(error) {
  if (!(error instanceof HarkenError)) throw error;
  if (error instanceof RefusedError && ![408, 429].includes(error.status)) throw error;
}

/** The pause is partly random, so that a daemon's clients do not all return at once. @param {number} failures */
const backOff = (failures) =>
  pause(Math.min(FIRST_RETRY_MS * 2 ** failures, LONGEST_RETRY_MS) * (1 - Math.random() / 2));

/** @param {number} ms */
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
