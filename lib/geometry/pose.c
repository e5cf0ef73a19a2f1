#include "geometry/pose.h"

#include "geometry/lanes.h"

/* A scan needs hundreds of sines and cosines, and libm takes three times as long as this. The angle
 * is reduced to within 45 degrees, where both Taylor series are good to 1e-15. */
struct point direction(double angle)
{
    static const struct point quarters[] = {{1, 0}, {0, 1}, {-1, 0}, {0, -1}};
    const double quarter_lacks = 6.123233995736766e-17; /* the rounding error of M_PI_2 */
    if (!(fabs(angle) < 2 * TURN))
        return (struct point){cos(angle), sin(angle)};
    int quarter = (int)(angle * M_2_PI + 8.5) - 8;
    double rest = angle - quarter * M_PI_2 - quarter * quarter_lacks;
    double r2 = rest * rest;
    double r4 = r2 * r2;
    lanes low = (lanes){1, 1} - r2 * (lanes){1.0 / 2, 1.0 / 6} +
                r4 * ((lanes){1.0 / 24, 1.0 / 120} - r2 * (lanes){1.0 / 720, 1.0 / 5040});
    lanes high = (lanes){1.0 / 40320, 1.0 / 362880} - r2 * (lanes){1.0 / 3628800, 1.0 / 39916800} +
                 r4 * ((lanes){1.0 / 479001600, 1.0 / 6227020800} -
                       r2 * (lanes){1.0 / 87178291200, 1.0 / 1307674368000});
    lanes sum = low + r4 * r4 * high;
    return rotate((struct point){sum[0], rest * sum[1]}, quarters[quarter & 3]);
}

struct point pose_apply(struct pose pose, struct point local)
{
    return point_add(position_of(pose), rotate(local, direction(pose.theta)));
}

struct point pose_unapply(struct pose pose, struct point outer)
{
    return unrotate(point_subtract(outer, position_of(pose)), direction(pose.theta));
}

struct pose pose_compose(struct pose frame, struct pose local)
{
    struct point p = pose_apply(frame, position_of(local));
    return (struct pose){p.x, p.y, wrap_angle(frame.theta + local.theta)};
}

struct pose pose_between(struct pose from, struct pose to)
{
    struct point p = pose_unapply(from, position_of(to));
    return (struct pose){p.x, p.y, wrap_angle(to.theta - from.theta)};
}

/* The chord of a unit arc: sin(h) / h long, at the angle h, where h is half the turn. */
static struct point unit_chord(double turn)
{
    double half = turn / 2;
    if (fabs(half) < 1e-6)
        return (struct point){1, half};
    struct point along = direction(half);
    return point_scale(along, along.y / half);
}

struct pose pose_from_twist(struct twist twist)
{
    struct point p = rotate((struct point){twist.forward, twist.left}, unit_chord(twist.turn));
    return (struct pose){p.x, p.y, twist.turn};
}

struct twist twist_from_pose(struct pose pose)
{
    double turn = wrap_angle(pose.theta);
    struct point chord = unit_chord(turn);
    struct point arc = point_scale(unrotate(position_of(pose), chord), 1 / dot(chord, chord));
    return (struct twist){arc.x, arc.y, turn};
}

static struct point centroid(const struct point *points, int count)
{
    struct point sum = {0, 0};
    for (int i = 0; i < count; i++)
        sum = point_add(sum, points[i]);
    return point_scale(sum, 1.0 / count);
}

struct pose fit_rigid(const struct point *from, const struct point *to, int count)
{
    struct point from_centre = centroid(from, count);
    struct point to_centre = centroid(to, count);
    struct point turn = {0, 0};
    for (int i = 0; i < count; i++)
        turn = point_add(
            turn, unrotate(point_subtract(to[i], to_centre), point_subtract(from[i], from_centre)));
    double theta = angle_of(turn);
    struct point shift = point_subtract(to_centre, rotate(from_centre, direction(theta)));
    return (struct pose){shift.x, shift.y, theta};
}
