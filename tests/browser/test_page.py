"""The page of reckon-lab view in headless Chromium, through WebDriver."""
import base64
import http.client
import json
import os
import pathlib
import re
import shutil
import subprocess

from support import PATIENCE, Case

COUNT_PIXELS = """
const canvas = document.getElementById("map");
const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
const colour = getComputedStyle(canvas).getPropertyValue("--" + arguments[0]).trim();
const wanted = [1, 3, 5].map((at) => parseInt(colour.substr(at, 2), 16));
let count = 0;
for (let i = 0; i < pixels.length; i += 4)
  count += pixels[i + 3] > 128 && wanted.every((part, k) => Math.abs(pixels[i + k] - part) < 8);
return count;
"""


class Page(Case):
    def call(self, path, body=None, method="POST"):
        connection = http.client.HTTPConnection("127.0.0.1", self.driver_port, timeout=4 * PATIENCE)
        connection.request(method, "/session" + self.session + path, json.dumps(body or {}) if method == "POST" else None)
        response = connection.getresponse()
        value = json.load(response)["value"]
        connection.close()
        self.assertEqual(response.status, 200, value)
        return value

    def open_browser(self, width, height, phone=False):
        with open(self.folder / "driver.txt", "w") as output:
            driver = subprocess.Popen(["chromedriver", "--port=0"], stdout=output, stderr=output)
        self.addCleanup(driver.wait)
        self.addCleanup(driver.terminate)
        self.driver_port = int(self.until(lambda: re.search(r"successfully on port (\d+)", self.read("driver.txt")))[1])
        flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
                 "--disable-component-update", "--disable-sync", "--disable-dev-shm-usage",
                 "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
                 f"--user-data-dir={self.folder / 'profile'}"] + ["--no-sandbox"] * (os.geteuid() == 0)
        screen = {"deviceMetrics": {"width": width, "height": height, "pixelRatio": 1 + phone, "mobile": phone, "touch": phone}}
        self.session = ""
        self.session = "/" + self.call("", {"capabilities": {"alwaysMatch": {"goog:chromeOptions": {
            "binary": shutil.which("chromium"), "args": flags, "mobileEmulation": screen}}}})["sessionId"]
        self.addCleanup(self.call, "", method="DELETE")
        self.call("/url", {"url": f"http://127.0.0.1:{self.port}/"})

    def serve(self, *arguments, port=0):
        self.view = self.start("reckon-lab", "view", "--listen", f"127.0.0.1:{port}", *arguments)
        self.port = int(self.until(lambda: re.search(r":(\d+)/", self.view.output.read_text()))[1])

    def script(self, source, *arguments):
        return self.call("/execute/sync", {"script": source, "args": arguments})

    def text(self, name):
        return self.script("return document.getElementById(arguments[0]).textContent", name)

    def click(self, name):
        [handle] = self.call("/element", {"using": "css selector", "value": "#" + name}).values()
        self.call(f"/element/{handle}/click")

    def drag(self, kind, *strokes):
        self.call("/actions", {"actions": [
            {"type": "pointer", "id": f"{kind}{i}", "parameters": {"pointerType": kind}, "actions": [
                {"type": "pointerMove", "x": x, "y": 250}, {"type": "pointerDown", "button": 0},
                {"type": "pointerMove", "x": x + by, "y": 250, "duration": 100}, {"type": "pointerUp", "button": 0}]}
            for i, (x, by) in enumerate(strokes)]})

    def keep_picture(self, name):
        """With RECKON_PICTURES set to a folder, for the docs and for a look."""
        if "RECKON_PICTURES" in os.environ:
            self.until(lambda: self.script("return scene.poses.length > 170 || !scene.pose.covariance"))
            pathlib.Path(os.environ["RECKON_PICTURES"],
                         name).write_bytes(base64.b64decode(self.call("/screenshot", method="GET")))

    def test_live_on_a_desktop(self):
        self.start_robot()
        self.start_daemon()
        self.serve("--socket", "reckond.sock")
        self.open_browser(1100, 660)
        self.until(lambda: self.text("state") == "tracking" and re.search("lidarup.*arduinoup", self.text("health")))
        self.assertRegex(self.text("pose"), r"x [\d.]+ m .* ± \d+ mm")
        for colour in "robot", "points", "beacon", "matched", "rejected", "reckoned":
            self.until(lambda: self.script(COUNT_PIXELS, colour) > 20)
        self.keep_picture("desktop.png")

        x, scale = self.script("return [camera.x, camera.scale]")
        self.drag("mouse", (300, 100))
        self.assertAlmostEqual(self.script("return camera.x"), x - 100 / scale, delta=0.05)
        for _ in range(4):
            self.click("zoom-in")
        self.until(lambda: self.text("scale") == "200 mm")

        self.stop(self.daemon)
        self.until(lambda: self.text("state") == "offline" and "not running" in self.text("notice"))
        self.write("map.yaml", self.read("map.yaml").replace("id: hall", "id: <img src=x onerror=alert(1)>"))
        self.start_daemon()
        self.until(lambda: self.text("map-name") == "<img src=x onerror=alert(1)>")
        self.assertEqual(self.script("return document.images.length"), 0)
        self.stop(self.view)
        self.until(lambda: self.text("state") == "offline")
        self.serve("--socket", "reckond.sock", port=self.port)
        self.until(lambda: self.text("state") == "tracking")

    def test_a_grid_without_a_log(self):
        self.simulate("flat", "duration: 1")
        self.serve("--map", "map.yaml")
        self.open_browser(1100, 660)
        self.until(lambda: self.text("map-name") == "flat" and self.script(COUNT_PIXELS, "ink") > 1000)

    def test_a_log_on_a_phone(self):
        self.simulate("hall")
        self.serve("log.jsonl", "--config", "config.yaml")
        self.open_browser(390, 780, phone=True)
        self.until(lambda: self.text("clock").startswith("0.0 of 29.9"))
        self.click("play")
        self.until(lambda: self.text("state") == "tracking")
        self.click("play")
        self.script("document.getElementById('time').value = 20")
        self.until(lambda: self.text("clock").startswith("20.0") and self.script(COUNT_PIXELS, "points") > 100)
        self.assertAlmostEqual(self.script("return scene.pose.t"), 20, delta=0.15)
        self.assertEqual(self.script("return [document.body.scrollWidth, document.body.scrollHeight]"), [390, 780])
        self.keep_picture("phone.png")
        scale = self.script("return camera.scale")
        self.drag("touch", (150, -50), (250, 50))
        self.assertAlmostEqual(self.script("return camera.scale") / scale, 2, delta=0.1)

    def test_what_went_wrong_in_a_log(self):
        self.simulate("hall", "knows_start: false\nmap: {misplaced: B, misplaced_by: [0.2, 0.15]}\n"
                              "incidents: [{kind: carry, at: 20, for: 0.5, to: {x: 5, y: 4.9, theta: 3.1}}]")
        self.serve("log.jsonl", "--config", "config.yaml")
        self.open_browser(1100, 660)
        self.until(lambda: re.search(r"tracking.*beacon B has moved.*20\.\d s  lost.*jumps", self.text("events")))
        self.script("[...document.querySelectorAll('#events button')].find((line) => /lost/.test(line.textContent)).click()")
        self.until(lambda: self.text("state") == "lost" and "beacon Bmoved" in self.text("troubles"))
        self.assertRegex(self.text("sources"), r"odometry.*lidar.*fit \d+ %")
        self.keep_picture("lost.png")
        self.script("document.getElementById('speed').value = 16")
        self.click("play")
        self.until(lambda: self.text("clock").startswith("29.9"), 5)
        self.drag("mouse", (300, 0))
        x = self.script("return camera.x + (300 - document.getElementById('map').clientWidth / 2) / camera.scale")
        self.assertAlmostEqual(float(self.text("cursor").split()[1]), x, delta=0.02)

    def test_the_scan_of_a_robot_that_searches(self):
        self.simulate("hall", "knows_start: false\nduration: 3")
        self.write("map.yaml", "beacons: [{x: 0, y: 0}, {x: 0.3, y: 0}, {x: 0, y: 0.5}]")
        self.serve("log.jsonl", "--config", "config.yaml")
        self.open_browser(1100, 660)
        self.until(lambda: self.text("state") == "searching")
        self.script("document.getElementById('time').value = 2")
        self.until(lambda: self.script(COUNT_PIXELS, "points") > 100 and self.script(COUNT_PIXELS, "robot") > 20)
        self.keep_picture("searching.png")
