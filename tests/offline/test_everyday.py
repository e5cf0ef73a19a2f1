"""Input as other programs and other countries write it."""
import bz2
import gzip
import json
import math
import re
import subprocess

from support import ENVIRONMENT, HEADER, ROBOT, Case, beacons_in, read_lines

BEACONS = {"A": 0.4 + 0.5j, "B 2": 2.9 + 0.3j, "C": 1.25 - 3j}


class Maps(Case):
    def check(self, name, content, status=0):
        self.write(name, content)
        self.write("config.yaml", f"map: {name}")
        return self.run_program("reckond", "--config", "config.yaml", "--check", status=status).stderr

    def test_spreadsheets_of_beacons(self):
        sheets = [
            "id,x,y\nA,0.4,0.5\nB 2,2.9,0.3\nC,1.25,-3",
            "Beacons of the 8 x 6 m hall,,\nmeasured in May\n\nid,x,y\nA,0.4,0.5\nB 2,2.9,0.3\nC,1.25,-3",
            "A, 0.4, 0.5\rB 2, 2.9, 0.3\rC, 1.25, -3\r",
            "\ufeffsep=;\r\nName;X;Y\r\nA;0,4;0,5\r\n;;\r\nB 2;2,9;0,3\r\nC;1,25;-3\r\n",
            '# the hall\n"y (mm)","x_cm",label,\n500,40,"A",\n300,290,"B 2",\n-3 m,125,C,\n',
            "id\tBeacon x in mm\ty in mm\nA\t400\t500\n# D\t5\t5\nB 2\t2900\t300\nC\t1250\t-3000\n".encode("utf-16"),
        ]
        for sheet in sheets:
            self.assertEqual(self.check("beacons.CSV", sheet), "")
            self.lab("edit", "beacons.CSV", "--out", "map.yaml", "--force")
            self.assertEqual(beacons_in(self.read("map.yaml").replace("B 2", "B")), {k[0]: at for k, at in BEACONS.items()})

    def test_spreadsheets_that_could_be_misread(self):
        for sheet, words in [("1,0.4,0.5\n", ":1: name the spreadsheet's columns"), ("id,east,north\nA,1,2\n", ":2: name the"),
                             ("id,x,y\r\nA,0,4,0,5\r\n", ":2: .*decimal comma"), ("id,x,y\nA,1\n", ":2: .*'y' is missing"),
                             ("x (ft),y (ft)\n", "'ft' is not a unit"), (b"PK\3\4\0\0", "save the spreadsheet as"),
                             ("id,x,y\nA,0,0\nA,1,1\n", ":3: .*duplicate id"), ('x (mm),y\n"1,200",0\n', "thousands")]:
            self.assertRegex(self.check("map.csv", sheet, 1), words)
        self.assertIn("'radius' is left out", self.check("map.csv", "x,y,radius\n0,0,1\n"))
        self.assertIn("'Total' is left out", self.check("map.csv", "id,x,y\nA,0,0\nTotal,0,0\n"))
        self.assertIn("must end in .csv", self.check("map.txt", "x,y\n0,0\n", 1))

    def test_names_that_are_no_maps(self):
        self.assertIn("is an image", self.check("grid.pgm", b"P5 1 1 255 \xff", 1))
        self.write("map.csv", "x,y\n0,0\n")
        self.assertIn("written as YAML", self.lab("edit", "map.csv", "--out", "map.csv", "--force", status=1).stderr)
        self.assertEqual(self.read("map.csv"), "x,y\n0,0\n")

    def test_a_replay_in_the_wrong_map_says_so(self):
        self.simulate("hall", "knows_start: false\nduration: 6")
        self.write("other.csv", "x,y\n0,0\n0.3,0\n0,40\n")
        right, wrong = (self.lab("replay", "log.jsonl", "--config", "config.yaml", *options).stdout
                        for options in ([], ["--map", "other.csv"]))
        self.assertEqual(*(re.search(r"[\d.]+ m driven", said)[0] for said in (right, wrong)))
        self.assertEqual(["never found itself" in said for said in (right, wrong)], [False, True])

    def test_a_table_in_centimetres(self):
        table = "beacons: [{{x: 0{0}, y: 0}}, {{x: 120{0}, y: 0}}, {{x: 100{0}, y: 80{0}}}]"
        self.assertIn("centimetres", self.check("map.yaml", table.format("")))
        self.assertEqual(self.check("map.yaml", table.format(" cm")) + self.check("map.yaml", table.format(" m")), "")

    def test_entries_that_stand_twice(self):
        self.assertRegex(self.check("map.yaml", "beacons:\n- {x: 1, y: 1}\n- {x: 3, y: 1}\n- {x: 1.001, y: 1}"),
                         ":4: .*on line 2")
        self.assertRegex(self.check("map.yaml", "walls:\n- {from: [0, 0], to: [2, 1]}\n- {from: [2, 1], to: [0, 0]}"),
                         ":3: .*on line 2")

    def test_thousands_marks(self):
        for ticks, status, words in [("1,920", 1, "write 1920"), ("1 920", 1, "write 1920"), ("1'920", 1, "write 1920"),
                                     ("1.920", 0, "marks thousands"), ("341.200", 0, "^$")]:
            self.write("config.yaml", f"robot:\n  wheel_diameter: 65.125 mm\n  track: 0.2\n  ticks_per_rev: {ticks}")
            self.assertRegex(self.run_program("reckond", "--config", "config.yaml", "--check", status=status).stderr, words)
        self.write("config.yaml", ROBOT.replace("1920", "1,920"))
        self.assertIn("marks thousands", self.run_program("reckond", "--config", "config.yaml", "--check", status=1).stderr)
        self.assertIn("marks thousands", self.check("map.yaml", "beacons: [{x: 1.200 mm, y: 0}]"))


class Logs(Case):
    def run_log(self, content, status=0):
        self.write("other.log", content)
        return self.lab("replay", "other.log", "--config", "config.yaml", "--poses", "-", status=status)

    def written(self, make):
        self.write("config.yaml", ROBOT)
        return HEADER + "".join(json.dumps({"t": i / 10, **make(i)}) + "\n" for i in range(20))

    def test_packed_logs(self):
        self.simulate("hall", "duration: 3")
        log = (self.folder / "log.jsonl").read_bytes()
        poses, packed = self.run_log(log).stdout, gzip.compress(log)
        for content in packed, bz2.compress(log), gzip.compress(log[:5000]) + gzip.compress(log[5000:]):
            self.assertEqual(self.run_log(content).stdout, poses)
        piped = subprocess.run(["reckon-lab", "replay", "-", "--config", "config.yaml", "--poses", "-"], input=packed,
                               cwd=self.folder, env=ENVIRONMENT, capture_output=True)
        self.assertEqual(piped.stdout.decode(), poses)
        cut = self.run_log(packed[:len(packed) // 2])
        self.assertTrue("cut off" in cut.stderr and cut.stdout and poses.startswith(cut.stdout))
        self.assertIn("damaged", self.run_log(packed[:-8] + bytes(8), 1).stderr)
        self.assertIn("import", self.run_log(gzip.compress(b"#ROSBAG V2.0\n"), 1).stderr)

    def test_pythons_words_for_no_reading(self):
        self.simulate("hall", "duration: 1")
        start = read_lines(self.folder / "log.jsonl")[0]

        def log(none):
            records = [start, dict(t=0, type="scan", angle_min=0, angle_step=0.1, ranges=[1, none, 2], intensities=[1, none, 1]),
                       dict(t=0, type="sightings", items=[dict(id='NaN "Infinity', range=none,
                                                               bearing=1)]), dict(t=0, type="query")]
            return "".join(json.dumps(record) + "\n" for record in records)
        for none in math.nan, math.inf, -math.inf:
            self.assertEqual(self.run_log(log(none)).stdout, self.run_log(log(None)).stdout)
        self.assertIn(":2: odometry: x: expected a finite number",
                      self.run_log(self.written(lambda i: dict(type="odometry", x=math.nan, y=0, theta=0)), 1).stderr)

    def test_other_units_are_named_once(self):
        for make, words in [
                (lambda i: dict(type="odometry", t=50 * i, x=0, y=0, theta=0), "t is in milliseconds"),
                (lambda i: dict(type="odometry", x=30 * i, y=0, theta=0), "odometry moves"),
                (lambda i: dict(type="scan", angle_min=0, angle_step=0.1, ranges=[0, 850, 1200]), "ranges are over"),
                (lambda i: dict(type="sightings", items=[dict(range=1500, bearing=0)]), "sightings are over"),
                (lambda i: dict(type="sightings", items=[dict(range=1.5, bearing=40)]), "degrees"),
                (lambda i: dict(type="gyro", omega=45), "degrees")]:
            self.assertEqual(self.run_log(self.written(make)).stderr.count(words), 1)
        self.assertIn("nanoseconds", self.run_log(self.written(lambda i: dict(type="query", t=1.7e18)), 1).stderr)
        self.assertNotIn("write", self.run_log(self.written(lambda i: dict(type="odometry", x=i / 10, y=0, theta=0))).stderr)


class Plots(Case):
    def plot(self, changes):
        self.simulate("hall", changes)
        self.lab("plot", "log.jsonl", "--config", "config.yaml", "--out", "plot.svg")
        return self.read("plot.svg")

    def test_a_jump_is_not_drawn_as_a_drive(self):
        svg = self.plot("incidents: [{kind: carry, at: 8, for: 0.5, to: {x: 5, y: 4.9, theta: 3.1}}]")
        self.assertRegex(svg, r"(?s)>lost<.*>jump<")
        path = re.search(r'd="M0 0([^"]*)" fill="none" stroke="#0072b2"', svg)[1]
        strokes = [[complex(*map(float, point.split())) for point in part.split("L")] for part in path.split("M")[1:]]
        self.assertEqual(len(strokes), 2)
        self.assertLess(max(abs(a - b) for stroke in strokes for a, b in zip(stroke, stroke[1:])), 10)
        self.assertNotIn(">jump<", self.plot("duration: 5"))

    def test_the_labels_of_a_map_in_utm_fit(self):
        self.write("map.yaml", "beacons: [{x: 500000.4, y: 4500000.5}, {x: 500003, y: 4500002}, {x: 500001, y: 4500004}]")
        self.lab("plot", "--map", "map.yaml", "--out", "plot.svg")
        self.assertIn("y (m), from 4500000<", self.read("plot.svg"))
        self.assertLessEqual(max(map(len, re.findall(r">([-\d.]+)</text", self.read("plot.svg")))), 4)
