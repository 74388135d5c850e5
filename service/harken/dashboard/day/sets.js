/** The table of sets, and the form that corrects one. */
import { route, send } from "../lib/api.js";
import { attempt, button, card, check, chip, field, form, table, toast } from "../lib/controls.js";
import { div, fill, h, quiet, redraw } from "../lib/dom.js";
import { nameInput } from "../lib/faults.js";
import { refresh, state } from "../lib/state.js";
import { degrees, duration, inWords } from "../lib/words.js";
import { watchJob } from "../parts/job.js";
import { named } from "./week.js";

const MOST_LISTED = 500;
/** @type {Intl.DateTimeFormatOptions} */
const DAY = { weekday: "short", day: "numeric", month: "short" };

/**
 * @param {Summary} summary
 * @param {(set: ExerciseSet) => void} correct
 */
export function setsCard({ sets: everyStreams, bouts, date, until }, correct) {
  // Of the rows that several streams have for one set, that in the bouts is shown.
  const counted = bouts.filter(({ count }) => count != null);
  const sets = everyStreams.filter(
    (set) =>
      set.corrected ||
      counted.some(
        ({ stream, start, end }) => stream === set.stream && start < set.end && end > set.start,
      ),
  );
  if (!sets.length) return null;
  const rows = sets.slice(-MOST_LISTED).map((set) => {
    const open = button("Correct", () => correct(set), "small controls");
    open.ariaLabel = `Correct ${inWords(set.label)} at ${set.clock}`;
    open.dataset.set = set.id;
    return [
      date === until ? set.clock : `${named(set.date, DAY)}, ${set.clock.slice(0, 5)}`,
      [chip(set.label), set.corrected && quiet("corrected")],
      set.repetitions,
      set.tempo_s != null && `${set.tempo_s.toFixed(1)}\u00a0s`,
      set.rest_s != null && duration(set.rest_s),
      h("span", { title: set.ranges_deg.map(degrees).join(" ") || null }, degrees(set.range_deg)),
      open,
    ];
  });
  const heads = ["Start", "Exercise", "Repetitions", "Tempo", "Rest before", "Range", ""];
  return card(
    "Sets",
    sets.length > MOST_LISTED &&
      quiet(`The last ${MOST_LISTED} of ${sets.length}; the export has all.`),
    table("Sets", heads, rows, "sets"),
  );
}

/**
 * The form lives outside the table, so that a refresh does not wipe what is being typed.
 * @param {string} wearer
 */
export function setCorrector(wearer) {
  const editor = h("div", { class: "controls", hidden: true });
  const progress = h("div", { class: "card stack controls", hidden: true });
  const known = h("datalist", { id: "exercises" });

  /** Offers the names of the wearer's sets, and those that their models know. @param {ExerciseSet[]} sets */
  function offer(sets) {
    const own = state.status?.models.filter((each) => [null, wearer].includes(each.wearer)) ?? [];
    const taught = own.filter(({ kind }) => kind === "exercise" || kind === "activity");
    const labels = [...sets.map(({ label }) => label), ...taught.flatMap(({ labels }) => labels)];
    const names = [...new Set(labels.filter((label) => label !== "unknown").map(inWords))];
    redraw(known, names, () => names.map((value) => h("option", { value })));
  }

  /** @param {ExerciseSet} set */
  function close({ id }) {
    fill(editor).hidden = true;
    /** @type {HTMLElement | null} */ (document.querySelector(`[data-set="${id}"]`))?.focus();
  }

  /** @param {Job} job */
  async function follow({ id }) {
    progress.hidden = false;
    try {
      const done = await watchJob(id, progress);
      if (done) toast(done.stage);
    } finally {
      progress.hidden = true;
    }
  }

  /** @type {(set: ExerciseSet, change: Json) => Promise<void>} */
  async function save(set, change) {
    if (Object.keys(change).length) {
      const { job } = await send("PATCH", route`sets/${set.id}`, change);
      if (job) attempt(() => follow(job));
      else toast(outcome(change), () => send("PATCH", route`sets/${set.id}`, undoing(set, change)));
      await refresh();
    }
    close(set);
  }

  /** @param {ExerciseSet} set */
  function open(set) {
    const name = set.label === "unknown" ? "" : inWords(set.label);
    const label = nameInput("movement", {
      name: "label",
      list: known.id,
      required: Boolean(name),
      value: name,
    });
    const range = { type: "number", min: 0, max: 100_000 };
    const count = h("input", { name: "count", required: true, value: set.repetitions, ...range });
    const teach = h("input", { type: "checkbox" });
    const change = () => ({
      ...(label.value.trim() !== name && { label: label.value.trim() }),
      ...(count.valueAsNumber !== set.repetitions && { count: count.valueAsNumber }),
      ...(teach.checked && { teach: true }),
    });
    const layout = (/** @type {HTMLElement} */ submit) => [
      div("row fields", field("Exercise", label), field("Repetitions", count)),
      quiet("0 repetitions says that it was no set."),
      check("Teach from this set, if it is one of the last half hour", teach),
      div(
        "row",
        submit,
        set.corrected && button("Undo correction", () => save(set, { label: null, count: null })),
        button("Cancel", () => close(set)),
      ),
    ];
    const fields = form("Save", () => save(set, change()), layout);
    fields.addEventListener("keydown", ({ key }) => key === "Escape" && close(set));
    fill(editor, card(`Correct the set of ${set.date}, ${set.clock}`, fields)).hidden = false;
    label.select();
    label.focus();
  }

  return { nodes: [editor, progress, known], open, offer };
}

/** @param {Json} change */
function outcome({ count }) {
  if (count === null) return "The set is as it was recognised";
  return count === 0 ? "That no longer counts as a set" : "The set is corrected";
}

/** Returns the change that takes another back. @type {(set: ExerciseSet, change: Json) => Json} */
const undoing = ({ corrected, label, repetitions }, change) => ({
  ...("label" in change && { label: corrected && label !== "unknown" ? label : null }),
  ...("count" in change && { count: corrected ? repetitions : null }),
});
