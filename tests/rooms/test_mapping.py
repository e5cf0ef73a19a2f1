"""reckon-lab survey --grid on real drives, which are given no map."""
import cmath
import json
import math

from support import Case, read_lines, rms_after_rigid_fit


def place(pose):
    return complex(pose["x"], pose["y"])


class Mapping(Case):
    def survey(self, name, records):
        self.write("log.jsonl", "".join(json.dumps(record) + "\n" for record in records))
        self.write("config.yaml", (self.recording(f"rooms/{name}") / "config.yaml").read_text().replace("map: grid.yaml", ""))
        self.lab("survey", "log.jsonl", "--config", "config.yaml", "--out", "map.yaml", "--grid", "--poses", "poses", "--force")
        return read_lines(self.folder / "poses")

    def check_path(self, name, limit, without=""):
        records = [r for r in read_lines(self.recording(f"rooms/{name}") / "log.jsonl") if r["type"] != without]
        truths = (record for record in records if record["type"] == "truth")
        error = rms_after_rigid_fit([(place(a), place(b)) for a, b in zip(self.survey(name, records), truths, strict=True)])
        print(f"{name}{without and ' without ' + without}: {1e3 * error:.1f} mm from its reference")
        self.assertLessEqual(error, limit, name)

    def test_small_rooms(self):
        for name, limit in ("turtlebot4", 0.03), ("waffle", 0.03), ("neato", 0.04), ("maebot", 0.025):
            self.check_path(name, limit)

    def test_without_odometry(self):
        for name in "turtlebot4", "waffle":
            self.check_path(name, 0.03, without="odometry")

    def test_csail(self):
        self.check_path("csail", 0.2)

    def test_intel(self):
        folder = self.recording("rooms/intel")
        relations = [list(map(float, line.split())) for line in (folder / "relations.txt").read_text().splitlines()[1:]]
        times = sorted({t for relation in relations for t in relation[:2]})
        header, *records = (record for record in read_lines(folder / "log.jsonl") if record["type"] != "truth")
        records = sorted(records + [{"t": t, "type": "query"} for t in times], key=lambda record: record["t"])
        poses = dict(zip(times, self.survey("intel", [header] + records), strict=True))
        shift = turn = 0
        for first, second, x, y, theta in relations:
            a, b = poses[first], poses[second]
            shift += abs((place(b) - place(a)) * cmath.rect(1, -a["theta"]) - complex(x, y)) / len(relations)
            turn += abs(math.degrees(math.remainder(b["theta"] - a["theta"] - theta, math.tau))) / len(relations)
        print(f"intel: {1e3 * shift:.1f} mm and {turn:.2f}° on its {len(relations)} relations")
        self.assertLessEqual(shift, 0.025)
        self.assertLessEqual(turn, 0.5)
