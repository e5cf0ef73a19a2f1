/* Turns changes of the engine's state into events. */
#include "engine/engine.h"
#include "engine/inside.h"

#define MUCH_CHANGED 0.5    /* of the surroundings, from which the user is told */
#define LITTLE_CHANGED 0.35 /* below which the next rise is news again */

static void announce(const struct engine *engine, const struct event *event)
{
    if (engine->listener.happened)
        engine->listener.happened(engine->listener.context, event);
}

static void announce_faults(struct engine *engine, double now)
{
    for (int i = 0; i < engine->intake.sources.count; i++) {
        enum lidar_fault fault = lidar_fault(&engine->localizer.watches[i]);
        if (fault != engine->announced.faults[i])
            announce(engine,
                     &(struct event){.kind = fault == FAULT_FROZEN    ? EVENT_LIDAR_FROZEN
                                             : fault == FAULT_KNOCKED ? EVENT_LIDAR_KNOCKED
                                                                      : EVENT_LIDAR_RECOVERED,
                                     .t = now,
                                     .source = engine->intake.sources.at[i].config.name});
        engine->announced.faults[i] = fault;
    }
}

static void announce_change(struct engine *engine, double now)
{
    const struct map_stats *stats = &engine->localizer.stats;
    bool is_changed =
        stats->changed_views * CHANGED_GAIN >= 1 &&
        stats->changed > (engine->announced.map_changed ? LITTLE_CHANGED : MUCH_CHANGED);
    if (is_changed && !engine->announced.map_changed)
        announce(engine,
                 &(struct event){.kind = EVENT_MAP_CHANGED, .t = now, .changed = stats->changed});
    engine->announced.map_changed = is_changed;
}

void engine_announce(struct engine *engine, double now)
{
    const struct localizer *localizer = &engine->localizer;
    const struct localizer_counters *counters = &localizer->counters;
    enum state state = localizer_state(localizer, now);
    bool slipping = localizer->is_slipping;
    announce_faults(engine, now);
    announce_change(engine, now);
    if (slipping != engine->announced.slipping)
        announce(engine, &(struct event){.kind = slipping ? EVENT_SLIP : EVENT_GRIP, .t = now});
    if (counters->jumps != engine->announced.jumps)
        announce(engine, &(struct event){.kind = EVENT_JUMP, .t = now});
    for (int i = 0;
         localizer->stats.moves != engine->announced.moved_beacons && i < engine->map->beacon_count;
         i++)
        if (localizer->stats.of[i].move > engine->announced.moved_beacons)
            announce(engine, &(struct event){.kind = EVENT_BEACON_MOVED, .t = now, .beacon = i});
    if (state != engine->announced.state)
        announce(engine,
                 &(struct event){
                     .kind = EVENT_STATE, .t = now, .from = engine->announced.state, .to = state});
    engine->announced.state = state;
    engine->announced.slipping = slipping;
    engine->announced.jumps = counters->jumps;
    engine->announced.moved_beacons = localizer->stats.moves;
}
