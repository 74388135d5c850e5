/** The models that come with harken, each with its switch. */
import { get, route, send } from "../lib/api.js";
import { attempt, badge, button, card } from "../lib/controls.js";
import { div, h, quiet, redraw } from "../lib/dom.js";
import { follow, modelAt, refresh } from "../lib/state.js";
import { inWords } from "../lib/words.js";
import { switchModel } from "./versions.js";

/** @typedef {{name: string, labels: string[], about: Record<string, string>}} Ready */

/** @type {(title: string, leaving: AbortSignal) => HTMLElement} */
export function readyModels(title, leaving) {
  const list = div("stack");
  attempt(async () => {
    /** @type {Ready[]} */
    const ready = (await get("ready-models")).models;
    follow(() => {
      const on = ready.map(({ name }) => modelAt(name, null)?.enabled);
      redraw(list, on, () => ready.map((model, place) => row(model, on[place])));
    }, leaving);
  });
  return card(title, list);
}

/** One that is only switched off may have been taught, and is not loaded afresh. @type {(model: Ready, isOn?: boolean) => HTMLElement} */
function row({ name, labels, about }, isOn) {
  const load = () =>
    isOn === false
      ? switchModel({ name, wearer: null }, true)
      : send("POST", route`ready-models/${name}/load`).then(refresh);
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
