/** Live: a card for each wearer. */
import { button, empty } from "../lib/controls.js";
import { div, h, keyed, quiet, redraw } from "../lib/dom.js";
import { chosenWearer, parameter, remember } from "../lib/place.js";
import { follow, streams } from "../lib/state.js";
import { wearerCard } from "../parts/wearer.js";

/** Each card that is shown keeps a socket open for its signal. */
const PAGE = 12;

/** @type {View} */
export function live(root, leaving) {
  const search = h("input", {
    type: "search",
    placeholder: "Find a wearer",
    "aria-label": "Find a wearer",
    value: parameter("find"),
  });
  const [cards, nobody, place] = [div("cards"), div("stack"), quiet()];
  const show = keyed(cards, leaving, wearerCard);
  /** Without one in the address, it is that of the chosen wearer. */
  let page = Number.parseInt(parameter("page"), 10) - 1;
  const turn = (/** @type {number} */ by) => () => {
    page += by;
    update();
    remember({ page: page + 1 });
  };
  const [back, on] = [button("Previous", turn(-1)), button("Next", turn(1))];
  const pager = div("row apart", back, place, on);

  /** @param {string} name */
  const matches = (name) => name.toLowerCase().includes(search.value.trim().toLowerCase());

  function update() {
    const rank = (/** @type {Stream} */ { state }) => Number(state === "gone");
    const found = streams()
      .filter(({ id, wearer }) => matches(wearer) || matches(id))
      .sort((a, b) => rank(a) - rank(b) || a.wearer.localeCompare(b.wearer, [], { numeric: true }));
    const wearers = [...new Set(found.map(({ wearer }) => wearer))];
    const pages = Math.ceil(wearers.length / PAGE);
    if (Number.isNaN(page)) page = Math.floor(wearers.indexOf(chosenWearer()) / PAGE);
    page = Math.max(Math.min(page, pages - 1), 0);
    show(wearers.slice(page * PAGE, (page + 1) * PAGE));
    for (const card of cards.children) {
      card.classList.toggle("chosen", wearers.length > 1 && card.ariaLabel === chosenWearer());
    }
    [pager.hidden, back.disabled, on.disabled] = [pages < 2, page === 0, page >= pages - 1];
    search.hidden = streams().length < 2 && !search.value;
    redraw(
      place,
      [page, wearers.length],
      () => `Page ${page + 1} of ${pages}; ${wearers.length} wearers`,
    );
    redraw(nobody, [pages > 0, streams().length > 0], () => {
      if (pages) return null;
      if (streams().length) return empty("Nobody of that name", "Try a part of it.");
      return empty("No sensor yet", "Wearers appear here as soon as they send.", [
        "#connect",
        "Connect a sensor",
      ]);
    });
  }

  search.addEventListener("input", () => {
    remember({ find: search.value, page: null });
    update();
  });
  follow(update, leaving);
  root.append(div("row apart", h("h1", {}, "Live"), search), cards, nobody, pager);
}
