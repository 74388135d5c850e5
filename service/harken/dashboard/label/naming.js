/** The field that names the chosen span as it is typed in. */
import { field, form } from "../lib/controls.js";
import { div, h, redraw } from "../lib/dom.js";

/**
 * A new span starts with whatever name the field holds.
 * @param {import("./session.js").Session} session
 * @param {{changed: () => void, done: () => void}} view
 */
export function naming(session, view) {
  const input = h("input", {
    maxlength: 128,
    list: "labels-so-far",
    autocomplete: "off",
    placeholder: "such as walking",
  });
  const known = h("datalist", { id: "labels-so-far" });
  const typed = () => input.value.replaceAll(/\p{Cc}/gu, " ").trim();

  /** All the keystrokes of one name are undone together. */
  function rename() {
    const span = session.chosen;
    if (!span || (span.label === typed() && !span.isSuggested)) return;
    if (session.beingNamed !== span) session.remember();
    session.beingNamed = Object.assign(span, { label: typed(), isSuggested: false });
    view.changed();
  }

  function accept() {
    rename();
    stop();
    view.done();
  }

  function stop() {
    session.beingNamed = null;
    view.changed();
  }

  input.addEventListener("input", rename);
  input.addEventListener("blur", stop);
  input.addEventListener("keydown", ({ key }) => key === "Escape" && view.done());
  return {
    node: form("Name it", accept, (submit) =>
      div("row fields", field("Name of the span", input), known, submit),
    ),
    typed,
    /** What is typed next replaces the chosen span's name. */
    begin() {
      if (!session.chosen) return;
      input.focus();
      input.select();
    },
    /** @param {string[]} labels Those to offer. */
    draw(labels) {
      if (session.chosen && session.chosen.label !== typed()) input.value = session.chosen.label;
      redraw(known, labels, () => labels.map((value) => h("option", { value })));
    },
  };
}
