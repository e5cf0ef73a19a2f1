#include "map/index.h"

#include <stdlib.h>

#define LEAF_ITEMS 4

static struct box box_joined(struct box a, struct box b)
{
    return (struct box){{smaller(a.low.x, b.low.x), smaller(a.low.y, b.low.y)},
                        {larger(a.high.x, b.high.x), larger(a.high.y, b.high.y)}};
}

static struct box box_around(const struct segment *line)
{
    struct point to = segment_point(line, line->length);
    return box_joined((struct box){line->from, line->from}, (struct box){to, to});
}

static double middle_of(const struct box *box, bool in_x)
{
    return in_x ? box->low.x + box->high.x : box->low.y + box->high.y;
}

/* Hoare's selection: afterwards no item of the first half lies beyond one of the second. */
static void halve(int *items, int count, const struct box *boxes, bool in_x)
{
    for (int low = 0, high = count - 1; low < high;) {
        double pivot = middle_of(&boxes[items[count / 2]], in_x);
        int left = low;
        int right = high;
        while (left <= right) {
            while (middle_of(&boxes[items[left]], in_x) < pivot)
                left++;
            while (middle_of(&boxes[items[right]], in_x) > pivot)
                right--;
            if (left <= right) {
                int item = items[left];
                items[left++] = items[right];
                items[right--] = item;
            }
        }
        low = right < count / 2 ? left : low;
        high = left > count / 2 ? right : high;
    }
}

static void add_node(struct index *index, const struct box *boxes, int first, int count)
{
    struct index_node *node = &index->nodes[index->node_count++];
    *node = (struct index_node){.box = boxes[index->items[first]], .first = first};
    for (int i = first + 1; i < first + count; i++)
        node->box = box_joined(node->box, boxes[index->items[i]]);
    if (count > LEAF_ITEMS) {
        struct point size = point_subtract(node->box.high, node->box.low);
        halve(&index->items[first], count, boxes, size.x > size.y);
        add_node(index, boxes, first, count / 2);
        add_node(index, boxes, first + count / 2, count - count / 2);
    } else {
        node->count = count;
    }
    node->after = index->node_count;
}

void index_build(struct index *index, const struct segment *items, int count)
{
    *index = (struct index){0};
    if (count == 0)
        return;
    struct box *boxes = allocate(count, sizeof *boxes);
    index->items = allocate(count, sizeof *index->items);
    index->nodes = allocate(count, sizeof *index->nodes); /* a leaf has two items or more */
    for (int i = 0; i < count; i++) {
        boxes[i] = box_around(&items[i]);
        index->items[i] = i;
    }
    add_node(index, boxes, 0, count);
    free(boxes);
}

void index_free(struct index *index)
{
    free(index->nodes);
    free(index->items);
    *index = (struct index){0};
}

struct index_query index_along(const struct index *index, const struct segment *line, double radius)
{
    struct box box = box_around(line);
    struct point reach = {radius, radius};
    return (struct index_query){index,
                                {point_subtract(box.low, reach), point_add(box.high, reach)},
                                line->from,
                                line->along,
                                radius};
}

struct index_query index_near(const struct index *index, struct point centre, double radius)
{
    return index_along(index, &(struct segment){.from = centre}, radius);
}

static bool reaches(const struct index_query *query, const struct box *box)
{
    if (box->low.x > query->box.high.x || box->high.x < query->box.low.x ||
        box->low.y > query->box.high.y || box->high.y < query->box.low.y)
        return false;
    struct point half = point_scale(point_subtract(box->high, box->low), 0.5);
    return fabs(cross(query->along, point_subtract(point_add(box->low, half), query->from))) <=
           fabs(query->along.y) * half.x + fabs(query->along.x) * half.y + query->radius + 1e-9;
}

bool index_next(struct index_query *query, int *item)
{
    const struct index *index = query->index;
    while (query->item == query->end) {
        if (query->node == index->node_count)
            return false;
        const struct index_node *node = &index->nodes[query->node];
        bool is_reached = reaches(query, &node->box);
        query->node = is_reached ? query->node + 1 : node->after;
        query->item = node->first;
        query->end = node->first + (is_reached ? node->count : 0);
    }
    *item = index->items[query->item++];
    return true;
}
