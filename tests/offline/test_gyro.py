"""A gyro, beside the wheels and without them."""
from support import Case, read_lines

GYRO = "gyro: {bias: 0.015, scale: 1.02}\n"


def gyro_of(summary):
    return next(source for source in summary["sources"] if source["name"] == "gyro")


class Gyro(Case):
    def test_it_carries_the_heading_through_slips(self):
        summary = self.score("hall-gyro")
        self.assert_within(summary, heading_rmse=0.008, rmse=0.012)
        for seed in summary["seeds"]:
            self.assert_within(seed, jumps=0, longest_wrong=0.2)
            self.assertIn(seed["slips"], (3, 4, 5))

    def test_blind_with_a_slip(self):
        for slip in "wheels: [0.5, 0]", "wheels: [0, 0.2], holds_back: true", "wheels: [0, -0.5]":
            incidents = f"incidents: [{{kind: blind, at: 10, for: 5}}, {{kind: slip, at: 12, for: 1, {slip}}}]"
            summary = self.score("hall-blind", GYRO + incidents, "--from", 10, "--until", 15, seeds=5)
            self.assert_within(summary, heading_rmse=0.03)
            self.assertGreaterEqual(summary["inside_95"], 0.8, slip)

    def test_bias_scale_and_sign_are_learned(self):
        for bias, scale, more in (0.015, 1.02, ""), (-0.3, -1, ""), (0.1, 57.3, ""), (0.05, -0.5, "encoders: false"):
            summary = self.score("hall", f"duration: 20\ngyro: {{bias: {bias}, scale: {scale}}}\n{more}", "--from", 5, seeds=3)
            self.assert_within(summary, heading_rmse=0.006)
            for gyro in map(gyro_of, summary["seeds"]):
                self.assertEqual(gyro["use"], "in-use")
                self.assertAlmostEqual(gyro["scale"] / scale, 1, delta=0.005)
                self.assertAlmostEqual(gyro["bias"], bias, delta=0.003 * max(abs(scale), 1))

    def test_a_dead_or_saturated_one_is_left_out_and_named(self):
        dead = "incidents: [{kind: dead-gyro, at: %s, for: 99}]"
        for changes, use in [("gyro: {noise: 0, scale: 0}", "dead"), (GYRO + dead % 0, "dead"), (GYRO + dead % 7.3, "dead"),
                             ("gyro: {limit: 1.2}", "saturated")]:
            with self.subTest(changes):
                summary = self.score("hall", "duration: 19\n" + changes, seeds=4)
                self.assert_within(summary, rmse=0.012, confidently_wrong=0)  # dying in a turn costs as much as a slip
                self.assertEqual({(gyro_of(seed)["use"], seed["jumps"]) for seed in summary["seeds"]}, {(use, 0)})

    def test_dead_reckoning_does_not_drift_at_rest(self):
        self.simulate("hall", GYRO + "duration: 40\nroute: {waypoints: [[3, 3]], repeat: false}")
        self.replay("log.jsonl", "config.yaml", "--poses", "poses")
        poses = read_lines(self.folder / "poses")
        self.assertAlmostEqual(poses[-1]["odom"]["theta"], poses[200]["odom"]["theta"], delta=0.002)

    def test_maebot(self):
        folder = self.recording("rooms/maebot")
        self.assertAlmostEqual(gyro_of(self.replay(folder / "log.jsonl", folder / "config.yaml"))["bias"], 0.018, delta=0.003)
