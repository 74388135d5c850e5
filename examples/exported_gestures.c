/* Runs an exported model on a computer, and prints its gestures.
 *
 *   harken export gestures.harken --to c --rate 50 -o exported
 *   cc -std=c99 -Iexported exported_gestures.c exported/harken.c -lm -o gestures
 *   ./gestures < samples.txt
 *
 * Each line is one sample: the channels that harken.h lists, with spaces or commas between them.
 */

#include <stdio.h>

#include "harken.h"

static harken_state state;

static int read_sample(float *sample)
{
    for (int channel = 0; channel < HARKEN_CHANNELS; channel++)
        if (scanf("%f,", &sample[channel]) != 1)
            return 0;
    return 1;
}

int main(void)
{
    float sample[HARKEN_CHANNELS];
    unsigned long count = 0;
    harken_init(&state);
    for (; read_sample(sample); count++) {
        const int label = harken_push(&state, sample);
        if (label >= 0)
            printf("%.3f s: %s\n", (double)count / HARKEN_RATE_HZ, harken_labels[label]);
    }
    if (feof(stdin))
        return 0;
    fprintf(stderr, "sample %lu is not %d numbers\n", count + 1, HARKEN_CHANNELS);
    return 1;
}
