/** Sends a call, and shows what comes back. */
import { saveAs } from "../lib/api.js";
import { badge, button, warning } from "../lib/controls.js";
import { div, h, quiet } from "../lib/dom.js";
import { pretty, shown } from "./text.js";

/** A day's samples are too much to lay out, so a larger answer can only be saved. */
const LARGEST_SHOWN_BYTES = 500_000;

/** @type {(call: import("./call.js").Call, leaving: AbortSignal) => Promise<Child>} */
export async function answerTo({ method, url, token, json, file, savedAs }, leaving) {
  if (/[^ -~]/.test(token)) return warning("That is not a token: it has unusual characters.");
  const headers = new Headers(token ? { authorization: `Bearer ${token}` } : {});
  if (json || file) headers.set("content-type", `application/${file ? "octet-stream" : "json"}`);
  const began = performance.now();
  try {
    const answer = await fetch(url, {
      method,
      headers,
      body: file ?? (json || null),
      signal: leaving,
    });
    const body = await answer.blob();
    const facts = `${Math.round(performance.now() - began)} ms, ${body.size.toLocaleString("en")} bytes`;
    const status = badge(`${answer.status} ${answer.statusText}`, answer.ok);
    const name = decodeURIComponent(
      answer.headers.get("content-disposition")?.split("''")[1] ?? savedAs ?? "answer",
    );
    return [
      h("div", { class: "row", role: "status" }, status, quiet(facts)),
      body.size > 0 && (await bodyOf(body, name)),
    ];
  } catch {
    return warning("harken did not answer, or its answer was cut off.");
  }
}

/** @type {(body: Blob, name: string) => Promise<Child>} */
async function bodyOf(body, name) {
  const fits = body.size <= LARGEST_SHOWN_BYTES;
  if (fits && body.type.endsWith("json")) {
    return shown("Answer", pretty(JSON.parse(await body.text())));
  }
  return [
    fits && body.type.startsWith("text/") && shown("Answer", await body.text()),
    div(
      "row",
      button("Save the answer", () => saveAs(body, name)),
    ),
  ];
}
