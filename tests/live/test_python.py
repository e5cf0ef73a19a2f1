"""The Python package, and a simulated robot that it drives."""
import concurrent.futures
import math
import sys
import time

from support import ROOT, Case, read_lines

sys.path.insert(0, str(ROOT / "lib/python"))
import reckon  # noqa: E402

NO_SENSORS = f"map: {ROOT}/etc/examples/workshop-map.yaml"
FIX = dict(type="fix", x=1, y=2, theta=0.5, covariance=[1e-4, 0, 0, 0, 1e-4, 0, 0, 0, 1e-4])


class Python(Case):
    def robot_at(self, **options):
        robot = reckon.connect(self.folder / "reckond.sock", **options)
        self.addCleanup(robot.close)
        return robot

    def test_a_slow_loop_gets_the_newest_pose(self):
        self.start_robot()
        self.start_daemon()
        robot = self.robot_at(timeout=30)
        self.assertLess(robot.wait(timeout=30, sigma=0.05).sigma, 0.05)
        poses = robot.watch()
        for pause in 0, 0.1, 1.5, 0.1:
            time.sleep(pause)
            before = robot.pose()
            self.assertGreaterEqual(next(poses).t, before.t)

    def test_requests_and_refusals(self):
        self.start_daemon(NO_SENSORS)
        robot = self.robot_at()
        self.assertTrue(math.isnan(robot.pose().x))
        with self.assertRaisesRegex(reckon.Timeout, "the state is searching"):
            robot.wait(timeout=0.1)
        with self.assertRaisesRegex(reckon.Refused, "passthrough") as refusal:
            robot.send("stop")
        self.assertEqual(refusal.exception.code, "disabled")
        events = robot.events(timeout=30)
        robot.set_pose(1, 2, 0.5)
        self.assertEqual(next(event for event in events if event.event == "state").previous, "searching")
        self.assertTrue(robot.observe(FIX, x=1.01))
        self.assertAlmostEqual(robot.pose().x, 1.01, delta=0.002)
        robot.observe(type="scan", angle_min=0, angle_step=0.1, time_step=0, ranges=[1.0, math.inf, math.nan])

    def test_it_outlasts_a_restart_but_not_an_absence(self):
        with self.assertRaisesRegex(reckon.Disconnected, "is it running"):
            self.robot_at(timeout=0.1)
        self.start_daemon(NO_SENSORS)
        robot = self.robot_at(timeout=30)
        poses, events = robot.watch(), robot.events()
        next(poses)
        self.stop(self.daemon)
        self.start_daemon()
        self.assertEqual((robot.pose().state, next(poses).state, next(events).event), ("searching", "searching", "gap"))
        self.stop(self.daemon)
        robot.timeout = 0.2
        with self.assertRaises(reckon.Disconnected):
            next(poses)

    def test_closing_ends_a_wait_in_another_thread(self):
        self.start_daemon(NO_SENSORS)
        robot = self.robot_at()
        with concurrent.futures.ThreadPoolExecutor(1) as pool:
            waiting = pool.submit(next, robot.events(timeout=30))
            time.sleep(0.2)
            robot.close()
            self.assertIsInstance(waiting.exception(), reckon.Disconnected)

    def test_the_example_drives_a_square(self):
        self.start_robot("hall-driven")
        self.start_daemon()
        self.run_program(sys.executable, "-B", ROOT / "etc/examples/drive_square.py", timeout=120,
                         PYTHONPATH=str(ROOT / "lib/python"), RECKON_SOCKET="reckond.sock")
        path = [complex(r["x"], r["y"]) for r in read_lines(self.folder / "truth.jsonl") if r["type"] == "truth"]
        for corner in 1, 1 + 1j, 1j:
            self.assertLess(min(abs(place - path[0] - corner) for place in path), 0.04)
        self.assertLess(abs(path[-1] - path[0]), 0.04)

    def test_the_simulated_robot_stops_without_orders(self):
        self.start_robot("hall-driven")
        self.start_daemon()
        start = self.await_state("tracking")
        lines = self.connect().watch("arduino")
        self.ctl("send", "drive fast")
        self.assertIn("expected drive FORWARD TURN", lines.receive()["line"])
        self.ctl("send", "drive 0.3 0")
        self.until(lambda: self.client.ask("pose")["t"] > start["t"] + 3)
        self.assertAlmostEqual(self.client.ask("pose")["x"] - start["x"], 0.15, delta=0.02)
