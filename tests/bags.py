"""Writes small ROS bags of a robot in a room, from the formats' descriptions and with none of Reckon's code."""
import bz2
import cmath
import math
import sqlite3
import struct

CORNERS = [0j, 6 + 0j, 6 + 3j, 4.5 + 3j, 4.5 + 5j, 5j]
MOUNT, MOUNT_YAW = 0.1 + 0.02j, math.pi / 2
BEAMS, SWEEP, STAMP_LATE = 240, 0.15, 0.12  # the last listed beam is measured first, and the stamp is late
EPOCH = 1700000000
TYPES = {"/scan": "sensor_msgs/LaserScan", "/odom": "nav_msgs/Odometry", "/imu": "sensor_msgs/Imu",
         "/tf_static": "tf2_msgs/TFMessage"}


def heading_at(t):
    return 0.5 * t + 0.9 * math.sin(1.3 * t)


def place_at(t, known=[2.4 + 1.2j]):
    """By steps of a millisecond, which are kept."""
    while len(known) <= t * 1000 + 1:
        moment = len(known) / 1000
        known.append(known[-1] + cmath.rect(0.0004 * (1 + 0.6 * math.sin(2 * moment)), heading_at(moment)))
    return known[round(t * 1000)]


def cast(origin, angle):
    ranges = []
    for a, b in zip(CORNERS, CORNERS[1:] + CORNERS[:1]):
        a, b = ((end - origin) * cmath.rect(1, -angle) for end in (a, b))
        if a.imag * b.imag < 0:
            ranges.append(a.real - a.imag * (b - a).real / (b - a).imag)
    return min(reach for reach in ranges if reach > 0)


def walls_yaml():
    return "walls:\n" + "".join(f"  - {{from: [{a.real}, {a.imag}], to: [{b.real}, {b.imag}]}}\n"
                                for a, b in zip(CORNERS, CORNERS[1:] + CORNERS[:1]))


class Message:
    """ROS 1 packs its fields; ROS 2's CDR aligns each to its size, and ends a string with a zero."""

    def __init__(self, is_cdr):
        self.is_cdr, self.body = is_cdr, b""

    def add(self, kind, *values):
        self.body += bytes(-len(self.body) % struct.calcsize(kind) if self.is_cdr else 0)
        self.body += struct.pack(f"<{len(values)}{kind}", *values)
        return self

    def text(self, text):
        self.add("I", len(text) + self.is_cdr).body += text.encode() + bytes(self.is_cdr)
        return self

    def header(self, t, frame):
        return self.add("I", *[0][self.is_cdr:], EPOCH + int(t), round(t % 1 * 1e9)).text(frame)

    def pose(self, place, yaw):
        return self.add("d", place.real, place.imag, 0, 0, 0, math.sin(yaw / 2), math.cos(yaw / 2))

    def data(self):
        return b"\0\1\0\0" * self.is_cdr + self.body


def scan_message(is_cdr, start):
    ranges = []
    for i in range(BEAMS):
        t = start + SWEEP * (BEAMS - 1 - i) / BEAMS
        ranges.append(cast(place_at(t) + MOUNT * cmath.rect(1, heading_at(t)), heading_at(t) + MOUNT_YAW + math.tau * i / BEAMS))
    step = math.tau / BEAMS
    return (Message(is_cdr).header(start + STAMP_LATE, "laser").add("f", 0, math.tau - step, step, 0, SWEEP, 0.1, 12)
            .add("I", BEAMS).add("f", *ranges).add("I", 0))


def messages(is_cdr, seconds):
    """Each as its time, its topic and its bytes, in order."""
    found = [(0, "/tf_static", Message(is_cdr).add("I", 1).header(0, "base_link").text("laser").pose(MOUNT, MOUNT_YAW))]
    for t in (i / 25 for i in range(int(25 * seconds))):
        odometry = Message(is_cdr).header(t, "odom").text("base_link").pose(place_at(t) - place_at(0), heading_at(t))
        omega = (heading_at(t) - heading_at(t - 0.04)) / 0.04
        found += [(t, "/odom", odometry.add("d", *[0] * 78)),
                  (t, "/imu", Message(is_cdr).header(t, "base_link").add("d", 0, 0, 0, 1, *[0] * 11, omega, *[0] * 21))]
    found += [(i * SWEEP + SWEEP, "/scan", scan_message(is_cdr, i * SWEEP)) for i in range(int(seconds / SWEEP) - 1)]
    return [(t, topic, message.data()) for t, topic, message in sorted(found, key=lambda item: item[0])]


def sized(content):
    return struct.pack("<I", len(content)) + content


def nanoseconds(t):
    return EPOCH * 10 ** 9 + round(t * 1e9)


def ros1_bag(seconds, compression="none"):
    def fields(**named):
        return b"".join(sized(name.encode() + b"=" + value) for name, value in named.items())

    def record(op, data, **named):
        return sized(fields(op=bytes([op]), **named)) + sized(data)
    number = {topic: struct.pack("<I", i) for i, topic in enumerate(TYPES)}
    records = [record(7, fields(topic=topic.encode(), type=kind.encode(), md5sum=b"*"), conn=number[topic], topic=topic.encode())
               for topic, kind in TYPES.items()]
    records += [record(2, data, conn=number[topic], time=struct.pack("<II", *divmod(nanoseconds(t), 10 ** 9)))
                for t, topic, data in messages(False, seconds)]
    chunks = (b"".join(records[first:first + 60]) for first in range(0, len(records), 60))
    return b"#ROSBAG V2.0\n" + record(3, b"", index_pos=bytes(8), conn_count=bytes(4), chunk_count=bytes(4)) + b"".join(
        record(5, bz2.compress(chunk) if compression == "bz2" else chunk, compression=compression.encode(),
               size=struct.pack("<I", len(chunk))) for chunk in chunks)


def mcap_file(seconds):
    def record(op, content):
        return struct.pack("<BQ", op, len(content)) + content
    magic, number = b"\x89MCAP0\r\n", {topic: struct.pack("<H", i + 1) for i, topic in enumerate(TYPES)}
    records = [record(1, sized(b"ros2") + sized(b""))]
    for topic, kind in TYPES.items():
        records += [record(3, number[topic] + sized(kind.replace("/", "/msg/").encode()) + sized(b"ros2msg") + sized(b"")),
                    record(4, 2 * number[topic] + sized(topic.encode()) + sized(b"cdr") + sized(b""))]
    records += [record(5, number[topic] + struct.pack("<IQQ", 0, nanoseconds(t), nanoseconds(t)) + data)
                for t, topic, data in messages(True, seconds)]
    return magic + b"".join(records) + record(15, bytes(4)) + record(2, bytes(20)) + magic


def write_sqlite_bag(path, seconds):
    database = sqlite3.connect(path)
    database.execute("CREATE TABLE topics(id INTEGER PRIMARY KEY, name TEXT, type TEXT, serialization_format TEXT)")
    database.execute("CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id INTEGER, timestamp INTEGER, data BLOB)")
    database.executemany("INSERT INTO topics VALUES (?, ?, ?, 'cdr')",
                         [(i, topic, TYPES[topic].replace("/", "/msg/")) for i, topic in enumerate(TYPES)])
    database.executemany("INSERT INTO messages VALUES (NULL, ?, ?, ?)",
                         [(list(TYPES).index(topic), nanoseconds(t), data) for t, topic, data in messages(True, seconds)])
    database.commit()
    database.close()
