"""A real gyro: slow, shaken, and stamped by a busy host."""
import json
import math

from support import Case, read_lines


class Maebot(Case):
    def test_it_lessens_the_heading_error_while_blind(self):
        folder = self.recording("rooms/maebot")
        lines = [(line, json.loads(line)) for line in (folder / "log.jsonl").read_text().splitlines(keepends=True)]
        errors = {"gyro": [], "nothing": []}
        for start, dropped in ((start, dropped) for start in range(8, 69, 2) for dropped in errors):
            kept = [(line, r) for line, r in lines
                    if r["type"] != dropped and not (r["type"] == "scan" and start < r["t"] < start + 5)]
            self.write("log.jsonl", "".join(line for line, _ in kept))
            self.replay("log.jsonl", folder / "config.yaml", "--poses", "poses")
            truths = (r for _, r in kept if r["type"] == "truth")
            errors[dropped] += [math.remainder(pose["theta"] - truth["theta"], math.tau)
                                for pose, truth in zip(read_lines(self.folder / "poses"), truths)
                                if start < truth["t"] < start + 5]
        without, with_gyro = (math.sqrt(sum(e * e for e in errors[key]) / len(errors[key])) for key in errors)
        print(f"maebot, blind: heading RMSE {with_gyro:.4f} rad with its gyro, {without:.4f} without")
        self.assertLess(with_gyro, without)
