/* Reads the config and the map again, without losing the pose. */
#include <stdlib.h>
#include <string.h>

#include "daemon/daemon.h"
#include "format/config_file.h"

bool reload(struct daemon *daemon, const struct warnings *warnings, struct error *error)
{
    struct config config;
    struct map *map = allocate(1, sizeof *map);
    if (!load_setup(daemon->config_path, &config, map, warnings, error)) {
        journal(LOG_ERR, "%s (the old settings stay in force)", error->text);
        free(map);
        return false;
    }
    if (strcmp(config.socket, config_of(daemon)->socket) != 0)
        warn(warnings, "socket: a change takes effect at the next start");
    bool changes[DEVICES];
    for (int i = 0; i < DEVICES; i++) {
        changes[i] = device_is_affected(&daemon->devices[i], &config);
        if (changes[i])
            device_free(&daemon->devices[i]);
    }
    pipeline_configure(daemon->pipeline, &config, map);
    map_free(daemon->map);
    free(daemon->map);
    daemon->map = map;
    daemon->reloads++;
    take_record(&daemon->streams, &(struct record){.type = RECORD_RELOAD, .t = monotonic_time()});
    for (int i = 0; i < DEVICES; i++)
        if (changes[i])
            device_init(&daemon->devices[i], daemon->loop, &daemon->streams, (enum device)i);
    journal(LOG_INFO, "reloaded, with %d beacons and %d walls", map->beacon_count, map->wall_count);
    return true;
}
