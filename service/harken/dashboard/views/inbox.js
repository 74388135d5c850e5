/** Inbox: the new movements that wait for a name, each under its own wearer. */
import { send } from "../lib/api.js";
import { askFirst, button, card, check, empty, field, form, toast } from "../lib/controls.js";
import { div, drawWhile, h, keyed, quiet, redraw } from "../lib/dom.js";
import { nameInput } from "../lib/faults.js";
import { chosenWearer, linkTo } from "../lib/place.js";
import { storedPlot } from "../lib/plot.js";
import { follow, refresh, state } from "../lib/state.js";
import { inWords, moment } from "../lib/words.js";
import { jobsOf } from "../parts/jobs.js";

const MOST_SHOWN = 10;

/** @type {View} */
export function inbox(root, leaving) {
  const wearer = chosenWearer();
  const [list, none, more, others] = [div("stack"), div("stack"), quiet(), div("row")];
  const jobs = jobsOf(wearer, leaving, ({ label, stage }) => {
    if (label) toast(`Learnt ${inWords(label)}. Now ${stage}.`);
  });
  const show = keyed(list, leaving, (id) => {
    const [found] = state.discoveries.filter((each) => each.id === id);
    return prompt(found);
  });

  follow(() => {
    const byWearer = Map.groupBy(state.discoveries, (found) => found.wearer);
    const open = byWearer.get(wearer) ?? [];
    show(open.slice(0, MOST_SHOWN).map(({ id }) => id));
    const left = open.length - MOST_SHOWN;
    redraw(more, left, () => left > 0 && `${left} more come up as you answer these.`);
    drawWhile(none, !open.length && !jobs.running.size, () =>
      empty(
        `Nothing is waiting for ${wearer}`,
        "When someone keeps making a movement that has no name, it waits here.",
      ),
    );
    byWearer.delete(wearer);
    const counts = [...byWearer].map(([name, own]) => ({ name, count: own.length }));
    redraw(others, counts, () => [
      counts.length > 0 && quiet("Waiting for others:"),
      counts.map(({ name, count }) =>
        h("a", { href: linkTo("inbox", { wearer: name }) }, `${name} (${count})`),
      ),
    ]);
  }, leaving);
  root.append(h("h1", {}, "Inbox"), others, jobs.node, list, more, none);
}

/** @param {Discovery} found */
function prompt({ id, wearer, start }) {
  const label = nameInput("movement", { name: "label", required: true });
  const routine = nameInput("movement", { name: "routine" });
  const more = h("input", { type: "checkbox", checked: true });

  function name() {
    const seconds = more.checked ? 60 : 0;
    const naming = { label: label.value, routine: routine.value.trim() || null, seconds };
    return send("POST", `discoveries/${id}/name`, naming).then(refresh);
  }

  const ignore = button("Ignore", async () => {
    const consequence = quiet("harken will not ask about it again. It can still be taught.");
    if (await askFirst("Ignore this movement?", consequence, "Ignore it")) {
      await send("POST", `discoveries/${id}/ignore`).then(refresh);
    }
  });
  const question = form("Teach it", name, (submit) => [
    div("row fields", field("Its name", label), field("Part of a routine (optional)", routine)),
    check("Record a minute more first", more),
    div("row", submit, ignore),
  ]);
  const seen = div(
    "stack tight",
    storedPlot(`discoveries/${id}/signal`, "The new movement's signal", false),
    quiet(`First seen ${moment(start)}. Name it, and it is recognised from then on.`),
  );
  return card(`${wearer} made a new movement`, div("columns", seen, question));
}
