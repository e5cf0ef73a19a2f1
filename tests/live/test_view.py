"""The web server of reckon-lab view. The page itself is tested in a browser."""
import http.client
import re

from support import PATIENCE, Case, parse


class View(Case):
    def serve(self, *arguments):
        view = self.start("reckon-lab", "view", "--listen", "127.0.0.1:0", *arguments)
        self.port = int(self.until(lambda: re.search(r":(\d+)/", view.output.read_text()))[1])

    def request(self, path, method="GET", **headers):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE)
        self.addCleanup(connection.close)
        connection.request(method, path, headers=headers)
        return connection.getresponse()

    def test_only_reading_and_only_under_its_own_names(self):
        self.serve("--socket", "none", "--host", "robot.test")
        page = self.request("/").read().decode()
        self.assertNotRegex(page, r"https?:|src=")
        for host, status in [("localhost:1", 200), ("[::1]", 200), ("robot.test", 200), ("other.test", 403),
                             ("127.0.0.1.other.test", 403), ("localhost.other.test", 403)]:
            self.assertEqual(self.request("/source", Host=host).status, status, host)
        self.assertEqual(self.request("/", "POST").status, 405)
        self.assertEqual(self.request("/config.yaml").status, 404)

    def test_events_follow_the_daemon_down_and_up(self):
        self.serve("--socket", "reckond.sock")
        events = (parse(line[6:]) for line in self.request("/events") if line.startswith(b"data: "))
        self.assertIn("not running", next(events)["message"])
        self.write("map.yaml", "id: first")
        self.start_daemon("map: map.yaml")
        self.assertEqual(next(event for event in events if event["type"] == "map")["map"], "first")
        self.write("map.yaml", "id: second")
        self.client.ask("reload")
        self.assertEqual(next(event for event in events if event["type"] == "map")["map"], "second")

    def test_frames_of_a_log(self):
        self.simulate("hall", "duration: 4")
        self.serve("log.jsonl", "--config", "config.yaml")
        self.assertEqual(len(parse(self.request("/source").read())["beacons"]), 10)
        frame = parse(self.request("/frame?t=3").read())
        self.assertAlmostEqual(frame["pose"]["t"], 2.95, delta=0.07)
        self.assertGreater(len(frame["scan"]["points"]), 400)
        self.assertEqual(self.request("/frame?t=soon").status, 400)
