#include "engine/sources.h"

#include "model/tuning.h"

#include <stdio.h>
#include <string.h>

const struct beam_noise unknown_lidar = {0.004, 0.0008};

static const char *const kind_names[] = {"lidar", "sightings", "range_sensors", "fix"};

/* Sightings with no source of their own are the lidar's. Beside one that sends scans they are
 * another sensor's, and share only its mount. */
static struct source_config config_for(const struct sources *sources, const struct config *config,
                                       enum source_kind kind, const char *name)
{
    const struct source_config *stated = config_source(config, name);
    if (stated)
        return *stated;
    struct source_config found = {.range_scale = 1, .noise_scale = 1};
    if (kind == SOURCE_SCANS || (kind == SOURCE_SIGHTINGS && !sources->has_scans))
        found = config->lidar.source;
    if (kind == SOURCE_SIGHTINGS) {
        found.mount = config->lidar.source.mount;
        found.upside_down = false;
        found.hidden.count = 0;
        found.noise_scale = 1;
    }
    snprintf(found.name, sizeof found.name, "%s", name[0] ? name : kind_names[kind]);
    return found;
}

static struct source expect_of(enum source_kind kind, bool is_stamped, double latency)
{
    struct source source = {.is_stamped = is_stamped,
                            .early_by = is_stamped ? 0 : larger(-latency, 0)};
    switch (kind) {
    case SOURCE_SCANS:
        source.rank = RANK_LIDAR;
        source.noise_is_known = true;
        source.delay_sigma = is_stamped ? STAMP_DELAY_SIGMA : LINK_DELAY_SIGMA;
        source.scale_sigma = RANGE_SCALE_SIGMA;
        source.offset_sigma = RANGE_OFFSET_SIGMA;
        source.surface_bias_sigma = SURFACE_BIAS_SIGMA;
        break;
    case SOURCE_SIGHTINGS:
        source.scale_sigma = RADIO_SCALE_SIGMA;
        source.offset_sigma = RANGE_OFFSET_SIGMA;
        source.depth_sigma = RANGE_DEPTH_SIGMA;
        /* fall through */
    case SOURCE_FIXES:
        source.rank = RANK_OUTSIDE;
        source.delay_sigma = OUTSIDE_DELAY_SIGMA;
        break;
    case SOURCE_RANGES:
        source.noise_is_known = true;
        source.delay_sigma = is_stamped ? STAMP_DELAY_SIGMA : 0; /* the encoders' own clock */
        break;
    }
    return source;
}

void sources_configure(struct sources *sources, const struct config *config)
{
    for (struct known_source *known = sources->at; known < sources->at + sources->count; known++) {
        known->config =
            config_for(sources, config, known->kind, known->is_named ? known->config.name : "");
        known->was_told_mount = false;
    }
}

void source_hear_mount(struct known_source *known, const struct reported_mount *mount)
{
    struct source_config *config = &known->config;
    config->upside_down = config->upside_down || mount->upside_down;
    if (!known->was_told_mount &&
        (config->mount.x != 0 || config->mount.y != 0 || config->mount.theta != 0))
        return;
    known->was_told_mount = true;
    config->mount = mount->pose;
    known->source.place = position_of(mount->pose);
}

struct known_source *source_for(struct sources *sources, const struct config *config,
                                enum source_kind kind, const char *name, bool is_stamped)
{
    bool is_named = name[0] != '\0';
    for (struct known_source *known = sources->at; known < sources->at + sources->count; known++)
        if (known->is_named == is_named &&
            (is_named ? strcmp(name, known->config.name) == 0 : known->kind == kind))
            return known;
    if (is_named && sources->named_count == MAX_NAMED_SOURCES)
        return source_for(sources, config, kind, "", is_stamped);
    struct known_source *known = &sources->at[sources->count];
    *known = (struct known_source){
        .kind = kind, .is_named = is_named, .config = config_for(sources, config, kind, name)};
    known->source = expect_of(kind, is_stamped, known->config.latency);
    known->source.noise_is_guessed = kind == SOURCE_SIGHTINGS && known->config.range_sigma == 0 &&
                                     known->config.bearing_sigma == 0;
    known->source.place = position_of(known->config.mount);
    known->source.number = sources->count++;
    bool has_model = !is_named && config->lidar.model;
    noise_gauge_init(&known->detector.noise,
                     has_model ? config->lidar.model->noise : unknown_lidar);
    sources->named_count += is_named;
    if (kind == SOURCE_SCANS && !is_named) {
        sources->has_scans = true;
        sources_configure(sources, config);
    }
    return known;
}

const struct known_source *main_source(const struct sources *sources)
{
    const struct known_source *found = NULL;
    for (const struct known_source *known = sources->at; known < sources->at + sources->count;
         known++)
        if (!known->is_named && known->kind != SOURCE_RANGES &&
            (!found || known->kind < found->kind))
            found = known;
    return found ? found : sources->count > 0 ? sources->at : NULL;
}

bool same_sensor(const struct source_config *a, const struct source_config *b)
{
    return strcmp(a->name, b->name) == 0 && a->mount.x == b->mount.x && a->mount.y == b->mount.y &&
           a->mount.theta == b->mount.theta && a->upside_down == b->upside_down &&
           a->latency == b->latency && a->range_scale == b->range_scale &&
           a->range_offset == b->range_offset && a->range_sigma == b->range_sigma &&
           a->bearing_sigma == b->bearing_sigma;
}
