#include "model/grid/search.h"

#include <stdlib.h>

#include "model/grid/contact.h"

#define FEWEST_POINTS 12
#define FEWEST_HEADINGS 41
#define TOP (PYRAMID_LEVELS - 1)

#define QUICK_LOOKUPS 60 /* in the pyramid, for the time of one in the map's index */
#define CAST_LOOKUPS 60  /* the same for one beam that is followed */

/* The points that lie furthest from each other say most. Their order spreads them too, so that a
 * bad pose shows early. */
static void choose_points(struct grid_search *search, const struct point *points,
                          const struct point *origins, int count)
{
    double apart[MAX_SAMPLES];
    for (int i = 0; i < count; i++)
        apart[i] = INFINITY;
    int wanted = min_int(SEARCH_POINTS, count);
    bool is_spread = count > SEARCH_POINTS;
    for (int next = 0; search->count < wanted;) {
        search->points[search->count] = points[next];
        search->origins[search->count++] = origins[next];
        struct point last = points[next];
        for (int i = 0; i < count; i++) {
            /* Along the scan too, or stray returns would be all that is chosen. */
            double distance = smaller(distance_between(points[i], last),
                                      is_spread ? 3.0 * abs(i - next) : INFINITY);
            apart[i] = smaller(apart[i], distance);
        }
        for (int i = 0; i < count; i++)
            next = apart[i] > apart[next] ? i : next;
    }
}

bool grid_search_begin(struct grid_search *search, const struct grid *grid,
                       const struct samples *samples, struct window window, double least)
{
    const struct pyramid *pyramid = &grid->pyramid;
    double farthest = (pyramid->margin - (1 << PYRAMID_LEVELS)) * pyramid->step;
    struct point points[MAX_SAMPLES];
    struct point origins[MAX_SAMPLES];
    int count = 0;
    for (int i = 0; i < samples->count; i++) {
        origins[count] = point_scale(samples->origins[i], 1 / grid->resolution);
        points[count] = point_scale(samples->at[i], 1 / grid->resolution);
        count += length_of(points[count]) < farthest;
    }
    if (count < FEWEST_POINTS || !pyramid->levels[0])
        return false;

    struct point middle =
        point_scale(point_subtract(to_cells(grid, position_of(window.centre)), pyramid->low),
                    1 / pyramid->step);
    double radius = window.radius / grid->resolution / pyramid->step;
    *search = (struct grid_search){
        window,
        .heading = -1,
        .low = {larger(pyramid->margin, floor(middle.x - radius)),
                larger(pyramid->margin, floor(middle.y - radius))},
        .high = {smaller(pyramid->width - pyramid->margin, middle.x + radius),
                 smaller(pyramid->height - pyramid->margin, middle.y + radius)},
        .least = least,
    };
    choose_points(search, points, origins, count);
    double squares = 0;
    for (int i = 0; i < search->count; i++)
        squares += dot(search->points[i], search->points[i]) / search->count;
    /* From one heading to the next, a point at the usual range moves by a cell. An odd number lets
     * them be taken in strides. */
    search->headings = (int)larger(TURN * sqrt(squares) / pyramid->step, FEWEST_HEADINGS) | 1;
    return search->high.x > search->low.x + 1 && search->high.y > search->low.y + 1;
}

/* In the grid's frame. Far apart at first, so that a good score soon prunes the rest. */
static double heading_of(const struct grid_search *search)
{
    return TURN * (search->heading * 16 % search->headings) / search->headings;
}

static void next_heading(struct grid_search *search, const struct grid *grid)
{
    const struct pyramid *pyramid = &grid->pyramid;
    double centre = search->window.centre.theta - grid->origin.theta;
    do
        search->heading++;
    while (search->heading < search->headings && fabs(wrap_angle(heading_of(search) - centre)) >
                                                     search->window.turn + M_PI / search->headings);
    search->block = 0;
    struct point heading = direction(heading_of(search));
    for (int i = 0; i < search->count; i++) {
        struct point at = point_scale(rotate(search->points[i], heading), 1 / pyramid->step);
        search->offsets[i] = (int)lround(at.y) * pyramid->width + (int)lround(at.x);
    }
}

/* The sum that a pose must reach to be worth keeping. */
static int needed_sum(const struct grid_search *search)
{
    return (int)(search->count * PYRAMID_SCORE * search->least);
}

/* The most that any pose in a block could score; less than `needed` if it gave up. */
static int bound_of(struct grid_search *search, const uint8_t *at, int needed)
{
    int sum = search->count * PYRAMID_SCORE;
    for (int first = 0; first < search->count && sum >= needed; first += 8) {
        for (int i = first; i < min_int(first + 8, search->count); i++)
            sum -= ~at[search->offsets[i]] & PYRAMID_SCORE;
        search->work += 8;
    }
    return sum;
}

/* Among clutter any scan finds cells to end on, so beams through walls count against a pose. */
static void offer(struct grid_search *search, const struct map *map, int x, int y, int sum,
                  struct proposals *proposals)
{
    const struct grid *grid = map->grid;
    const struct pyramid *pyramid = &grid->pyramid;
    struct point robot =
        point_add(pyramid->low, point_scale((struct point){x + 0.5, y + 0.5}, pyramid->step));
    struct point place = from_cells(grid, robot);

    struct proposal proposal = {
        {place.x, place.y, wrap_angle(heading_of(search) + grid->origin.theta)},
        {{{0}}},
        (double)sum / PYRAMID_SCORE / search->count,
        ELSEWHERE};
    search->work += 2L * MAX_PROPOSALS;
    if (proposals_outdo(proposals, &proposal) || !may_robot_be_at(&map->zones, place))
        return;
    struct point heading = direction(heading_of(search));
    int needed = needed_sum(search);
    for (int i = 0; i < search->count && sum >= needed; i++, search->work += CAST_LOOKUPS)
        if (surfel_passed(grid, point_add(robot, rotate(search->origins[i], heading)),
                          point_add(robot, rotate(search->points[i], heading)), 3 * pyramid->step))
            sum -= PYRAMID_SCORE / 2;
    if (sum < needed)
        return;
    proposal.score = (double)sum / PYRAMID_SCORE / search->count;
    search->least = larger(search->least, RIVAL_FIT * proposal.score);
    proposals_add(proposals, &proposal);
}

/* Depth first, and the most promising quarter of a block first. */
static void explore(struct grid_search *search, const struct map *map, int x, int y,
                    struct proposals *proposals)
{
    const struct pyramid *pyramid = &map->grid->pyramid;
    struct block {
        int x, y, level, bound;
    } stack[4 * PYRAMID_LEVELS] = {{x, y, TOP + 1, INT32_MAX}};
    for (int count = 1; count > 0;) {
        struct block block = stack[--count];
        int needed = needed_sum(search);
        if (block.bound < needed)
            continue;
        if (block.level == 0) {
            offer(search, map, block.x, block.y, block.bound, proposals);
            continue;
        }
        int level = block.level - 1;
        for (int quarter = 0, first = count; quarter < 4; quarter++) {
            struct block part = {block.x + ((quarter & 1) << level),
                                 block.y + ((quarter >> 1) << level), level};
            const uint8_t *at = &pyramid->levels[level][part.y * pyramid->width + part.x];
            search->work++;
            if (!(*at & PYRAMID_FREE) || (part.bound = bound_of(search, at, needed)) < needed)
                continue;
            int place = count++;
            for (; place > first && stack[place - 1].bound > part.bound; place--)
                stack[place] = stack[place - 1];
            stack[place] = part;
        }
    }
}

bool grid_search_work(struct grid_search *search, const struct map *map,
                      struct proposals *proposals)
{
    const int side = 2 << TOP;
    int across = ((int)(search->high.x - search->low.x) + side - 1) / side;
    int blocks = across * (((int)(search->high.y - search->low.y) + side - 1) / side);
    for (search->work = 0; search->work < (int64_t)WORK_SLICE * QUICK_LOOKUPS; search->block++) {
        if (search->heading < 0 || search->block >= blocks)
            next_heading(search, map->grid);
        if (search->heading == search->headings)
            return true;
        explore(search, map, (int)search->low.x + side * (search->block % across),
                (int)search->low.y + side * (search->block / across), proposals);
    }
    return false;
}
