/* Fits the points of a scan to the surfaces of a grid. All lengths here are in cells. */
#include "model/grid_contact.h"

#include <string.h>

/* What one point depends on: its sensor's pose, and then the source's errors. */
enum { BY_X, BY_Y, BY_THETA, BY_SCALE, BY_OFFSET, BY_INSET, TERMS };

/* The normal equations of one sector, and what the whole view adds up. */
struct sums {
    double information[TERMS][TERMS], gradient[TERMS];
    double closeness;
    double
        wobble[3]; /* xx, xy and yy of the information that only the noise of the normals gives */
};

static inline void add_contact(struct sums *sums, const struct contact *contact, double range,
                               double variance)
{
    double near = closeness(contact->distance, variance);
    double weight = POINT_SHARE * square(near) / variance;
    /* Taken where the beam meets the surface, or the scale would share the point's noise, and
     * creep. */
    double depth = dot(contact->normal, contact->beam) - contact->distance;
    const double by[TERMS] = {
        contact->normal.x, contact->normal.y, cross(contact->beam, contact->normal), -depth,
        -depth / range,    contact->depth};
    for (int i = 0; i < TERMS; i++) {
        sums->gradient[i] -= weight * by[i] * contact->distance;
        for (int j = 0; j < TERMS; j++)
            sums->information[i][j] += weight * by[i] * by[j];
    }
    double wobble = weight * square(contact->surfel->wobble / 256.0);
    sums->wobble[0] += wobble * square(by[BY_Y]);
    sums->wobble[1] -= wobble * by[BY_X] * by[BY_Y];
    sums->wobble[2] += wobble * square(by[BY_X]);
    sums->closeness += near;
}

/* The chain rule, from the sector's terms to the local states. */
static void add_sector(const struct grid *grid, const struct sweep *sweep, const struct sums *sums,
                       struct dense_fit *fit)
{
    struct row rows[TERMS] = {{0}};
    struct point east = point_scale(grid->heading, 1 / grid->resolution);
    chain(&rows[BY_X], &sweep->middle, east, 0);
    chain(&rows[BY_Y], &sweep->middle, perpendicular(east), 0);
    chain(&rows[BY_THETA], &sweep->middle, (struct point){0, 0}, 1);
    rows[BY_SCALE].by[STATE_RANGE_SCALE] = sweep->trust * sweep->scale * grid->resolution;
    rows[BY_OFFSET].by[STATE_RANGE_OFFSET] = sweep->trust;
    rows[BY_INSET].by[STATE_INSET] = 1;
    for (int a = 0; a < TERMS; a++) {
        double product[LOCAL_STATES] = {0};
        for (int b = 0; b < TERMS; b++)
            for (int j = 0; j < LOCAL_STATES; j++)
                product[j] += sums->information[a][b] * rows[b].by[j];
        for (int i = 0; i < LOCAL_STATES; i++) {
            if (rows[a].by[i] == 0)
                continue;
            fit->gradient[i] += rows[a].by[i] * sums->gradient[a];
            for (int j = 0; j < LOCAL_STATES; j++)
                fit->information[i][j] += rows[a].by[i] * product[j];
        }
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
static void discount_wobble(const struct grid *grid, const double *wobble, struct dense_fit *fit)
{
    struct matrix position = {{{fit->information[0][0], fit->information[0][1]},
                               {fit->information[1][0], fit->information[1][1]}}};
    struct ellipse ellipse = covariance_ellipse(&position);
    struct point weakest = perpendicular(direction(ellipse.angle));
    struct point own = point_scale(unrotate(weakest, grid->heading), 1 / grid->resolution);
    double seeming = square(ellipse.minor);
    double false_part =
        2 * (wobble[0] * square(own.x) + 2 * wobble[1] * own.x * own.y + wobble[2] * square(own.y));
    double real = larger(seeming - false_part, seeming / NOISE_RANGE);
    if (false_part > 0)
        allow_for(fit, (double[LOCAL_STATES]){weakest.x, weakest.y},
                  real * seeming / larger(seeming - real, 1e-9));
}

void grid_fit(const struct context *context, const double *x, struct uncertainty blur,
              struct dense_fit *fit)
{
    const struct grid *grid = context->map->grid;
    const struct view *view = context->view;
    double sigma = surfel_sigma(context);
    double per_cell = 1 / square(grid->resolution);
    bool is_sharp = blur.position == 0 && blur.angle == 0;
    double closeness = 0;
    struct sums sums = {0};
    memset(fit, 0, offsetof(struct dense_fit, evidence));
    for (int k = 0; k < view->count && view->features[k].kind == FEATURE_SECTOR; k++) {
        const struct sector_points *sector = &view->features[k].sector;
        struct sweep sweep = sweep_of(context, x, &view->features[k]);
        memset(&sums, 0, offsetof(struct sums, wobble));
        for (const struct outline_point *point = &view->points[sector->first];
             point < view->points + sector->end; point++) {
            struct contact contact = touch(grid, &sweep, point, sigma);
            if (!contact.surfel)
                continue;
            add_contact(&sums, &contact, point->range,
                        contact.variance +
                            (blur.position + blur.angle * square(point->range)) * per_cell / 2);
            if (is_sharp && square(contact.distance) < square(GATE_SIGMAS) * contact.variance) {
                struct point normal = rotate(contact.normal, grid->heading);
                double lever = cross(contact.beam, contact.normal) * grid->resolution +
                               cross(sweep.middle.from_robot, normal);
                add_direction(&fit->support, (double[]){normal.x, normal.y, lever}, 0, POINT_FITS);
            }
        }
        add_sector(grid, &sweep, &sums, fit);
        closeness += sums.closeness;
        fit->evidence[k] = sums.closeness >= 1 ? POINT_FITS * sums.closeness : 0;
    }
    discount_wobble(grid, sums.wobble, fit);
    double usual = context->notes ? context->notes->grid_fit : USUAL_FIT;
    fit->share = closeness / view->point_count;
    fit->is_poor = fit->share < (1 - NOTE_RATE) * usual;
    fit->log_ratio =
        POINT_SHARE * square(LOSS_SIGMAS) / 2 * (closeness - HIDDEN * view->point_count);
}
