/** What Connect's cards share: a source's row, and the settings to type into a device. */
import { send } from "../lib/api.js";
import { badge, button, copyable, facts, warning } from "../lib/controls.js";
import { div, fill, h, quiet } from "../lib/dom.js";
import { refresh } from "../lib/state.js";

/** @typedef {{name: string, token: string}} Login */

export const isLocal = () => ["localhost", "127.0.0.1", "[::1]"].includes(location.hostname);

/** The page's own address works for others too, unless it is this machine's name for itself. @param {Listening} listening */
export const hostFor = ({ addresses }) => (isLocal() ? addresses[0] : location.hostname);

/** Says why no address would work yet, if none would. @type {(listening: Listening, who: string) => Child} */
export function closedTo(listening, who) {
  if (listening.loopback && isLocal()) {
    return [
      h("p", {}, `harken listens on this computer only. To let ${who} in, start it with`),
      copyable("harken serve --lan", "command"),
    ];
  }
  return !hostFor(listening) && warning("This computer is on no network.");
}

/**
 * Shows settings, each with a button that copies it. Where tokens are needed, it makes one first.
 * @param {string} action The text of the button that makes the token.
 * @param {boolean} needsToken
 * @param {(login?: Login) => [string, string | number | null | undefined][]} settingsWith
 */
export function deviceSettings(action, needsToken, settingsWith) {
  const node = div("stack tight");
  const show = (/** @type {Login | undefined} */ login) =>
    fill(
      node,
      facts(settingsWith(login).map(([name, text]) => [name, text ? copyable(text, name) : null])),
    );
  if (!needsToken) return show(undefined);
  const make = async () => show(await send("POST", "tokens", { scopes: ["send"] }));
  return fill(
    node,
    div("row", button(action, make)),
    quiet("They hold a token that can only send, and are shown once."),
  );
}

/** @param {Source} source */
export function sourceRow(source) {
  const { id, url, state: how, error, last_rejection, warnings } = source;
  const remove =
    id && button("Remove", () => send("DELETE", `sources/${id}`).then(refresh), "small");
  const rejection = last_rejection && `a message was rejected ${last_rejection}`;
  return div(
    "stack tight",
    div("row apart", h("code", {}, url), div("row", badge(how, how === "connected"), remove)),
    sensorOf(source) && quiet(sensorOf(source)),
    [error, rejection, ...warnings].map((text) => text && warning(text)),
  );
}

/** Which Bluetooth sensor a source has found, if any. @param {Source} source */
export function sensorOf({ device: { make, address, battery_percent } }) {
  const battery = battery_percent === undefined ? "" : `, battery ${battery_percent}%`;
  return make ? `${make} at ${address}${battery}` : "";
}
