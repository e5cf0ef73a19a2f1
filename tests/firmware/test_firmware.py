"""The real firmware, built as the Arduino IDE would, in simavr, read by the real daemon."""
import base64
import cmath
import math
import os
import pathlib
import re
import select
import subprocess
import time

from support import BUILD, ROBOT, ROOT, Case

ARDUINO = pathlib.Path("/usr/share/arduino/hardware/arduino/avr")
LIBRARY = ROOT / "firmware/Reckon"
EXAMPLE = LIBRARY / "examples/Odometry/Odometry.ino"


class Firmware(Case):
    def build(self, sketch, mcu, variant, *defines):
        wire = ARDUINO / "libraries/Wire/src"
        core = ARDUINO / "cores/arduino"
        flags = [f"-mmcu={mcu}", "-Os", "-DF_CPU=16000000L", "-DARDUINO=10819", "-DARDUINO_ARCH_AVR",
                 "-DDECIMAL_DIG=__DECIMAL_DIG__", "-ffunction-sections", "-fdata-sections",
                 f"-I{core}", f"-I{ARDUINO / 'variants' / variant}", f"-I{LIBRARY / 'src'}", f"-I{wire}", *defines]
        cpp = ["-std=gnu++11", "-fno-exceptions", "-fno-threadsafe-statics"]
        self.run_program("avr-gcc", *flags, "-w", "-c", *core.glob("*.c"), wire / "utility/twi.c")
        self.run_program("avr-g++", *flags, *cpp, "-w", "-c", *core.glob("*.cpp"), wire / "Wire.cpp")
        self.run_program("avr-ar", "rcs", "core.a", *self.folder.glob("*.o"))
        self.run_program("avr-g++", *flags, *cpp, "-Wall", "-Wextra", "-Werror", "-Wl,--gc-sections", "-o", "sketch.elf",
                         "-x", "c++", sketch, *LIBRARY.glob("src/*.cpp"), "-x", "none", "core.a")

    def run_board(self, mcu, pins, motion):
        """Returns the edges that the wheels made."""
        port = self.make_port("arduino")
        os.set_blocking(port.fileno(), True)
        self.start_daemon(ROBOT + "arduino: {port: arduino}")
        self.log = self.connect().watch("log")
        done = subprocess.run([BUILD / "board", "sketch.elf", mcu, *pins.split(), motion], cwd=self.folder, timeout=120,
                              stdin=subprocess.DEVNULL, stdout=port, stderr=subprocess.PIPE, text=True, check=True)
        return list(map(int, done.stderr.split()[-2:]))

    def drive(self, sketch, mcu, variant, pins, *defines, motion="fast"):
        """Returns all that the board sent."""
        self.build(sketch, mcu, variant, *defines)
        edges = self.run_board(mcu, pins, motion)
        self.assertEqual(edges, [1999, -19997 if motion == "fast" else 1999])
        status = self.device("arduino")
        self.assertEqual(status["counts"], edges)
        self.assertEqual([status[key] for key in ("bad_packets", "lost_packets", "resets", "impossible_steps")], [0] * 4)
        self.assertAlmostEqual(self.client.ask("status")["odometry_steps"], 249, delta=2)

        sent = b""
        while len(sent) < status["bytes"]:
            sent += base64.b64decode(self.log.next(type="serial")["base64"])
        packets = [list(map(int, fields)) for fields in re.findall(rb"\$E,\d+,(\d+),(-?\d+),(-?\d+)\*", sent)]
        self.assertNotIn(b"Reckon:", sent)
        for before, after in zip(packets, packets[1:]):  # a torn read would be a leap
            for wheel in 1, 2:
                self.assertLessEqual(abs(after[wheel] - before[wheel]), (after[0] - before[0]) / 99.8 + 2)
        return sent

    def test_uno(self):
        self.drive(EXAMPLE, "atmega328p", "standard", "D2 D4 D3 D7")

    def test_nano(self):
        self.drive(EXAMPLE, "atmega328p", "eightanaloginputs", "D2 D4 D3 D7")

    def test_mega(self):
        self.drive(EXAMPLE, "atmega2560", "mega", "E4 E5 D3 D2")

    def test_in_a_users_sketch_with_range_sensors(self):
        sent = self.drive(ROOT / "tests/firmware/Busy.ino", "atmega328p", "standard", "D4 D5 B0 B1")
        self.assertGreater(sent.count(b"$R"), 240)
        for sensor, reading in enumerate(self.device("arduino")["readings"]):
            self.assertAlmostEqual(reading, 102.3 * (sensor + 1), delta=1.5)
        self.assertLess(int(re.findall(rb"longest (\d+)\r\n", sent)[-1]), 3000)  # the board's own microseconds

    def test_a_slow_loop_starves_no_sensor(self):
        self.build(ROOT / "tests/firmware/Slow.ino", "atmega328p", "standard")
        sent = subprocess.run([BUILD / "board", "sketch.elf", "atmega328p", "D2", "D3", "D4", "D7", "slow"], cwd=self.folder,
                              stdin=subprocess.DEVNULL, capture_output=True, check=True).stdout
        self.assertGreater(min(sent.count(kind) for kind in (b"$E", b"$G", b"$R")), 100)

    def test_with_the_arduino_api_alone(self):
        self.drive(EXAMPLE, "atmega2560", "mega", "E4 E5 D3 D2", "-DRECKON_PORTABLE", motion="slow")

    def test_the_examples_build_for_a_leonardo(self):
        for example in LIBRARY.glob("examples/*/*.ino"):
            self.build(example, "atmega32u4", "leonardo", "-DUSB_VID=0x2341", "-DUSB_PID=0x8036")
            self.assertGreater((self.folder / "sketch.elf").stat().st_size, 0)

    def test_a_pin_that_cannot_count_is_named(self):
        self.build(ROOT / "tests/firmware/Miswired.ino", "atmega2560", "mega")
        self.run_board("atmega2560", "E4 E5 D3 G5", "slow")
        self.assertIn("pin 4 has no interrupt", self.device("arduino")["problem"])

    def test_a_pin_whose_interrupt_never_comes_is_named(self):
        self.build(ROOT / "tests/firmware/Deaf.ino", "atmega2560", "mega", "-DRECKON_PORTABLE")
        self.run_board("atmega2560", "E4 E5 D3 D2", "slow")
        self.assertRegex(self.daemon.output.read_text(), "the board says: pin (2|3|19) has no interrupt")

    def test_an_mpu6050(self):
        sent = self.drive(LIBRARY / "examples/Gyro/Gyro.ino", "atmega328p", "standard", "D2 D4 D3 D7")
        rates = [int(rate) for rate in re.findall(rb"\$G,\d+,\d+,(-?\d+)\*", sent)]
        self.assertGreater(len(rates), 240)
        self.assertLess(max(abs(rate - 500000) for rate in rates), 2000)
        self.assertIn("gyro", [source["name"] for source in self.client.ask("status")["sources"]])

    def test_the_pose_comes_back(self):
        """The wheels are 2 % larger than the config says, so the counts alone would be 60 mm off."""
        def truth(micros):
            left, right = (max(micros * 1e-6 - 0.5, 0) * rate * 1.02 * math.pi * 0.065 / 1920 for rate in (16e6 / 1800, 1e4))
            heading = (right - left) / 0.2
            return 1j * 1.7 * (1 - cmath.exp(1j * heading)), heading

        self.build(LIBRARY / "examples/Pose/Pose.ino", "atmega328p", "standard")
        port = self.make_port("arduino")
        self.start_daemon(ROBOT + "arduino: {port: arduino, send_pose: true}")
        board = subprocess.Popen([BUILD / "board", "sketch.elf", "atmega328p", "D2", "D4", "D3", "D7", "circle"],
                                 cwd=self.folder, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)
        poses, died_at, rest = [], None, b""
        with board:
            while True:
                ready = select.select([board.stdout, port], [], [])[0]
                if port in ready and board.poll() is None:
                    board.stdin.write(port.read(4096) or b"")
                if board.stdout not in ready:
                    continue
                sent, now = board.stdout.read(4096), time.monotonic()
                if not sent:
                    break
                port.write(sent)
                *lines, rest = (rest + sent).split(b"\n")
                poses += [list(map(int, line.split()[1:])) for line in lines if line.startswith(b"pose")]
                for sequence, micros in (map(int, line.split(b",")[1:3]) for line in lines if line.startswith(b"$E")):
                    if micros > 3.8e6 and not died_at:
                        self.daemon.kill()
                        died_at = self.daemon.wait() and micros
                    elif sequence % 5 == 0 and not died_at:
                        place, heading = truth(micros)
                        self.client.send("observe", record=dict(
                            type="fix", t=now - 0.004, x=place.real, y=place.imag, theta=math.remainder(heading, math.tau),
                            covariance=[4e-6, 0, 0, 0, 4e-6, 0, 0, 0, 1e-5]))
        tracked = [pose for pose in poses if 1.5e6 < pose[0] < died_at]
        errors = [abs(complex(x, y) / 1000 - truth(micros)[0]) for micros, _, x, y in tracked]
        stale_after = min(micros for micros, state, *_ in poses if micros > died_at and state == 0) - died_at
        print(f"on the board: at most {1000 * max(errors):.1f} mm off; stale {stale_after / 1e6:.2f} s after the daemon died")
        self.assertEqual({pose[1] for pose in tracked}, {2})
        self.assertLess(max(errors), 0.01)
        self.assertLess(stale_after, 0.5e6)
