"""The daemon without any port: its socket, its limits, reload and the saved pose."""
import os
import pathlib
import re
import shutil
import signal
import socket
import stat
import threading
import time

from support import ROOT, SAMPLES, Case, parse

MAP = "id: lab\nbeacons: [{id: A, x: 0, y: 0}, {id: B, x: 4, y: 0}, {id: C, x: 0, y: 3}]\n"
FIX = {"type": "fix", "x": 1, "y": 2, "theta": 0.5, "covariance": [[1e-4, 0, 0], [0, 1e-4, 0], [0, 0, 1e-4]]}


class Socket(Case):
    def setUp(self):
        super().setUp()
        self.write("map.yaml", MAP)
        self.start_daemon("map: map.yaml\nstate_file: pose.json\n")

    def raw(self, request):
        self.client.socket.sendall(request + b"\n")
        return self.client.receive()

    def step(self, x):
        self.assertEqual(self.client.ask("observe", record={"type": "odometry", "x": x, "y": 0, "theta": 0})["type"], "ok")

    def test_what_is_not_known_is_left_out(self):
        pose = self.client.ask("pose", id="one")
        self.assertEqual(set(pose), {"type", "id", "t", "time", "state", "jumps", "map"})
        self.assertEqual((pose["id"], pose["state"]), ("one", "searching"))
        self.assertAlmostEqual(pose["time"] - pose["t"], time.time() - time.monotonic(), delta=0.5)

    def test_ids_are_repeated(self):
        for name in 7, 2 ** 53 - 1, 0.1, "é\"\n", [1, {"a": None}]:
            self.assertEqual(self.client.ask("version", id=name)["id"], name)
            self.assertEqual(self.client.ask("nothing", id=name)["id"], name)

    def test_bad_requests_leave_the_connection_usable(self):
        for request, code, words in [
            (b'{"cmd":"psoe"}', "unknown-command", "did you mean 'pose'"),
            (b"pose", "bad-request", "not valid JSON"),
            (b"[1]", "bad-request", "object"),
            (b'{"cmd":7}', "bad-request", "cmd"),
            (b'{"cmd":"pose"} x', "bad-request", "not valid JSON"),
            (b'{"cmd":"pose","id":"\xff"}', "bad-request", "UTF-8"),
            (b'{"cmd":"pose\\u0000"}', "bad-request", "NUL"),
            (b'{"cmd":"watch","topic":["scan"]}', "bad-request", "did you mean 'topics'"),
            (b'{"cmd":"watch","topics":["all"]}', "bad-request", "unknown topic"),
            (b'{"cmd":"set-pose","x":1,"y":2}', "bad-request", "theta: missing"),
            (b'{"cmd":"set-pose","x":1,"y":2,"theta":0,"sigma":0}', "bad-request", "sigma: must be above 0"),
            (b'{"cmd":"set-pose","x":1e999,"y":2,"theta":0}', "bad-request", "x: expected a finite"),
            (b'{"cmd":"observe","record":{"type":"truth","x":0,"y":0}}', "bad-request", "odometry, sightings"),
            (b'{"cmd":"observe","record":{"type":"odometry","t":1e9,"x":0,"y":0,"theta":0}}', "bad-request", "CLOCK_MONOTONIC"),
            (b'{"cmd":"pose","id":' + b"[" * 32 + b"]" * 32 + b"}", "bad-request", "32 levels"),
            (b'{"cmd":"pose","id":"' + b"x" * 300000 + b'"}', "too-long", "64 KiB"),
        ]:
            with self.subTest(words):
                reply = self.raw(request)
                self.assertEqual((reply["type"], reply["code"]), ("error", code))
                self.assertIn(words, reply["message"])
                self.assertEqual(self.client.ask("version")["protocol"], 1)
        self.assertEqual(self.raw(b'{"cmd":"pose"}'.ljust(65536))["type"], "pose")

    def test_socat_and_a_request_without_its_newline(self):
        for request in "echo", "printf %s":
            done = self.run_program("sh", "-c", request + """ '{"cmd":"pose"}' | socat -t 30 - UNIX:reckond.sock""")
            self.assertEqual(parse(done.stdout)["type"], "pose")

    def test_a_watcher_that_has_shut_its_side_gets_a_heartbeat(self):
        self.client.send("watch")
        self.client.socket.shutdown(socket.SHUT_WR)
        self.assertEqual([self.client.receive()["type"] for _ in range(2)], ["pose", "pose"])

    def test_outside_measurements_alone(self):
        events = self.connect().watch("event")
        self.step(0)
        self.assertTrue(self.client.ask("observe", record=FIX)["used"])
        self.assertEqual(events.receive().items() & {"state": "tracking", "previous": "searching"}.items(),
                         {("state", "tracking"), ("previous", "searching")})
        self.step(0.1)
        pose = self.client.ask("pose")
        self.assertAlmostEqual(pose["x"], 1.0878, delta=0.01)
        self.assertAlmostEqual(pose["y"], 2.0479, delta=0.01)
        self.assertIn("did not change", self.ctl("observe", '{"type":"sightings","items":[{"id":"Z","range":1}]}').stdout)
        self.ctl("set-pose", 3, 3, 0)
        self.assertEqual(self.client.ask("pose")["jumps"], 1)
        self.ctl("set-pose", 3, 3, 0, "--sigma", "200cm")
        self.assertAlmostEqual(self.client.ask("pose")["covariance"][0][0], 4, delta=0.5)
        self.ctl("relearn")
        self.ctl("relocalize")
        self.assertNotIn("x", self.client.ask("pose"))

    def test_the_65th_client_is_refused(self):
        clients = [self.connect() for _ in range(63)]
        self.assertEqual(clients[-1].ask("status")["clients"], 64)
        self.assertIn("limit of 64 clients", self.ctl("pose", status=1).stderr)
        clients[0].close()
        self.until(lambda: self.client.ask("status")["clients"] == 63)
        self.ctl("pose")

    def test_a_stuck_client_and_a_flooding_one_beside_a_good_one(self):
        stuck, recorder, flooder = self.connect().watch("pose"), self.connect().watch("log"), self.connect()

        def flood():
            try:
                while True:
                    flooder.socket.sendall(b'{"cmd":"status"}\n' * 1000)
            except OSError:
                pass
        thread = threading.Thread(target=flood)
        thread.start()
        self.addCleanup(thread.join)
        self.addCleanup(flooder.socket.shutdown, socket.SHUT_RDWR)
        good = self.connect().watch("pose")
        self.client.ask("set-pose", x=0, y=0, theta=0)
        unknown = {"type": "sightings", "items": [{"id": "z" * 100, "range": 1}] * 20}
        for i in range(1000):
            self.step(i / 10000)
            self.client.ask("observe", record=unknown)
            good.next(odom={"x": i / 10000, "y": 0, "theta": 0})
        self.assertGreater(stuck.next(type="gap")["dropped"], 100)
        self.assertGreater(recorder.next(type="gap")["dropped"], 100)
        self.step(0.2)
        stuck.next(odom={"x": 0.2, "y": 0, "theta": 0})

    def test_reload_is_all_or_nothing(self):
        self.client.ask("set-pose", x=1, y=2, theta=0)
        self.write("config.yaml", "map: map.yaml\nfilter: {mode: standard}\n")
        self.write("map.yaml", "id: next\nbeacons:\n  - {x: 1, y: oops}\n")
        self.assertIn("map.yaml:3: beacons[1].y", self.ctl("reload", status=1).stderr)
        status = self.client.ask("status")
        self.assertEqual((status["map"], status["mode"]), ("lab", "robust"))
        self.write("map.yaml", "id: next\nbeacons: [{x: 1, y: 1, diameter: 50}]\n")
        self.daemon.send_signal(signal.SIGHUP)
        self.until(lambda: self.client.ask("status")["mode"] == "standard")
        pose = self.client.ask("pose")
        self.assertEqual((pose["map"], pose["x"], pose["y"]), ("next", 1, 2))
        self.assertIn("looks like millimetres", self.ctl("reload").stderr)

    def test_200_reloads_leak_nothing(self):
        def usage():
            process = pathlib.Path(f"/proc/{self.daemon.pid}")
            resident = re.search(r"RssAnon:\s+(\d+)", (process / "status").read_text())
            return int(resident[1]), len(list((process / "fd").iterdir()))
        self.make_port("port")
        self.write("map.yaml", "beacons:\n" + "".join(f"- {{id: B{i}, x: {i}, y: {i * i % 7}}}\n" for i in range(100)))
        for i in range(220):
            self.write("config.yaml", f"map: map.yaml\nlidar: {{port: port, model: {['ld06', 'ld19', 'bad'][i % 3]}}}")
            self.assertEqual(self.client.ask("reload")["type"], "error" if i % 3 == 2 else "ok")
            if i == 19:
                before = usage()
        self.assertEqual(usage()[1], before[1])
        if "RECKON_CFLAGS" not in os.environ:  # a sanitizer holds freed memory back, and finds leaks itself
            self.assertLess(usage()[0] - before[0], 100)

    def test_ids_stay_plain_text(self):
        self.write("map.yaml", 'id: "\\e]0;x\\a"\nbeacons: [{id: "\\"\\e[2J\\u202e%s\\n", x: 0, y: 0}]\n')
        self.ctl("reload")
        self.assertEqual(self.client.ask("map")["beacons"][0]["id"], '"\x1b[2J\u202e%s\n')
        for command in "map", "beacons", "status", "pose":
            for options in [], ["--json"]:
                self.assertNotRegex(self.ctl(command, *options).stdout, "[\x1b\a\u202e]")

    def test_the_socket_is_never_taken_over(self):
        self.assertEqual(stat.S_IMODE((self.folder / "reckond.sock").stat().st_mode), 0o660)
        for path, words in ("reckond.sock", "in use by another daemon"), ("map.yaml", "not a socket"):
            self.assertIn(words, self.run_program("reckond", "--config", "config.yaml", "--socket", path, status=1).stderr)
        self.assertEqual(self.read("map.yaml"), MAP)
        self.daemon.kill()
        self.daemon.wait()
        self.assertIn("reckond is not running", self.ctl("pose", status=1).stderr)
        self.start_daemon()
        self.assertIn("reckond 1.", self.run_program("reckonctl", "version", RECKON_SOCKET="reckond.sock").stdout)

    def test_the_pose_is_saved_and_a_damaged_file_is_ignored(self):
        self.client.ask("observe", record=FIX)
        self.stop(self.daemon)
        saved = parse(self.read("pose.json"))
        self.assertEqual((saved["x"], saved["y"], saved["map"]), (1, 2, "lab"))
        for content in "", self.read("pose.json")[:30], "\0" * 60, self.read("pose.json").replace("lab", "other"):
            self.write("pose.json", content)
            self.assertEqual(self.start_daemon().ask("pose")["state"], "searching")
            self.stop(self.daemon)
            self.assertIn("warning: ignoring the saved pose", self.daemon.output.read_text())

    def test_a_pose_that_cannot_be_saved_is_told_and_saved_later(self):
        self.stop(self.daemon)
        self.start_daemon("map: map.yaml\nstate_file: state/pose.json\n").ask("observe", record=FIX)
        self.until(lambda: "warning: the pose is not saved" in self.daemon.output.read_text())
        (self.folder / "state").mkdir()
        self.stop(self.daemon)
        saved = parse(self.read("state/pose.json"))
        self.assertEqual((saved["x"], saved["y"]), (1, 2))

    def test_the_saved_pose_of_version_1_opens(self):
        self.stop(self.daemon)
        shutil.copy(SAMPLES / "pose.json", self.folder)
        hint = self.start_daemon(f"map: {SAMPLES / 'map.yaml'}\nstate_file: pose.json").watch("log").next(type="hint")
        self.assertEqual((hint["x"], hint["y"], hint["theta"]), (1.25, -0.5, 3))

    def test_systemd_is_told_of_readiness_status_and_life(self):
        self.stop(self.daemon)
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
            manager.bind(str(self.folder / "notify"))
            manager.settimeout(30)
            self.start_daemon(NOTIFY_SOCKET=str(self.folder / "notify"), WATCHDOG_USEC="1000000", JOURNAL_STREAM="1:1")
            messages = []
            while messages.count(b"WATCHDOG=1") < 3 or b"STATUS=searching" not in messages:
                messages.append(manager.recv(1000))
        self.assertIn(b"READY=1", messages)
        self.write("config.yaml", "bad: 1")
        for _ in range(50):
            self.client.ask("reload")
        self.assertEqual(self.daemon.output.read_text().count("<3>config.yaml:1:"), 12)

    def test_the_installed_demo_and_the_examples(self):
        flags = os.environ.get("RECKON_CFLAGS", "")
        self.run_program("make", "-s", "-C", ROOT, "install", f"BUILD={os.environ.get('RECKON_BUILD', 'build')}",
                         f"DESTDIR={self.folder}", "PREFIX=/opt/r")
        installed = self.folder / "opt/r"
        examples = installed / "share/doc/reckon/examples"
        self.run_program("sh", "-c", f"cc {flags} -o read_pose {examples}/read_pose.c $(pkg-config --cflags --libs reckon)",
                         PKG_CONFIG_PATH=str(installed / "lib/pkgconfig"), PKG_CONFIG_SYSROOT_DIR=str(self.folder))
        self.client.ask("set-pose", x=1.5, y=-2, theta=0.25)
        for command in ["./read_pose"], ["python3", examples / "read_pose.py"], ["sh", examples / "read_pose.sh"]:
            self.assertEqual(self.run_program(*command, RECKON_SOCKET="reckond.sock").stdout, "coasting 1.500 -2.000 0.250\n")
        self.assertIn("not running", self.run_program("./read_pose", RECKON_SOCKET="none", status=1).stderr)
        self.assertIn("Reckon was off", self.run_program(installed / "bin/reckon-lab", "demo", "--duration", 2).stdout)
