/* The bridge's topics on DDS, under the names and qualities of service that ROS 2 gives them. */
#pragma once

#include <dds/dds.h>

#include "bag/ros_message.h"
#include "base/error.h"
#include "base/text.h"

enum ros_topic {
    TOPIC_TF_STATIC, /* in the order in which they are best taken */
    TOPIC_TF,
    TOPIC_ODOM,
    TOPIC_IMU,
    TOPIC_SCAN,
    TOPIC_INITIAL_POSE,
    TOPIC_POSE,
    TOPIC_MAP,
    TOPICS
};

struct node_names {
    const char *space;          /* the namespace, or NULL */
    const char *topics[TOPICS]; /* NULL for the usual name */
};

struct node {
    dds_entity_t domain, participant;
    dds_entity_t topics[TOPICS], readers[TOPICS], writers[TOPICS];
    int wake_fd; /* readable when a message has come */
    struct text message;
};

bool node_open(struct node *node, const struct node_names *names, struct error *error);
void node_close(struct node *node);

/* Returns false if no message is waiting. The cursor is valid until the next call. */
bool node_take(struct node *node, enum ros_topic topic, struct cursor *cursor);

/* `message` has the topic's type in messages.idl. */
void node_write(struct node *node, enum ros_topic topic, const void *message);
