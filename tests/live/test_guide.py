"""The commands of docs/setup.md, as they stand there, on a simulated robot."""
import re

from support import ROBOT, ROOT, Case, parse

# A test may touch neither this machine's ports, nor its /etc, nor its systemd; and nobody presses Ctrl-C.
STAND_INS = """
sudo() { "$@"; }
systemctl() { test "$*" = "enable --now reckond"; }
reckon-lab() {
    case $* in
    doctor) command reckon-lab doctor "$PWD/robot/lidar" "$PWD/robot/arduino" ;;
    doctor*) command reckon-lab "$@" --duration 7 ;;
    *) command reckon-lab "$@" ;;
    esac
}
reckonctl() {
    case $1 in
    record) command reckonctl "$@" --duration 22 ;;
    wait) command reckonctl "$@" --timeout 30 ;;
    *) command reckonctl "$@" ;;
    esac
}
"""


class Guide(Case):
    def next_step(self):
        script = STAND_INS + self.steps.pop(0).replace("/etc/reckon/", "etc/")
        return self.run_program("bash", "-ec", script, RECKON_SOCKET="reckond.sock").stdout

    def await_devices(self):
        self.until(lambda: [device["state"] for device in self.client.ask("status")["devices"].values()] == ["up", "up"])

    def put_the_robot_at_its_start(self):
        self.stop(self.robot)
        self.until(lambda: self.device("lidar")["state"] == "down")
        self.start_robot(*self.place, folder="robot")
        self.await_devices()

    def begin(self, config, base, changes):
        self.steps = re.findall(r"(?s)```sh\n(.*?)```", (ROOT / "docs/setup.md").read_text())
        self.place = base, changes
        self.write("etc/reckond.yaml", config)
        self.start("reckond", "--config", "etc/reckond.yaml", "--socket", "reckond.sock")
        self.client = self.connect()
        self.start_robot(*self.place, folder="robot")

    def assert_tracks(self, origin, limit):
        pose = parse(self.ctl("wait", "--sigma", "2cm", "--timeout", 30, "--json").stdout)
        self.assertLess(self.error_of(pose | {"x": pose["x"] + origin, "y": pose["y"] + origin}, "robot"), limit)

    def test_from_wiring_to_a_first_pose_with_no_beacon(self):
        self.begin((ROOT / "etc/reckond.yaml").read_text(), "hall-miscalibrated",
                   "route: {wait: 3}\nworld: {beacons: []}\nclutter: {beacons: []}")
        self.next_step()
        self.write("robot.yaml", self.read("robot.yaml").replace("x: 0,", "x: 4 cm,"))
        self.assertIn("Lidar", self.next_step())
        self.await_devices()
        self.put_the_robot_at_its_start()
        self.assertIn("No mistake found.", self.next_step())
        self.put_the_robot_at_its_start()
        self.next_step()
        self.assertRegex(self.next_step(), "Wrote 0 beacons .* a grid")
        self.assertNotIn("left alone", self.next_step().split("lidar.range_scale")[0])
        self.assertRegex(self.next_step(), "Wrote 0 beacons .* a grid")
        self.assertRegex(self.next_step(), "State +: tracking")
        self.assertEqual(len(self.steps), 1)
        self.assert_tracks(1.3, 0.03)  # the map's origin is where the drive began

    def test_adding_beacons(self):
        self.simulate("hall", "world: {beacons: []}", out="before")
        self.lab("survey", "before/log.jsonl", "--config", "before/config.yaml", "--grid", "--out", "map.yaml")
        ports = f"arduino: {{port: {self.folder}/robot/arduino}}\nlidar: {{port: {self.folder}/robot/lidar, "
        self.write("fitted.yaml", "map: map.yaml\n" + ROBOT + ports + "model: ydlidar-x4, mount: {x: 0.04}}\n")
        for name in "map.yaml", "map-grid.yaml", "map-grid.pgm":
            self.write(f"etc/{name}", (self.folder / name).read_bytes())
        self.begin(self.read("fitted.yaml"), "hall", "")
        self.steps = self.steps[-1:]
        self.await_state("tracking")
        self.assertRegex(self.next_step(), r"Wrote 1\d beacons .* a grid")
        self.until(lambda: [beacon["status"] for beacon in self.client.ask("beacons")["beacons"]].count("in-use") > 4)
        self.assert_tracks(0, 0.02)
