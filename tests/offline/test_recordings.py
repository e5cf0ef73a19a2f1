"""Real robots' recordings, each with its config as it stands."""
import math

from support import Case, parse


class Recordings(Case):
    def run_recording(self, name):
        folder = self.recording(name)
        return self.replay(folder / "log.jsonl", folder / "config.yaml")

    def check_honest(self, summary, limit):
        self.assert_within(summary, rmse=limit, median_semi_axis=5 * summary["rmse"], jumps=0)
        self.assertGreaterEqual(summary["inside_95"], 0.8)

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

    def test_snowwhite(self):
        self.assert_within(self.run_recording("snowwhite"), rmse=0.045)

    def test_optiodom(self):
        summary = self.run_recording("optiodom")
        for error in summary["max_error"], summary["dead_reckoning"]["max_error"]:
            self.assertTrue(math.isclose(error, 0.277, abs_tol=0.003), error)
