/* A simulated run, as its YAML file describes it. docs/simulator.md explains each key. */
#pragma once

#include "engine/record.h"
#include "format/config_file.h"

#define MOST_WAYPOINTS 256
#define MOST_INCIDENTS 64
#define MOST_PEOPLE 32
#define MOST_OUTSIDE_SENSORS 4
#define MOST_PALLET_ROWS 256
#define LAST_WEEK 1000

struct route {
    struct pose start;
    double wait, speed, turn_rate;
    bool repeats, stops;
    int waypoint_count;
    struct point waypoints[MOST_WAYPOINTS];
    struct twist steady; /* the motion without waypoints */
};

struct incident {
    int kind; /* enum incident_kind */
    double at, duration;
    int wheel_count;
    double wheels[MAX_WHEELS]; /* slip: m/s that each wheel counts too much */
    bool holds_back;           /* slip: the wheels keep their speed, and the robot loses it */
    struct pose to;            /* carry: where the robot is set down */
    double track;              /* floor: replaces faults.track meanwhile */
    int buffer;                /* stall: bytes of each port that are kept; the rest is lost */
    double share;              /* restack: of the pallet places */
    double distance;           /* m. tilted-lidar: to the floor line; crowd: from the robot */
    double angle; /* rad. tilted-lidar: the bearing of the lean; knocked-lidar: the added yaw */
    int people;   /* crowd: how many */
};

enum incident_kind {
    INCIDENT_SLIP,
    INCIDENT_CARRY,
    INCIDENT_BLIND,
    INCIDENT_UNPLUG_LIDAR,
    INCIDENT_UNPLUG_ARDUINO,
    INCIDENT_STALL,
    INCIDENT_DEAD_GYRO,
    INCIDENT_FLOOR,
    INCIDENT_RESTACK,
    INCIDENT_FROZEN_LIDAR,
    INCIDENT_TILTED_LIDAR,
    INCIDENT_KNOCKED_LIDAR,
    INCIDENT_CROWD,
};

/* How the real robot differs from its config. */
struct faults {
    int wheel_count;
    double wheel_size[MAX_WHEELS], track; /* relative errors */
    double wheel_noise;                   /* m: sigma of each wheel's travel over 1 m */
    struct pose mount;
    double latency, range_scale, range_offset;
    struct beam_noise range_noise; /* zero means the lidar model's own */
    double missing_beams, beam_width;
    double max_range; /* m beyond which the lidar gets no return, if its model reaches further */
    double clock, link_delay, corrupt_bytes;
    double slow_start; /* s for which a lidar is silent after its start */
    int posts;         /* the robot's own posts, which block some beams */
    double encoder_latency, report_period, report_jitter;
    int wiring_count;
    int wiring[MAX_WHEELS]; /* the wheel on each input, from 1; negative is reversed, 0 is dead */
    bool near_wrap;
};

/* reading = scale * rate + bias + noise, up to the limit */
struct sim_gyro {
    bool is_present;
    double scale, bias, limit;
    double noise; /* rad/s on each reading */
};

struct outside_sensor {
    int kind; /* enum outside_kind */
    double rate, sigma, late;
    double latency;      /* s of further delay, which its timestamps do not show */
    double stated_sigma; /* the sigma that a fix claims; 0 means the true one */
    char source[SOURCE_NAME_SIZE];
};

enum outside_kind { OUTSIDE_RANGE, OUTSIDE_BEARING, OUTSIDE_FIX, OUTSIDE_ODOMETRY };

/* Pallet places of equal width, side by side between the row's two ends. */
struct pallet_row {
    struct point from, to;
    int places;
};

/* Where pallets stand, and how they change from week to week. */
struct stock_plan {
    int row_count;
    struct pallet_row rows[MOST_PALLET_ROWS];
    double width, depth;     /* m of a pallet, along its row and across it */
    double empty;            /* the chance that a place is left empty */
    double restacked;        /* the share of the places that are filled anew each week */
    double slop, slop_angle; /* m on each axis, and rad: the most that a pallet is off its mark */
};

/* A box along the axes. A side that is open is infinite. */
struct bounds {
    struct point low, high;
};

static inline bool is_within(const struct bounds *bounds, struct point point)
{
    return point.x >= bounds->low.x && point.x <= bounds->high.x && point.y >= bounds->low.y &&
           point.y <= bounds->high.y;
}

/* How the map that the filter gets differs from the world. */
struct map_faults {
    bool has_beacons, has_walls, is_unrelated;
    double error;
    char misplaced[ID_SIZE];
    struct point misplaced_by;
    struct map extra;            /* in the map, but not in the world */
    double grid;                 /* m: the cell size of an occupancy grid; 0 for no grid */
    double changed;              /* the share of that grid's surfaces that are moved or left out */
    double diameter;             /* m, stated for every beacon; 0 keeps the true ones */
    bool has_clutter, has_stock; /* whether the grid shows them */
    int week;                    /* whose stock the grid shows */
    struct bounds bounds;        /* nothing outside them is mapped */
};

struct scenario {
    char description[256];
    double duration;
    struct config config;
    bool knows_start, has_encoders;
    struct map world, clutter;
    struct stock_plan stock;
    int week; /* in which the run takes place */
    struct map_faults map;
    int people;
    double scan_rate;
    struct route route;
    struct faults faults;
    struct sim_gyro gyro;
    int incident_count;
    struct incident incidents[MOST_INCIDENTS];
    int random_slips;
    double random_slip_speed;
    int outside_count;
    struct outside_sensor outside[MOST_OUTSIDE_SENSORS];

    struct forest forest;
    const struct node *config_node;
};

/* `name` is a file, or a shipped scenario. */
struct scenario *load_scenario(const char *name, const struct warnings *warnings,
                               struct error *error);
void scenario_free(struct scenario *scenario);

/* The names of the shipped scenarios; NULL past the last. */
const char *shipped_scenario(int index);

/* The map as the user believes it. */
void scenario_map(const struct scenario *scenario, uint64_t seed, struct map *map);

/* The world, its clutter and its stock as a mapper would draw them. NULL without a grid. */
struct grid *scenario_grid(const struct scenario *scenario, uint64_t seed);

/* Adds up to `count` beacons or short walls around the origin, clear of the route: one in each
 * square of side `spacing`. */
void scatter_landmarks(struct map *world, const struct route *route, int count, double spacing,
                       bool walls);
