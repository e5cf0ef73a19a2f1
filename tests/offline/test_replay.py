"""reckon-lab replay, plot and simulate, as commands."""
import json
import math
import xml.dom.minidom

from support import HEADER, ROBOT, SAMPLES, Case, parse

STEPS = "".join(f'{{"t":{i / 10},"type":"odometry","x":{i / 20},"y":0,"theta":0}}\n' for i in range(11))


class Replay(Case):
    def setUp(self):
        super().setUp()
        self.write("config.yaml", "filter: {initial_pose: {x: 1, y: 2, theta: 90 deg}}")

    def attempt(self, log, *options, status=0):
        self.write("log.jsonl", log)
        return self.lab("replay", "log.jsonl", "--config", "config.yaml", *options, status=status)

    def poses(self, log):
        return [parse(line) for line in self.attempt(log, "--poses", "-").stdout.splitlines()]

    def test_a_pose_for_each_step_without_queries(self):
        poses = self.poses(HEADER + STEPS)
        self.assertEqual([pose["t"] for pose in poses], [i / 10 for i in range(11)])
        self.assertEqual((poses[-1]["x"], poses[-1]["y"], poses[-1]["odom"]["x"]), (1, 2.5, 0.5))

    def test_a_query_is_answered_at_its_own_time_from_what_came_before(self):
        later = '{"t":1.1,"type":"odometry","x":0.4,"y":0,"theta":0}\n'
        [pose] = self.poses(HEADER + STEPS + '{"t":1.06,"type":"query"}\n' + later)
        self.assertEqual((pose["t"], pose["y"]), (1.06, 2.53))

    def test_the_truth_never_reaches_the_filter(self):
        self.simulate("hall", "duration: 4", out="run")
        records = self.read("run/log.jsonl").splitlines()
        blind = [json.dumps({"t": parse(r)["t"], "type": "query"}) if '"truth"' in r else r for r in records]
        self.write("blind.jsonl", "\n".join(blind))
        outputs = [self.lab("replay", log, "--config", "run/config.yaml", "--poses", "-").stdout
                   for log in ("run/log.jsonl", "blind.jsonl")]
        self.assertEqual(len(outputs[0].splitlines()), 80)
        self.assertEqual(*outputs)

    def test_the_summary_measures_the_errors(self):
        truths = '{"t":1,"type":"truth","x":1.3,"y":2.9,"theta":1.6708}\n{"t":1,"type":"truth","x":1,"y":2.5}\n'
        summary = parse(self.attempt(HEADER + STEPS + truths, "--json").stdout)
        self.assertEqual((summary["max_error"], summary["inside_95"]), (0.5, 0.5))
        self.assertAlmostEqual(summary["rmse"], math.sqrt(0.125), 5)
        self.assertAlmostEqual(summary["heading_rmse"], 0.1, 4)
        self.assertIn("RMSE 353.6 mm, maximum 500.0 mm", self.attempt(HEADER + STEPS + truths).stdout)

    def test_csv_and_tum(self):
        self.attempt(HEADER + STEPS, "--csv", "path.csv", "--tum", "path.tum")
        rows = self.read("path.csv").splitlines()
        self.assertEqual(rows[0], "t,state,x,y,theta,sigma_x,sigma_y,sigma_theta")
        self.assertTrue(rows[-1].startswith("1.000000,coasting,1.000000,2.500000,1.570796,"))
        self.assertEqual(self.read("path.tum").splitlines()[-1], "1.000000 1.000000 2.500000 0 0 0 0.70710678 0.70710678")

    def test_a_cut_log_replays_up_to_the_cut(self):
        for tail in '{"t":1.1,"ty', "\0" * 50:
            done = self.attempt(HEADER + STEPS + tail, "--poses", "-")
            self.assertEqual(len(done.stdout.splitlines()), 11)
            self.assertIn("log.jsonl:13: the log is cut off", done.stderr)

    def test_logs_as_people_save_them(self):
        log = HEADER + '{"type":"note","text":"héllo 😀"}\n\n' + STEPS.replace('"y"', '"battery":7,"y"')
        for saved in "\ufeff" + log, log.replace("\n", "\r\n"), log.encode("utf-16"), ("\ufeff" + log).encode("utf-16-be"):
            self.assertEqual(self.poses(saved), self.poses(HEADER + STEPS))

    def test_a_misspelt_type_is_skipped_with_one_warning(self):
        self.assertEqual(self.poses(HEADER + '{"type":"Odometry"}\n' * 2 + STEPS), self.poses(HEADER + STEPS))
        self.write("log.jsonl", HEADER + '{"type":"note"}\n' + '{"type":"Odometry"}\n' * 2 + STEPS)
        [warning] = self.lab("replay", "log.jsonl", "--config", "config.yaml").stderr.splitlines()
        self.assertRegex(warning, "log.jsonl:3: .*did you mean 'odometry'")

    def test_a_bad_log_names_file_line_and_key(self):
        scan = '{"t":2,"type":"scan","ranges":[1,2],'
        for line, message in [
            ('{"t":2,"type":"odometry","x":1,"y":"2","theta":0}', "odometry: y: expected a number"),
            ('{"type":"query"}', "t: missing"),
            ('{"t":-9,"type":"query"}', "t: goes back"),
            ('{"t":2,"type":"odometry","x":1e999,"y":2,"theta":0}', "x: expected a finite"),
            ('{"t":2,"type":"ticks","counts":[1,2]}', "need a robot section"),
            ('{"t":2,"type":"serial","device":"lidar","base64":"qlU="}', "no lidar.model"),
            ('{"t":2,"type":"serial","device":"lidar","base64":"q!"}', "not valid base64"),
            ('{"t":2,"type":"ranges","values":[1]}', "0 range_sensors"),
            ('{"t":2,"type":"sightings","items":[{"id":"A"}]}', "a range, a bearing or both"),
            ('{"t":2,"type":"fix","x":0,"y":0,"covariance":[[1,2],[2,1]]}', "not positive definite"),
            (scan + '"angles":[0]}', "angles: there are 1, for 2 ranges"),
            (scan + '"angle_min":0}', "angle_step: missing"),
            ("{nonsense}", "not valid JSON"),
            ("[" * 40, "deeper than 32"),
            ("x" * 2 ** 21, "longer than 1048576 bytes"),
        ]:
            with self.subTest(message):
                done = self.attempt(HEADER + STEPS + line + "\n", status=1)
                self.assertRegex(done.stderr, f"^reckon-lab: log.jsonl:13: .*{message}.*\n$")
        self.assertIn("not a Reckon log", self.attempt(STEPS, status=1).stderr)
        self.assertIn("not 2", self.attempt(HEADER.replace("1", "2"), status=1).stderr)
        self.assertIn("empty", self.attempt("", status=1).stderr)

    def test_nothing_is_lost_to_an_export(self):
        self.assertIn("is an input", self.attempt(HEADER + STEPS, "--poses", "./log.jsonl", status=1).stderr)
        self.assertEqual(self.read("log.jsonl"), HEADER + STEPS)
        self.write("old.csv", "old")
        self.attempt(HEADER + STEPS + "bad\n", "--csv", "old.csv", status=1)
        self.assertEqual(self.read("old.csv"), "old")
        self.assertIn("No space left", self.attempt(HEADER + STEPS, "--csv", "/dev/full", status=1).stderr)

    def test_ticks_wrap_and_a_wrong_fix_is_gated(self):
        self.write("config.yaml", ROBOT + "filter: {initial_pose: {}}")
        counts = [(2 ** 31 - 500 + 192 * i + 2 ** 31) % 2 ** 32 - 2 ** 31 for i in range(11)]
        ticks = "".join(f'{{"t":{i / 10},"type":"ticks","counts":[{n},{n}]}}\n' for i, n in enumerate(counts))
        fix = '{"t":1,"type":"fix","x":5,"y":5,"covariance":[[1e-4,0],[0,1e-4]]}\n{"t":1,"type":"query"}\n'
        self.assertAlmostEqual(self.poses(HEADER + ticks + fix)[0]["x"], math.pi * 0.065, 5)

    def test_the_samples_of_version_1_open_whole(self):
        done = self.lab("replay", SAMPLES / "log.jsonl", "--config", SAMPLES / "config.yaml", "--json")
        summary = parse(done.stdout)
        self.assertEqual((summary["odometry_steps"], summary["scans"], summary["compared"]), (6, 2, 2))
        self.assertEqual((summary["sightings_matched"], summary["unknown_ids"]), (4, 1))
        self.assert_within(summary, max_error=0.01)


class Pictures(Case):
    def test_the_plot_keeps_users_text_as_text(self):
        self.simulate("arena", "world: {beacons: [{id: '</text><b>&', x: 0.27, y: 0.4}, {id: \"\\e[2J\", x: 0, y: 0.5}]}")
        self.lab("plot", "log.jsonl", "--config", "config.yaml", "--out", "plot.svg")
        picture = xml.dom.minidom.parse(str(self.folder / "plot.svg"))
        texts = {node.firstChild.data for node in picture.getElementsByTagName("text")}
        self.assertLessEqual({"</text><b>&", "?[2J", "truth", "dead reckoning", "position error (mm)"}, texts)
        self.assertGreater(len(picture.getElementsByTagName("ellipse")), 10)

    def test_three_modes_side_by_side(self):
        table = self.lab("simulate", "arena-lifted", "--compare", "--plot", "plot.svg").stdout
        for label in "robust", "last-fused", "standard", "dead reckoning":
            self.assertRegex(table, f"(?m)^{label} +\\d")
            self.assertIn(f">{label}<", self.read("plot.svg"))


class Simulator(Case):
    def test_a_seed_fixes_the_log(self):
        for out, seed in ("a", 1), ("b", 1), ("c", 2):
            self.simulate("hall", "duration: 2", seed, out)
        self.assertEqual(self.read("a/log.jsonl"), self.read("b/log.jsonl"))
        self.assertNotEqual(self.read("a/log.jsonl"), self.read("c/log.jsonl"))

    def test_a_users_files_are_not_replaced(self):
        self.write("map.yaml", "mine")
        self.assertIn("did not write it", self.lab("simulate", "arena", "--out", ".", status=1).stderr)
        self.assertEqual(self.read("map.yaml"), "mine")

    def test_bytes_of_another_model_get_a_warning(self):
        self.simulate("arena")
        self.write("config.yaml", self.read("config.yaml").replace("ydlidar-x4", "ld06"))
        self.assertIn("check lidar.model", self.lab("replay", "log.jsonl", "--config", "config.yaml").stderr)

    def test_mixed_up_arguments(self):
        self.simulate("arena", "duration: 1")
        for status, words, *command in [
            (1, "this is a log", "replay", "config.yaml", "--config", "log.jsonl"),
            (2, "only one export", "replay", "log.jsonl", "--config", "config.yaml", "--poses", "x", "--csv", "x"),
            (1, "name a file", "plot", "log.jsonl", "--config", "config.yaml", "--out", "-"),
            (2, "add --config", "doctor", "log.jsonl"),
            (2, "ends at 8 s", "simulate", "arena", "--from", 9),
            (2, "do not go together", "simulate", "arena", "--mode", "standard", "--compare"),
        ]:
            self.assertIn(words, self.lab(*command, status=status).stderr)

    def test_a_running_simulator_keeps_its_folder(self):
        self.start_robot()
        self.assertIn("another simulator", self.lab("simulate", "arena", "--live", ".", status=1).stderr)
        self.assertTrue((self.folder / "lidar").exists())

    def test_a_bad_scenario(self):
        self.assertIn("scenario.yaml:2: route: unknown key 'sped'; did you mean 'speed'?",
                      self.lab("simulate", self.scenario("hall", "route: {sped: 1}"), status=1).stderr)
        self.assertIn("circle", self.lab("simulate", self.scenario("scenario.yaml"), status=1).stderr)

    def test_the_corridors_covariance_grows_along_it_only(self):
        self.simulate("corridor")
        self.replay("log.jsonl", "config.yaml", "--poses", "poses")
        early, late = (parse(self.read("poses").splitlines()[i])["covariance"] for i in (40, -1))
        self.assertGreater(late[0][0], 2 * early[0][0])
        self.assertLess(late[1][1], 0.015 ** 2)


class Usage(Case):
    def test_help_version_and_wrong_usage(self):
        for program in "reckond", "reckonctl", "reckon-lab":
            self.assertIn(f"Usage: {program}", self.run_program(program, "--help").stdout)
            self.assertRegex(self.run_program(program, "--version").stdout, rf"^{program} \d+\.\d+\.\d+\n$")
            self.assertIn("--help", self.run_program(program, "--nonsense", status=2).stderr)
        for arguments, message in [
            (["reckon-lab", "replya"], "did you mean 'replay'"),
            (["reckon-lab", "replay", "log"], "--config FILE is required"),
            (["reckon-lab", "replay", "log", "--config", "c", "--mode", "best"], "expected robust"),
            (["reckon-lab", "simulate", "hall", "--seed", "1.5"], "whole number"),
            (["reckonctl", "set-pose", "1", "2"], "expected X Y THETA"),
            (["reckonctl", "set-pose", "1,5", "2", "0"], "decimal comma"),
            (["reckonctl", "watch", "poses"], "unknown topic"),
            (["reckonctl"], "expected a command"),
        ]:
            self.assertIn(message, self.run_program(*arguments, status=2).stderr)
