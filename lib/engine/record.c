#include "engine/record.h"

const char *const device_names[] = {"lidar", "arduino", NULL};

const char *const record_type_names[] = {"serial",  "ticks",   "odometry", "scan",  "sightings",
                                         "ranges",  "fix",     "gyro",     "truth", "query",
                                         "open",    "recount", "set-pose", "hint",  "relocalize",
                                         "relearn", "reload",  "gap",      NULL};
