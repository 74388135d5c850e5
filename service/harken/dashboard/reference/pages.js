/** The pages: the overview, a group, a route and a type. */
import { button, card } from "../lib/controls.js";
import { div, h, quiet } from "../lib/dom.js";
import { api, contentOf, groups } from "./document.js";
import { fieldsOf, parametersOf } from "./fields.js";
import { prose, shown, signature } from "./text.js";
import { trial } from "./trial.js";

/** @import {Group, Route, Type} from "./document.js" */

/** @type {(href: string, name: Child, description: string) => HTMLElement} */
const entry = (href, name, description) =>
  h("li", {}, h("a", { href, class: "named" }, name), h("p", {}, prose(description)));

/** @type {(...entries: Child[]) => HTMLElement} */
const index = (...entries) => h("ul", { class: "members index" }, entries);

/** @type {(title: Child, lead: string, group?: Group) => HTMLElement} */
const heading = (title, lead, group) =>
  div(
    "stack tight heading",
    group && h("a", { href: group.href, class: "quiet" }, group.title),
    h("h1", {}, title),
    h("p", {}, prose(lead)),
  );

/** @type {(left: Child, right: Child) => HTMLElement} */
const sideBySide = (left, right) => div("columns", div("stack", left), div("stack", right));

export function overviewPage() {
  // The introduction is Markdown of the plainest kind: headings and paragraphs.
  const topics = api.info.description.split(/^## /m).slice(1);
  const cards = topics.map((/** @type {string} */ topic) => {
    const [title, ...paragraphs] = topic.trim().split("\n\n");
    return card(
      title,
      paragraphs.map((text) => h("p", {}, prose(text))),
    );
  });
  const entries = groups.map(({ href, title, description }) => entry(href, title, description));
  return [
    heading("API reference", `${api.info.summary} This is release ${api.info.version}.`),
    sideBySide(cards, card("What is here", index(entries))),
  ];
}

/** @param {Group} group */
export const groupPage = ({ title, description, routes, types }) => [
  heading(title, description),
  div(
    "card",
    index(
      routes.map((route) => entry(route.href, signature(route), route.operation.description)),
      types.map(({ href, name, schema }) => entry(href, name, schema.description)),
    ),
  ),
];

/** @param {Type} type */
export function typePage(type) {
  const { description, examples = [], ...schema } = type.schema;
  const group = groups.find(({ types }) => types.includes(type));
  const fields = card("Fields", fieldsOf(schema, false));
  return [
    heading(type.name, description, group),
    examples.length > 0 ? sideBySide(fields, card("Example", shown("JSON", examples[0]))) : fields,
  ];
}

/** @type {(part: Json, isSent: boolean) => Child} */
function contentsOf(part, isSent) {
  const content = contentOf(part);
  if (!content) return quiet("It has no body.");
  const others = Object.keys(part.content).slice(1);
  return [
    content.isJson
      ? fieldsOf(content.schema, isSent)
      : h("p", {}, prose(`${part.description ?? "A file."} It is \`${content.mediaType}\`.`)),
    others.length > 0 && quiet(prose(`It can also be \`${others}\`.`)),
  ];
}

/** @type {(status: string, answer: Json, isSocket: boolean) => Child} */
function exampleOf(status, answer, isSocket) {
  const content = contentOf(answer) ?? {};
  if (isSocket) {
    return Object.entries(content.examples).map(([name, { value }]) => shown(name, value));
  }
  if ("example" in content) return shown(`Status ${status}`, content.example);
  const file = content["x-example-file"];
  return h("p", {}, prose(`Status ${status}, with ${file ? `the file \`${file}\`` : "no body"}.`));
}

/** @type {(route: Route, leaving: AbortSignal) => Child} */
export function routePage(route, leaving) {
  const { description, parameters = [], requestBody, responses, security } = route.operation;
  const [[status, answer], ...others] = Object.entries(responses);
  const isSocket = route.method === "WS";
  const group = groups.find(({ routes }) => routes.includes(route));
  const scope =
    security && `Where tokens are required, it needs the scope \`${security[0].token}\`.`;
  const form = trial(route, leaving);
  return [
    heading(signature(route), description, group),
    quiet(prose(scope ?? "It needs no token.")),
    button("Try it", () => form.scrollIntoView(), "small jump"),
    sideBySide(
      [
        parameters.length > 0 && card("Parameters", parametersOf(parameters)),
        requestBody && card("Body", contentsOf(requestBody, true)),
        card(
          isSocket ? "Frames" : "Answer",
          isSocket && h("p", {}, prose(answer.description)),
          contentsOf(answer, false),
          others.map(
            ([code, other]) => Number(code) > 0 && quiet(`Status ${code}: ${other.description}`),
          ),
          quiet(prose(`${isSocket ? "A refusal" : "An error"} is a \`Problem\`.`)),
        ),
      ],
      [
        form,
        card(isSocket ? "Example frames" : "Example answer", exampleOf(status, answer, isSocket)),
      ],
    ),
  ];
}
