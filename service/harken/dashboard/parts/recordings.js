/** The samples that streams keep: switches that on, and saves a span or makes a take of it. */
import { download, get, route, send } from "../lib/api.js";
import { attempt, button, card, check, field, offer, toast } from "../lib/controls.js";
import { div, h, quiet, redraw } from "../lib/dom.js";
import { follow, refresh, streams } from "../lib/state.js";
import { moment } from "../lib/words.js";
import { watchJob } from "./job.js";

/** @type {(unixS: number) => string} */
function localTime(unixS) {
  const date = new Date(1000 * unixS);
  return new Date(date.getTime() - 60_000 * date.getTimezoneOffset()).toISOString().slice(0, 19);
}

/** @param {AbortSignal} leaving */
export function recordingsCard(leaving) {
  const [switches, progress] = [div("stack tight"), div("stack tight")];
  const session = h("select", { onchange: choose, onfocus: () => attempt(load) });
  const [since, until] = [0, 1].map(() => h("input", { type: "datetime-local", step: 1 }));
  const label = h("input", { maxlength: 128 });
  /** @type {{stream: string, since: number, until: number}[]} */
  let sessions = [];

  const chosen = () => sessions.find(({ stream, since }) => `${stream} ${since}` === session.value);
  const span = () => ({
    since: Date.parse(since.value) / 1000,
    until: Date.parse(until.value) / 1000,
  });

  function choose() {
    const found = chosen();
    tools.hidden = !found;
    if (found) [since.value, until.value] = [localTime(found.since), localTime(found.until + 1)];
  }

  async function load() {
    sessions = (await get("recordings")).sessions.toReversed();
    const before = session.value;
    offer(
      session,
      sessions.map(({ stream, since }) => [`${stream} ${since}`, `${stream}, ${moment(since)}`]),
    );
    if (session.value !== before || !before) choose();
  }

  function save() {
    const stream = chosen()?.stream ?? "";
    return download(route`streams/${stream}/recording`, span(), `${stream}.csv`);
  }

  async function makeTake() {
    const order = { stream: chosen()?.stream, label: label.value.trim(), train: true, ...span() };
    const job = await watchJob((await send("POST", "takes", order)).id, progress);
    if (job) toast(job.stage);
  }

  const tools = div(
    "stack",
    div("row fields", field("Session", session), field("From", since), field("To", until)),
    div(
      "row fields",
      button("Save as CSV", save),
      field("Or teach it as", label),
      button("Teach this span", makeTake),
    ),
    progress,
  );
  tools.hidden = true;
  follow(() => {
    const shown = streams().map(({ id, settings }) => ({ id, isOn: Boolean(settings.record) }));
    redraw(switches, shown, () => {
      attempt(load);
      return shown.slice(0, 50).map(keepingSwitch);
    });
  }, leaving);
  return card(
    "Kept samples",
    quiet("harken keeps labels only, unless you ask it to keep a sensor's samples too."),
    switches,
    tools,
  );
}

/** @param {{id: string, isOn: boolean}} stream */
function keepingSwitch({ id, isOn }) {
  const change = () => send("PATCH", route`streams/${id}`, { record: !isOn }).then(refresh);
  const box = h("input", { type: "checkbox", checked: isOn, onchange: () => attempt(change) });
  return check(`Keep the samples of ${id}`, box);
}
