/* What driving past has shown of each landmark: how far to rely on it, and how it is wrong. */
#pragma once

#include "map/map.h"
#include "model/grid/pieces.h"
#include "model/tuning.h"

struct landmark_stats {
    double absence; /* the chance that a sensor sees through its place */
    double hiding;  /* the chance that something else is in the way */
    uint64_t sightings;
    uint64_t move; /* the count of `moves` when it was last declared moved */
    double seen_at;
    struct point residual; /* of its last sighting, from its place in the map */
    struct point offset;   /* the mean of the residuals that agree */
    double diameter;       /* as measured, on average */
    short agreeing;        /* sightings that agreed with that offset, less those that did not */
    short measured;        /* how many diameters were */
    bool is_moved;         /* and so left out */
    bool seen_from[2];     /* a wall's right and left */
};

struct map_stats {
    struct landmark_stats *of; /* each landmark */
    double spread;             /* a factor on the map's sigmas, for one that is rough all over */
    double grid_sigma;         /* cells by which points scatter about its surfaces */
    struct pieces *pieces;     /* of the grid; NULL without one */
    double changed;            /* the share of the surroundings that is not as the grid shows it */
    int changed_views;         /* that it is the mean of, up to 1 / CHANGED_GAIN */
    double grid_fit;           /* the share of a scan that usually lies on it */
    uint64_t moves;            /* how often a landmark has been declared moved */
};

void map_stats_init(struct map_stats *stats, const struct map *map);
void map_stats_free(struct map_stats *stats);

/* Goes over from `old` to `map`, and keeps what is known of the landmarks that both have. */
void map_stats_revise(struct map_stats *stats, const struct map *old, const struct map *map);

/* `notes` may be NULL for these two. */
const struct landmark_stats *stats_of(const struct map_stats *stats, int landmark);

static inline double map_spread(const struct map_stats *stats)
{
    return stats ? stats->spread : 1;
}

/* A view showed the shares `absent` and `hidden` of a landmark to be so. */
void note_presence(struct landmark_stats *history, double absent, double hidden);
void note_match(struct landmark_stats *history, double t, struct point residual);
void note_diameter(struct landmark_stats *history, double diameter);

/* A landmark that was seen, matched or not, `residual` away from its place. */
struct displacement {
    int landmark;
    double t;
    struct point residual;
    int axes;            /* along which it could show */
    double sigma, noise; /* m: of the map, and of the sighting */
    bool may_be_clutter; /* that stands in front of it */
};

/* The landmark is blamed only if the rest of the view told the whole pose. */
void note_displacement(struct map_stats *stats, const struct displacement *seen,
                       bool is_observable);

/* The stated diameter, unless the measured one clearly differs. */
double believed_diameter(const struct landmark_stats *history, const struct beacon *beacon);

enum landmark_status landmark_status(const struct map_stats *stats, const struct map *map,
                                     int landmark);
