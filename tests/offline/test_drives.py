"""Skid-steer robots and cars."""
import json
import re

from support import HEADER, Case


class SkidSteer(Case):
    def test_uncalibrated(self):
        for changes in "", "config: {robot: {counts: 2}}", "faults: {track: 1.2}", "faults: {track: 0}":
            summary = self.score("hall-skid-steer", changes, "--from", 10, seeds=5)
            self.assert_within(summary, rmse=0.01)
            self.assertGreaterEqual(summary["inside_95"], 0.9)

    def test_a_steady_turn_is_no_slip(self):
        for base in "hall-skid-steer", "hall-car":
            circle = "route: {start: {x: 4, y: 0.9}, waypoints: [], forward: 0.6, turn: 1.2}"
            self.assertEqual([seed["slips"] for seed in self.score(base, circle, seeds=10)["seeds"]], [0] * 10)

    def test_the_floor_changes(self):
        summary = self.score("hall-skid-steer", "incidents: [{kind: floor, at: 12, for: 99, track: 0.4}]", "--from", 10, seeds=5)
        self.assert_within(summary, rmse=0.01, confidently_wrong=0)
        for seed in summary["seeds"]:
            self.assertAlmostEqual(seed["learned"]["track"], 0.28, delta=0.02)

    def test_calibration(self):
        for base, changes in ("hall-skid-steer", "config: {robot: {counts: 2}}"), ("hall", "faults: {track: 0.9}"):
            self.simulate(base, changes + "\nroute: {speed: 0.6, stop_to_turn: true, turn_rate: 1.2}\nduration: 50")
            self.lab("calibrate", "log.jsonl", "--config", "config.yaml", "--out", "fitted.yaml", "--force")
            self.assertAlmostEqual(float(re.search("track: (.*)", self.read("fitted.yaml"))[1]), 0.38, delta=0.01)

    def test_two_or_four_counts_need_no_key(self):
        self.write("config.yaml", "robot: {drive: skid-steer, wheel_diameter: 0.1, track: 0.3, ticks_per_rev: 314.159}")
        for counts in [100, 100], [90, 110, 110, 90]:
            self.write("log.jsonl", HEADER + "".join(
                json.dumps({"t": i / 10, "type": "ticks", "counts": [i * count for count in counts]}) + "\n" for i in range(11)))
            self.assertAlmostEqual(self.replay()["distance"], 1, places=3)


class Cars(Case):
    def test_with_a_steering_sensor(self):
        for changes in "", "config: {robot: {counts: 3}}", "config: {arduino: {protocol: csv, counts: changes}}":
            for seed in self.score("hall-car", changes, seeds=4)["seeds"]:
                self.assert_within(seed, rmse=0.008, slips=0)

    def test_without_one(self):
        for robot, more in ("", ""), ("counts: 1", ""), ("counts: 1", "gyro: {bias: 0.015}"):
            summary = self.score("hall", f"config: {{robot: {{drive: ackermann, wheelbase: 0.26, {robot}}}}}\n{more}", seeds=5)
            self.assert_within(summary, rmse=0.01, confidently_wrong=0)
            self.assertGreaterEqual(summary["inside_95"], 0.9)
            # With nothing that tells its turns, a sudden one can look like a slip.
            self.assertLessEqual(sum(seed["slips"] for seed in summary["seeds"]), 1 if robot and not more else 0)
