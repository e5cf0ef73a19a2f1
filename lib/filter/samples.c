#include "filter/samples.h"

#include <string.h>

#include "model/tuning.h"

#define VOXEL_BITS 12
#define MOST_VOXELS (3 << (VOXEL_BITS - 2))

/* One return for each square of SAMPLE_SPACING, so that a surface counts by its length. */
struct voxels {
    int count;
    int16_t table[1 << VOXEL_BITS]; /* numbers of voxels, from 1 */
    struct voxel {
        uint32_t key;
        uint8_t age, index; /* of the nearest return in it: its keyframe, and its place there */
        uint8_t keyframes, last_age;
        float range_squared;
    } all[MOST_VOXELS];
};

static void add_return(struct voxels *voxels, const struct keyframe *keyframe, int age, int index,
                       struct point base)
{
    const double per_cell = LOCAL_RESOLUTION / SAMPLE_SPACING;
    struct point at = {keyframe->points[index].x, keyframe->points[index].y};
    struct point beam = point_subtract(at, keyframe->sensor);
    struct point gap = point_scale(point_subtract(at, base), per_cell);
    if (dot(gap, gap) > square(SAMPLE_RADIUS / SAMPLE_SPACING))
        return;
    uint32_t key = (uint32_t)(gap.x + 1000) << 16 | (uint32_t)(gap.y + 1000);
    uint32_t slot = key * 2654435761U >> (32 - VOXEL_BITS);
    while (voxels->table[slot] > 0 && voxels->all[voxels->table[slot] - 1].key != key)
        slot = (slot + 1) % (1 << VOXEL_BITS);
    struct voxel seen = {key, (uint8_t)age, (uint8_t)index,
                         1,   (uint8_t)age, (float)dot(beam, beam)};
    if (voxels->table[slot] == 0) {
        if (voxels->count < MOST_VOXELS) {
            voxels->all[voxels->count++] = seen;
            voxels->table[slot] = (int16_t)voxels->count;
        }
        return;
    }
    struct voxel *voxel = &voxels->all[voxels->table[slot] - 1];
    seen.keyframes = (uint8_t)(voxel->keyframes + (voxel->last_age != age));
    if (seen.range_squared < voxel->range_squared)
        *voxel = seen;
    voxel->keyframes = seen.keyframes;
    voxel->last_age = seen.last_age;
}

static struct point from_base(struct point cells, struct pose base, double scale)
{
    return point_scale(pose_unapply(base, point_scale(cells, LOCAL_RESOLUTION)), 1 / scale);
}

void take_samples(const struct local_map *local, struct pose base, double scale,
                  struct samples *samples)
{
    struct voxels voxels;
    int size = local_map_size(local);
    voxels.count = 0;
    memset(voxels.table, 0, sizeof voxels.table);
    for (int age = 0; age < size; age++) {
        const struct keyframe *keyframe = local_keyframe(local, age);
        for (int i = 0; i < keyframe->count; i++)
            add_return(&voxels, keyframe, age, i,
                       point_scale(position_of(base), 1 / LOCAL_RESOLUTION));
    }

    /* Someone who walks by is in each place for only a keyframe or two. */
    int fewest = min_int(1 + size / 3, SAMPLE_KEYFRAMES);
    int kept = 0;
    for (int i = 0; i < voxels.count; i++)
        if (voxels.all[i].keyframes >= fewest)
            voxels.all[kept++] = voxels.all[i];

    samples->count = min_int(kept, MAX_SAMPLES);
    for (int i = 0; i < samples->count; i++) {
        const struct voxel *voxel = &voxels.all[i * kept / samples->count];
        const struct keyframe *keyframe = local_keyframe(local, voxel->age);
        const struct keyframe_point *point = &keyframe->points[voxel->index];
        samples->at[i] = from_base((struct point){point->x, point->y}, base, scale);
        samples->origins[i] = from_base(keyframe->sensor, base, scale);
    }
}
