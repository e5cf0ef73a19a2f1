#include "filter/resection.h"

#include <string.h>

#include "sense/deskew.h"

#define START_HEADINGS 8
#define START_PLACES 5
#define ITERATIONS 8

static int place_for(const struct observation_buffer *buffer, int landmark)
{
    int oldest = 0;
    for (int i = 0; i < buffer->count; i++) {
        if (buffer->landmarks[i] == landmark)
            return i;
        if (buffer->features[i].moments[0].t < buffer->features[oldest].moments[0].t)
            oldest = i;
    }
    return buffer->count < BUFFERED_FEATURES ? buffer->count : oldest;
}

bool buffer_observations(struct observation_buffer *buffer, const struct context *context)
{
    const double nowhere[LOCAL_STATES] = {0};
    bool has_any = false;
    for (int i = 0; i < context->view->count; i++) {
        const struct feature *feature = &context->view->features[i];
        struct candidates found;
        found.count = 0;
        if (is_identified(feature))
            model_of(feature)->candidates(context, nowhere, feature, 0, &found);
        if (found.count == 0)
            continue;
        int place = place_for(buffer, found.landmarks[0]);
        buffer->landmarks[place] = found.landmarks[0];
        buffer->features[place] = *feature;
        buffer->count = max_int(buffer->count, place + 1);
        has_any = true;
    }
    return has_any;
}

/* The features that are fresh enough, as one view. */
struct problem {
    struct view view;
    struct task task;
    int landmarks[BUFFERED_FEATURES];
    struct ekf prior;
};

static double mean_chi_square(const struct problem *problem, const struct association *association)
{
    double sum = 0;
    int rows = 0;
    for (int i = 0; i < problem->view.count; i++) {
        struct pair pair = {.feature = i, .landmark = problem->landmarks[i]};
        struct comparison comparison = {0};
        weigh_pair(&problem->task, &association->ekf, &pair, &comparison);
        sum += pair.chi_square;
        rows += comparison.count;
    }
    return sum / max_int(rows, 1);
}

/* Gauss-Newton, as an iterated update of a prior that knows next to nothing. */
static void solve_from(struct problem *problem, struct pose pose, double spread,
                       struct proposals *proposals)
{
    struct matrix vague =
        matrix_diagonal(square(10 * spread), square(10 * spread), square(M_PI / START_HEADINGS));
    struct association association;
    double x[LOCAL_STATES];
    for (int iteration = 0; iteration < ITERATIONS; iteration++) {
        ekf_set_pose(&problem->prior, pose, &vague);
        ekf_local_states(&problem->prior, 0, x);
        association.count = problem->view.count;
        for (int i = 0; i < association.count; i++)
            association.matches[i].pair =
                (struct pair){.feature = i, .landmark = problem->landmarks[i]};
        association_relinearize(&association, &problem->task, &problem->prior, x);
        if (!ekf_is_sound(&association.ekf))
            return;
        pose = pose_in(association.ekf.x);
    }
    double chi_square = mean_chi_square(problem, &association);
    if (chi_square < RESECTION_MISFIT)
        proposals_add(proposals, &(struct proposal){pose, ekf_pose_covariance(&association.ekf),
                                                    RESECTION_MISFIT - chi_square});
}

/* The source's errors and the odometry's since each feature was taken are unknowns too. */
static void set_prior(struct ekf *prior, const struct source *source)
{
    memset(prior, 0, offsetof(struct ekf, p) + (size_t)packed(FIXED_STATES, 0) * sizeof(double));
    prior->size = FIXED_STATES;
    for (int axis = 0; axis < 3; axis++)
        ekf_reset_state(prior, STATE_VELOCITY + axis, 0, square(RESECTION_SPEED_SIGMA));
    ekf_reset_state(prior, STATE_RANGE_SCALE, 0, square(source->scale_sigma));
    ekf_reset_state(prior, STATE_RANGE_DEPTH, 0, square(source->depth_sigma));
}

void resect(const struct observation_buffer *buffer, const struct context *context,
            const struct source_health *health, struct proposals *proposals)
{
    struct problem problem;
    struct view *view = &problem.view;
    struct point middle = {0, 0};
    double spread = 1; /* m */
    view_begin(view, context->view->t, context->view->t);
    view->source = &(struct source){0};
    view->delay = context->view->delay;
    for (int i = 0; i < buffer->count; i++) {
        const struct feature *feature = &buffer->features[i];
        if (context->view->start - view->delay - feature->moments[0].t > BUFFER_TIME)
            continue;
        middle = point_add(middle, model_of(feature)->whereabouts(context->map, feature));
        spread = larger(spread, feature_range(feature) / 2);
        problem.landmarks[view->count] = buffer->landmarks[i];
        view->features[view->count++] = *feature;
    }
    *proposals = (struct proposals){0};
    if (view->count == 0 || (view->count == 1 && problem.landmarks[0] != NO_LANDMARK))
        return;
    deskew_view(view, context->odometry, view->t);
    problem.task = (struct task){
        {context->map, context->stats, context->odometry, view, .follows_wheels = true}};
    for (int unit = 0; unit < UNITS; unit++)
        problem.task.context.noise[unit] = health->has_reported ? health->noise[unit].factor : 1;
    set_prior(&problem.prior, context->view->source);
    middle = point_scale(middle, 1.0 / view->count);
    for (int place = 0; place < START_PLACES; place++) {
        /* Off the axes and off the middle, where a symmetric layout would give no slope. */
        struct point start = point_add(
            middle, point_scale(direction(place * TURN / 4 + 0.3), place == 0 ? 0.1 : spread));
        for (int heading = 0; heading < START_HEADINGS; heading++)
            solve_from(&problem,
                       (struct pose){start.x, start.y, wrap_angle(heading * TURN / START_HEADINGS)},
                       spread, proposals);
    }
}
