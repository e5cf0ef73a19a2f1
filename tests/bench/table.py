"""Runs every benchmark once, and prints one table. Nothing here passes or fails."""
import concurrent.futures
import json
import math
import os
import pathlib
import platform
import random
import re
import subprocess
import sys
import time
import unittest

from support import BUILD, Case, parse

SEEDS = 1, 2, 3
PEER_SETTINGS = [(hit, noise) for hit in (0.02, 0.05, 0.1) for noise in (0.01, 0.02, 0.05)]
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


def pooled(results):
    return {"cost": sum(result["cost"] for result in results) / len(results),
            "rmse": math.sqrt(sum(result["rmse"] ** 2 for result in results) / len(results))}


def kilobytes(pid, field):
    found = re.search(field + r":\s+(\d+)", pathlib.Path(f"/proc/{pid}/status").read_text())
    return int(found[1]) if found else 0


def cpu_seconds(pid):
    return int(pathlib.Path(f"/proc/{pid}/schedstat").read_text().split()[0]) / 1e9


class Bench(Case):
    rows = []

    def row(self, measure, result, goal=""):
        self.rows.append((measure, result, goal))
        print(f"measured: {measure}", file=sys.stderr)

    def ours(self, base, changes=""):
        return pooled([parse(self.run_program("bench", "pipeline", self.scenario(base, changes), seed).stdout) for seed in SEEDS])

    def peer(self, scenario, particles, setting, seeds=SEEDS):
        peer = f"peer {particles} {setting[0]} {setting[1]}"
        return pooled([parse(self.run_program("sh", "-c", f"bench export {scenario} {seed} | {peer}").stdout)
                       for seed in seeds])

    def against_the_peer(self):
        def describe(result):
            return f"{1e6 * result['cost']:.0f} µs a scan, RMSE {1e3 * result['rmse']:.1f} mm"
        best = min(PEER_SETTINGS, key=lambda setting: self.peer("hall", 500, setting, [9])["rmse"])
        peer = self.peer("hall", 2000, best)
        self.row(f"MRPT, 2,000 particles (hit σ {best[0]} m, noise {best[1]})", describe(peer))
        self.row("MRPT, 500 particles", describe(self.peer("hall", 500, best)))
        for label, scenario, goal in ("beacons", "hall", "1/100, 0.65"), ("walls only", "hall-walls", "1/50, 1"):
            ours = self.ours(scenario)
            self.row(f"Reckon, {label}", describe(ours))
            self.row("  its CPU and its error, against MRPT's 2,000",
                     f"1/{peer['cost'] / ours['cost']:.0f}, {ours['rmse'] / peer['rmse']:.2f}", goal)
        self.row("Four hard slips: MRPT, 2,000 particles", describe(self.peer("hall-slips", 2000, best)))
        self.row("Four hard slips: Reckon", describe(self.ours("hall-slips")))

    def map_size(self):
        for kind in "beacons", "walls":
            small, large = (self.ours("hall", FIELD + f"scattered_{kind}: {count}")["cost"] for count in (100, 10000))
            self.row(f"10,000 {kind} against 100, a scan",
                     f"{1e6 * large:.0f} and {1e6 * small:.0f} µs: {large / small:.2f} times", "1.5")

    def live_daemon(self):
        def used():
            return cpu_seconds(self.daemon.pid), time.monotonic()
        self.start_robot()
        self.start_daemon()
        # On one core, since a virtual machine charges a process for the time that an idle core takes to wake.
        for process in self.robot, self.daemon:
            os.sched_setaffinity(process.pid, [min(os.sched_getaffinity(0))])
        time.sleep(10)
        before = used()
        time.sleep(30)
        share = (used()[0] - before[0]) / (used()[1] - before[1])
        self.row("The live daemon, X4 and 50 Hz encoders",
                 f"{100 * share:.2f} % of a core, {kilobytes(self.daemon.pid, 'VmRSS') / 1024:.1f} MB", "1 %, 6 MB")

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
        self.simulate("warehouse")
        seconds, memory = self.watch("survey", "log.jsonl", "--config", "config.yaml", "--out", "found.yaml")
        self.row("Survey of 30 minutes among 100 beacons",
                 f"{seconds:.0f} s, {memory:.0f} MB; {self.read('found.yaml').count('x: ')} found", "60 s, 500 MB")

    def long_survey(self):
        for options in [], ["--grid"]:
            results = []
            for seconds in 60, 600:
                self.simulate("hall", f"duration: {seconds}")
                results.append(self.watch("survey", "log.jsonl", "--config", "config.yaml", "--out", "a.yaml", "--force", *options)[0])
            self.row(f"Survey of 10 minutes against 1{', with a grid' * len(options)}",
                     f"{results[1]:.1f} and {results[0]:.2f} s: {results[1] / results[0]:.1f} times", "13")

    def real_survey(self):
        folder = self.recording("rooms/intel")
        seconds, memory = self.watch("survey", folder / "log.jsonl", "--config", folder / "config.yaml", "--out", "a.yaml", "--grid")
        self.row("Survey of `intel`, 45 minutes", f"{seconds:.0f} s, {memory:.0f} MB", "120 s, 500 MB")


def main():
    everything = ("against_the_peer", "map_size", "live_daemon", "round_trip", "large_search", "large_grid", "long_log",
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
    print(f"\n{model[1] if model else ''}, {platform.machine()}, {os.cpu_count()} cores\n")
    rows = [("Measure", "Result", "Goal"), ("---", "---", "---")] + Bench.rows
    widths = [max(len(row[column]) for row in rows) for column in range(3)]
    for row in rows:
        print("| " + " | ".join(cell.ljust(width) for cell, width in zip(row, widths)) + " |")


if __name__ == "__main__":
    main()
