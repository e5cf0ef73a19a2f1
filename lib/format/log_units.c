#include "format/log_units.h"

#define CONVINCING 5 /* the lead in records that triggers a warning */

/* Limits that a small wheeled robot does not exceed for long. */
#define FARTHEST_RETURN 60.0    /* m */
#define FARTHEST_SIGHTING 300.0 /* m: a radio reaches further than a lidar */
#define SLOWEST_STEP 4.0        /* s */
#define FASTEST_DRIVE 20.0      /* m/s */
#define FASTEST_TURN 20.0       /* rad/s */

enum doubt { SLOW, FAR, FAR_SIGHTINGS, FAST, WIDE, SPINNING };

static const char *const warnings[UNIT_DOUBTS] = {
    [SLOW] = "the records are many seconds apart; if t is in milliseconds, write seconds",
    [FAR] = "most ranges are over 60 m; if they are in millimetres or centimetres, write metres",
    [FAR_SIGHTINGS] = "the sightings are over 300 m away; if that is mm or cm, write metres",
    [FAST] =
        "the odometry moves at over 20 m/s; if it is in millimetres or centimetres, write metres",
    [WIDE] = "the bearings are over a full turn; if they are in degrees, write radians",
    [SPINNING] = "the gyro reads over 20 rad/s; if that is in degrees, write radians",
};

static const char *weigh(struct unit_watch *watch, enum doubt doubt, bool is_borne_out)
{
    watch->weights[doubt] = max_int(watch->weights[doubt] + (is_borne_out ? 1 : -1), 0);
    if (watch->weights[doubt] < CONVINCING)
        return NULL;
    watch->weights[doubt] = 0;
    bool is_news = !watch->has_told[doubt];
    watch->has_told[doubt] = true;
    return is_news ? warnings[doubt] : NULL;
}

static const char *weigh_ranges(struct unit_watch *watch, const struct record *record)
{
    bool is_scan = record->type == RECORD_SCAN;
    int returns = 0;
    int far = 0;
    for (int i = 0; i < (is_scan ? record->scan->count : record->count); i++) {
        double range = is_scan ? record->scan->beams[i].range : record->ranges[i];
        returns += range > 0;
        far += range > FARTHEST_RETURN;
    }
    return returns > 0 ? weigh(watch, FAR, 10 * far > 8 * returns) : NULL;
}

static const char *weigh_sightings(struct unit_watch *watch, const struct record *record)
{
    bool is_far = false;
    bool is_wide = false;
    for (int i = 0; i < record->count; i++) {
        is_far = is_far || record->sightings[i].range > FARTHEST_SIGHTING;
        is_wide = is_wide || fabs(record->sightings[i].bearing) > TURN + 0.1;
    }
    const char *warning = record->count > 0 ? weigh(watch, FAR_SIGHTINGS, is_far) : NULL;
    return warning || record->count == 0 ? warning : weigh(watch, WIDE, is_wide);
}

const char *doubt_units(struct unit_watch *watch, const struct record *record)
{
    enum record_type type = record->type;
    bool is_steady = type == RECORD_TICKS || type == RECORD_ODOMETRY || type == RECORD_SCAN ||
                     type == RECORD_GYRO;
    double elapsed = watch->last[type].exists ? record->t - watch->last[type].t : 0;
    struct point at =
        type == RECORD_ODOMETRY ? position_of(record->fix.pose) : (struct point){0, 0};
    double way = distance_between(at, watch->last[type].at);
    watch->last[type].exists = true;
    watch->last[type].t = record->t;
    watch->last[type].at = at;
    const char *warning =
        is_steady && elapsed > 0 ? weigh(watch, SLOW, elapsed > SLOWEST_STEP) : NULL;
    if (warning)
        return warning;
    if (type == RECORD_SCAN || type == RECORD_RANGES)
        return weigh_ranges(watch, record);
    if (type == RECORD_SIGHTINGS)
        return weigh_sightings(watch, record);
    if (type == RECORD_GYRO)
        return weigh(watch, SPINNING, fabs(record->omega) > FASTEST_TURN);
    return elapsed > 0 && way > 0 ? weigh(watch, FAST, way > FASTEST_DRIVE * elapsed) : NULL;
}
