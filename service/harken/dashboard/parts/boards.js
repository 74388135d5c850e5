/** The card for a home-made board: its serial port, or where to publish over Wi-Fi. */
import { send } from "../lib/api.js";
import { badge, button, card, facts, field, form, warning } from "../lib/controls.js";
import { div, fill, h, quiet, redraw } from "../lib/dom.js";
import { follow, refresh, state } from "../lib/state.js";

const SCHEME = "serial://";
const STREAM = "board";
const MESSAGE = '{"t": 1200, "ax": 0.1, "ay": 0.2, "az": 9.8, "gx": 0, "gy": 0, "gz": 0}';

/** @param {string | number} text */
const code = (text) => h("code", {}, text);

/** Whether a source is one that this card shows. @param {{url: string}} source */
export const isBoard = ({ url }) => url.startsWith(SCHEME);

/** @type {(leaving: AbortSignal) => HTMLElement} */
export function boardsCard(leaving) {
  const [boards, wifi] = [div("stack"), div("stack tight")];
  follow(() => {
    if (!state.status) return;
    const { listening, sources } = state.status;
    const shown = sources.filter(isBoard);
    const said = shown.map(({ device, ...rest }) => rest);
    redraw(boards, said, () => shown.map(boardRow));
    redraw(wifi, listening, () => wifiGuide(listening));
  }, leaving);
  return card(
    "A board of your own",
    quiet(
      "An ESP32 or an Arduino may send raw counts: Live offers the units once it sees them. ",
      "harken's folder examples has a sketch and a script for an MPU-6050.",
    ),
    h("h3", {}, "Over USB"),
    h("p", {}, "Print a line for each sample, such as ", code("millis,ax,ay,az,gx,gy,gz"), "."),
    boards,
    portForm(),
    h("h3", {}, "Over Wi-Fi"),
    wifi,
  );
}

function portForm() {
  const found = h("div", { class: "stack tight", role: "status" });
  const port = h("input", { required: true, placeholder: "/dev/ttyUSB0 or COM3" });
  const baud = h("input", { required: true, type: "number", min: 300, value: 115200 });
  const columns = h("input", { placeholder: "time,ax,ay,az,gx,gy,gz" });

  /** @param {string} url */
  function add(url) {
    const names = columns.value
      .trim()
      .split(/\s*,\s*/)
      .map(encodeURIComponent)
      .join(",");
    const options = `?baud=${baud.value}${names && `&columns=${names}`}`;
    return send("POST", "sources", { url: url + options }).then(refresh);
  }

  async function scan() {
    fill(found, quiet("Looking…"));
    /** @type {{devices: {url: string, description: string}[]}} */
    const { devices } = await send("POST", "devices/scan").finally(() => fill(found));
    const rows = devices.filter(isBoard).map(({ url, description }) =>
      div(
        "row apart",
        div("", code(url), quiet(description)),
        button("Read it", () => add(url), "small"),
      ),
    );
    fill(found, rows.length ? rows : quiet("No serial port. Is the cable one that carries data?"));
  }

  return form(
    "Read the port",
    () => add(SCHEME + port.value.trim()),
    (submit) => [
      div("row fields", field("Serial port", port), field("Baud", baud)),
      field("Columns, if it prints no header", columns),
      div("row", submit, button("Look for boards", scan)),
      found,
    ],
  );
}

/** @param {Source} source */
function boardRow({ id, url, state: how, error, last_rejection, warnings }) {
  const remove =
    id && button("Remove", () => send("DELETE", `sources/${id}`).then(refresh), "small");
  const rejection = last_rejection && `a message was rejected ${last_rejection}`;
  return div(
    "stack tight",
    div("row apart", code(url), div("row", badge(how, how === "connected"), remove)),
    [error, rejection, ...warnings].map((text) => text && warning(text)),
  );
}

/** @param {Listening} listening */
function wifiGuide({ loopback, addresses, mqtt_port, tls, auth }) {
  if (!mqtt_port) {
    const route = code(`/v1/streams/${STREAM}/samples`);
    return h("p", {}, "The built-in broker is off, so post ", code(MESSAGE), " to ", route, ".");
  }
  if (loopback) return h("p", {}, "Start with ", code("harken serve --lan"), " to let a board in.");

  const isLocal = ["localhost", "127.0.0.1", "[::1]"].includes(location.hostname);
  const settings = div("stack tight");
  /** @param {{name: string, token: string}} [login] */
  const show = (login) =>
    fill(
      settings,
      facts([
        ["Broker", code(isLocal ? (addresses[0] ?? "THIS-COMPUTER") : location.hostname)],
        ["Port", [code(mqtt_port), tls && " with TLS"]],
        ["Topic", code(`harken/samples/${STREAM}`)],
        ["Message", code(MESSAGE)],
        ["User", login && code(login.name)],
        ["Password", login && code(login.token)],
      ]),
    );
  const makeToken = async () => show(await send("POST", "tokens", { scopes: ["send"] }));
  if (auth) fill(settings, div("row", button("Make the board's settings", makeToken)));
  else show();
  return [h("p", {}, "Publish over MQTT. The topic's last word names the stream."), settings];
}
