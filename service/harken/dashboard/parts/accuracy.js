/** How well a model did on what was held out from its training. */
import { scrolling } from "../lib/controls.js";
import { div, h, quiet } from "../lib/dom.js";
import { inWords, percent } from "../lib/words.js";

/** @param {Model} model */
export function accuracy({ training: { validation, subjects, taught_s } }) {
  if (!validation)
    return quiet("Its accuracy is not measured: there were too few examples to test it on.");
  const on = validation.split === "subject" && subjects > 1 ? "people" : "movement";
  const when = Object.keys(taught_s).length ? ", before it was taught more" : "";
  return div(
    "",
    h("p", { class: "figure" }, percent(validation.accuracy)),
    quiet(`of the time right, on ${on} that it had not seen${when}`),
  );
}

/** @param {Validation} validation */
export function confusion({ labels, confusion_s }) {
  const head = ["Truly", ...labels.map((_, place) => place + 1), "none"].map((text) =>
    h("th", { scope: "col" }, text),
  );
  const rows = confusion_s.map((seconds, place) => {
    const total = seconds.reduce((sum, each) => sum + each) || 1;
    const cells = seconds.map((each) =>
      h("td", { style: { "--share": each / total } }, Math.round((100 * each) / total) || "·"),
    );
    return h("tr", {}, h("th", { scope: "row" }, `${place + 1} ${inWords(labels[place])}`), cells);
  });
  return [
    quiet("Each row is a movement, and shows the percent of its time that got each label."),
    scrolling(
      "Confusion matrix",
      h("table", { class: "confusion" }, h("thead", {}, h("tr", {}, head)), h("tbody", {}, rows)),
    ),
  ];
}
