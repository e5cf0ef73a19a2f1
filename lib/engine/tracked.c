#include "engine/tracked.h"

#include <string.h>

#include "engine/inside.h"

#define START_SIGMA 1e-4 /* m and rad; a covariance must not be singular */

bool engine_tracked_view(const struct engine *engine, struct tracked_view *tracked)
{
    const struct localizer *localizer = &engine->localizer;
    if (!localizer->has_outcome)
        return false;
    const struct tracker *tracker = &localizer->tracker;
    const struct association *matched = reference_match(localizer);
    const struct outcome *fusion = last_fusion(localizer);
    const struct association *fused = fusion ? &fusion->association : NULL;
    const struct view *view = localizer->outcome.task.context.view;
    struct belief belief;
    belief_copy(&belief, &tracker->belief, WITHOUT_LANDMARKS);
    predict(&belief, &localizer->odometry, view->t);
    *tracked = (struct tracked_view){
        .context = (fusion ? fusion : &localizer->outcome)->task.context,
        .covariance = ekf_pose_covariance(&belief.ekf),
        .lateness = odometry_lateness(tracker, localizer->odometry_is_stamped).seconds,
        .wheel_heading = odometry_pose_at(&localizer->odometry, view->t).theta,
        .fit = fused ? fused->share : 0,
        .observability = fused ? fusion->evidence.observability : 0,
        .is_fused = matched != NULL,
        .is_firm = matched && localizer->phase == PHASE_TRACKING &&
                   (matched->aligned > 0 ? !matched->is_poor : matched->landmark_count >= 2),
        .is_primary = view->source->number == tracker->primary,
        .is_configs_lidar = view->source == &main_source(&engine->intake.sources)->source,
        .has_wheels = wheels_known(&localizer->odometry, view->t),
        .slips = tracker->slip.is_clear,
    };
    tracked->context.view = view;
    ekf_local_states(&belief.ekf, view->source->number, tracked->x);
    if (!fused) {
        tracked->context.follows_wheels = follows_wheels(belief.traction);
        tracked->context.follows_gyro = belief.follows_gyro;
        tracked->context.skids = belief.traction == TRACTION_SKID;
    }
    return true;
}

void engine_states(const struct engine *engine, double *x)
{
    const struct ekf *ekf = &engine->localizer.tracker.belief.ekf;
    const struct known_source *known = main_source(&engine->intake.sources);
    memcpy(x, ekf->x, ROBOT_STATES * sizeof *x);
    if (known)
        ekf_local_states(ekf, known->source.number, x);
}

const struct map_stats *engine_map_stats(const struct engine *engine)
{
    return &engine->localizer.stats;
}

void engine_begin_mapping(struct engine *engine, struct pose start, struct targets targets)
{
    struct matrix exact =
        matrix_diagonal(square(START_SIGMA), square(START_SIGMA), square(START_SIGMA));
    tracker_place(&engine->localizer.tracker, 0, start, &exact);
    engine->localizer.tracker.is_trusted = true;

    engine->intake.targets = targets;
}
