/** The cards that open a recording: one that was labelled before, a file, or a take. */
import { browserZone, get, route, send } from "../lib/api.js";
import {
  askFirst,
  button,
  card,
  details,
  field,
  filePicker,
  form,
  offer,
  warning,
} from "../lib/controls.js";
import { div, fill, h, quiet, redraw } from "../lib/dom.js";
import { chosenWearer, linkTo } from "../lib/place.js";
import { watch } from "../lib/state.js";
import { counted, duration, inWords, moment } from "../lib/words.js";
import { forgetUnsaved } from "./saver.js";

/**
 * @typedef {(labelling: Labelling, labels?: File) => void} Open
 * @typedef {{id: string, wearer: string, name: string, stream: string | null, start: number, seconds: number, spans: number, changed: number}} Listed
 */

/** A browser may have saved it as "walk.labels (1).csv". */
const LABELS_FILE = /(^|[._-])labels[^.]*\.(csv|tsv|txt)$/i;

/** @param {AbortSignal} leaving */
export function savedCard(leaving) {
  const rows = div("stack tight");
  const node = card("Go on labelling", rows);
  node.hidden = true;

  /** @param {{labellings: Listed[]}} found */
  function show({ labellings }) {
    node.hidden = !labellings.length;
    redraw(rows, labellings, () => labellings.map(savedRow));
  }

  watch(() => get("labellings"), show, leaving);
  return node;
}

/** @param {Listed} labelling */
function savedRow({ id, wearer, name: given, stream, start, seconds, spans, changed }) {
  const name = stream ? `${given}, ${moment(start)}` : given;
  const about = [wearer, duration(seconds), counted(spans, "span"), `changed ${moment(changed)}`];

  async function remove() {
    const loss = `Its ${counted(spans, "span")} cannot be brought back. Models keep what they have learnt from it.`;
    if (!(await askFirst(`Delete the labelling of ${name}?`, loss, "Delete it"))) return;
    await send("DELETE", route`labellings/${id}`);
    forgetUnsaved(id);
  }

  const control = button("Delete", remove, "small");
  control.ariaLabel = `Delete ${name} of ${wearer}`;
  return div(
    "row apart saved",
    div(
      "",
      h("a", { href: linkTo("label", { wearer, open: id }) }, name),
      quiet(about.join(" · ")),
    ),
    control,
  );
}

/** @param {Open} open */
export function fileCard(open) {
  const wearer = chosenWearer();
  const inputs = {
    rate: h("input", { inputmode: "decimal" }),
    columns: h("input", { placeholder: "time,acc_x,acc_y,acc_z" }),
    acc_unit: h("input", { placeholder: "g, m/s2 or counts for one g" }),
    gyro_unit: h("input", { placeholder: "deg/s or rad/s" }),
    timezone: h("input", { value: browserZone() }),
    number: h("input", { type: "number", min: 1, placeholder: "1" }),
  };
  const fault = h("div", { class: "stack tight", role: "alert" });
  const more = details(
    "If the file does not say",
    div(
      "row fields",
      field("Rate, in samples a second", inputs.rate),
      field("Columns", inputs.columns),
      field("Unit of acceleration", inputs.acc_unit),
      field("Unit of turning", inputs.gyro_unit),
      field("Time zone of its clock", inputs.timezone),
      field("Which of its recordings", inputs.number),
    ),
  );

  /** @param {File[]} files */
  async function read(files) {
    const labels = files.length > 1 ? files.find(({ name }) => LABELS_FILE.test(name)) : undefined;
    const [file, another] = files.filter((each) => each !== labels);
    if (!file) return;
    if (another || /\.labels\b/i.test(file.name)) {
      fill(fault, warning("Choose one recording, alone or together with its NAME.labels.csv."));
      return;
    }
    const given = Object.entries(inputs).map(([name, input]) => [name, input.value.trim()]);
    const query = { name: file.name, wearer, ...Object.fromEntries(given) };
    try {
      open(await send("POST", "labellings/file", file, query), labels);
    } catch (error) {
      more.open = true;
      const again = button("Try again", () => read(files), "small", "Reading the file…");
      fill(fault, warning(/** @type {Error} */ (error).message), div("row", again));
    }
  }

  return card(
    "Open a file",
    quiet(
      `Any recording that harken reads, such as a CSV or a phone app's export, alone or with its file of labels. It is kept as ${wearer}’s until you delete it.`,
    ),
    div("row", filePicker("Choose a file", read, "", "Reading the file…")),
    more,
    fault,
  );
}

/** @type {(open: Open, leaving: AbortSignal) => HTMLElement} */
export function takesCard(open, leaving) {
  const [wearer, menu] = [chosenWearer(), h("select")];
  const openChosen = async () => open(await send("POST", route`takes/${menu.value}/labelling`));
  const node = card(
    "Open a take",
    quiet(`Correct the spans of something that ${wearer} has taught.`),
    form("Open the take", openChosen, (submit) => [field("Take", menu), div("row", submit)]),
  );
  node.hidden = true;

  /** @param {{takes: Json[]}} found */
  function show({ takes }) {
    const own = takes.filter(({ everyone }) => !everyone).toReversed();
    node.hidden = !own.length;
    offer(
      menu,
      own.map(({ id, labels, created }) => [
        id,
        `${labels.map(inWords).join(", ")}, ${moment(created)}`,
      ]),
    );
  }

  watch(() => get("takes", { wearer }), show, leaving);
  return node;
}
