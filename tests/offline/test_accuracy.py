"""The filter against the simulator, with default settings."""
import math

from support import Case

RECTANGLE = "world: {beacons: [{x: 0.5, y: 0.5}, {x: 7.5, y: 0.5}, {x: 7.5, y: 5.5}, {x: 0.5, y: 5.5}]}"


LEGS = ", ".join(f"{{x: {4 + 0.15 * i * math.cos(2.4 * i):.2f}, y: {2.6 + 0.1 * i * math.sin(2.4 * i):.2f}}}"
                 for i in range(4, 18))
AMONG_LEGS = f"clutter: {{beacons: [{LEGS}]}}\nroute: {{start: {{x: 4, y: 2.6}}, waypoints: [], turn: 0.3}}\n"


class Beacons(Case):
    def test_arena(self):
        for seed in self.score("arena")["seeds"]:
            self.assert_within(seed, rmse=0.003, heading_rmse=0.01, slips=0)

    def test_hall(self):
        robust, _, standard = self.score("hall", "", "--compare")
        for seed in robust["seeds"]:
            self.assert_within(seed, rmse=0.005, heading_rmse=0.01, median_semi_axis=0.03, slips=0, jumps=0)
        self.assertGreaterEqual(robust["inside_95"], 0.9)
        self.assert_within(robust, rmse=standard["rmse"], heading_rmse=standard["heading_rmse"])

    def test_hall_as_it_would_really_be(self):
        summary = self.score("hall-as-built")
        self.assert_within(summary, rmse=0.02)
        self.assertGreaterEqual(summary["states"]["tracking"], 0.98)
        self.assertGreaterEqual(summary["inside_95"], 0.8)
        for seed in summary["seeds"]:
            self.assertAlmostEqual(seed["learned"]["range_scale"], 1.02, delta=0.005)

    def test_few_beacons_among_clutter(self):
        three = self.score("hall", "world: {beacons: [{x: 2.9, y: 0.3}, {x: 4.4, y: 3.5}, {x: 6.3, y: 5.7}]}", seeds=10)
        self.assert_within(three, rmse=0.01, max_error=0.1)
        one = self.score("hall", "duration: 8\nworld: {beacons: [{x: 2.9, y: 0.3}]}", seeds=5)
        self.assertGreater(one["states"]["tracking"], 0.7)

    def test_latency_is_learned(self):
        for seed in self.score("hall", "faults: {latency: 40 ms}", seeds=5)["seeds"]:
            self.assertAlmostEqual(seed["learned"]["latency"], 0.04, delta=0.005)

    def test_a_moved_beacon_does_no_harm(self):
        self.assert_within(self.score("hall", "map: {misplaced: B, misplaced_by: [0.2, 0.15]}", seeds=3), rmse=0.005)

    def test_each_drive(self):
        for drive in "tricycle", "omni", "mecanum":
            with self.subTest(drive):
                self.assert_within(self.score(f"hall-{drive}", seeds=5), rmse=0.008)


class Slip(Case):
    def check(self, scenario, begins, ends):
        # Until the next scan is in, nothing but the wheels can be known.
        for seed in self.score(scenario, "", "--from", begins, "--until", begins + 1)["seeds"]:
            self.assert_within(seed, max_error=0.03, heading_max_error=0.3, confidently_wrong=0)
        during = self.score(scenario, "", "--from", begins + 1, "--until", ends)
        self.assert_within(during, rmse=0.01, heading_rmse=0.03)
        afterwards = self.score(scenario, "", "--from", ends + 0.05)
        self.assert_within(afterwards, rmse=0.005, heading_rmse=0.01)
        self.assertTrue(all(seed["slips"] >= 1 for seed in afterwards["seeds"]))

        robust, last_fused, standard = self.score(scenario, "", "--compare", seeds=5)
        self.assertLess(robust["heading_rmse"], last_fused["heading_rmse"])
        self.assertLess(last_fused["heading_rmse"], 0.2)
        self.assertGreater(standard["heading_rmse"], 0.3)

    def test_lifted(self):
        self.check("arena-lifted", 2, 7)

    def test_one_wheel(self):
        self.check("arena-one-wheel", 3, 7)

    def test_turn_with_a_burst(self):
        self.check("arena-turn", 3, 7)

    def test_a_slip_from_the_first_moment(self):
        slip = "incidents: [{kind: slip, at: 0, for: 7, wheels: [-0.1, 0.1]}]"
        self.assert_within(self.score("arena-lifted", slip, "--until", 1), max_error=0.03, confidently_wrong=0)
        self.assert_within(self.score("arena-lifted", slip, "--from", 1, "--until", 7), rmse=0.01, heading_rmse=0.03)

    def test_neither_a_steady_turn_nor_a_burst_passes_for_latency(self):
        for incidents in "[]", "[{kind: slip, at: 4.07, for: 0.3, wheels: [-0.433, 0.433]}]":
            for seed in self.score("arena-turn", f"route: {{wait: 0}}\nincidents: {incidents}")["seeds"]:
                self.assertAlmostEqual(seed["learned"]["latency"], 0, delta=0.01)

    def test_hall_with_four_slips_that_corrupt_nothing(self):
        summary = self.score("hall-slips")
        self.assertGreaterEqual(summary["inside_95"], 0.9)
        for seed in summary["seeds"]:
            self.assert_within(seed, rmse=0.03, jumps=0, max_error=0.25, longest_wrong=0.2)
            self.assertIn(seed["slips"], (3, 4, 5))
            self.assertAlmostEqual(seed["learned"]["wheel_scale"][0], 1.01, delta=0.005)
            self.assertAlmostEqual(seed["learned"]["wheel_scale"][1], 0.99, delta=0.005)
            self.assertAlmostEqual(seed["learned"]["track"], 0.202, delta=0.006)

    def test_walls_tell_a_slip(self):
        for seed in self.score("hall-walls", "random_slips: 4", seeds=4)["seeds"]:
            self.assert_within(seed, rmse=0.03, jumps=0)
            self.assertGreaterEqual(seed["slips"], 3)


class Search(Case):
    def assert_found(self, summary):
        self.assertEqual(summary["states"]["tracking"], 1)
        self.assert_within(summary, max_error=0.03)

    def test_no_initial_pose(self):
        self.assert_found(self.score("hall-search", "", "--from", 2, "--until", 5))

    def test_among_table_legs(self):
        self.assert_found(self.score("hall-search", AMONG_LEGS, "--from", 2, "--until", 4))

    def test_table_legs_seldom_confirm_a_wrong_map(self):
        for seed in self.score("hall", AMONG_LEGS + "duration: 8\nmap: {unrelated: true}")["seeds"]:
            self.assertLess(seed["states"]["tracking"], 0.1, seed["seed"])

    def test_three_beacons_are_enough(self):
        self.assert_found(self.score("arena", "knows_start: false", "--from", 2, seeds=5))

    def test_carried_away(self):
        summary = self.score("hall-carried", "", "--from", 10, "--until", 12)
        self.assert_found(summary)
        self.assertTrue(all(seed["jumps"] >= 1 for seed in summary["seeds"]))

    def test_blind(self):
        blind = self.score("hall-blind", "", "--from", 11, "--until", 15)
        self.assertEqual(blind["states"]["coasting"], 1)
        self.assertGreaterEqual(blind["inside_95"], 0.95)
        self.assert_found(self.score("hall-blind", "", "--from", 16, "--until", 18))

    def test_symmetric_map(self):
        for seed in self.score("hall-search", RECTANGLE)["seeds"]:
            self.assertEqual(seed["states"]["tracking"] + seed["states"]["coasting"], 0)
            self.assertGreater(seed["states"]["ambiguous"], 0)

    def test_a_wall_settles_a_symmetric_map(self):
        walls = ", walls: [{from: [0, 0], to: [8, 0]}, {from: [4.4, 5.5], to: [5.6, 5.5]}]}\nmap: {walls: true}"
        self.assert_found(self.score("hall-search", RECTANGLE[:-1] + walls, "--from", 5, seeds=4))

    def test_wrong_map(self):
        for start in "true", "false":
            summary = self.score("hall", f"duration: 15\nmap: {{unrelated: true}}\nknows_start: {start}", "--from", 2)
            self.assertEqual(summary["states"]["tracking"], 0)


class Walls(Case):
    def test_the_papers_routes(self):
        for route in "khepera-short", "khepera-long":
            self.assert_within(self.score(route), max_error=0.01)

    def test_obstacles_do_not_pull_the_pose(self):
        boxes = "clutter: {walls: [{from: [0.05, -0.11], to: [0.2, -0.11]}, {from: [0.61, 0.1], to: [0.6, 0.3]}]}"
        self.assert_within(self.score("khepera-short", boxes, seeds=5), max_error=0.01)

    def test_hall(self):
        summary = self.score("hall-walls", seeds=10)
        self.assert_within(summary, rmse=0.005)
        self.assertGreaterEqual(summary["states"]["tracking"], 0.98)

    def test_walls_and_beacons_together(self):
        self.assert_within(self.score("hall", "map: {walls: true}", seeds=2), rmse=0.005)

    def test_corridor(self):
        summary = self.score("corridor", seeds=10)
        self.assertGreaterEqual(summary["inside_95"], 0.9)
        self.assertAlmostEqual(summary["seeds"][0]["learned"]["range_scale"], 1, delta=0.01)

    def test_start_without_a_pose_where_the_shape_permits(self):
        corners = [[0, 0], [8, 0], [8, 6], [1, 6], [0, 4], [0, 0]]
        room = ", ".join(f"{{from: {a}, to: {b}}}" for a, b in zip(corners, corners[1:]))
        start = "knows_start: false\nduration: 5\n"
        found = self.score("hall-walls", start + f"world: {{walls: [{room}]}}", "--from", 3, seeds=4)
        self.assertEqual(found["states"]["tracking"], 1)
        self.assert_within(found, max_error=0.03)
        self.assertEqual(self.score("hall-walls", start, "--from", 3, seeds=4)["states"]["ambiguous"], 1)


class Outside(Case):
    def test_late_ranges(self):
        summary = self.score("radio")
        self.assert_within(summary, rmse=0.03)
        self.assertGreaterEqual(summary["inside_95"], 0.9)

    def test_ranges_find_the_pose(self):
        self.assert_within(self.score("radio", "knows_start: false", "--from", 6, seeds=3), rmse=0.03)

    def test_bearings(self):
        self.assert_within(self.score("radio", "outside: [{kind: bearing, sigma: 0.01, late: 0.1}]", seeds=3), rmse=0.02)

    def test_late_fixes_with_outside_odometry(self):
        sensors = "outside: [{kind: fix, sigma: 0.03, late: 0.5}, {kind: odometry, rate: 20, sigma: 0.01}]"
        summary = self.score("radio", f"knows_start: false\nencoders: false\n{sensors}", "--from", 2, seeds=3)
        self.assert_within(summary, rmse=0.03)
        self.assertGreaterEqual(summary["inside_95"], 0.9)


class Hardware(Case):
    def test_each_protocol(self):
        cases = [(f"lidar: {{model: {model}}}", 0.01)
                 for model in ("ydlidar-x4-pro", "rplidar-a1", "rplidar-a2", "rplidar-c1", "ld06", "ld19")]
        cases += [(config, 0.02) for config in (
            "lidar: {model: ydlidar-x2}", "lidar: {model: rplidar-a1, scan_mode: standard}",
            "arduino: {protocol: ros-arduino-bridge}", "arduino: {protocol: channels, counter_bits: 16}",
            "arduino: {protocol: csv, columns: [3, 1], counter_bits: 16}", "arduino: {protocol: csv, counts: changes}")]
        cases += [(config, 0.01) for config in (
            "arduino: {protocol: channels}", "robot: {reversed: [true, false]}",
            "lidar: {upside_down: true, mount: {yaw: 90 deg}}",
            "lidar: {hidden_sectors: [{from: 150 deg, to: -150 deg}]}")]
        for config, limit in cases:
            with self.subTest(config):
                self.simulate("hall", f"duration: 15\nconfig: {{{config}}}\nfaults: {{range_noise: 0, near_wrap: true}}")
                self.assert_within(self.replay(), rmse=limit)

    def test_corrupt_bytes_give_no_wrong_pose(self):
        summary = self.score("hall", "faults: {corrupt_bytes: 0.01}", "--from", 3, seeds=5)
        self.assert_within(summary, rmse=0.01, confidently_wrong=0)
        self.assertGreater(summary["states"]["tracking"], 0.95)

    def test_without_encoders_it_tracks_from_scans(self):
        summary = self.score("hall", "encoders: false", "--from", 1, seeds=3)
        self.assert_within(summary, rmse=0.03)
        self.assertGreater(summary["states"]["tracking"], 0.98)
