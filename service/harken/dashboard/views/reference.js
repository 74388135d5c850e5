/** The API reference: the daemon's OpenAPI document, as a page. */
import { card, table } from "../lib/controls.js";
import { byId, div, fill, h, quiet } from "../lib/dom.js";

const api = await (await fetch("openapi.json")).json();

/** @param {Json} schema */
const resolved = (schema) =>
  schema?.$ref ? api.components.schemas[schema.$ref.split("/").at(-1)] : schema;

/** @type {(schema: Json) => string} */
function typeOf(schema = {}) {
  if (schema.$ref) return schema.$ref.split("/").at(-1);
  if (schema.anyOf) return schema.anyOf.map(typeOf).join(" or ");
  if (schema.enum) return schema.enum.join(" | ");
  return schema.items ? `list of ${typeOf(schema.items)}` : String(schema.type ?? "any");
}

/** @type {(title: string, fields: [name: string, schema: Json, isNeeded: boolean][]) => Child} */
function fieldTable(title, fields) {
  const rows = fields.map(([name, schema, isNeeded]) => [
    [h("code", {}, name), isNeeded && " *"],
    typeOf(schema),
    schema.description,
  ]);
  return rows.length > 0 && table(title, [title, "Type", ""], rows);
}

/** @type {(title: string, given: Json) => Child} */
function objectTable(title, given) {
  const { properties = {}, required = [] } = resolved(given) ?? {};
  return fieldTable(
    title,
    Object.keys(properties).map((n) => [n, properties[n], required.includes(n)]),
  );
}

/** @type {(head: Child, ...body: Child[]) => HTMLElement} */
const folded = (head, ...body) =>
  h("details", { class: "route" }, h("summary", {}, head), div("stack tight", body));

/** @param {Json} operation */
function routeOf({ method, path, description, parameters = [], requestBody, responses, security }) {
  const jsonIn = (/** @type {Json} */ part) => part?.content?.["application/json"]?.schema;
  const [status, answer] = Object.entries(responses)[0];
  return folded(
    [h("code", {}, `${method.toUpperCase()} ${path}`), " ", description],
    security && quiet(`Needs the scope ${security[0].token}, where tokens are required.`),
    fieldTable(
      "Parameter",
      parameters.map((/** @type {Json} */ p) => [p.name, p.schema, p.required]),
    ),
    requestBody &&
      (objectTable("Body", jsonIn(requestBody)) ||
        quiet(`The body is ${Object.keys(requestBody.content)}.`)),
    objectTable(`Answer ${status}`, jsonIn(answer)) || quiet(`The answer is ${status}.`),
  );
}

const operations = Object.entries(api.paths).flatMap(([path, methods]) =>
  Object.entries(methods).map(([method, operation]) => ({ path, method, ...operation })),
);
const tags = [...new Set(operations.map(({ tags }) => tags[0]))];
const types = Object.entries(api.components.schemas).map(([name, schema]) =>
  folded([h("code", {}, name), " ", schema.description], objectTable("Field", schema)),
);
fill(
  byId("view"),
  h("h1", {}, "API reference"),
  h("p", {}, api.info.description, " A * marks a field that is always there."),
  tags.map((tag) =>
    card(tag, div("stack tight", operations.filter((o) => o.tags[0] === tag).map(routeOf))),
  ),
  card("types", div("stack tight", types)),
);
