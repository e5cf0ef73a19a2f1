/* What the sensors saw at about one time, boiled down to features that the map can explain.
 *
 * A feature stays in the frame that its sensor had when it was taken. The filter places it with
 * the motion that it believes, so a scan is de-skewed anew for each explanation of the wheels. */
#pragma once

#include "base/base.h"
#include "geometry/matrix.h"
#include "sense/source.h"

#define VIEW_MAX_SIGHTINGS 64
#define VIEW_MAX_FEATURES 192
#define VIEW_MAX_POINTS 200
#define NO_LANDMARK (-1)
#define NO_NAME 0

/* When something was seen, and how the wheels had moved by then. */
struct moment {
    double t;           /* on its source's clock */
    double offset;      /* s after the view's own time */
    struct pose travel; /* by the odometry, since the view's own time */
    struct twist rate;  /* by the odometry */
};

/* The centre of something that may be a beacon. */
struct sighting {
    bool has_range, has_bearing;
    double range, bearing;
    double range_sigma, bearing_sigma;
    double radius;         /* that the range assumes; 0 if it was measured to the centre */
    double width, spacing; /* m that its beams span, and between two of them; 0 from outside */
    int neighbours;        /* other sightings of its view within a metre */
    int beacon;            /* named by the sensor, or NO_LANDMARK */
    int name;       /* in a survey: the number of the id that it came with, from 1; or NO_NAME */
    int beams;      /* that hit it; 0 if it came from outside */
    bool is_marked; /* as a beacon, by its brightness or by an outside detector */
};

/* A short straight piece of surface: the middles of its two halves. */
struct stretch {
    struct point ends[2];
    double sigma; /* of each, across the surface */
    int beams;
};

/* A return, or the mean of a few that lie together, in the sensor's frame. */
struct outline_point {
    float x, y, range;
    float share;    /* of the way from its sector's first moment to its second */
    float variance; /* along the beam */
};

/* A sector of a scan, as a run of the view's points. */
struct sector_points {
    int first, end;
    double range; /* on average */
};

/* One reading of a range sensor, inside its limits. */
struct ray {
    double range, sigma;
    double min_range, max_range;
};

struct fix {
    struct pose pose;
    bool has_theta;
    struct matrix covariance;
};

enum feature_kind {
    FEATURE_SIGHTING,
    FEATURE_STRETCH,
    FEATURE_RAY,
    FEATURE_FIX,
    FEATURE_SECTOR,
    FEATURE_KINDS
};

struct feature {
    enum feature_kind kind;
    struct pose mount;
    struct moment moments[2]; /* only a stretch and a sector have a second */
    union {
        struct sighting sighting;
        struct stretch stretch;
        struct ray ray;
        struct fix fix;
        struct sector_points sector;
    };
};

/* What scans are searched for. */
struct targets {
    bool beacons, walls;
    double smallest_diameter, largest_diameter;
    bool allows_thicker;
    double outline_spacing; /* m; 0 without a grid */
};

struct sightlines;
struct detector;

struct view {
    const struct source *source;
    double t; /* the moment for which the filter estimates the pose */
    double start, end;
    double delay;   /* s that were added to those times, and to the features' moments */
    bool is_repeat; /* a scan with the ranges of the one before */
    const struct sightlines *sightlines; /* NULL unless the view is a scan */
    const struct detector *detector;     /* that found its features; set with them */
    int point_count;
    struct outline_point points[VIEW_MAX_POINTS];
    int count;
    struct feature features[VIEW_MAX_FEATURES];
};

static inline void view_begin(struct view *view, double start, double end)
{
    view->t = (start + end) / 2;
    view->start = start;
    view->end = end;
    view->delay = 0;
    view->is_repeat = false;
    view->sightlines = NULL;
    view->count = view->point_count = 0;
}

/* The caller fills in the rest. The view must have room. */
static inline struct feature *view_add(struct view *view, enum feature_kind kind, struct pose mount,
                                       double t)
{
    struct feature *feature = &view->features[view->count++];
    feature->kind = kind;
    feature->mount = mount;
    feature->moments[0] = feature->moments[1] = (struct moment){.t = t};
    return feature;
}

static inline int moment_count(const struct feature *feature)
{
    return feature->kind == FEATURE_STRETCH || feature->kind == FEATURE_SECTOR ? 2 : 1;
}

static inline bool is_named_sighting(const struct feature *feature)
{
    return feature->kind == FEATURE_SIGHTING && feature->sighting.beacon != NO_LANDMARK;
}

static inline bool is_located_sighting(const struct feature *feature)
{
    return feature->kind == FEATURE_SIGHTING && feature->sighting.has_range &&
           feature->sighting.has_bearing;
}

/* In the sensor's frame. */
static inline struct point sighting_point(const struct sighting *sighting)
{
    return point_scale(direction(sighting->bearing), sighting->range);
}

/* The noise of that point, along its worse axis. */
static inline double sighting_spread(const struct sighting *sighting)
{
    return larger(sighting->range_sigma, sighting->range * sighting->bearing_sigma);
}

/* In the sensor's frame: a sighting with range and bearing, or one end of a stretch. */
static inline struct point feature_point(const struct feature *feature, int end)
{
    return feature->kind == FEATURE_STRETCH ? feature->stretch.ends[end]
                                            : sighting_point(&feature->sighting);
}

/* How far from its sensor a feature lies; 0 if it does not say. */
static inline double feature_range(const struct feature *feature)
{
    if (feature->kind == FEATURE_STRETCH)
        return length_of(feature->stretch.ends[0]);
    if (feature->kind == FEATURE_SECTOR)
        return feature->sector.range;
    if (feature->kind == FEATURE_SIGHTING)
        return feature->sighting.has_range ? feature->sighting.range : 0;
    return feature->kind == FEATURE_RAY ? feature->ray.range : 0;
}
