"""24 simulated hours through the pipeline, past the wrap of every counter."""
import os
import subprocess

from support import BUILD, Case, parse


class Day(Case):
    def run_for(self, seconds):
        command = [BUILD / "reckon-lab", "simulate", self.scenario("hall", "faults: {near_wrap: true}"),
                   "--duration", str(seconds), "--json"]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
            peak = 0
            while not os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT):
                with open(f"/proc/{process.pid}/statm") as memory:
                    peak = max(peak, int(memory.read().split()[1]) * os.sysconf("SC_PAGE_SIZE"))
                subprocess.run(["sleep", "0.1"])
            return parse(process.stdout.read())["seeds"][0], peak

    def test_a_day(self):
        _, early = self.run_for(1200)
        day, late = self.run_for(86400)
        print(f"RMSE {day['rmse']} m, at most {day['max_error']} m; {early} bytes after 20 minutes, {late} after a day")
        self.assert_within(day, rmse=0.005, heading_rmse=0.01, jumps=0, confidently_wrong=0)
        self.assertGreater(day["states"]["tracking"], 0.999)
        self.assertLess(late - early, 200000)
