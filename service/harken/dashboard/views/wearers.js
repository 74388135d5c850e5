/** Wearers: who there is and when each was last heard; enrols, archives and erases them. */
import { download, route, send } from "../lib/api.js";
import {
  askFirst,
  button,
  card,
  check,
  empty,
  field,
  form,
  toast,
  warning,
} from "../lib/controls.js";
import { div, drawWhile, fill, h, keyed, quiet, redraw } from "../lib/dom.js";
import { FieldError, nameInput } from "../lib/faults.js";
import { forgetWearer, linkTo, parameter, remember } from "../lib/place.js";
import { follow, refresh, state } from "../lib/state.js";
import { counted, moment } from "../lib/words.js";

const STREAM_ID = /^[\w-]{1,64}$/;
const MOST_SHOWN = 50;
const ERASED =
  "This erases their log, samples, takes, models and tokens, for good. Archive them first if they want a copy.";

/** @type {View} */
export function wearers(root, leaving) {
  /** What each row says of its wearer. It is drawn apart, so the buttons keep the focus. @type {WeakMap<Element, Element>} */
  const notes = new WeakMap();
  const search = h("input", { type: "search", value: parameter("find") });
  const [list, none, more] = [h("ul", { class: "plain stack tight" }), div("stack"), quiet()];
  const outcome = h("div", { class: "stack tight", role: "status" });
  const show = keyed(list, leaving, row);

  /** @param {string} wearer */
  function row(wearer) {
    const about = quiet();
    const file = `harken-${wearer.replace(/[^\p{L}\p{N}-]/gu, "_")}.zip`;
    const save = () => download("archive", { wearer }, file);
    const actions = [
      button("Archive", save, "small", "Making the archive…"),
      button("Erase", () => erase(wearer), "small", "Erasing…"),
    ];
    for (const action of actions) action.ariaLabel = `${action.textContent} ${wearer}`;
    const node = h(
      "li",
      { class: "card row apart", "aria-label": wearer },
      div("", h("h2", {}, h("a", { href: linkTo("day", { wearer }) }, wearer)), about),
      div("row", actions),
    );
    notes.set(node, about);
    return node;
  }

  function draw() {
    const sought = search.value.trim().toLowerCase();
    const found = state.wearers.filter(({ wearer }) => wearer.toLowerCase().includes(sought));
    const shown = found.slice(0, MOST_SHOWN);
    show(shown.map(({ wearer }) => wearer));
    for (const [place, each] of shown.entries()) {
      const about = notes.get(list.children[place]);
      if (about) redraw(about, each, () => described(each));
    }
    fill(more, found.length > shown.length && `And ${found.length - shown.length} more`);
    drawWhile(none, !found.length, () => empty("No wearers", "Add one, or connect a sensor."));
  }

  /** @param {string} wearer */
  async function erase(wearer) {
    const revoke = h("input", { type: "checkbox" });
    const asked = [h("p", {}, ERASED), check("Also revoke the tokens of their streams", revoke)];
    if (!(await askFirst(`Erase ${wearer}?`, asked, "Erase for good"))) return;
    const query = { revoke: String(revoke.checked) };
    const erased = await send("DELETE", route`wearers/${wearer}`, undefined, query);
    fill(outcome, whatWasErased(wearer, erased));
    search.focus(); // the button that had the focus goes with its row
    if (!leaving.aborted) forgetWearer(wearer);
    await refresh();
  }

  search.addEventListener("input", () => {
    remember({ find: search.value });
    draw();
  });
  const head = div("row apart fields", h("h1", {}, "Wearers"), field("Find a wearer", search));
  root.append(head, outcome, enrolment(), list, more, none);
  follow(draw, leaving);
}

/** @param {Wearer} wearer */
const described = ({ streams, last_heard, timezone }) =>
  [
    last_heard == null ? "Never heard" : `Last heard ${moment(last_heard)}`,
    streams.length ? `Wears ${streams.join(", ")}` : "No stream",
    timezone,
  ]
    .filter(Boolean)
    .join(" · ");

/** @type {(wearer: string, erased: {events: number, takes: number, can_still_send: string[], unreached: string[]}) => Child} */
const whatWasErased = (wearer, { events, takes, can_still_send: tokens, unreached }) => [
  h("p", {}, `Erased ${wearer}, with ${counted(events, "event")} and ${counted(takes, "take")}.`),
  tokens.length > 0 &&
    warning(`Their sensors can still send with the tokens ${tokens.join(", ")}.`),
  unreached.map((text) => warning(`Not reached: ${text}.`)),
];

function enrolment() {
  const name = nameInput("wearer", { name: "wearer", required: true });
  const zone = h("input", { name: "timezone", list: "zones", placeholder: "such as Europe/Rome" });
  const streams = h("input", { placeholder: "such as band-1, band-2", autocomplete: "off" });
  const zones = Intl.supportedValuesOf("timeZone").map((value) => h("option", { value }));

  async function add() {
    const ids = streams.value.split(/[\s,]+/).filter(Boolean);
    if (!ids.every((id) => STREAM_ID.test(id))) {
      throw new FieldError(streams, "A stream’s id has up to 64 letters, digits, - and _.");
    }
    const { wearer } = await send("PUT", route`wearers/${name.value.trim()}`, {
      timezone: zone.value.trim() || undefined,
      streams: ids,
    });
    toast(`Enrolled ${wearer}`);
    name.value = streams.value = "";
  }

  const fields = [field("Name", name), field("Time zone", zone), field("Streams", streams)];
  return card(
    "Add a wearer",
    form("Add", add, (submit) => div("row fields", fields, submit)),
    h("datalist", { id: "zones" }, zones),
  );
}
