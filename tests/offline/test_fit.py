"""reckon-lab survey and calibrate."""
import json
import math
import re

from support import HEADER, ROBOT, Case, beacons_in, nearest, parse, rms_after_rigid_fit

LEGS = [complex(x, y) for x, y in [(2.3, 2.6), (3.4, 2.6), (3.4, 3.3), (2.3, 3.3),
                                   (5.1, 2.5), (5.8, 2.5), (5.8, 3.6), (5.1, 3.6)]]


class Survey(Case):
    def survey(self, *options, log="log.jsonl", config="config.yaml", status=0):
        return self.lab("survey", log, "--config", config, "--out", "found.yaml", *options, status=status)

    def check_recording(self, name, count, limit, *options):
        folder = self.recording(name)
        self.write("config.yaml", (folder / "config.yaml").read_text())
        self.survey("--force", *options, log=folder / "log.jsonl")
        found = beacons_in(self.read("found.yaml")).values()
        self.assertEqual(len(found), count)
        true = beacons_in((folder / "map.yaml").read_text()).values()
        rms = rms_after_rigid_fit([(nearest(point, found), point) for point in true])
        print(f"{len(found)} beacons, {1e3 * rms:.1f} mm from their places")
        self.assertLessEqual(rms, limit)

    def test_woods(self):
        self.check_recording("woods", 17, 0.04)

    def test_jarvis(self):
        self.check_recording("jarvis", 6, 0.015, "--diameter", "9cm")
        self.check_recording("jarvis", 6, 0.015)

    def track_a_new_drive_in(self, map_text):
        self.write("next/map.yaml", map_text)
        self.assert_within(self.replay("next/log.jsonl", "next/config.yaml"), rmse=0.01)

    def test_hall_with_its_walls_and_without_its_people(self):
        self.simulate("hall")
        self.survey("--walls")
        text = self.read("found.yaml")
        found, true = beacons_in(text).values(), list(beacons_in(self.read("map.yaml")).values())
        self.assertLessEqual(math.sqrt(sum(abs(nearest(b, found) - b) ** 2 for b in true) / 10), 0.01)
        for beacon in found:
            self.assertLess(abs(nearest(beacon, true + LEGS) - beacon), 0.03)
        self.assertEqual(len(re.findall(r"sigma: 0\.00\d+, sightings: \d\d+", text)), len(found))
        walls = [list(map(float, wall)) for wall in re.findall(r"from: \[(.*?), (.*?)\], to: \[(.*?), (.*?)\]", text)]
        [east] = [wall for wall in walls if min(wall[0], wall[2]) > 7.9]
        self.assertLess(max(abs(east[0] - 8), abs(east[2] - 8)), 0.01)
        self.assertAlmostEqual(abs(east[1] - east[3]), 6, delta=0.3)
        self.simulate("hall", seed=7, out="next")
        self.track_a_new_drive_in(text.split("walls:")[0])
        self.track_a_new_drive_in(text[text.index("walls:"):])

    def test_the_start_is_the_origin_without_an_initial_pose(self):
        self.simulate("hall", "duration: 12\nknows_start: false")
        self.survey()
        corner = complex(0.4 - 1.3, 0.5 - 1.3)
        self.assertLess(abs(nearest(corner, beacons_in(self.read("found.yaml")).values()) - corner), 0.01)

    def test_the_frame_holds_when_the_robot_drives_before_its_first_scan(self):
        self.simulate("hall", "duration: 20\nroute: {wait: 0}\nfaults: {wheel_size: [0.02, -0.02], wheel_noise: 0}\n"
                      "incidents: [{kind: unplug-lidar, at: 0, for: 0.5}]")
        self.survey()
        corner = complex(7.6, 1.1)
        self.assertLess(abs(nearest(corner, beacons_in(self.read("found.yaml")).values()) - corner), 0.05)

    def test_a_long_loop_is_closed(self):
        # Blind for a while on noisy wheels, it comes back to its start well off.
        self.simulate("beacon-field", "duration: 125\nscattered_beacons: 144\nspacing: 3\nfaults: {wheel_noise: 0.008}\n"
                      "route: {start: {x: -14, y: -14}, waypoints: [[14, -14], [14, 14], [-14, 14], [-14, -14]]}\n"
                      "incidents: [{kind: blind, at: 90, for: 6}]")
        self.assertRegex(self.survey().stdout, "Loops closed: [1-9]")
        true = [complex(float(x), float(y)) for x, y in re.findall(r"x: (\S+), y: (\S+),", self.read("map.yaml"))]
        found = list(beacons_in(self.read("found.yaml")).values())
        self.assertEqual(len({nearest(beacon, true) for beacon in found}), len(found))

    def test_extend_keeps_frame_and_ids_and_reports_what_moved(self):
        self.simulate("hall", "duration: 20\nknows_start: false\nmap: {misplaced: B, misplaced_by: [0.3, 0.1]}")
        old = re.sub(r".*id: J.*\n", "  - {id: B1, x: 30, y: 30}\n", self.read("map.yaml"))
        self.write("map.yaml", old)
        report = self.survey("--extend").stdout
        self.assertRegex(report, r"(?m)^B .*moved by -(29|30)\d mm in x and -(9|10)\d mm in y")
        self.assertRegex(report, r"(?m)^B1 .*not seen")
        self.assertRegex(report, r"(?m)^A .* [1-9]\d+  as it was")
        before, after = beacons_in(old), beacons_in(self.read("found.yaml"))
        self.assertEqual({name for name in before if after[name] != before[name]}, {"B"})
        self.assertLess(abs(nearest(4.4 + 3.5j, after.values()) - (4.4 + 3.5j)), 0.01)

    def test_too_little_data_writes_no_map(self):
        for changes, message in [("duration: 1", "the robot drove"), ("duration: 8\nencoders: false", "no odometry"),
                                 ("duration: 8\nworld: {beacons: []}\nclutter: {beacons: []}", "too little data"),
                                 ("duration: 15\nfaults: {wiring: [2, 1]}", "doctor")]:
            self.simulate("hall", changes)
            self.assertIn(message, self.survey(status=1).stderr)
            self.assertFalse((self.folder / "found.yaml").exists())

    def test_no_file_is_overwritten_unless_told_to(self):
        self.write("log.jsonl", HEADER)
        self.write("config.yaml", ROBOT)
        self.write("found.yaml", "mine")
        for command in "survey", "calibrate":
            done = self.lab(command, "log.jsonl", "--config", "config.yaml", "--out", "found.yaml", status=1)
            self.assertIn("--force", done.stderr)
        self.assertEqual(self.read("found.yaml"), "mine")


class Calibration(Case):
    def calibrate(self, log="log.jsonl", config="config.yaml", status=0):
        (self.folder / "new").mkdir(exist_ok=True)
        return self.lab("calibrate", log, "--config", config, "--out", "new/config.yaml", "--force", status=status)

    def fitted(self, pattern):
        return [float(value) for value in re.search(pattern, self.read("new/config.yaml")).groups()]

    def test_a_robot_that_is_off_in_every_way(self):
        for seed in 1, 2, 3:
            self.simulate("hall-miscalibrated", seed=seed)
            report = self.calibrate().stdout
            left, right, track = self.fitted(r"wheel_diameter: \[(.*), (.*)\]\n  track: (.*)")
            x, y, yaw, latency = self.fitted(r"mount: \{x: (.*), y: (.*), yaw: (.*)\}\n  latency: (.*)")
            print(f"calibrated to: wheels {left / 0.06695 - 1:.2%} and {right / 0.06305 - 1:.2%}, track {track / 0.21 - 1:.2%}, "
                  f"mount {1e3 * math.hypot(x - 0.056, y + 0.012):.1f} mm and {math.degrees(yaw) - 3:.2f}°, "
                  f"latency {1e3 * (latency - 0.04):.1f} ms")
            self.assertAlmostEqual(left / (0.065 * 1.03), 1, delta=0.003)
            self.assertAlmostEqual(right / (0.065 * 0.97), 1, delta=0.003)
            self.assertAlmostEqual(track / 0.21, 1, delta=0.005)
            self.assertLess(math.hypot(x - 0.056, y + 0.012), 0.003)
            self.assertAlmostEqual(math.degrees(yaw), 3, delta=0.2)
            self.assertAlmostEqual(latency, 0.04, delta=0.005)
            before, after = map(float, re.search(r"range to a beacon +(\S+) +(\S+)", report).groups())
            self.assertLess(after, before)
        self.assert_within(self.replay("log.jsonl", "new/config.yaml"), rmse=0.005, heading_rmse=0.01)

    def test_walls_give_the_range_bias(self):
        self.simulate("hall-walls", "faults: {range_scale: 1.02, range_offset: 0.01}")
        self.calibrate()
        scale, offset = self.fitted(r"range_scale: (.*)\n  range_offset: (.*)")
        self.assertAlmostEqual(scale, 1.02, delta=0.004)
        self.assertAlmostEqual(offset, 0.01, delta=0.004)

    def test_a_straight_drive_leaves_the_track_alone(self):
        self.simulate("hall", "duration: 7\nroute: {waypoints: [], forward: 0.8}")
        self.assertRegex(self.calibrate().stdout, "robot.track .*left alone: the drive lacks turns")
        self.assertIn("track: 0.20\n", self.read("new/config.yaml"))

    def test_wrong_ticks_are_refused_and_not_fitted(self):
        self.simulate("hall")
        for ticks in "960", "3840":
            self.write("wrong.yaml", self.read("config.yaml").replace("1920", ticks))
            self.assertIn("wheels disagree", self.calibrate(config="wrong.yaml", status=1).stderr)

    def test_standing_still_is_too_little(self):
        self.simulate("hall", "duration: 6\nroute: {wait: 10}")
        self.assertIn("hardly moved", self.calibrate(status=1).stderr)

    def test_jarvis_with_late_scans(self):
        folder = self.recording("jarvis")
        records = [parse(line) for line in (folder / "log.jsonl").read_text().splitlines()[1:]]
        for record in records:
            record["t"] += 0.06 * (record["type"] == "scan")
        self.write("late.jsonl", HEADER + "\n".join(map(json.dumps, sorted(records, key=lambda r: r["t"]))))
        latencies = []
        for log in folder / "log.jsonl", "late.jsonl":
            self.calibrate(log, folder / "config.yaml")
            latencies += self.fitted("latency: (.*)")
        self.assertAlmostEqual(latencies[1] - latencies[0], 0.06, delta=0.01)
