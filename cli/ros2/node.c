#include "cli/ros2/node.h"

#include <ctype.h>
#include <dds/ddsi/ddsi_serdata.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "messages.h"

#define LAST_DOMAIN 232
#define LOOPBACK_ONLY                                                                              \
    "<General><Interfaces><NetworkInterface address=\"127.0.0.1\"/></Interfaces></General>"

/* A best-effort reader receives from both reliable and best-effort writers. */
static const struct topic {
    const char *name, *type;
    const dds_topic_descriptor_t *layout;
    int depth;
    bool is_read, is_read_reliably, is_latched;
} topics[TOPICS] = {
    [TOPIC_TF_STATIC] = {"tf_static", "tf2_msgs::msg::dds_::TFMessage_", &msg_tf_desc, 100, true,
                         true, true},
    [TOPIC_TF] = {"tf", "tf2_msgs::msg::dds_::TFMessage_", &msg_tf_desc, 100, true},
    [TOPIC_ODOM] = {"odom", "nav_msgs::msg::dds_::Odometry_", &msg_odometry_desc, 100, true},
    [TOPIC_IMU] = {"imu", "sensor_msgs::msg::dds_::Imu_", &msg_imu_desc, 100, true},
    [TOPIC_SCAN] = {"scan", "sensor_msgs::msg::dds_::LaserScan_", &msg_scan_desc, 5, true},
    [TOPIC_INITIAL_POSE] = {"initialpose", "geometry_msgs::msg::dds_::PoseWithCovarianceStamped_",
                            &msg_pose_desc, 1, true, true},
    [TOPIC_POSE] = {"amcl_pose", "geometry_msgs::msg::dds_::PoseWithCovarianceStamped_",
                    &msg_pose_desc, 1, .is_latched = true},
    [TOPIC_MAP] = {"map", "nav_msgs::msg::dds_::OccupancyGrid_", &msg_grid_desc, 1,
                   .is_latched = true},
};

static dds_qos_t *qos_of(const struct topic *topic, bool is_reliable)
{
    dds_qos_t *qos = dds_create_qos();
    dds_qset_reliability(qos, is_reliable ? DDS_RELIABILITY_RELIABLE : DDS_RELIABILITY_BEST_EFFORT,
                         0);
    dds_qset_durability(qos, topic->is_latched ? DDS_DURABILITY_TRANSIENT_LOCAL
                                               : DDS_DURABILITY_VOLATILE);
    dds_qset_history(qos, DDS_HISTORY_KEEP_LAST, topic->depth);
    dds_qset_ignorelocal(qos, DDS_IGNORELOCAL_PARTICIPANT);
    dds_qset_data_representation(qos, 1,
                                 (dds_data_representation_id_t[]){DDS_DATA_REPRESENTATION_XCDR1});
    return qos;
}

static void wake(dds_entity_t reader, void *node)
{
    (void)reader;
    eventfd_write(((struct node *)node)->wake_fd, 1);
}

static bool is_ros_name(const char *name)
{
    for (const char *at = name; *at; at++)
        if (!isalnum((unsigned char)*at) && *at != '_' && (*at != '/' || !at[1] || at[1] == '/'))
            return false;
    return true;
}

/* ROS 2 puts "rt" before a topic's full name. */
static bool open_topic(struct node *node, enum ros_topic number, const struct node_names *names,
                       struct error *error)
{
    const struct topic *topic = &topics[number];
    const char *name = names->topics[number] ? names->topics[number] : topic->name;
    const char *space =
        names->space && name[0] != '/' ? names->space + (names->space[0] == '/') : "";
    struct text *full = &node->message;
    text_clear(full);
    text_printf(full, "rt/%s%s%s", space, space[0] ? "/" : "", name + (name[0] == '/'));
    if (!is_ros_name(full->data))
        return FAIL(error, "'%s' is no name of a topic; use letters, digits, _ and /",
                    full->data + 2);
    dds_topic_descriptor_t layout = *topic->layout;
    layout.m_typename = topic->type;
    dds_entity_t made = node->topics[number] =
        dds_create_topic(node->participant, &layout, full->data, NULL, NULL);
    if (made > 0 && topic->is_read) {
        dds_qos_t *qos = qos_of(topic, topic->is_read_reliably);
        dds_listener_t *listener = dds_create_listener(node);
        dds_lset_data_available(listener, wake);
        made = node->readers[number] = dds_create_reader(node->participant, made, qos, listener);
        dds_delete_listener(listener);
        dds_delete_qos(qos);
    }
    return made > 0 || FAIL(error, "cannot open %s: %s", full->data + 2, dds_strretcode(made));
}

static void open_writer(struct node *node, enum ros_topic topic)
{
    dds_qos_t *qos = qos_of(&topics[topic], true);
    node->writers[topic] = dds_create_writer(node->participant, node->topics[topic], qos, NULL);
    dds_delete_qos(qos);
}

static bool is_set_to(const char *variable, const char *value)
{
    const char *found = getenv(variable);
    return found && strcmp(found, value) == 0;
}

static bool join_domain(struct node *node, struct error *error)
{
    const char *stated = getenv("ROS_DOMAIN_ID");
    const char *own_config = getenv("CYCLONEDDS_URI");
    double id = 0;
    if (stated && stated[0] &&
        (!parse_number(stated, &id) || id < 0 || id > LAST_DOMAIN || id != floor(id)))
        return FAIL(error, "ROS_DOMAIN_ID: expected a whole number from 0 to %d, not '%s'",
                    LAST_DOMAIN, stated);
    bool stays_here = is_set_to("ROS_LOCALHOST_ONLY", "1") ||
                      is_set_to("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST");
    text_printf(&node->message, "%s,%s", stays_here ? LOOPBACK_ONLY : "",
                own_config ? own_config : "");
    node->domain = dds_create_domain((dds_domainid_t)id, node->message.data);
    node->participant =
        node->domain > 0 ? dds_create_participant((dds_domainid_t)id, NULL, NULL) : node->domain;
    return node->participant > 0 ||
           FAIL(error, "cannot join DDS domain %.0f: %s; is a network interface up?", id,
                dds_strretcode(node->participant));
}

bool node_open(struct node *node, const struct node_names *names, struct error *error)
{
    *node = (struct node){.wake_fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC)};
    if (!join_domain(node, error))
        return false;
    for (int topic = 0; topic < TOPICS; topic++)
        if (!open_topic(node, (enum ros_topic)topic, names, error))
            return false;
    open_writer(node, TOPIC_TF);
    open_writer(node, TOPIC_POSE);
    return true;
}

void node_close(struct node *node)
{
    if (node->domain > 0)
        dds_delete(node->domain);
    close(node->wake_fd);
    text_free(&node->message);
}

/* Takes the message as raw CDR bytes, so that the parsers in lib/bag can read it. */
bool node_take(struct node *node, enum ros_topic topic, struct cursor *cursor)
{
    struct ddsi_serdata *data = NULL;
    dds_sample_info_t info = {0};
    while (!info.valid_data) {
        if (!topics[topic].is_read ||
            dds_takecdr(node->readers[topic], &data, 1, &info, DDS_ANY_STATE) < 1)
            return false;
        size_t size = info.valid_data ? ddsi_serdata_size(data) : 0;
        text_clear(&node->message);
        text_reserve(&node->message, size);
        if (size > 0)
            ddsi_serdata_to_ser(data, 0, size, node->message.data);
        ddsi_serdata_unref(data);
        *cursor = cursor_on(node->message.data, size, true);
    }
    return true;
}

/* A writer is made at its first use, so that nobody waits on a topic that stays silent. */
void node_write(struct node *node, enum ros_topic topic, const void *message)
{
    if (node->writers[topic] == 0)
        open_writer(node, topic);
    dds_write(node->writers[topic], message);
}
