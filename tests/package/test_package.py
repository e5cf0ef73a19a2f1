"""What a release promises: it installs where users are, and what worked with the last one still works."""
import re
import subprocess

from support import BUILD, ROOT, Case, parse


class Release(Case):
    def test_the_readme_and_an_upgrade_in_a_clean_trixie(self):
        self.copy_source()
        sources = "reckon released" if self.unpack_release() else "reckon"
        done = subprocess.run([ROOT / "tools/bootstrap", "--variant=minbase", "--format=null", "--include=make", "--verbose",
                               f"--customize-hook=copy-in {sources} /root",
                               '--customize-hook=chroot "$1" env -i PATH=/usr/sbin:/usr/bin '
                               "/root/reckon/tests/package/clean_root.sh",
                               "/dev/null"], cwd=self.folder, env=dict(RELEASE="trixie", PATH="/usr/sbin:/usr/bin:/sbin:/bin"),
                              stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace")
        (BUILD / "trixie.txt").write_text(done.stdout)
        self.assertEqual(done.returncode, 0, re.sub(r"(?m)^ok .*\n", "", done.stdout)[-6000:].replace(" passed, ", " ok, "))

    def test_the_package_of_this_machine_is_clean(self):
        self.run_program("lintian", "--fail-on", "error,warning", *(BUILD / "deb").glob("reckon_*.changes"))

    def test_the_first_releases_files_and_clients(self):
        if not self.unpack_release():
            self.skipTest("this copy has no history")
        self.run_program("make", "-C", "released", "-j2", "CFLAGS=-O1")
        old = self.folder / "released"
        for config in (old / "etc").glob("**/*robot.yaml"):
            self.run_program("reckond", "--check", "--config", config)
        for scenario in sorted((old / "etc/scenarios").glob("*.yaml")):
            with self.subTest(scenario.stem):
                self.run_program(old / "build/reckon-lab", "simulate", scenario.stem, "--out", scenario.stem)
                files = [f"{scenario.stem}/log.jsonl", "--config", f"{scenario.stem}/config.yaml", "--json"]
                then = parse(self.run_program(old / "build/reckon-lab", "replay", *files).stdout)
                now = self.lab("replay", *files)
                self.assertEqual(now.stderr.count("warning"), now.stderr.count("symmetric"), now.stderr)
                self.assertLessEqual(then.keys(), parse(now.stdout).keys())
                self.assertEqual(*([summary[key] for key in ("scans", "odometry_steps")]
                                   for summary in (then, parse(now.stdout))))

        self.start_robot("hall", "config: {state_file: pose.json}")
        daemon = self.start(old / "build/reckond", "--config", "config.yaml")
        client = self.connect()
        self.until(lambda: client.ask("pose")["state"] == "tracking")
        replies = {command: client.ask(command) for command in ("pose", "status", "beacons", "map", "version")}
        self.stop(daemon)
        self.start_daemon()
        self.await_state("tracking")
        self.assertNotIn("ignoring", self.daemon.output.read_text())
        for command, reply in replies.items():
            self.assertLessEqual(reply.keys(), self.client.ask(command).keys(), command)
        for command in ("pose", "status", "beacons", "map", "wait", "watch --count 3", "record --duration 1 new.jsonl",
                        "reload", "relocalize"):
            self.run_program(old / "build/reckonctl", *command.split(), RECKON_SOCKET="reckond.sock")
        self.run_program("cc", old / "etc/examples/read_pose.c", f"-I{old}/lib/client", old / "build/libreckon.a", "-lcjson",
                         "-lm")
        for example in ["./a.out"], ["python3", old / "etc/examples/read_pose.py"]:
            self.await_state("tracking")
            self.assertRegex(self.run_program(*example, RECKON_SOCKET="reckond.sock").stdout, r"tracking \d")
