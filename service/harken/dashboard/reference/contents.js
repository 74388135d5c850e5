/** The navigation: every route and type by its group, and a search. */
import { byId, fill, h, quiet } from "../lib/dom.js";
import { groups } from "./document.js";
import { signature } from "./text.js";

const search = h("input", { type: "search", placeholder: "Search", "aria-label": "Search" });
const nothing = quiet();

/** @type {(href: string, text: Child, ...words: string[]) => {link: HTMLAnchorElement, words: string}} */
const entryOf = (href, text, ...words) => ({
  link: h("a", { href }, text),
  words: words.join(" ").toLowerCase(),
});

const sections = groups.map(({ title, href, routes, types }) => {
  const entries = [
    ...routes.map(({ href, method, path, operation }) => {
      const names = (operation.parameters ?? []).map((/** @type {Json} */ each) => each.name);
      const short = signature({ method, path: path.replace("/v1", "") });
      return entryOf(href, short, title, method, path, operation.description, ...names);
    }),
    ...types.map(({ href, name, schema }) =>
      entryOf(href, name, name, ...Object.keys(schema.properties ?? {})),
    ),
  ];
  const links = entries.map(({ link }) => link);
  return { href, entries, node: h("details", {}, h("summary", {}, title), links) };
});

/** Shows what the search finds; with no search, the group of the present page. */
function filter() {
  const sought = search.value.toLowerCase().split(/\s+/).filter(Boolean);
  for (const { href, entries, node } of sections) {
    for (const { link, words } of entries) link.hidden = !sought.every((w) => words.includes(w));
    node.hidden = entries.every(({ link }) => link.hidden);
    node.open =
      sought.length > 0 || href === location.hash || entries.some(({ link }) => link.ariaCurrent);
  }
  fill(nothing, sections.every(({ node }) => node.hidden) && "No route or type matches.");
}

/** On a narrow screen the contents take the page's place. @param {boolean} isOpen */
function setOpen(isOpen) {
  byId("menu").ariaExpanded = String(isOpen);
}

export function showContents() {
  const nodes = sections.map(({ node }) => node);
  fill(byId("contents"), search, h("a", { href: "#", class: "first" }, "Overview"), nodes, nothing);
  search.addEventListener("input", filter);
  byId("menu").addEventListener("click", () => setOpen(byId("menu").ariaExpanded !== "true"));
  // A link to the present page changes no address, but must close the contents all the same.
  byId("contents").addEventListener("click", ({ target }) => {
    if (target instanceof Element && target.closest("a")) setOpen(false);
  });
}

/** @param {string} hash */
export function markInContents(hash) {
  for (const link of byId("contents").querySelectorAll("a")) {
    link.ariaCurrent = link.hash === hash ? "page" : null;
  }
  filter();
  setOpen(false);
}
