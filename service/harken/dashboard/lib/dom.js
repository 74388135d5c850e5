/** Builds elements. Whatever is not a node becomes text, so no label can become markup. */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, Json>} [attributes] `on…` are listeners, and `style` has properties.
 * @param {Child[]} children
 */
export function h(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (name === "style") {
      for (const property in value) node.style.setProperty(property, value[property]);
    } else if (value !== false && value != null) {
      node.setAttribute(name, value === true ? "" : value);
    }
  }
  return fill(node, children);
}

/**
 * @template {Element} Parent
 * @param {Parent} node
 * @param {Child[]} children
 */
export function fill(node, ...children) {
  node.replaceChildren(...children.flatMap(nodesOf));
  return node;
}

/** @type {(child: Child) => (Node | string)[]} */
function nodesOf(child) {
  if (Array.isArray(child)) return child.flatMap(nodesOf);
  if (child == null || child === false || child === "") return [];
  return [child instanceof Node ? child : String(child)];
}

/** @type {(classes: string, ...children: Child[]) => HTMLDivElement} */
export const div = (classes, ...children) => h("div", { class: classes }, children);

/** @type {(...children: Child[]) => HTMLElement} */
export const quiet = (...children) => h("p", { class: "quiet" }, children);

/** @param {string | number} text */
export const code = (text) => h("code", {}, text);

/** @type {WeakMap<Element, string>} */
const drawn = new WeakMap();

/**
 * Fills a node afresh only if its data has changed. The focus, typed text and open details pass to
 * the new controls of the same names; so draw another thing, such as the next item, with `fill`.
 * @param {Element} node
 * @param {unknown} data
 * @param {() => Child} build
 */
export function redraw(node, data, build) {
  const key = JSON.stringify(data) ?? "";
  if (drawn.get(node) === key) return;
  drawn.set(node, key);
  const [before, focused] = [controlsOf(node), document.activeElement];
  fill(node, build());
  for (const [name, control] of before.size ? controlsOf(node) : []) {
    const old = before.get(name);
    if (old) carryOver(old, control);
    if (old === focused) control.focus({ preventScroll: true });
  }
}

/** Returns the controls in a node, each under what it is called. @param {Element} node */
function controlsOf(node) {
  /** @type {Map<string, HTMLElement>} */
  const controls = new Map();
  /** @type {NodeListOf<HTMLElement>} */
  const found = node.querySelectorAll("a, button, input, select, summary, [tabindex]");
  for (const control of found) {
    let name = `${control.tagName} ${control.ariaLabel ?? control.textContent}`;
    while (controls.has(name)) name += "+";
    controls.set(name, control);
  }
  return controls;
}

/** @type {(old: HTMLElement, control: HTMLElement) => void} */
function carryOver(old, control) {
  if (old.matches("details[open] > summary")) control.parentElement?.setAttribute("open", "");
  if (!(old instanceof HTMLInputElement && control instanceof HTMLInputElement)) return;
  const isTyped = ["text", "search", "number"].includes(old.type);
  if (!isTyped || old.defaultValue !== control.defaultValue) return;
  control.value = old.value;
  if (old.selectionStart !== null) control.setSelectionRange(old.selectionStart, old.selectionEnd);
}

/** Fills a node while something holds, and empties it otherwise. @type {(node: Element, holds: boolean, build: () => Child) => void} */
export const drawWhile = (node, holds, build) => redraw(node, holds, () => holds && build());

/**
 * Returns a function that keeps one child of `parent` for each key. A child that stays is left
 * alone, and one that goes has its signal aborted.
 * @param {Element} parent
 * @param {AbortSignal} leaving
 * @param {(key: string, leaving: AbortSignal) => Element} make
 */
export function keyed(parent, leaving, make) {
  /** @type {Map<string, {node: Element, life: AbortController}>} */
  const shown = new Map();
  /** @param {string[]} keys */
  const show = (keys) => {
    for (const [key, { node, life }] of shown) {
      if (keys.includes(key)) continue;
      life.abort();
      node.remove();
      shown.delete(key);
    }
    for (const [place, key] of leaving.aborted ? [] : keys.entries()) {
      const life = new AbortController();
      const child = shown.get(key) ?? { node: make(key, life.signal), life };
      shown.set(key, child);
      const there = parent.children[place] ?? null;
      if (there !== child.node) parent.insertBefore(child.node, there);
    }
  };
  leaving.addEventListener("abort", () => show([]));
  return show;
}

/** @param {string} id */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
