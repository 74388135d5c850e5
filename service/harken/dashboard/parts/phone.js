/** Connect's card for a phone: a QR code that pairs it, and the phones that are paired. */
import { RefusedError } from "../harken.js";
import { get, route, send } from "../lib/api.js";
import { askFirst, attempt, button, card, copyable, field, form, offer } from "../lib/controls.js";
import { div, fill, h, quiet, redraw } from "../lib/dom.js";
import { nameInput } from "../lib/faults.js";
import { follow, knownWearers, state, streams, watch } from "../lib/state.js";
import { isLocal } from "./source.js";

const QUIET_ZONE = 4;
const TYPING_MS = 600;

/** @typedef {{name: string, stream: string, wearer: string, paired: boolean}} Phone */
/** @typedef {{id: string, url: string, qr: string[], expires: number}} Pairing */

/** @param {AbortSignal} leaving */
export function phoneCard(leaving) {
  const [body, code, phones] = [div("stack"), div("stack tight"), div("stack tight")];
  const names = h("datalist", { id: "wearers" });
  const wearer = nameInput("wearer", { name: "wearer", list: names.id, placeholder: "optional" });
  const origin = h("select");
  const originField = field("This computer's address", origin);
  /** The pairing whose code is up. @type {Pairing | null} */
  let shown = null;
  let [turn, typing] = [0, 0];

  /** Takes the code down, and any that is on its way. @param {string} [why] */
  function withdraw(why) {
    clearTimeout(typing);
    shown = null;
    fill(code, why && h("p", { role: "status" }, why));
    return ++turn;
  }

  /** @param {string} [stream] */
  async function makeCode(stream) {
    const [mine, whose] = [withdraw(), wearer.value.trim()];
    const order = { wearer: whose || null, stream, origin: origin.value };
    const made = await send("POST", "pairings", order);
    if (mine !== turn) return;
    shown = made;
    fill(code, codeFor(made, whose));
  }

  /** A code is for the name and the address that it was made with. */
  function followForm() {
    if (!turn) return;
    withdraw();
    typing = setTimeout(() => pairing.requestSubmit(), TYPING_MS);
  }

  /** @param {Phone} phone */
  function pairAgain(phone) {
    wearer.value = phone.wearer;
    return makeCode(phone.stream);
  }

  async function load() {
    if (!originsForPhones().length) return { paired: [] };
    const asked = shown;
    /** @type {[{tokens: Phone[]}, {pairings: Pairing[]} | null]} */
    const [{ tokens }, open] = await Promise.all([get("tokens"), asked && get("pairings")]);
    const spent = open?.pairings.some(({ id }) => id === asked?.id) ? null : asked;
    return { paired: tokens.filter(({ paired }) => paired), spent };
  }

  /** @param {{paired: Phone[], spent?: Pairing | null}} found */
  function take({ paired, spent }) {
    if (spent && spent === shown) {
      withdraw(`That code has ${Date.now() / 1000 < spent.expires ? "been used" : "expired"}.`);
    }
    const rows = () => paired.map((phone) => phoneRow(phone, pairAgain));
    redraw(phones, paired, () => paired.length > 0 && [h("h3", {}, "Paired phones"), rows()]);
  }

  const pairing = form(
    "Show a code",
    () => makeCode(),
    (submit) => div("row fields", field("Whose phone", wearer), names, originField, submit),
  );
  pairing.addEventListener("input", followForm);
  follow(() => {
    const origins = originsForPhones();
    offer(origin, origins);
    originField.hidden = origins.length < 2;
    redraw(names, knownWearers(), () => knownWearers().map((value) => h("option", { value })));
    redraw(body, origins.length > 0, () =>
      origins.length ? [pairing, code, phones] : howToStart(),
    );
  }, leaving);
  watch(load, take, leaving, { onFault: () => {} }); // a token that only reads lists no phones
  if (!streams().length && originsForPhones().length) attempt(makeCode);
  return card("A phone, with no app", body);
}

/** @type {(pairing: Pairing, wearer: string) => Child} */
function codeFor({ url, qr, expires }, wearer) {
  const until = new Date(1000 * expires).toLocaleTimeString([], { timeStyle: "short" });
  return [
    h("h3", {}, wearer ? `This code is for ${wearer}` : "This code names no wearer"),
    !wearer && quiet("A phone that is paired keeps its wearer, and any other becomes a new one."),
    qrCode(qr),
    h("p", {}, "Scan it, go on past the browser's warning, and tap Start."),
    quiet(`It works once, until ${until}. `, h("a", { href: url }, "Or open it on this device.")),
  ];
}

/** @type {(phone: Phone, pairAgain: (phone: Phone) => unknown) => HTMLElement} */
function phoneRow(phone, pairAgain) {
  const { name, stream, wearer } = phone;
  const title = wearer === stream ? stream : `${wearer} (${stream})`;

  async function unpair() {
    const consequence = "It can send nothing until it scans a new code. Its log and gestures stay.";
    if (!(await askFirst(`Unpair ${title}?`, consequence, "Unpair it"))) return;
    await send("DELETE", route`tokens/${name}`).catch((error) => {
      if (!(error instanceof RefusedError && error.status === 404)) throw error; // it is gone already
    });
  }

  return h(
    "div",
    { class: "row apart", role: "group", "aria-label": title },
    title,
    div(
      "row",
      button("Pair again", () => pairAgain(phone), "small"),
      button("Unpair", unpair, "small"),
    ),
  );
}

/** Behind a proxy, the page's own address is the one that works. */
function originsForPhones() {
  const { auth, phone_origins: own = [] } = state.status?.listening ?? {};
  if (!auth) return [];
  return location.protocol === "https:" && !isLocal() ? [location.origin] : own;
}

const howToStart = () => [
  h("p", {}, "Start harken like this, and it shows a code that makes any phone a sensor:"),
  copyable("harken serve --lan", "command"),
];

/** @param {string[]} rows */
function qrCode(rows) {
  const size = rows.length + 2 * QUIET_ZONE;
  const attributes = { width: size, height: size, role: "img", "aria-label": "The pairing code" };
  const canvas = h("canvas", { class: "qr", ...attributes });
  const pen = canvas.getContext("2d");
  for (const [y, row] of rows.entries()) {
    for (const [x, module] of [...row].entries()) {
      if (module === "1") pen?.fillRect(QUIET_ZONE + x, QUIET_ZONE + y, 1, 1);
    }
  }
  return canvas;
}
