/** Connect: from a sensor in the hand to its first stream. */
import { send } from "../lib/api.js";
import { badge, button, card, facts, field, form, warning } from "../lib/controls.js";
import { div, fill, h, quiet, redraw } from "../lib/dom.js";
import { follow, refresh, state, streams } from "../lib/state.js";
import { counted, moment, sentence } from "../lib/words.js";
import { boardsCard, isBoard } from "../parts/boards.js";
import { phoneCard } from "../parts/phone.js";
import { readyModels } from "../parts/ready-models.js";

/** @param {string | number} text */
const code = (text) => h("code", {}, text);

/** @type {View} */
export function connect(root, leaving) {
  const isFirst = !streams().length;
  const [watch, sources, refused] = [div("stack"), div("stack"), div("stack")];
  follow(() => {
    if (!state.status) return;
    if (isFirst && streams().length) location.hash = "#live";
    const { listening, broker, refusals } = state.status;
    redraw(refused, refusals, () =>
      refusals.length ? refusals.map(refusalRow) : quiet("No one."),
    );
    redraw(watch, listening, () => watchGuide(listening));
    const shown = state.status.sources.filter(
      (source) => !isBoard(source) && (source.url !== broker || source.last_rejection),
    );
    const said = shown.map(({ device, ...rest }) => rest);
    redraw(sources, said, () => shown.map(sourceRow));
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
        card("A watch, with an app", watch),
        boardsCard(leaving),
        card("Turned away in the last hour", refused),
        card("An Xsens rig, a Myo or a broker", sources, deviceFinder()),
      ),
      readyModels("What to recognise", leaving),
    ),
  );
}

/** @param {Listening} listening */
function watchGuide({ loopback, addresses, port, mqtt_port, tls, auth }) {
  const isLocal = ["localhost", "127.0.0.1", "[::1]"].includes(location.hostname);
  const host = isLocal ? (addresses[0] ?? "THIS-COMPUTER") : location.hostname;
  const origin = isLocal ? `http${tls ? "s" : ""}://${host}:${port}` : location.origin;
  const settings = div("stack tight");

  /** @param {{name: string, token: string}} [login] */
  const show = (login) =>
    fill(
      settings,
      facts([["Push URL", code(pushUrl(origin, login?.token))]]),
      mqtt_port && [
        quiet("Or, over MQTT:"),
        facts([
          ["Broker", code(host)],
          ["Port", [code(mqtt_port), tls && " with TLS"]],
          ["Topic", code("sensor-logger")],
          ["User", login && code(login.name)],
          ["Password", login && code(login.token)],
        ]),
      ],
    );

  const makeToken = async () => show(await send("POST", "tokens", { scopes: ["send"] }));
  if (auth)
    fill(
      settings,
      div("row", button("Make its settings", makeToken, "primary")),
      quiet("They hold a token that can only send, and are shown once."),
    );
  else show();
  return [
    loopback &&
      h(
        "p",
        { class: "warning" },
        "harken listens on this computer only. To let a phone in, start it with ",
        code("harken serve --lan"),
        " and come back here for the phone's token.",
      ),
    h(
      "p",
      {},
      "1. Install the app Sensor Logger. Switch on the watch's motion sensors or, for the phone itself, Accelerometer, Gravity and Gyroscope.",
    ),
    h("p", {}, "2. In its settings for data streaming, enter:"),
    settings,
    h("p", {}, "3. Join this computer's network, and start recording."),
  ];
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
const addSource = (url) => send("POST", "sources", { url }).then(refresh);

function deviceFinder() {
  const found = h("div", { class: "stack tight", role: "status" });
  const typed = h("input", { required: true, placeholder: "mqtt://broker.local" });

  async function scan() {
    fill(found, quiet("Looking…"));
    /** @type {{devices: {url: string, description: string}[], notes: string[]}} */
    const { devices, notes } = await send("POST", "devices/scan").finally(() => fill(found));
    const rows = devices
      .filter((device) => !isBoard(device))
      .map(({ url, description }) =>
        div(
          "row apart",
          div("", code(url), quiet(description)),
          button("Add", () => addSource(url), "small"),
        ),
      );
    fill(
      found,
      rows,
      notes.map((note) => quiet(note)),
    );
  }

  return [
    div("row", button("Look for ports and armbands", scan)),
    found,
    form(
      "Add",
      () => addSource(typed.value),
      (submit) => div("row fields", field("Or a source's URL", typed), submit),
    ),
  ];
}

/** @param {Source} source */
function sourceRow({ id, url, state: how, error, last_rejection, warnings }) {
  const remove =
    id && button("Remove", () => send("DELETE", `sources/${id}`).then(refresh), "small");
  const rejection = last_rejection && `a message was rejected ${last_rejection}`;
  return div(
    "stack tight",
    div("row apart", code(url), div("row", badge(how, how === "connected"), remove)),
    [error, rejection, ...warnings].map((text) => text && warning(text)),
  );
}
