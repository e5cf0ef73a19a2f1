#include "bag/ros_message.h"

#include <stdio.h>
#include <string.h>

#include "base/text.h"
#include "format/record_json.h"

#define FARTHEST_RETURN 1000.0 /* m */

enum ros_type ros_type_named(const char *name)
{
    static const char *const names[][3] = {
        [ROS_SCAN] = {"sensor_msgs/LaserScan", "sensor_msgs/msg/LaserScan"},
        [ROS_ODOMETRY] = {"nav_msgs/Odometry", "nav_msgs/msg/Odometry"},
        [ROS_IMU] = {"sensor_msgs/Imu", "sensor_msgs/msg/Imu"},
        [ROS_TF] = {"tf2_msgs/TFMessage", "tf2_msgs/msg/TFMessage"},
    };
    for (int type = 0; type < ROS_OTHER; type++)
        if (find_word(name, names[type]) >= 0)
            return (enum ros_type)type;
    return strcmp(name, "tf/tfMessage") == 0 ? ROS_TF : ROS_OTHER;
}

/* CDR begins with four bytes that give the byte order, and aligns all else to what follows them. */
struct cursor cursor_on(const void *bytes, size_t size, bool is_cdr)
{
    const uint8_t *start = bytes;
    if (!is_cdr || size < 4)
        return (struct cursor){start, size, .is_short = is_cdr};
    return (struct cursor){start + 4, size - 4, 0, true, start[1] % 2 == 0};
}

static const uint8_t *take_bytes(struct cursor *cursor, size_t size)
{
    cursor->is_short =
        cursor->is_short || cursor->at > cursor->size || size > cursor->size - cursor->at;
    if (cursor->is_short)
        return NULL;
    cursor->at += size;
    return cursor->bytes + cursor->at - size;
}

uint64_t take_unsigned(struct cursor *cursor, int size)
{
    if (cursor->is_cdr)
        cursor->at += -cursor->at % (size_t)size;
    const uint8_t *bytes = take_bytes(cursor, (size_t)size);
    uint64_t value = 0;
    for (int i = 0; bytes && i < size; i++)
        value = value << 8 | bytes[cursor->is_big_endian ? i : size - 1 - i];
    return value;
}

static double take_float(struct cursor *cursor)
{
    uint32_t bits = (uint32_t)take_unsigned(cursor, 4);
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

double take_double(struct cursor *cursor)
{
    uint64_t bits = take_unsigned(cursor, 8);
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

void take_string(struct cursor *cursor, char *string)
{
    size_t length = (size_t)take_unsigned(cursor, 4);
    const uint8_t *bytes = take_bytes(cursor, length);
    length = !bytes ? 0 : length < FRAME_NAME_SIZE ? length : FRAME_NAME_SIZE - 1;
    if (bytes)
        memcpy(string, bytes, length);
    string[length] = '\0';
    make_printable(string);
}

static void take_frame(struct cursor *cursor, char *frame)
{
    take_string(cursor, frame);
    if (frame[0] == '/')
        memmove(frame, frame + 1, strlen(frame));
}

struct ros_header take_header(struct cursor *cursor)
{
    struct ros_header header;
    if (!cursor->is_cdr)
        take_unsigned(cursor, 4); /* the sequence number */
    header.stamp = (double)take_unsigned(cursor, 4);
    header.stamp += 1e-9 * (double)take_unsigned(cursor, 4);
    take_frame(cursor, header.frame);
    return header;
}

const struct transform no_transform = {.rotation[3] = 1};

void transform_rotate(const struct transform *transform, const double *vector, double *rotated)
{
    const double *q = transform->rotation;
    double twice[3]; /* 2 q x v */
    for (int i = 0; i < 3; i++)
        twice[i] =
            2 * (q[(i + 1) % 3] * vector[(i + 2) % 3] - q[(i + 2) % 3] * vector[(i + 1) % 3]);
    for (int i = 0; i < 3; i++)
        rotated[i] = vector[i] + q[3] * twice[i] + q[(i + 1) % 3] * twice[(i + 2) % 3] -
                     q[(i + 2) % 3] * twice[(i + 1) % 3];
}

struct transform transform_compose(const struct transform *outer, const struct transform *inner)
{
    const double *a = outer->rotation;
    const double *b = inner->rotation;
    struct transform both = {.rotation[3] = a[3] * b[3] - a[0] * b[0] - a[1] * b[1] - a[2] * b[2]};
    transform_rotate(outer, inner->translation, both.translation);
    for (int i = 0; i < 3; i++) {
        both.translation[i] += outer->translation[i];
        both.rotation[i] = a[3] * b[i] + b[3] * a[i] + a[(i + 1) % 3] * b[(i + 2) % 3] -
                           a[(i + 2) % 3] * b[(i + 1) % 3];
    }
    return both;
}

struct transform transform_invert(const struct transform *transform)
{
    const double *q = transform->rotation;
    const double *t = transform->translation;
    struct transform inverse = {.rotation = {-q[0], -q[1], -q[2], q[3]}};
    transform_rotate(&inverse, (double[]){-t[0], -t[1], -t[2]}, inverse.translation);
    return inverse;
}

struct pose transform_on_floor(const struct transform *transform)
{
    double ahead[3];
    transform_rotate(transform, (double[]){1, 0, 0}, ahead);
    return (struct pose){transform->translation[0], transform->translation[1],
                         atan2(ahead[1], ahead[0])};
}

struct transform transform_of_pose(struct pose pose)
{
    return (struct transform){{pose.x, pose.y, 0},
                              {0, 0, sin(pose.theta / 2), cos(pose.theta / 2)}};
}

/* Some drivers leave the rotation all zero, or do not normalize it. */
struct transform take_transform(struct cursor *cursor)
{
    struct transform transform;
    double squares = 0;
    for (int i = 0; i < 3; i++) {
        transform.translation[i] = take_double(cursor);
        cursor->is_short = cursor->is_short || !(fabs(transform.translation[i]) < FARTHEST_PLACE);
    }
    for (int i = 0; i < 4; i++)
        squares += square(transform.rotation[i] = take_double(cursor));
    cursor->is_short = cursor->is_short || !isfinite(squares);
    for (int i = 0; i < 4; i++)
        transform.rotation[i] = squares > 1e-12 ? transform.rotation[i] / sqrt(squares) : i == 3;
    return transform;
}

bool take_link(struct cursor *cursor, struct ros_link *link)
{
    link->header = take_header(cursor);
    take_frame(cursor, link->child);
    link->transform = take_transform(cursor);
    return !cursor->is_short;
}

bool take_scan(struct cursor *cursor, struct ros_header *header, struct scan *scan)
{
    enum { FIRST_ANGLE, LAST_ANGLE, ANGLE_STEP, TIME_STEP, PERIOD, NEAREST, FARTHEST, FIGURES };
    double figures[FIGURES];
    *header = take_header(cursor);
    for (int i = 0; i < FIGURES; i++)
        figures[i] = take_float(cursor);
    uint64_t count = take_unsigned(cursor, 4);
    if (count < 2 || count > cursor->size / 4 || !(fabs(figures[FIRST_ANGLE]) < 2 * TURN) ||
        figures[ANGLE_STEP] == 0 || !(fabs(figures[ANGLE_STEP]) * (double)(count - 1) < 1.1 * TURN))
        return false;
    int stride = 1 + (int)(count - 1) / SCAN_MAX_BEAMS;
    double farthest =
        figures[FARTHEST] > 0 ? smaller(figures[FARTHEST], FARTHEST_RETURN) : FARTHEST_RETURN;
    scan->count = 1 + (int)(count - 1) / stride;
    scan->step = stride * figures[ANGLE_STEP];
    scan->time_step =
        fabs(figures[TIME_STEP]) * (double)count < 1 ? stride * figures[TIME_STEP] : 0;
    for (int i = 0; i < (int)count; i++) {
        double range = take_float(cursor);
        int number = i / stride;
        if (i % stride == 0)
            scan->beams[number] =
                (struct beam){number * scan->time_step, figures[FIRST_ANGLE] + number * scan->step,
                              range > 0 && !(range < figures[NEAREST]) && range < farthest
                                  ? round(1e4 * range) / 1e4
                                  : 0};
    }
    scan->has_intensity = false;
    for (int i = 0, has_all = take_unsigned(cursor, 4) == count; has_all && i < (int)count; i++) {
        double intensity = take_float(cursor);
        scan->beams[i / stride].intensity =
            intensity > 0 && intensity < 1e9 ? round(1e3 * intensity) / 1e3 : 0;
        scan->has_intensity = scan->has_intensity || scan->beams[i / stride].intensity > 0;
    }
    return !cursor->is_short;
}

bool take_imu(struct cursor *cursor, struct ros_header *header, double *rates)
{
    *header = take_header(cursor);
    for (int i = 0; i < 4 + 9; i++) /* the orientation, and its covariance */
        take_double(cursor);
    for (int i = 0; i < 3; i++)
        rates[i] = take_double(cursor);
    bool is_measured = take_double(cursor) != -1; /* a covariance of -1 marks a missing part */
    return !cursor->is_short && is_measured &&
           fabs(rates[0]) + fabs(rates[1]) + fabs(rates[2]) < 1e3;
}
