/* Recognises the gestures of the model $name. Written by `harken export`.
 *
 * Channels and units:
$channels
 * Rate:   $rate Hz, evenly
 * RAM:    $ram kB for each harken_state, and under 1 kB of stack
 * Flash:  $flash kB on a Cortex-M4
 *
 * Every channel is needed: a model's fallback without the gyroscope is left out, as are routines.
 * Compile harken.c, which includes the other files, as C99, and link with libm.
 */

#ifndef HARKEN_H
#define HARKEN_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

$public_sizes
/* All that is remembered of one stream. It is too large for most stacks: make it static. */
typedef struct harken_state harken_state;

/* The gestures' names, in UTF-8. */
extern const char *const harken_labels[HARKEN_LABELS];

/* Begin a stream, or begin it anew after a break in the samples. */
void harken_init(harken_state *state);

/* Take the next sample, of HARKEN_CHANNELS values. Return an index into harken_labels, or -1.
 *
 * Gestures that are settled together are given by this call and the next ones. A value that is
 * NaN, or beyond 1e12, is a dropout: the channel's last reading stands in for half a second,
 * after which the stream ends, and begins again with the next complete sample.
 */
int harken_push(harken_state *state, const float *sample);

/* The rest is the engine's own, and is here only so that a state needs no heap.
 * Every time in it counts from the present, so that no counter grows as a stream goes on. */

$sizes#define HARKEN_MOST_MATCHES 16

typedef struct {
    float samples[HARKEN_TAPS][HARKEN_CHANNELS]; /* a ring */
    int32_t newest;
    int32_t ahead; /* ticks from the next point of the model's grid to the newest sample */
    int32_t missing[HARKEN_CHANNELS];
} harken_resampler;

typedef struct {
    float recent[3];
    float held[3], taught[3]; /* the turn is the shortest that takes the one to the other */
    float unrest;
    int32_t rested;
} harken_tilt;

typedef struct {
    float means[HARKEN_CHANNELS];
#if HARKEN_UNITS
    harken_tilt tilts[HARKEN_UNITS];
#endif
} harken_framer;

/* The latest frames, in rings. */
typedef struct {
    int8_t frames[HARKEN_HISTORY][HARKEN_CHANNELS];
    bool follows_rest[HARKEN_HISTORY];
    uint32_t energies[HARKEN_HISTORY]; /* running sums, which may wrap */
    int32_t newest;
    int32_t count;           /* up to as many as show rest */
    int32_t rest_counts_for; /* so many more frames */
} harken_history;

typedef struct {
    int32_t number;     /* of its template */
    int16_t first, end; /* in frames; the end of the newest frame is 0 */
    float distance, gain, vigour;
    bool follows_rest;
} harken_match;

typedef struct {
    harken_match items[HARKEN_MOST_MATCHES];
    int32_t count;
} harken_matches;

/* The best match that is not settled yet, if it `is_open`, and what the last one left behind. */
typedef struct {
    harken_match match;
    bool is_open;
    float free_from, settled_gain;
} harken_best;

typedef struct {
    harken_history history;
    harken_best best, best_whole;
    harken_matches held; /* settled, but they may yet be parts of a whole */
    int32_t extended;    /* how many templates have had the newest frame */
    int32_t latest;      /* the row of `paths` that ends with the newest frame */
    uint32_t paths[2][HARKEN_CELLS];
} harken_search;

struct harken_state {
    bool has_sample, has_frame, is_frame_unfinished;
    int16_t events[HARKEN_MOST_MATCHES];
    int32_t event_count;
    float eases_until, last_vigour;
    harken_resampler resampler;
    harken_framer framer;
    harken_search search;
};

#ifdef __cplusplus
}
#endif

#endif
