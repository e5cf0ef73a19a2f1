#include "sim/stock.h"

#include <stdlib.h>

#define ROBOT_CLEARANCE 0.5 /* m from the robot's centre within which no pallet is moved */

/* Leaves a place empty, or sets a pallet down in it a little off its mark. */
static struct pallet fill_place(const struct stock_plan *plan, struct pose place,
                                struct random *random)
{
    static const struct point corners[PALLET_FACES] = {{-1, -1}, {1, -1}, {1, 1}, {-1, 1}};
    struct point offset = random_point(random, (struct point){-plan->slop, -plan->slop},
                                       (struct point){plan->slop, plan->slop});
    double turn = random_between(random, -plan->slop_angle, plan->slop_angle);
    struct pose pose = pose_compose(place, (struct pose){offset.x, offset.y, turn});
    struct pallet pallet = {place, !random_chance(random, plan->empty), position_of(pose)};
    struct point at[PALLET_FACES];
    for (int i = 0; i < PALLET_FACES; i++)
        at[i] = pose_apply(
            pose, (struct point){corners[i].x * plan->width / 2, corners[i].y * plan->depth / 2});
    for (int i = 0; i < PALLET_FACES; i++)
        pallet.faces[i] = segment_between(at[i], at[(i + 1) % PALLET_FACES]);
    return pallet;
}

/* Selection sampling: asked of each place in turn, it picks exactly `wanted` of them. */
static bool is_picked(struct random *random, int *wanted, int remaining)
{
    bool picked = random_chance(random, (double)*wanted / remaining);
    *wanted -= picked;
    return picked;
}

static void fill_rows(struct stock *stock, const struct stock_plan *plan, struct random *random)
{
    for (const struct pallet_row *row = plan->rows; row < plan->rows + plan->row_count; row++) {
        struct segment line = segment_between(row->from, row->to);
        for (int i = 0; i < row->places; i++) {
            struct point at = segment_point(&line, line.length * (i + 0.5) / row->places);
            stock->pallets = grow_array(stock->pallets, stock->count, sizeof *stock->pallets);
            stock->pallets[stock->count++] =
                fill_place(plan, (struct pose){at.x, at.y, angle_of(line.along)}, random);
        }
    }
}

static void pass_week(struct stock *stock, const struct stock_plan *plan, struct random *random)
{
    int wanted = (int)lround(plan->restacked * stock->count);
    for (int i = 0; i < stock->count; i++)
        if (is_picked(random, &wanted, stock->count - i))
            stock->pallets[i] = fill_place(plan, stock->pallets[i].place, random);
}

static void schedule(struct stock *stock, const struct stock_plan *plan,
                     const struct incident *incident, struct random *random)
{
    int wanted = (int)lround(incident->share * stock->count);
    for (int i = 0; i < stock->count; i++) {
        if (!is_picked(random, &wanted, stock->count - i))
            continue;
        double t = incident->at + random_between(random, 0, incident->duration);
        stock->restackings =
            grow_array(stock->restackings, stock->restacking_count, sizeof *stock->restackings);
        stock->restackings[stock->restacking_count++] =
            (struct restacking){t, i, fill_place(plan, stock->pallets[i].place, random)};
    }
}

static int compare_times(const void *a, const void *b)
{
    double first = ((const struct restacking *)a)->t;
    double second = ((const struct restacking *)b)->t;
    return (first > second) - (first < second);
}

void stock_init(struct stock *stock, const struct scenario *scenario, uint64_t seed, int week)
{
    const struct stock_plan *plan = &scenario->stock;
    struct random random = random_seeded(seed, 'p');
    *stock = (struct stock){.radius = hypot(plan->width, plan->depth) / 2};
    fill_rows(stock, plan, &random);
    for (int i = 0; i < week; i++)
        pass_week(stock, plan, &random);
    random = random_seeded(random_bits(&random), 'r'); /* or a run would foretell the next week */
    for (int i = 0; i < scenario->incident_count; i++)
        if (scenario->incidents[i].kind == INCIDENT_RESTACK)
            schedule(stock, plan, &scenario->incidents[i], &random);
    if (stock->restackings)
        qsort(stock->restackings, (size_t)stock->restacking_count, sizeof *stock->restackings,
              compare_times);
}

void stock_free(struct stock *stock)
{
    free(stock->pallets);
    free(stock->restackings);
}

static bool touches(const struct pallet *pallet, struct point robot)
{
    bool is_inside = true;
    bool is_near = false;
    for (const struct segment *face = pallet->faces; face < pallet->faces + PALLET_FACES; face++) {
        is_inside = is_inside && cross(face->along, point_subtract(robot, face->from)) > 0;
        is_near = is_near || segment_distance(face, robot) < ROBOT_CLEARANCE;
    }
    return pallet->is_present && (is_inside || is_near);
}

bool stock_step(struct stock *stock, double t, struct point robot)
{
    bool changed = false;
    while (stock->next_restacking < stock->restacking_count &&
           stock->restackings[stock->next_restacking].t <= t) {
        const struct restacking *due = &stock->restackings[stock->next_restacking++];
        if (touches(&stock->pallets[due->place], robot) || touches(&due->pallet, robot))
            continue;
        stock->pallets[due->place] = due->pallet;
        changed = true;
    }
    return changed;
}

void stock_add_walls(const struct stock *stock, struct map *map)
{
    for (int i = 0; i < stock->count; i++)
        for (int face = 0; stock->pallets[i].is_present && face < PALLET_FACES; face++)
            map_add_wall(map,
                         (struct wall){NULL, stock->pallets[i].faces[face], DEFAULT_MAP_SIGMA});
}
