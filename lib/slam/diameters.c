/* A sighting's width is its beacon's diameter, plus some beams: the lidar's own width makes more
 * of them hit, and those that graze are lost. How many is found from near and far sightings. */
#include <stdlib.h>

#include "slam/beacons.h"

#define ALIKE 1.25 /* the thickest of one kind of pipe, against the thinnest */
#define FEWEST_BEAMS                                                                               \
    1.3 /* on average; what gets fewer is only known to be thinner than their spacing */

/* The sums of a straight line, width over spacing, weighted by 1 / spacing^2. */
struct gauge {
    double diameter; /* first, for compare_doubles() */
    double weight, spacing, width, squares, products;
    int beacon;
};

/* Where beams are further apart than a beacon is thick, only the lucky scans see it. */
static void add_sighting(struct gauge *gauge, const struct sighting *sighting, double diameter)
{
    double weight = (sighting->spacing < 0.7 * diameter ? 1 : 1e-3) / square(sighting->spacing);
    /* The detector took its angle at the near side. */
    double width =
        sighting->width * (1 + sighting->radius / larger(sighting->range, 4 * sighting->radius));
    gauge->weight += weight;
    gauge->spacing += weight * sighting->spacing;
    gauge->width += weight * width;
    gauge->squares += weight * square(sighting->spacing);
    gauge->products += weight * sighting->spacing * width;
}

static void gauge_beacons(const struct graph *graph, struct gauge *gauges)
{
    for (const struct observation *seen = graph->observations;
         seen < graph->observations + graph->observation_count; seen++)
        if (seen->landmark != NO_LANDMARK && seen->feature.kind == FEATURE_SIGHTING &&
            seen->feature.sighting.spacing > 0)
            add_sighting(&gauges[seen->landmark], &seen->feature.sighting,
                         graph->map.beacons[seen->landmark].diameter);
    double spread = 1; /* as much as a prior of half a beam */
    double covariance = 0;
    for (struct gauge *gauge = gauges; gauge < gauges + graph->map.beacon_count; gauge++) {
        if (gauge->width < FEWEST_BEAMS * gauge->spacing)
            continue;
        spread += gauge->squares - square(gauge->spacing) / larger(gauge->weight, 1e-9);
        covariance += gauge->products - gauge->spacing * gauge->width / larger(gauge->weight, 1e-9);
    }
    for (int i = 0; i < graph->map.beacon_count; i++) {
        gauges[i].beacon = i;
        gauges[i].diameter = (gauges[i].width - covariance / spread * gauges[i].spacing) /
                             larger(gauges[i].weight, 1e-9);
        if (gauges[i].width < FEWEST_BEAMS * gauges[i].spacing)
            gauges[i].diameter =
                smaller(gauges[i].spacing / gauges[i].weight, DEFAULT_BEACON_DIAMETER);
    }
}

void measure_diameters(struct graph *graph)
{
    int count = graph->map.beacon_count;
    struct gauge *gauges = allocate(count, sizeof *gauges);
    gauge_beacons(graph, gauges);
    qsort(gauges, (size_t)count, sizeof *gauges, compare_doubles);
    for (int first = 0, end = 0; first < count; first = end) {
        double sum = 0;
        double weight = 0;
        for (; end < count &&
               gauges[end].diameter <= ALIKE * larger(gauges[first].diameter, THINNEST_BEACON);
             end++) {
            sum += gauges[end].weight * gauges[end].diameter;
            weight += gauges[end].weight;
        }
        for (int i = first; i < end && weight > 0; i++)
            graph->map.beacons[gauges[i].beacon].diameter =
                round(1e3 * larger(sum / weight, THINNEST_BEACON)) / 1e3;
    }
    free(gauges);
    map_index(&graph->map);
}
