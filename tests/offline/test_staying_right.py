"""Places that have changed, maps that end, wrong start poses and broken lidars."""
import json
import math

from support import Case, read_lines

TABLE = {
    "duration": 20, "scan_rate": 10, "knows_start": False,
    "config": {"robot": {"wheel_diameter": 0.06, "track": 0.25, "ticks_per_rev": 4096}, "lidar": {"model": "ld06"}},
    "world": {"beacons": [{"x": x, "y": y, "diameter": 0.08} for x, y in ((-0.09, 0.05), (-0.09, 1.95), (3.09, 1))]},
    "route": {"start": {"x": 0.3, "y": 0.45, "theta": 0}},
}


class Run(Case):
    def never_wrong(self, base, changes="", *options, seeds=2, longest=0):
        summary = self.score(base, changes, *options, seeds=seeds)
        self.assert_within(summary, longest_wrong=longest)
        return summary

    def poses(self, *options):
        self.replay("log.jsonl", "config.yaml", "--poses", "poses", *options)
        return read_lines(self.folder / "poses")

    def add_to_map(self, text):
        self.write("map.yaml", self.read("map.yaml") + text + "\n")


class Warehouse(Run):
    def test_week_3(self):
        self.assert_within(self.never_wrong("warehouse", seeds=4), rmse=0.012)

    def test_week_10(self):
        summary = self.never_wrong("warehouse", "week: 10", seeds=4)
        self.assert_within(summary, rmse=0.03)
        self.assertGreater(summary["states"]["tracking"], 0.9)

    def test_a_plan_of_the_bare_building(self):
        self.assert_within(self.never_wrong("warehouse", "map: {stock: false}"), rmse=0.04)

    def test_it_is_found_in_week_10(self):
        summary = self.never_wrong("warehouse", "week: 10\nknows_start: false\nduration: 30", "--from", 29)
        self.assertEqual(summary["states"]["tracking"], 1)

    def test_the_changed_share_grows_with_the_weeks(self):
        fresh, old = (self.score("warehouse", f"week: {week}\nduration: 20", seeds=1)["seeds"][0]["learned"]["changed"]
                      for week in (0, 10))
        self.assertLess(fresh, 0.05)
        self.assertGreater(old, 0.15)


class Outside(Run):
    def test_50_m_outside_the_map_and_back_without_a_jump(self):
        for seed in self.never_wrong("annex", seeds=3)["seeds"]:
            self.assert_within(seed, max_error=0.005 * 50, jumps=0)
            self.assertGreater(seed["inside_95"], 0.9)
            self.assertGreater(seed["states"]["coasting"], 0.5)
            self.assertAlmostEqual(seed["states"]["coasting"] + seed["states"]["tracking"], 1, delta=0.001)

    def test_tracking_ends_where_a_corridor_leaves_the_pose_open(self):
        states = self.never_wrong("corridor", "encoders: false", longest=1)["states"]
        self.assertLess(states["tracking"], 0.5)


class GivenPoses(Run):
    def test_a_wrong_start_is_never_believed(self):
        for error in "x: 0.6", "x: 1.5, y: 2", "theta: 3.14":
            with self.subTest(error):
                changes = f"duration: 8\nstart_error: {{{error}}}"
                summary = self.never_wrong("flat", changes, seeds=4, longest=0.3)
                self.assertEqual([seed["slips"] for seed in summary["seeds"]], [0] * 4)
                self.assert_within(self.score("flat", changes, "--from", 5, seeds=2), max_error=0.03)

    def test_a_right_start_is_tracking_within_half_a_second_of_scans(self):
        self.simulate("flat", "duration: 3")
        poses = self.poses()
        first_scan = next(pose["t"] for pose in poses if pose.get("correction_age", 9) < 0.2)
        self.assertLess(next(pose["t"] for pose in poses if pose["state"] == "tracking") - first_scan, 0.5)

    def test_sigma_is_the_covariance_of_a_given_pose(self):
        self.simulate("hall", "duration: 1")
        header = self.read("log.jsonl").splitlines()[0]
        for sigma, variance in ({}, 0.01), ({"sigma": 2}, 4):
            records = {"t": 0, "type": "set-pose", "x": 1, "y": 1, "theta": 0} | sigma, {"t": 0.01, "type": "query"}
            self.write("log.jsonl", "\n".join([header, *map(json.dumps, records)]) + "\n")
            self.assertAlmostEqual(self.poses()[-1]["covariance"][0][0], variance, delta=variance / 50)


class Mishaps(Run):
    def test_a_gyro_that_dies_is_doubted_even_without_wheels(self):
        changes = "duration: 20\nencoders: false\ngyro: {}\nincidents: [{kind: dead-gyro, at: 10, for: 10}]"
        self.assert_within(self.never_wrong("hall", changes, seeds=6), rmse=0.02)

    def test_the_lost_track_is_tried_first_in_a_symmetric_room(self):
        changes = "duration: 20\nincidents: [{kind: carry, at: 6, for: 0.3, to: {x: 5, y: 2.5, theta: 0.3}}]"
        self.assertGreater(self.never_wrong("hall-walls", changes, seeds=6, longest=1)["states"]["tracking"], 0.5)


class Lidars(Run):
    def lidar(self, summary):
        return next(source for source in summary["seeds"][0]["sources"] if source["name"] == "lidar")

    def test_a_frozen_lidar_is_named_until_it_thaws(self):
        for base in "hall", "hall-walls", "flat":
            with self.subTest(base):
                incident = "incidents: [{kind: frozen-lidar, at: 5, for: 5}]\n"
                self.assertEqual(self.lidar(self.never_wrong(base, incident + "duration: 9", longest=0.3))["fault"], "frozen")
                summary = self.score(base, incident + "duration: 15", "--from", 12, seeds=2)
                self.assertNotIn("fault", self.lidar(summary))
                self.assert_within(summary, max_error=0.03)

    def test_a_knocked_lidar_is_named_with_its_angle(self):
        for base, degrees in ("hall", 10), ("flat", -8):
            with self.subTest(base):
                incident = f"duration: 25\nincidents: [{{kind: knocked-lidar, at: 5, angle: {degrees} deg}}]"
                summary = self.score(base, incident, "--from", 18, seeds=1)
                self.assertEqual(self.lidar(summary)["fault"], "knocked")
                self.assertAlmostEqual(math.degrees(self.lidar(summary)["turned_by"]), degrees, delta=2)
                self.assertGreater(summary["inside_95"], 0.9)

    def test_slips_are_no_knock(self):
        for base in "hall-slips", "hall-mecanum", "hall-skid-steer":
            self.assertNotIn("fault", self.lidar(self.score(base, seeds=1)))

    def test_the_floor_or_a_crowd_is_no_slip(self):
        for kind in "tilted-lidar", "crowd":
            with self.subTest(kind):
                summary = self.never_wrong("warehouse", f"duration: 20\nincidents: [{{kind: {kind}, at: 5, for: 10}}]")
                self.assertEqual([seed["slips"] for seed in summary["seeds"]], [0, 0])


class Beacons(Run):
    def test_a_stray_mast_does_not_stop_the_search_on_a_table(self):
        self.write("table.yaml", json.dumps(TABLE))
        summary = self.score("table.yaml", "clutter: {beacons: [{x: 2.2, y: 0.4, diameter: 0.08}]}", seeds=6)
        self.assertGreater(min(seed["states"]["tracking"] for seed in summary["seeds"]), 0.85)

    def test_a_tie_is_steady(self):
        self.write("table.yaml", json.dumps(TABLE))
        mirrored = [{"x": 3 - beacon["x"], "y": beacon["y"], "diameter": 0.08} for beacon in TABLE["world"]["beacons"]]
        self.simulate("table.yaml", f"people: 3\nclutter: {json.dumps({'beacons': mirrored})}\n"
                      "route: {waypoints: [[2.6, 0.4], [2.6, 1.5], [0.4, 1.5], [0.3, 0.4]], repeat: true, speed: 1.5}")
        states = [pose["state"] for pose in self.poses()]
        self.assertEqual(states[-1], "ambiguous")
        self.assertLessEqual(sum(a != b for a, b in zip(states, states[1:])), 3)

    def test_they_outvote_restacked_pallets(self):
        beacons = [{"x": x, "y": 3.2 + 0.6 * (-1) ** x} for x in range(1, 11)]
        changes = f"week: 10\nduration: 8\nmap: {{beacons: true}}\nworld: {json.dumps({'beacons': beacons})}"
        self.assert_within(self.never_wrong("warehouse", changes, "--from", 1, seeds=10), max_error=0.02)


class Zones(Run):
    ZONE = "zones: [{id: 'glass: \"west\"', kind: %s, corners: [[-5, -5], [%s, -5], [%s, 20], [-5, 20]]}]"

    def test_returns_in_an_ignored_zone_are_dropped(self):
        self.simulate("hall", "duration: 4")
        self.assertGreater(self.replay()["sightings"], 100)
        self.add_to_map(self.ZONE % ("ignore", 30, 30))
        self.assertEqual(self.replay()["sightings"], 0)

    def test_an_area_settles_a_symmetric_room(self):
        self.simulate("hall-walls", "duration: 3\nknows_start: false\nroute: {wait: 3}")
        self.assertEqual(self.poses()[-1]["state"], "ambiguous")
        self.add_to_map(self.ZONE % ("area", 4, 4))
        self.assertEqual(self.poses()[-1]["state"], "tracking")
        self.assert_within(self.replay(), longest_wrong=0)

    def test_they_follow_an_edit_and_an_update(self):
        self.simulate("hall")
        self.add_to_map(self.ZONE % ("changing", 1, 1))
        self.lab("survey", "log.jsonl", "--config", "config.yaml", "--extend", "--out", "updated.yaml")
        self.assertRegex(self.read("updated.yaml"), r"(?s)glass: .*west.*changing.*\[\[-5.0, -5.0\], \[1.0, -5.0\]")
        self.write("marked.yaml", "beacons: [{id: A, x: 2, y: 1}]\n" + self.ZONE % ("fixed", 1, 1))
        self.lab("edit", "marked.yaml", "--origin", "A", "--out", "moved.yaml")
        self.assertIn("[[-7.0, -6.0], [-1.0, -6.0]", self.read("moved.yaml"))

    def test_a_bad_zone_names_its_cause(self):
        self.simulate("hall", "duration: 1")
        for zone, cause in (("{kind: glass, corners: [[0, 0], [1, 0], [1, 1]]}", "changing"),
                            ("{kind: area, corners: [[0, 0], [1, 0]]}", "corners"), ("{corners: []}", "kind|corners")):
            self.write("bad.yaml", self.read("map.yaml") + f"zones: [{zone}]\n")
            refusal = self.lab("replay", "log.jsonl", "--config", "config.yaml", "--map", "bad.yaml", status=1)
            self.assertRegex(refusal.stderr, cause)
