#include "filter/learning.h"

#define STRAIN_MEMORY 0.75
#define NOISE_RATE 0.15      /* of the log of a variance, for each view that tells all about it */
#define LARGEST_SURPRISE 4.0 /* so that one slip cannot pass for noise */
#define LEAST_NOISE_SCALE 0.1
#define MOST_NOISE_SCALE 100.0
#define MISFIT_RATE 0.003 /* for each measured number */
#define MOST_MISFIT 50.0
#define AVERAGING 0.1

/* The most that a robot's own figures are taken to be off; beyond, something else is wrong. */
#define LARGEST_SCALE_ERROR 0.25
#define LARGEST_DELAY 0.3 /* s */

void learning_init(struct learning *learning)
{
    *learning = (struct learning){.misfit = {1, 1, 1, 1}};
}

void forget_strain(struct learning *learning)
{
    learning->strain[0] = learning->strain[1] = learning->strain[2] = 0;
    learning->strain_covariance = (struct matrix){0};
}

/* One beacon leaves an axis unseen, so the covariance may be singular. */
static double chi_square_of(const double *force, const struct matrix *covariance)
{
    struct matrix padded = *covariance;
    for (int i = 0; i < 3; i++)
        padded.at[i][i] += 1e-6 * (1 + padded.at[i][i]);
    return mahalanobis_squared(&padded, 3, force);
}

double jump_chi_square(const struct pull *pull)
{
    return chi_square_of(pull->force, &pull->information);
}

static void add_strain(struct learning *learning, const struct pull *pull)
{
    for (int i = 0; i < 3; i++)
        learning->strain[i] = STRAIN_MEMORY * learning->strain[i] + pull->force[i];
    learning->strain_covariance =
        matrix_add(&pull->information, &learning->strain_covariance, square(STRAIN_MEMORY));
}

double strain_chi_square(const struct learning *learning, const struct pull *pull)
{
    struct learning with_view = *learning;
    add_strain(&with_view, pull);
    return chi_square_of(with_view.strain, &with_view.strain_covariance);
}

/* Climbs the likelihood: its slope by the log of an added variance q is q (force^2 - information)
 * / 2. */
static void learn_odometry_noise(struct belief *belief, const struct pull *pull)
{
    for (int axis = 0; axis < 3; axis++) {
        double information = pull->information.at[axis][axis];
        if (information <= 0)
            continue;
        double share = smaller(belief->noise_added[axis] * information, 1);
        double surprise = smaller(square(pull->force[axis]) / information - 1, LARGEST_SURPRISE);
        belief->noise_scale[axis] =
            clamp(belief->noise_scale[axis] * exp(NOISE_RATE * sqrt(share) * surprise),
                  LEAST_NOISE_SCALE, MOST_NOISE_SCALE);
    }
}

/* What no pose could have explained is the sensor's own noise. */
static void learn_misfit(struct learning *learning, const struct scene *scene,
                         const struct trial *trial)
{
    double excess[FEATURE_KINDS] = {0};
    double rows = 0;
    for (int i = 0; i < trial->count; i++) {
        const struct feature *feature = &scene->view->features[trial->matches[i].feature];
        int count = feature->kind == FEATURE_STRETCH || is_located_sighting(feature) ? 2 : 1;
        if (feature->kind == FEATURE_FIX)
            return;
        excess[feature->kind] += trial->matches[i].chi_square - count;
        rows += count;
    }
    if (rows <= 3)
        return;
    double pose_excess = jump_chi_square(&trial->pull) - 3;
    enum feature_kind first = scene->view->features[trial->matches[0].feature].kind;
    excess[first] -= smaller(pose_excess, excess[first] + rows);
    for (int kind = 0; kind < FEATURE_KINDS; kind++)
        learning->misfit[kind] =
            clamp(learning->misfit[kind] * exp(clamp(MISFIT_RATE * excess[kind], -0.2, 0.2)), 1,
                  MOST_MISFIT);
}

static void average_into(double *mean, double weight_sum, double count)
{
    if (count > 0)
        *mean += (*mean > 0 ? AVERAGING : 1) * (sqrt(count / weight_sum) - *mean);
}

/* Weighted as the filter weighs them, so the best features count most. */
static void learn_typical_noise(struct learning *learning, const struct scene *scene,
                                const struct trial *trial)
{
    struct point ranges = {0, 0}; /* the sum of the weights, and their number */
    struct point bearings = {0, 0};
    for (int i = 0; i < trial->count; i++) {
        const struct feature *feature = &scene->view->features[trial->matches[i].feature];
        double sigma = 0;
        if (feature->kind == FEATURE_STRETCH)
            sigma = feature->stretch.sigma;
        else if (feature->kind == FEATURE_RAY)
            sigma = feature->ray.sigma;
        else if (feature->kind == FEATURE_SIGHTING && feature->sighting.has_range)
            sigma = feature->sighting.range_sigma;
        if (sigma > 0)
            ranges = point_add(
                ranges, (struct point){1 / (square(sigma) * scene->misfit[feature->kind]), 1});
        if (feature->kind == FEATURE_SIGHTING && feature->sighting.has_bearing)
            bearings =
                point_add(bearings, (struct point){1 / square(feature->sighting.bearing_sigma), 1});
    }
    average_into(&learning->range_sigma, ranges.x, ranges.y);
    average_into(&learning->bearing_sigma, bearings.x, bearings.y);
}

static void bound_calibration(double *x)
{
    x[STATE_DELAY] = clamp(x[STATE_DELAY], -LARGEST_DELAY, LARGEST_DELAY);
    for (int i = STATE_RANGE_SCALE; i < FIXED_STATES; i++)
        x[i] = clamp(x[i], -LARGEST_SCALE_ERROR, LARGEST_SCALE_ERROR);
}

void learn_from(struct learning *learning, struct belief *belief, const struct scene *scene,
                const struct trial *trial)
{
    if (belief->learns) {
        bound_calibration(belief->ekf.x);
        learn_typical_noise(learning, scene, trial);
        learn_misfit(learning, scene, trial);
        if (belief->traction == TRACTION_GRIP && scene->hold != HOLD_CALIBRATION) {
            learn_odometry_noise(belief, &trial->pull);
            add_strain(learning, &trial->pull);
        } else {
            forget_strain(learning);
        }
    }
    belief->noise_added[0] = belief->noise_added[1] = belief->noise_added[2] = 0;
}
