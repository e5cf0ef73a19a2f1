/* Follows one pose from view to view, with what it learns and doubts on the way. */
#pragma once

#include "filter/evidence.h"
#include "filter/learning.h"
#include "filter/predict.h"

enum filter_mode { MODE_ROBUST, MODE_LAST_FUSED, MODE_STANDARD };

extern const char *const filter_mode_names[];

struct tracker_settings {
    int mode;    /* enum filter_mode */
    double gate; /* m; for the two modes that match by distance */
    struct odometry_noise noise;
    const struct drive *drive; /* NULL if the odometry comes from outside */
    bool knows_lidar;          /* its model */
};

struct tracker {
    struct tracker_settings settings;
    bool trusted; /* a view has confirmed the pose */
    double doubt; /* contradictions since the last confirmation, in beacons */
    bool slipping, slip_is_clear;
    struct pose slipped; /* how far the robot has left its wheels in this slip */
    int calm_views;      /* with grip, since the last slip */
    double usual_support;
    int fused_views;   /* since it was placed, up to a few */
    struct twist pace; /* of the wheels, when it last changed */
    double pace_changed_at;
    double delay_before, delay_variance_before; /* the last fused view */
    struct pose last_fused;
    struct learning learning;
    struct belief belief;
};

struct outcome {
    enum verdict verdict;
    bool fused;
    struct evidence evidence;
    struct scene scene; /* as the winning explanation saw it */
    struct trial trial;
};

void tracker_init(struct tracker *tracker, const struct tracker_settings *settings);

/* Puts the robot somewhere else. What was learned about its wheels and its lidar is kept. */
void tracker_place(struct tracker *tracker, double t, struct pose pose,
                   const struct matrix *covariance);

void tracker_end_slip(struct tracker *tracker);

/* Moves on without a view, so that the odometry's history still reaches back to the state. */
void tracker_coast(struct tracker *tracker, const struct odometry *odometry, double t);

/* `may_slip` allows the costlier explanations. */
void tracker_see(struct tracker *tracker, const struct scene *scene, bool may_slip,
                 struct outcome *outcome);
