/** Lists of fields and parameters: each one's name, type, limits and description. */
import { div, h, quiet } from "../lib/dom.js";
import { referredTo } from "./document.js";
import { prose } from "./text.js";

/** Limits above this only keep numbers within what JSON can carry. */
const HUGE = 1e15;

/** @type {(schema: Json) => Json[]} */
export const choicesIn = (schema) => schema.anyOf ?? schema.oneOf ?? [schema];

/** @type {(parts: Child[], between: string) => Child} */
const joined = (parts, between) => parts.map((part, place) => [place > 0 && between, part]);

/** @type {(schema: Json) => Child} */
function typeOf(schema) {
  const [type, choices] = [referredTo(schema), choicesIn(schema)];
  if (type) return h("a", { href: type.href }, type.name);
  if (choices[0] !== schema) return joined(choices.map(typeOf), " or ");
  const values = schema.enum ?? (schema.const && [schema.const]);
  if (values) return values.map((/** @type {Json} */ each) => JSON.stringify(each)).join(" | ");
  if (schema.items) return ["list of ", typeOf(schema.items)];
  if (schema.additionalProperties?.type) return ["map of ", typeOf(schema.additionalProperties)];
  return schema.format === "date" ? "date" : [schema.type ?? "any"].flat().join(" or ");
}

/** @type {(schema: Json) => string} */
function limitsOf(schema) {
  const { minimum, exclusiveMinimum, maximum, exclusiveMaximum, maxLength, maxItems } =
    choicesIn(schema)[0];
  return [
    Number.isFinite(minimum) && `at least ${minimum}`,
    Number.isFinite(exclusiveMinimum) && `above ${exclusiveMinimum}`,
    Number.isFinite(maximum) && maximum < HUGE && `at most ${maximum}`,
    Number.isFinite(exclusiveMaximum) && exclusiveMaximum < HUGE && `below ${exclusiveMaximum}`,
    maxLength && `up to ${maxLength} characters`,
    maxItems && `up to ${maxItems} items`,
    schema.default != null && `${JSON.stringify(schema.default)} by default`,
  ]
    .filter(Boolean)
    .join(" · ");
}

/** @type {(title: string, schema: Json, isSent: boolean) => HTMLElement} */
const folded = (title, schema, isSent) =>
  h("details", {}, h("summary", {}, `Fields of ${title}`), fieldsOf(schema, isSent));

/** @type {(name: string, schema: Json, note: Child, isSent: boolean) => HTMLElement} */
function fieldOf(name, schema, note, isSent) {
  const inner = referredTo(choicesIn(schema)[0].items ?? choicesIn(schema)[0]);
  return h(
    "li",
    {},
    div(
      "named",
      h("b", {}, name),
      h("span", { class: "type" }, typeOf(schema)),
      note && h("span", { class: isSent ? "note needed" : "note" }, note),
    ),
    h("p", {}, prose(schema.description)),
    isSent && quiet(limitsOf(schema)),
    inner && folded(inner.name, inner.schema, isSent),
  );
}

/** @type {(parameters: Json[]) => HTMLElement} */
export const parametersOf = (parameters) =>
  h(
    "ul",
    { class: "members" },
    parameters.map(({ name, schema, description, required }) => {
      // A query has no null: a parameter is left out instead.
      const given = { ...choicesIn(schema)[0], default: schema.default, description };
      return fieldOf(name, given, required && "required", true);
    }),
  );

/**
 * @param {Json} given A schema, a reference to one, or a choice of several.
 * @param {boolean} isSent Whether the reader writes it, and so needs its limits and defaults.
 * @returns {Child}
 */
export function fieldsOf(given, isSent) {
  if (given.oneOf) {
    return given.oneOf.map((/** @type {Json} */ each) =>
      folded(String(referredTo(each)?.name), each, isSent),
    );
  }
  const first = choicesIn(given)[0];
  const { description, properties = {}, required = [] } = referredTo(first)?.schema ?? first;
  const names = isSent ? [...required, ...Object.keys(properties)] : Object.keys(properties);
  const fields = [...new Set(names)].map((name) => {
    const isRequired = required.includes(name);
    const note = isSent ? isRequired && "required" : !isRequired && "optional";
    return fieldOf(name, properties[name], note, isSent);
  });
  if (fields.length === 0) return h("p", {}, prose(description ?? "The example shows its form."));
  return [quiet(prose(description)), h("ul", { class: "members" }, fields)];
}
