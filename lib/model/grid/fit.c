/* Fits the points of a scan to the surfaces of a grid. All lengths here are in cells. */
#include "model/grid/contact.h"
#include "model/grid/grid.h"

#include <string.h>

/* What one point depends on: its sensor's pose, and then the source's errors. */
enum { BY_X, BY_Y, BY_THETA, BY_SCALE, BY_OFFSET, BY_SURFACE_BIAS, TERMS };

/* The normal equations of one sector, and what the whole view adds up. */
struct sums {
    double information[TERMS][TERMS], gradient[TERMS];
    double closeness, found, reliable;
    double normal_noise[3]; /* xx, xy and yy of the information that only the noise of the normals
                               gives */
};

/* What one pair of points brings to them. */
struct terms {
    lanes by[TERMS];
    lanes weighted[TERMS];
    lanes distance;
};

/* What is assumed of the pieces that are not in their places. */
struct shift {
    double variance; /* of how far they are off */
    double share;    /* of a point's weight that they get */
};

/* `blur` is a variance in cells for the position, and one for each metre of range. */
static void sum_contacts(const struct contacts *contacts, int pairs, struct point blur,
                         struct shift shift, struct sums *sums)
{
    struct terms terms[MOST_CONTACTS];
    lanes near_sum = {0, 0};
    lanes found = {0, 0};
    lanes reliable = {0, 0};
    lanes normal_noise[3] = {{0, 0}};
    for (int n = 0; n < pairs; n++) {
        const struct contacts *pair = &contacts[n];
        lanes variance = pair->variance + blur.x + blur.y * pair->range * pair->range;
        lanes near = closeness(pair, variance);
        /* Pieces that have moved went every way, so on average they still tell the pose. That pulls
         * back a pose from which all pieces seem to have moved. A point in a thick wall is behind
         * its face anyway, so that wall gives no such pull. */
        lanes roughly = closeness(pair, variance + shift.variance);
        lanes weight = POINT_SHARE * pair->weight * near * near / variance +
                       shift.share * (1 - pair->weight * near) * (1 - pair->depth) * roughly *
                           roughly / (variance + shift.variance);
        /* Taken where the beam meets the surface, or the scale would share the point's noise, and
         * creep. */
        lanes depth =
            pair->normal.x * pair->beam.x + pair->normal.y * pair->beam.y - pair->distance;
        const lanes by[TERMS] = {pair->normal.x,
                                 pair->normal.y,
                                 pair->beam.x * pair->normal.y - pair->beam.y * pair->normal.x,
                                 -depth,
                                 -depth / pair->range,
                                 pair->depth};
#pragma GCC unroll 8
        for (int i = 0; i < TERMS; i++) {
            terms[n].by[i] = by[i];
            terms[n].weighted[i] = weight * by[i];
        }
        terms[n].distance = pair->distance;
        lanes spurious = weight * pair->normal_sigma * pair->normal_sigma;
        normal_noise[0] += spurious * by[BY_Y] * by[BY_Y];
        normal_noise[1] -= spurious * by[BY_X] * by[BY_Y];
        normal_noise[2] += spurious * by[BY_X] * by[BY_X];
        near_sum += near;
        found += pair->found;
        reliable += near * pair->weight;
    }
#pragma GCC unroll 8
    for (int i = 0; i < TERMS; i++) {
        lanes row[TERMS] = {{0, 0}};
        lanes pull = {0, 0};
        for (int n = 0; n < pairs; n++) {
            pull -= terms[n].weighted[i] * terms[n].distance;
#pragma GCC unroll 8
            for (int j = 0; j <= i; j++)
                row[j] += terms[n].weighted[i] * terms[n].by[j];
        }
        sums->gradient[i] = lanes_sum(pull);
#pragma GCC unroll 8
        for (int j = 0; j <= i; j++)
            sums->information[i][j] = sums->information[j][i] = lanes_sum(row[j]);
    }
    sums->closeness = lanes_sum(near_sum);
    sums->found += lanes_sum(found);
    sums->reliable += lanes_sum(reliable);
    for (int i = 0; i < 3; i++)
        sums->normal_noise[i] += lanes_sum(normal_noise[i]);
}

/* Each point on a surface speaks for the pose along its normal, as in add_direction(). */
static void add_support(const struct grid *grid, const struct sector_motion *motion,
                        const struct contacts *contacts, int pairs, struct matrix *support)
{
    lanes sums[3][3] = {{{0, 0}}};
    for (const struct contacts *pair = contacts; pair < contacts + pairs; pair++) {
        lanes x = grid->heading.x * pair->normal.x - grid->heading.y * pair->normal.y;
        lanes y = grid->heading.y * pair->normal.x + grid->heading.x * pair->normal.y;
        lanes lever =
            (pair->beam.x * pair->normal.y - pair->beam.y * pair->normal.x) * grid->resolution +
            motion->middle.from_robot.x * y - motion->middle.from_robot.y * x;
        const lanes effect[3] = {x, y, lever / 2};
        lanes weight = pair->weight * (lanes){is_on_surface(pair, 0), is_on_surface(pair, 1)} /
                       (x * x + y * y + effect[2] * effect[2] + 1e-12);
#pragma GCC unroll 4
        for (int i = 0; i < 3; i++)
#pragma GCC unroll 4
            for (int j = 0; j <= i; j++)
                sums[i][j] += weight * effect[i] * effect[j];
    }
    for (int i = 0; i < 3; i++)
        for (int j = 0; j <= i; j++)
            support->at[j][i] = support->at[i][j] += POINT_FITS * lanes_sum(sums[i][j]);
}

/* The chain rule, from the sector's terms to the local states. */
static void add_sector(const struct grid *grid, const struct sector_motion *motion,
                       const struct sums *sums, struct dense_fit *fit)
{
    struct row rows[BY_SCALE];
    struct point east = point_scale(grid->heading, 1 / grid->resolution);
    chain(&rows[BY_X], &motion->middle, east, 0);
    chain(&rows[BY_Y], &motion->middle, perpendicular(east), 0);
    chain(&rows[BY_THETA], &motion->middle, (struct point){0, 0}, 1);
    /* The pose's terms depend on the states up to the delay; each other term on one state. */
    static const int states[TERMS] = {[BY_SCALE] = STATE_RANGE_SCALE,
                                      [BY_OFFSET] = STATE_RANGE_OFFSET,
                                      [BY_SURFACE_BIAS] = STATE_SURFACE_BIAS};
    const double slopes[TERMS] = {[BY_SCALE] = motion->trust * motion->scale * grid->resolution,
                                  [BY_OFFSET] = motion->trust,
                                  [BY_SURFACE_BIAS] = 1};
    for (int i = 0; i <= STATE_DELAY; i++) {
        const double by[] = {rows[BY_X].by[i], rows[BY_Y].by[i], rows[BY_THETA].by[i]};
        double product[TERMS];
        for (int b = 0; b < TERMS; b++)
            product[b] = by[0] * sums->information[0][b] + by[1] * sums->information[1][b] +
                         by[2] * sums->information[2][b];
        fit->gradient[i] +=
            by[0] * sums->gradient[0] + by[1] * sums->gradient[1] + by[2] * sums->gradient[2];
        for (int j = 0; j <= i; j++)
            fit->information[j][i] = fit->information[i][j] += product[0] * rows[0].by[j] +
                                                               product[1] * rows[1].by[j] +
                                                               product[2] * rows[2].by[j];
        for (int b = BY_SCALE; b < TERMS; b++)
            fit->information[states[b]][i] = fit->information[i][states[b]] +=
                product[b] * slopes[b];
    }
    for (int a = BY_SCALE; a < TERMS; a++) {
        fit->gradient[states[a]] += slopes[a] * sums->gradient[a];
        for (int b = BY_SCALE; b < TERMS; b++)
            fit->information[states[a]][states[b]] +=
                slopes[a] * slopes[b] * sums->information[a][b];
    }
}

/* Takes from the fit what it would lose if the states were off along `way` by an unknown amount of
 * the precision `precision`. */
static void allow_for(struct dense_fit *fit, const double *way, double precision)
{
    double product[LOCAL_STATES] = {0};
    double pull = 0;
    for (int i = 0; i < LOCAL_STATES; i++) {
        for (int j = 0; j < LOCAL_STATES; j++)
            product[i] += fit->information[i][j] * way[j];
        precision += way[i] * product[i];
        pull += way[i] * fit->gradient[i];
    }
    for (int i = 0; i < LOCAL_STATES && precision > 0; i++) {
        fit->gradient[i] -= product[i] * pull / precision;
        for (int j = 0; j < LOCAL_STATES; j++)
            fit->information[i][j] -= product[i] * product[j] / precision;
    }
}

/* Along a corridor, ragged walls seem to tell the position. That much is taken off again. */
static void discount_normal_noise(const struct grid *grid, const double *normal_noise,
                                  struct dense_fit *fit)
{
    struct matrix position = {{{fit->information[0][0], fit->information[0][1]},
                               {fit->information[1][0], fit->information[1][1]}}};
    struct ellipse ellipse = covariance_ellipse(&position);
    struct point weakest = perpendicular(direction(ellipse.angle));
    struct point own = point_scale(unrotate(weakest, grid->heading), 1 / grid->resolution);
    double seeming = square(ellipse.minor);
    double false_part = 2 * (normal_noise[0] * square(own.x) + 2 * normal_noise[1] * own.x * own.y +
                             normal_noise[2] * square(own.y));
    double real = larger(seeming - false_part, seeming / LARGEST_DISCOUNT);
    if (false_part > 0)
        allow_for(fit, (double[LOCAL_STATES]){weakest.x, weakest.y},
                  real * seeming / larger(seeming - real, 1e-9));
}

void grid_fit(const struct context *context, const double *x, struct uncertainty blur,
              struct dense_fit *fit)
{
    const struct grid *grid = context->map->grid;
    const struct view *view = context->view;

    double per_cell = 1 / square(grid->resolution);
    bool is_sharp = blur.position == 0 && blur.angle == 0;
    double changed = context->stats ? context->stats->changed : 0;
    struct shift shift = {
        square(SHIFT_SIGMA) * per_cell,
        SHIFTED_SHARE * clamp((changed - USUAL_CLUTTER) / (WIDELY_CHANGED - USUAL_CLUTTER), 0, 1)};
    double close = 0;
    struct sums sums = {0};
    memset(fit, 0, offsetof(struct dense_fit, evidence));
    for (int k = 0; k < view->count && view->features[k].kind == FEATURE_SECTOR; k++) {
        const struct sector_points *sector = &view->features[k].sector;
        struct sector_motion motion = sector_motion_of(context, x, &view->features[k]);
        struct contacts contacts[MOST_CONTACTS];
        int pairs = touch_sector(context, &motion, &view->points[sector->first],
                                 sector->end - sector->first, contacts);
        sum_contacts(contacts, pairs,
                     (struct point){blur.position * per_cell / 2, blur.angle * per_cell / 2}, shift,
                     &sums);
        if (is_sharp)
            add_support(grid, &motion, contacts, pairs, &fit->support);
        add_sector(grid, &motion, &sums, fit);
        close += sums.closeness;
        fit->evidence[k] = sums.closeness >= 1 ? POINT_FITS * sums.closeness : 0;
    }
    discount_normal_noise(grid, sums.normal_noise, fit);
    double usual = context->stats ? context->stats->grid_fit : USUAL_FIT;
    fit->share = close / view->point_count;
    fit->reliable = sums.reliable / view->point_count;
    fit->is_poor = fit->share < (POOR_FIT_SHARE)*usual;
    fit->log_ratio =
        POINT_SHARE * square(LOSS_SIGMAS) / 2 *
        (close - CHANCE_POINTS * (context->map->is_growing ? view->point_count : sums.found));
}
