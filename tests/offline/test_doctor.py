"""reckon-lab doctor, on recorded drives with planted mistakes."""
from support import Case


class Doctor(Case):
    def mistakes(self, changes="", old="", new="", base="hall", seed=1):
        self.simulate(base, f"duration: 10\n{changes}", seed)
        self.write("edited.yaml", self.read("config.yaml").replace(old, new))
        done = self.lab("doctor", "log.jsonl", "--config", "edited.yaml", status=int(bool(changes or old)))
        self.assertNotIn("unchecked", done.stdout)
        return [line for line in done.stdout.splitlines() if line.startswith("MISTAKE")]

    def assert_names(self, mistakes, *words):
        self.assertEqual(len(mistakes), len(words), mistakes)
        for mistake, word in zip(mistakes, words):
            self.assertRegex(mistake, word)

    def test_a_correct_robot(self):
        for base in "hall", "hall-as-built", "hall-tricycle", "hall-miscalibrated", "hall-omni", "hall-mecanum":
            for seed in 1, 2, 3:
                with self.subTest(base, seed=seed):
                    self.assertEqual(self.mistakes(base=base, seed=seed), [])

    def test_a_correct_real_robot(self):
        folder = self.recording("lego")
        self.assertIn("The wheels agree", self.lab("doctor", folder / "log.jsonl", "--config", folder / "config.yaml").stdout)

    def test_wheels(self):
        self.assert_names(self.mistakes("faults: {wiring: [2, 1]}"), "swapped")
        self.assert_names(self.mistakes("faults: {wiring: [-1, 2]}"), r"left wheel is reversed.*\[true, false\]")
        self.assert_names(self.mistakes("faults: {wiring: [-1, -2]}"), "left wheel is reversed", "right wheel is reversed")
        self.assert_names(self.mistakes("faults: {wiring: [1, 0]}"), "right encoder is dead")
        self.assert_names(self.mistakes("faults: {wiring: [1, 2, -3, 4]}", base="hall-mecanum"), "rear left wheel is reversed")

    def test_ticks_per_turn(self):
        for wrong, factor in (480, 4), (960, 2), (3840, 2), (7680, 4):
            self.assert_names(self.mistakes("", "1920", str(wrong)), f"off by {factor}.*ticks_per_rev: 1920")

    def test_sizes(self):
        self.assert_names(self.mistakes("", "1920", "16"), r"includes the gears; 1(8[6-9]|9[0-8])\d would fit")
        self.assert_names(self.mistakes("", "0.065", "65"), "wheel_diameter")
        self.assert_names(self.mistakes("", "0.065", "0.0325"), "is the radius")
        self.assert_names(self.mistakes("", "0.20", "0.15"), "robot.track")

    def test_lidar(self):
        self.assert_names(self.mistakes("", "lidar:", "lidar:\n  upside_down: true"), "mirrored.*upside_down: false")
        self.assert_names(self.mistakes("faults: {mount: {yaw: 90 deg}}"), r"turned.*yaw: (8[5-9]|9[0-5]) deg")
        self.assert_names(self.mistakes("faults: {mount: {yaw: 180 deg}}"), r"turned.*yaw: -?1(7[5-9]|80) deg")

    def test_wrong_model_and_protocol(self):
        for model in "ld06", "ydlidar-x2", "rplidar-a1":
            self.assert_names(self.mistakes("", "ydlidar-x4", model), "Wrong model.*ydlidar-x4 or ydlidar-x4-pro")
        self.assert_names(self.mistakes("", "lidar:", "arduino: {protocol: csv}\nlidar:"), "2 counts as reckon")

    def test_a_robot_that_stood_is_not_passed_as_checked(self):
        self.simulate("hall", "duration: 4\nroute: {wait: 10}")
        self.assertIn("not all could be checked", self.lab("doctor", "log.jsonl", "--config", "config.yaml").stdout)
