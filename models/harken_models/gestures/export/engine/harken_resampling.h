/* A part of harken.c: puts the board's samples onto the model's grid.
 *
 * Time is in whole ticks, so that the two rates never drift apart.
 */

#define LARGEST_VALUE 1e12f

/* NaN fails the comparison too. */
static bool is_reading(float value)
{
    return fabsf(value) <= LARGEST_VALUE;
}

static const float *sample_ago(const harken_resampler *resampler, int32_t ago)
{
    return resampler->samples[(resampler->newest + HARKEN_TAPS - ago) % HARKEN_TAPS];
}

/* Begin as if a sample had always been read. Return false if it is not complete. */
static bool start_resampler(harken_resampler *resampler, const float *sample)
{
    for (int channel = 0; channel < HARKEN_CHANNELS; channel++)
        if (!is_reading(sample[channel]))
            return false;
    memset(resampler, 0, sizeof *resampler);
    for (int row = 0; row < HARKEN_TAPS; row++)
        memcpy(resampler->samples[row], sample, sizeof resampler->samples[row]);
    return true;
}

/* Return false if a channel has been away for too long. */
static bool take_sample(harken_resampler *resampler, const float *sample)
{
    const float *before = sample_ago(resampler, 0);
    resampler->newest = (resampler->newest + 1) % HARKEN_TAPS;
    resampler->ahead += SAMPLE_TICKS;
    for (int channel = 0; channel < HARKEN_CHANNELS; channel++) {
        const bool is_read = is_reading(sample[channel]);
        resampler->samples[resampler->newest][channel] = (is_read ? sample : before)[channel];
        resampler->missing[channel] = is_read ? 0 : resampler->missing[channel] + 1;
        if (resampler->missing[channel] >= LONGEST_DROPOUT)
            return false;
    }
    return true;
}

#if IS_FILTERED

#define TICKS_NEEDED (FILTER_REACH * FRAME_TICKS)

/* Return how much of a rise the filter has passed, so many frames after the middle of it. */
static float share_of_rise(float offset)
{
    const float place = (offset + (FILTER_REACH + 1)) * FILTER_STEPS;
    if (place <= 0)
        return 0;
    if (place >= 2 * (FILTER_REACH + 1) * FILTER_STEPS)
        return 1;
    const float *near = &shares_of_rise[(int)place];
    return near[0] + (place - (float)(int)place) * (near[1] - near[0]);
}

/* Low-pass filter the straight pieces that join the samples, so that nothing aliases. */
static void interpolate(const harken_resampler *resampler, float *point)
{
    const float *from = sample_ago(resampler, HARKEN_TAPS - 1);
    memcpy(point, from, sizeof resampler->samples[0]);
    for (int32_t ago = HARKEN_TAPS - 2; ago >= 0; ago--) {
        const float *to = sample_ago(resampler, ago);
        const float ticks = (float)(ago * SAMPLE_TICKS - resampler->ahead) + SAMPLE_TICKS / 2.0f;
        const float share = share_of_rise(ticks / FRAME_TICKS);
        for (int channel = 0; channel < HARKEN_CHANNELS; channel++)
            point[channel] += share * (to[channel] - from[channel]);
        from = to;
    }
}

#else

#define TICKS_NEEDED (SAMPLE_TICKS + 1)

/* Join the samples with a cubic. The point lies between the middle two of the last four. */
static void interpolate(const harken_resampler *resampler, float *point)
{
    const float *earlier = sample_ago(resampler, 3), *start = sample_ago(resampler, 2);
    const float *stop = sample_ago(resampler, 1), *later = sample_ago(resampler, 0);
    const float share = (float)(2 * SAMPLE_TICKS - resampler->ahead) / SAMPLE_TICKS;
    const float rise = share * share * (3 - 2 * share);
    const float leave = share * (1 - share) * (1 - share) / 2;
    const float arrive = share * share * (share - 1) / 2;
    for (int n = 0; n < HARKEN_CHANNELS; n++)
        point[n] = start[n] + rise * (stop[n] - start[n]) + leave * (stop[n] - earlier[n]) +
                   arrive * (later[n] - start[n]);
}

#endif

/* Give the next point of the grid, if the samples reach far enough beyond it. */
static bool next_point(harken_resampler *resampler, float *point)
{
    if (resampler->ahead < TICKS_NEEDED)
        return false;
    interpolate(resampler, point);
    resampler->ahead -= FRAME_TICKS;
    return true;
}
