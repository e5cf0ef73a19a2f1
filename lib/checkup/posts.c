/* Finds the parts of the robot that its lidar sees: they keep their range, wherever it goes. */
#include "checkup/checkup.h"

#define NEAR 0.7         /* m */
#define LEAST_SHARE 0.6  /* of a direction's beams */
#define MOST_SPREAD 0.03 /* m */
#define MARGIN 2         /* degrees */

void note_near_returns(struct checkup *checkup, const struct scan *scan)
{
    for (const struct beam *beam = scan->beams; beam < scan->beams + scan->count; beam++) {
        struct bearing_bin *bin = &checkup->bins[(int)(counter_clockwise(beam->angle) / DEGREE) % 360];
        bin->beams++;
        if (beam->range > 0 && beam->range < NEAR) {
            bin->near++;
            bin->sum += beam->range;
            bin->squares += square(beam->range);
        }
    }
}

static bool is_by_post(const struct checkup *checkup, int degree)
{
    for (int i = degree - MARGIN; i <= degree + MARGIN; i++) {
        const struct bearing_bin *bin = &checkup->bins[(i + 720) % 360];
        if (bin->near > LEAST_SHARE * bin->beams && bin->near >= 10 &&
            bin->squares / bin->near - square(bin->sum / bin->near) < square(MOST_SPREAD))
            return true;
    }
    return false;
}

void check_for_posts(struct checkup *checkup)
{
    struct text sectors = {0};
    for (int from = -180; from < 180; from++) {
        if (!is_by_post(checkup, from) || is_by_post(checkup, from - 1))
            continue;
        int to = from;
        while (is_by_post(checkup, to))
            to++;
        text_printf(&sectors, "%s{from: %d deg, to: %d deg}", sectors.length > 0 ? ", " : "", from, to > 180 ? to - 360 : to);
    }
    if (sectors.length > 0)
        add_remark(checkup, REMARK_ADVICE, "The lidar sees parts of the robot. Add to lidar.hidden_sectors: [%s]", sectors.data);
    text_free(&sectors);
}
