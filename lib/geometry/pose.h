/* Points, poses and angles in the plane. Metres and radians; angles grow counter-clockwise. */
#pragma once

#include <math.h>
#include <stdbool.h>

#define TURN (2 * M_PI)
#define DEGREE (M_PI / 180)

struct point {
    double x, y;
};

struct pose {
    double x, y, theta;
};

/* Motion along an arc, in the robot's own frame: an amount, or a rate per second. */
struct twist {
    double forward, left, turn;
};

static inline double square(double value)
{
    return value * value;
}

/* Unlike fmin and fmax, these compile to one instruction. */
static inline double smaller(double a, double b)
{
    return a < b ? a : b;
}

static inline double larger(double a, double b)
{
    return a > b ? a : b;
}

static inline double clamp(double value, double low, double high)
{
    return smaller(larger(value, low), high);
}

/* Into [-pi, pi]. */
static inline double wrap_angle(double angle)
{
    if (fabs(angle) <= M_PI)
        return angle;
    return fabs(angle) <= TURN ? angle - copysign(TURN, angle) : remainder(angle, TURN);
}

/* Into [0, 2 pi). */
static inline double counter_clockwise(double angle)
{
    angle = wrap_angle(angle);
    return angle < 0 ? angle + TURN : angle;
}

static inline struct point point_add(struct point a, struct point b)
{
    return (struct point){a.x + b.x, a.y + b.y};
}

static inline struct point point_subtract(struct point a, struct point b)
{
    return (struct point){a.x - b.x, a.y - b.y};
}

static inline struct point point_scale(struct point p, double factor)
{
    return (struct point){p.x * factor, p.y * factor};
}

static inline double dot(struct point a, struct point b)
{
    return a.x * b.x + a.y * b.y;
}

static inline double cross(struct point a, struct point b)
{
    return a.x * b.y - a.y * b.x;
}

static inline double length_of(struct point p)
{
    return sqrt(dot(p, p));
}

static inline double distance_between(struct point a, struct point b)
{
    return length_of(point_subtract(a, b));
}

/* The unit vector at `angle`: its cosine and its sine. */
struct point direction(double angle);

static inline double angle_of(struct point p)
{
    return atan2(p.y, p.x);
}

static inline struct point perpendicular(struct point p)
{
    return (struct point){-p.y, p.x};
}

/* Rotates p by the angle of the unit vector `by`. */
static inline struct point rotate(struct point p, struct point by)
{
    return (struct point){by.x * p.x - by.y * p.y, by.y * p.x + by.x * p.y};
}

/* rotate(p, direction(angle)), but quicker for a small angle, where the series are good to 1e-12.
 */
static inline struct point rotate_by(struct point p, double angle)
{
    double a2 = angle * angle;
    if (a2 > 0.01)
        return rotate(p, direction(angle));
    return rotate(
        p, (struct point){1 - a2 * (1.0 / 2 - a2 * (1.0 / 24 - a2 * (1.0 / 720))),
                          angle * (1 - a2 * (1.0 / 6 - a2 * (1.0 / 120 - a2 * (1.0 / 5040))))});
}

static inline struct point unrotate(struct point p, struct point by)
{
    return (struct point){dot(by, p), cross(by, p)};
}

static inline struct point position_of(struct pose pose)
{
    return (struct point){pose.x, pose.y};
}

static inline struct twist twist_scale(struct twist twist, double factor)
{
    return (struct twist){twist.forward * factor, twist.left * factor, twist.turn * factor};
}

/* a + factor * b */
static inline struct twist twist_add(struct twist a, struct twist b, double factor)
{
    return (struct twist){a.forward + factor * b.forward, a.left + factor * b.left,
                          a.turn + factor * b.turn};
}

/* Transforms a point from the pose's own frame to the outer frame, and back. */
struct point pose_apply(struct pose pose, struct point local);
struct point pose_unapply(struct pose pose, struct point outer);

/* Transforms the pose `local` from the frame of `frame` to the outer frame. */
struct pose pose_compose(struct pose frame, struct pose local);

/* `to` as seen from `from`. */
struct pose pose_between(struct pose from, struct pose to);

/* The SE(2) exponential and logarithm: the end pose of an arc from the origin, and the reverse. */
struct pose pose_from_twist(struct twist twist);
struct twist twist_from_pose(struct pose pose);

/* The rigid motion that carries `from` onto `to` with the least squared error. */
struct pose fit_rigid(const struct point *from, const struct point *to, int count);
