"""reckon-lab survey --grid in simulated buildings, and working with a map."""
import json
import math
import re
import xml.dom.minidom

from support import ROOT, Case, apart, beacons_in, nearest, read_lines


def outline(*corners):
    return [{"from": a, "to": b} for a, b in zip(corners, corners[1:] + corners[:1])]


def ring_corridor():
    """Its middle is 100 m round, and the same door is set into its outer wall every 5 m."""
    corners, outer = [-1 - 1j, 31 - 1j, 31 + 21j, -1 + 21j], []
    for start, end in zip(corners, corners[1:] + corners[:1]):
        along = (end - start) / abs(end - start)
        outer += [start] + [start + along * (at + step) for at in range(3, int(abs(end - start)) - 2, 5)
                            for step in (0, -0.15j, 0.9 - 0.15j, 0.9)]
    walls = outline(*([p.real, p.imag] for p in outer)) + outline([1, 1], [29, 1], [29, 19], [1, 19])
    return (f"duration: 150\nworld: {json.dumps({'walls': walls})}\nclutter: {{walls: [], beacons: []}}\npeople: 0\n"
            "map: {grid: 0.05}\nfaults: {wheel_noise: 0.006}\n"
            "route: {start: {x: 2, y: 0, theta: 0}, speed: 0.8, waypoints: [[30, 0], [30, 20], [0, 20], [0, 0], [10, 0]]}")


def distance_to_wall(point, start, end):
    share = min(max(((point - start) / (end - start)).real, 0), 1)
    return abs(point - start - share * (end - start))


class Mapping(Case):
    def survey(self, *options, config="config.yaml", out="found.yaml", log="log.jsonl", status=0):
        return self.lab("survey", log, "--config", config, "--out", out, "--poses", "poses", *options, status=status)

    def path_errors(self, log="log.jsonl"):
        truths = (record for record in read_lines(self.folder / log) if record["type"] == "truth")
        return [apart(*pair) for pair in zip(read_lines(self.folder / "poses"), truths, strict=True)]

    def occupied(self, name="found"):
        cell, x, y = map(float, re.search(r"resolution: (.*)\norigin: \[(.*?), (.*?),", self.read(f"{name}-grid.yaml")).groups())
        _, size, _, pixels = (self.folder / f"{name}-grid.pgm").read_bytes().split(b"\n", 3)
        width, height = map(int, size.split())
        return [complex(x + cell * (i % width + 0.5), y + cell * (height - i // width - 0.5))
                for i, shade in enumerate(pixels) if shade == 0]

    def track_a_new_drive(self, name, changes=""):
        self.simulate("flat", "duration: 40\nknows_start: false\n" + changes, seed=7, out="next")
        self.write("next/config.yaml", self.read("next/config.yaml").replace("map.yaml", f"../{name}.yaml"))
        summary = self.replay("next/log.jsonl", "next/config.yaml")
        self.assertGreater(summary["states"]["tracking"], 0.9)
        self.assert_within(summary, rmse=0.01)
        return summary


class Grids(Mapping):
    def test_the_flat_with_people(self):
        self.simulate("flat")
        self.assertIn("Doubtful places: 0", self.survey("--grid").stdout)
        scenario = (ROOT / "etc/scenarios/flat.yaml").read_text()
        walls = [(complex(float(a), float(b)), complex(float(c), float(d)))
                 for a, b, c, d in re.findall(r"from: \[(.*?), (.*?)\], to: \[(.*?), (.*?)\]", scenario)]
        posts = [(complex(float(x), float(y)), float(size or 0.05) / 2)
                 for x, y, size in re.findall(r"- \{x: (.*?), y: ([\d.]+)(?:, diameter: (.*))?\}", scenario)]
        errors = [min(min(distance_to_wall(cell, *wall) for wall in walls),
                      min(abs(abs(cell - at) - radius) for at, radius in posts))
                  for cell in self.occupied()]
        self.assertGreater(len(errors), 2500)
        self.assertLess(math.sqrt(sum(error ** 2 for error in errors) / len(errors)), 0.01)
        self.assertLess(max(errors), 0.15, "someone left a trace")
        xml.dom.minidom.parseString(self.read("found-survey.svg"))
        self.track_a_new_drive("found")

    def test_a_lidar_that_is_carried_around(self):
        self.simulate("flat", "duration: 50\nencoders: false")
        self.survey("--grid")
        self.assertLess(max(self.path_errors()), 0.05)

    def test_a_ring_corridor_with_look_alike_doors(self):
        self.simulate("flat", ring_corridor())
        self.assertIn("Loops closed: 1.", self.survey("--grid").stdout)
        errors = self.path_errors()
        self.assertLess(errors[-1], 0.05)
        self.assertLess(max(errors), 0.3)

    def test_one_survey_gives_grid_and_beacons_in_one_frame(self):
        self.simulate("hall")
        self.survey("--grid")
        found = beacons_in(self.read("found.yaml")).values()
        for beacon in beacons_in(self.read("map.yaml")).values():
            self.assertLess(abs(nearest(beacon, found) - beacon), 0.015)
        self.assertLess(abs(nearest(8 + 3j, self.occupied()) - (8 + 3j)), 0.02)

    def test_extend_adds_rooms_and_follows_the_furniture(self):
        crate = "clutter: {walls: %s}\n"
        self.simulate("flat", crate % json.dumps(outline([3, 0.3], [4, 0.3], [4, 0.9], [3, 0.9]))
                      + "duration: 15\nroute: {waypoints: [[4, 2], [2.6, 3], [2, 1.4]]}")
        self.survey("--grid", out="old.yaml")
        moved = crate % json.dumps(outline([0.3, 2], [0.9, 2], [0.9, 3], [0.3, 3]))
        self.simulate("flat", moved + "knows_start: false\nduration: 60", seed=2)
        self.write("config.yaml", self.read("config.yaml").replace("map.yaml", "old.yaml"))
        self.assertRegex(self.survey("--extend").stdout, r"New ground: [1-9]\d")
        old, new = self.occupied("old"), self.occupied()
        for place, was_there, is_there in (3.5 + 0.9j, True, False), (0.9 + 2.5j, False, True), (9.2 + 6j, False,
                                                                                                 True), (2, True, True):
            self.assertEqual([abs(nearest(place, cells) - place) < 0.03 for cells in (old, new)], [was_there, is_there], place)
        self.track_a_new_drive("found", moved)

    def test_a_drive_that_cannot_give_a_map_gets_the_cause(self):
        corridor = "world: {walls: [{from: [-30, 0], to: [30, 0]}, {from: [-30, 2.6], to: [30, 2.6]}]}\npeople: 0\n"
        for changes, cause in [
                ("duration: 3\nincidents: [{kind: unplug-lidar, at: 0, for: 9}]", "no scans"),
                (corridor + "clutter: {walls: [], beacons: []}\nduration: 15\nencoders: false\nroute: {waypoints: [[9, 2]]}",
                 "bare corridor")]:
            self.simulate("flat", changes)
            self.assertIn(cause, self.survey("--grid", status=1).stderr)
            self.assertFalse((self.folder / "found.yaml").exists())

    def test_a_mirrored_lidar_gets_a_warning(self):
        self.simulate("flat", "duration: 20\nconfig: {lidar: {upside_down: true}}")
        self.write("config.yaml", self.read("config.yaml").replace("upside_down: true", "upside_down: false"))
        self.assertIn("mirror image", self.survey("--grid").stderr)


class Beacons(Mapping):
    def test_the_diameter_is_measured(self):
        self.simulate("hall", "duration: 1")
        true = beacons_in(self.read("map.yaml")).values()
        self.simulate("hall", "world: " + json.dumps({"beacons": [{"x": b.real, "y": b.imag, "diameter": 0.11} for b in true]}))
        self.lab("survey", "log.jsonl", "--config", "config.yaml", "--out", "found.yaml")
        found = {complex(float(x), float(y)): float(size)
                 for x, y, size in re.findall(r"x: (\S+), y: (\S+), diameter: ([\d.]+)", self.read("found.yaml"))}
        for beacon in true:
            self.assertLess(abs(nearest(beacon, found) - beacon), 0.015)
            self.assertAlmostEqual(found[nearest(beacon, found)], 0.11, delta=0.01)

    def test_stray_sightings_make_no_second_beacon(self):
        folder = self.recording("woods")
        records = read_lines(folder / "log.jsonl")
        for number, record in enumerate(record for record in records if record["type"] == "sightings"):
            if number % 40 < 2 and record["items"]:
                record["items"][0]["range"] += 0.18
        self.write("log.jsonl", "".join(json.dumps(record) + "\n" for record in records))
        self.lab("survey", "log.jsonl", "--config", folder / "config.yaml", "--out", "found.yaml")
        self.assertEqual(len(beacons_in(self.read("found.yaml"))), 17)


class Editing(Mapping):
    def edit(self, *options, source="map.yaml", status=0):
        return self.lab("edit", source, "--out", "edited.yaml", "--force", *options, status=status)

    def test_a_new_frame_moves_beacons_and_grid_alike(self):
        self.simulate("hall", "duration: 10\nknows_start: false\nmap: {grid: 0.02}")
        before = beacons_in(self.read("map.yaml"))
        self.edit("--origin", "B", "--on-x", "E", "--remove", "A,J")
        after = beacons_in(self.read("edited.yaml"))
        self.assertEqual(before.keys() - after.keys(), {"A", "J"})
        axis = (before["E"] - before["B"]) / abs(before["E"] - before["B"])
        for name, place in after.items():
            self.assertLess(abs(place - (before[name] - before["B"]) / axis), 2e-4)
        self.write("config.yaml", self.read("config.yaml").replace("map.yaml", "edited.yaml"))
        summary = self.replay()
        self.assertGreater(summary["learned"]["grid_fit"], 0.7)
        self.assertGreater(summary["sightings_matched"], 200)

        self.write("turned.yaml", self.read("edited.yaml").replace("edited-grid", "turned-grid"))
        self.write("turned-grid.yaml", self.read("edited-grid.yaml"))
        self.edit("--square", source="turned.yaml")
        way = (lambda found: found["E"] - found["B"])(beacons_in(self.read("edited.yaml"))) / (before["E"] - before["B"])
        self.assertAlmostEqual(math.remainder(math.atan2(way.imag, way.real), math.pi / 2), 0, delta=0.003)

    def test_mistakes_change_nothing(self):
        self.simulate("hall", "duration: 1")
        for options, cause in [(["--remove", "A,Z"], "no beacon or wall 'Z'"), (["--origin", "A", "--on-x", "A"], "no direction"),
                               (["--square"], "no walls")]:
            self.assertIn(cause, self.edit(*options, status=1).stderr)
        self.assertFalse((self.folder / "edited.yaml").exists())

    def test_a_map_is_drawn_without_a_log(self):
        self.simulate("hall", "duration: 1")
        self.lab("plot", "--map", "map.yaml", "--out", "map.svg")
        words = {node.firstChild.data for node in xml.dom.minidom.parseString(self.read("map.svg")).getElementsByTagName("text")}
        self.assertLessEqual(set("ABCDEFGHIJ"), words)
        self.assertRegex(" ".join(sorted(words)), "(?i)(?=.*good)(?=.*poor)")
