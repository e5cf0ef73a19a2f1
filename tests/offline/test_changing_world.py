"""The simulator's stock, partial maps and lidar faults, judged by what it writes and never by the filter."""
import base64
import bisect
import cmath
import collections
import json
import math
import re
import statistics
import struct

from support import Case, beacons_in, read_lines

Beam = collections.namedtuple("Beam", "t bearing range")  # s, rad counter-clockwise, m
FREE, OCCUPIED, UNKNOWN = 254, 0, 205
PLACES = 10
CORNERS = [-7, -2], [7, -2], [7, 4], [-7, 4]
ROOM = {
    "duration": 3,
    "config": {"robot": {"wheel_diameter": 0.15, "track": 0.4, "ticks_per_rev": 4096}, "lidar": {"model": "ld06"}},
    "scan_rate": 10,
    "world": {"walls": [{"from": CORNERS[i - 1], "to": CORNERS[i]} for i in range(4)]},
    "map": {"walls": False, "grid": 0.02},
    "faults": {"missing_beams": 0, "range_noise": 0.001, "link_delay": 0.001},
}
ROW = f"stock: {{rows: [{{from: [-6, 2], to: [6, 2], places: {PLACES}}}], empty: 0}}\n"
DRIVE = "route: {wait: 0, forward: 0.5}\n"


class Room(Case):
    """A 14 x 6 m room. The robot starts at the origin, 2 m from the south wall, and faces east."""

    def setUp(self):
        super().setUp()
        self.write("room.yaml", json.dumps(ROOM))

    def run_room(self, changes="", *options):
        self.lab("simulate", self.scenario("room.yaml", changes), "--out", ".", *options)

    def beams(self, start=0, end=math.inf):
        """Decodes the LD06's frames. A beam's time is that of its frame's arrival."""
        beams, stream = [], b""
        for record in read_lines(self.folder / "log.jsonl"):
            if record.get("device") == "lidar":
                stream += base64.b64decode(record["base64"])
            while len(stream) >= 47:
                first, *ranges, last = struct.unpack("<4xH" + "Hx" * 12 + "H3x", stream[:47])
                beams += [Beam(record["t"], -math.radians((first + (last - first) % 36000 * i / 11) / 100), ranges[i] / 1000)
                          for i in range(12)]
                stream = stream[47:]
        return [beam for beam in beams if start <= beam.t < end]

    def points(self, start=0, end=math.inf):
        """In the lidar's frame."""
        return [cmath.rect(beam.range, beam.bearing) for beam in self.beams(start, end) if beam.range]

    def range_at(self, bearing, start, end):
        return statistics.median(beam.range for beam in self.beams(start, end)
                                 if abs(math.remainder(beam.bearing - bearing, math.tau)) < 0.015)

    def cells(self, value):
        """The middles of the grid's cells that have this value."""
        resolution, x, y = map(float, re.search(r"resolution: (\S+)\norigin: \[(\S+), (\S+),", self.read("grid.yaml")).groups())
        image = (self.folder / "grid.pgm").read_bytes()
        width, height = map(int, re.search(rb"(\d+) (\d+)\s255\s", image).groups())
        return {complex(round(x + (i % width + 0.5) * resolution, 3), round(y + (height - i // width - 0.5) * resolution, 3))
                for i, cell in enumerate(image[-width * height:]) if cell == value}

    def pallets(self, changes, *options):
        """For each place of the row, its occupied cells in the map."""
        self.run_room(changes, "--duration", 0.1, *options)
        places = [set() for _ in range(PLACES)]
        for cell in self.cells(OCCUPIED):
            if abs(cell.real) < 6.5 and 0 < cell.imag < 3.5:
                places[bisect.bisect([-4.8 + 1.2 * i for i in range(PLACES - 1)], cell.real)].add(cell)
        return places

    def share_on_map(self, start=0, end=math.inf):
        """Of the returns from the row, for a robot that stands at the origin."""
        occupied = {(round(cell.real / 0.02), round(cell.imag / 0.02)) for cell in self.cells(OCCUPIED)}
        return statistics.mean(any((round(point.real / 0.02) + i, round(point.imag / 0.02) + j) in occupied
                                   for i in (-1, 0, 1) for j in (-1, 0, 1))
                               for point in self.points(start, end) if 1 < point.imag < 3 and abs(point.real) < 6.5)


class Stock(Room):
    def test_each_week_restacks_its_share_of_the_week_before(self):
        weeks = [self.pallets(ROW + f"map: {{week: {week}}}") for week in range(4)]
        for before, after in zip(weeks, weeks[1:]):
            self.assertEqual(sum(a != b for a, b in zip(before, after)), 3)

    def test_the_seed_fixes_the_map_whatever_the_week_of_the_run(self):
        first = self.pallets(ROW)
        self.assertEqual(self.pallets(ROW, "--week", 9), first)
        self.assertNotEqual(self.pallets(ROW, "--seed", 2), first)

    def test_pallets_have_their_size_and_stand_within_the_slop(self):
        offsets = []
        for place, cells in enumerate(self.pallets(ROW)):
            xs, ys = [cell.real for cell in cells], [cell.imag for cell in cells]
            self.assertAlmostEqual(max(xs) - min(xs), 0.83, delta=0.06)
            self.assertAlmostEqual(max(ys) - min(ys), 1.22, delta=0.05)
            offsets += [abs((max(xs) + min(xs)) / 2 + 5.4 - 1.2 * place), abs((max(ys) + min(ys)) / 2 - 2)]
        self.assertAlmostEqual(max(offsets), 0.14, delta=0.025)

    def test_a_share_of_the_places_is_empty(self):
        half = ROW.replace("empty: 0", "empty: 0.5")
        self.assertAlmostEqual(sum(not cells for seed in range(6) for cells in self.pallets(half, "--seed", seed)), 30, delta=10)

    def test_the_lidar_sees_the_week_of_the_run(self):
        self.run_room(ROW + "map: {week: 8}", "--week", 8)
        self.assertGreater(self.share_on_map(), 0.98)
        self.run_room(ROW + "week: 8")
        self.assertLess(self.share_on_map(), 0.6)

    def test_a_restack_moves_pallets_during_the_run(self):
        self.run_room(ROW + "incidents: [{kind: restack, at: 1, for: 1, share: 1}]")
        self.assertGreater(self.share_on_map(0, 1), 0.98)
        self.assertLess(self.share_on_map(2.1), 0.5)

    def test_a_restack_spares_the_pallet_that_the_robot_touches(self):
        self.run_room("stock: {rows: [{from: [-0.5, 0.9], to: [0.5, 0.9]}, {from: [3, -0.5], to: [3, 0.5]}], empty: 0}\n"
                      "incidents: [{kind: restack, at: 1.5, share: 1}]")
        self.assertAlmostEqual(self.range_at(math.pi / 2, 0, 1.5), self.range_at(math.pi / 2, 1.6, 3), delta=0.002)
        self.assertNotAlmostEqual(self.range_at(0, 0, 1.5), self.range_at(0, 1.6, 3), delta=0.01)


class Maps(Room):
    def test_a_plan_of_the_bare_building(self):
        self.run_room()
        bare = self.cells(OCCUPIED), self.cells(FREE)
        self.run_room(ROW + "clutter: {beacons: [{x: 1, y: -1}]}\nmap: {stock: false, clutter: false}")
        self.assertEqual((self.cells(OCCUPIED), self.cells(FREE)), bare)
        self.assertLess(self.share_on_map(), 0.01)

    def test_a_plan_as_walls(self):
        self.run_room(ROW + "map: {grid: 0, walls: true}")
        self.assertEqual(self.read("map.yaml").count("from:"), 4)
        self.assertFalse((self.folder / "grid.pgm").exists())

    def test_nothing_is_mapped_outside_the_bounds(self):
        self.run_room("world: {beacons: [{id: IN, x: 1, y: 1}, {id: OUT, x: 4, y: 1}]}\n"
                      "map: {walls: true, bounds: {max_x: 3.01, min_y: -1.01}}")
        known = self.cells(FREE) | self.cells(OCCUPIED)
        self.assertEqual((max(cell.real for cell in known), min(cell.imag for cell in known)), (3, -1))
        self.assertIn(5 + 1j, self.cells(UNKNOWN))
        self.assertEqual(set(beacons_in(self.read("map.yaml"))), {"IN"})
        ends = {tuple(json.loads(end)) for end in re.findall(r"(?:from|to): (\[.*?\])", self.read("map.yaml"))}
        self.assertEqual(ends, {(-7, -1.01), (-7, 4), (3.01, 4)})
        self.assertAlmostEqual(self.range_at(0, 0, 3), 7, delta=0.01)

    def test_a_wrong_start_is_in_the_config_and_not_in_the_truth(self):
        self.run_room("route: {start: {x: 1, y: 1, theta: 1}}\nstart_error: {x: 2, y: -0.5, theta: 0.25}")
        self.assertIn("initial_pose: {x: 3, y: 0.5, theta: 1.25}", self.read("config.yaml"))
        truth = next(record for record in read_lines(self.folder / "log.jsonl") if record["type"] == "truth")
        self.assertEqual([truth[key] for key in ("x", "y", "theta")], [1, 1, 1])


class LidarFaults(Room):
    def test_the_range_is_limited(self):
        self.run_room("faults: {max_range: 5}")
        self.assertAlmostEqual(max(beam.range for beam in self.beams()), 4.99, delta=0.011)

    def test_a_frozen_lidar_repeats_one_turn_exactly_and_then_thaws(self):
        self.run_room(DRIVE + "incidents: [{kind: frozen-lidar, at: 1, for: 1}]")

        def periods(start, end):
            ranges = [beam.range for beam in self.beams(start, end)]
            return [period for period in range(400, 500) if ranges[period:] == ranges[:-period]]
        self.assertEqual([len(periods(*span)) for span in ((0.4, 0.9), (0.95, 2), (2.1, 3))], [0, 1, 0])
        self.assertAlmostEqual(self.range_at(0, 1.8, 2) - self.range_at(0, 2.02, 2.22), 0.58, delta=0.1)

    def test_every_protocol_keeps_its_scans_coming_while_frozen(self):
        for model in "ydlidar-x4", "rplidar-a1", "rplidar-a3", "rplidar-c1", "rplidar-s1", "ld14", "lds-01", "xv-11":
            with self.subTest(model):
                scans = [self.score("room.yaml", f"config: {{lidar: {{model: {model}}}}}\nincidents: [{incident}]",
                                    seeds=1)["seeds"][0]["scans"] for incident in ("", "{kind: frozen-lidar, at: 1, for: 2}")]
                self.assertAlmostEqual(*scans, delta=1)

    def test_a_tilted_lidar_sees_a_line_that_moves_with_the_robot(self):
        self.run_room(DRIVE + "incidents: [{kind: tilted-lidar, at: 1, for: 1.5, distance: 1.5, angle: 0.3}]")
        leaning = [point * cmath.rect(1, -0.3) for point in self.points(1.05, 2.5)]
        ahead = [point.real for point in leaning if abs(cmath.phase(point)) < 0.7]
        self.assertGreater(len(ahead), 1000)
        self.assertLess(max(abs(x - 1.5) for x in ahead), 0.01)
        self.assertGreater(self.range_at(math.pi, 1.05, 2.5), 7)
        self.assertGreater(self.range_at(0, 2.55, 3), 5)

    def test_knocks_turn_the_lidar_for_good_and_add_up(self):
        self.run_room("incidents: [{kind: knocked-lidar, at: 1, angle: 20 deg}, {kind: knocked-lidar, at: 2, angle: 10 deg}]")
        for start, degrees in (0, 0), (1, 20), (2, 30):
            turned = [point * cmath.rect(1, math.radians(degrees)) for point in self.points(start + 0.3, start + 1)]
            self.assertAlmostEqual(min(point.imag for point in turned), -2, delta=0.02)

    def test_a_crowd_keeps_up_with_the_robot(self):
        self.run_room(DRIVE + "duration: 8\nincidents: [{kind: crowd, at: 1, for: 6, people: 8, distance: 0.8}]")
        near = [statistics.mean(abs(point) < 1.2 for point in self.points(t + 0.05, t + 1)) for t in (0, 1, 6, 7)]
        self.assertEqual((near[0], near[3]), (0, 0))
        self.assertGreater(min(near[1:3]), 0.2)


class Refusals(Room):
    def test_each_names_its_cause(self):
        for changes, cause in [
                ("stock: {rows: [{from: [0, 2], to: [2, 2], places: 3}]}", r"rows\[1\]: 2 m is too short for 3 places"),
                ("stock: {rows: [{from: [0, 2], to: [0, 2]}]}", "too short"),
                ("week: 2", "stock.rows has none"),
                ("incidents: [{kind: restack, at: 1}]", "stock.rows has none"),
                ("incidents: [{kind: knocked-lidar, at: 1}]", "'angle'"),
                ("incidents: [{kind: frozen-lidar, at: 1}]", "'for' is missing"),
                ("map: {bounds: {min_x: 2, max_x: 1}}", "less than its maximum"),
                ("map: {bounds: {min_x: 20}}", "outside"),
                ("map: {grid: 1 mm}", "at least 0.005"),
                ("knows_start: false\nstart_error: {x: 1}", "no initial pose")]:
            with self.subTest(changes):
                self.assertRegex(self.lab("simulate", self.scenario("room.yaml", changes), status=1).stderr, cause)
        self.assertIn("no stock", self.lab("simulate", "hall", "--week", 1, status=2).stderr)


class Shipped(Room):
    def drive(self, name, changes=""):
        self.simulate(name, changes)
        return [complex(record["x"], record["y"]) for record in read_lines(self.folder / "log.jsonl")
                if record["type"] == "truth"]

    def test_the_warehouse_route_is_a_lap_that_stays_clear_of_the_pallets(self):
        path = self.drive("warehouse", "stock: {empty: 0}")[::10]
        occupied = self.cells(OCCUPIED)
        self.assertGreater(min(abs(point - cell) for point in path for cell in occupied), 0.6)
        self.assertLess(min(abs(point - path[0]) for point in path[-20:]), 0.6)

    def test_the_annex_route_leaves_the_map_for_50_m_and_comes_back(self):
        path = self.drive("annex")
        edge = max(cell.real for cell in self.cells(FREE))
        self.assertAlmostEqual(sum(abs(b - a) for a, b in zip(path, path[1:]) if a.real > edge), 50, delta=2)
        self.assertLess(max(path[0].real, path[-1].real), edge - 5)
