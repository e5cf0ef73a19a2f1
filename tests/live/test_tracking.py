"""The real daemon against the simulator on ptys."""
import math
import os
import re

from support import Case, parse, read_lines


class Tracking(Case):
    def assert_tracks(self, limit=0.03, states={"tracking"}):
        self.await_state("tracking")
        stream = self.connect().watch("pose")
        poses = [stream.receive() for _ in range(100)][::10]
        self.assertLessEqual({pose["state"] for pose in poses}, states)
        self.assertLess(math.sqrt(sum(self.error_of(pose) ** 2 for pose in poses) / len(poses)), limit)

    def check_hardware(self, config, base="hall"):
        self.start_robot(base, f"config: {{{config}}}\nknows_start: {base != 'hall'}")
        self.start_daemon()
        self.until(lambda: {device["state"] for device in self.client.ask("status")["devices"].values()} == {"up"})
        self.assert_tracks()

    def test_a_frozen_lidar_is_an_event_and_shows_in_the_status(self):
        self.start_robot("hall", "incidents: [{kind: frozen-lidar, at: 4, for: 3}]")
        self.start_daemon()
        events = self.connect().watch("event")
        self.assertEqual(events.next(event="lidar-frozen")["source"], "lidar")
        self.assertIn("frozen: it repeats one scan", self.ctl("status").stdout)
        events.next(event="lidar-recovered")
        self.assert_tracks(states={"tracking", "coasting"})

    def test_x2_and_csv(self):
        self.check_hardware("lidar: {model: ydlidar-x2}, arduino: {protocol: csv}")

    def test_express_and_ros_arduino_bridge(self):
        self.check_hardware("lidar: {model: rplidar-a2}, arduino: {protocol: ros-arduino-bridge}")

    def test_standard_scan_and_channels(self):
        self.check_hardware("lidar: {model: rplidar-c1}, arduino: {protocol: channels}")

    def test_ld06(self):
        self.check_hardware("lidar: {model: ld06}")

    def check_lidars(self, *models):
        for model in models:
            self.start_robot("hall", f"config: {{lidar: {{model: {model}}}}}")
            self.start_daemon()
            # With a beam to a degree, a scan now and then has too few beacons.
            self.assert_tracks(0.015, {"tracking", "coasting"} if model in ("lds-01", "xv-11") else {"tracking"})
            self.stop(self.daemon)
            self.stop(self.robot)

    def test_more_ydlidars_and_neatos(self):
        self.check_lidars("ydlidar-x3", "ydlidar-x3-pro", "ydlidar-tmini", "lds-01", "xv-11")

    def test_dense_and_ultra_scans(self):
        self.check_lidars("rplidar-a3", "rplidar-s1", "rplidar-s2")

    def test_more_ldrobots(self):
        self.check_lidars("stl-19p", "ld14", "ld14p", "lds-02")

    def test_status_and_beacons_name_what_does_not_fit(self):
        self.start_robot("hall", "map: {walls: true, diameter: 0.025, "
                                 "extra: {walls: [{id: glass, from: [2, 2.6], to: [6, 2.6]}]}}\n"
                         "clutter: {walls: [{from: [0.3, 0], to: [0.3, 6]}]}")
        self.start_daemon()
        wanted = r"(?m)^glass .* missing$", r"(?m)^west .* blocked$", r"(?m)^south .* in-use$", r"wrong-size; it is [45]\d mm"
        self.until(lambda: (text := self.ctl("beacons").stdout) and all(re.search(pattern, text) for pattern in wanted))
        self.assertRegex(self.ctl("status").stdout,
                         r"Sources\n  odometry +: in use; noise .*\n  lidar +: in use; \d+ % fit; noise")

    def test_a_reload_without_a_map_ends_the_search(self):
        self.write("map.yaml", "beacons: [{x: 1, y: 1}]")
        self.assertEqual(self.start_daemon("map: map.yaml").ask("pose")["state"], "searching")
        self.write("config.yaml", "{}")
        self.ctl("reload")
        self.assertEqual(self.client.ask("pose")["state"], "coasting")

    def test_ir_sensors_alone(self):
        self.check_hardware("", "khepera-short")
        self.assertEqual(len(self.device("arduino")["readings"]), 8)

    def test_a_recording_from_the_start_replays_to_the_same_poses(self):
        self.start_robot()
        self.start_daemon()
        stream = self.connect().watch("pose")
        recorder = self.start("reckonctl", "--socket", "reckond.sock", "record", "log.jsonl")
        live = [stream.receive() for _ in range(120)]
        fix = {"type": "fix", "t": live[-5]["t"], "x": live[-5]["x"], "y": live[-5]["y"], "covariance": [1e-4, 0, 0, 1e-4]}
        self.assertTrue(self.client.ask("observe", record=fix)["used"])
        self.client.ask("relocalize")
        live += [stream.receive() for _ in range(80)]
        self.until(lambda: read_lines(self.folder / "log.jsonl")[-1].get("t", 0) > live[-1]["t"] + 0.1)
        self.stop(recorder)
        output = self.lab("replay", "log.jsonl", "--config", "config.yaml", "--poses", "-").stdout
        replayed = [parse(line) for line in output.splitlines()]
        for pose in live:
            del pose["time"]
        live = [pose for pose in live if "odom" in pose]
        self.assertLessEqual({"tracking", "searching"}, {pose["state"] for pose in live})
        self.assertEqual([pose for pose in live if pose not in replayed], [])

    def test_a_recording_from_mid_run_starts_from_the_pose(self):
        self.start_robot()
        self.start_daemon()
        self.until(lambda: self.client.ask("status")["uptime"] > 10)
        self.ctl("record", "log.jsonl", "--duration", 2)
        self.assertEqual(read_lines(self.folder / "log.jsonl")[1]["type"], "set-pose")
        self.replay("log.jsonl", "config.yaml", "--poses", "poses")
        last = read_lines(self.folder / "poses")[-1]
        self.assertEqual((last["state"], last["jumps"]), ("tracking", 0))
        self.assertLess(self.error_of(last), 0.04)
        self.assertIn("--force", self.ctl("record", "log.jsonl", status=1).stderr)

    def test_output_for_people_and_the_scan_topic(self):
        self.start_robot("hall", "config: {lidar: {hidden_sectors: [{from: 160 deg, to: 200 deg}]}}")
        self.start_daemon()
        self.assertRegex(self.ctl("wait", "--sigma", "2cm", "--timeout", 30).stdout,
                         r"State +: tracking.*\nx +: +[\d.]+ m ± [\d.]+ mm\n.*\nHeading +: +[-\d.]+° +± [\d.]+°")
        self.assertIn("only known to", self.ctl("wait", "--sigma", "0.1mm", "--timeout", 1, status=1).stderr)
        self.assertRegex(self.ctl("status").stdout, r"(?s)Lidar +: up.*Wheel counts : \d+, \d+.*Wheel scale")
        self.assertRegex(self.ctl("beacons").stdout, r"(?m)^A .*in-use")
        self.assertIn("Map hall: 10 beacons", self.ctl("map").stdout)
        self.assertRegex(self.ctl("watch", "--count", 3).stdout, r"tracking +x .* m .*heading")
        self.assertEqual(parse(self.ctl("pose", "--json").stdout)["map"], "hall")

        scans = self.connect().watch("scan")
        self.until(lambda: abs(self.client.ask("pose")["omega"]) > 0.8)
        scan = scans.next(type="scan")
        while scan["t"] < self.client.ask("pose")["t"] - 0.25:
            scan = scans.next(type="scan")
        centre, heading = complex(scan["pose"]["x"], scan["pose"]["y"]), scan["pose"]["theta"]
        points = [centre + complex(*point) * complex(math.cos(heading), math.sin(heading))
                  for point in scan["points"] if math.hypot(*point) < 3]
        gaps = sorted(min(abs(p.real), abs(p.real - 8), abs(p.imag), abs(p.imag - 6)) for p in points)
        self.assertLess(gaps[len(gaps) // 2], 0.02)
        self.assertEqual((len(scan["bins"]), scan["bins"][180]), (360, 0))
        self.assertEqual({sighting["matched"] for sighting in scan["sightings"]}, {True, False})

    def test_slips_and_a_moved_beacon_are_announced(self):
        self.start_robot("hall", "map: {misplaced: B, misplaced_by: [0.2, 0.15]}\n"
                                 "incidents: [{kind: slip, at: 8, for: 1, wheels: [0.5, 0]}]")
        events = self.start_daemon() and self.connect().watch("event")
        self.assertEqual(events.next(event="beacon-moved")["beacon"], "B")
        self.assertRegex(self.ctl("beacons").stdout, r"(?m)^B .*moved by -(1[89]|2[01])\d mm in x and -1[3-6]\d mm")
        events.next(event="slip")
        events.next(event="grip")
        self.assertGreaterEqual(self.client.ask("status")["slips"], 1)

    def test_a_beacon_that_moved_among_table_legs_is_named(self):
        self.start_robot("hall", "map: {misplaced: J, misplaced_by: [0.25, 0]}")
        events = self.start_daemon() and self.connect().watch("event")
        self.assertEqual(events.next(event="beacon-moved")["beacon"], "J")
        self.assertAlmostEqual(self.client.ask("beacons")["beacons"][9]["offset"][0], -0.25, delta=0.03)

    def test_set_pose_settles_an_ambiguous_map_and_the_saved_pose_does_next_time(self):
        corners = ", ".join(f"{{x: {x}, y: {y}}}" for x in (-0.27, 0.27) for y in (-0.4, 0.4))
        self.start_robot("arena", f"knows_start: false\nworld: {{beacons: [{corners}]}}\nroute: {{wait: 600}}")
        self.start_daemon(STATE_DIRECTORY=str(self.folder))
        self.assertIn("x", self.await_state("ambiguous"))
        self.ctl("set-pose", "-25cm", "0", "-85deg")
        self.assertLess(self.error_of(self.await_state("tracking")), 0.02)
        self.stop(self.daemon)
        self.start_daemon(STATE_DIRECTORY=str(self.folder))
        self.assertEqual(self.client.ask("pose")["state"], "searching")
        self.assertLess(self.error_of(self.await_state("tracking")), 0.02)

    def test_a_wrong_saved_pose_is_only_a_hint(self):
        self.start_robot("hall-search")
        self.write("pose.json", '{"format":"reckon-pose","version":1,"map":"hall","x":6,"y":4,"theta":1}')
        self.start_daemon(STATE_DIRECTORY=str(self.folder))
        self.assertLess(self.error_of(self.await_state("tracking")), 0.05)

    def test_reloads_keep_the_pose_and_the_ports(self):
        self.start_robot()
        self.start_daemon()
        self.await_state("tracking")
        self.write("map.yaml", self.read("map.yaml").replace("id: hall", "id: second"))
        self.write("config.yaml", self.read("config.yaml").replace("track: 0.20", "track: 0.202"))
        self.ctl("reload")
        self.assert_tracks()
        pose = self.client.ask("pose")
        self.assertEqual((pose["map"], pose["jumps"], self.device("lidar")["opens"]), ("second", 0, 1))

    def test_a_grid_is_searched_sent_and_reloaded(self):
        self.start_robot("flat", "knows_start: false")
        self.start_daemon()
        self.assert_tracks()
        grid = self.client.ask("map")["grid"]
        runs = list(zip(grid["runs"][::2], grid["runs"][1::2]))
        self.assertEqual(sum(count for _, count in runs), grid["width"] * grid["height"])
        self.assertEqual(sum(count for value, count in runs if value == 100), grid["occupied"])

        # While a reload waits for its file, the ports are read and other clients answered.
        config = self.read("config.yaml")
        (self.folder / "config.yaml").unlink()
        os.mkfifo(self.folder / "config.yaml")
        reloader = self.connect()
        reloader.send("reload")
        with open(self.folder / "config.yaml", "w") as pipe:
            self.assert_tracks()
            pipe.write(config)
        self.assertEqual(reloader.receive()["type"], "ok")

    def test_demo(self):
        output = self.lab("demo", "--duration", 4).stdout
        self.assertRegex(output, r"(?s)tracking .* mm .* mm\n.*Reckon was off by \d+\.\d mm.*view --socket")
        self.assertIn("<ellipse", self.read("reckon-demo/demo.svg"))
