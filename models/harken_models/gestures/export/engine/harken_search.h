/* A part of harken.c: subsequence dynamic time warping of all templates against the stream.
 *
 * A path pairs a template's frames with the stream's, in steps of one with one, one with two, or
 * two with one. It is one number: its cost, and in the low bits its age, which is how many of the
 * stream's frames it covers. Its distance is its cost over the template's energy.
 */

#define AGE_BITS 10
#define NEVER (UINT32_C(1) << 30)
#define GREATEST_DIFFERENCE (UINT32_C(1) << 18)

#define RESTING 9.0f   /* the vigour of a sensor at rest is less */
#define FAINTEST 0.55f /* a match has at least this share of its template's energy */
#define LATER 0.02f    /* a later end must earn the delay that it causes */
#define HOPEFUL 1.25f  /* a whole may begin this far beyond its limit, and still end within it */

/* A path with less than UNFINISHED of its template's energy behind it is worth waiting for, if it
 * explains RIVAL as much as the best match does. */
#define UNFINISHED 0.85f
#define RIVAL 0.9f

typedef enum { PARTS = 1, WHOLES = 2, ALL = PARTS | WHOLES } Among;

static bool is_among(const Template *own, Among among)
{
    return among & (own->pauses ? WHOLES : PARTS);
}

static float cost_of(uint32_t path)
{
    return (float)(path >> AGE_BITS);
}

static int32_t age_of(uint32_t path)
{
    return (int32_t)(path & ((1u << AGE_BITS) - 1));
}

static uint32_t cheaper(uint32_t one, uint32_t other)
{
    return one < other ? one : other;
}

/* Return a template's energy up to and with a cell. Pauses do not count. */
static float energy_at(int32_t cell)
{
    return (float)cell_energies[cell];
}

static bool is_within(uint32_t path, float limit, int32_t cell)
{
    return path < NEVER && cost_of(path) <= limit * energy_at(cell);
}

static int32_t slot_ago(const harken_history *history, int32_t ago)
{
    return ago > history->newest ? history->newest - ago + HARKEN_HISTORY : history->newest - ago;
}

static float energy_of_last(const harken_history *history, int32_t count)
{
    const uint32_t *sums = history->energies;
    return (float)(sums[history->newest] - sums[slot_ago(history, count)]);
}

/* Return the variance of the latest frames. Unlike their energy, it owes nothing to a posture. */
static float vigour_of_last(const harken_history *history, int32_t count)
{
    int64_t spread = 0;
    for (int channel = 0; channel < HARKEN_CHANNELS; channel++) {
        int32_t total = 0, squares = 0;
        for (int32_t ago = 0; ago < count; ago++) {
            const int32_t value = history->frames[slot_ago(history, ago)][channel];
            total += value;
            squares += value * value;
        }
        spread += (int64_t)count * squares - (int64_t)total * total;
    }
    return 1 + (float)spread / (float)(count * count);
}

static void remember(harken_history *history, const int8_t *frame)
{
    uint32_t energy = history->energies[history->newest];
    for (int channel = 0; channel < HARKEN_CHANNELS; channel++)
        energy += (uint32_t)(frame[channel] * frame[channel]);
    history->newest = (history->newest + 1) % HARKEN_HISTORY;
    history->energies[history->newest] = energy;
    memcpy(history->frames[history->newest], frame, HARKEN_CHANNELS);

    if (history->count < REST_FRAMES)
        history->count++;
    if (history->count == REST_FRAMES && vigour_of_last(history, REST_FRAMES) < RESTING)
        history->rest_counts_for = LATELY_FRAMES - REST_FRAMES + 1;
    else if (history->rest_counts_for)
        history->rest_counts_for--;
    history->follows_rest[history->newest] = history->rest_counts_for > 0;
}

static uint32_t difference(const int8_t *cell, const int8_t *frame)
{
    uint32_t sum = 0;
    for (int channel = 0; channel < HARKEN_CHANNELS; channel++) {
        const int32_t apart = cell[channel] - frame[channel];
        sum += (uint32_t)(apart * apart);
    }
    return cheaper(sum, GREATEST_DIFFERENCE);
}

/* Extend a template's paths by the newest frame, over the row of those of two frames ago.
 *
 * A cost only grows, so a path that is beyond the limit already is dropped. Most are.
 */
static void extend(harken_search *search, const Template *own, bool is_first_frame)
{
    const harken_history *history = &search->history;
    const int8_t *frame = history->frames[history->newest];
    const int8_t *last_frame = history->frames[slot_ago(history, 1)];
    const uint32_t *last = search->paths[!search->latest];
    uint32_t *paths = search->paths[search->latest];
    const float dearest = (own->pauses ? HOPEFUL : 1) * own->limit * energy_at(own->last);
    const uint32_t ceiling = (uint32_t)least(dearest + 1, cost_of(NEVER)) << AGE_BITS;

    uint32_t one_with_one = 0, two_with_one = NEVER, one_with_two = is_first_frame ? NEVER : 0;
    uint32_t behind = 0;
    for (int32_t cell = own->first, end = own->last + 1; cell < end; cell++) {
        uint32_t path = NEVER;
        if ((one_with_one & two_with_one & one_with_two) != NEVER) {
            /* A step that warps costs an eighth more. */
            const uint32_t here = difference(cells[cell], frame), fast = (behind + here) * 9 >> 3;
            path = one_with_one + (here << AGE_BITS) + 1;
            path = cheaper(path, two_with_one + (fast << AGE_BITS) + 1);
            if (one_with_two < path) {
                const uint32_t slow = (difference(cells[cell], last_frame) + here) * 9 >> 4;
                path = cheaper(path, one_with_two + (slow << AGE_BITS) + 2);
            }
            behind = here;
        }
        two_with_one = one_with_one;
        one_with_one = last[cell];
        one_with_two = paths[cell];
        paths[cell] = path < ceiling ? path : NEVER;
    }

    for (int32_t n = own->first_pause; n < own->first_pause + own->pauses; n++)
        for (int32_t cell = pauses[n].first - 1; cell < pauses[n].last; cell++)
            paths[pauses[n].last] = cheaper(paths[pauses[n].last], paths[cell]);
}

static void grow_older(harken_match *match)
{
    match->first--;
    match->end--;
}

static void start_search(harken_search *search)
{
    memset(search, 0, sizeof *search);
    for (int32_t cell = 0; cell < HARKEN_CELLS; cell++)
        search->paths[0][cell] = search->paths[1][cell] = NEVER;
}

/* Make a frame the newest. No path is extended by it yet. */
static void advance(harken_search *search, const int8_t *frame)
{
    harken_best *const bests[] = {&search->best, &search->best_whole};
    for (int n = 0; n < 2; n++) {
        bests[n]->free_from -= 1; /* a float comes to rest in the far past, and does not wrap */
        if (bests[n]->is_open)
            grow_older(&bests[n]->match);
    }
    for (int32_t n = 0; n < search->held.count; n++)
        grow_older(&search->held.items[n]);

    remember(&search->history, frame);
    search->latest = !search->latest;
    search->extended = 0;
}

/* Extend the templates that end before a cell, and have not had the newest frame. */
static void extend_up_to(harken_search *search, int32_t cell)
{
    int32_t number = search->extended;
    for (; number < TEMPLATES && templates[number].last < cell; number++)
        extend(search, &templates[number], search->history.count == 1);
    search->extended = number;
}

/* Return how much of the stream's latest energy the path that ends at a cell explains.
 * Its cost counts twice, or it could gain by stretching over the start of the next gesture. */
static float gain_of(const harken_search *search, const Template *own, int32_t cell)
{
    const uint32_t path = search->paths[search->latest][cell];
    int32_t moving = cell - own->first + 1;
    for (int32_t n = own->first_pause; n < own->first_pause + own->pauses; n++)
        if (cell >= pauses[n].first)
            moving -= (cell < pauses[n].last ? cell : pauses[n].last) - pauses[n].first + 1;
    const float covered = energy_of_last(&search->history, age_of(path));
    const float stretch = (float)age_of(path) / (float)moving;
    return least(covered, 1.2f * stretch * energy_at(cell)) - 2 * cost_of(path);
}

/* The next gesture may begin in the last fifth of this one: neither edge is sharp. */
static float overlap_end(const harken_match *match)
{
    return match->end - (float)(match->end - match->first) / 5;
}

static void append(harken_matches *matches, const harken_match *match)
{
    if (matches->count < HARKEN_MOST_MATCHES)
        matches->items[matches->count++] = *match;
}

static void settle(harken_best *best, harken_matches *settled)
{
    append(settled, &best->match);
    best->is_open = false;
    best->free_from = overlap_end(&best->match);
    best->settled_gain = best->match.gain;
}

/* Give a template's match that ends now, if there is one. */
static bool find_match(const harken_search *search, int32_t number, harken_match *match)
{
    const harken_history *history = &search->history;
    const Template *own = &templates[number];
    const uint32_t path = search->paths[search->latest][own->last];
    if (!is_within(path, own->limit, own->last))
        return false;

    const int32_t age = age_of(path), tail = (int32_t)(own->tail_share * (float)age);
    const float usual = energy_at(own->last) / (float)(own->last - own->first + 1);
    if (energy_of_last(history, age) / (float)age < FAINTEST * usual)
        return false;
    match->vigour = vigour_of_last(history, age);
    if (match->vigour < own->least_vigour)
        return false;
    if (tail && tail < HARKEN_HISTORY && vigour_of_last(history, tail) < own->tail_vigour)
        return false;

    match->number = number;
    match->first = (int16_t)-age;
    match->end = 0;
    match->distance = cost_of(path) / energy_at(own->last);
    match->gain = gain_of(search, own, own->last);
    match->follows_rest = history->follows_rest[slot_ago(history, age)];
    return true;
}

/* Let each match that ends now challenge `best`. Of those that overlap, the one that explains most
 * wins, so that a short gesture is not found inside a long one. */
static void propose(harken_search *search, Among among, harken_best *best, harken_matches *settled)
{
    for (int32_t number = 0; number < TEMPLATES; number++) {
        harken_match match;
        if (!is_among(&templates[number], among) || !find_match(search, number, &match))
            continue;
        if (best->is_open && match.first >= overlap_end(&best->match))
            settle(best, settled);
        const float gain = best->match.gain;
        const float to_beat = best->match.end < 0 ? gain + LATER * fabsf(gain) : gain;
        /* What was settled too soon, being a small part of this, must not silence it. */
        const bool is_free =
            match.first >= best->free_from || match.gain > 2 * fabsf(best->settled_gain);
        if (is_free && (!best->is_open || match.gain > to_beat)) {
            best->match = match;
            best->is_open = true;
        }
    }
}

static bool is_due(const harken_best *best)
{
    return best->is_open && -best->match.end >= PATIENCE;
}

/* Whether a template is under way that may still beat `best`. */
static bool has_rival(const harken_search *search, Among among, const harken_best *best)
{
    const uint32_t *paths = search->paths[search->latest];
    const float overlap_ends = overlap_end(&best->match);
    const float to_beat = best->match.gain - (1 - RIVAL) * fabsf(best->match.gain);
    for (const Template *own = templates; own < templates + TEMPLATES; own++) {
        if (!is_among(own, among))
            continue;
        for (int32_t cell = own->first; cell < own->last; cell++) {
            if (energy_at(cell) > UNFINISHED * energy_at(own->last))
                break;
            if (!is_within(paths[cell], own->limit, cell))
                continue;
            const float first = (float)-age_of(paths[cell]);
            const bool overlaps = best->free_from <= first && first < overlap_ends;
            if (overlaps && gain_of(search, own, cell) > to_beat)
                return true;
        }
    }
    return false;
}
