/* The sensors that have reported: which record is whose, and what the config says of each. */
#pragma once

#include "engine/config.h"
#include "sense/detect.h"
#include "sense/repeats.h"

/* Records without a name have one source for each of these. */
enum source_kind { SOURCE_SCANS, SOURCE_SIGHTINGS, SOURCE_RANGES, SOURCE_FIXES };

struct known_source {
    struct source source;
    enum source_kind kind; /* of its first record */
    bool is_named, was_told_mount;
    struct source_config config; /* its name is never empty */
    struct detector detector;    /* for its scans; it holds the gauge of their noise */
    struct scan_sample last_scan;
};

/* A zeroed struct is empty. */
struct sources {
    int count, named_count;
    bool has_scans; /* from the lidar itself */
    struct known_source at[MAX_SOURCES];
};

/* For a lidar of no stated model. The gauge soon knows better. */
extern const struct beam_noise unknown_lidar;

/* Adds the source if it is new. A name for which there is no more room counts as none. */
struct known_source *source_for(struct sources *sources, const struct config *config,
                                enum source_kind kind, const char *name, bool is_stamped);

/* Takes a new config for the sources that are known. */
void sources_configure(struct sources *sources, const struct config *config);

/* The one that the config's `lidar` section describes, or else the first; NULL if there is none. */
const struct known_source *main_source(const struct sources *sources);

/* Whether what was learned of the one still holds for the other. */
bool same_sensor(const struct source_config *a, const struct source_config *b);

/* A mount that the config states comes first. */
void source_hear_mount(struct known_source *known, const struct reported_mount *mount);
