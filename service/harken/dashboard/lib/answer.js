/** Chooses the one thing to say of a wearer, out of what all the models say. */

export const GESTURE_SHOWN_MS = 2500;

/** The labels of the ready models that say the least. */
const VAGUE = new Set(["active", "stationary", "exercise"]);

/** A gesture beats a set, which beats an activity; `unknown` hides no name. @param {{type: string, label: string, count?: number | null}} said */
function rank({ type, label, count }) {
  if (label === "unknown") return 0;
  if (type === "gesture") return 5;
  return (count ? 4 : 2) - (VAGUE.has(label) ? 1 : 0);
}

/**
 * @template {{type: string, label: string, count?: number | null, confidence?: number}} Said
 * @param {Said[]} all
 * @returns {Said | undefined}
 */
export const mostTelling = (all) =>
  all.toSorted((a, b) => rank(b) - rank(a) || (b.confidence ?? 0) - (a.confidence ?? 0))[0];

/**
 * Returns the most telling of some spans at each moment, as spans that do not overlap.
 * @template {{type: string, label: string, count?: number | null, start: number, end: number}} Said
 * @param {Said[]} all
 * @returns {Said[]}
 */
export function oneAtATime(all) {
  const waiting = all.toSorted((a, b) => b.start - a.start);
  const edges = [...new Set(all.flatMap(({ start, end }) => [start, end]))].sort((a, b) => a - b);
  /** @type {Said[]} */
  const found = [];
  /** @type {Said[]} */
  let open = [];
  let before;
  for (const [place, start] of edges.slice(0, -1).entries()) {
    while ((waiting.at(-1)?.start ?? Infinity) <= start) open.push(...waiting.splice(-1));
    open = open.filter(({ end }) => end > start);
    const best = mostTelling(open);
    if (best && best === before) found[found.length - 1].end = edges[place + 1];
    else if (best) found.push({ ...best, start, end: edges[place + 1] });
    before = best;
  }
  return found;
}
