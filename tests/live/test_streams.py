"""Slow readers, and the flight recorder."""
import subprocess
import time

from support import BUILD, ENVIRONMENT, Case, apart, parse, read_lines


class Watching(Case):
    def setUp(self):
        super().setUp()
        self.start_robot()
        self.start_daemon()
        self.await_state("tracking")

    def test_at_a_rate(self):
        stream = self.connect()
        stream.send("watch", rate=5)
        times = [stream.receive()["t"] for _ in range(11)]
        self.assertGreater(times[-1] - times[0], 1.9)
        self.assertEqual(self.client.ask("watch", rate=0)["code"], "bad-request")

    def test_the_newest_mode_holds_one_pose(self):
        stream = self.connect()
        stream.send("watch", newest=True)
        time.sleep(1.5)
        now = self.client.ask("pose")["t"]
        stream.receive()
        self.assertGreaterEqual(stream.receive()["t"], now)

    def test_the_newest_mode_through_a_pipe(self):
        with subprocess.Popen(["reckonctl", "--socket", "reckond.sock", "--json", "watch", "--newest", "--count", "4"],
                              cwd=self.folder, env=ENVIRONMENT, stdout=subprocess.PIPE, bufsize=0) as watcher:
            asked = 0
            for _ in range(4):
                time.sleep(0.4)
                before, asked = asked, self.client.ask("pose")["t"]
                self.assertGreaterEqual(parse(watcher.stdout.read(4096))["t"], before)

    def test_a_reader_that_falls_behind_loses_the_oldest_but_no_reply(self):
        stream = self.connect().watch("pose")
        time.sleep(0.5)
        stream.send("version", id=7)
        self.until(lambda: self.client.ask("status")["dropped_messages"] > 0)
        before_gap = list(iter(lambda: stream.receive()["type"], "gap"))
        self.assertIn("version", before_gap)
        self.assertLess(len(before_gap), 100)

    def test_output_that_cannot_be_written(self):
        for command in "watch", "pose", "record -", "record --last 1 -":
            with open("/dev/full", "w") as full:
                done = subprocess.run([BUILD / "reckonctl", "--socket", "reckond.sock", *command.split()], cwd=self.folder,
                                      stdout=full, stderr=subprocess.PIPE, text=True, timeout=30)
            self.assertEqual((done.returncode, "No space" in done.stderr), (1, True), command)


class FlightRecorder(Case):
    def test_the_last_seconds_replay_to_the_daemons_pose(self):
        self.start_robot()
        self.start_daemon()
        self.until(lambda: self.client.ask("status")["uptime"] > 7)
        poses = self.connect().watch("pose")
        live = [poses.receive() for _ in range(10)][-1]
        self.ctl("record", "--last", 3, "last.jsonl")
        records = read_lines(self.folder / "last.jsonl")
        self.assertEqual(records[1]["type"], "set-pose")
        self.assertAlmostEqual(records[-1]["t"] - records[1]["t"], 3.5, delta=0.6)
        self.replay("last.jsonl", "config.yaml", "--poses", "poses")
        replayed = min(read_lines(self.folder / "poses"), key=lambda pose: abs(pose["t"] - live["t"]))
        self.assertLess(apart(replayed, live), 0.03)

    def test_a_loss_is_saved_once_and_replays(self):
        carry = "{{kind: carry, at: {}, for: 0.3, to: {{x: {}, y: 4.9, theta: 3.1}}}}"
        self.start_robot("hall", f"config: {{state_file: pose.json}}\nincidents: [{carry.format(4, 5)}, {carry.format(9, 6)}]")
        self.start_daemon()
        events = self.connect().watch("event")
        lost = events.next(state="lost")
        self.until((self.folder / "lost-1.jsonl").exists)
        self.replay("lost-1.jsonl", "config.yaml", "--poses", "poses")
        first = next(pose for pose in read_lines(self.folder / "poses") if pose["state"] == "lost")
        self.assertAlmostEqual(first["t"], lost["t"], delta=0.3)
        events.next(state="lost")
        self.stop(self.daemon)
        self.assertEqual([path.name for path in self.folder.glob("lost-*")], ["lost-1.jsonl"])
