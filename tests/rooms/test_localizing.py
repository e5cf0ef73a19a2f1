"""Real robots in the grids of real rooms, with default settings."""
import bisect
import json
import math

from support import Case, apart, read_lines

# The limit on the RMSE, and the reference's own error, in metres.
ROOMS = {"maebot": (0.017, 0.014), "turtlebot4": (0.020, 0.012), "waffle": (0.018, 0.014), "neato": (0.031, 0.024),
         "wean": (0.217, 0.170), "intel-laps": (0.034, 0.033), "csail": (0.0365, 0.029)}
STARTS, SEARCH_WAY = 10, 15  # m


def is_inside(pose, truth, own_error):
    (xx, xy, _), (_, yy, _), _ = pose["covariance"]
    xx, yy, x, y = xx + own_error ** 2 / 2, yy + own_error ** 2 / 2, pose["x"] - truth["x"], pose["y"] - truth["y"]
    return (yy * x * x - 2 * xy * x * y + xx * y * y) / (xx * yy - xy * xy) < 5.991


class Rooms(Case):
    def follow(self, records, config):
        """Pairs of a pose and its truth."""
        self.write("log.jsonl", "".join(json.dumps(record) + "\n" for record in records))
        self.replay("log.jsonl", config, "--poses", "poses")
        return list(zip(read_lines(self.folder / "poses"), (r for r in records if r["type"] == "truth"), strict=True))

    def config_without_pose(self, name, room):
        config = (self.recording(f"rooms/{name}") / "config.yaml").read_text().split("filter:")[0]
        return self.write("config.yaml", config.replace("grid.yaml", str(self.recording(f"rooms/{room}") / "grid.yaml")))

    def test_tracking(self):
        for name, (limit, own_error) in ROOMS.items():
            folder = self.recording(f"rooms/{name}")
            with self.subTest(name):
                records = read_lines(folder / "log.jsonl")
                pairs = self.follow(records, folder / "config.yaml")
                rmse = math.sqrt(sum(apart(*pair) ** 2 for pair in pairs) / len(pairs))
                inside = sum(is_inside(*pair, own_error) for pair in pairs) / len(pairs)
                first_scan = next(record["t"] for record in records if record["type"] == "scan")
                states = [pose["state"] for pose, truth in pairs if truth["t"] > first_scan]
                tracking = states.count("tracking") / len(states)
                print(f"{name}: RMSE {1e3 * rmse:.1f} mm, worst {1e3 * max(apart(*pair) for pair in pairs):.0f} mm, "
                      f"inside {inside:.1%}, tracking {tracking:.1%} from the first scan on")
                self.assertLessEqual(rmse, limit)
                self.assertGreaterEqual(inside, 0.9)
                self.assertGreaterEqual(tracking, 0.95)

    def count_found(self, name):
        header, *records = read_lines(self.recording(f"rooms/{name}") / "log.jsonl")
        truths = [record for record in records if record["type"] == "truth"]
        ways = [0]
        for a, b in zip(truths, truths[1:]):
            ways.append(ways[-1] + apart(a, b))
        found = 0
        for start in range(STARTS):
            first = start * len(truths) // STARTS
            last = min(bisect.bisect(ways, ways[first] + SEARCH_WAY), len(truths) - 1)
            part = [record for record in records if truths[first]["t"] <= record["t"] <= truths[last]["t"]]
            errors = [apart(pose, truth) for pose, truth in self.follow([header] + part, self.config_without_pose(name, name))
                      if pose["state"] == "tracking"]
            self.assertLess(max(errors, default=0), 1, f"{name} from {truths[first]['t']} s")
            found += bool(errors)
        print(f"{name}: found from {found} of {STARTS} places")
        return found

    def test_search(self):
        for name in "turtlebot4", "waffle", "neato", "intel-laps", "csail":
            self.assertGreaterEqual(self.count_found(name), 8, name)

    def test_a_search_in_a_rectangle_or_a_long_corridor_is_never_wrong(self):
        for name in "maebot", "wean":
            self.count_found(name)

    def check_never_found(self, names):
        """The first minute of each of these recordings, in the grid of every other room."""
        for name in names:
            header, *records = read_lines(self.recording(f"rooms/{name}") / "log.jsonl")
            part = [header] + [record for record in records if record["t"] < records[0]["t"] + 60]
            for room in sorted(ROOMS.keys() - {name}):
                with self.subTest(f"{name} in {room}"):
                    states = [pose["state"] for pose, _ in self.follow(part, self.config_without_pose(name, room))]
                    self.assertNotIn("tracking", states)

    # The 42 pairs are split in two, so that they run on two cores.
    def test_no_recording_settles_in_the_grid_of_another_first_half(self):
        self.check_never_found(list(ROOMS)[::2])

    def test_no_recording_settles_in_the_grid_of_another_second_half(self):
        self.check_never_found(list(ROOMS)[1::2])
