"""Measures every shipped scenario and the real recordings, and compares the figures with stored.txt.

    compare.py             prints each change; fails if a figure got worse or a row is missing
    compare.py --update    prints each change, and stores the new figures
"""
import argparse
import collections
import concurrent.futures
import json
import os
import re
import statistics
import subprocess
import sys

from support import BUILD, DATA, ROOT

STORED = ROOT / "tests" / "figures" / "stored.txt"
SCENARIOS = ROOT / "etc" / "scenarios"
SEEDS = 8
LONGEST_RUN = 130  # s of a scenario
RECORDINGS = ["a2-arena", "jarvis", "lego", "mrclam", "optiodom", "plaza", "snowwhite", "woods", "rooms/csail",
              "rooms/intel-laps", "rooms/maebot", "rooms/neato", "rooms/turtlebot4", "rooms/waffle", "rooms/wean"]
NO_FIGURE = "-"

# A figure may worsen by TOLERANCE of its distance from the ideal, plus a floor. The floor covers the rounding of the
# table, and a few poses that fall on the other side of a threshold with another compiler.
TOLERANCE = 0.05
Column = collections.namedtuple("Column", "heading ideal floor decimals")
COLUMNS = [Column("rmse_mm", 0, 0.05, 2), Column("worst_mm", 0, 0.5, 1), Column("tracking_%", 100, 0.5, 1),
           Column("inside_%", 100, 0.5, 1), Column("wrong_s", 0, 0.1, 2)]
PREFACE = f"""\
# Written by `make figures-update`, and checked by `make figures`.
# A scenario is run with {SEEDS} seeds, for at most {LONGEST_RUN} s each. A recording is replayed with its own config.
#   rmse_mm     position RMSE over all poses
#   worst_mm    largest position error; for a scenario, the mean of its seeds' largest errors
#   tracking_%  share of poses in the state `tracking`
#   inside_%    share of poses whose 95 % ellipse holds the reference, whose own error is not allowed for
#   wrong_s     longest time confidently wrong: `tracking`, over 10 cm off and outside twice the ellipse
# "{NO_FIGURE}" means that there was nothing to measure, as in a recording without a reference.
"""


def duration_of(scenario):
    """The duration that a scenario states or inherits, in seconds; 0 if it leaves that to the simulator."""
    keys = dict(re.findall(r"(?m)^(duration|extends): *([\w.-]+)", (SCENARIOS / f"{scenario}.yaml").read_text()))
    if "duration" in keys:
        return float(keys["duration"])
    return duration_of(keys["extends"]) if "extends" in keys else 0


def list_runs():
    """The arguments of reckon-lab for each row; None for a recording that is not on this machine."""
    runs = {}
    for name in sorted(path.stem for path in SCENARIOS.glob("*.yaml")):
        cap = ["--duration", LONGEST_RUN] if duration_of(name) > LONGEST_RUN else []
        runs[f"scenario/{name}"] = ["simulate", SCENARIOS / f"{name}.yaml", "--seeds", SEEDS, *cap]
    for name in RECORDINGS:
        replay = ["replay", DATA / name / "log.jsonl", "--config", DATA / name / "config.yaml"]
        runs[f"real/{name}"] = replay if (DATA / name).is_dir() else None
    return runs


def measure(arguments):
    """The cells of one row, as they are stored."""
    done = subprocess.run([BUILD / "reckon-lab", *map(str, arguments), "--json"], capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"reckon-lab {arguments[0]} {arguments[1]}: {done.stderr}")
    summary = json.loads(done.stdout)
    figures = [None, None, 100 * summary["states"]["tracking"], None, None]
    if "rmse" in summary:
        worst = statistics.mean(run["max_error"] for run in summary.get("seeds", [summary]) if "max_error" in run)
        figures = [1e3 * summary["rmse"], 1e3 * worst, figures[2], 100 * summary["inside_95"], summary["longest_wrong"]]
    return [NO_FIGURE if figure is None else f"{figure:.{column.decimals}f}" for figure, column in zip(figures, COLUMNS)]


def read_table():
    lines = STORED.read_text().splitlines() if STORED.exists() else []
    rows = [line.split() for line in lines if line and not line.startswith("#")]
    return {name: cells for name, *cells in rows[1:]}


def write_table(table):
    rows = {"run": [column.heading for column in COLUMNS]} | table
    lines = [name.ljust(32) + "".join(f" {cell:>11}" for cell in cells) for name, cells in rows.items()]
    STORED.write_text(PREFACE + "\n".join(lines) + "\n")


def judge(column, old, new):
    """The verdict on a changed cell; empty if the change is within the tolerance."""
    if NO_FIGURE in (old, new):
        return "WORSE" if new == NO_FIGURE else "better"
    before, after = abs(float(old) - column.ideal), abs(float(new) - column.ideal)
    if abs(after - before) <= TOLERANCE * before + column.floor + 1e-9:
        return ""
    return "WORSE" if after > before else "better"


def compare_row(name, old, new):
    """Prints the changes in a row, and returns whether it passes."""
    if not old or not new:
        print(f"{name:32}{'MISSING from the stored table' if new else 'MISSING: it is stored, but no longer run'}")
        return False
    changes = [(column.heading, a, b, judge(column, a, b)) for column, a, b in zip(COLUMNS, old, new, strict=True) if a != b]
    for heading, a, b, verdict in changes:
        print(f"{name:32}{heading:12}{a:>9} -> {b:>9}  {verdict}".rstrip())
    return all(verdict != "WORSE" for *_, verdict in changes)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--update", action="store_true")
    updates = parser.parse_args().update
    stored, runs = read_table(), list_runs()
    present = [name for name in runs if runs[name]]
    skipped = [name for name in runs if not runs[name]]
    with concurrent.futures.ThreadPoolExecutor(os.cpu_count()) as pool:
        measured = dict(zip(present, pool.map(measure, map(runs.get, present))))
    verdicts = [compare_row(name, stored.get(name), measured.get(name)) for name in runs | stored if name not in skipped]
    if skipped:
        print(f"Skipped {len(skipped)} recordings that RECKON_DATA does not have; their stored figures stay.")
    if updates:
        table = stored | measured
        write_table({name: table[name] for name in runs if name in table})
        print(f"Stored the figures in {STORED.relative_to(ROOT)}.")
        return 0
    if not all(verdicts):
        print("If these changes are intended, run `make figures-update` and commit the table with them.")
    print(f"{sum(verdicts)} passed, {verdicts.count(False)} failed{f', {len(skipped)} skipped' if skipped else ''}")
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
