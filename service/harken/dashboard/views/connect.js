/** Connect: from a sensor in the hand to its first stream. */
import { send } from "../lib/api.js";
import { button, card, field, form, warning } from "../lib/controls.js";
import { code, div, fill, h, quiet, redraw } from "../lib/dom.js";
import { goTo } from "../lib/place.js";
import { follow, state, streams } from "../lib/state.js";
import { counted, moment, sentence } from "../lib/words.js";
import { boardsCard, isBoard } from "../parts/boards.js";
import { phoneCard } from "../parts/phone.js";
import { readyModels } from "../parts/ready-models.js";
import {
  APP_TOPIC,
  addSource,
  brokersRejection,
  closedTo,
  deviceSettings,
  hostFor,
  isLocal,
  saidOf,
  sourceRow,
} from "../parts/source.js";

/** @type {View} */
export function connect(root, leaving) {
  const isFirst = !streams().length;
  const [watch, sources, refused] = [div("stack"), div("stack"), div("stack")];
  follow(() => {
    if (!state.status) return;
    if (isFirst && streams().length) goTo("live");
    const { listening, broker, refusals } = state.status;
    redraw(refused, refusals, () =>
      refusals.length ? refusals.map(refusalRow) : quiet("No one."),
    );
    redraw(watch, listening, () => watchGuide(listening));
    const shown = state.status.sources.filter(
      (source) => !isBoard(source) && source.url !== broker,
    );
    redraw(sources, shown.map(saidOf), () => shown.map(sourceRow));
  }, leaving);
  root.append(
    div(
      "",
      h("h1", {}, "Connect"),
      isFirst && quiet("This page turns to Live as soon as a sensor sends."),
    ),
    div(
      "columns",
      div(
        "stack",
        phoneCard(leaving),
        card("A watch, with an app", watch, brokersRejection("app", leaving)),
        boardsCard(leaving),
      ),
      div(
        "stack",
        readyModels("What to recognise", leaving),
        card("A Bluetooth sensor, an Xsens rig or a broker", sources, deviceFinder()),
        card("Turned away in the last hour", refused),
      ),
    ),
  );
}

/** @param {Listening} listening */
function watchGuide(listening) {
  const { port, mqtt_port, tls, auth } = listening;
  const host = hostFor(listening);
  const origin = isLocal() ? `http${tls ? "s" : ""}://${host}:${port}` : location.origin;
  /** @type {(login?: import("../parts/source.js").Login) => [string, string | number | undefined][]} */
  const overMqtt = (login) => [
    ["Or MQTT broker", host],
    [tls ? "Port, with TLS" : "Port", mqtt_port ?? ""],
    ["Topic", APP_TOPIC],
    ["User", login?.name],
    ["Password", login?.token],
  ];
  return (
    closedTo(listening, "a watch") || [
      h("p", {}, "1. Install the app Sensor Logger, and switch on the watch's motion sensors."),
      h("p", {}, "2. In its settings for data streaming, enter:"),
      deviceSettings("Make its settings", auth, (login) => [
        ["Push URL", pushUrl(origin, login?.token)],
        ...(mqtt_port ? overMqtt(login) : []),
      ]),
      h("p", {}, "3. Join this computer's network, and start recording."),
    ]
  );
}

/** With `errors=text`, Sensor Logger shows why it is refused. @type {(origin: string, token?: string) => string} */
const pushUrl = (origin, token) =>
  `${origin}/v1/ingest?errors=text${token ? `&token=${token}` : ""}`;

/** @param {TurnedAway} refusal */
function refusalRow({ protocol, address, token, reason, remedy, count, last }) {
  const who = `${address} over ${protocol.toUpperCase()}${token ? `, as ${token}` : ""}`;
  return div(
    "stack tight",
    div("row apart", code(who), quiet(`${counted(count, "time")}, last ${moment(last)}`)),
    warning(`${sentence(reason)} ${remedy}`),
  );
}

/** @param {string} url */
const isInUse = (url) =>
  state.status?.sources.some(({ device }) => url.endsWith(`//${device.address}`));

/** @param {{url: string, description: string}} device */
function foundRow({ url, description }) {
  const row = div("row apart", div("", code(url), quiet(description)));
  row.append(button("Add", () => addSource(url).then(() => row.remove()), "small"));
  return row;
}

function deviceFinder() {
  const found = h("div", { class: "stack tight", role: "status" });
  const typed = h("input", { name: "url", required: true, placeholder: "mqtt://broker.local" });

  async function scan() {
    fill(found, quiet("Looking…"));
    /** @type {{devices: {url: string, description: string}[], notes: string[]}} */
    const { devices, notes } = await send("POST", "devices/scan").finally(() => fill(found));
    fill(
      found,
      devices.filter((device) => !isBoard(device) && !isInUse(device.url)).map(foundRow),
      notes.map((note) => quiet(note)),
    );
  }

  return [
    div("row", button("Look for sensors and ports", scan)),
    found,
    form(
      "Add",
      () => addSource(typed.value),
      (submit) => div("row fields", field("Or a source's URL", typed), submit),
    ),
  ];
}
