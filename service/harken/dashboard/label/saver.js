/** Saves a session's spans as they change, and takes in what other tabs have saved. */
import { HarkenError } from "../harken.js";
import { client, get, pause, route } from "../lib/api.js";
import { areSame, fromSaved, toSaved } from "./spans.js";

/** @typedef {import("./spans.js").Span} Span */

const PATIENCE_MS = 20_000;
const CATCH_UP_MS = 200;
const UNSAVED = "harken-unsaved-";

addEventListener("beforeunload", (event) => {
  if (Object.keys(sessionStorage).some((key) => key.startsWith(UNSAVED))) event.preventDefault();
});

/** Drops what this tab has not saved of a labelling. @param {string} id */
export const forgetUnsaved = (id) => sessionStorage.removeItem(UNSAVED + id);

export class Saver {
  /** Why the last save failed, if it did. */
  fault = "";
  /** What the daemon has, as far as is known. @type {Span[]} */
  #base;
  /** What it may have instead, if a save has had no answer. @type {Span[]} */
  #sent;
  /** @type {Promise<void> | null} */
  #saving = null;

  /**
   * @param {import("./session.js").Session} session
   * @param {Labelling} labelling
   * @param {(lost: Span[]) => void} onNews Told when the spans or the state of saving change.
   */
  constructor(session, labelling, onNews) {
    this.session = session;
    this.labelling = labelling;
    this.onNews = onNews;
    const spans = fromSaved(labelling.spans);
    // A reload may have cut a save short.
    const unsaved = JSON.parse(sessionStorage.getItem(UNSAVED + labelling.id) ?? "null");
    [this.#base, this.#sent, session.spans] = unsaved ?? [spans, spans, structuredClone(spans)];
    this.#merge(labelling);
  }

  get isSaved() {
    return areSame(this.#base, this.session.spans);
  }

  /** Ends when all is saved, or when that has failed. */
  save() {
    this.#keepInTab();
    this.#saving ??= this.#saveAll().finally(() => {
      this.#saving = null;
      this.#keepInTab();
      this.onNews([]);
    });
    return this.#saving;
  }

  /** Takes in the labelling as the daemon has it. @param {Labelling} labelling */
  async follow(labelling) {
    await this.#saving;
    if (labelling.revision >= this.labelling.revision) this.#merge(labelling);
  }

  async #saveAll() {
    const path = route`labellings/${this.labelling.id}`;
    try {
      while (!this.isSaved) {
        this.#sent = structuredClone(this.session.spans);
        this.#keepInTab();
        const body = { revision: this.labelling.revision, spans: toSaved(this.#sent) };
        try {
          // Not `send`, after which the page would load everything again, at each keystroke.
          const signal = AbortSignal.timeout(PATIENCE_MS);
          this.#merge(await (await client().request("PATCH", path, { body, signal })).json());
        } catch (error) {
          if (!(error instanceof HarkenError && error.status === 409)) throw error;
          await pause(CATCH_UP_MS); // in a cluster, this node may not have that change yet
          this.#merge(await get(path));
        }
      }
      this.fault = "";
    } catch (error) {
      this.fault = /** @type {Error} */ (error).message;
    }
  }

  /** @param {Labelling} labelling */
  #merge(labelling) {
    const theirs = fromSaved(labelling.spans);
    const base = areSame(theirs, this.#sent) ? this.#sent : this.#base;
    const lost = areSame(base, theirs) ? [] : this.session.rebase(base, theirs);
    [this.labelling, this.#base, this.#sent] = [labelling, theirs, theirs];
    queueMicrotask(() => this.onNews(lost));
  }

  #keepInTab() {
    forgetUnsaved(this.labelling.id);
    if (this.isSaved && !this.#saving) return;
    const unsaved = JSON.stringify([this.#base, this.#sent, this.session.spans]);
    try {
      sessionStorage.setItem(UNSAVED + this.labelling.id, unsaved);
    } catch {
      // The browser has no room for this spare copy. The save itself goes on.
    }
  }
}
