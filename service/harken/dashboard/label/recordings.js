/** The card of kept samples: makes a stream keep them, and saves or opens a span of them. */
import { download, get, route, send } from "../lib/api.js";
import { attempt, button, card, check, field, offer } from "../lib/controls.js";
import { div, h, quiet, redraw } from "../lib/dom.js";
import { FieldError, requireValid } from "../lib/faults.js";
import { follow, streams, watch } from "../lib/state.js";
import { moment } from "../lib/words.js";

const REFRESH_MS = 2000;

/** @type {(unixS: number) => string} */
function localTime(unixS) {
  const date = new Date(1000 * unixS);
  return new Date(date.getTime() - 60_000 * date.getTimezoneOffset()).toISOString().slice(0, 19);
}

/** @type {(open: import("./openers.js").Open, leaving: AbortSignal) => HTMLElement} */
export function recordingsCard(open, leaving) {
  const switches = div("stack tight");
  const session = h("select", { onchange: choose });
  const [since, until] = [0, 1].map(() =>
    h("input", { type: "datetime-local", step: 1, required: true, oninput: edit }),
  );
  let isEdited = false;
  /** @type {{stream: string, since: number, until: number}[]} */
  let sessions = [];

  const chosen = () => sessions.find(({ stream, since }) => `${stream} ${since}` === session.value);

  function span() {
    requireValid(since, until);
    const [sinceS, untilS] = [since, until].map(({ value }) => Date.parse(value) / 1000);
    if (untilS <= sinceS) throw new FieldError(until, "It must end after it begins.");
    return { since: sinceS, until: untilS };
  }

  function edit() {
    isEdited = true;
  }

  function choose() {
    isEdited = false;
    const found = chosen();
    tools.hidden = !found;
    if (found) [since.value, until.value] = [localTime(found.since), localTime(found.until + 1)];
  }

  /** @param {{sessions: typeof sessions}} found */
  function show(found) {
    sessions = found.sessions.toReversed();
    const before = session.value;
    offer(
      session,
      sessions.map(({ stream, since }) => [`${stream} ${since}`, `${stream}, ${moment(since)}`]),
    );
    // A session that is still going on grows, until the user picks a time.
    if (session.value !== before || !isEdited) choose();
  }

  function save() {
    const stream = chosen()?.stream ?? "";
    return download(route`streams/${stream}/recording`, span(), `${stream}.csv`);
  }

  async function openChosen() {
    open(
      await send("POST", "labellings/session", undefined, { stream: chosen()?.stream, ...span() }),
    );
  }

  const tools = div(
    "stack",
    field("Session", session),
    field("From", since),
    field("To", until),
    div(
      "row",
      button("Open it", openChosen, "primary", "Fetching the samples…"),
      button("Save as CSV", save, "", "Fetching the samples…"),
    ),
  );
  tools.hidden = true;
  follow(() => {
    const shown = streams().map(({ id, settings }) => ({ id, isOn: Boolean(settings.record) }));
    redraw(switches, shown, () => shown.slice(0, 50).map(keepingSwitch));
  }, leaving);
  watch(() => get("recordings"), show, leaving, { everyMs: REFRESH_MS });
  return card(
    "Open a recorded session",
    quiet("harken keeps labels only, unless you ask it to keep a sensor's samples too."),
    switches,
    tools,
  );
}

/** @param {{id: string, isOn: boolean}} stream */
function keepingSwitch({ id, isOn }) {
  const change = () => send("PATCH", route`streams/${id}`, { record: !isOn });
  const box = h("input", { type: "checkbox", checked: isOn, onchange: () => attempt(change) });
  return check(`Keep the samples of ${id}`, box);
}
