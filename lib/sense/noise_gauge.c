#include "sense/noise_gauge.h"

#define STEP 0.02         /* by which one sample moves the estimate */
#define LEAST_SHARE 0.6   /* of the model's figure: smoothing in a lidar hides some of its noise */
#define LARGEST_SIGMA 0.3 /* m */
#define EDGE_SIGMAS 12    /* a bend of more than this is an edge, not noise */

/* The median of |a - 2b + c| for three independent beams, in sigmas: 0.6745 sqrt(6). */
#define MEDIAN_BEND 1.652

void noise_gauge_init(struct noise_gauge *gauge, struct beam_noise expected)
{
    gauge->least = LEAST_SHARE * expected.constant;
    for (int band = 0; band < NOISE_BANDS; band++) {
        double range = band < 12 ? (band + 0.5) / 4 : band - 8.5;
        gauge->sigma[band] = smaller(beam_sigma(expected, range), LARGEST_SIGMA);
    }
}

/* Nudging up or down by the same step settles on the median, which edges hardly move. */
void noise_gauge_update(struct noise_gauge *gauge, const struct scan *scan)
{
    int16_t middles[SCAN_MAX_BEAMS / 3 + 1];
    int count = 0;
    for (int i = 1; i + 1 < scan->count; i += 3) {
        const struct beam *beam = &scan->beams[i];
        middles[count] = (int16_t)i;
        count += beam[-1].range * beam->range * beam[1].range > 0 ? 1 : 0;
    }
    for (int k = 0; k < count; k++) {
        const struct beam *beam = &scan->beams[middles[k]];
        double *sigma = &gauge->sigma[noise_band(beam->range)];
        double bend = fabs(beam[-1].range - 2 * beam->range + beam[1].range);
        if (bend <= EDGE_SIGMAS * *sigma)
            *sigma = clamp(*sigma * (1 + copysign(STEP, bend - MEDIAN_BEND * *sigma)), gauge->least,
                           LARGEST_SIGMA);
    }
}
