"""Runs groups of tests, and ends with one line of totals.

    python3 tests/run.py GROUP... [-k WORD]

A group is a folder here; `unit` is the Check program.
"""
import argparse
import concurrent.futures
import os
import re
import subprocess
import sys
import time
import unittest

import support

CORES = os.cpu_count() or 1
# Live tests mostly wait, but a starved daemon would miss its bytes.
WORKERS = {"offline": CORES, "rooms": CORES, "ros2": 2, "live": min(3 * CORES, 8), "firmware": 1, "browser": 1, "system": 1}


def flatten(suite):
    for item in suite:
        yield from flatten(item) if isinstance(item, unittest.TestSuite) else [item]


def run_case(case):
    result = unittest.TestResult()
    began = time.monotonic()
    case.run(result)
    problems = [f"{test}\n{text}" for test, text in result.errors + result.failures]
    verdict = "FAILED" if problems else "skipped" if result.skipped else "ok"
    reason = f" ({result.skipped[0][1]})" if result.skipped else ""
    line = f"{verdict:8}{case.id()}{reason} [{time.monotonic() - began:.1f} s]"
    print("\n".join([line] + problems) + "\n", end="", flush=True)
    return verdict


def run_group(group, word):
    folder = str(support.ROOT / "tests" / group)
    cases = [case for case in flatten(unittest.TestLoader().discover(folder, top_level_dir=folder))
             if word in case.id()]
    with concurrent.futures.ThreadPoolExecutor(WORKERS.get(group, 1)) as pool:
        return list(pool.map(run_case, cases))


def run_unit_tests():
    done = subprocess.run([support.BUILD / "unit-tests"], cwd=support.ROOT, text=True,
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    print(done.stdout, end="", flush=True)
    counts = re.search(r"^unit tests: (\d+) ok, (\d+) bad, (\d+) not run$", done.stdout, re.M)
    if not counts or (done.returncode != 0) != (counts[2] != "0"):
        return ["FAILED"]
    return ["ok"] * int(counts[1]) + ["FAILED"] * int(counts[2]) + ["skipped"] * int(counts[3])


def run_groups(groups, word):
    return [verdict for group in groups for verdict in (run_unit_tests() if group == "unit" else run_group(group, word))]


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("groups", nargs="+")
    parser.add_argument("-k", dest="word", default="", help="only tests with this in their name")
    arguments = parser.parse_args()
    # Live tests mostly wait, so the others run beside them, and give way whenever a daemon wakes.
    beside = [group for group in arguments.groups if group != "live" and "live" in arguments.groups]
    with concurrent.futures.ProcessPoolExecutor(1, initializer=os.nice, initargs=[10]) as pool:
        others = pool.submit(run_groups, beside, arguments.word)
        verdicts = run_groups([group for group in arguments.groups if group not in beside], arguments.word) + others.result()
    skipped = f", {verdicts.count('skipped')} skipped" if "skipped" in verdicts else ""
    print(f"{verdicts.count('ok')} passed, {verdicts.count('FAILED')} failed{skipped}")
    return 1 if "FAILED" in verdicts or "ok" not in verdicts else 0


if __name__ == "__main__":
    sys.exit(main())
