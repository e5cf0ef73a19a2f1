/* Finds parts of the robot that block its lidar. Their range and bearing stay the same as the robot
 * moves. */
#include "checkup/checkup.h"

#define CELL 0.03    /* m */
#define TURNING 0.25 /* rad/s: above this, the surroundings cannot keep their bearing */
/* The share of a bearing's beams that must hit a post. It is low because a triangulating lidar
 * partly sees past one. */
#define LEAST_SHARE 0.3
#define FEWEST_BEAMS 8
#define MARGIN 2 /* degrees */

void note_near_returns(struct checkup *checkup, const struct scan *scan)
{
    const struct hop *hop = checkup->hop_count > 0 ? &checkup->hops[checkup->hop_count - 1] : NULL;
    if (!hop || fabs(hop->lidar.turn) < TURNING * (hop->to - hop->from) ||
        scan->beams[0].t > hop->to + 1)
        return;
    for (const struct beam *beam = scan->beams; beam < scan->beams + scan->count; beam++) {
        struct bearing_bin *bin =
            &checkup->bins[(int)(counter_clockwise(beam->angle) / DEGREE) % 360];
        bin->beams++;
        if (beam->range > 0 && beam->range < NEAR_CELLS * CELL)
            bin->near[(int)(beam->range / CELL) % NEAR_CELLS]++;
    }
}

static bool is_by_post(const struct checkup *checkup, int degree)
{
    for (int i = degree - MARGIN; i <= degree + MARGIN; i++) {
        const struct bearing_bin *bin = &checkup->bins[(i + 720) % 360];
        for (int cell = 1; cell < NEAR_CELLS; cell++)
            if (bin->near[cell - 1] + bin->near[cell] >=
                larger(LEAST_SHARE * bin->beams, FEWEST_BEAMS))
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
        text_printf(&sectors, "%s{from: %d deg, to: %d deg}", sectors.length > 0 ? ", " : "", from,
                    to > 180 ? to - 360 : to);
    }
    if (sectors.length > 0)
        add_remark(checkup, REMARK_ADVICE,
                   "The lidar sees parts of the robot. Add to lidar.hidden_sectors: [%s]",
                   sectors.data);
    text_free(&sectors);
}
