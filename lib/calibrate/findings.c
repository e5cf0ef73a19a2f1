/* From the fitted parameters to values of the config. */
#include "calibrate/calibration.h"

#define NEEDS_DISTANCE "several metres of driving"
#define NEEDS_TURNS "turns, best a full one each way"

static void add(struct calibration *calibration, struct finding finding, const char *needs)
{
    if (isinf(finding.sigma) || isnan(finding.new_value)) {
        finding.new_value = finding.old_value;
        finding.missing = needs;
    }
    calibration->findings[calibration->count++] = finding;
}

static void add_robot(struct calibration *calibration, const struct robot *robot,
                      const double *sigma)
{
    const struct drive *drive = robot->drive;
    const double *x = calibration->graph.parameters;
    for (int i = 0; i < drive->wheels; i++) {
        double error = x[STATE_WHEELS + i];
        double diameter = robot->wheel_diameter[i];
        if (i == drive->steering)
            add(calibration,
                (struct finding){"robot", NULL, "steering_offset", -1, AS_ANGLE,
                                 robot->steering_offset, robot->steering_offset + error,
                                 sigma[STATE_WHEELS + i]},
                NEEDS_DISTANCE);
        else
            add(calibration,
                (struct finding){"robot", NULL, "wheel_diameter", i, AS_LENGTH, diameter,
                                 diameter * (1 + error), diameter * sigma[STATE_WHEELS + i]},
                NEEDS_DISTANCE);
    }
    double shrink = 1 + x[STATE_TURN_SCALE];
    if (drive->needs_track)
        add(calibration,
            (struct finding){"robot", NULL, "track", -1, AS_LENGTH, robot->track,
                             robot->track / shrink, robot->track * sigma[STATE_TURN_SCALE]},
            NEEDS_TURNS);
    if (drive->needs_wheelbase)
        add(calibration,
            (struct finding){"robot", NULL, "wheelbase", -1, AS_LENGTH, robot->wheelbase,
                             robot->wheelbase / shrink, robot->wheelbase * sigma[STATE_TURN_SCALE]},
            NEEDS_TURNS);
}

/* Where the config states none, the scans may have brought their own. */
static struct pose mount_in_use(const struct graph *graph, const struct source_config *lidar)
{
    bool is_stated = lidar->mount.x != 0 || lidar->mount.y != 0 || lidar->mount.theta != 0;
    for (int i = graph->observation_count - 1; !is_stated && i >= 0; i--) {
        const struct feature *feature = &graph->observations[i].feature;
        if (feature->kind != FEATURE_RAY && feature->kind != FEATURE_FIX)
            return feature->mount;
    }
    return lidar->mount;
}

static void add_lidar(struct calibration *calibration, const struct source_config *lidar,
                      const double *sigma)
{
    const char *const needs_ranges = "landmarks on several sides, seen from near and from far";
    const double *x = calibration->graph.parameters;
    const double *mount = &x[PARAMETER_MOUNT];
    struct pose used = mount_in_use(&calibration->graph, lidar);
    add(calibration,
        (struct finding){"lidar", "mount", "x", -1, AS_LENGTH, lidar->mount.x, used.x + mount[0],
                         sigma[PARAMETER_MOUNT]},
        NEEDS_TURNS);
    add(calibration,
        (struct finding){"lidar", "mount", "y", -1, AS_LENGTH, lidar->mount.y, used.y + mount[1],
                         sigma[PARAMETER_MOUNT + 1]},
        NEEDS_TURNS);
    add(calibration,
        (struct finding){"lidar", "mount", "yaw", -1, AS_ANGLE, lidar->mount.theta,
                         used.theta + mount[2], sigma[PARAMETER_MOUNT + 2]},
        NEEDS_DISTANCE);
    add(calibration,
        (struct finding){"lidar", NULL, "latency", -1, AS_SECONDS, lidar->latency,
                         lidar->latency - x[STATE_DELAY], sigma[STATE_DELAY]},
        "quick starts, stops and changes of turn");
    add(calibration,
        (struct finding){"lidar", NULL, "range_scale", -1, AS_NUMBER, lidar->range_scale,
                         lidar->range_scale * (1 + x[STATE_RANGE_SCALE]), sigma[STATE_RANGE_SCALE]},
        needs_ranges);
    add(calibration,
        (struct finding){"lidar", NULL, "range_offset", -1, AS_LENGTH, lidar->range_offset,
                         lidar->range_offset + lidar->range_scale * x[STATE_RANGE_OFFSET],
                         sigma[STATE_RANGE_OFFSET]},
        needs_ranges);
}

/* A scan's noise depends on range and beams, so one figure for it would be a step back. */
static void add_lidar_noise(struct calibration *calibration, const struct source_config *lidar,
                            bool has_scans)
{
    const struct residuals *after = &calibration->after;
    const char *const needs = "more sightings";
    if (has_scans && !isnan(after->in_sigmas) && lidar->range_sigma == 0 &&
        lidar->bearing_sigma == 0)
        add(calibration,
            (struct finding){"lidar", NULL, "noise_scale", -1, AS_NUMBER, lidar->noise_scale,
                             clamp(lidar->noise_scale * after->in_sigmas, 0.5, 100), NAN},
            needs);
    if (!isnan(after->range) && (!has_scans || lidar->range_sigma > 0))
        add(calibration,
            (struct finding){"lidar", NULL, "range_sigma", -1, AS_LENGTH, lidar->range_sigma,
                             larger(after->range, 0.001), NAN},
            needs);
    if (!isnan(after->bearing) && (!has_scans || lidar->bearing_sigma > 0))
        add(calibration,
            (struct finding){"lidar", NULL, "bearing_sigma", -1, AS_ANGLE, lidar->bearing_sigma,
                             larger(after->bearing, 0.0005), NAN},
            needs);
}

static double floored(double noise)
{
    return isnan(noise) ? NAN : clamp(noise, LEAST_ODOMETRY_NOISE, 0.5);
}

static void add_odometry_noise(struct calibration *calibration, const struct odometry_noise *old)
{
    const struct odometry_noise *found = &calibration->after.odometry;
    add(calibration,
        (struct finding){"filter", "odometry_noise", "forward", -1, AS_LENGTH, old->forward,
                         floored(found->forward), NAN},
        NEEDS_DISTANCE);
    add(calibration,
        (struct finding){"filter", "odometry_noise", "sideways", -1, AS_LENGTH, old->sideways,
                         floored(found->sideways), NAN},
        NEEDS_DISTANCE);
    add(calibration,
        (struct finding){"filter", "odometry_noise", "veer", -1, AS_ANGLE, old->veer,
                         floored(found->veer), NAN},
        NEEDS_DISTANCE);
    add(calibration,
        (struct finding){"filter", "odometry_noise", "turn", -1, AS_ANGLE, old->turn,
                         floored(found->turn), NAN},
        NEEDS_TURNS);
}

void list_findings(struct calibration *calibration, const double *sigma)
{
    const struct config *config = engine_config(calibration->engine);
    struct input_report inputs = engine_inputs(calibration->engine);
    if (config->robot.drive && !inputs.has_outside_odometry)
        add_robot(calibration, &config->robot, sigma);
    if (inputs.has_scans || inputs.sightings > 0) {
        add_lidar(calibration, &config->lidar.source, sigma);
        add_lidar_noise(calibration, &config->lidar.source, inputs.has_scans);
    }
    add_odometry_noise(calibration, &config->filter.tracker.noise);
}
