/* Which way round the lidar is, from a drive that went forward first and then turned left. */
#include "checkup/checkup.h"

#define FIRST_WAY 0.4  /* m */
#define FIRST_TURN 1.0 /* rad; less may be the driver's wobble */
#define STILL 0.004    /* m in a hop: the matcher's noise */
#define TURNED (10 * DEGREE)
#define TURNED_IF_SIDEWAYS (35 * DEGREE) /* a robot that can go sideways seldom goes dead ahead */

/* Where a few scans in a row did not fit, the robot is taken to have turned on evenly. */
static double turn_in_gap(const struct hop *before, const struct hop *after)
{
    const double longest_gap = 0.8; /* s */
    double gap = after->from - before->to;
    double rate = before->lidar.turn / (before->to - before->from) +
                  after->lidar.turn / (after->to - after->from);
    return gap < longest_gap ? gap * rate / 2 : 0;
}

/* +1 if the first real turn went left, -1 if right, 0 without one. */
static int sense_of_first_turn(const struct checkup *checkup)
{
    double turned = 0;
    for (int i = 0; i < checkup->hop_count; i++) {
        const struct hop *hop = &checkup->hops[i];
        turned += hop->lidar.turn + (i > 0 ? turn_in_gap(hop - 1, hop) : 0);
        if (fabs(turned) > FIRST_TURN)
            return turned > 0 ? 1 : -1;
    }
    return 0;
}

/* The motion of the robot's centre, along the lidar's axes, which are turned by `yaw`. */
static struct point centre_motion(const struct hop *hop, struct pose mount, double yaw)
{
    struct point swing =
        point_scale(perpendicular(unrotate(position_of(mount), direction(yaw))), hop->lidar.turn);
    return point_subtract((struct point){hop->lidar.forward, hop->lidar.left}, swing);
}

/* NaN if the robot went too short a way. */
static double find_yaw(const struct checkup *checkup, struct pose mount)
{
    double yaw = mount.theta;
    for (int pass = 0; pass < 3; pass++) {
        struct point way = {0, 0};
        for (int i = 0; i < checkup->hop_count && length_of(way) < FIRST_WAY; i++) {
            struct point step = centre_motion(&checkup->hops[i], mount, yaw);
            if (length_of(step) > STILL)
                way = point_add(way, step);
        }
        if (length_of(way) < FIRST_WAY)
            return NAN;
        yaw = -angle_of(way);
    }
    return yaw;
}

bool check_lidar_mount(struct checkup *checkup)
{
    const struct source_config *lidar = &checkup->intake.config.lidar.source;
    int sense = sense_of_first_turn(checkup);
    for (struct hop *hop = checkup->hops; sense < 0 && hop < checkup->hops + checkup->hop_count;
         hop++)
        hop->lidar = (struct twist){hop->lidar.forward, -hop->lidar.left, -hop->lidar.turn};
    double yaw = find_yaw(checkup, lidar->mount);
    if (sense == 0 || isnan(yaw)) {
        add_remark(checkup, REMARK_UNCHECKED,
                   "The lidar saw no %s. Drive a metre forward and then a quarter turn left, with "
                   "walls or furniture within 5 m.",
                   isnan(yaw) ? "forward motion" : "turn");
        return false;
    }
    const struct drive *drive = checkup->intake.config.robot.drive;
    bool moves_sideways = drive && drive->moves_sideways;
    bool is_turned =
        fabs(wrap_angle(yaw - lidar->mount.theta)) > (moves_sideways ? TURNED_IF_SIDEWAYS : TURNED);
    if (moves_sideways && !is_turned)
        yaw = lidar->mount.theta;
    if (sense < 0)
        add_remark(checkup, REMARK_MISTAKE,
                   "The lidar is mirrored, if the first turn was to the left. Set "
                   "lidar.upside_down: %s.",
                   lidar->upside_down ? "false" : "true");
    if (is_turned)
        add_remark(checkup, REMARK_MISTAKE,
                   "The lidar is turned, if the robot began by going forward. Set lidar.mount.yaw: "
                   "%.0f deg.",
                   round(yaw / DEGREE) + 0.0);
    if (sense > 0 && !is_turned)
        add_remark(checkup, REMARK_FINE, "The lidar faces the way that the config says.");
    for (struct hop *hop = checkup->hops; hop < checkup->hops + checkup->hop_count; hop++) {
        struct point way = rotate(centre_motion(hop, lidar->mount, yaw), direction(yaw));
        hop->lidar = (struct twist){way.x, way.y, hop->lidar.turn};
    }
    return true;
}
