"""Configs and maps as people save them, through `reckond --check`."""
from support import HEADER, ROBOT, ROOT, Case

CONFIG = """map: map.yaml
robot:
  wheel_diameter: 0.065
  track: 0.2
  ticks_per_rev: 1920
filter:
  initial_pose: {x: 0.5, y: 0.5, theta: 3.141592653589793}
"""
MAP = "id: café\nbeacons:\n  - {id: A, x: -1, y: 0.5}\n"
LOG = HEADER + """{"t":0,"type":"ticks","counts":[0,0]}
{"t":0.2,"type":"ticks","counts":[900,1000]}
{"t":0.2,"type":"sightings","items":[{"id":"A","range":1.41,"bearing":-0.04}]}
{"t":0.2,"type":"query"}
"""


class Files(Case):
    def outcome(self, config, map_text):
        for name, content in ("config.yaml", config), ("map.yaml", map_text), ("log.jsonl", LOG):
            self.write(name, content)
        return self.lab("replay", "log.jsonl", "--config", "config.yaml", "--poses", "-").stdout

    def check(self, config, map_text=MAP, status=1):
        self.write("config.yaml", config)
        self.write("map.yaml", map_text)
        return self.run_program("reckond", "--config", "config.yaml", "--check", status=status).stderr

    def test_every_way_to_save_them_reads_the_same(self):
        clean = self.outcome(CONFIG, MAP)
        self.assertIn('"state":"tracking"', clean)
        for save in [lambda text: "\ufeff" + text, lambda text: text.replace("\n", "\r\n"),
                     lambda text: text.encode("utf-16"), lambda text: text.encode("utf-16-be"),
                     lambda text: "---\n" + text.replace("\n", "  # remark\n") + "...\n",
                     lambda text: text.replace("0.5", '"0.5"').replace("0.2", "'.2'"),
                     lambda text: text.replace("robot", "Robot").replace("x:", "X:").replace("beacons", "BEACONS"),
                     lambda text: text.replace("0.065", "65 mm").replace("0.5", "50cm").replace("3.141592653589793", "180 deg"),
                     lambda text: text.replace("x: 0.5, y: 0.5", "x: &half 0.5, y: *half"),
                     lambda text: "x-base: &base {y: 7}\n" + text.replace("{", "{<<: *base, ")]:
            self.assertEqual(self.outcome(save(CONFIG), save(MAP)), clean)
        flow = "{map: map.yaml, " + ROBOT + ", filter: {initial_pose: {x: 0.5, y: 0.5, theta: 180°}}}"
        self.assertEqual(self.outcome(flow, "id: café\nbeacons:\n- id: A\n  x: -1\n  y: 0.5\nwalls:\n"), clean)

    def test_a_bad_config_names_file_line_key_and_cause(self):
        for old, new, message in [
            ("  track", "\ttrack", "4: a tab"),
            ("robot:", "robot:\u00a0", "2: a no-break space"),
            ("robot:", "```\nrobot:", "2: a Markdown fence"),
            ("map.yaml", "none.yaml", "1: map: .*none.yaml: No such file"),
            ("wheel_diameter", "wheel_radius", "3: .*twice the radius as 'wheel_diameter'"),
            ("0.2", "0,2", "4: robot.track: .*decimal comma"),
            ("0.065", "[0,065, 0,065]", r"3: robot.wheel_diameter: .*decimal comma"),
            ("x: 0.5", "x: 0,5", "7: filter.initial_pose: .*decimal comma"),
            ("0.2", ".nan", "4: robot.track: .*NaN"),
            ("0.2", "-0.2", "4: robot.track: .*negative"),
            ("0.2", "20 deg", "4: robot.track: 'deg' is not a unit"),
            ("0.2", "", "4: robot.track: has no value"),
            ("0.2", "0.2\n  Track: 0.3", "5: robot: duplicate key 'Track'; the first is on line 4"),
            ("track", "trakc", "4: robot: unknown key 'trakc'; did you mean 'track'"),
            ("  track: 0.2\n", "", "3: robot: 'track' is missing"),
            ("0.065", "[0.06, 0.06, 0.06]", "3: robot.wheel_diameter: a differential drive takes 1 or 2"),
            ("x: 0.5", "x:0.5", "7: .*"),
            ("filter:", "lidar: {port: p}\nfilter:", "6: lidar: 'model' is missing"),
            ("filter:", "lidar: {model: ydlidar-x44}\nfilter:", "6: lidar.model: .*did you mean 'ydlidar-x4'"),
            ("filter:", "arduino: {columns: [2, 1]}\nfilter:", "6: arduino: 'columns' does not apply"),
            ("filter:", "range_sensors: [{mount: {}, curve: [[1, 1], [2, 3], [3, 2]]}]\nfilter:", "6: .*curve"),
            ("filter:", "---\nfilter:", "7: a second document"),
            (CONFIG, "", "1: the config is empty"),
        ]:
            with self.subTest(message):
                self.assertRegex(self.check(CONFIG.replace(old, new)), f"^reckond: config.yaml:{message}.*\n$")

    def test_a_bad_map_names_file_line_key_and_cause(self):
        for content, message in [
            (MAP.encode("latin-1"), "1: the encoding is not UTF-8"),
            (MAP.encode("utf-32"), "1: the encoding is UTF-32"),
            (MAP + "  - {id: A, x: 1, y: 1}\n", "4: beacons: duplicate id 'A'; the first is on line 3"),
            (MAP + "  - {x: 1}\n", r"4: beacons\[2\]: 'y' is missing"),
            (MAP + "  - {x: 1, y: 1, diameter: -0.05}\n", r"4: beacons\[2\].diameter: .*negative"),
            (MAP + "walls: [{from: [1, 1], to: [1, 1]}]", r"4: walls\[1\]: the wall has no length"),
            (MAP + "walls: [{from: [1,5, 1], to: [1, 1]}]", r"4: walls\[1\].from: .*decimal comma"),
            ('"\\e[2J": 1', r"1: unknown key '\?\[2J'"),
        ]:
            with self.subTest(message):
                self.assertRegex(self.check(CONFIG, content), f"^reckond: map.yaml:{message}.*\n$")
        self.assertIn("nowhere.yaml: No such file", self.check("map: nowhere.yaml"))

    def test_limits(self):
        laughs = "x-0: &a0 [1, 1]\n" + "".join(f"x-{i}: &a{i} [*a{i - 1}, *a{i - 1}]\n" for i in range(1, 28))
        self.assertIn("aliases expand", self.check(CONFIG, laughs))
        self.assertIn("deeper than 32", self.check(CONFIG, "[" * 10000))
        self.assertIn("32 MiB", self.check(CONFIG, "#" * (2 ** 25 + 1)))
        beacons = "beacons:\n" + "".join(f"- {{x: {i % 317}, y: {i * 0.0031:.4f}}}\n" for i in range(100000))
        self.assertIn("at most 100,000", self.check(CONFIG, beacons + "- {x: 0, y: -1}"))
        self.check(CONFIG, beacons, status=0)

    def test_warnings(self):
        self.assertEqual(self.check(CONFIG, MAP + "  - {x: 1, y: 1}\n  - {x: 0, y: 3}\n", status=0), "")
        self.assertRegex(self.check(CONFIG.replace("0.065", "65"), status=0), "config.yaml:3: .*looks like millimetres")
        self.assertRegex(self.check(CONFIG.replace("3.141592653589793", "90"), status=0), ":7: .*looks like degrees")
        self.assertIn("looks like millimetres", self.check(CONFIG, MAP + "  - {x: 2700, y: 400}\n", status=0))
        rectangle = "beacons: [{x: 0, y: 0}, {x: 3, y: 0}, {x: 3, y: 2}, {x: 0, y: 2}]"
        self.assertIn("symmetric", self.check(CONFIG, rectangle, status=0))

    def test_the_shipped_configs_are_valid(self):
        configs = [ROOT / "etc/reckond.yaml", *(ROOT / "etc/examples").glob("*-robot.yaml")]
        self.assertGreaterEqual(len(configs), 3)
        for config in configs:
            self.assertIn("is valid", self.run_program("reckond", "--config", config, "--check").stdout)
