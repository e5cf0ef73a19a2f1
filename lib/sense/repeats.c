#include "sense/repeats.h"

#include "base/base.h"

#define FEWEST_COMPARED 8    /* returns: fewer may agree by chance */
#define REPEATED_RANGES 0.95 /* of them that must be equal */

/* A stream that is cut into turns may begin one beam earlier or later. */
static bool has_range_near(const struct scan *scan, int beam, double range)
{
    for (int i = max_int(beam - 1, 0); i <= min_int(beam + 1, scan->count - 1); i++)
        if (scan->beams[i].range == range)
            return true;
    return false;
}

bool scan_repeats(struct scan_sample *last, const struct scan *scan)
{
    int compared = 0;
    int equal = 0;
    for (int i = 0; i < REPEAT_SAMPLES; i++) {
        compared += last->ranges[i] > 0;
        equal += last->ranges[i] > 0 &&
                 has_range_near(scan, i * last->beam_count / REPEAT_SAMPLES, last->ranges[i]);
        last->ranges[i] = scan->beams[i * scan->count / REPEAT_SAMPLES].range;
    }
    last->beam_count = scan->count;
    return compared >= FEWEST_COMPARED && equal >= REPEATED_RANGES * compared;
}
