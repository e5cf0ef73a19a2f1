"""Runs every benchmark once, and prints two tables. Nothing here passes or fails."""
import concurrent.futures
import json
import os
import pathlib
import platform
import random
import re
import resource
import subprocess
import sys
import time
import unittest

from peer import Peer, pooled
from support import BUILD, DATA, RELEASED, Case, parse

SEEDS = 1, 2, 3
ROOMS = "maebot", "turtlebot4", "waffle", "neato", "wean", "intel-laps", "csail"
FIELD = ("duration: 30\npeople: 0\nclutter: {beacons: [], walls: []}\nworld: {beacons: [], walls: []}\nmap: {walls: true}\n"
         "route: {start: {x: 0, y: 0}, waypoints: [[2, 0], [2, 2], [-2, 2], [-2, -2], [0, 0]]}\n")


def building():
    """100 × 100 m of rooms, no two alike, with the hall in their middle."""
    dice, walls = random.Random(1), []
    for x, y in ((x, y) for x in range(-48, 48, 8) for y in range(-48, 54, 6)):
        if (x, y) not in ((0, 0), (8, 0), (0, 6)):
            door, other, a, b = dice.uniform(1, 6), dice.uniform(1, 4), x + dice.uniform(1, 5), y + dice.uniform(1, 4)
            walls += [[x, y, x + door, y], [x + door + 1, y, x + 8, y], [x, y, x, y + other], [x, y + other + 1, x, y + 6],
                      [a, b, a + dice.uniform(0.5, 2), b], [a, b, a, b + dice.uniform(0.5, 1.5)]]
    walls += [[0, 0, 8, 0], [8, 0, 8, 6], [8, 6, 3, 6], [2, 6, 0, 6], [0, 6, 0, 0], [-50, -49, 50, -49], [50, -49, 50, 55],
              [50, 55, -50, 55], [-50, 55, -50, -49]]
    return f"map: {{grid: 0.05}}\nworld: {json.dumps({'walls': [{'from': wall[:2], 'to': wall[2:]} for wall in walls]})}\n"


def describe(result):
    setting = f" ({100 * result['cell']:.0f} cm, {result['particles']})" if "cell" in result else ""
    return f"{1e3 * result['rmse']:.1f} mm, worst {1e3 * result['worst']:.0f}; {1e6 * result['cost']:.0f} µs{setting}"


def print_table(rows):
    rows = rows[:1] + [["---"] * len(rows[0])] + rows[1:]
    print("\n" + "\n".join("| " + " | ".join(row) + " |" for row in rows))


def kilobytes(pid, field):
    found = re.search(field + r":\s+(\d+)", pathlib.Path(f"/proc/{pid}/status").read_text())
    return int(found[1]) if found else 0


def cpu_seconds(pid):
    return int(pathlib.Path(f"/proc/{pid}/schedstat").read_text().split()[0]) / 1e9


class Bench(Case):
    rows = [("Measure", "Result", "Goal")]
    peers = [("Run", "Reckon", "MRPT at its most exact", "MRPT at its cheapest")]

    def row(self, measure, result, goal=""):
        self.rows.append((measure, result, goal))
        print(f"{measure}: {result}", file=sys.stderr)

    def ours(self, base, changes=""):
        return pooled([parse(self.run_program("bench", "pipeline", self.scenario(base, changes), seed).stdout) for seed in SEEDS])

    def compare(self, label, tapes):
        peer = Peer([self.run_program("bench", "export", *tape).stdout for tape in tapes])
        finalists = peer.finalists()
        ours = pooled([parse(self.run_program("bench", "pipeline", *tape).stdout) for tape in tapes])
        self.peers.append((label, *map(describe, (ours, *finalists))))
        print(*self.peers[-1], peer.tuned, sep="; ", file=sys.stderr)
        return peer

    def halls_against_the_peer(self):
        peer = self.compare("`hall`", [("hall", seed) for seed in SEEDS])
        self.compare("`hall-slips`", [("hall-slips", seed) for seed in SEEDS])
        # By turns, and each at its quickest, since a shared machine has slow spells.
        rounds = [[peer.run(0.01, particles, peer.tuned[0.01], 2) for particles in (500, 2000)] +
                  [self.ours(name) for name in ("hall", "hall-grid", "hall-walls")] for _ in range(5)]
        usual, large, beacons, grid, walls = (min(column, key=lambda result: result["cost"]) for column in zip(*rounds))
        self.row("MRPT in the hall, on a 1 cm grid", f"{describe(usual)}; and {describe(large)}")
        for label, ours, goal in ("beacons", beacons, "1/70"), ("a 2 cm grid", grid, "1/35"):
            self.row(f"A scan against {label}; over MRPT's with 500", f"{describe(ours)}: 1/{usual['cost'] / ours['cost']:.0f}",
                     goal)
        for label, ours, goal in ("beacons", beacons, "1/100, 0.65"), ("walls", walls, "1/50, 1"):
            self.row(f"CPU and error with {label}, over MRPT's with 2,000",
                     f"1/{large['cost'] / ours['cost']:.0f}, {ours['rmse'] / large['rmse']:.2f}", goal)

    def rooms_against_the_peer(self):
        self.recording("rooms")
        for name in ROOMS:
            self.compare(f"`{name}`", [(DATA / "rooms" / name / "config.yaml", DATA / "rooms" / name / "log.jsonl")])

    def slowest(self):
        self.row("The slowest scan with slips", f"{1e3 * self.ours('hall-slips')['slowest']:.1f} ms", "2 ms")
        searches = self.ours("hall-search"), self.ours("hall-carried"), self.ours("flat", "knows_start: false")
        self.row("The slowest step of a search: among beacons, after a carry, in a grid",
                 ", ".join(f"{1e3 * search['slowest']:.1f}" for search in searches) + " ms", "5 ms")

    def replay_against_the_release(self):
        def cost(program, folder):
            before = resource.getrusage(resource.RUSAGE_CHILDREN)
            self.run_program(program, "replay", f"{folder}/log.jsonl", "--config", f"{folder}/config.yaml")
            after = resource.getrusage(resource.RUSAGE_CHILDREN)
            return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
        if not self.unpack_release():
            self.skipTest("this copy has no history")
        self.run_program("make", "-C", "released", "-j2")
        for name in "hall", "hall-walls", "hall-grid":
            self.simulate(name, "duration: 300", out=name)
        for label, ours, theirs, goal in ("beacons", "hall", "hall", "0.8"), ("a grid, against walls", "hall-grid",
                                                                              "hall-walls", "1"):
            now, then = map(min, zip(*((cost("reckon-lab", ours), cost("released/build/reckon-lab", theirs)) for _ in range(7))))
            self.row(f"Replay of 5 minutes against {RELEASED}'s: {label}", f"{now:.2f} and {then:.2f} s: {now / then:.2f}", goal)

    def map_size(self):
        for kind in "beacons", "walls":
            small, large = (self.ours("hall", FIELD + f"scattered_{kind}: {count}")["cost"] for count in (100, 10000))
            self.row(f"10,000 {kind} against 100, a scan",
                     f"{1e6 * large:.0f} and {1e6 * small:.0f} µs: {large / small:.2f} times", "1.5")

    def live_flat(self):
        self.live_daemon("flat", "0.8 %, 8 MB")

    def live_daemon(self, scenario="hall", goal="0.8 %, 6 MB"):
        def used():
            return cpu_seconds(self.daemon.pid), time.monotonic()
        self.start_robot(scenario)
        self.start_daemon()
        # On one core, since a virtual machine charges a process for the time that an idle core takes to wake.
        for process in self.robot, self.daemon:
            os.sched_setaffinity(process.pid, [min(os.sched_getaffinity(0))])
        time.sleep(35)
        before = used()
        time.sleep(30)
        share = (used()[0] - before[0]) / (used()[1] - before[1])
        self.row(f"The live daemon in `{scenario}`, once its recorder is full",
                 f"{100 * share:.2f} % of a core, {kilobytes(self.daemon.pid, 'VmRSS') / 1024:.1f} MB", goal)

    def round_trip(self):
        self.start_robot()
        self.start_daemon()
        self.await_state("tracking")
        ours = parse(self.run_program("bench", "requests", "reckond.sock").stdout)["p99"]
        server = self.start("bench", "echo", "echo.sock")
        self.until((self.folder / "echo.sock").exists)
        time.sleep(0.1)
        echo = parse(self.run_program("bench", "requests", "echo.sock").stdout)["p99"]
        server.wait()
        self.row("A pose's round trip against an echo, 99th percentile",
                 f"{1e6 * ours:.0f} and {1e6 * echo:.0f} µs: {ours / echo:.1f} times", "3")

    def large_search(self):
        self.start_robot("hall", FIELD + "scattered_beacons: 10000\nknows_start: false")
        self.start_daemon()
        self.await_state("tracking")
        began = time.monotonic()
        self.client.ask("relocalize")
        slowest = max(self.answer_times(lambda pose: pose["state"] == "tracking"))
        took = time.monotonic() - began
        lost = sum(self.device(name)["lost_packets"] for name in ("lidar", "arduino"))
        self.row("Search among 10,000 beacons; the slowest answer",
                 f"{took:.2f} s; {1e3 * slowest:.1f} ms; {lost} packets lost", "2 s; 20 ms")

    def answer_times(self, condition):
        """Of poses asked for every millisecond, until the condition holds for one."""
        times, began = [], time.monotonic()
        while time.monotonic() - began < 60:
            asked = time.monotonic()
            pose = self.client.ask("pose")
            times.append(time.monotonic() - asked)
            if condition(pose):
                return times
            time.sleep(0.001)
        raise AssertionError("it never happened")

    def large_grid(self):
        small, large = (self.ours("hall-grid", changes)["cost"] for changes in ("map: {grid: 0.05}", building()))
        self.row("A grid of 100 × 100 m against the hall's, a scan",
                 f"{1e6 * large:.0f} and {1e6 * small:.0f} µs: {large / small:.2f} times", "1.5")
        self.start_robot("hall-grid", building())
        self.start_daemon()
        self.await_state("tracking")
        resident, before = kilobytes(self.daemon.pid, "VmRSS") / 1024, cpu_seconds(self.daemon.pid)
        self.client.ask("relocalize")
        self.await_state("tracking")
        self.row("  the daemon's memory; the CPU of a search",
                 f"{resident:.1f} MB; {cpu_seconds(self.daemon.pid) - before:.2f} s", "25 MB; 3 s")
        other = self.connect()
        other.socket.sendall(b'{"cmd":"reload"}\n{"cmd":"map"}\n')
        with concurrent.futures.ThreadPoolExecutor(1) as pool:
            replies = pool.submit(lambda: [other.file.readline() for _ in range(2)])
            slowest = max(self.answer_times(lambda _: replies.done()))
        self.row("  the slowest answer while it is reloaded and sent", f"{1e3 * slowest:.1f} ms", "20 ms")

    def watch(self, *arguments):
        """Seconds and peak megabytes of a reckon-lab command."""
        began, peak = time.monotonic(), 0
        with subprocess.Popen([BUILD / "reckon-lab", *arguments], cwd=self.folder, stdout=subprocess.DEVNULL,
                              stderr=subprocess.DEVNULL) as process:
            while not os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT):
                peak = max(peak, kilobytes(process.pid, "VmHWM"))
                time.sleep(0.002)
        self.assertEqual(process.returncode, 0)
        return time.monotonic() - began, peak / 1024

    def long_log(self):
        results = []
        for seconds in 300, 3000:
            self.simulate("hall", f"duration: {seconds}")
            results.append(self.watch("replay", "log.jsonl", "--config", "config.yaml"))
        short, long = results
        self.row("Replay of 50 minutes against 5",
                 f"{long[0]:.1f} and {short[0]:.2f} s: {long[0] / short[0]:.1f} times; "
                 f"{long[1]:.1f} and {short[1]:.1f} MB", "10; the same")

    def survey(self):
        self.simulate("beacon-field")
        seconds, memory = self.watch("survey", "log.jsonl", "--config", "config.yaml", "--out", "found.yaml")
        self.row("Survey of 30 minutes among 100 beacons",
                 f"{seconds:.0f} s, {memory:.0f} MB; {self.read('found.yaml').count('x: ')} found", "60 s, 500 MB")

    def long_survey(self):
        for options in [], ["--grid"]:
            results = []
            for seconds in 60, 600:
                self.simulate("hall", f"duration: {seconds}")
                results.append(self.watch("survey", "log.jsonl", "--config", "config.yaml", "--out", "a.yaml", "--force",
                                          *options)[0])
            self.row(f"Survey of 10 minutes against 1{', with a grid' * len(options)}",
                     f"{results[1]:.1f} and {results[0]:.2f} s: {results[1] / results[0]:.1f} times", "13")

    def real_survey(self):
        folder = self.recording("rooms/intel")
        seconds, memory = self.watch("survey", folder / "log.jsonl", "--config", folder / "config.yaml", "--out", "a.yaml",
                                     "--grid")
        self.row("Survey of `intel`, 45 minutes", f"{seconds:.0f} s, {memory:.0f} MB", "120 s, 500 MB")


def main():
    everything = ("halls_against_the_peer", "rooms_against_the_peer", "replay_against_the_release", "slowest", "map_size",
                  "live_daemon", "live_flat", "round_trip", "large_search", "large_grid", "long_log",
                  "survey", "long_survey", "real_survey")
    for name in sys.argv[1:] or everything:
        bench = Bench(name)
        try:
            bench.debug()
        except unittest.SkipTest as reason:
            print(f"skipped {name}: {reason}", file=sys.stderr)
        finally:
            bench.doCleanups()
    model = re.search(r"(?m)^(?:model name|Model)\s*: (.*)", pathlib.Path("/proc/cpuinfo").read_text())
    print(f"\n{model[1] if model else ''}, {platform.machine()}, {os.cpu_count()} cores")
    print_table(Bench.peers)
    print_table(Bench.rows)


if __name__ == "__main__":
    main()
