/**
 * The address holds the place: `#day?wearer=anna&date=2026-03-01`. A view reads it as it starts,
 * and is made afresh when a link, Back or the menu of wearers leads elsewhere.
 */
import { filledIn } from "./api.js";
import { knownWearers, streams } from "./state.js";

/** @typedef {import("./api.js").Query} Query */

/** Whose work it is while harken knows of nobody. */
const NOBODY = "me";

/** The wearer of an address that names none. @type {string | undefined} */
let latest;

const parameters = () => new URLSearchParams(location.hash.replace(/^[^?]*/, ""));

export const viewName = () => location.hash.slice(1).split("?")[0];

/** Returns a parameter of the address, or "" if it has none. @param {string} name */
export const parameter = (name) => parameters().get(name) ?? "";

/** The wearer that every view is about. */
export const chosenWearer = () => parameter("wearer") || latest || NOBODY;

/** Returns a view's address, for the chosen wearer unless `query` names another. @type {(view: string, query?: Query) => string} */
export function linkTo(view, query = {}) {
  const text = String(new URLSearchParams(filledIn({ wearer: latest, ...query })));
  return `#${view}${text && `?${text}`}`;
}

/** Follows a link. @type {(view: string, query?: Query) => void} */
export function goTo(view, query) {
  location.hash = linkTo(view, query);
}

/**
 * Writes what the view now shows into the address, and leaves the view as it is.
 * @param {Query} changes An empty value removes its parameter.
 * @param {{isStep?: boolean}} options Whether Back should return to what was shown before.
 */
export function remember(changes, { isStep = false } = {}) {
  const link = linkTo(viewName(), { ...Object.fromEntries(parameters()), ...changes });
  if (link !== location.hash) history[isStep ? "pushState" : "replaceState"](null, "", link);
}

/** Gives an address a wearer if it has none: the last one chosen, or else one who is sending. */
export function settleWearer() {
  const sending = streams().find(({ state }) => state === "live")?.wearer;
  latest = parameter("wearer") || latest || sending || knownWearers()[0];
  if (!parameter("wearer")) remember({ wearer: latest });
}

/** Drops the choice of a wearer who has been erased. @param {string} wearer */
export function forgetWearer(wearer) {
  if (wearer !== latest) return;
  latest = knownWearers().find((other) => other !== wearer);
  remember({ wearer: latest });
}
