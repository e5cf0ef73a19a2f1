/* The client library of Reckon. Build with `pkg-config --cflags --libs reckon`.
 *
 * Units are metres, radians and seconds. A connection is for one thread at a time.
 * Calls that return an int give 1 on success, 0 on a time-out and -1 on failure;
 * reckon_error() then says why. A negative time-out waits for ever. */
#ifndef RECKON_H
#define RECKON_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define RECKON_DEFAULT_SOCKET "/run/reckon/reckond.sock"

enum reckon_state {
    RECKON_SEARCHING, /* no pose yet */
    RECKON_TRACKING,  /* the map confirms the pose */
    RECKON_COASTING,  /* dead reckoning, with growing covariance */
    RECKON_AMBIGUOUS, /* several poses fit; this is one of them */
    RECKON_LOST       /* the sensors contradict the pose */
};

/* What is not known is NaN. */
struct reckon_pose {
    double t;    /* the moment described, on CLOCK_MONOTONIC */
    double time; /* the same in Unix time */
    enum reckon_state state;
    double x, y, theta;
    double covariance[3][3];
    double v, v_left, omega;
    double odom_x, odom_y, odom_theta; /* dead reckoning: it drifts, but never jumps */
    double correction_age;
    uint64_t jumps;
    double reserved[8]; /* so that later versions keep the size */
};

struct reckon;

/* `path` NULL means $RECKON_SOCKET, or else the default. Returns NULL only without memory. */
struct reckon *reckon_new(const char *path);
void reckon_free(struct reckon *reckon);

/* Ends any earlier connection, with its watch. The calls below connect if they need to. */
int reckon_connect(struct reckon *reckon);

/* The newest pose. On a connection that watches, use reckon_next_pose() instead. */
int reckon_get_pose(struct reckon *reckon, struct reckon_pose *pose, double timeout);

/* Asks for a pose at each odometry step, and waits for the next of them. */
int reckon_watch(struct reckon *reckon);
int reckon_next_pose(struct reckon *reckon, struct reckon_pose *pose, double timeout);

/* Any request, and the next message, as JSON without the newline.
 * The message is valid until the next call. A signal ends the wait like a time-out. */
int reckon_send(struct reckon *reckon, const char *request);
int reckon_receive(struct reckon *reckon, const char **message, double timeout);

/* For poll(); -1 without a connection. When it is readable, receive until the result is 0. */
int reckon_fd(const struct reckon *reckon);

const char *reckon_error(const struct reckon *reckon);
const char *reckon_state_name(enum reckon_state state);

#ifdef __cplusplus
}
#endif

#endif
