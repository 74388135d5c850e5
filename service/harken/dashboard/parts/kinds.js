/** The kinds of movement, in plain words. */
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
  pose: {
    name: "A pose",
    about: "Held, like a fist. It needs EMG",
    seconds: 5,
    advice: "",
  },
};

/** @typedef {keyof typeof KINDS} Kind */

/** @type {(title: string, first: Kind) => {node: HTMLElement, chosen: () => Kind, suggest: (kind: Kind) => void}} */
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
  let isChosen = false;
  node.addEventListener("click", () => {
    isChosen = true;
  });

  /** Chooses for a user who has not. @param {Kind} kind */
  function suggest(kind) {
    if (!isChosen) for (const { input } of choices) input.checked = input.value === kind;
  }

  return { node, chosen, suggest };
}
