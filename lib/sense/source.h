/* One sensor, as the filter knows it. All that is learned of it is kept by its number. */
#pragma once

#include "geometry/pose.h"

#define MAX_SOURCES 12

/* Of the sources that are reporting, the one of the highest rank is the primary source. Its views
 * set the filter's time, and slips are judged on them alone. */
enum source_rank { RANK_NEVER_PRIMARY, RANK_OUTSIDE, RANK_LIDAR };

struct source {
    int number; /* from 0, in the order in which they first reported */
    enum source_rank rank;
    struct point place;    /* on the robot */
    bool is_stamped;       /* by its sender; otherwise its times are those of arrival */
    double early_by;       /* s by which the config moves its times forward, which no link can do */
    bool noise_is_known;   /* it is measured from the data, so it can only turn out larger */
    bool noise_is_guessed; /* nobody has stated it */

    /* What is believed before it has reported, as sigmas. */
    double delay_sigma, scale_sigma, offset_sigma, depth_sigma, surface_bias_sigma;
};
