/** A model's switch, and its earlier versions. */
import { get, route, send } from "../lib/api.js";
import { button, chip, details, toast } from "../lib/controls.js";
import { div, h, quiet, redraw } from "../lib/dom.js";
import { follow, modelAt, refresh, watch } from "../lib/state.js";
import { counted, inWords, moment } from "../lib/words.js";

/** @typedef {{version: number, replaced: number, change: string, digest: string, labels: string[], takes: number}} Version */

/** @type {(model: {name: string, wearer: string | null}, enabled: boolean) => Promise<void>} */
export const switchModel = ({ name, wearer }, enabled) =>
  send("PATCH", route`models/${name}`, { enabled }, { wearer }).then(refresh);

/** @type {(model: Model, leaving: AbortSignal) => HTMLElement} */
export function versions({ name, wearer }, leaving) {
  const path = route`models/${name}/versions`;
  const list = h("ul", { class: "stack plain", "aria-label": "Versions" });
  const node = details("Earlier versions", list);
  let digest = "";

  /** @param {Version} earlier */
  function item({ version, replaced, change, digest: its, labels, takes }) {
    async function restore() {
      await send("POST", `${path}/${version}/restore`, undefined, { wearer });
      await refresh();
      toast(`Version ${version} is back. Takes that came after it are kept, but not used.`);
    }
    const control = button("Restore", restore, "small");
    control.ariaLabel = `Restore version ${version}`;
    const title = `Version ${version}${takes ? `, from ${counted(takes, "take")}` : ""}`;
    return h(
      "li",
      { class: "stack tight" },
      div("row apart", h("h3", {}, title), its === digest ? quiet("In use now") : control),
      div("chips", labels.map(chip)),
      quiet(`Until ${moment(replaced)}. What changed then: ${inWords(change)}.`),
    );
  }

  /** @param {{found: Version[] | null}} answer */
  function draw({ found }) {
    const items = () => found?.toReversed().map(item) ?? [];
    redraw(list, [found, digest], () =>
      found?.length === 0 ? h("li", { class: "quiet" }, "There are none.") : items(),
    );
  }

  // Listing them reads ten files, so it is done only while they are shown and something changes.
  const load = async () => ({
    digest,
    found: node.open ? (await get(path, { wearer })).versions : null,
  });
  const reload = watch(load, draw, leaving, { everyMs: 30_000 });
  node.addEventListener("toggle", reload);
  follow(() => {
    const before = digest;
    digest = modelAt(name, wearer)?.digest ?? "";
    if (digest !== before) reload();
  }, leaving);
  return node;
}
