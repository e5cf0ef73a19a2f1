/* A beacon is a few beams at one range, nearer than what is beside them, or brighter.
 * A free circle fit fails on so few beams, so the known radius does most of the work. */
#include "sense/detect.h"

#define SAME_SURFACE_SIGMAS 4.2 /* three sigmas of the difference of two beams */
#define EDGE_DEPTH 0.6          /* radii: the step in range between neighbours on one beacon */
#define OPEN_GAP 6              /* beams without a return; dropouts are rarely this long */
#define WIDEST 1.3              /* diameters: a real beam has a width too */
#define THICKEST 2.5      /* diameters: the most that a beacon is taken to be thicker than stated */
#define WIDEST_BRIGHT 3.0 /* diameters: reflectors bloom */
#define THINNEST 0.6      /* diameters */
#define RIM_BRIGHTNESS 0.5  /* of what counts as a reflector */
#define BEARING_FLOOR 0.001 /* rad: jitter of the rotor's angle */
#define RANGE_FLOOR 0.0007  /* m: rounding, and beacons that are not quite round */
#define USUAL_DIAMETER 0.05 /* m */
#define MOST_HITS 512

/* A run of returns, by beam number. `before` and `after` are the returns beside it, or -1. */
struct cluster {
    int before, first, last, after;
    double nearest;
};

static bool is_bright(const struct detector *detector, const struct scan *scan)
{
    return detector->min_intensity > 0 && scan->has_intensity;
}

static bool stands_in_front(const struct scan *scan, int edge, int beside, double open_gap)
{
    return beside < 0 || fabs((double)(beside - edge)) > open_gap ||
           scan->beams[beside].range > scan->beams[edge].range;
}

static bool has_beacon_shape(const struct detector *detector, const struct scan *scan,
                             const struct cluster *cluster)
{
    double spacing = fabs(scan->step) * (cluster->nearest + detector->smallest_diameter / 2);
    double width = (cluster->last - cluster->first) * spacing;
    if (is_bright(detector, scan))
        return width <= WIDEST_BRIGHT * detector->largest_diameter + 2 * spacing;
    if (width >
        (detector->allows_thicker ? THICKEST : WIDEST) * detector->largest_diameter + spacing)
        return false;
    /* The beam at each edge may have landed between the beacon and the background. */
    bool bounded = cluster->before >= 0 && cluster->after >= 0;
    if (bounded &&
        (cluster->after - cluster->before + 1) * spacing < THINNEST * detector->smallest_diameter)
        return false;
    double open_gap = OPEN_GAP + detector->largest_diameter / spacing;
    return stands_in_front(scan, cluster->first, cluster->before, open_gap) &&
           stands_in_front(scan, cluster->last, cluster->after, open_gap);
}

/* The centre is within half a width of every hit, and further than that from every miss.
 * All in beams from the first hit. Returns the middle of what that leaves. */
static double locate_centre(const struct cluster *cluster, double half_width, double *sigma)
{
    double low = cluster->last - cluster->first - half_width;
    double high = half_width;
    if (cluster->before >= 0)
        low = larger(low, cluster->before - cluster->first + half_width);
    if (cluster->after >= 0)
        high = smaller(high, cluster->after - cluster->first - half_width);
    /* An edge beam can count either way, so the interval is never trusted to be much under one. */
    *sigma = larger(high - low, 0.8) / sqrt(12);
    return (low + high) / 2;
}

struct centre_ranges {
    int count;
    double range[MOST_HITS], variance[MOST_HITS];
};

/* Each hit lies on the circle, so it gives the range of the centre: r cos d + sqrt(R^2 - y^2). */
static void ranges_to_centre(const struct detector *detector, const struct scan *scan,
                             const struct cluster *cluster, const struct sighting *sighting,
                             struct centre_ranges *hits)
{
    double radius = sighting->radius;
    double across_variance = square(cluster->nearest * sighting->bearing_sigma);
    hits->count = 0;
    int stride = 1 + (cluster->last - cluster->first) / MOST_HITS;
    for (int i = cluster->first; i <= cluster->last; i += stride) {
        const struct beam *beam = &scan->beams[i];
        if (beam->range <= 0)
            continue;
        double off_centre = wrap_angle(beam->angle - sighting->bearing);
        double across = beam->range * off_centre;
        double depth_squared =
            larger(square(radius) - square(across) - across_variance, square(0.35 * radius));
        hits->range[hits->count] = beam->range * (1 - square(off_centre) / 2) + sqrt(depth_squared);
        hits->variance[hits->count++] =
            square(noise_at(&detector->noise, beam->range)) +
            smaller(across_variance * (square(across) + across_variance / 2) / depth_squared,
                    square(radius / 3));
    }
}

static double weighted_mean(const struct centre_ranges *hits, int first, int last, double *variance)
{
    double weight = 0;
    double sum = 0;
    for (int i = first; i <= last; i++) {
        weight += 1 / hits->variance[i];
        sum += hits->range[i] / hits->variance[i];
    }
    *variance = 1 / weight;
    return sum / weight;
}

/* A mixed beam can only be at an edge, and only be too long. */
static void combine_ranges(const struct centre_ranges *hits, struct sighting *sighting)
{
    int first = 0;
    int last = hits->count - 1;
    double variance;
    if (hits->count > 2) {
        double inner = weighted_mean(hits, 1, last - 1, &variance);
        first += hits->range[first] > inner + 2.5 * sqrt(variance + hits->variance[first]);
        last -= hits->range[last] > inner + 2.5 * sqrt(variance + hits->variance[last]);
    }
    sighting->range = weighted_mean(hits, first, last, &variance);
    sighting->range_sigma = sqrt(variance + square(RANGE_FLOOR));
}

/* A reflector's rim is met at a slant, and so is dimmer than its middle. `way` is 1 or -1. */
static int rim_beams(const struct detector *detector, const struct scan *scan, int edge, int way)
{
    int count = 0;
    for (int i = edge + way; is_bright(detector, scan) && i >= 0 && i < scan->count; i += way) {
        const struct beam *beam = &scan->beams[i];
        if (beam->intensity < RIM_BRIGHTNESS * detector->min_intensity ||
            fabs(beam->range - scan->beams[edge].range) > detector->largest_diameter / 2)
            break;
        count++;
    }
    return count;
}

static void add_sighting(const struct detector *detector, const struct scan *scan,
                         const struct cluster *cluster, struct view *view)
{
    const struct beam *first = &scan->beams[cluster->first];
    const struct beam *last = &scan->beams[cluster->last];
    double step = fabs(scan->step);
    int span = cluster->last - cluster->first;
    double spacing = step * (cluster->nearest + detector->smallest_diameter / 2);
    bool is_thick =
        !is_bright(detector, scan) && (span - 1) * spacing > WIDEST * detector->largest_diameter;
    /* One or two beams hardly tell a width, so the usual one stands as far as they allow. */
    double width = (span + 1) * step * cluster->nearest;
    double vague = span < 2 && !is_thick ? step * cluster->nearest : 0;
    double radius =
        clamp(clamp(USUAL_DIAMETER, width - vague, width + vague), detector->smallest_diameter,
              (is_thick ? THICKEST : 1) * detector->largest_diameter) /
        2;
    double sigma;
    double centre =
        locate_centre(cluster, asin(radius / (cluster->nearest + radius)) / step, &sigma);

    /* Counted in beams, since a lidar's angle for a neighbour depends on that one's range. */
    double middle = first->angle + wrap_angle(last->angle - first->angle) / 2;
    int rim =
        rim_beams(detector, scan, cluster->first, -1) + rim_beams(detector, scan, cluster->last, 1);
    struct sighting sighting = {
        .has_range = true,
        .has_bearing = true,
        .bearing = wrap_angle(middle + (centre - span / 2.0) * scan->step),
        .bearing_sigma = sqrt(square(sigma * step) + square(BEARING_FLOOR)),
        .radius = radius,
        .width = (span + 1 + min_int(rim, span + 1)) * spacing,
        .spacing = spacing,
        .beacon = NO_LANDMARK,
        .is_marked = is_bright(detector, scan),
    };
    struct centre_ranges hits;
    ranges_to_centre(detector, scan, cluster, &sighting, &hits);
    if (hits.count == 0)
        return;
    combine_ranges(&hits, &sighting);
    sighting.beams = hits.count;
    sighting.range_sigma = detector->range_sigma > 0 ? detector->range_sigma
                                                     : detector->noise_scale * sighting.range_sigma;
    sighting.bearing_sigma = detector->bearing_sigma > 0
                                 ? detector->bearing_sigma
                                 : detector->noise_scale * sighting.bearing_sigma;
    view_add(view, FEATURE_SIGHTING, detector->mount, (first->t + last->t) / 2)->sighting =
        sighting;
}

/* With more candidates than room, the one with the fewest beams goes. */
static void drop_weakest(struct view *view, int first)
{
    int weakest = first;
    for (int i = first + 1; i < view->count; i++)
        if (view->features[i].sighting.beams < view->features[weakest].sighting.beams)
            weakest = i;
    view->features[weakest] = view->features[--view->count];
}

/* `first` is the view's first sighting, which may follow other features. */
static void close_cluster(const struct detector *detector, const struct scan *scan,
                          const struct cluster *cluster, struct view *view, int first)
{
    if (!has_beacon_shape(detector, scan, cluster))
        return;
    add_sighting(detector, scan, cluster, view);
    if (view->count - first > VIEW_MAX_SIGHTINGS)
        drop_weakest(view, first);
}

static void count_neighbours(struct feature *features, int count)
{
    struct point places[VIEW_MAX_SIGHTINGS];
    for (int i = 0; i < count; i++) {
        places[i] = sighting_point(&features[i].sighting);
        for (int k = 0; k < i; k++) {
            struct point gap = point_subtract(places[i], places[k]);
            features[i].sighting.neighbours += dot(gap, gap) < 1;
            features[k].sighting.neighbours += dot(gap, gap) < 1;
        }
    }
}

void detect_beacons(const struct detector *detector, const struct scan *scan, struct view *view)
{
    if (scan->step == 0)
        return;
    bool by_brightness = is_bright(detector, scan);
    double dimmest = by_brightness ? detector->min_intensity : -INFINITY;
    double depth = (by_brightness ? 2 : EDGE_DEPTH) * detector->largest_diameter / 2;
    double widest_gap =
        detector->largest_diameter / fabs(scan->step); /* beams, times their range */
    double steepest[NOISE_BANDS]; /* step in range between neighbours on one surface */
    for (int band = 0; band < NOISE_BANDS; band++)
        steepest[band] = depth + SAME_SURFACE_SIGMAS * detector->noise.sigma[band];
    int16_t returns[SCAN_MAX_BEAMS];
    int count = list_returns(scan, returns);
    int first = view->count;
    for (int k = 0; k < count;) {
        const struct beam *beam = &scan->beams[returns[k]];
        struct cluster cluster = {k > 0 ? returns[k - 1] : -1, returns[k], .nearest = beam->range};
        bool counts = beam->intensity >= dimmest;
        for (k++; counts && k < count; k++) {
            const struct beam *next = &scan->beams[returns[k]];
            if (fabs(next->range - beam->range) > steepest[noise_band(beam->range)] ||
                (returns[k] - returns[k - 1] - 1) * beam->range > widest_gap ||
                next->intensity < dimmest)
                break;
            beam = next;
            cluster.nearest = smaller(cluster.nearest, beam->range);
        }
        cluster.last = returns[k - 1];
        cluster.after = k < count ? returns[k] : -1;
        if (counts)
            close_cluster(detector, scan, &cluster, view, first);
    }
    count_neighbours(&view->features[first], view->count - first);
}
