/**
 * The API reference: the daemon's OpenAPI document, a page for each route and type.
 *
 * It is our own because no viewer fits. People type tokens here, so the content security policy
 * allows no inline style and no markup made of strings; Swagger UI and RapiDoc use those, and
 * cannot open a WebSocket. Their makers publish no wheel, and Scalar's only points to a CDN.
 */
import { byId, fill } from "../lib/dom.js";
import { markInContents, showContents } from "./contents.js";
import { groups, routes, types } from "./document.js";
import { groupPage, overviewPage, routePage, typePage } from "./pages.js";

let life = new AbortController();

/** @type {(leaving: AbortSignal) => Child} */
function pageFor(leaving) {
  const isHere = (/** @type {{href: string}} */ { href }) => href === location.hash;
  const [route, type, group] = [routes.find(isHere), types.find(isHere), groups.find(isHere)];
  if (route) return routePage(route, leaving);
  if (type) return typePage(type);
  return group ? groupPage(group) : overviewPage();
}

function show() {
  life.abort();
  life = new AbortController();
  const view = fill(byId("view"), pageFor(life.signal));
  document.title = `harken: ${view.querySelector("h1")?.textContent}`;
  markInContents(location.hash);
}

showContents();
show();
addEventListener("hashchange", () => {
  show();
  byId("main").focus({ preventScroll: true });
  scrollTo(0, 0);
});
