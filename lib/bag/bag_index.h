/* All that a recording holds for a localizer. Scans wait in a file, so any length fits. */
#pragma once

#include <stdio.h>

#include "bag/frames.h"
#include "base/error.h"
#include "base/text.h"

#define MOST_TRACKS 4096

struct entry {
    double t;      /* its own stamp */
    double logged; /* when the recorder got it */
    union {
        struct pose pose;
        double rates[3];
        int64_t offset; /* of a scan in the spool */
    };
};

/* One topic; or, of tf, one frame in its parent. */
struct track {
    char name[2 * FRAME_NAME_SIZE + 8];
    enum ros_type type;
    char frame[FRAME_NAME_SIZE], child[FRAME_NAME_SIZE];
    int count, unreadable;
    struct entry *entries;
    double span, sweep; /* of its first scan: rad, and s as stated */
};

/* Zero, but for the spool, is the start. */
struct bag_index {
    FILE *spool;
    int count;
    struct track *tracks;
    struct frames frames;
    bool is_cut;        /* the recording ends in the middle of something */
    struct text others; /* the types of the other topics, for an error */
    struct scan *scan;  /* room for one */
    void (*progress)(void *context, double fraction); /* may be NULL */
    void *context;
    FILE *measured; /* whose place tells the progress */
    double share,
        done; /* of all bytes: that of each of that file's, and that of the files before */
};

void bag_index_free(struct bag_index *bag_index);

/* The number of the track, or -1 for a topic that is of no use. */
int bag_index_topic(struct bag_index *bag_index, const char *name, const char *type);
int bag_index_track(struct bag_index *bag_index, const char *name, enum ros_type type);

void bag_index_message(struct bag_index *bag_index, int track, double logged, struct cursor cursor);
void bag_index_scan(struct bag_index *bag_index, int number, const struct ros_header *header,
                    double logged, const struct scan *scan);
void bag_index_link(struct bag_index *bag_index, int number, const struct ros_link *link,
                    double logged);
void bag_index_show_progress(const struct bag_index *bag_index);

/* Into `harvest->scan`, as take_scan() gave it. */
bool bag_index_recall(struct bag_index *bag_index, const struct entry *entry);

/* A file, or a ROS 2 bag's folder. `scratch` is a folder for temporary files. */
bool bag_index_recording(struct bag_index *bag_index, const char *path, const char *scratch,
                         struct error *error);

/* The formats. All read up to a cut, and fail only for what they can never read. */
bool read_stream(struct bag_index *bag_index, FILE *file, const char *scratch, struct error *error);
bool read_ros1_bag(struct bag_index *bag_index, FILE *file, struct error *error);
bool read_mcap(struct bag_index *bag_index, FILE *file, struct error *error);
bool read_sqlite_bag(struct bag_index *bag_index, const char *path, struct error *error);
void read_carmen_log(struct bag_index *bag_index, FILE *file);

#define LARGEST_MESSAGE (16 << 20) /* bytes: a hundred times the largest scan */
