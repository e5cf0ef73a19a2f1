"""Gives MRPT its best chance on one run: tunes it there, on each size of cell, and tries each number of particles."""
import concurrent.futures
import functools
import math
import os
import subprocess

from support import BUILD, parse

CELLS = 0.02, 0.01, 0.05  # m
PARTICLES = 200, 500, 1000, 2000
# The likelihood field's sigma; the odometry's noise as a share of the motion; and the least of that noise.
LADDERS = (0.02, 0.03, 0.05, 0.08, 0.12, 0.2, 0.3), (0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1), (0.001, 0.002, 0.005, 0.01,
                                                                                                  0.02, 0.05)
STARTS = (2, 2, 1), (4, 4, 3), (4, 6, 5)  # steps on each: for a clean run, a real one, and one that slips
NEARLY = 1.25


def pooled(results):
    return {"cost": sum(result["cost"] for result in results) / len(results),
            "rmse": math.sqrt(sum(result["rmse"] ** 2 for result in results) / len(results)),
            **{key: max(result.get(key, 0) for result in results) for key in ("worst", "slowest")}}


class Peer:
    def __init__(self, exports):
        self.exports = exports
        self.tried = functools.cache(self.run)

    def run(self, cell, particles, steps, passes=1):
        setting = [cell, particles] + [ladder[step] for ladder, step in zip(LADDERS, steps)]
        runs = [parse(subprocess.run([BUILD / "peer", *map(str, setting), str(passes)], input=export, text=True,
                                     capture_output=True, check=True).stdout) for export in self.exports]
        return pooled(runs) | {"cell": cell, "particles": particles, "steps": steps}

    def best_of(self, settings):
        with concurrent.futures.ThreadPoolExecutor(os.cpu_count()) as pool:
            return sorted(pool.map(lambda setting: self.tried(*setting), settings), key=lambda result: result["rmse"])

    def tune(self, cell, starts):
        """From the best start, to the best neighbour, for as long as that gains a hundredth."""
        best = self.best_of((cell, 500, steps) for steps in starts)[0]
        while True:
            steps = best["steps"]
            near = [steps[:i] + (steps[i] + way,) + steps[i + 1:] for i in range(3) for way in (-1, 1)
                    if 0 <= steps[i] + way < len(LADDERS[i])]
            other = self.best_of((cell, 500, steps) for steps in near)[0]
            if other["rmse"] > 0.99 * best["rmse"]:
                return min(best, other, key=lambda result: result["rmse"])["steps"]
            best = other

    def finalists(self):
        """The most exact, and the cheapest of those that are nearly as exact. Both are timed alone."""
        self.tuned = {}
        for cell in CELLS:
            self.tuned[cell] = self.tune(cell, list(self.tuned.values()) or STARTS)
        results = self.best_of((cell, particles, steps) for cell, steps in self.tuned.items() for particles in PARTICLES)
        good = [result for result in results if result["rmse"] <= NEARLY * results[0]["rmse"]]
        fewest = min(result["particles"] for result in good)
        timed = [self.run(result["cell"], result["particles"], result["steps"], 2)
                 for result in good if result is good[0] or result["particles"] == fewest]
        return timed[0], min(timed, key=lambda result: result["cost"])
