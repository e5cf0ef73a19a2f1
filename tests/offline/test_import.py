"""reckon-lab import."""
import json
import re

import bags
from support import Case, read_lines

SECONDS = 16


class Import(Case):
    def convert(self, recording, *options, status=0):
        return self.lab("import", recording, "--out", "new/run", "--force", *options, status=status)

    def check_drive(self, recording):
        self.write("map.yaml", bags.walls_yaml())
        report = self.convert(recording, "--map", "map.yaml").stdout
        self.assertRegex(report, "Scans +: /scan, 105 messages\nOdometry +: /odom, 400 messages\nGyro +: /imu, 400 messages")
        self.assertIn("x 0.100 m, y 0.020 m, yaw 90.0°", report)
        sweep, delay = re.search(r"(\d+) ms, the last listed beam first.*\n.* (\d+) ms before its stamp", report).groups()
        self.assertAlmostEqual(int(sweep) / 1e3, bags.SWEEP, delta=0.01)
        self.assertAlmostEqual(int(delay) / 1e3, bags.STAMP_LATE, delta=0.01)
        records = read_lines(self.folder / "new/run/log.jsonl")
        records[1:] = sorted(records[1:] + [
            {"t": bags.EPOCH + t, "type": "truth", "x": bags.place_at(t).real, "y": bags.place_at(t).imag}
            for t in range(3, SECONDS)], key=lambda record: record["t"])
        self.write("log.jsonl", "".join(json.dumps(record) + "\n" for record in records))
        summary = self.replay("log.jsonl", "new/run/config.yaml")
        self.assertEqual(summary["states"]["tracking"], 1)
        self.assert_within(summary, rmse=0.01)

    def test_ros1(self):
        for compression in "none", "bz2":
            self.check_drive(self.write("drive.bag", bags.ros1_bag(SECONDS, compression)))

    def test_ros2(self):
        self.check_drive(self.write("drive.mcap", bags.mcap_file(SECONDS)))
        (self.folder / "bag").mkdir()
        bags.write_sqlite_bag(self.folder / "bag/drive_0.db3", SECONDS)
        self.check_drive("bag")

    def test_a_file_that_was_cut_off_is_read_up_to_the_cut(self):
        bags.write_sqlite_bag(self.folder / "whole.db3", 4)
        for whole in bags.ros1_bag(4), bags.ros1_bag(4, "bz2"), bags.mcap_file(4), (self.folder / "whole.db3").read_bytes():
            done = self.convert(self.write("cut", whole[:len(whole) * 2 // 3]))
            self.assertIn("cut off", done.stderr)
            self.assertIn(int(re.search(r"/scan, (\d+)", done.stdout)[1]), range(10, 20))

    def test_what_is_not_a_recording(self):
        for content, cause in ("", "empty"), ('{"type":"header"}', "needs no import"), ("Dear diary", "no ROS 1 bag"):
            self.assertIn(cause, self.convert(self.write("thing", content), status=1).stderr)
        self.assertIn("/scan", self.convert(self.write("a.bag", bags.ros1_bag(1)), "--scan", "/laser", status=1).stderr)
        self.assertFalse((self.folder / "new/run").exists())

    def test_other_commands_say_to_import_a_bag(self):
        self.write("config.yaml", "{}")
        for content in bags.ros1_bag(1), bags.mcap_file(1):
            for command in ["replay"], ["survey", "--out", "map.yaml"], ["doctor"], ["plot", "--out", "a.svg"]:
                done = self.lab(*command, self.write("drive", content), "--config", "config.yaml", status=1)
                self.assertIn("reckon-lab import", done.stderr)

    def test_real_bags(self):
        for name, scans, odometry, yaw in [
                ("carmen-csail", 1988, 1988, 0), ("db3-neato", 97, 105, 180), ("db3-turtlebot4", 357, 920, 90),
                ("mcap-lz4", 549, 1254, 0), ("mcap-zstd", 549, 1254, 0), ("mcap-parked", 257, 575, 0),
                ("ros1-bz2", 204, 638, 0), ("ros1-lz4", 356, 1537, 0), ("ros1-neato", 60, 87, 180)]:
            folder = self.recording(f"bags/{name}")
            with self.subTest(name):
                [file] = [path for path in folder.iterdir() if path.suffix not in (".txt", ".yaml")]
                report = self.convert(folder if (folder / "metadata.yaml").exists() else file).stdout
                self.assertRegex(report, rf"Scans +: \S+, {scans} messages.*\nOdometry +: \S+, {odometry} messages")
                self.assertRegex(report, rf"yaw -?{yaw}\.0°")

    def test_a_raw_bag_finds_itself_in_its_grid(self):
        room = self.recording("rooms/turtlebot4")
        self.convert(self.recording("bags/db3-turtlebot4"), "--map", room / "grid.yaml")
        header, *records = read_lines(self.folder / "new/run/log.jsonl")
        start = next(record["t"] for record in records if record["type"] == "odometry")
        records += [record | {"t": record["t"] + start} for record in read_lines(room / "log.jsonl") if record["type"] == "truth"]
        self.write("log.jsonl", "".join(json.dumps(record) + "\n" for record in [header] + sorted(records, key=lambda r: r["t"])))
        summary = self.replay("log.jsonl", "new/run/config.yaml")
        self.assertGreater(summary["states"]["tracking"], 0.8)
        self.assert_within(summary, rmse=0.03)
