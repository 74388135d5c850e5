/** Spans as the daemon has them, and the merging of two sets of changes to them. */

/**
 * @typedef {import("../lib/chart.js").Shade} Span
 * @typedef {{start: number, end: number, label: string, suggested: boolean}} SavedSpan
 */

/** @param {SavedSpan[]} spans @returns {Span[]} */
export const fromSaved = (spans) =>
  spans.map(({ suggested, ...span }) => ({ ...span, isSuggested: suggested }));

/** @param {Span[]} spans @returns {SavedSpan[]} */
export const toSaved = (spans) =>
  spans.map(({ start, end, label, isSuggested: suggested = false }) => ({
    start,
    end,
    label,
    suggested,
  }));

/** @param {Span} span */
const keyOf = ({ start, end, label, isSuggested }) => `${start} ${end} ${!isSuggested} ${label}`;

/** @type {(some: Span[], others: Span[]) => boolean} */
export const areSame = (some, others) =>
  some.length === others.length && some.every((span, at) => keyOf(span) === keyOf(others[at]));

/** @type {(span: Span, others: Span[]) => boolean} */
const overlaps = (span, others) =>
  others.some(({ start, end }) => start < span.end && span.start < end);

/**
 * Returns `theirs` with the changes that lead from `base` to `mine`. Where both have put a span in
 * one place theirs stays, and mine is `lost`. Those of mine that stay are the same objects.
 * @type {(base: Span[], mine: Span[], theirs: Span[]) => {spans: Span[], lost: Span[]}}
 */
export function merged(base, mine, theirs) {
  const [inBase, inTheirs] = [base, theirs].map((spans) => new Set(spans.map(keyOf)));
  const own = new Map(mine.map((span) => [keyOf(span), span]));
  const myNew = mine.filter((span) => !inBase.has(keyOf(span)) && !inTheirs.has(keyOf(span)));
  const theirNew = theirs.filter((span) => !inBase.has(keyOf(span)));
  const clashing = myNew.filter((span) => overlaps(span, theirNew));
  // A change that clashes is taken back whole, so the span that it replaced comes back.
  const kept = theirs
    .filter((span) => own.has(keyOf(span)) || !inBase.has(keyOf(span)) || overlaps(span, clashing))
    .map((span) => own.get(keyOf(span)) ?? { ...span });
  const lost = clashing.length ? myNew.filter((span) => overlaps(span, kept)) : [];
  const spans = [...kept, ...myNew.filter((span) => !lost.includes(span))];
  return { spans: spans.sort((a, b) => a.start - b.start), lost };
}
