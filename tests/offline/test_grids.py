"""Occupancy grids: their files, and the filter in simulated ones."""
import re

from images import ALL_KINDS, COUNTS, PGM, netpbm, png
from support import Case


class Files(Case):
    def check(self, image=PGM, keys="", status=0):
        self.write("image", image)
        self.write("grid.yaml", "image: image\nresolution: 0.05\norigin: [0, 0, 0]\n" + keys)
        self.write("config.yaml", "map: grid.yaml")
        done = self.run_program("reckond", "--check", "--config", "config.yaml", status=status)
        return done.stdout + done.stderr

    def test_every_kind_of_image_gives_the_same_cells(self):
        for image in ALL_KINDS:
            self.assertIn(COUNTS, self.check(image))

    def test_negate_and_the_modes(self):
        self.assertIn(COUNTS, self.check(netpbm(b"P5", 255, lambda v: bytes([255 - v])), "negate: 1"))
        self.assertIn(COUNTS, self.check(netpbm(b"P5", 255, lambda v: bytes([{0: 100, 254: 0, 205: 255}[v]])), "mode: raw"))
        self.assertIn(COUNTS, self.check(png(4, 8, lambda v: bytes([0, 0] if v == 205 else [v, 255])), "mode: scale"))

    def test_refusals_name_their_cause(self):
        for image, cause in [(PGM[:-40], "cut off"), (png(0, 8, lambda v: bytes([v]))[:-30], "cut off|damaged"),
                             (b"P5 40000 40000 255 ", "32,?768"), (b"P5 20000 20000 255 ", "pixels"), (b"GIF89a", "PNG"),
                             (netpbm(b"P5", 255, lambda v: b"\xfe"), "no cell is occupied"),
                             (netpbm(b"P5", 255, lambda v: b"\0"), "every cell is occupied")]:
            self.assertRegex(self.check(image, status=1), cause)

    def test_real_files(self):
        for name, result in [
                ("gmapping", "1296 occupied and 88469"), ("cartographer", "2068 occupied and 20669.*beside this file"),
                ("ros2-saver", "1217 occupied and 60635.*free_thresh"), ("gimp-willow", "544 occupied and 109207.*too pale"),
                ("ascii-p2", "109212 occupied and 43024"), ("png-yaw", "14374 occupied and 275742"),
                ("nan-yaw", "3641 occupied and 54821.*not a number"), ("png-rgba", "47713 occupied and 120713"),
                ("png-grey-alpha", "35263 occupied and 190112"), ("negate", "56 occupied and 88"),
                ("extra-key", "236 occupied and 7555.*is ignored"), ("mode-scale", "no wall to match")]:
            [path] = self.recording(f"maps/{name}").glob("*.yaml")
            done = self.run_program("reckond", "--check", "--config", self.write("config.yaml", f"map: {path}"),
                                    status=name == "mode-scale")
            self.assertRegex(done.stdout + done.stderr, re.compile(result, re.S))


class Simulated(Case):
    def test_the_hall(self):
        summary = self.score("hall-grid")
        self.assert_within(summary, rmse=0.003)
        self.assertGreaterEqual(summary["inside_95"], 0.9)

    def test_four_hard_slips(self):
        for seed in self.score("hall-grid", "random_slips: 4", seeds=10)["seeds"]:
            self.assert_within(seed, rmse=0.03, jumps=0, longest_wrong=0.3)

    def test_a_coarse_grid_of_a_room_that_has_changed(self):
        self.assert_within(self.score("hall-grid", "map: {grid: 0.05, changed: 0.2}", seeds=10), rmse=0.015)

    def test_three_beacons_in_a_changed_grid_over_the_whole_run(self):
        """They are out of sight for most of it, so this is a little above the 5 mm that hold near them."""
        three = "world: {beacons: [{x: 2.9, y: 0.3}, {x: 4.4, y: 3.5}, {x: 6.3, y: 5.7}]}"
        summary = self.score("hall-grid", "map: {grid: 0.05, changed: 0.2, beacons: true}\n" + three, seeds=10)
        self.assert_within(summary, rmse=0.0056)

    def test_three_beacons_add_millimetres_near_them(self):
        dock = ("map: {grid: 0.05, changed: 0.2, beacons: true}\n"
                "world: {beacons: [{x: 2.9, y: 0.3}, {x: 4.2, y: 2.3}, {x: 5.6, y: 0.4}]}")
        for passes in 3, 23:
            self.assert_within(self.score("hall-grid", dock, "--from", passes, "--until", passes + 3), rmse=0.005)

    def test_the_flat_with_and_without_encoders(self):
        self.assert_within(self.score("flat", "duration: 30", seeds=2), rmse=0.003)
        self.assert_within(self.score("flat", "duration: 30\nencoders: false", "--from", 1, seeds=2), rmse=0.01)

    def test_it_finds_itself_and_again_after_being_carried(self):
        changes = "duration: 16\nknows_start: false\nincidents: [{kind: carry, at: 6, for: 1, to: {x: 7.4, y: 5.4, theta: 2}}]"
        for window in ("--from", 3, "--until", 6), ("--from", 11):
            summary = self.score("flat", changes, *window, seeds=3)
            self.assertGreater(summary["states"]["tracking"], 0.98)
            self.assert_within(summary, max_error=0.03)

    def test_a_bare_rectangle_is_ambiguous(self):
        bare = "duration: 6\nknows_start: false\nworld: {beacons: []}\nclutter: {beacons: [], walls: []}"
        self.assertEqual(self.score("hall-grid", bare, "--from", 3, seeds=3)["states"]["ambiguous"], 1)

    def test_range_sensors(self):
        self.assert_within(self.score("khepera-short", "map: {walls: false, grid: 0.005}", seeds=5), max_error=0.015)

    def test_a_robot_drives_in_any_grid(self):
        self.simulate("flat", "duration: 1", out="drawn")
        changes = "duration: 20\nworld: drawn/map.yaml\nclutter: {walls: [], beacons: []}"
        self.assert_within(self.score("flat", changes, seeds=2), rmse=0.01)

    def test_calibration(self):
        self.simulate("hall-miscalibrated", "map: {beacons: false, grid: 0.02}")
        self.lab("calibrate", "log.jsonl", "--config", "config.yaml", "--out", "fitted.yaml")
        left, right, track = map(float, re.search(r"wheel_diameter: \[(.*), (.*)\]\n  track: (.*)",
                                                  self.read("fitted.yaml")).groups())
        for fitted, true in (left, 0.065 * 1.03), (right, 0.065 * 0.97), (track, 0.21):
            self.assertAlmostEqual(fitted / true, 1, delta=0.005)
        self.assert_within(self.replay("log.jsonl", "fitted.yaml"), rmse=0.005)
