"""Devices that come, go, babble and answer back."""
import random
import time

from support import ROBOT, Case, packet

LIDAR = "lidar: {port: lidar, model: ydlidar-x4}\n"


class Devices(Case):
    def check_replug(self, name, state_without):
        self.start_robot("hall", f"incidents: [{{kind: unplug-{name}, at: 4, for: 4}}]")
        self.start_daemon()
        events = self.connect().watch("event")
        self.assertIn("unplugged", events.next(event="device-down", device=name)["problem"])
        self.until(lambda: "is not there" in self.device(name).get("problem", ""))
        time.sleep(1.5)
        self.assertEqual(self.client.ask("pose")["state"], state_without)
        self.until((self.folder / name).exists)
        back = time.monotonic()
        events.next(event="device-up", device=name)
        pose = self.await_state("tracking")
        self.assertLess(pose["t"] - back, 5)
        self.assertLess(self.error_of(pose), 0.1)
        self.assertEqual(self.device(name)["opens"], 2)

    def test_the_lidar_unplugged_and_back(self):
        self.check_replug("lidar", "coasting")

    def test_the_arduino_unplugged_and_back(self):
        self.check_replug("arduino", "tracking")

    def test_corrupt_bytes(self):
        self.start_robot("hall", "faults: {corrupt_bytes: 0.01}")
        self.start_daemon()
        self.await_state("tracking")
        stream = self.connect().watch("pose")
        for pose in [stream.receive() for _ in range(150)][::10]:
            self.assertLess(self.error_of(pose), 0.1)
        self.assertGreater(min(self.device(name)["bad_packets"] for name in ("lidar", "arduino")), 10)

    def hear(self, device, ending):
        heard = bytearray()
        self.until(lambda: heard.extend(device.read(4096) or b"") or heard.endswith(ending))
        return bytes(heard)

    def test_a_lidar_is_stopped_then_started_and_stopped_at_the_end(self):
        for model, start, stop in [("ydlidar-x4", "a500a565a560", "a500a565"),
                                   ("rplidar-a2", "a5f002000057a525a5f0029402c1a58205000000000022", "a5f002000057a525")]:
            lidar = self.make_port("lidar")
            self.start_daemon(LIDAR.replace("ydlidar-x4", model))
            self.assertEqual(self.hear(lidar, bytes.fromhex(start[-4:])).hex(), start)
            self.stop(self.daemon)
            self.assertEqual(self.hear(lidar, bytes.fromhex(stop)).hex(), stop)

    def problem_with(self, name, config, answer):
        """`answer` gets what the device heard, and gives what it sends."""
        device = self.make_port(name)
        self.start_daemon(config)

        def exchange():
            device.write(answer(device.read(4096) or b""))
            status = self.device(name)
            self.assertNotEqual(status["state"], "up")
            return status.get("problem")
        return self.until(exchange)

    def test_a_silent_lidar(self):
        self.assertIn("silent", self.problem_with("lidar", LIDAR, lambda heard: b""))

    def test_a_lidar_that_only_answers(self):
        descriptor = bytes.fromhex("a55a0500004081")
        self.assertIn("blocked rotor", self.problem_with("lidar", LIDAR, lambda heard: descriptor * (b"\x60" in heard)))

    def test_a_babbling_lidar(self):
        noise = random.Random(1)
        config = LIDAR.replace("ydlidar-x4", "rplidar-c1")
        self.assertRegex(self.problem_with("lidar", config, lambda heard: noise.randbytes(300)), "garbage|checksum")

    def test_a_bridge_without_its_base_controller(self):
        config = ROBOT + "arduino: {port: board, protocol: ros-arduino-bridge}".replace("board", "arduino")
        problem = self.problem_with("arduino", config, lambda heard: b"Invalid Command\r\n" * heard.count(b"e\r"))
        self.assertIn("USE_BASE", problem)

    def test_a_board_with_other_wheels(self):
        sequence = iter(range(10 ** 6))
        problem = self.problem_with("arduino", ROBOT + "arduino: {port: arduino}",
                                    lambda heard: packet("E", n := next(sequence), 30000 * n, 1, 2, 3))
        self.assertIn("sends 3 counts", problem)

    def test_absent_at_start_and_then_in_use_by_another(self):
        first = self.start_daemon(ROBOT + "arduino: {port: arduino}")
        self.assertIn("brltty", self.device("arduino")["problem"])
        board = self.make_port("arduino")
        self.until(lambda: self.device("arduino")["opens"] == 1)
        self.start("reckond", "--config", "config.yaml", "--socket", "second.sock")
        self.assertIn("in use", self.connect("second.sock").ask("status")["devices"]["arduino"]["problem"])
        board.write(packet("E", 1, 1000, 5, -7))
        self.until(lambda: first.ask("status")["devices"]["arduino"].get("counts") == [5, -7])

    def test_passthrough_is_off_by_default(self):
        board = self.make_port("arduino")
        self.start_daemon(ROBOT + "arduino: {port: arduino}")
        self.assertEqual(self.client.ask("send", line="m 1 1")["code"], "disabled")
        self.stop(self.daemon)
        self.assertIsNone(board.read(100))

    def test_passthrough_keeps_lines_whole_and_in_order(self):
        board = self.make_port("arduino")
        self.start_daemon(ROBOT + "arduino: {port: arduino, passthrough: true}")
        lines = self.connect().watch("arduino")
        self.assertEqual(self.client.ask("send", line="m 1\nm 2")["code"], "bad-request")
        sent = []
        while self.client.ask("send", line=(line := f"m {len(sent)} " + "x" * 200))["type"] == "ok":
            sent.append(line)
        self.assertEqual(self.hear(board, sent[-1].encode() + b"\n").decode().splitlines(), sent)
        board.write(packet("E", 1, 1000, 0, 0) + b'battery "7.4" \xff\r\n')
        self.assertEqual(lines.receive()["line"], 'battery "7.4" \ufffd')

    def test_zeroing_a_bridge_is_no_motion(self):
        self.start_robot("arena", "config: {arduino: {protocol: ros-arduino-bridge, passthrough: true}}\n"
                                  "route: {waypoints: [], turn: 0.02}")
        self.start_daemon()
        self.until(lambda: self.device("arduino").get("counts", [0, 0])[1] > 80)
        before = self.client.ask("pose")["odom"]["theta"]
        self.ctl("send", "r")
        self.until(lambda: 5 < self.device("arduino")["counts"][1] < 60)
        self.assertGreater(self.client.ask("pose")["odom"]["theta"], before - 0.005)

    def test_a_lidar_that_is_slow_to_start(self):
        self.start_robot("hall", "config: {lidar: {model: rplidar-a1}}\nfaults: {slow_start: 8}")
        self.start_daemon()
        self.await_state("tracking")
        self.assertEqual(self.device("lidar")["opens"], 1)

    def test_a_sketch_is_woken_or_polled(self):
        for key in "wake", "poll":
            board = self.make_port("arduino")
            self.start_daemon(ROBOT + f"arduino: {{port: arduino, protocol: csv, {key}: go}}")
            self.assertEqual(set(self.hear(board, b"go\n").split()), {b"go"})
            self.stop(self.daemon)
