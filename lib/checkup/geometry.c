/* Checks the lidar's yaw and mirroring: against the wheels, or else against how robots are usually
 * driven. */
#include "checkup/checkup.h"

#define FIRST_WAY 0.4  /* m */
#define FIRST_TURN 1.0 /* rad; less may be the driver's wobble */
#define STILL 0.004    /* m in a hop: the matcher's noise */
#define TURNED (10 * DEGREE)
#define TURNED_IF_SIDEWAYS (35 * DEGREE) /* a robot that can go sideways seldom goes dead ahead */

/* The turn during a short gap of unmatched scans, at the mean of the rates before and after it. */
static double turn_in_gap(const struct hop *before, const struct hop *after)
{
    const double longest_gap = 0.8; /* s */
    double gap = after->from - before->to;
    double rate = before->lidar.turn / (before->to - before->from) +
                  after->lidar.turn / (after->to - after->from);
    return gap < longest_gap ? gap * rate / 2 : 0;
}

int sense_of_first_turn(const struct checkup *checkup)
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

/* The lidar's yaw, from the robot's main direction of travel. For a robot that can move sideways,
 * only its first direction counts. */
static double find_yaw(const struct checkup *checkup, struct pose mount, bool moves_sideways)
{
    double yaw = mount.theta;
    for (int pass = 0; pass < 3; pass++) {
        struct point way = {0, 0};
        for (int i = 0; i < checkup->hop_count && (!moves_sideways || length_of(way) < FIRST_WAY);
             i++) {
            struct point step = centre_motion(&checkup->hops[i], mount, yaw);
            if (length_of(step) > STILL)
                way = point_add(way, step);
        }
        yaw = -angle_of(way);
    }
    return yaw;
}

static void place_lidar(struct checkup *checkup, double yaw)
{
    struct pose mount = checkup->config.lidar.source.mount;
    for (struct hop *hop = checkup->hops; hop < checkup->hops + checkup->hop_count; hop++) {
        struct point way = rotate(centre_motion(hop, mount, yaw), direction(yaw));
        hop->robot = (struct twist){way.x, way.y, hop->lidar.turn};
    }
}

bool place_lidar_as_stated(struct checkup *checkup)
{
    double way = 0;
    double turned = 0;
    place_lidar(checkup, checkup->config.lidar.source.mount.theta);
    for (const struct hop *hop = checkup->hops; hop < checkup->hops + checkup->hop_count; hop++) {
        double step = hypot(hop->robot.forward, hop->robot.left);
        way += step > STILL ? step : 0;
        turned += fabs(hop->robot.turn) > STILL / TURN_LEVER ? fabs(hop->robot.turn) : 0;
    }
    if (way < FIRST_WAY || turned < FIRST_TURN)
        add_remark(checkup, REMARK_UNCHECKED,
                   "The lidar saw no %s. Drive a metre and turn a quarter, with walls or furniture "
                   "within 5 m.",
                   way < FIRST_WAY ? "forward motion" : "turn");
    return way >= FIRST_WAY && turned >= FIRST_TURN;
}

void check_lidar_mount(struct checkup *checkup, bool has_wheels)
{
    const struct source_config *lidar = &checkup->config.lidar.source;
    const struct drive *drive = checkup->config.robot.drive;
    bool moves_sideways = drive && drive->moves_sideways;
    int sense = sense_of_first_turn(checkup);
    if (has_wheels && wheels_agree_as_wired(checkup, TURNED)) {
        bool goes_back =
            fabs(wrap_angle(find_yaw(checkup, lidar->mount, false) - lidar->mount.theta)) > 2;
        add_remark(checkup, REMARK_FINE, "The lidar faces the way that the config says%s%s.",
                   sense < 0 ? ", if the first turn was to the right (else it is mirrored, and the "
                               "wheels are swapped)"
                             : "",
                   goes_back && !moves_sideways ? ", if the robot mostly went backwards" : "");
        return;
    }
    for (struct hop *hop = checkup->hops; sense < 0 && hop < checkup->hops + checkup->hop_count;
         hop++)
        hop->lidar = (struct twist){hop->lidar.forward, -hop->lidar.left, -hop->lidar.turn};
    double yaw = find_yaw(checkup, lidar->mount, moves_sideways);
    bool is_turned =
        fabs(wrap_angle(yaw - lidar->mount.theta)) > (moves_sideways ? TURNED_IF_SIDEWAYS : TURNED);
    if (sense < 0)
        add_remark(checkup, has_wheels ? REMARK_MISTAKE : REMARK_UNCHECKED,
                   "The lidar is mirrored, if the first turn was to the left. Then set "
                   "lidar.upside_down: %s.%s",
                   lidar->upside_down ? "false" : "true",
                   has_wheels ? " If it was not, drive again so that it is." : "");
    if (is_turned)
        add_remark(checkup, REMARK_MISTAKE,
                   "The lidar is turned, if the robot %s forward. Set lidar.mount.yaw: %.0f deg.",
                   moves_sideways ? "began by going" : "mostly went", round(yaw / DEGREE) + 0.0);
    if (sense >= 0 && !is_turned)
        add_remark(
            checkup, REMARK_FINE,
            "The lidar faces the way that the config says, if the first turn was to the left.");
    place_lidar(checkup, moves_sideways && !is_turned ? lidar->mount.theta : yaw);
}
