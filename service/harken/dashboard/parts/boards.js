/** The card for a home-made board: its serial port, or where to publish over Wi-Fi. */
import { send } from "../lib/api.js";
import { button, card, field, form } from "../lib/controls.js";
import { code, div, fill, h, quiet, redraw } from "../lib/dom.js";
import { follow, state } from "../lib/state.js";
import {
  addSource,
  brokersRejection,
  closedTo,
  deviceSettings,
  hostFor,
  saidOf,
  sourceRow,
} from "./source.js";

const SCHEME = "serial://";
const STREAM = "board";
const MESSAGE = '{"t": 1200, "ax": 0.1, "ay": 0.2, "az": 9.8, "gx": 0, "gy": 0, "gz": 0}';

/** Whether a source is one that this card shows. @param {{url: string}} source */
export const isBoard = ({ url }) => url.startsWith(SCHEME);

/** @type {(leaving: AbortSignal) => HTMLElement} */
export function boardsCard(leaving) {
  const [boards, wifi] = [div("stack"), div("stack tight")];
  follow(() => {
    if (!state.status) return;
    const { listening, sources } = state.status;
    const shown = sources.filter(isBoard);
    redraw(boards, shown.map(saidOf), () => shown.map(sourceRow));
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
    brokersRejection("board", leaving),
  );
}

function portForm() {
  const found = h("div", { class: "stack tight", role: "status" });
  const port = h("input", { required: true, placeholder: "/dev/ttyUSB0 or COM3" });
  const baud = h("input", { required: true, type: "number", min: 300, value: 115200 });
  const columns = h("input", { placeholder: "time,ax,ay,az,gx,gy,gz" });

  /** @param {string} url */
  function add(url) {
    // It takes the place of the port's present source, so that one's other options are kept.
    const present = state.status?.sources.find((source) => source.url.startsWith(`${url}?`));
    const options = new URLSearchParams(present?.url.slice(url.length));
    const names = columns.value.trim().replaceAll(/\s*,\s*/g, ",");
    options.set("baud", baud.value);
    if (names) options.set("columns", names);
    else options.delete("columns");
    const query = String(options).replaceAll("%2C", ",");
    return addSource(`${url}?${query}`);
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

/** @param {Listening} listening */
function wifiGuide(listening) {
  const { mqtt_port, tls, auth } = listening;
  if (!mqtt_port) {
    const route = code(`/v1/streams/${STREAM}/samples`);
    return h("p", {}, "The built-in broker is off, so post ", code(MESSAGE), " to ", route, ".");
  }
  return (
    closedTo(listening, "a board") || [
      h(
        "p",
        {},
        `Publish over MQTT${tls ? " with TLS" : ""}. The topic's last word names the stream.`,
      ),
      deviceSettings("Make the board's settings", auth, (login) => [
        ["Broker", hostFor(listening)],
        ["Port", mqtt_port],
        ["Topic", `harken/samples/${STREAM}`],
        ["Message", MESSAGE],
        ["User", login?.name],
        ["Password", login?.token],
      ]),
    ]
  );
}
