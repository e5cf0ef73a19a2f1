#include "filter/noise.h"

struct noise_level noise_level_begin(bool is_known)
{
    /* Until some ten residuals have said otherwise, errors are taken to repeat. */
    return (struct noise_level){1, is_known ? 2 / NOISE_MEMORY : square(NOISE_PRIOR),
                                .products = is_known ? 0 : 10 * SHARED_NOISE, .squares = 10};
}

/* One Kalman update of a logarithm, given the slope and the curvature of its log likelihood. */
static double step_factor(double *uncertainty, double slope, double information, double memory)
{
    *uncertainty = 1 / (1 / larger(*uncertainty, 2 / memory) + information);
    return exp(clamp(*uncertainty * slope, -1, log(NOISE_RANGE) / 2));
}

static void note_repetition(struct noise_level *level, int landmark, double residual)
{
    int place = (landmark + 1) % REMEMBERED_RESIDUALS;
    double last = level->last[place].landmark == landmark ? level->last[place].residual : 0;
    level->last[place].landmark = landmark;
    level->last[place].residual = (float)residual;
    if (last == 0 || residual == 0)
        return;
    /* Each pair counts alike, whatever the noise was taken to be then. */
    double size = (square(last) + square(residual)) / 2;
    level->products += last * residual / size - level->products / NOISE_MEMORY;
    level->squares += 1 - level->squares / NOISE_MEMORY;
}

/* Errors with the correlation r from view to view average out (1 + r) / (1 - r) times more slowly,
 * so they count as that much noisier. The pose follows such errors too, and their residuals then
 * understate them: they never lower a noise. */
void learn_noise(struct noise_level *level, enum unit unit, const struct association *association,
                 const struct evidence *evidence, bool is_known)
{
    struct noise_sums matched = association ? association->noise[unit] : (struct noise_sums){0};
    struct noise_sums outliers = evidence->outlier_noise[unit];
    if (matched.rows + outliers.rows == 0)
        return;
    for (int i = 0; association && !is_known && i < association->count; i++)
        note_repetition(level, association->matches[i].pair.landmark,
                        association->matches[i].residuals[unit]);
    double repeated = clamp(level->products / level->squares, 0, MOST_REPEATED);
    double surprise = matched.surprise * (1 + repeated) / (1 - repeated) + outliers.surprise;
    level->factor *=
        step_factor(&level->uncertainty, (surprise - matched.shares - outliers.shares) / 2,
                    (matched.squared_shares + outliers.squared_shares) / 2, NOISE_MEMORY);
    double least =
        is_known ? 1 : clamp(square(square(repeated / CLEARLY_REPEATED)), 1 / NOISE_RANGE, 1);
    level->factor = clamp(level->factor, least, square(NOISE_RANGE));
    /* Weighted as the filter weighs them, so the best rows count most. */
    double sigma = sqrt((matched.rows + outliers.rows) / (matched.weight + outliers.weight));
    level->sigma += (level->sigma > 0 ? SOURCE_GAIN : 1) * (sigma - level->sigma);
}

struct drift drift_with(const struct drift *drift, const struct pose_score *score)
{
    const double memory = DRIFT_MEMORY;
    struct drift sum = {.information =
                            matrix_add(&score->information, &drift->information, square(memory))};
    for (int i = 0; i < 3; i++)
        sum.gradient[i] = memory * drift->gradient[i] + score->gradient[i];
    return sum;
}

/* The slope of the log likelihood by the log of an added variance q is q (gradient^2 - information)
 * / 2. Where views come often, much of the pose's variance is from the steps before, so the share
 * of one step is raised to its root. */
void learn_odometry_noise(struct belief *belief, struct process_noise *process_noise,
                          const struct pose_score *score, double roughness,
                          const struct source *source, bool is_aligned)
{
    bool slips_show = source->rank == RANK_LIDAR;
    /* While the source's own noise is learned too, either could pass for the other. */
    double least = is_aligned ? GRID_ODOMETRY : source->noise_is_known ? SMOOTHEST : 1;
    for (int axis = 0; axis < 3; axis++) {
        double information = score->information.at[axis][axis];
        if (information <= 0)
            continue;
        double added = belief->noise_added[axis] * information;
        double smooth = larger(1 - (roughness - 1) * added, 1 / roughness); /* S over the rough S */
        double share = sqrt(smaller(added / smooth, 1));
        double error = clamp(score->gradient[axis] / sqrt(information * smooth),
                             -sqrt(LARGEST_SURPRISE), sqrt(LARGEST_SURPRISE));
        double persisting =
            slips_show ? clamp(error * process_noise->last_error[axis], 0, square(error)) : 0;
        double slope = share * (square(error) - persisting - 1) / 2;
        double factor = step_factor(&process_noise->uncertainty[axis], slope, square(share) / 2,
                                    ODOMETRY_MEMORY);
        factor = larger(factor, ODOMETRY_NOISE_FALL);
        belief->noise_scale[axis] = clamp(belief->noise_scale[axis] * factor, least, NOISE_RANGE);
        process_noise->last_error[axis] = error;
    }
    process_noise->was_rough = roughness > 1;
}
