"""reckon-lab doctor, on ports."""
import threading
import time

from support import Case


class PortSearch(Case):
    def check(self, config, *expected):
        self.start_robot("hall", f"config: {{{config}}}")
        printed = self.lab("doctor", "arduino", "lidar").stdout
        for words in expected:
            self.assertIn(words, printed)
        self.write("printed.yaml", printed)
        self.run_program("reckond", "--config", "printed.yaml", "--check")

    def test_x4_and_reckon(self):
        self.check("", "port: lidar\n  model: ydlidar-x4 ", "port: arduino\n  protocol: reckon")

    def test_rplidar_and_bridge(self):
        self.check("lidar: {model: rplidar-a2}, arduino: {protocol: ros-arduino-bridge}", "rplidar-a2", "ros-arduino-bridge")

    def test_ld06_and_channels(self):
        self.check("lidar: {model: ld06}, arduino: {protocol: channels}", "model: ld06", "protocol: channels")

    def test_x2_and_csv(self):
        self.check("lidar: {model: ydlidar-x2}, arduino: {protocol: csv}", "model: ydlidar-x2", "protocol: csv")

    def test_a_silent_port_is_only_asked_questions(self):
        device = self.make_port("port")
        self.assertIn("silent", self.lab("doctor", "port", "--listen-only", status=1).stderr)
        self.assertIsNone(device.read(100))
        self.lab("doctor", "port", status=1)
        self.assertEqual(device.read(100), b"e\r\ne\n" + 4 * b"\xa5\x50" + 2 * b"\xa5\x90" + b"be")

    def test_a_live_drive(self):
        self.start_robot("hall", "faults: {wiring: [2, 1]}")
        self.assertIn("swapped", self.lab("doctor", "--config", "config.yaml", "--duration", 10, status=1).stdout)

    def test_lidars_that_answer_or_need_starting(self):
        for model in "rplidar-a3", "rplidar-s2", "ydlidar-tmini", "lds-01":
            self.start_robot("hall", f"config: {{lidar: {{model: {model}}}}}", folder=model)
            self.assertIn(f"model: {model} ", self.lab("doctor", f"{model}/lidar").stdout)
            self.stop(self.robot)

    def test_lidars_that_stream(self):
        for model, words in ("ld14p", "ld14p   # see the label\n"), ("xv-11", "xv-11"), ("lds-02", "ld14 or ld14p or lds-02"):
            self.start_robot("hall", f"config: {{lidar: {{model: {model}}}}}", folder=model)
            self.assertIn(words, self.lab("doctor", f"{model}/lidar").stdout)
            self.stop(self.robot)


class Sketches(Case):
    def search(self, form, waits_for=b"", answers=False):
        device, done = self.make_port("port"), threading.Event()

        def run():
            began, is_awake = time.monotonic(), not waits_for
            device.write(b"Robot v2 ready\r\n")
            while not done.wait(0.02):
                is_awake = waits_for in (device.read(100) or b"") or (is_awake and not answers)
                t = time.monotonic() - began
                if is_awake:
                    device.write(form.format(l=int(700 * t), r=int(-400 * t), ms=int(1000 * t), us=int(1e6 * t),
                                             w=int(30000 + 2000 * t + 32768) % 65536 - 32768).encode())
        board = threading.Thread(target=run)
        board.start()
        try:
            printed = self.lab("doctor", "port").stdout
        finally:
            done.set()
            board.join()
        self.write("printed.yaml", printed)
        self.run_program("reckond", "--config", "printed.yaml", "--check")
        return printed

    def test_a_clock_beside_the_counts(self):
        self.assertRegex(self.search("{ms},{l},{r}\r"), r"columns: \[2, 3\].*\n  clock_column: 1\n  clock_unit: ms")

    def test_a_clock_in_each_pair(self):
        self.assertRegex(self.search("{l}:{us} {r}:{us}\n"), r"columns: \[1, 3\].*\n  clock_column: 2\n  clock_unit: us")

    def test_labels_tell_the_sides(self):
        self.assertRegex(self.search("bat=7.42 R: {r}.00 L: {l}.00\r\n"), r"labels: .?bat R L.?\n  columns: \[3, 2\]")

    def test_a_counter_that_wraps(self):
        self.assertIn("counter_bits: 16\n", self.search("{w} {l}\n"))

    def test_one_that_must_be_woken(self):
        self.assertIn('wake: ""', self.search("{l},{r}\n", b"\n"))

    def test_one_that_must_be_polled(self):
        self.assertIn('poll: "e"', self.search("{l},{r}\n", b"e\n", answers=True))
