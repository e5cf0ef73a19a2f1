#include "filter/tracker.h"

#include "filter/cloning.h"

#include <string.h>

const char *const filter_mode_names[] = {"robust", "last-fused", "standard", NULL};

static void expect_wheel_errors(struct tracker *tracker)
{
    struct ekf *ekf = &tracker->belief.ekf;
    const struct drive *drive = tracker->settings.drive;
    /* Outside odometry has two scales and two veers; see outside_motion(). */
    int scales = drive ? drive->wheels : 2;
    int steering = drive ? drive->steering : -1;
    for (int i = 0; i < (drive ? drive->wheels : MAX_WHEELS); i++) {
        ekf_reset_state(ekf, STATE_WHEELS + i, 0,
                        square(i == steering ? GEOMETRY_SIGMA : EACH_WHEEL_SIGMA));
        for (int j = 0; j <= i && i < scales && i != steering; j++)
            ekf->p[packed(STATE_WHEELS + i, STATE_WHEELS + j)] += square(ALL_WHEELS_SIGMA);
    }
    ekf_reset_state(ekf, STATE_TURN_SCALE, 0, square(GEOMETRY_SIGMA));
    if (drive && drive->scrubs)
        ekf_reset_state(ekf, STATE_TURN_SCALE, SKID_TURN, square(SKID_TURN / 2));
    if (drive && drive->guesses_steering)
        ekf_reset_state(ekf, STATE_TURN_SCALE, 0, 0);
    ekf_reset_state(ekf, STATE_CRAB, 0, square(GEOMETRY_SIGMA));
    for (int axis = 0; axis < 3; axis++) {
        tracker->belief.noise_scale[axis] = 1;
        tracker->process_noise.uncertainty[axis] = square(NOISE_PRIOR);
    }
}

void tracker_init(struct tracker *tracker, const struct tracker_settings *settings)
{
    struct belief *belief = &tracker->belief;
    memset(tracker, 0,
           offsetof(struct tracker, belief.ekf.p) +
               (size_t)packed(FIXED_STATES, 0) * sizeof(double));
    tracker->settings = *settings;
    belief->noise = settings->noise;
    belief->noise_scale[0] = belief->noise_scale[1] = belief->noise_scale[2] = 1;
    belief->drive = settings->drive;
    belief->moves_sideways = !settings->drive || settings->drive->moves_sideways;
    belief->learns = settings->mode == MODE_ROBUST;
    belief->ekf.size = FIXED_STATES;
    if (belief->learns)
        expect_wheel_errors(tracker);
}

void tracker_copy(struct tracker *to, const struct tracker *from)
{
    memcpy(to, from, offsetof(struct tracker, belief));
    belief_copy(&to->belief, &from->belief, WITH_LANDMARKS);
}

void tracker_end_slip(struct tracker *tracker)
{
    tracker->slip = (struct slip){0};
}

void tracker_forget_ranges(struct tracker *tracker)
{
    struct ekf *ekf = &tracker->belief.ekf;
    for (int i = 0; i < MAX_SOURCES && tracker->belief.learns; i++) {
        const struct source *source = &tracker->sources[i].source;
        if (!tracker->sources[i].has_reported)
            continue;
        ekf_reset_state(ekf, source_state(i, STATE_RANGE_SCALE), 0, square(source->scale_sigma));
        ekf_reset_state(ekf, source_state(i, STATE_RANGE_OFFSET), 0, square(source->offset_sigma));
        ekf_reset_state(ekf, source_state(i, STATE_SURFACE_BIAS), 0,
                        square(source->surface_bias_sigma));
    }
}

void tracker_place(struct tracker *tracker, double t, struct pose pose,
                   const struct matrix *covariance)
{
    struct belief *belief = &tracker->belief;
    struct pose keyframe = pose_between(pose_in(belief->ekf.x), keyframe_pose(&belief->ekf));
    belief->t = t;
    belief->ekf.size = first_slot_state(&belief->ekf);
    ekf_set_pose(&belief->ekf, pose, covariance);
    attach_keyframe(&belief->ekf, keyframe);
    belief_assume(belief, TRACTION_GRIP, NULL);
    forget_added_noise(belief);
    tracker->last_fused = pose;
    tracker->is_trusted = false;
    tracker->fused_views = 0;
    tracker->evidence_against = 0;
    tracker->pace_changed_at = -INFINITY;
    tracker->drift = (struct drift){0};
    tracker_end_slip(tracker);
    for (struct source_health *health = tracker->sources; health < tracker->sources + MAX_SOURCES;
         health++) {
        health->usual_landmarks = health->support = 0;
        health->cusum = (struct cusum){0};
    }
}

void tracker_coast(struct tracker *tracker, const struct odometry *odometry, double t)
{
    if (tracker->belief.traction != TRACTION_GRIP) {
        /* Nothing tells whether the slip went on, so allow for it once more. */
        belief_assume(&tracker->belief, tracker->slip.is_on ? TRACTION_SKID : TRACTION_GRIP,
                      odometry);
        tracker_end_slip(tracker);
    }
    predict(&tracker->belief, odometry, t);
    if (tracker->belief.traction == TRACTION_SKID)
        belief_assume(&tracker->belief, TRACTION_GRIP, odometry);
}

double tracker_delay(const struct tracker *tracker, int source)
{
    return tracker->sources[source].has_reported
               ? tracker->belief.ekf.x[source_state(source, STATE_DELAY)]
               : 0;
}

/* The pose was fitted to the primary source, and the other sources to the pose, so all of them move
 * in time together. The wheels' calibration was learned with the wrong delay, and begins anew. */
double tracker_set_delay(struct tracker *tracker, int source, double delay)
{
    struct ekf *ekf = &tracker->belief.ekf;
    double change = delay - tracker_delay(tracker, source);
    for (int other = 0; other <= ekf->further_sources; other++)
        if (ekf_variance(ekf, source_state(other, STATE_DELAY)) > 0)
            ekf->x[source_state(other, STATE_DELAY)] += change;
    ekf_reset_state(ekf, source_state(source, STATE_DELAY), delay, square(FOUND_DELAY_SIGMA));
    expect_wheel_errors(tracker);
    tracker->belief.t += change;
    tracker->delay_before = delay;
    tracker->delay_variance_before = square(FOUND_DELAY_SIGMA);
    tracker->drift = (struct drift){0};
    tracker->slip.offset = (struct pose){0};
    return change;
}

bool may_be_primary(const struct tracker *tracker, const struct source *source, double t)
{
    const struct source_health *primary = &tracker->sources[tracker->primary];
    return !primary->has_reported || t - primary->judged_at > PRIMARY_TIMEOUT ||
           source->rank > primary->source.rank || source->number == tracker->primary ||
           (source->rank == primary->source.rank &&
            tracker->sources[source->number].resolution < primary->resolution / 2 &&
            tracker->sources[source->number].resolution > 0);
}

static double last_judged(const struct tracker *tracker)
{
    double latest = -INFINITY;
    for (int i = 0; i < MAX_SOURCES; i++)
        if (tracker->sources[i].has_reported)
            latest = larger(latest, tracker->sources[i].judged_at);
    return latest;
}

int finest_source(const struct tracker *tracker)
{
    double since = last_judged(tracker) - SOURCE_TIMEOUT;
    int finest = -1;
    for (int i = 0; i < MAX_SOURCES; i++) {
        const struct source_health *health = &tracker->sources[i];
        if (health->resolution > 0 && health->judged_at >= since &&
            (finest < 0 || health->resolution < tracker->sources[finest].resolution))
            finest = i;
    }
    return finest;
}
