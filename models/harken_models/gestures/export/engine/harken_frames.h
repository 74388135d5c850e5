/* A part of harken.c: makes frames, the form in which a stream and a template are compared.
 *
 * A frame is a sample less its moving mean, scaled, turned back to the posture in which the
 * gestures were taught, and put through a signed square root.
 */

static float square(float value)
{
    return value * value;
}

static float least(float one, float other)
{
    return one < other ? one : other;
}

static float most(float one, float other)
{
    return one > other ? one : other;
}

#if HARKEN_UNITS

#define AS_TAUGHT 0.9510565f /* the cosine of 18 degrees */

/* Squares of the acceleration's change. A tilt is learnt only at rest, but is given up as soon as
 * the hand slows down in a taught posture. */
#define STILL 0.3f
#define SLOW 3.0f

static float dot(const float *one, const float *other)
{
    return one[0] * other[0] + one[1] * other[1] + one[2] * other[2];
}

static float size_of(const float *vector)
{
    return sqrtf(dot(vector, vector)) + 1e-9f;
}

static const float *nearest_up(const Unit *unit, const float *gravity)
{
    const float *nearest = ups[unit->first_up];
    for (int32_t n = unit->first_up + 1; n < unit->first_up + unit->ups; n++)
        if (dot(ups[n], gravity) > dot(nearest, gravity))
            nearest = ups[n];
    return nearest;
}

static void start_tilt(const Unit *unit, harken_tilt *tilt, const float *sample)
{
    for (int axis = 0; axis < 3; axis++)
        tilt->recent[axis] = sample[unit->columns[0][axis]];
    memcpy(tilt->taught, nearest_up(unit, tilt->recent), sizeof tilt->taught);
    memcpy(tilt->held, tilt->taught, sizeof tilt->held);
    tilt->unrest = 2 * STILL;
    tilt->rested = unit->pause;
}

/* Move the turn towards that which takes gravity to the nearest of the taught postures. */
static void follow_gravity(const Unit *unit, harken_tilt *tilt, bool is_resting)
{
    float *held = tilt->held, *taught = tilt->taught;
    const float *up = nearest_up(unit, tilt->recent);
    const float size = size_of(tilt->recent), cosine = dot(up, tilt->recent) / size;
    for (int axis = 0; axis < 3; axis++) {
        if (cosine > AS_TAUGHT) {
            held[axis] += unit->returning_pull * (taught[axis] - held[axis]);
        } else if (is_resting && cosine >= unit->reach) {
            held[axis] += unit->learning_pull * (tilt->recent[axis] / size - held[axis]);
            taught[axis] += unit->learning_pull * (up[axis] - taught[axis]);
        } else if (is_resting) {
            held[axis] += unit->forgetting_pull * (taught[axis] - held[axis]);
        }
    }
}

static void follow_tilt(const Unit *unit, harken_tilt *tilt, const float *sample)
{
    float change = 0;
    for (int axis = 0; axis < 3; axis++) {
        const float value = sample[unit->columns[0][axis]];
        tilt->recent[axis] += unit->recent_pull * (value - tilt->recent[axis]);
        change += square(value - tilt->recent[axis]);
    }
    tilt->unrest = most(change, tilt->unrest + unit->recent_pull * (change - tilt->unrest));
    if (change >= STILL)
        tilt->rested = 0;
    else if (tilt->rested <= unit->pause)
        tilt->rested++;
    if (tilt->unrest < SLOW)
        follow_gravity(unit, tilt, tilt->unrest < STILL && tilt->rested > unit->pause);
}

static void reflect(float *values, const int16_t *columns, const float *normal)
{
    const float vector[3] = {values[columns[0]], values[columns[1]], values[columns[2]]};
    const float along = 2 * dot(vector, normal) / (dot(normal, normal) + 1e-18f);
    for (int axis = 0; axis < 3; axis++)
        values[columns[axis]] -= along * normal[axis];
}

/* Two reflections make the turn, and need no angle. */
static void turn_back(const Unit *unit, const harken_tilt *tilt, float *values)
{
    const float held_size = size_of(tilt->held), taught_size = size_of(tilt->taught);
    float between[3];
    for (int axis = 0; axis < 3; axis++)
        between[axis] = tilt->held[axis] / held_size + tilt->taught[axis] / taught_size;
    for (int sensor = 0; sensor < unit->sensors; sensor++) {
        reflect(values, unit->columns[sensor], tilt->held);
        reflect(values, unit->columns[sensor], between);
    }
}

#endif

static void start_framer(harken_framer *framer, const float *sample)
{
    memcpy(framer->means, sample, sizeof framer->means);
#if HARKEN_UNITS
    for (int n = 0; n < HARKEN_UNITS; n++)
        start_tilt(&units[n], &framer->tilts[n], sample);
#endif
}

static void make_frame(harken_framer *framer, const float *sample, int8_t *frame)
{
    float values[HARKEN_CHANNELS];
    for (int n = 0; n < HARKEN_CHANNELS; n++) {
        framer->means[n] += MEAN_PULL * (sample[n] - framer->means[n]);
        values[n] = (sample[n] - forgotten[n] * framer->means[n]) * scales[n];
    }
#if HARKEN_UNITS
    for (int n = 0; n < HARKEN_UNITS; n++) {
        follow_tilt(&units[n], &framer->tilts[n], sample);
        turn_back(&units[n], &framer->tilts[n], values);
    }
#endif
    for (int n = 0; n < HARKEN_CHANNELS; n++) {
        /* Nearly straight about zero, so that noise at rest is not blown up. */
        const float root = values[n] / sqrtf(fabsf(values[n]) + 0.25f);
        frame[n] = (int8_t)lrintf(least(most(STEPS * root, -127), 127));
    }
}
