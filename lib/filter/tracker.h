/* Follows one pose from view to view, with all that it learns on the way. */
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
    int views;                  /* that it has given, up to a few */
    double spoke_at;            /* its last view that was not silent */
    struct cusum cusum;
};

struct slip {
    bool is_on, is_clear;
    struct pose offset; /* how far the robot has left its wheels */
    struct twist pace;  /* of the robot before it began */
    int calm_views;     /* with grip, since then */
    double turned;      /* rad, since it began */
};

struct tracker {
    struct tracker_settings settings;
    bool is_trusted;         /* a view has confirmed the pose */
    int fused_views;         /* since it was placed, up to a few */
    double evidence_against; /* the log ratio against the pose, over all sources */
    int primary;             /* the source that leads; see source.h */
    double delay_sigma;      /* s: how far off its delay may be, by other means than the filter's */
    struct slip slip;
    struct drift drift;
    struct process_noise process_noise;
    struct twist pace; /* of the wheels, when it last changed */
    double pace_changed_at;
    double delay_before, delay_variance_before; /* the last fused view */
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

/* Moves on without a view, so that the odometry's history still reaches back to the state. */
void tracker_coast(struct tracker *tracker, const struct odometry *odometry, double t);

/* 0 for a source that has not reported. */
double tracker_delay(const struct tracker *tracker, int source);

/* The source turned out to be that late. Returns by how much the state's time has moved. */
double tracker_set_delay(struct tracker *tracker, int source, double delay);

/* Whether the source may lead at the time `t`. */
bool may_be_primary(const struct tracker *tracker, const struct source *source, double t);

/* The source of the finest resolution among those that spoke last, or -1. */
int finest_source(const struct tracker *tracker);
