#include "sense/range_sensor.h"

double range_from_raw(const struct range_sensor *sensor, double raw)
{
    const struct point *points = sensor->curve.points;
    int count = sensor->curve.count;
    if (count == 0)
        return raw / 1000;
    if (raw <= points[0].x || raw >= points[count - 1].x)
        return 0;
    int above = 1;
    while (points[above].x < raw)
        above++;
    struct point edge = point_subtract(points[above], points[above - 1]);
    return points[above - 1].y + edge.y * (raw - points[above - 1].x) / edge.x;
}

void add_ray(const struct range_sensor *sensor, double range, struct view *view)
{
    if (range > sensor->min_range && range < sensor->max_range)
        view_add(view, FEATURE_RAY, sensor->mount, view->t)->ray =
            (struct ray){range, sensor->sigma, sensor->min_range, sensor->max_range};
}
