/* Stochastic cloning: the filter keeps the pose of the last keyframe as three more states.
 *
 * The local map hangs on that keyframe, so a scan that is aligned with it measures only the motion
 * since then. The pose in the reference map stays as uncertain as the keyframe's was. */
#pragma once

#include "filter/ekf.h"
#include "model/viewpoint.h"

static inline struct pose keyframe_pose(const struct ekf *ekf)
{
    return pose_in(&ekf->x[STATE_KEYFRAME]);
}

/* Makes the present pose the keyframe's. `scan` is the robot's viewpoint in the middle of the scan
 * that the keyframe holds. `sigma` is how far that scan may be off in the local map, in metres. */
void clone_pose(struct ekf *ekf, const struct viewpoint *scan, int source, double sigma);

/* After the pose was replaced: puts the keyframe at `relative` from it, with the same errors. */
void attach_keyframe(struct ekf *ekf, struct pose relative);

/* The pose at which the robot stands in the local map, when that is laid out from the keyframe. The
 * local map is in the lidar's own metres, so this differs from the pose by the lidar's scale. */
struct pose pose_in_local_map(const struct ekf *ekf, int source);

/* Replaces the pose by that one, and its errors by those against the keyframe. An update with the
 * local map is then an ordinary one, with an exact map. */
void enter_local_map(struct ekf *ekf, int source);

/* The reverse. `keyframe` is the keyframe's pose as it was on entering. */
void leave_local_map(struct ekf *ekf, int source, struct pose keyframe);

/* The robot and its keyframe may together be off by this variance, in x and in y. */
void allow_for_shift(struct ekf *ekf, double variance);
