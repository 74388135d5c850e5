/** What Connect's cards share: a source's row, and the settings to type into a device. */
import { send } from "../lib/api.js";
import { askFirst, badge, button, copyable, facts, toast, warning } from "../lib/controls.js";
import { div, fill, h, quiet, redraw } from "../lib/dom.js";
import { follow, state } from "../lib/state.js";
import { moment } from "../lib/words.js";

/** @typedef {{name: string, token: string}} Login */

export const APP_TOPIC = "sensor-logger";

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

/** What a source's row shows, without the counts that change all the time. @param {Source} source */
export function saidOf(source) {
  const { id, url, state: how, error, warnings } = source;
  const troubles = [error, rejectionOf(source), ...warnings];
  return { id, url, how, sensor: sensorOf(source), troubles };
}

/** @param {Source} source */
export function sourceRow(source) {
  const { id, url, how, sensor, troubles } = saidOf(source);
  const remove = id && button("Remove", () => removeSource(source), "small");
  return div(
    "stack tight",
    div("row apart", h("code", {}, url), div("row", badge(how, how === "connected"), remove)),
    sensor && quiet(sensor),
    troubles.map((text) => text && warning(text)),
  );
}

/** @param {string} url */
export const addSource = (url) => send("POST", "sources", { url });

/** The page is never told a password, so it cannot put back a source that has one. @param {Source} source */
async function removeSource({ id, url }) {
  const hasPassword = url.includes(":***@");
  const consequence = "To add it again, you will need its password.";
  if (hasPassword && !(await askFirst(`Remove ${url}?`, consequence, "Remove it"))) return;
  await send("DELETE", `sources/${id}`);
  if (!hasPassword) toast(`Removed ${url}`, () => addSource(url));
}

/** @param {Source} source */
const rejectionOf = ({ last_rejection: why, last_rejected: when }) =>
  why && when ? `${moment(when)}: a message was rejected ${why}` : "";

/**
 * Shows the last message that the built-in broker rejected, if it came from that kind of sender.
 * @param {"app" | "board"} sender
 * @param {AbortSignal} leaving
 */
export function brokersRejection(sender, leaving) {
  const node = div("stack tight");
  follow(() => {
    const broker = state.status?.sources.find(({ url }) => url === state.status?.broker);
    const isTheApps = Boolean(broker?.last_rejection?.startsWith(`on '${APP_TOPIC}`));
    const text = broker && isTheApps === (sender === "app") && rejectionOf(broker);
    redraw(node, text, () => text && warning(text));
  }, leaving);
  return node;
}

/** Which Bluetooth sensor a source has found, if any. @param {Source} source */
function sensorOf({ device: { make, address, battery_percent } }) {
  const battery = battery_percent === undefined ? "" : `, battery ${battery_percent}%`;
  return make ? `${make} at ${address}${battery}` : "";
}
