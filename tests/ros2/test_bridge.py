"""reckon-ros2 against Fast DDS. All DDS runs in a network namespace that has only loopback."""
import bisect
import cmath
import collections
import math
import sqlite3
import struct
import subprocess
import threading
import time

import bags
from support import BUILD, Case, read_lines

POSE = "geometry_msgs::msg::dds_::PoseWithCovarianceStamped_"
TYPES = {"scan": "sensor_msgs::msg::dds_::LaserScan_", "odom": "nav_msgs::msg::dds_::Odometry_",
         "imu": "sensor_msgs::msg::dds_::Imu_", "tf": "tf2_msgs::msg::dds_::TFMessage_",
         "tf_static": "tf2_msgs::msg::dds_::TFMessage_", "initialpose": POSE, "amcl_pose": POSE,
         "map": "nav_msgs::msg::dds_::OccupancyGrid_"}
QOS = {"scan": "sensor", "imu": "sensor", "tf_static": "latched", "amcl_pose": "latched", "map": "latched"}
Link = collections.namedtuple("Link", "t parent child place yaw")


class Fields:
    """Reads CDR, with none of Reckon's code."""

    def __init__(self, data):
        assert data[:2] == b"\0\1", "plain CDR, little-endian"
        self.body, self.at = data[4:], 0

    def take(self, kind, count=1):
        self.at += -self.at % struct.calcsize(kind)
        values = struct.unpack_from(f"<{count}{kind}", self.body, self.at)
        self.at += count * struct.calcsize(kind)
        return values

    def sequence(self, kind):
        return self.take(kind, *self.take("I"))

    def text(self):
        return bytes(self.sequence("B")[:-1]).decode()

    def header(self):
        seconds, nanoseconds = self.take("I", 2)
        return seconds + 1e-9 * nanoseconds, self.text()

    def pose(self):
        x, y, _, _, _, z, w = self.take("d", 7)
        return complex(x, y), 2 * math.atan2(z, w)

    def link(self, has_child=True):
        return Link(*self.header(), self.text() if has_child else None, *self.pose())

    def links(self):
        return [self.link() for _ in range(*self.take("I"))]


def place_at(links, t):
    after = min(max(bisect.bisect(links, (t,)), 1), len(links) - 1)
    a, b = links[after - 1:after + 1]
    return a.place + (b.place - a.place) * (t - a.t) / (b.t - a.t)


def rms(errors):
    return math.sqrt(sum(error ** 2 for error in errors) / len(errors))


class Bridge(Case):
    def setUp(self):
        super().setUp()
        holder = subprocess.Popen(["unshare", "-rn", "sh", "-ec", "ip link set lo up; ip -o link; exec cat >/dev/null"],
                                  stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        self.addCleanup(holder.communicate)
        self.assertIn("lo:", holder.stdout.readline())
        self.isolated = ["nsenter", "-t", str(holder.pid), "-U", "-n", "--preserve-credentials"]
        self.heard, self.matched, self.space = collections.defaultdict(list), set(), "rt/"
        self.peer = subprocess.Popen(self.isolated + [BUILD / "fastdds-peer"], stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                                     text=True, bufsize=1)
        listener = threading.Thread(target=self.listen)
        listener.start()
        for step in self.peer.stdout.close, self.peer.wait, listener.join, self.peer.stdin.close:
            self.addCleanup(step)

    def listen(self):
        for topic, words in map(str.split, self.peer.stdout):
            if words == "matched":
                self.matched.add(topic)
            else:
                self.heard[topic.removeprefix(self.space)].append(bytes.fromhex(words))

    def open(self, role, *topics):
        for topic in topics:
            print(role, self.space + topic, TYPES[topic], QOS.get(topic, "reliable"), file=self.peer.stdin)
        self.until(lambda: role == "reader" or {self.space + topic for topic in topics} <= self.matched)

    def publish(self, topic, data):
        print("write", self.space + topic, data.hex(), file=self.peer.stdin)

    def start_bridge(self, *options, **environment):
        self.bridge = self.start(*self.isolated, "reckon-ros2", "--socket", "reckond.sock", *options, **environment)
        self.until(lambda: "Connected" in self.bridge.output.read_text())

    def play(self, messages):
        """Triples of a time, a topic and bytes, at their own pace."""
        time.sleep(1)  # the bridge's side of the match may come later
        began = time.monotonic() - messages[0][0]
        for t, topic, data in messages:
            time.sleep(max(began + t - time.monotonic(), 0))
            self.publish(topic, data)

    def poses(self):
        return [Fields(data).link(has_child=False) for data in self.heard["amcl_pose"]]

    def links(self, parent, child):
        return [link for data in self.heard["tf"] for link in Fields(data).links() if link[1:3] == (parent, child)]

    def composed(self, base):
        """The robot in the map, as a listener to tf puts it together."""
        origins = self.links("map", "odom")
        for step in self.links("odom", base):
            if 0 < (after := bisect.bisect(origins, (step.t,))) < len(origins):
                origin = origins[after]
                yield step.t, origin.place + step.place * cmath.rect(1, origin.yaw)

    def test_a_real_turtlebot(self):
        room, [bag] = self.recording("rooms/turtlebot4"), self.recording("bags/db3-turtlebot4").glob("*.db3")
        database = sqlite3.connect(f"file:{bag}?immutable=1", uri=True)
        messages = [(1e-9 * t, name[1:], data) for t, name, data in database.execute(
            "select timestamp, name, data from messages join topics on topics.id = topic_id order by 1") if name[1:] in TYPES]
        database.close()
        start = next(Fields(data).header()[0] for _, topic, data in messages if topic == "odom")
        truth = [Link(start + r["t"], "", "", complex(r["x"], r["y"]), r["theta"])
                 for r in read_lines(room / "log.jsonl") if r["type"] == "truth"]
        self.start_daemon(f"map: {room}/grid.yaml")
        self.start_bridge()
        self.open("reader", "amcl_pose", "tf")
        self.open("writer", "scan", "odom", "tf", "tf_static")
        self.play(messages)
        errors = [abs(pose.place - place_at(truth, pose.t)) for pose in self.poses()]
        by_tf = [abs(place - place_at(truth, t)) for t, place in self.composed("base_link")]
        print(f"amcl_pose: RMSE {1e3 * rms(errors):.1f} mm, worst {1e3 * max(errors):.0f} mm, "
              f"from {self.poses()[0].t - start:.1f} s on; by tf: {1e3 * rms(by_tf):.1f} mm, worst {1e3 * max(by_tf):.0f} mm")
        self.assertLess(self.poses()[0].t - start, 10)
        self.assertGreater(min(len(errors), len(by_tf)), 600)
        self.assertLess(max(rms(errors), rms(by_tf)), 0.03)

        self.open("reader", "map")
        fields, grid = Fields(self.until(lambda: self.heard["map"])[0]), self.client.ask("map")["grid"]
        self.assertEqual(fields.header()[1], "map")
        self.assertAlmostEqual(fields.take("f", 3)[2], grid["resolution"])
        self.assertEqual(fields.take("I", 2), (grid["width"], grid["height"]))
        self.assertEqual(fields.pose()[0], complex(grid["origin"]["x"], grid["origin"]["y"]))
        cells = fields.sequence("b")
        self.assertEqual((len(cells), cells.count(100), cells.count(0)),
                         (grid["width"] * grid["height"], grid["occupied"], grid["free"]))

    def test_a_gyro_an_initial_pose_and_a_namespace(self):
        self.write("map.yaml", bags.walls_yaml())
        self.start_daemon("map: map.yaml\nsources: {uwb: {range_sigma: 0.3}}")
        self.start_bridge("--namespace", "/robot1", ROS_LOCALHOST_ONLY="1")
        self.space = "rt/robot1/"
        self.open("reader", "amcl_pose", "tf")
        self.open("writer", "scan", "odom", "imu", "tf_static", "initialpose")
        self.play([(t, topic[1:], data) for t, topic, data in bags.messages(True, 20)])
        errors = [abs(pose.place - bags.place_at(pose.t - bags.EPOCH)) for pose in self.poses()]
        print(f"RMSE {1e3 * rms(errors):.1f} mm, and {1e3 * rms(errors[-200:]):.1f} mm at the end")
        self.assertLess(rms(errors[-200:]), 0.02)
        self.assertIn("the last listed beam first", self.bridge.output.read_text())
        self.assertIn(("gyro", "in-use"), [(source["name"], source["use"]) for source in self.client.ask("status")["sources"]])
        for frame in "odom", "map":
            self.publish("initialpose", bags.Message(True).header(20, frame).pose(1 + 2j, 0.5).add("d", *[0] * 36).data())
            self.until(lambda: "in the frame odom" in self.bridge.output.read_text())
        self.until(lambda: abs(self.client.ask("pose")["x"] - 1) < 0.1)

    def test_the_daemons_own_devices_and_its_restart(self):
        self.start_robot()
        self.start_daemon()
        self.start_bridge()
        self.open("reader", "scan", "odom", "tf", "amcl_pose")
        self.until(lambda: len(self.heard["scan"]) > 40)
        self.stop(self.daemon)
        offset = time.time() - time.monotonic()
        truth = [Link(r["t"] + offset, "", "", complex(r["x"], r["y"]), r["theta"])
                 for r in read_lines(self.folder / "truth.jsonl") if r["type"] == "truth"]
        self.assertLess(rms([abs(pose.place - place_at(truth, pose.t)) for pose in self.poses()[50:]]), 0.015)
        self.assertEqual(Fields(self.heard["odom"][-1]).link(), self.links("odom", "base_link")[-1])

        fields = Fields(self.heard["scan"][-2])
        t, frame = fields.header()
        first, _, step, *_ = fields.take("f", 7)
        robot = min(truth, key=lambda link: abs(link.t - t))
        points = [robot.place + cmath.rect(reach, robot.yaw + first + i * step) for i,
                  reach in enumerate(fields.sequence("f")) if reach < 3]
        gaps = sorted(min(abs(p.real), abs(p.real - 8), abs(p.imag), abs(p.imag - 6)) for p in points)
        self.assertEqual(frame, "base_link")
        self.assertLess(gaps[len(gaps) // 2], 0.05)

        count = len(self.heard["amcl_pose"])
        self.start_daemon()
        self.until(lambda: len(self.heard["amcl_pose"]) > count + 20)

    def test_bad_settings(self):
        for options, environment, words in [(["--scan", "a b"], {}, "no name of a topic"),
                                            ([], {"ROS_DOMAIN_ID": "x"}, "ROS_DOMAIN_ID")]:
            self.assertIn(words, self.run_program(*self.isolated, "reckon-ros2", *options, status=1, **environment).stderr)
