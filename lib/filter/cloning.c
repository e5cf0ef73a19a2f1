#include "filter/cloning.h"

#include "model/tuning.h"

/* The keyframe's errors become a sum of `terms`, none of which is the keyframe's own. */
static void set_keyframe(struct ekf *ekf, struct pose keyframe, const struct pose_term *terms,
                         int count, double sigma)
{
    const double values[3] = {keyframe.x, keyframe.y, keyframe.theta};
    const double own[3] = {square(sigma), square(sigma), square(sigma / USUAL_RANGE)};
    for (int axis = 0; axis < 3; axis++) {
        int state = STATE_KEYFRAME + axis;
        double variance = own[axis];
        ekf_reset_state(ekf, state, values[axis], 0);
        for (const struct pose_term *term = terms; term < terms + count; term++)
            for (int i = 0; term->effect[axis] != 0 && i < ekf->size; i++)
                if (i != state)
                    ekf->p[packed(state, i)] += term->effect[axis] * ekf->p[packed(term->state, i)];
        for (const struct pose_term *term = terms; term < terms + count; term++)
            variance += term->effect[axis] * ekf->p[packed(term->state, state)];
        ekf->p[packed(state, state)] = variance;
    }
}

void attach_keyframe(struct ekf *ekf, struct pose relative)
{
    struct pose pose = pose_in(ekf->x);
    struct pose keyframe = pose_compose(pose, relative);
    const struct pose_term terms[] = {{STATE_X, {1, 0, 0}},
                                      {STATE_Y, {0, 1, 0}},
                                      {STATE_THETA, {pose.y - keyframe.y, keyframe.x - pose.x, 1}}};
    set_keyframe(ekf, keyframe, terms, COUNT_OF(terms), LOOSE_KEYFRAME_SIGMA);
}

/* The scan's points are off as the robot was while it took them. In a turn, that is not the error
 * of the pose alone: the source's delay and the velocity add to it. */
void clone_pose(struct ekf *ekf, const struct viewpoint *scan, int source, double sigma)
{
    struct row rows[3];
    struct pose_term terms[STATE_DELAY + 1];
    chain(&rows[0], scan, (struct point){1, 0}, 0);
    chain(&rows[1], scan, (struct point){0, 1}, 0);
    chain(&rows[2], scan, (struct point){0, 0}, 1);
    rows[0].by[STATE_THETA] = rows[1].by[STATE_THETA] = 0; /* the keyframe is at the pose itself */
    for (int k = 0; k < COUNT_OF(terms); k++)
        terms[k] = (struct pose_term){state_of_entry(ekf, source, NO_SLOT, k),
                                      {rows[0].by[k], rows[1].by[k], rows[2].by[k]}};
    set_keyframe(ekf, pose_in(ekf->x), terms, COUNT_OF(terms), sigma);
}

static double scale_of(const struct ekf *ekf, int source)
{
    return 1 + ekf->x[source_state(source, STATE_RANGE_SCALE)];
}

static struct point way_from_keyframe(const struct ekf *ekf)
{
    return point_subtract(position_of(pose_in(ekf->x)), position_of(keyframe_pose(ekf)));
}

struct pose pose_in_local_map(const struct ekf *ekf, int source)
{
    struct point at = point_add(position_of(keyframe_pose(ekf)),
                                point_scale(way_from_keyframe(ekf), scale_of(ekf, source)));
    return (struct pose){at.x, at.y, ekf->x[STATE_THETA]};
}

void enter_local_map(struct ekf *ekf, int source)
{
    double scale = scale_of(ekf, source);
    struct point way = way_from_keyframe(ekf);
    const struct pose_term terms[] = {
        {STATE_X, {scale, 0, 0}},
        {STATE_Y, {0, scale, 0}},
        {STATE_THETA, {0, 0, 1}},
        {STATE_KEYFRAME, {-scale, 0, 0}},
        {STATE_KEYFRAME + 1, {0, -scale, 0}},
        {STATE_KEYFRAME + 2, {scale * way.y, -scale * way.x, -1}},
        {source_state(source, STATE_RANGE_SCALE), {way.x, way.y, 0}},
    };
    ekf_replace_pose(ekf, pose_in_local_map(ekf, source), terms, COUNT_OF(terms));
}

void leave_local_map(struct ekf *ekf, int source, struct pose keyframe)
{
    double shrink = 1 / scale_of(ekf, source);
    struct pose step = pose_between(keyframe, pose_in(ekf->x));
    struct pose pose = pose_compose(keyframe_pose(ekf),
                                    (struct pose){shrink * step.x, shrink * step.y, step.theta});
    struct point way = point_subtract(position_of(pose), position_of(keyframe_pose(ekf)));
    const struct pose_term terms[] = {
        {STATE_X, {shrink, 0, 0}},
        {STATE_Y, {0, shrink, 0}},
        {STATE_THETA, {0, 0, 1}},
        {STATE_KEYFRAME, {1, 0, 0}},
        {STATE_KEYFRAME + 1, {0, 1, 0}},
        {STATE_KEYFRAME + 2, {-way.y, way.x, 1}},
        {source_state(source, STATE_RANGE_SCALE), {-shrink * way.x, -shrink * way.y, 0}},
    };
    ekf_replace_pose(ekf, pose, terms, COUNT_OF(terms));
}

void allow_for_shift(struct ekf *ekf, double variance)
{
    for (int axis = 0; axis < 2; axis++) {
        ekf->p[packed(axis, axis)] += variance;
        ekf->p[packed(STATE_KEYFRAME + axis, axis)] += variance;
        ekf->p[packed(STATE_KEYFRAME + axis, STATE_KEYFRAME + axis)] += variance;
    }
}
