/* A tracker follows one pose from view to view: the EKF, and all that is learned beside it about
 * the wheels and the sensors. The localizer has one, and a search has one for each hypothesis. */
#pragma once

#include "filter/noise.h"

/* What a tracker has learned of one source, beside its states in the filter. */
struct source_health {
    bool has_reported;
    struct source source;
    struct noise_level noise[UNITS];
    double resolution;      /* m: how well one of its rows tells the position; 0 before the first */
    double outlier_chance;  /* of its identified features */
    double usual_landmarks; /* matched in a view */
    double usual_observability; /* the evidence of its matches, in their weakest direction */
    double support;             /* the last view's evidence, in its weakest direction */
    int views;                  /* counted up to NOISE_SETTLING_VIEWS */
    double judged_at;           /* its last view that was not silent */
    struct cusum cusum;
};

struct slip {
    bool is_on;
    bool is_clear;      /* large enough to tell the user of */
    struct pose offset; /* of the robot from where its wheels put it */
    struct twist pace;  /* of the robot before it began */
    int calm_views;     /* in a row, in which the wheels gripped again */
    double turned;      /* rad, since it began */
    double unrolled;    /* m that the robot has gone beyond the way of its wheels */
};

struct tracker {
    struct tracker_settings settings;
    bool is_trusted;         /* a view has confirmed the pose */
    int fused_views;         /* since it was placed; counted up to SETTLING_VIEWS */
    double evidence_against; /* the log ratio against the pose, over all sources */
    int primary;             /* the number of the primary source; see source.h */
    double delay_sigma;      /* s: how far off its delay may be, as the delay profile tells */
    struct slip slip;
    struct drift drift;
    struct process_noise process_noise;
    struct twist pace; /* of the wheels, when it last changed */
    double pace_changed_at;
    double delay_before, delay_variance_before; /* as they were before the last fused view */
    struct pose last_fused;
    struct source_health sources[MAX_SOURCES];
    struct belief belief; /* last, since only its used part is copied */
};

/* What came of a view. */
struct outcome {
    enum verdict verdict;
    bool is_fused;
    struct task task; /* as the likeliest traction saw it */
    struct evidence evidence;
    struct association association;
};

void tracker_init(struct tracker *tracker, const struct tracker_settings *settings);
void tracker_copy(struct tracker *to, const struct tracker *from);

/* Puts the robot somewhere else. What was learned about its wheels and its sources is kept. */
void tracker_place(struct tracker *tracker, double t, struct pose pose,
                   const struct matrix *covariance);

void tracker_end_slip(struct tracker *tracker);

/* For when the errors of the sources' ranges were learned at a wrong pose. */
void tracker_forget_ranges(struct tracker *tracker);

/* Moves on without a view, so that the odometry's history still reaches back to the state. */
void tracker_coast(struct tracker *tracker, const struct odometry *odometry, double t);

/* 0 for a source that has not reported. */
double tracker_delay(const struct tracker *tracker, int source);

/* The source turned out to be that late. Returns by how much the state's time has moved. */
double tracker_set_delay(struct tracker *tracker, int source, double delay);

/* Whether the source is the primary one at the time `t`, or may take its place. */
bool may_be_primary(const struct tracker *tracker, const struct source *source, double t);

/* The most precise of the sources that are still reporting, or -1. */
int finest_source(const struct tracker *tracker);
