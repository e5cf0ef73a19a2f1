"""Late data, further sensors and maps that are wrong in places. None may make `tracking` a lie."""
from support import Case, read_lines

CSV = "config: {arduino: {protocol: csv}}\n"


class Faults(Case):
    def honest(self, base, changes, *options, seeds=4):
        summary = self.score(base, "duration: 20\n" + changes, *options, seeds=seeds)
        for seed in summary["seeds"]:
            self.assert_within(seed, longest_wrong=0.3)
            self.assertGreaterEqual(seed["inside_95"], 0.9)
        return summary

    def source(self, summary, name):
        return next(source for source in summary["sources"] if source["name"] == name)


class Time(Faults):
    def test_either_side_may_be_late(self):
        for key, name in ("encoder_latency", "odometry"), ("latency", "lidar"):
            for delay in 0.03, 0.1, 0.2:
                with self.subTest(f"{key} {delay}"):
                    fault = f"faults: {{{key}: {delay}}}"
                    for seed in self.honest("hall", fault, seeds=3)["seeds"]:
                        self.assertAlmostEqual(self.source(seed, name)["latency"], delay, delta=0.008)
                    self.assert_within(self.honest("hall", fault, "--from", 8, seeds=3), rmse=0.015)

    def test_a_stall_that_loses_nothing_costs_nothing(self):
        for config in "", CSV:
            for length in 0.3, 0.7, 3:
                with self.subTest(f"{config} {length}"):
                    stall = f"incidents: [{{kind: stall, at: 8, for: {length}}}]"
                    self.assert_within(self.honest("hall", config + stall, seeds=2), rmse=0.008, max_error=0.07)

    def test_a_stall_that_overflows_the_buffers(self):
        for config in "", CSV:
            for buffer in 512, 4096:
                with self.subTest(f"{config} {buffer}"):
                    stall = config + f"incidents: [{{kind: stall, at: 8, for: 2, buffer: {buffer}}}]"
                    self.assert_within(self.honest("hall", stall, seeds=2), confidently_wrong=0)
                    self.assert_within(self.honest("hall", stall, "--from", 11, seeds=2), rmse=0.01)

    def test_slow_and_uneven_reports_are_about_as_good_as_none_at_worst(self):
        none = self.honest("hall", "encoders: false")["rmse"]
        for period, jitter in (0.1, 0.8), (0.2, 0), (0.3, 0.5), (1, 0), (3, 0):
            with self.subTest(period):
                fault = f"faults: {{report_period: {period}, report_jitter: {jitter}}}"
                self.assert_within(self.honest("hall", CSV + fault), rmse=1.1 * none)

    def test_the_time_of_the_poses_never_goes_back(self):
        self.simulate("hall", "duration: 12\nfaults: {encoder_latency: 0.15}\noutside: [{kind: fix, late: 0.3}]\n"
                      "incidents: [{kind: stall, at: 4, for: 1}, {kind: unplug-arduino, at: 7, for: 1}]")
        self.write("bare.jsonl", "".join(line for line in self.read("log.jsonl").splitlines(True) if "truth" not in line))
        self.replay("bare.jsonl", "config.yaml", "--poses", "poses")
        times = [pose["t"] for pose in read_lines(self.folder / "poses")]
        self.assertGreater(len(times), 400)
        self.assertEqual(times, sorted(times))


class Sources(Faults):
    def test_a_correct_sensor_does_no_harm(self):
        alone = self.honest("hall", "")["rmse"]
        for sensor in "fix, sigma: 3", "fix, sigma: 0.05, late: 0.4", "range, sigma: 0.5", "bearing, sigma: 0.05":
            with self.subTest(sensor):
                summary = self.honest("hall", f"outside: [{{kind: {sensor}, latency: 0.08}}]")
                self.assert_within(summary, rmse=1.1 * alone)
                self.assertEqual([seed["slips"] for seed in summary["seeds"]], [0] * 4)

    def test_a_coarse_fix_does_not_hide_that_the_robot_was_carried(self):
        summary = self.score("hall-carried", "outside: [{kind: fix, sigma: 3}]", "--from", 9, seeds=5)
        self.assert_within(summary, max_error=0.03)

    def test_each_source_has_its_own_mount_noise_and_delay(self):
        changes = ("config: {sources: {uwb: {mount: {x: 0.3, y: 0.1}}, camera: {mount: {x: -0.2, yaw: 1}}, idle: {}}}\n"
                   "outside: [{kind: range, sigma: 0.3, source: uwb}, "
                   "{kind: bearing, sigma: 0.005, latency: 0.12, source: camera}]")
        for seed in self.honest("hall", changes, seeds=2)["seeds"]:
            self.assertEqual({source["name"]: source["use"] for source in seed["sources"]},
                             dict.fromkeys(("odometry", "lidar", "uwb", "camera"), "in-use") | {"idle": "silent"})
            self.assertAlmostEqual(self.source(seed, "uwb")["range_sigma"], 0.3, delta=0.08)
            self.assertAlmostEqual(self.source(seed, "camera")["latency"], 0.12, delta=0.01)
            self.assertAlmostEqual(self.source(seed, "lidar")["latency"], 0, delta=0.01)

    def test_a_noise_that_is_stated_far_too_low(self):
        summary = self.honest("hall", "outside: [{kind: fix, sigma: 0.3, stated_sigma: 0.01}]")
        self.assert_within(summary, rmse=0.005)
        self.assertAlmostEqual(self.source(summary["seeds"][0], "fix")["range_sigma"], 0.3, delta=0.1)

    def test_a_source_that_the_config_does_not_list(self):
        self.write("config.yaml", "sources: {camera: {}}")
        self.write("log.jsonl", '{"type":"header","format":"reckon-log","version":1}\n'
                   '{"t":1,"type":"fix","source":"camra","x":0,"y":0,"covariance":[[1,0],[0,1]]}\n')
        self.assertRegex(self.lab("replay", "log.jsonl", "--config", "config.yaml", status=1).stderr, "2.*did you mean 'camera'")


class WrongMaps(Faults):
    def test_a_cupboard_along_a_wall(self):
        for depth in 0.15, 0.5:
            cupboard = f"clutter: {{walls: [{{from: [1, {depth}], to: [7, {depth}]}}]}}"
            self.assert_within(self.honest("hall-walls", cupboard), rmse=0.01)

    def test_glass_walls_among_good_beacons(self):
        glass = "map: {extra: {walls: [{from: [2, 2.6], to: [6, 2.6]}, {from: [4, 2.2], to: [4, 4]}]}}"
        summary = self.honest("hall", glass)
        self.assert_within(summary, rmse=0.005)
        self.assertGreater(summary["states"]["tracking"], 0.95)

    def test_a_beacon_far_away_blinds_nothing(self):
        self.assert_within(self.honest("hall", "map: {extra: {beacons: [{x: 700, y: 700}]}}"), rmse=0.005)

    def test_beacons_twice_as_thick_as_stated(self):
        self.assert_within(self.honest("hall", "map: {diameter: 0.025}"), rmse=0.008)

    def test_one_beacon_5_cm_off(self):
        self.assert_within(self.honest("hall", "map: {misplaced: B, misplaced_by: [0.04, 0.03]}"), rmse=0.008)

    def test_a_map_that_is_rough_all_over_is_noticed(self):
        summary = self.score("hall", "duration: 20\nmap: {error: 0.03}", seeds=10)
        self.assert_within(summary, rmse=0.03)
        self.assertGreater(summary["inside_95"], 0.85)
        self.assertGreater(summary["states"]["tracking"], 0.95)
        self.assertGreater(max(seed["learned"]["map_error"] for seed in summary["seeds"]), 2)
