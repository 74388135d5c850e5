/** The OpenAPI document, sorted into what the page shows. */

/**
 * @typedef {{method: string, path: string, href: string, operation: Json}} Route
 * @typedef {{name: string, href: string, schema: Json}} Type
 * @typedef {{title: string, href: string, description: string, routes: Route[], types: Type[]}} Group
 */

export const api = await (await fetch("openapi.json")).json();

/** @type {(method: string, path: string, operation: Json) => Route} */
const routeOf = (method, path, operation) => ({
  method,
  path,
  href: `#${method.toLowerCase()}${path.replace(/[{}]/g, "")}`,
  operation,
});

export const routes = [
  ...Object.entries(api.paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, each]) => routeOf(method.toUpperCase(), path, each)),
  ),
  ...Object.entries(api["x-websockets"]).map(([path, each]) => routeOf("WS", path, each)),
];

/** @type {Type[]} */
export const types = Object.entries(api.components.schemas).map(([name, schema]) => ({
  name,
  href: `#type/${name}`,
  schema,
}));

/** @type {(name: string | undefined) => Type | undefined} */
export const typeNamed = (name) => types.find((type) => type.name === name);

/** The type that a schema refers to. @type {(schema: Json) => Type | undefined} */
export const referredTo = (schema) => typeNamed(schema.$ref?.split("/").at(-1));

const isEvent = (/** @type {Type} */ { name }) => name.endsWith("Event");

/** @type {Group[]} */
export const groups = [
  ...api.tags.map((/** @type {Json} */ { name, description }) => ({
    title: name[0].toUpperCase() + name.slice(1),
    href: `#${name}`,
    description,
    routes: routes.filter(({ operation }) => operation.tags[0] === name),
    types: name === "events" ? types.filter(isEvent) : [],
  })),
  {
    title: "Types",
    href: "#types",
    description: "The objects that requests and answers are made of.",
    routes: [],
    types: types.filter((type) => !isEvent(type)),
  },
];

/** The first form of a body or an answer, with its media type. @type {(part: Json) => Json} */
export function contentOf(part) {
  const [mediaType, content] = Object.entries(part?.content ?? {})[0] ?? [];
  return content && { mediaType, isJson: mediaType?.endsWith("json"), ...content };
}
