/* A part of harken.c: decides between a whole and its parts.
 *
 * Wholes compete among themselves, and so do the other templates. A settled match is held while a
 * whole is under way that may contain it. A settled whole takes the place of the matches that it
 * covers, if it explains the stream about as well as they do together.
 */

#define MOST_HELD 8
#define ENOUGH 0.8f     /* a whole needs to explain this share of what all its parts do */
#define PROMISING 0.65f /* the same while it is under way */
#define AT_REST 0.1f    /* a share of the last match's vigour */

/* As overlap_end, for a whole, in whose last fifth a part could lie. */
static float end_of_whole(const harken_match *whole)
{
    return whole->end - (float)(whole->end - whole->first) / 12;
}

/* Return the energy that a match covers, less its cost, which its gain counts twice. */
static float explained(const harken_match *match)
{
    return match->gain + match->distance * energy_at(templates[match->number].last);
}

/* Put a match in the place of those from `first` up to `end`. */
static void replace(harken_matches *matches, int32_t first, int32_t end, const harken_match *match)
{
    const int32_t later = matches->count - end;
    if (first + later >= HARKEN_MOST_MATCHES)
        return;
    memmove(matches->items + first + 1, matches->items + end, (size_t)later * sizeof *match);
    matches->items[first] = *match;
    matches->count = first + 1 + later;
}

/* Put a whole in the place of the matches that it covers, if it wins. */
static void contest(harken_search *search, const harken_match *whole)
{
    harken_matches *held = &search->held;
    harken_best *best = &search->best;
    int32_t first = 0, end;
    float theirs = 0;
    while (first < held->count && overlap_end(&held->items[first]) <= whole->first)
        first++;
    for (end = first; end < held->count && held->items[end].first < end_of_whole(whole); end++)
        theirs += explained(&held->items[end]);
    const bool reaches_best = best->is_open && best->match.first < end_of_whole(whole);
    const bool covers_best = reaches_best && overlap_end(&best->match) > whole->first;
    if (covers_best)
        theirs += explained(&best->match);
    const bool is_complete = end - first + covers_best > templates[whole->number].pauses;
    if (explained(whole) <= theirs * (is_complete ? ENOUGH : 1))
        return;

    if (reaches_best && !covers_best) {
        settle(best, held);
        first = end = held->count;
    }
    if (reaches_best || !best->is_open) {
        best->is_open = false;
        best->free_from = end_of_whole(whole);
        best->settled_gain = whole->gain;
    }
    replace(held, first, end, whole);
}

/* Whether the sensor has been at rest, since a match, for longer than a whole may pause. */
static bool has_rested(const harken_history *history, const harken_match *match)
{
    return -match->end > LONGEST_PAUSE &&
           vigour_of_last(history, LONGEST_PAUSE) < AT_REST * match->vigour;
}

/* Settle what the newest frame decides. Return whether rest has ended any whole under way. */
static bool weigh_matches(harken_search *search)
{
    harken_matches *held = &search->held;
    propose(search, PARTS, &search->best, held);
    if (is_due(&search->best) && !has_rival(search, PARTS, &search->best))
        settle(&search->best, held);

    const bool is_over = held->count && has_rested(&search->history, &held->items[held->count - 1]);
    harken_best whole = search->best_whole;
    harken_matches due;
    due.count = 0;
    if (!is_over)
        propose(search, WHOLES, &whole, &due);
    if (is_due(&whole) && (is_over || !has_rival(search, ALL, &whole)))
        settle(&whole, &due);
    /* Only what is released shuts a whole out: a longer one may still cover one that is held. */
    search->best_whole.match = whole.match;
    search->best_whole.is_open = whole.is_open;
    for (int32_t n = 0; n < due.count; n++)
        contest(search, &due.items[n]);
    return is_over;
}

/* Whether a whole is under way that began with the first of the held matches, or before it. */
static bool may_grow(const harken_search *search)
{
    const uint32_t *paths = search->paths[search->latest];
    const harken_match *held = search->held.items;
    float theirs = 0;
    for (int32_t n = 0; n < search->held.count; n++)
        theirs += explained(&held[n]);
    for (const Template *own = templates; own < templates + TEMPLATES; own++) {
        if (!is_among(own, WHOLES))
            continue;
        const bool is_same = own->label == templates[held->number].label;
        for (int32_t cell = own->first; cell < own->last; cell++) {
            /* One that matched without its last part may wait for that, but not for its own end. */
            if (is_same && energy_at(cell) > ENOUGH * energy_at(own->last))
                break;
            if (is_within(paths[cell], HOPEFUL * own->limit, cell) &&
                (float)-age_of(paths[cell]) < overlap_end(held) &&
                gain_of(search, own, cell) + cost_of(paths[cell]) > PROMISING * theirs)
                return true;
        }
    }
    return false;
}

/* Whether the first of the held matches may still turn out to be a part. */
static bool must_hold(const harken_search *search, bool is_over)
{
    const harken_best *whole = &search->best_whole;
    const bool is_covered = whole->is_open && whole->match.first < overlap_end(search->held.items);
    return search->held.count <= MOST_HELD && (is_covered || (!is_over && may_grow(search)));
}

/* Take the first of the held matches out. */
static harken_match release(harken_search *search)
{
    harken_matches *held = &search->held;
    const harken_match match = held->items[0];
    held->count--;
    memmove(held->items, held->items + 1, (size_t)held->count * sizeof match);
    search->best_whole.free_from = end_of_whole(&match);
    search->best_whole.settled_gain = match.gain;
    return match;
}

/* Wait for nothing more: every match that is left is then among the held ones. */
static void settle_all(harken_search *search)
{
    if (search->best_whole.is_open)
        contest(search, &search->best_whole.match);
    if (search->best.is_open)
        settle(&search->best, &search->held);
}
