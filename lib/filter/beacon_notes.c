#include "filter/beacon_notes.h"

#include "filter/evidence.h"

#define FARTHEST_MOVE 1.0     /* m: a beacon that went further is missing */
#define AGREEING_TO_DECIDE 10 /* views; a passer-by does not stand in one place for so long */
#define MOST_AGREEING 20
#define MOVED_SIGMAS 4.5 /* of the map's error */
#define SAME_PLACE 0.03  /* m, plus the sighting's noise */
#define ABSENCES_TO_MISS 30
/* support from other landmarks, or the pose itself may be what is off */
#define OTHERS_NEEDED 1.5

/* True when the beacon has just turned out to be moved. */
static bool note_place(struct beacon_note *note, const struct beacon *beacon, struct point residual,
                       double noise)
{
    if (note->agreeing > 0 && distance_between(residual, note->offset) > SAME_PLACE + 3 * noise) {
        note->agreeing -= 2;
        return false;
    }
    note->agreeing = min_int(max_int(note->agreeing, 0) + 1, MOST_AGREEING);
    note->offset = point_add(
        note->offset, point_scale(point_subtract(residual, note->offset), 1.0 / note->agreeing));
    if (note->agreeing < AGREEING_TO_DECIDE)
        return false;
    double limit = larger(MOVED_SIGMAS * beacon->sigma, SAME_PLACE) + 2 * noise;
    bool was_moved = note->use == BEACON_MOVED;
    if (length_of(note->offset) > limit)
        note->use = BEACON_MOVED;
    else if (was_moved && length_of(note->offset) < 2 * beacon->sigma)
        note->use = BEACON_IN_USE;
    return note->use == BEACON_MOVED && !was_moved;
}

static bool is_absent(const struct evidence *evidence, int beacon)
{
    for (int i = 0; i < evidence->absent_count; i++)
        if (evidence->absent[i] == beacon)
            return true;
    return false;
}

static struct point residual_of(const struct scene *scene, const struct trial *trial, int feature,
                                int beacon)
{
    struct point place = place_feature(scene, trial->ekf.x, &scene->view->features[feature], 0);
    return point_subtract(place, scene->map->beacons[beacon].at);
}

/* A sighting without a place is off by as much as its one number says. */
static struct point lone_residual(const struct scene *scene, const struct trial *trial,
                                  struct pair match)
{
    struct comparison comparison;
    if (!compare(scene, &trial->ekf, trial->ekf.x, &scene->view->features[match.feature],
                 match.landmark, 0, &comparison))
        return (struct point){0, 0};
    struct point by = {comparison.rows[0].by[LOCAL_STATES],
                       comparison.rows[0].by[LOCAL_STATES + 1]};
    return point_scale(by, comparison.rows[0].innovation / dot(by, by));
}

static bool has_nearer_stranger(const struct scene *scene, const struct trial *trial,
                                struct point place, double distance)
{
    for (int i = 0; i < scene->view->count; i++) {
        const struct feature *feature = &scene->view->features[i];
        if (!trial->is_matched[i] && is_located_sighting(feature) && !is_named(feature) &&
            distance_between(place_feature(scene, trial->ekf.x, feature, 0), place) < distance)
            return true;
    }
    return false;
}

/* The unmatched beacon that an unmatched sighting may be, or -1. A beacon that is merely hidden
 * must not be taken for a table leg beside it, so its own place has to be seen empty. */
static int displaced_beacon(const struct scene *scene, const struct trial *trial,
                            const struct evidence *evidence, const struct feature *feature)
{
    struct point place = place_feature(scene, trial->ekf.x, feature, 0);
    int beacon = is_named(feature) ? feature->sighting.beacon
                                   : map_nearest_beacon(scene->map, place, FARTHEST_MOVE);
    if (beacon < 0 || trial_uses(trial, beacon))
        return -1;
    const struct beacon *mapped = &scene->map->beacons[beacon];
    double distance = distance_between(place, mapped->at);
    if (distance >= 3 * mapped->diameter && !feature->sighting.is_marked &&
        !is_absent(evidence, beacon))
        return -1;
    return is_named(feature) || !has_nearer_stranger(scene, trial, mapped->at, distance) ? beacon
                                                                                         : -1;
}

static int note_matches(struct beacon_note *notes, const struct scene *scene,
                        const struct trial *trial, bool pinned)
{
    int moved = -1;
    for (int i = 0; i < trial->count; i++) {
        struct pair match = trial->matches[i];
        const struct feature *feature = &scene->view->features[match.feature];
        if (feature->kind != FEATURE_SIGHTING)
            continue;
        struct beacon_note *note = &notes[match.landmark];
        bool located = is_located_sighting(feature);
        note->use = BEACON_IN_USE;
        note->sightings++;
        note->absences = 0;
        note->seen_at = feature->moments[0].t;
        note->residual = located ? residual_of(scene, trial, match.feature, match.landmark)
                                 : lone_residual(scene, trial, match);
        if (pinned && located &&
            note_place(note, &scene->map->beacons[match.landmark], note->residual,
                       sighting_spread(&feature->sighting)))
            moved = match.landmark;
    }
    return moved;
}

int update_beacon_notes(struct beacon_note *notes, const struct scene *scene,
                        const struct trial *trial, const struct evidence *evidence)
{
    bool decides = scene->learns_map && scene->hold != HOLD_CALIBRATION;
    int moved = note_matches(notes, scene, trial, decides && evidence->support > 2 + OTHERS_NEEDED);
    if (!decides || evidence->support < OTHERS_NEEDED)
        return moved;
    for (int i = 0; i < evidence->absent_count; i++) {
        struct beacon_note *note = &notes[evidence->absent[i]];
        note->absences = min_int(note->absences + 1, ABSENCES_TO_MISS);
        if (note->absences == ABSENCES_TO_MISS)
            note->use = BEACON_MISSING;
    }
    for (int i = 0; i < scene->view->count; i++) {
        const struct feature *feature = &scene->view->features[i];
        int beacon = !trial->is_matched[i] && is_located_sighting(feature)
                         ? displaced_beacon(scene, trial, evidence, feature)
                         : -1;
        if (beacon < 0)
            continue;
        struct beacon_note *note = &notes[beacon];
        struct point residual = residual_of(scene, trial, i, beacon);
        if (note_place(note, &scene->map->beacons[beacon], residual,
                       sighting_spread(&feature->sighting)))
            moved = beacon;
        if (note->use == BEACON_MOVED && note->agreeing >= AGREEING_TO_DECIDE) {
            note->residual = residual;
            note->seen_at = feature->moments[0].t;
            note->absences = 0;
        }
    }
    return moved;
}
