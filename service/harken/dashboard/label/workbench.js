/** An open recording: its editor, the tools that name and suggest spans, and its training. */
import { browserZone, get, route, send } from "../lib/api.js";
import {
  attempt,
  button,
  chip,
  details,
  facts,
  field,
  filePicker,
  offer,
  toast,
  warning,
} from "../lib/controls.js";
import { div, fill, h, quiet, redraw } from "../lib/dom.js";
import { goTo } from "../lib/place.js";
import { state } from "../lib/state.js";
import { counted, duration, elapsed, sentence } from "../lib/words.js";
import { Editor } from "./editor.js";
import { naming } from "./naming.js";
import { Saver } from "./saver.js";
import { fromSaved } from "./spans.js";
import { training } from "./training.js";

/** @typedef {import("./spans.js").Span} Span */

const RETRY_MS = 2000;
/** @type {[string, string][]} */
const KEYS = [
  ["← →", "Move the cursor; with Shift, further"],
  ["↑ ↓", "Zoom in and out"],
  ["Space", "Start a span at the cursor, and end it. Then type its name"],
  ["[ ]", "Move the chosen span's start or end to the cursor"],
  ["N, P", "Choose the next span, or the one before"],
  ["Enter", "Go to the chosen span's name, and back. That accepts a suggestion"],
  ["Delete", "Remove the chosen span"],
  ["Z", "Undo"],
];

/**
 * @param {import("./session.js").Session} session
 * @param {Labelling} labelling
 * @param {File | undefined} labels A file of labels to begin with.
 * @param {AbortSignal} leaving
 */
export function workbench(session, labelling, labels, leaving) {
  const { id, wearer } = labelling;
  const closing = new AbortController();
  const life = AbortSignal.any([leaving, closing.signal]);
  const saver = new Saver(session, labelling, showNews);
  const name = naming(session, { changed, done: toPlot });
  const editor = new Editor(session, { label: name.typed, changed, name: name.begin, remove });
  const use = training(
    session,
    saver,
    filePicker("Open a file of labels", readLabels, "", "Reading the labels…"),
  );
  const [chosen, tally] = [h("p", { class: "quiet", role: "status" }), div("chips")];
  const saved = h("span");
  const [unsaved, notices] = [0, 1].map(() => h("div", { class: "stack tight", role: "alert" }));
  const model = h("select");

  function changed() {
    if (closing.signal.aborted) return;
    saver.save();
    draw();
  }

  function toPlot() {
    editor.plots.focus({ preventScroll: true });
  }

  /** @param {Span[]} lost */
  function showNews(lost) {
    if (lost.length) {
      const yours = `${lost[0].label || "span"} at ${placeOf(lost[0])}`;
      const more = lost.length > 1 ? `, and ${lost.length - 1} more` : "";
      const text = `Another tab changed the same place first, and its spans are shown. Not saved: your ${yours}${more}.`;
      fill(notices, warning(text));
    }
    draw();
  }

  /** @param {Span} span */
  const placeOf = ({ start, end }) =>
    `${elapsed(Math.max(start - session.startS, 0))} to ${elapsed(end - session.startS)}`;

  /** @type {(text: string, change: () => unknown, doing?: string) => HTMLButtonElement} */
  const tool = (text, change, doing) =>
    button(
      text,
      async () => {
        await change();
        changed();
      },
      "small",
      doing,
    );

  /** Puts other spans in place of these, and offers to take that back. @type {(spans: Span[], text: string) => void} */
  function replace(spans, text) {
    const takeBack = session.replace(spans);
    changed();
    toPlot();
    toast(text, () => {
      takeBack();
      changed();
    });
  }

  function remove() {
    const gone = session.chosen;
    const others = session.spans.filter((span) => span !== gone);
    if (gone) replace(others, `Removed ${gone.label || "the span"}, ${placeOf(gone)}`);
  }

  function discard() {
    replace(
      session.spans.filter(({ isSuggested }) => !isSuggested),
      "Discarded the suggestions",
    );
  }

  function acceptAll() {
    session.remember();
    for (const span of session.spans) span.isSuggested = false;
    toPlot();
  }

  /** @type {(path: string, spans: Span[], query?: Record<string, string>) => Promise<void>} */
  async function suggest(path, spans, query) {
    const count = session.suggest(
      (await send("POST", `labelling/${path}`, session.packed(spans), query)).spans,
    );
    toast(
      count ? `Found ${counted(count, "span")} to check` : "Found nothing that is not labelled yet",
    );
  }

  /** @param {File[]} files */
  async function readLabels([file]) {
    try {
      const query = { name: file.name, timezone: browserZone() };
      const { spans, notes } = await send("POST", route`labellings/${id}/spans`, file, query);
      const before = session.spans.length ? `, in place of ${session.spans.length}` : "";
      fill(
        notices,
        notes.map((/** @type {string} */ note) => quiet(sentence(note))),
      );
      replace(fromSaved(spans), `Read ${counted(spans.length, "span")}${before}`);
    } catch (error) {
      fill(notices, warning(/** @type {Error} */ (error).message));
    } finally {
      notices.scrollIntoView({ block: "center" });
    }
  }

  const similar = tool(
    "Find others like it",
    () => suggest("similar", session.chosen ? [session.chosen] : []),
    "Looking for others…",
  );
  const removing = button("Remove", remove, "small");
  const verdicts = div(
    "row",
    tool("Accept all suggestions", acceptAll),
    button("Discard them", discard, "small"),
  );

  function draw() {
    const span = session.chosen;
    editor.draw();
    [similar.disabled, removing.disabled] = [!span?.label, !span];
    verdicts.hidden = !session.spans.some(({ isSuggested }) => isSuggested);
    const fault = saver.isSaved ? "" : saver.fault;
    fill(saved, saver.isSaved ? "Saved" : fault ? "Not saved" : "Saving…");
    redraw(
      unsaved,
      fault,
      () =>
        fault &&
        warning(
          `Your latest changes are not saved: ${fault}. This tab keeps them, and keeps trying.`,
        ),
    );
    const what = span?.isSuggested ? `Suggested: ${span.label}` : span?.label || "Not named yet";
    redraw(chosen, span, () =>
      span ? `${what}, ${placeOf(span)}` : "Drag across the plot to mark a span. Scroll to zoom.",
    );
    const named = session.labelled.filter((each) => each !== session.beingNamed);
    const counts = [...Map.groupBy(named, ({ label }) => label)].map(([label, own]) => ({
      label,
      count: own.length,
    }));
    redraw(tally, counts, () =>
      counts.map(({ label, count }) =>
        div("row tight", chip(label), quiet(counted(count, "span"))),
      ),
    );
    name.draw(counts.map(({ label }) => label));
    use.draw();
  }

  attempt(async () => {
    const loaded =
      state.status?.models.filter((each) => [null, wearer].includes(each.wearer)) ?? [];
    const all = [...loaded, ...(await get("ready-models")).models].map((each) => each.name);
    offer(model, [...new Set(all)]);
  });
  const retrying = setInterval(() => saver.fault && saver.save(), RETRY_MS);
  life.addEventListener("abort", () => clearInterval(retrying));
  changed();
  if (labels) attempt(() => readLabels([labels]), "Reading the labels…");

  const head = div(
    "row apart",
    div(
      "",
      h(
        "h2",
        {},
        `${labelling.name} `,
        h("span", { class: "quiet" }, duration(session.endS - session.startS)),
      ),
      quiet(`${wearer} · `, saved),
    ),
    div(
      "row",
      tool("Zoom in", () => editor.zoom(2)),
      tool("Zoom out", () => editor.zoom(0.5)),
      tool("Undo", () => session.undo()),
      button("Close", () => goTo("label"), "small"),
    ),
  );
  const asking = tool(
    "Suggest spans",
    () => suggest("suggestions", [], { model: model.value, wearer }),
    "The model is going through the recording…",
  );
  const steps = [tool("Previous", () => editor.step(-1)), tool("Next", () => editor.step(1))];
  const tools = div(
    "columns",
    div("stack tight", name.node, div("row", steps, similar, removing)),
    div("stack tight", div("row fields", field("Or let a model try", model), asking), verdicts),
  );
  const keys = details("Keys", facts(KEYS));
  const notes =
    labelling.notes.length > 0 &&
    details(
      "How it was read",
      labelling.notes.map((note) => quiet(sentence(note))),
    );
  return {
    node: div(
      "stack",
      div("card stack", head, editor.node, chosen, unsaved, notices, tools, tally, keys, notes),
      use.node,
    ),
    follow: (/** @type {Labelling} */ newer) => saver.follow(newer),
    close: () => closing.abort(),
  };
}
