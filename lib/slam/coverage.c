#include "slam/coverage.h"

#include "geometry/matrix.h"

#define GOOD_SIGMA 0.01   /* m */
#define RANGE_SIGMA 0.003 /* m, of a sighting, */
#define RANGE_SHARE 0.002 /* and so much of its range */
#define CLEARANCE 0.1     /* m around a beacon, in which a surface is its own */

static bool is_hidden(const struct map *map, struct point place, const struct beacon *beacon)
{
    struct segment ray = segment_between(place, beacon->at);
    ray.length -= beacon->diameter / 2 + CLEARANCE;
    if (ray.length <= 0)
        return false;
    if (map_cast_ray(map, &ray, 0).wall >= 0)
        return true;
    if (!map->grid)
        return false;
    ray = segment_between(to_cells(map->grid, place),
                          to_cells(map->grid, segment_point(&ray, ray.length)));
    return grid_cast(map->grid, &ray, PASS_SPECKS) != NULL;
}

/* A beacon that is thinner than the gap between two beams is hit only in some scans. */
enum coverage coverage_at(const struct map *map, const struct lidar_reach *lidar,
                          struct point place)
{
    struct matrix information = {0};
    double in_sight = 0;
    struct index_query near = index_near(&map->beacon_index, place, lidar->farthest);
    for (int i; index_next(&near, &i);) {
        const struct beacon *beacon = &map->beacons[i];
        double range = larger(distance_between(beacon->at, place), beacon->diameter);
        if (range > lidar->farthest || is_hidden(map, place, beacon))
            continue;
        struct point out = point_scale(point_subtract(beacon->at, place), 1 / range);
        double chance = smaller(beacon->diameter / (range * lidar->step), 1);
        in_sight += chance;
        matrix_add_outer(&information, (double[]){out.x, out.y, 0},
                         chance / square(RANGE_SIGMA + RANGE_SHARE * range));
        matrix_add_outer(&information, (double[]){-out.y / range, out.x / range, 1},
                         chance * 12 / square(lidar->step));
    }
    if (in_sight < 1.5)
        return COVERAGE_ABSENT;
    struct matrix covariance = matrix_inverse(&information);
    double sigma = covariance_ellipse(&covariance).major;
    return in_sight > 2.5 && sigma > 0 && sigma < GOOD_SIGMA ? COVERAGE_GOOD : COVERAGE_POOR;
}
