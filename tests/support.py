"""What the tests of the real programs share."""
import bisect
import binascii
import json
import math
import os
import pathlib
import re
import shutil
import socket
import subprocess
import tempfile
import time
import tty
import unittest

ROOT = pathlib.Path(__file__).resolve().parent.parent
BUILD = ROOT / os.environ.get("RECKON_BUILD", "build")
DATA = ROOT / os.environ.get("RECKON_DATA", "../shared/data")
SAMPLES = ROOT / "tests" / "samples" / "version-1"
RELEASED = "6db1e26"
PATIENCE = 30  # s: only a broken program takes this long
HEADER = '{"type":"header","format":"reckon-log","version":1}\n'
ROBOT = "robot: {wheel_diameter: 0.065, track: 0.2, ticks_per_rev: 1920}\n"
# A sanitizer's finding must not pass for an ordinary failure.
ENVIRONMENT = {"PATH": f"{BUILD}:{os.environ['PATH']}", "LC_ALL": "C.UTF-8",
               "ASAN_OPTIONS": "exitcode=99", "UBSAN_OPTIONS": "exitcode=99"}


def parse(line):
    def refuse(word):
        raise ValueError(f"{word} in {line}")
    return json.loads(line, parse_constant=refuse)


def read_lines(path):
    """The complete ones, since a program may still be writing."""
    return [parse(line) for line in pathlib.Path(path).read_text().split("\n")[:-1]]


def packet(kind, *values):
    body = ",".join(map(str, (kind,) + values)).encode()
    return b"$%s*%04X\n" % (body, binascii.crc_hqx(body, 0xFFFF))


def apart(a, b):
    return math.hypot(a["x"] - b["x"], a["y"] - b["y"])


def beacons_in(text):
    return {name: complex(float(x), float(y)) for name, x, y in re.findall(r"id: (\w+), x: ([-\d.]+), y: ([-\d.]+)", text)}


def nearest(point, points):
    return min(points, key=lambda other: abs(other - point))


def rms_after_rigid_fit(pairs):
    """Of pairs of points, as complex numbers."""
    centres = [sum(side) / len(pairs) for side in zip(*pairs)]
    turn = sum((b - centres[1]) * (a - centres[0]).conjugate() for a, b in pairs)
    return math.sqrt(sum(abs((a - centres[0]) * turn / abs(turn) + centres[1] - b) ** 2 for a, b in pairs) / len(pairs))


class Client:
    def __init__(self, path):
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.settimeout(PATIENCE)
        try:
            self.socket.connect(str(path))
        except OSError:
            self.socket.close()
            raise
        self.file = self.socket.makefile("rb")

    def close(self):
        self.file.close()
        self.socket.close()

    def send(self, cmd, **fields):
        self.socket.sendall(json.dumps({"cmd": cmd, **fields}).encode() + b"\n")

    def receive(self):
        return parse(self.file.readline())

    def ask(self, cmd, **fields):
        self.send(cmd, **fields)
        return self.receive()

    def watch(self, *topics):
        assert self.ask("watch", topics=topics, id=1) == {"type": "ok", "id": 1}
        return self

    def next(self, **wanted):
        """The next message that has these fields."""
        end = time.monotonic() + PATIENCE
        while time.monotonic() < end:
            message = self.receive()
            if wanted.items() <= message.items():
                return message
        raise AssertionError(f"no message with {wanted}")


class Case(unittest.TestCase):
    """Each test has a folder of its own, in which the programs run."""

    def setUp(self):
        self.folder = pathlib.Path(tempfile.mkdtemp(prefix="reckon-"))
        self.addCleanup(shutil.rmtree, self.folder)

    def write(self, name, content):
        path = self.folder / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def read(self, name):
        return (self.folder / name).read_text()

    def run_program(self, *command, status=0, timeout=300, **environment):
        done = subprocess.run(list(map(str, command)), cwd=self.folder, capture_output=True,
                              encoding="utf-8", timeout=timeout, env=ENVIRONMENT | environment)
        self.assertEqual(done.returncode, status, f"{command}\n{done.stdout}{done.stderr}")
        return done

    def lab(self, *arguments, **options):
        return self.run_program("reckon-lab", *arguments, **options)

    def recording(self, name):
        if not (DATA / name).is_dir():
            self.skipTest("RECKON_DATA has no recordings")
        return DATA / name

    def scenario(self, base, changes=""):
        return self.write("scenario.yaml", f"extends: {base}\n{changes}\n")

    def simulate(self, base, changes="", seed=1, out="."):
        self.lab("simulate", self.scenario(base, changes), "--seed", seed, "--out", out)

    def score(self, base, changes="", *options, seeds=20):
        """A summary; with --compare, one for each mode."""
        done = self.lab("simulate", self.scenario(base, changes), "--seeds", seeds, "--json", *options)
        summaries = [parse(line) for line in done.stdout.splitlines()]
        return summaries if len(summaries) > 1 else summaries[0]

    def replay(self, log="log.jsonl", config="config.yaml", *options):
        return parse(self.lab("replay", log, "--config", config, "--json", *options).stdout)

    def assert_within(self, summary, **limits):
        for key, limit in limits.items():
            self.assertLessEqual(summary[key], limit, key)

    def start(self, *command, **environment):
        """Runs a program until the test ends. Its output goes to the file `process.output`."""
        handle, name = tempfile.mkstemp(dir=self.folder)
        process = subprocess.Popen(list(map(str, command)), cwd=self.folder, stdout=handle,
                                   stderr=handle, env=ENVIRONMENT | environment)
        os.close(handle)
        process.output = pathlib.Path(name)
        self.addCleanup(self.stop, process)
        return process

    def stop(self, process):
        if process.returncode is None:
            process.terminate()
            try:
                self.assertEqual(process.wait(PATIENCE), 0, process.output.read_text())
            finally:
                process.kill()

    def until(self, condition, patience=PATIENCE):
        end = time.monotonic() + patience
        while not (value := condition()):
            self.assertLess(time.monotonic(), end, "it never happened")
            time.sleep(0.03)
        return value

    def connect(self, name="reckond.sock"):
        def attempt():
            try:
                return Client(self.folder / name)
            except (FileNotFoundError, ConnectionRefusedError):
                return None
        client = self.until(attempt)
        self.addCleanup(client.close)
        return client

    def start_daemon(self, config=None, **environment):
        if config is not None:
            self.write("config.yaml", config)
        self.daemon = self.start("reckond", "--config", "config.yaml", "--socket", "reckond.sock", **environment)
        self.client = self.connect()
        self.client.ask("version")
        return self.client

    def start_robot(self, base="hall", changes="", duration=600, folder="."):
        self.robot = self.start("reckon-lab", "simulate", self.scenario(base, changes), "--live", folder,
                                "--duration", duration)
        self.until(lambda: "The robot runs" in self.robot.output.read_text())

    def ctl(self, *arguments, **options):
        return self.run_program("reckonctl", "--socket", "reckond.sock", *arguments, **options)

    def await_state(self, state):
        return self.until(lambda: (pose := self.client.ask("pose"))["state"] == state and pose)

    def device(self, name):
        return self.client.ask("status")["devices"][name]

    def error_of(self, pose, folder="."):
        """Its distance from the live robot's truth at its own time."""
        def truths():
            records = [r for r in read_lines(self.folder / folder / "truth.jsonl") if r["type"] == "truth"]
            return records and records[-1]["t"] > pose["t"] and records
        records = self.until(truths)
        after = max(bisect.bisect([record["t"] for record in records], pose["t"]), 1)
        a, b = records[after - 1:after + 1]
        share = (pose["t"] - a["t"]) / (b["t"] - a["t"])
        return apart(pose, {axis: a[axis] + share * (b[axis] - a[axis]) for axis in "xy"})

    def make_port(self, name):
        """A pty under that name. Returns the device's end, which does not block."""
        master, slave = os.openpty()
        tty.setraw(slave)
        os.set_blocking(master, False)
        (self.folder / name).unlink(missing_ok=True)
        (self.folder / name).symlink_to(os.ttyname(slave))
        device = os.fdopen(master, "r+b", buffering=0)
        self.addCleanup(os.close, slave)
        self.addCleanup(device.close)
        return device

    def unpack_release(self):
        """False in a copy that has no history."""
        archive = subprocess.run(["git", "-C", ROOT, "archive", "--prefix=released/", RELEASED], capture_output=True)
        return archive.returncode == 0 and subprocess.run(["tar", "-x"], input=archive.stdout, cwd=self.folder, check=True)

    def copy_source(self):
        self.run_program("sh", "-ec", f"mkdir reckon; tar -c -C '{ROOT}' --exclude=./build --exclude=./.git . | tar -x -C reckon")
