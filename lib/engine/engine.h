/* The engine turns records into poses and events. The daemon, replay, the simulator and the surveys
 * all run it. It does no I/O and reads no clock, so a recording reproduces a run exactly. */
#pragma once

#include "engine/listener.h"
#include "map/revision.h"

struct engine;

/* The config is copied. The map must outlive its use. `listener` may be NULL. */
struct engine *engine_create(const struct config *config, const struct map *map,
                             const struct listener *listener);
void engine_free(struct engine *engine);

/* A revision of the map keeps the pose, and what was learned of the landmarks that remain. A map of
 * another place starts a search. The old map is still needed during the call. */
void engine_configure(struct engine *engine, const struct config *config, const struct map *map,
                      enum map_change change);

/* Takes a record that the config covers. */
void engine_feed(struct engine *engine, const struct record *record);

/* Sends the events that are due at `now` even though no record has come, such as `coasting`. */
void engine_announce(struct engine *engine, double now);

/* A search works in slices, which the records' times pay for. An idle caller may do slices early,
 * which changes no result. engine_work_ahead() returns false once there are no more. */
bool engine_has_work(const struct engine *engine);
bool engine_work_ahead(struct engine *engine);

const struct config *engine_config(const struct engine *engine);
const struct map *engine_map(const struct engine *engine);
double engine_time(const struct engine *engine); /* of the record in hand, or of the last */

/* The pose at the newest odometry, with the state that it has at `now`. Its time never goes back.
 */
struct estimate engine_estimate(const struct engine *engine, double now);

/* The same, but always for the newest odometry, as a board that carries it on needs it. */
struct estimate engine_estimate_at_counts(const struct engine *engine, double now);

/* The pose and the state at exactly the time `t`. */
struct estimate engine_estimate_at(const struct engine *engine, double t);

/* Whether odometry comes often enough for `stepped` to follow it. */
bool engine_steps_by_odometry(const struct engine *engine, double now);
