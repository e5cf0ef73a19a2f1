"""The manual against the product, and the code against its tour."""
import functools
import graphlib
import re

from support import BUILD, ROOT, Case

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def source(*patterns):
    return "".join(path.read_text() for pattern in patterns for path in sorted(ROOT.glob(pattern)))


def keys_in(*patterns):
    return set(re.findall(r'\{"(\w+)", SETTING_', source(*patterns)))


def words_in_list(name, pattern):
    return set(re.findall(r'"([\w-]+)"', re.search(name + r"\[\w*\] =\s*\{(.*?)\}", source(pattern), re.S)[1]))


def includes():
    """For each C file, the project's headers that it names."""
    return {str(path.relative_to(ROOT)).removeprefix("lib/"): set(re.findall(r'#include "(.*)"', path.read_text()))
            for folder in ("lib", "cli", "daemon") for path in (ROOT / folder).rglob("*.[ch]")}


class Manual(Case):
    def assert_documented(self, words, page, fewest):
        self.assertGreaterEqual(len(words), fewest)
        self.assertEqual(words - set(re.findall(r"`([\w-]+)`", source(page))), set())

    def test_every_config_and_map_key(self):
        self.assert_documented(keys_in("lib/format/*.c"), "docs/config.md", 55)

    def test_every_scenario_key(self):
        self.assert_documented(keys_in("lib/sim/scenario.c"), "docs/simulator.md", 55)

    def test_every_device_and_drive(self):
        self.assert_documented(set(re.findall(r'\{"([\w-]+)",\s+PROTOCOL_', source("lib/wire/lidar_model.c"))),
                               "docs/hardware.md", 8)
        self.assert_documented(words_in_list("arduino_protocol_names", "lib/wire/arduino_stream.c"), "docs/hardware.md", 4)
        self.assert_documented(set(re.findall(r'\.name = "(\w+)"', source("lib/motion/*.c"))), "docs/config.md", 4)

    def test_every_request_field_and_record(self):
        self.assert_documented(set(re.findall(r'\{"([\w-]+)", answer_', source("daemon/requests.c"))), "docs/protocol.md", 11)
        self.assert_documented(words_in_list("record_type_names", "lib/engine/record.c"), "docs/protocol.md", 16)
        writers = source("daemon/*.c", "lib/format/messages.c", "lib/format/filter_status.c")
        fields = set(re.findall(r'json_\w+\(out, "(\w+)"', writers))
        self.assert_documented(fields - keys_in("lib/format/map_read.c", "lib/format/config_file.c"), "docs/protocol.md", 55)

    def test_every_command_and_option(self):
        for program, page in ("reckond", "reckond.8"), ("reckonctl", "reckonctl.1"), ("reckon-lab", "reckon-lab.1"):
            manual = source(f"docs/man/{page}").replace("\\-", "-")
            text = self.run_program(program, "--help").stdout
            commands = re.findall(r"(?m)^  ([a-z][\w-]+) ", text)
            self.assertEqual(bool(commands), program != "reckond")
            shared = set(re.findall(r"(?m)^  (--[\w-]+)", text))
            self.assertLessEqual(shared, set(re.findall(r"--[\w-]+", manual)))
            for command in commands:
                with self.subTest(command):
                    entries = "".join(re.findall(rf"(?m)^\.TP\n\.B[RI]? {command}\b((?:.|\n)*?)(?=^\.(?:TP|SH))", manual))
                    options = set(re.findall(r"(?m)^  (--[\w-]+)", self.run_program(program, command, "--help").stdout))
                    self.assertTrue(entries)
                    self.assertLessEqual(options - shared, set(re.findall(r"--[\w-]+", entries)))

    def test_every_link_leads_somewhere(self):
        for page in PAGES:
            for path, anchor in re.findall(r"\]\(([^):#]*)#?([\w-]*)\)", page.read_text()):
                with self.subTest(f"{page.name}: {path}#{anchor}"):
                    target = page.parent / path if path else page
                    self.assertTrue(target.exists())
                    headings = re.findall(r"(?m)^#+ (.*)", target.read_text()) if anchor else [""]
                    self.assertIn(anchor, [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings])


class Layout(Case):
    def test_includes_run_one_way(self):
        folders = re.findall(r"(?m)^\| `(lib/\w+|cli|daemon)` ", source("docs/code.md"))
        self.assertEqual(set(folders), {f"lib/{path.name}" for path in (ROOT / "lib").iterdir()} | {"cli", "daemon"})
        for place, folder in enumerate(folders):
            included = set(re.findall(r'#include "(\w+)/', source(f"{folder}/**/*.[ch]")))
            self.assertLessEqual(included, {name.removeprefix("lib/") for name in folders[:place + 1]}, folder)

    def test_no_two_modules_include_each_other(self):
        modules = {}
        for name, included in includes().items():
            modules.setdefault(name[:-2], set()).update({header[:-2] for header in included} - {name[:-2]})
        self.assertIn("filter/ekf", modules["filter/predict"])
        graphlib.TopologicalSorter(modules).prepare()  # raises on a circle, and names it

    def test_the_engine_is_sealed(self):
        inside = {"engine/inside.h", "engine/intake.h", "engine/sources.h", "filter/localizer.h", "filter/tracker.h"}
        included = includes()

        @functools.cache
        def reached(name):
            return included.get(name, set()).union(*map(reached, included.get(name, ())))
        self.assertLessEqual(inside, reached("engine/engine.c"))
        for name in included:
            if name.startswith(("daemon/", "cli/", "format/", "sim/", "slam/", "calibrate/")):
                self.assertEqual(reached(name) & inside, set(), name)
            if name.startswith(("daemon/", "format/", "sim/")):
                estimation = {header for header in reached(name) if header.startswith(("filter/", "model/"))}
                self.assertLessEqual(estimation, {"filter/interface.h"}, name)

    def test_the_daemons_files_call_each_other_one_way(self):
        def symbols(path, which):
            return {line.split()[-1] for line in self.run_program("nm", "-g", which, path).stdout.splitlines()}
        files = {path.stem: (symbols(path, "--defined-only"), symbols(path, "--undefined-only"))
                 for path in (BUILD / "obj" / "daemon").glob("*.o")}
        calls = {name: {other for other in files if files[other][0] & files[name][1]} for name in files}
        self.assertIn("streams", calls["device"])
        graphlib.TopologicalSorter(calls).prepare()  # raises on a circle, and names it

    def test_the_daemon_links_only_its_six_libraries(self):
        needed = set(re.findall(r"NEEDED.*\[lib(\w+)", self.run_program("sh", "-c", 'readelf -d "$(which reckond)"').stdout))
        self.assertEqual(needed - {"c", "asan", "ubsan"}, {"serialport", "systemd", "cjson", "yaml", "png16", "m"})
