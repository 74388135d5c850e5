/** What is wrong with a field, said in a sentence beside it. */
import { h } from "./dom.js";
import { sentence } from "./words.js";

/** @typedef {HTMLInputElement | HTMLSelectElement} Control */

/** The daemon's own rules for names, so that a bad one is refused before anything starts. */
const LONGEST = { movement: 128, wearer: 128, model: 64 };
const RESERVED = ["unknown", "unnamed"];
const NOT_IN_FILE_NAMES = /^\.|[/\\:*?"<>|]/;

let faultsMade = 0;

/** Work that throws this has its message shown beside the field. */
export class FieldError extends Error {
  /** @param {Control} control @param {string} message */
  constructor(control, message) {
    super(message);
    this.control = control;
  }
}

/** Returns a field for a name, which its form checks. @type {(of: keyof typeof LONGEST, attributes?: Record<string, Json>) => HTMLInputElement} */
export const nameInput = (of, attributes = {}) =>
  h("input", { autocomplete: "off", "data-name-of": of, ...attributes });

/** Says what is wrong with a name that is not empty, or "". @type {(name: string, of: keyof typeof LONGEST) => string} */
export function faultOfName(name, of) {
  if ([...name].length > LONGEST[of]) return `A name can have at most ${LONGEST[of]} characters.`;
  if (/\p{Cc}/u.test(name)) return "A name cannot hold a tab or another control character.";
  if (of === "movement" && RESERVED.includes(name.toLowerCase())) {
    return `“${name}” is what harken calls a movement with no name. Choose another.`;
  }
  if (of === "wearer" && /^\.\.?$/.test(name)) return "A name needs more than dots.";
  if (of === "model" && NOT_IN_FILE_NAMES.test(name)) {
    return 'A model’s name cannot begin with a dot, or hold any of / \\ : * ? " < > |';
  }
  return "";
}

/** @param {Control} control */
function faultOf(control) {
  const of = /** @type {keyof typeof LONGEST | undefined} */ (control.dataset.nameOf);
  const text = control.value.trim();
  if (control.required && !text && !control.validity.badInput) {
    return of ? "Give it a name." : "Fill this in.";
  }
  return (of && faultOfName(text, of)) || control.validationMessage;
}

/** Throws a `FieldError` for the first field that is wrong. A form does this by itself. @param {Control[]} controls */
export function requireValid(...controls) {
  for (const control of controls) {
    clearFault(control);
    const fault = control.willValidate && !control.closest("[hidden]") && faultOf(control);
    if (fault) throw new FieldError(control, fault);
  }
}

/** Shows a sentence beside a field until the field is changed. @type {(control: Control, text: string) => void} */
export function showFault(control, text) {
  clearFault(control);
  const id = `fault-${++faultsMade}`;
  control.after(h("span", { id, class: "fault", role: "alert" }, sentence(text)));
  control.setAttribute("aria-describedby", id);
  control.ariaInvalid = "true";
  control.addEventListener("input", () => clearFault(control), { once: true });
  control.closest("details")?.setAttribute("open", "");
  control.focus();
}

/** @param {Control} control */
function clearFault(control) {
  if (!control.ariaInvalid) return;
  document.getElementById(control.getAttribute("aria-describedby") ?? "")?.remove();
  control.removeAttribute("aria-describedby");
  control.ariaInvalid = null;
}

/** Pins the daemon's refusal on the field whose `name` it gives, if there is one. @type {(error: Error, controls: Control[]) => Error} */
export function pinned(error, controls) {
  const [, name, text] = /^(?:path\.)?(\w+)[\w.]*: ([^;]+)/.exec(error.message) ?? [];
  const control = name && controls.find((each) => each.name === name);
  return control ? new FieldError(control, text) : error;
}
