/** The small parts that views are made of. */
import { byId, div, fill, h, quiet, redraw } from "./dom.js";
import { FieldError, pinned, requireValid, showFault } from "./faults.js";
import { colourOf, inWords, sentence } from "./words.js";

const TOAST_MS = 7000;
const UNDO_MS = 20_000;
const BUSY_MS = 700;
let toastTimer = 0;

/** Says what happened. With `undo`, it offers to take that back. @type {(text: string, undo?: () => unknown) => void} */
export function toast(text, undo) {
  const node = byId("toast");
  const takeBack = () => {
    fill(node);
    return undo?.();
  };
  const control = undo && button("Undo", takeBack, "small");
  control?.setAttribute("aria-keyshortcuts", "Control+Z");
  fill(node, h("span", {}, sentence(text)), control);
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => fill(node), undo ? UNDO_MS : TOAST_MS);
}

/**
 * Asks before something that cannot be undone, and returns whether to go on.
 * @param {string} question
 * @param {Child} consequence A sentence, or nodes.
 * @param {string} action The text of the button that goes on.
 * @returns {Promise<boolean>}
 */
export function askFirst(question, consequence, action) {
  const dialog = h("dialog", { class: "card", "aria-label": question });
  const { promise, resolve } = Promise.withResolvers();
  /** @param {boolean} isAgreed */
  function answer(isAgreed) {
    dialog.close();
    dialog.remove();
    resolve(isAgreed);
  }
  const cancel = button("Cancel", () => answer(false));
  const agree = button(action, () => answer(true), "primary");
  fill(dialog, div("stack", h("h2", {}, question), consequence, div("row", cancel, agree)));
  dialog.addEventListener("close", () => answer(false));
  document.body.append(dialog);
  dialog.showModal();
  cancel.focus();
  return promise;
}

/**
 * Does some work. It tells the user if that fails, and what it is `doing` if that takes a while.
 * @param {() => unknown} work
 */
export async function attempt(work, doing = "Working…") {
  const note = h("p", {}, doing);
  const timer = setTimeout(() => document.getElementById("busy")?.append(note), BUSY_MS);
  try {
    await work();
  } catch (error) {
    if (error instanceof FieldError && error.control.isConnected) {
      showFault(error.control, error.message);
    } else toast(error instanceof Error ? error.message : String(error));
  } finally {
    clearTimeout(timer);
    note.remove();
  }
}

/**
 * Returns a listener that does some work, one at a time. The control keeps the focus meanwhile.
 * @param {HTMLElement} control
 * @param {() => unknown} work
 * @param {string} [doing]
 */
function oneAtATime(control, work, doing) {
  return async (/** @type {Event} */ event) => {
    event.preventDefault();
    if (control.ariaDisabled === "true") return;
    control.ariaDisabled = "true";
    await attempt(work, doing);
    control.ariaDisabled = null;
  };
}

/** @type {(text: string, work: () => unknown, classes?: string, doing?: string) => HTMLButtonElement} */
export function button(text, work, classes = "", doing = undefined) {
  const node = h("button", { type: "button", class: classes }, text);
  node.addEventListener("click", oneAtATime(node, work, doing));
  return node;
}

/**
 * Its fields are checked before its work starts. What the daemon refuses is said beside the field
 * whose `name` is the API's, or else at the form's foot.
 * @param {string} action The text of its button.
 * @param {() => unknown} work
 * @param {(submit: HTMLButtonElement) => Child} layout
 * @param {string} [doing]
 */
export function form(action, work, layout, doing) {
  const submit = h("button", { class: "primary" }, action);
  const fault = h("p", { class: "warning", role: "alert" });
  const node = h("form", { class: "stack", novalidate: true }, layout(submit), fault);

  async function checkAndWork() {
    const controls = [...node.querySelectorAll("input"), ...node.querySelectorAll("select")];
    fill(fault);
    requireValid(...controls);
    try {
      await work();
    } catch (thrown) {
      const error = pinned(/** @type {Error} */ (thrown), controls);
      if (error instanceof FieldError || !node.offsetParent) throw error;
      fill(fault, sentence(error.message));
    }
  }

  node.addEventListener("submit", oneAtATime(submit, checkAndWork, doing));
  return node;
}

/** @type {(text: string, work: (files: File[]) => unknown, kinds?: string, doing?: string) => Child} */
export function filePicker(text, work, kinds, doing) {
  const input = h("input", { type: "file", multiple: true, hidden: true, accept: kinds });
  input.addEventListener("change", async () => {
    await attempt(() => work([...(input.files ?? [])]), doing);
    input.value = "";
  });
  return [button(text, () => input.click()), input];
}

/** Text to type elsewhere, with a button that copies it. @type {(text: string | number, name: string) => HTMLElement} */
export function copyable(text, name) {
  const code = h("code", {}, text);

  async function copy() {
    // Without HTTPS a page has no clipboard, but it may still copy what is selected.
    getSelection()?.selectAllChildren(code);
    if (navigator.clipboard) await navigator.clipboard.writeText(String(text));
    else document.execCommand("copy");
    toast("Copied");
  }

  const control = button("Copy", copy, "small");
  control.ariaLabel = `Copy the ${name}`;
  return h("span", { class: "copyable" }, code, control);
}

/** @type {(name: string, control: HTMLElement) => HTMLElement} */
export function field(name, control) {
  control.ariaLabel = name; // or a menu's name would take in its choices
  return h("label", { class: "field" }, h("span", {}, name), control);
}

/** @type {(name: Child, control: HTMLElement) => HTMLElement} */
export const check = (name, control) => h("label", { class: "check" }, control, name);

/**
 * Sets a menu's choices, and keeps the one that is chosen.
 * @param {HTMLSelectElement} menu
 * @param {(string | [value: string, text: string])[]} choices
 */
export function offer(menu, choices) {
  const chosen = menu.value;
  const pairs = choices.map((each) => (Array.isArray(each) ? each : [each, each]));
  redraw(menu, pairs, () =>
    pairs.map(([value, text]) => h("option", { value, selected: value === chosen }, text)),
  );
}

/** @type {(label: string) => Record<string, string>} */
export const coloured = (label) => ({ "--colour": colourOf(label) });

/** @type {(label: string) => HTMLElement} */
export const chip = (label) =>
  h("span", { class: "chip", style: coloured(label) }, h("span", { class: "dot" }), inWords(label));

/** @type {(text: string, isGood: boolean) => HTMLElement} */
export const badge = (text, isGood) =>
  h("span", { class: isGood ? "chip good" : "chip" }, h("span", { class: "dot" }), text);

/** @type {(text: string) => HTMLElement} */
export const warning = (text) => h("p", { class: "warning" }, sentence(text));

/** @type {(title: Child, ...children: Child[]) => HTMLElement} */
export const card = (title, ...children) =>
  h("section", { class: "card stack" }, h("h2", {}, title), children);

/** @type {(summary: string, ...children: Child[]) => HTMLDetailsElement} */
export const details = (summary, ...children) =>
  h("details", {}, h("summary", {}, summary), children);

/** @type {(title: string, text: string, link?: [string, string]) => HTMLElement} */
export const empty = (title, text, link) =>
  div(
    "card stack empty",
    h("h2", {}, title),
    quiet(text),
    link && h("a", { class: "button primary", href: link[0] }, link[1]),
  );

/** @type {(name: string, ...children: Child[]) => HTMLElement} */
export const scrolling = (name, ...children) =>
  h("div", { class: "scrolls", tabindex: 0, role: "group", "aria-label": name }, children);

/** @type {(name: string, heads: string[], rows: Child[][], classes?: string) => HTMLElement} */
export function table(name, heads, rows, classes = "") {
  const head = h(
    "tr",
    {},
    heads.map((text) => (text ? h("th", {}, text) : h("td"))),
  );
  const body = rows.map((cells) =>
    h(
      "tr",
      {},
      cells.map((cell) => h("td", {}, cell)),
    ),
  );
  return scrolling(
    name,
    h("table", { class: classes }, h("thead", {}, head), h("tbody", {}, body)),
  );
}

/** @type {(pairs: [string, Child][]) => HTMLElement} */
export const facts = (pairs) =>
  h(
    "dl",
    {},
    pairs.map(([name, value]) => value && [h("dt", {}, name), h("dd", {}, value)]),
  );
