#include "cli/lab/stage.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <pty.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "format/config_write.h"
#include "format/grid_file.h"
#include "format/map_file.h"

#define SIGNATURE "# Written by reckon-lab simulate.\n"

const char *path_in(const char *folder, const char *name)
{
    static char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/%s", folder, name);
    return path;
}

static bool is_ours(const char *path)
{
    char start[sizeof SIGNATURE] = "";
    FILE *file = fopen(path, "re");
    if (!file)
        return false;
    bool is_signed = fgets(start, sizeof start, file) && strcmp(start, SIGNATURE) == 0;
    fclose(file);
    return is_signed;
}

static bool prepare_folder(const char *folder, struct error *error)
{
    static const char *const names[] = {"config.yaml", "map.yaml", "log.jsonl", "truth.jsonl",
                                        "lidar",       "arduino",  "grid.yaml", "grid.pgm"};
    if (!make_folder(folder, error))
        return false;
    int lock = open(folder, O_RDONLY | O_CLOEXEC); /* held until the program ends */
    if (lock >= 0 && flock(lock, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
        return FAIL(error, "another simulator is running in %s; name another folder", folder);
    bool was_staged = is_ours(path_in(folder, "config.yaml"));
    for (int i = 0; i < COUNT_OF(names); i++) {
        const char *path = path_in(folder, names[i]);
        if (access(path, F_OK) == 0 && !(strstr(names[i], ".yaml") ? is_ours(path) : was_staged))
            return FAIL(error, "%s exists, and the simulator did not write it; name another folder",
                        path);
    }
    return true;
}

static void format_config(struct text *out, const struct scenario *scenario, bool live)
{
    const struct optional_pose *initial = &scenario->config.filter.initial;
    struct config_draft draft = {.root = scenario->config_node};
    config_set_text(&draft, "map", "map.yaml");
    if (live)
        config_set_text(&draft, "socket", "reckond.sock");
    if (live && scenario->config.lidar.model)
        config_set_text(&draft, "lidar.port", "lidar");
    if (live && scenario->has_encoders)
        config_set_text(&draft, "arduino.port", "arduino");
    if (initial->is_given) {
        config_set(&draft, "filter.initial_pose.x", "%.9g", initial->pose.x);
        config_set(&draft, "filter.initial_pose.y", "%.9g", initial->pose.y);
        config_set(&draft, "filter.initial_pose.theta", "%.9g", initial->pose.theta);
    }
    write_config(out, &draft);
    config_draft_free(&draft);
}

static bool write_grid_files(const char *folder, const struct grid *grid, struct error *error)
{
    struct text yaml = {0};
    struct text image = {0};
    text_add(&yaml, SIGNATURE);
    write_grid(grid, "grid.pgm", &yaml, &image);
    bool written = write_file_atomically(path_in(folder, "grid.pgm"), &image, OVERWRITE, error) &&
                   write_file_atomically(path_in(folder, "grid.yaml"), &yaml, OVERWRITE, error);
    text_free(&yaml);
    text_free(&image);
    return written;
}

bool write_setup(const char *folder, const struct scenario *scenario, uint64_t seed, bool live,
                 struct error *error)
{
    struct text config = {0};
    struct text map_text = {0};
    struct map map;
    text_add(&config, SIGNATURE);
    format_config(&config, scenario, live);
    text_add(&map_text, SIGNATURE);
    scenario_map(scenario, seed, &map);
    write_map(&map_text, &map);
    bool written =
        prepare_folder(folder, error) && (!map.grid || write_grid_files(folder, map.grid, error)) &&
        write_file_atomically(path_in(folder, "map.yaml"), &map_text, OVERWRITE, error) &&
        write_file_atomically(path_in(folder, "config.yaml"), &config, OVERWRITE, error);
    map_free(&map);
    text_free(&config);
    text_free(&map_text);
    return written;
}

static void unplug(struct stage *stage, enum device device)
{
    if (stage->ptys[device].master < 0)
        return;
    unlink(path_in(stage->folder, device_names[device]));
    close(stage->ptys[device].master);
    close(stage->ptys[device].slave);
    stage->ptys[device].master = -1;
}

/* The slave stays open here too, or the master would see a hang-up whenever the daemon lets go. */
static bool plug(struct stage *stage, enum device device, struct error *error)
{
    char name[PATH_MAX];
    struct termios raw = {.c_cflag = CREAD};
    int *master = &stage->ptys[device].master;
    int *slave = &stage->ptys[device].slave;
    cfmakeraw(&raw);
    if (openpty(master, slave, name, &raw, NULL) != 0)
        return FAIL(error, "cannot make a pty: %s", strerror(errno));
    fcntl(*master, F_SETFL, O_NONBLOCK);
    fcntl(*master, F_SETFD, FD_CLOEXEC);
    fcntl(*slave, F_SETFD, FD_CLOEXEC);
    const char *link = path_in(stage->folder, device_names[device]);
    unlink(link);
    return symlink(name, link) == 0 || FAIL(error, "cannot make %s: %s", link, strerror(errno));
}

static bool tend_plugs(struct stage *stage, struct error *error)
{
    for (int device = 0; device < DEVICES; device++) {
        const struct link *link = &stage->simulator->links[device];
        if (!link->is_present || !link->is_plugged)
            unplug(stage, (enum device)device);
        else if (stage->ptys[device].master < 0 && !plug(stage, (enum device)device, error))
            return false;
    }
    return true;
}

static void send_record(void *context, const struct record *record)
{
    struct stage *stage = context;
    if (record->type != RECORD_SERIAL)
        stage->emit(stage->context, record);
    /* When nobody reads, the bytes are lost, as on a real port. */
    else if (write(stage->ptys[record->device].master, record->bytes, (size_t)record->count) <
             record->count)
        tcflush(stage->ptys[record->device].slave, TCIFLUSH);
}

bool stage_open(struct stage *stage, const struct scenario *scenario, uint64_t seed,
                struct error *error)
{
    stage->ptys[DEVICE_LIDAR].master = stage->ptys[DEVICE_ARDUINO].master = -1;
    stage->ptys[DEVICE_LIDAR].slave = stage->ptys[DEVICE_ARDUINO].slave = -1;
    bool written = write_setup(stage->folder, scenario, seed, true, error);
    stage->started_at = monotonic_time();
    stage->simulator = simulator_create(scenario, seed, stage->started_at, send_record, stage);
    return written && tend_plugs(stage, error);
}

void stage_close(struct stage *stage)
{
    unplug(stage, DEVICE_LIDAR);
    unplug(stage, DEVICE_ARDUINO);
    simulator_free(stage->simulator);
}

bool stage_advance(struct stage *stage, struct error *error)
{
    struct pollfd masters[DEVICES];
    for (int device = 0; device < DEVICES; device++)
        masters[device] = (struct pollfd){.fd = stage->ptys[device].master, .events = POLLIN};
    poll(masters, DEVICES, 1);
    simulator_run(stage->simulator, monotonic_time() - stage->started_at - SIM_STEP / 2);
    for (int device = 0; device < DEVICES; device++) {
        uint8_t bytes[256];
        ssize_t size =
            masters[device].revents & POLLIN ? read(masters[device].fd, bytes, sizeof bytes) : 0;
        simulator_hear(stage->simulator, (enum device)device, bytes, (int)size);
    }
    return tend_plugs(stage, error);
}
