/** Sign in: asks for a token, when the daemon wants one. */
import { setToken } from "../lib/api.js";
import { check, field, form } from "../lib/controls.js";
import { code, div, h, quiet } from "../lib/dom.js";
import { FieldError } from "../lib/faults.js";
import { refresh, state } from "../lib/state.js";

/** @type {View} */
export function signIn(root) {
  const token = h("input", { type: "password", required: true, autocomplete: "current-password" });
  const remember = h("input", { type: "checkbox" });

  async function enter() {
    const isToken = /^[\w.~+-]+$/.test(token.value.trim());
    setToken(isToken ? token.value.trim() : "none", remember.checked);
    await refresh();
    if (state.link !== "locked") return;
    setToken(null);
    throw new FieldError(token, state.refusal);
  }

  root.append(
    div(
      "card stack narrow",
      h("h1", {}, "Sign in"),
      form("Sign in", enter, (submit) => [
        field("Token", token),
        check("Stay signed in on this device", remember),
        submit,
      ]),
      quiet(
        "The owner’s token is in the file ",
        code("owner-token"),
        " in harken’s data folder, whose place the first lines of its log give.",
      ),
      quiet(
        "To make one for somebody else, run ",
        code("harken token create --scope read,manage"),
        " on that computer. With the scope read alone, they can only look.",
      ),
    ),
  );
  token.focus();
}
