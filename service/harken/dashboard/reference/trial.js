/** The form that tries a route. It starts as the route's example. */
import { token } from "../lib/api.js";
import { card, field, form } from "../lib/controls.js";
import { div, fill, h, quiet } from "../lib/dom.js";
import { answerTo } from "./answer.js";
import { asCurl, urlOf } from "./call.js";
import { contentOf } from "./document.js";
import { choicesIn } from "./fields.js";
import { socketTrial } from "./socket.js";
import { listing, pretty } from "./text.js";

/** One control for all pages, so that a token is typed once, and is stored nowhere. */
const secret = h("input", { type: "password", autocomplete: "off", placeholder: "if required" });
secret.value = token() ?? "";

/** @type {(parameter: Json) => HTMLInputElement | HTMLSelectElement} */
function controlFor({ schema, example, required }) {
  const choices = choicesIn(schema)[0].enum;
  if (!choices) {
    const plain = { spellcheck: "false", autocapitalize: "off" };
    return h("input", { value: example, placeholder: schema.default, required, ...plain });
  }
  const options = ["", ...choices].map((each) => h("option", { selected: each === example }, each));
  return h("select", { required }, options);
}

/** @type {(content: Json) => HTMLTextAreaElement} */
function editorFor({ example }) {
  const text = example === undefined ? "" : pretty(example);
  return h(
    "textarea",
    { rows: Math.min(text.split("\n").length + 1, 16), spellcheck: "false" },
    text,
  );
}

/** @type {(route: import("./document.js").Route, leaving: AbortSignal) => HTMLElement} */
export function trial({ method, path, operation }, leaving) {
  /** @type {Json[]} */
  const parameters = operation.parameters ?? [];
  const controls = parameters.map(controlFor);
  const body = contentOf(operation.requestBody);
  const editor = body?.isJson ? editorFor(body) : undefined;
  const picker = body && !editor ? h("input", { type: "file", required: true }) : undefined;
  const [command, outcome] = [h("code"), div("stack outcome")];

  /** @returns {import("./call.js").Call} */
  const call = () => ({
    method,
    url: urlOf(
      method,
      path,
      parameters.map((parameter, place) => [parameter, controls[place].value]),
    ),
    token: operation.security ? secret.value.trim() : "",
    json: editor?.value.trim(),
    file: picker?.files?.[0],
    fileName: picker?.files?.[0]?.name ?? body?.["x-example-file"],
    savedAs: contentOf(Object.values(operation.responses)[0])?.["x-example-file"],
  });

  async function send() {
    // The form starts with an example's names, and one of them may be a real wearer's.
    if (method === "DELETE" && !confirm(`Really delete ${call().url.pathname}?`)) return;
    fill(outcome, await answerTo(call(), leaving));
    outcome.scrollIntoView({ block: "nearest" });
  }

  const socket = method === "WS" ? socketTrial(call, outcome, leaving) : undefined;
  const node = form(socket ? "Connect" : "Send", socket?.connect ?? send, (submit) => [
    div(
      "inputs",
      parameters.map(({ name }, place) => field(name, controls[place])),
      operation.security && field("Token", secret),
    ),
    editor && field("Body", editor),
    picker && field("File", picker),
    listing("Request", command),
    div("row", submit, socket?.disconnect),
  ]);
  const showCommand = () => fill(command, asCurl(call()));
  node.addEventListener("input", showCommand);
  showCommand();

  const caution = socket
    ? "The command needs a curl that was built with WebSockets."
    : method !== "GET" && "This is a real call: what it changes stays changed.";
  return card("Try it", caution && quiet(caution), node, outcome);
}
