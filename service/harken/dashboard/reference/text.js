/** Descriptions, routes' names and JSON, as elements. */
import { button, toast } from "../lib/controls.js";
import { div, h } from "../lib/dom.js";
import { typeNamed } from "./document.js";

const WIDTH = 52;

/** Text in which `this` is code, and a type's name leads to the type. @type {(text?: string) => Child} */
export const prose = (text = "") =>
  text.split("`").map((part, place) => {
    if (place % 2 === 0) return part;
    const type = typeNamed(part);
    return type ? h("a", { href: type.href }, part) : h("code", {}, part);
  });

/** A method and a path, which may break only at a slash. @type {(route: {method: string, path: string}) => Child} */
export const signature = ({ method, path }) => [
  h("span", { class: `method ${method.toLowerCase()}` }, method),
  " ",
  h(
    "span",
    { class: "path" },
    path.split(/(?=\/)/).map((part, place) => [place > 0 && h("wbr"), part]),
  ),
];

/** JSON in which whatever is short, or a list of numbers, keeps to one line. @type {(value: Json, indent?: string) => string} */
export function pretty(value, indent = "") {
  if (value === null || typeof value !== "object") return JSON.stringify(value);
  const [isList, deeper] = [Array.isArray(value), `${indent}  `];
  const [open, close] = isList ? "[]" : "{}";
  const parts = Object.entries(value).map(
    ([key, each]) => (isList ? "" : `${JSON.stringify(key)}: `) + pretty(each, deeper),
  );
  const line = open + parts.join(", ") + close;
  const isNumbers = isList && parts.every((part) => /^(null$|[-\d])/.test(part));
  if (isNumbers || (!line.includes("\n") && deeper.length + line.length < WIDTH - 12)) return line;
  return `${open}\n${deeper}${parts.join(`,\n${deeper}`)}\n${indent}${close}`;
}

/** Code under a heading, with a button that copies it. @type {(title: string, code: HTMLElement) => HTMLElement} */
export function listing(title, code) {
  async function copy() {
    // Without HTTPS a page has no clipboard, but it may still copy what is selected.
    getSelection()?.selectAllChildren(code);
    if (navigator.clipboard) await navigator.clipboard.writeText(code.textContent);
    else document.execCommand("copy");
    toast("Copied");
  }

  const control = button("Copy", copy, "small");
  control.ariaLabel = `Copy: ${title}`;
  return div(
    "stack tight",
    div("row apart", h("h3", {}, title), control),
    h("pre", { tabindex: 0, role: "group", "aria-label": title }, code),
  );
}

/** @type {(title: string, value: Json) => HTMLElement} */
export const shown = (title, value) =>
  listing(title, h("code", {}, typeof value === "string" ? value : pretty(value)));
