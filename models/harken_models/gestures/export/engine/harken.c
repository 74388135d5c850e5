/* harken's recogniser of gestures, for one sample at a time.
 *
 * Samples are put on the model's grid, made into frames, and aligned with every template. A match
 * that is settled, and is no part of a longer one, is announced. The steps are in the files that
 * are included below, so that only this one has to be compiled.
 */

#include "harken.h"

#include <math.h>
#include <string.h>

#define COUNTER_EXAMPLE (-1)

/* One copy of a take. A cell is one of its frames. */
typedef struct {
    int32_t first, last; /* cells */
    int32_t first_pause;
    int16_t pauses; /* only a whole has any: a gesture that contains other taught ones */
    int16_t label;
    float limit, limit_after_rest; /* the greatest distance at which it matches */
    float least_confidence;
    float least_vigour, take_vigour;
    float tail_share, tail_vigour; /* a share at the end of a match, and its least vigour */
} Template;

/* Cells that a path may leave at any point. */
typedef struct {
    int32_t first, last;
} Pause;

/* An accelerometer, and the sensors that turn with it. */
typedef struct {
    int16_t columns[3][3], sensors;
    int32_t first_up, ups; /* where gravity was when the gestures were taught */
    int32_t pause;         /* a rest of so many frames may be part of a gesture */
    float reach, recent_pull, learning_pull, returning_pull, forgetting_pull;
} Unit;

#include "harken_tables.h"

#include "harken_resampling.h"

#include "harken_frames.h"

#include "harken_search.h"

#include "harken_wholes.h"

#define DOUBT_AT_THE_LIMIT 0.45f
#define FEEBLE 0.5f /* a match with less of the last gesture's vigour is the hand easing back */

/* Queue a match's label, unless there is a reason to doubt it. */
static void announce(harken_state *state, const harken_match *match)
{
    const Template *own = &templates[match->number];
    const float limit = match->follows_rest ? own->limit_after_rest : own->limit;
    if (own->label == COUNTER_EXAMPLE || (limit < own->limit && match->distance > limit))
        return;

    if (EASING_FRAMES) {
        const float vigour = match->vigour / own->take_vigour;
        if (match->first < state->eases_until && vigour < FEEBLE * least(state->last_vigour, 1))
            return;
        state->eases_until = (float)(match->end + EASING_FRAMES);
        state->last_vigour = vigour;
    }

    const float doubt = 0.01f + DOUBT_AT_THE_LIMIT * square(square(match->distance / limit));
    if (1 - doubt >= own->least_confidence && state->event_count < HARKEN_MOST_MATCHES)
        state->events[state->event_count++] = own->label;
}

/* Do the rest of the newest frame's work, if any is left. */
static void finish_frame(harken_state *state)
{
    harken_search *search = &state->search;
    if (!state->is_frame_unfinished)
        return;
    state->is_frame_unfinished = false;
    extend_up_to(search, HARKEN_CELLS);
    const bool is_over = weigh_matches(search);
    while (search->held.count && !must_hold(search, is_over)) {
        const harken_match match = release(search);
        announce(state, &match);
    }
}

/* Follow the stream by one point of the model's grid. Where a frame lasts for two samples or more,
 * some of its work is left to the next push, so that no push takes long. */
static void recognise(harken_state *state, const float *point)
{
    harken_search *search = &state->search;
    int8_t frame[HARKEN_CHANNELS];
    if (!state->has_frame) {
        start_framer(&state->framer, point);
        start_search(search);
        state->eases_until = state->last_vigour = 0;
    }
    make_frame(&state->framer, point, frame);
    advance(search, frame);
    state->has_frame = true;
    state->eases_until -= 1;

    extend_up_to(search, HARKEN_CELLS * 2 / 3);
    state->is_frame_unfinished = true;
    if (FRAME_TICKS < 2 * SAMPLE_TICKS)
        finish_frame(state);
}

/* Decide all that is pending, since the samples have stopped. */
static void end_stream(harken_state *state)
{
    if (state->has_frame) {
        settle_all(&state->search);
        for (int32_t n = 0; n < state->search.held.count; n++)
            announce(state, &state->search.held.items[n]);
    }
    state->has_sample = state->has_frame = false;
}

static int next_event(harken_state *state)
{
    if (!state->event_count)
        return -1;
    const int label = state->events[0];
    state->event_count--;
    memmove(state->events, state->events + 1, (size_t)state->event_count * sizeof *state->events);
    return label;
}

void harken_init(harken_state *state)
{
    memset(state, 0, sizeof *state);
}

int harken_push(harken_state *state, const float *sample)
{
    float point[HARKEN_CHANNELS];
    finish_frame(state);
    if (!state->has_sample)
        state->has_sample = start_resampler(&state->resampler, sample);
    else if (!take_sample(&state->resampler, sample))
        end_stream(state);
    while (state->has_sample && next_point(&state->resampler, point))
        recognise(state, point);
    return next_event(state);
}
