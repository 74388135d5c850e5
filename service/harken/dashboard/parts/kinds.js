/** The three kinds of movement, in plain words. */
import { div, h, quiet } from "../lib/dom.js";

export const KINDS = {
  gesture: {
    name: "A gesture",
    about: "Done once, like a flick of the wrist",
    seconds: 4,
    advice: "Go! Make the gesture once, then hold still",
  },
  exercise: {
    name: "An exercise",
    about: "Repeated and counted, like a curl",
    seconds: 30,
    advice: "Go! Do one set, then hold still",
  },
  activity: {
    name: "An activity",
    about: "Goes on for a while, like rowing",
    seconds: 30,
    advice: "Go! Keep it up",
  },
};

/** @typedef {keyof typeof KINDS} Kind */

/** @type {(title: string, first: Kind) => {node: HTMLElement, chosen: () => Kind}} */
export function kindChooser(title, first) {
  const choices = Object.entries(KINDS).map(([value, { name, about }]) => {
    const input = h("input", { type: "radio", name: "kind", value, checked: value === first });
    return {
      input,
      node: h("label", { class: "choice" }, input, div("", h("b", {}, name), quiet(about))),
    };
  });
  const node = h(
    "fieldset",
    {},
    h("legend", {}, title),
    div(
      "choices",
      choices.map((each) => each.node),
    ),
  );
  const chosen = () =>
    /** @type {Kind} */ (choices.find(({ input }) => input.checked)?.input.value);
  return { node, chosen };
}
