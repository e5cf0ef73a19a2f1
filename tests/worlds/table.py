"""Runs the random worlds, and prints one table.

    table.py [--count N] [--first SEED] [SET...]
    table.py --show SEED SET        prints a scenario for `reckon-lab simulate FILE --seed SEED`
"""
import argparse
import concurrent.futures
import json
import os
import statistics
import subprocess
import sys
import tempfile

from draw import SETS
from support import BUILD

LONGEST_WRONG = 0.3  # s
GOOD_RMSE, GOOD_INSIDE, GOOD_SHARE = 0.03, 0.8, 0.96
MEDIAN_RMSE = {"plain": 0.008, "rough": 0.008, "changed": 0.015}  # m; the last has only a grid


def run(name, seed):
    with tempfile.NamedTemporaryFile("w", suffix=".yaml") as file:
        json.dump(SETS[name](seed), file)
        file.flush()
        done = subprocess.run([BUILD / "reckon-lab", "simulate", file.name, "--seed", str(seed), "--json"],
                              capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{name} {seed}: {done.stderr}")
    return json.loads(done.stdout)["seeds"][0]


def is_good(result):
    return result["rmse"] < GOOD_RMSE and result["inside_95"] >= GOOD_INSIDE


def name_worst(results, key, unit, scale, sign=1):
    worst = sorted(results, key=lambda result: -sign * result[key])[:4]
    return ", ".join(f"{result['seed']} ({scale * result[key]:.3g} {unit})" for result in worst)


def judge(results, median_limit):
    """Rows of a measure, its figure, its limit, and whether that holds."""
    wrong = max(result["longest_wrong"] for result in results)
    bad = sum(not is_good(result) for result in results)
    median = statistics.median(result["rmse"] for result in results)
    return [("longest confidently wrong", f"{wrong:.2f} s", f"{LONGEST_WRONG} s", wrong <= LONGEST_WRONG),
            ("runs under 30 mm and 80 % inside", f"{1 - bad / len(results):.1%}", f"{GOOD_SHARE:.0%}",
             1 - bad / len(results) >= GOOD_SHARE),
            ("median RMSE", f"{1e3 * median:.1f} mm", f"{1e3 * median_limit:.0f} mm", median <= median_limit)]


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("sets", nargs="*", default=list(SETS))
    parser.add_argument("--count", type=int, default=300)
    parser.add_argument("--first", type=int, default=1)
    parser.add_argument("--show", type=int)
    arguments = parser.parse_args()
    if arguments.show is not None:
        print(json.dumps(SETS[arguments.sets[0]](arguments.show), indent=1))
        return 0
    seeds = range(arguments.first, arguments.first + arguments.count)
    verdicts, notes = [], []
    print(f"{'Set':8}{'Measure':36}{'Result':>9}{'Limit':>8}")
    for name in arguments.sets:
        with concurrent.futures.ThreadPoolExecutor(os.cpu_count()) as pool:
            results = list(pool.map(run, [name] * len(seeds), seeds))
        for measure, figure, limit, holds in judge(results, MEDIAN_RMSE[name]):
            print(f"{name:8}{measure:36}{figure:>9}{limit:>8}{'' if holds else '  FAILED'}", flush=True)
            verdicts.append(holds)
        notes += [f"{name}, worst seeds by RMSE: {name_worst(results, 'rmse', 'mm', 1e3)}",
                  f"    by time confidently wrong: {name_worst(results, 'longest_wrong', 's', 1)}",
                  f"    by time inside the ellipse: {name_worst(results, 'inside_95', '%', 100, -1)}"]
    print("\n".join(notes))
    print(f"{sum(verdicts)} passed, {verdicts.count(False)} failed")
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
