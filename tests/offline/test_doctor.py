"""reckon-lab doctor, on recorded drives with planted mistakes."""
import base64
import json
import re

from support import Case, read_lines

SPINS = "duration: 20\nroute: {stop_to_turn: true, speed: 0.5, turn_rate: 1.5}\n"
CSV = "config: {arduino: {protocol: csv}}\n"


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
        for base in "hall", "hall-as-built", "hall-tricycle", "hall-miscalibrated", "hall-omni", "hall-mecanum", \
                "hall-skid-steer", "hall-car":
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

    def test_any_drive_will_do(self):
        for route in "forward: -0.3, turn: 0.4", "forward: 0.3, turn: -0.4":
            self.simulate("hall", f"duration: 8\nroute: {{start: {{x: 4, y: 2.5}}, waypoints: [], {route}}}")
            self.assertIn("No mistake found.", self.lab("doctor", "log.jsonl", "--config", "config.yaml").stdout)

    def test_a_track_that_is_nearly_twice_as_wide(self):
        self.assert_names(self.mistakes("faults: {track: 0.9}"), r"robot.track: 0.3[6-9]\d m would fit.*skid-steer")

    def test_a_slow_report(self):
        self.assert_names(self.mistakes("faults: {report_period: 0.5}"), "too slow.*every 0.5 s")

    def test_an_ld14p_is_no_ld06(self):
        self.assert_names(self.mistakes("config: {lidar: {model: ld14p}}", "ld14p", "ld06"), "like those of a ld14p, not")

    def test_each_model_passes_for_itself(self):
        for model in ("ld14", "ld14p", "stl-19p", "lds-01", "lds-02", "xv-11", "ydlidar-x3", "ydlidar-x3-pro",
                      "ydlidar-tmini", "rplidar-a3", "rplidar-s1", "rplidar-s2"):
            with self.subTest(model):
                self.simulate("hall", f"duration: 6\nconfig: {{lidar: {{model: {model}}}}}")
                self.assertIn("The lidar sent", self.lab("doctor", "log.jsonl", "--config", "config.yaml").stdout)

    def test_posts(self):
        self.simulate("hall", "duration: 10\nfaults: {posts: 4}")
        advice = re.search(r"hidden_sectors: (\[.*\])", self.lab("doctor", "log.jsonl", "--config", "config.yaml").stdout)[1]
        self.assertEqual(advice.count("from"), 4)
        self.write("config.yaml", self.read("config.yaml").replace("lidar:", "lidar:\n  hidden_sectors: " + advice))
        self.assertNotIn("advice", self.lab("doctor", "log.jsonl", "--config", "config.yaml").stdout)

    def reprinted(self, change):
        """What doctor says when each pair of totals goes through `change`, with its time and the pair before it."""
        self.simulate("hall", SPINS + CSV)
        records, text, before = read_lines(self.folder / "log.jsonl"), "", [0, 0]
        for record in (record for record in records if record.get("device") == "arduino"):
            *lines, text = (text + base64.b64decode(record["base64"]).decode()).split("\r\n")
            printed = ""
            for counts in ([int(count) for count in line.split(",")] for line in lines):
                printed += ",".join(map(str, change(counts, before, record["t"]))) + "\r\n"
                before = counts
            record["base64"] = base64.b64encode(printed.encode()).decode()
        self.write("log.jsonl", "".join(json.dumps(record) + "\n" for record in records if record.get("base64") != ""))
        said = self.lab("doctor", "log.jsonl", "--config", "config.yaml", status=1).stdout
        return [line for line in said.splitlines() if line.startswith("MISTAKE")]

    def calibrate(self, status):
        return self.lab("calibrate", "log.jsonl", "--config", "config.yaml", "--out", "fitted.yaml", status=status).stderr

    def test_counts_that_wrap(self):
        self.assert_names(self.reprinted(lambda counts, *_: [(count + 32768) % 65536 - 32768 for count in counts]), "wrap at 16")
        self.assertIn("wrap at 16", self.calibrate(0))
        self.assert_names(self.reprinted(lambda counts, *_: [count % 256 for count in counts]), "wrap at 8")

    def test_encoders_on_one_pin(self):
        totals = [0, 0]

        def count_up(counts, before, _):
            totals[:] = [total + abs(now - then) for total, now, then in zip(totals, counts, before)]
            return totals
        self.assertEqual({"no direction" in line for line in self.reprinted(count_up)}, {True})
        self.assertIn("no direction", self.calibrate(1))

    def test_a_clock_taken_for_a_wheel(self):
        self.assert_names(self.reprinted(lambda counts, _, t: [round(1000 * t)] + counts), r"is a clock.*columns: \[2, 3\]")
