/** The page's frame: chooses the view and the wearer, and says whether what it shows is fresh. */
import { setToken, token } from "./lib/api.js";
import { badge, button, empty, offer, warning } from "./lib/controls.js";
import { byId, fill, redraw } from "./lib/dom.js";
import { chosenWearer, goTo, linkTo, parameter, settleWearer, viewName } from "./lib/place.js";
import { follow, keepFresh, knownWearers, state, streams } from "./lib/state.js";
import { colourOf } from "./lib/words.js";
import { connect } from "./views/connect.js";
import { day } from "./views/day.js";
import { inbox } from "./views/inbox.js";
import { label } from "./views/label.js";
import { live } from "./views/live.js";
import { models } from "./views/models.js";
import { signIn } from "./views/sign-in.js";
import { teach } from "./views/teach.js";
import { wearers } from "./views/wearers.js";

/** @type {Map<string, View>} */
const VIEWS = new Map(Object.entries({ live, teach, label, day, wearers, models, connect, inbox }));
/** These show every wearer, so they stay as they are when the first one comes. */
const OF_EVERYONE = [live, wearers, connect];
const LINKS = {
  starting: "Connecting",
  stale: "Reconnecting",
  locked: "Signed out",
};
const STALE = "harken does not answer, so this page may be out of date. It keeps trying.";

const menu = /** @type {HTMLSelectElement} */ (byId("wearer"));
/** @type {{view?: View, wearer?: string}} */
let shown = {};
let life = new AbortController();

/** @type {View} */
const starting = (root) =>
  root.append(empty("Waiting for harken", "Its first start takes up to a minute."));

function chooseView() {
  if (state.link === "locked") return signIn;
  if (!state.status) return starting;
  if (!VIEWS.has(viewName())) {
    history.replaceState(null, "", streams().length ? "#live" : "#connect");
  }
  settleWearer();
  return VIEWS.get(viewName()) ?? live;
}

/** A view is made afresh for another wearer, so that no open form can save to the earlier one. */
function showView() {
  const [view, wearer] = [chooseView(), chosenWearer()];
  showPlace(wearer);
  if (view === shown.view && (wearer === shown.wearer || OF_EVERYONE.includes(view))) return;
  life.abort();
  document.querySelector("dialog")?.close(); // its question was the earlier view's
  [shown, life] = [{ view, wearer }, new AbortController()];
  view(fill(byId("view")), life.signal);
}

/** @param {string} wearer */
function showPlace(wearer) {
  const known = knownWearers();
  menu.hidden = state.link === "locked" || !(known.length || parameter("wearer"));
  offer(menu, known.includes(wearer) ? known : [[wearer, `${wearer} (new)`], ...known]);
  if (menu.value !== wearer) menu.value = wearer;
  for (const link of document.querySelectorAll(".top a")) {
    const name = link.getAttribute("href")?.match(/\w+/)?.[0] ?? "";
    link.setAttribute("href", linkTo(name));
    const isCurrent = name === viewName() && !link.matches(".brand");
    link.ariaCurrent = isCurrent ? "page" : null;
    if (isCurrent) document.title = `${link.firstChild?.textContent} · harken`;
  }
}

function signOut() {
  setToken(null);
  location.reload();
}

follow(() => {
  const { link, status } = state;
  // Colours are given out in turn, so asking now gives one model's labels different ones.
  for (const model of status?.models ?? []) model.labels.forEach(colourOf);
  const warnings = link === "stale" ? [STALE] : link === "up" && status ? status.warnings : [];
  document.body.classList.toggle("stale", link === "stale");
  redraw(byId("link"), link, () => link !== "up" && badge(LINKS[link], false));
  const waiting = state.discoveries.length;
  redraw(byId("waiting"), waiting, () => waiting || null);
  redraw(byId("warnings"), warnings, () => warnings.map(warning));
  redraw(byId("about"), [status?.version, link], () => [
    status && `harken ${status.version} `,
    link === "up" && token() && button("Sign out", signOut, "small"),
  ]);
  showView();
});
menu.addEventListener("change", () => {
  // The days stay, to compare wearers by. The view's other parameters were the earlier wearer's.
  goTo(viewName(), { wearer: menu.value, date: parameter("date"), until: parameter("until") });
});
addEventListener("hashchange", () => {
  shown = {};
  showView();
  if (document.activeElement === menu) return;
  document.querySelector("main")?.focus({ preventScroll: true });
  scrollTo(0, 0);
});
addEventListener("keydown", (event) => {
  if (event.key === "Escape") fill(byId("toast"));
  const isUndo = event.key === "z" && (event.ctrlKey || event.metaKey) && !event.defaultPrevented;
  const isTyping = document.activeElement?.matches("input:read-write");
  if (isUndo && !isTyping) byId("toast").querySelector("button")?.click();
});
byId("toast").addEventListener("click", ({ target }) => {
  if (!(target instanceof HTMLButtonElement)) fill(byId("toast"));
});
keepFresh();
