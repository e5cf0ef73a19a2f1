/* The ROS messages that a localizer takes, as ROS 1 serializes them and as ROS 2 does, in CDR. */
#pragma once

#include "geometry/pose.h"
#include "wire/scan.h"

#define FRAME_NAME_SIZE 96

enum ros_type { ROS_SCAN, ROS_ODOMETRY, ROS_IMU, ROS_TF, ROS_OTHER };

/* Accepts both the ROS 1 and the ROS 2 name of a type. */
enum ros_type ros_type_named(const char *name);

/* A read position in a message. Reading past the end gives zeros, and sets `is_short`. */
struct cursor {
    const uint8_t *bytes;
    size_t size, at;
    bool is_cdr, is_big_endian, is_short;
};

struct cursor cursor_on(const void *bytes, size_t size, bool is_cdr);
uint64_t take_unsigned(struct cursor *cursor, int size);
double take_double(struct cursor *cursor);

/* Cut to FRAME_NAME_SIZE, and made printable. */
void take_string(struct cursor *cursor, char *string);

struct ros_header {
    double stamp;
    char frame[FRAME_NAME_SIZE]; /* without a leading slash */
};

/* The pose of a frame in its parent. */
struct transform {
    double translation[3];
    double rotation[4]; /* x, y, z, w */
};

extern const struct transform no_transform;
struct transform transform_compose(const struct transform *outer, const struct transform *inner);
struct transform transform_invert(const struct transform *transform);
void transform_rotate(const struct transform *transform, const double *vector, double *rotated);
struct pose transform_on_floor(const struct transform *transform);
struct transform transform_of_pose(struct pose pose);

/* An odometry message, or one entry of a tf message. */
struct ros_link {
    struct ros_header header;
    char child[FRAME_NAME_SIZE];
    struct transform transform;
};

struct ros_header take_header(struct cursor *cursor);
struct transform take_transform(struct cursor *cursor);

/* These are false for a message that is cut short or makes no sense. */
bool take_link(struct cursor *cursor, struct ros_link *link);

/* The beams come in the order of the message, with their times counted from the stamp. */
bool take_scan(struct cursor *cursor, struct ros_header *header, struct scan *scan);
bool take_imu(struct cursor *cursor, struct ros_header *header, double *rates);
