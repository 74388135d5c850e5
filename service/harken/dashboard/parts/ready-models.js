/** The models that come with harken, each with its switch. */
import { get, route, send } from "../lib/api.js";
import { attempt, badge, button, card } from "../lib/controls.js";
import { div, h, quiet, redraw } from "../lib/dom.js";
import { follow, refresh, state } from "../lib/state.js";
import { inWords } from "../lib/words.js";

/** @typedef {{name: string, labels: string[], about: Record<string, string>}} Ready */

/** @type {(title: string, leaving: AbortSignal) => HTMLElement} */
export function readyModels(title, leaving) {
  const list = div("stack");
  attempt(async () => {
    /** @type {Ready[]} */
    const ready = (await get("ready-models")).models;
    follow(() => {
      const on = state.status?.models.filter((m) => !m.wearer).map(({ name }) => name) ?? [];
      redraw(list, on, () => ready.map((model) => row(model, on.includes(model.name))));
    }, leaving);
  });
  return card(title, list);
}

/** @type {(model: Ready, isOn: boolean) => HTMLElement} */
function row({ name, labels, about }, isOn) {
  const load = () => send("POST", route`ready-models/${name}/load`).then(refresh);
  const knows =
    name === "reps" ? "Counts the sets of any exercise" : `Knows ${labels.map(inWords).join(", ")}`;
  const control = isOn
    ? badge("On", true)
    : button(
        `Switch on ${name}`,
        load,
        "small",
        `Getting ${name} ready. The first time can take a minute…`,
      );
  return div(
    "stack tight",
    div("row apart", h("h3", {}, name), control),
    quiet(`For ${about.placement}. ${knows}.`),
  );
}
