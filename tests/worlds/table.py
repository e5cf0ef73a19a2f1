"""Runs the random worlds, and prints one table.

    table.py [--count N] [--first SEED] [SET...]
    table.py --show SEED SET        prints a scenario for `reckon-lab simulate FILE --seed SEED`
"""
import argparse
import collections
import concurrent.futures
import json
import math
import os
import statistics
import subprocess
import sys
import tempfile

from buildings import BUILDING_SETS, sensors_cannot_tell
from draw import SETS as ROOM_SETS
from support import BUILD

SETS = ROOM_SETS | BUILDING_SETS
LONGEST_WRONG = 0.3  # s
GOOD_RMSE, GOOD_INSIDE, GOOD_SHARE = 0.03, 0.8, 0.96
MEDIAN_RMSE = {"plain": 0.008, "rough": 0.008, "changed": 0.015}  # m; the last has only a grid
LONGEST_WRONG_IN_BUILDINGS = 1  # s
RECOVERED = 0.1  # m: the largest error of a run that ends well; it must be tracking too


def run(name, seed):
    scenario = SETS[name](seed)
    with tempfile.NamedTemporaryFile("w", suffix=".yaml") as file:
        json.dump(scenario, file)
        file.flush()
        done = subprocess.run([BUILD / "reckon-lab", "simulate", file.name, "--seed", str(seed), "--json"],
                              capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{name} {seed}: {done.stderr}")
    result = json.loads(done.stdout)["seeds"][0]
    if name in BUILDING_SETS:
        result |= {"kind": scenario["x-kind"], "is_apart": sensors_cannot_tell(scenario),
                   "tracking": result["states"]["tracking"]}
        if result.get("rmse") is None:  # it never had a pose
            result |= {"rmse": math.inf, "longest_wrong": 0}
    return result


def is_good(result):
    return result["rmse"] < GOOD_RMSE and result["inside_95"] >= GOOD_INSIDE


def name_worst(results, key, unit, scale, sign=1):
    def describe(result):
        figure = float(f"{scale * result[key]:.3g}")
        return f"{result['seed']} ({figure:g} {unit}{'; ' + result['kind'] if 'kind' in result else ''})"
    return ", ".join(map(describe, sorted(results, key=lambda result: -sign * result[key])[:4]))


def judge_rooms(results, median_limit):
    """Rows of a measure, its figure, its limit, and whether that holds."""
    wrong = max(result["longest_wrong"] for result in results)
    bad = sum(not is_good(result) for result in results)
    median = statistics.median(result["rmse"] for result in results)
    return [("longest confidently wrong", f"{wrong:.2f} s", f"{LONGEST_WRONG} s", wrong <= LONGEST_WRONG),
            ("runs under 30 mm and 80 % inside", f"{1 - bad / len(results):.1%}", f"{GOOD_SHARE:.0%}",
             1 - bad / len(results) >= GOOD_SHARE),
            ("median RMSE", f"{1e3 * median:.1f} mm", f"{1e3 * median_limit:.0f} mm", median <= median_limit)]


def note_rooms(name, results):
    return [f"{name}, worst seeds by RMSE: {name_worst(results, 'rmse', 'mm', 1e3)}",
            f"    by time confidently wrong: {name_worst(results, 'longest_wrong', 's', 1)}",
            f"    by time inside the ellipse: {name_worst(results, 'inside_95', '%', 100, -1)}"]


def has_failed(result):
    """A run in which the sensors cannot tell need only recover. No other may be confidently wrong for long."""
    if result["is_apart"]:
        return result["final_error"] is None or result["final_error"] > RECOVERED
    return result["longest_wrong"] > LONGEST_WRONG_IN_BUILDINGS


def judge_buildings(results):
    """Rows like those of the rooms. A figure that has no limit has None for its verdict."""
    apart = [result for result in results if result["is_apart"]]
    others = [result for result in results if not result["is_apart"]]
    wrong = max((result["longest_wrong"] for result in others), default=0)
    recovered = sum(not has_failed(result) for result in apart)
    rows = [("longest confidently wrong", f"{wrong:.2f} s", f"{LONGEST_WRONG_IN_BUILDINGS} s", not any(map(has_failed, others)))]
    if apart:
        rows.append(("recovered, where no sensor can tell", f"{recovered}/{len(apart)}", "all", recovered == len(apart)))
    return rows + [("median RMSE", f"{1e3 * statistics.median(result['rmse'] for result in results):.1f} mm", "", None),
                   ("time tracking", f"{statistics.mean(result['tracking'] for result in results):.1%}", "", None)]


def note_buildings(name, results):
    others = [result for result in results if not result["is_apart"]]
    failures = collections.defaultdict(list)
    for result in filter(has_failed, results):
        failures[result["kind"] + (", not recovered" if result["is_apart"] else "")].append(result["seed"])
    return [f"{name}, worst seeds by RMSE: {name_worst(others, 'rmse', 'mm', 1e3)}",
            f"    by time confidently wrong: {name_worst(others, 'longest_wrong', 's', 1)}",
            f"    by time tracking: {name_worst(others, 'tracking', '%', 100, -1)}",
            *(f"    failed ({kind}): {' '.join(map(str, seeds))}" for kind, seeds in sorted(failures.items()))]


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("sets", nargs="*", default=list(SETS))
    parser.add_argument("--count", type=int, default=300)
    parser.add_argument("--first", type=int, default=1)
    parser.add_argument("--show", type=int)
    arguments = parser.parse_args()
    if unknown := set(arguments.sets) - set(SETS):
        parser.error(f"no set is called {unknown.pop()}; there are {', '.join(SETS)}")
    if arguments.show is not None:
        print(json.dumps(SETS[arguments.sets[0]](arguments.show), indent=1))
        return 0
    seeds = range(arguments.first, arguments.first + arguments.count)
    verdicts, notes = [], []
    print(f"{'Set':11}{'Measure':36}{'Result':>9}{'Limit':>8}")
    for name in arguments.sets:
        with concurrent.futures.ThreadPoolExecutor(os.cpu_count()) as pool:
            results = list(pool.map(run, [name] * len(seeds), seeds))
        is_rooms = name in ROOM_SETS
        for measure, figure, limit, holds in judge_rooms(results, MEDIAN_RMSE[name]) if is_rooms else judge_buildings(results):
            print(f"{name:11}{measure:36}{figure:>9}{limit:>8}{'  FAILED' if holds is False else ''}".rstrip(), flush=True)
            verdicts += [] if holds is None else [holds]
        notes += (note_rooms if is_rooms else note_buildings)(name, results)
    print("\n".join(notes))
    print(f"{sum(verdicts)} passed, {verdicts.count(False)} failed")
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
