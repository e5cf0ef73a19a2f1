"""The real firmware, built as the Arduino IDE would, in simavr, read by the real daemon."""
import base64
import os
import pathlib
import re
import subprocess

from support import BUILD, ROBOT, ROOT, Case

ARDUINO = pathlib.Path("/usr/share/arduino/hardware/arduino/avr")
LIBRARY = ROOT / "firmware/Reckon"
EXAMPLE = LIBRARY / "examples/Odometry/Odometry.ino"


class Firmware(Case):
    def build(self, sketch, mcu, variant):
        core = ARDUINO / "cores/arduino"
        flags = [f"-mmcu={mcu}", "-Os", "-DF_CPU=16000000L", "-DARDUINO=10819", "-DARDUINO_ARCH_AVR",
                 "-DDECIMAL_DIG=__DECIMAL_DIG__", "-ffunction-sections", "-fdata-sections",
                 f"-I{core}", f"-I{ARDUINO / 'variants' / variant}", f"-I{LIBRARY / 'src'}"]
        cpp = ["-std=gnu++11", "-fno-exceptions", "-fno-threadsafe-statics"]
        self.run_program("avr-gcc", *flags, "-w", "-c", *core.glob("*.c"))
        self.run_program("avr-g++", *flags, *cpp, "-w", "-c", *core.glob("*.cpp"))
        self.run_program("avr-ar", "rcs", "core.a", *self.folder.glob("*.o"))
        self.run_program("avr-g++", *flags, *cpp, "-Wall", "-Wextra", "-Werror", "-Wl,--gc-sections", "-o", "sketch.elf",
                         "-x", "c++", sketch, LIBRARY / "src/Reckon.cpp", "-x", "none", "core.a")

    def drive(self, sketch, mcu, variant, pins):
        """Returns all that the board sent."""
        self.build(sketch, mcu, variant)
        port = self.make_port("arduino")
        os.set_blocking(port.fileno(), True)
        self.start_daemon(ROBOT + "arduino: {port: arduino}")
        log = self.connect().watch("log")
        done = subprocess.run([BUILD / "board", "sketch.elf", mcu, *pins.split()], cwd=self.folder,
                              stdout=port, stderr=subprocess.PIPE, text=True, check=True, timeout=120)
        edges = list(map(int, done.stderr.split()[-2:]))
        self.assertEqual(edges, [1999, -19997])
        status = self.device("arduino")
        self.assertEqual(status["counts"], edges)
        self.assertEqual([status[key] for key in ("bad_packets", "lost_packets", "resets", "impossible_steps")], [0] * 4)
        self.assertAlmostEqual(self.client.ask("status")["odometry_steps"], 249, delta=2)

        sent = b""
        while len(sent) < status["bytes"]:
            sent += base64.b64decode(log.next(type="serial")["base64"])
        packets = [list(map(int, fields)) for fields in re.findall(rb"\$E,\d+,(\d+),(-?\d+),(-?\d+)\*", sent)]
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
