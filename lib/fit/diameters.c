#include <stdlib.h>

#include "fit/beacons.h"

#define ALIKE 1.25 /* the thickest of one kind of pipe, against the thinnest */

struct gauge {
    double diameter; /* first, for compare_doubles() */
    double weight;
    int beacon;
};

/* A sighting's width is off by up to the spacing of its beams, as often up as down. Where they are
 * further apart than the beacon is thick, only the lucky scans see it, so those say nothing. */
static void gauge_beacons(const struct graph *graph, struct gauge *gauges)
{
    for (const struct observation *seen = graph->observations; seen < graph->observations + graph->observation_count; seen++) {
        const struct sighting *sighting = &seen->feature.sighting;
        if (seen->landmark == NO_LANDMARK || seen->feature.kind != FEATURE_SIGHTING || sighting->spacing == 0)
            continue;
        struct gauge *gauge = &gauges[seen->landmark];
        double weight = 1 / square(sighting->spacing);
        weight *= sighting->spacing < graph->map.beacons[seen->landmark].diameter ? 1 : 1e-3;
        gauge->weight += weight;
        gauge->diameter += (sighting->width - gauge->diameter) * weight / gauge->weight;
    }
}

void measure_diameters(struct graph *graph)
{
    int count = graph->map.beacon_count;
    struct gauge *gauges = allocate(count, sizeof *gauges);
    for (int i = 0; i < count; i++)
        gauges[i].beacon = i;
    gauge_beacons(graph, gauges);
    qsort(gauges, (size_t)count, sizeof *gauges, compare_doubles);
    for (int first = 0, end = 0; first < count; first = end) {
        double sum = 0;
        double weight = 0;
        for (; end < count && gauges[end].diameter <= ALIKE * gauges[first].diameter; end++) {
            sum += gauges[end].weight * gauges[end].diameter;
            weight += gauges[end].weight;
        }
        for (int i = first; i < end && weight > 0; i++)
            graph->map.beacons[gauges[i].beacon].diameter = larger(round(1e3 * sum / weight), 5) / 1e3;
    }
    free(gauges);
    map_index(&graph->map);
}
