/** Sign in: asks for a token, when the daemon wants one. */
import { setToken } from "../lib/api.js";
import { check, field, form, warning } from "../lib/controls.js";
import { div, fill, h, quiet } from "../lib/dom.js";
import { refresh, state } from "../lib/state.js";

/** @type {View} */
export function signIn(root) {
  const token = h("input", { type: "password", required: true, autocomplete: "current-password" });
  const remember = h("input", { type: "checkbox" });
  const fault = h("div", { class: "stack", role: "alert" });

  async function enter() {
    const isToken = /^[\w.~+-]+$/.test(token.value.trim());
    setToken(isToken ? token.value.trim() : "none", remember.checked);
    await refresh();
    if (state.link !== "locked") return;
    setToken(null);
    fill(fault, warning(state.refusal));
  }

  root.append(
    div(
      "card stack narrow",
      h("h1", {}, "Sign in"),
      form("Sign in", enter, (submit) => [
        field("Token", token),
        check("Stay signed in on this device", remember),
        fault,
        submit,
      ]),
      quiet(
        "On the computer that runs harken, ",
        h("code", {}, "harken token create --scope read,manage"),
        " prints one. The scope read is needed to look, and manage as well to teach.",
      ),
    ),
  );
  token.focus();
}
