/* An index of the messages in a recording that a localizer can use. Scans go to a temporary file,
 * the spool, so that a recording of any length fits in memory. */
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

/* The messages of one topic, or the transforms of one tf frame in its parent. */
struct track {
    char name[2 * FRAME_NAME_SIZE + 8];
    enum ros_type type;
    char frame[FRAME_NAME_SIZE], child[FRAME_NAME_SIZE];
    int count, unreadable;
    struct entry *entries;
    double span, sweep; /* the first scan's field in rad, and its stated duration in s */
};

/* Start with all fields zero except `spool`. */
struct bag_index {
    FILE *spool;
    int count;
    struct track *tracks;
    struct frames frames;
    bool is_cut;        /* the recording is truncated or damaged */
    struct text others; /* the types of the unused topics, for an error message */
    struct scan *scan;  /* a buffer for one scan */
    void (*progress)(void *context, double fraction); /* may be NULL */
    void *context;
    FILE *measured;     /* the file whose read position gives the progress */
    double share, done; /* progress per byte of `measured`, and from earlier files */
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

/* Loads a scan from the spool into `bag_index->scan`, as take_scan() gave it. */
bool bag_index_recall(struct bag_index *bag_index, const struct entry *entry);

/* Indexes a file or a ROS 2 bag's folder. `scratch` is a folder for temporary files. */
bool bag_index_recording(struct bag_index *bag_index, const char *path, const char *scratch,
                         struct error *error);

/* A reader for each format. A truncated file is read as far as it goes; they fail only for a file
 * that they cannot read at all. */
bool read_stream(struct bag_index *bag_index, FILE *file, const char *scratch, struct error *error);
bool read_ros1_bag(struct bag_index *bag_index, FILE *file, struct error *error);
bool read_mcap(struct bag_index *bag_index, FILE *file, struct error *error);
bool read_sqlite_bag(struct bag_index *bag_index, const char *path, struct error *error);
void read_carmen_log(struct bag_index *bag_index, FILE *file);

#define LARGEST_MESSAGE (16 << 20) /* bytes: a hundred times the largest scan */
