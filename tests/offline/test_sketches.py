"""The lines that people's own sketches print."""
import base64
import json

from support import HEADER, ROBOT, Case, read_lines


class Sketches(Case):
    def drive(self, form, settings="", start=0, wrap=lambda count: count, delay=lambda step: 0, lines=100, stray=None):
        """Left and right wheel gain 30 and 33 ticks a line. Returns the last pose."""
        chunks = [(0, "\x00\xffMotor shield v2.1 ready, 2 encoders\r\nPID 1 2 3\r\n")]
        chunks += [(1 + step / 50 + delay(step), form.format(
            l=wrap(start + 30 * step), r=wrap(start + 33 * step), ms=20 * step, us=20000 * step, s=step / 50))
            for step in range(lines + 1)]
        if stray is not None:
            chunks.insert(stray, (chunks[stray][0], "120,120\n"))
        self.write("log.jsonl", HEADER + "".join(json.dumps(
            {"t": t, "type": "serial", "device": "arduino", "base64": base64.b64encode(text.encode("latin-1")).decode()}) + "\n"
            for t, text in chunks))
        self.write("config.yaml", ROBOT + f"arduino: {{protocol: csv, {settings}}}")
        self.replay("log.jsonl", "config.yaml", "--poses", "poses")
        return read_lines(self.folder / "poses")[-1]

    def assert_turned(self, pose, lines=100):
        self.assertAlmostEqual(pose["odom"]["theta"], 3 * lines * 0.065 * 3.14159 / 1920 / 0.2, delta=1e-4)

    def test_labels_are_found(self):
        for form in "L: {l} R: {r}\n", "left={l},right={r}\r\n", "e {l} {r}\r", "L{l}R{r}\n", \
                '{{"enc1": {l}, "enc2": {r}}}\n':
            with self.subTest(form):
                self.assert_turned(self.drive(form), lines=96)

    def test_stated_labels_keep_other_lines_out(self):
        self.assert_turned(self.drive("pwm 100 -100\nL: {l} R: {r}\n", "labels: L R"))

    def test_bare_numbers_win_over_labelled_ones(self):
        for form in "{l}.00,{r}.00\r", "battery 7 4\n{l};{r}\n", "{l} {r} 7.41\n":
            self.assert_turned(self.drive(form))

    def test_one_bare_line_among_labelled_ones_is_a_stray(self):
        self.assert_turned(self.drive("L: {l} R: {r}\n", stray=50), lines=96)
        self.assertGreater(self.drive("L: {l} R: {r}\n", stray=1)["odom"]["theta"], 0.04)

    def test_sixteen_bits_wrap_unasked(self):
        self.assert_turned(self.drive("{l},{r}\n", start=32000, wrap=lambda count: (count + 32768) % 65536 - 32768))
        self.assert_turned(self.drive("{l},{r}\n", start=64000, wrap=lambda count: count % 65536))

    def test_a_clock_gives_the_times(self):
        for form, settings in [("{ms},{l},{r}\n", "columns: [2, 3], clock_column: 1"),
                               ("({l},{us}) ({r},{us})\n", "columns: [1, 3], clock_column: 2, clock_unit: us"),
                               ("{l} {r} {s}\n", "clock_column: 3, clock_unit: s")]:
            pose = self.drive(form, settings, delay=lambda step: 0.015 * (step % 2 == 0))
            self.assert_turned(pose)
            self.assertAlmostEqual(pose["v"], 31.5 * 50 * 0.065 * 3.14159 / 1920, delta=0.004)
            self.assertLess(pose["t"], 3.005)
