"""Real robots' recordings, each with its config as it stands."""
import json
import math
import random
import re

from support import Case, parse, read_lines


class Recordings(Case):
    def run_recording(self, name):
        folder = self.recording(name)
        return self.replay(folder / "log.jsonl", folder / "config.yaml")

    def check_honest(self, summary, limit):
        self.assert_within(summary, rmse=limit, median_semi_axis=5 * summary["rmse"], jumps=0)
        self.assertGreaterEqual(summary["inside_95"], 0.9)

    def check_found(self, name, limit):
        folder = self.recording(name)
        config = (folder / "config.yaml").read_text().split("filter:")[0]
        self.write("config.yaml", config.replace("map.yaml", str(folder / "map.yaml")))
        self.check_honest(self.replay(folder / "log.jsonl", "config.yaml", "--poses", "poses"), limit)
        poses = [parse(line) for line in self.read("poses").splitlines()]
        self.assertEqual(poses[0]["state"], "searching")
        self.assertLess(min(p["t"] for p in poses if p["state"] == "tracking") - poses[0]["t"], 3)

    def test_woods(self):
        self.check_honest(self.run_recording("woods"), 0.03)

    def test_woods_without_its_initial_pose(self):
        self.check_found("woods", 0.03)

    def test_jarvis(self):
        self.check_honest(self.run_recording("jarvis"), 0.015)

    def test_jarvis_without_its_initial_pose(self):
        self.check_found("jarvis", 0.015)

    def test_lego(self):
        summary = self.run_recording("lego")
        self.assertGreaterEqual(summary["sightings_matched"], 700)
        self.assert_within(summary, rmse=0.1)

    def test_mrclam(self):
        self.check_honest(self.run_recording("mrclam"), 0.2)

    def without_sigmas(self, name):
        folder = self.recording(name)
        config = (folder / "config.yaml").read_text().replace("map.yaml", str(folder / "map.yaml"))
        self.write("config.yaml", re.sub(r"\w+_sigma: [\d.]+", "", config))
        self.assertNotIn("sigma", self.read("config.yaml"))
        return folder / "log.jsonl"

    def test_noise_that_is_not_stated_is_learned(self):
        for name, limit in ("woods", 0.03), ("mrclam", 0.22), ("plaza", 0.55):
            with self.subTest(name):
                self.assert_within(self.replay(self.without_sigmas(name)), rmse=limit, jumps=0)

    def test_mrclam_with_far_noisier_odometry(self):
        folder = self.recording("mrclam")
        dice, records = random.Random(1), read_lines(folder / "log.jsonl")
        last, place, heading = None, 0j, 0
        for record in (record for record in records if record["type"] == "odometry"):
            now = complex(record["x"], record["y"]), record["theta"]
            if last:
                step = (now[0] - last[0]) * complex(math.cos(heading - last[1]), math.sin(heading - last[1]))
                turn = math.remainder(now[1] - last[1], math.tau)
                place += step
                heading += turn + dice.gauss(0, 0.12 * math.sqrt(abs(step) + abs(turn)))
            last = now
            record.update(x=place.real, y=place.imag, theta=math.remainder(heading, math.tau))
        self.write("log.jsonl", "".join(json.dumps(record) + "\n" for record in records))
        summary = self.replay("log.jsonl", folder / "config.yaml")
        self.assert_within(summary, rmse=0.25, jumps=0)
        self.assertGreater(summary["inside_95"], 0.85)

    def test_a2_arena_stays_inside_its_walls(self):
        folder = self.recording("a2-arena")
        summary = self.replay(folder / "log.jsonl", folder / "config.yaml", "--poses", "poses")
        self.assertGreaterEqual(summary["states"]["tracking"], 0.85)
        for pose in read_lines(self.folder / "poses"):
            self.assertTrue(pose["state"] == "searching" or (0 < pose["x"] < 2.425 and 0 < pose["y"] < 3.64), pose)

    def test_snowwhite(self):
        self.assert_within(self.run_recording("snowwhite"), rmse=0.045)

    def test_optiodom(self):
        summary = self.run_recording("optiodom")
        for error in summary["max_error"], summary["dead_reckoning"]["max_error"]:
            self.assertTrue(math.isclose(error, 0.277, abs_tol=0.003), error)
