"""Fills a folder with first inputs for each fuzz target: seed.py RECKON_LAB FOLDER"""
import base64
import json
import pathlib
import subprocess
import sys

import bags
import images

lab, folder = sys.argv[1], pathlib.Path(sys.argv[2])
samples = pathlib.Path("tests/samples/version-1")


def add(target, name, content):
    (folder / target).mkdir(parents=True, exist_ok=True)
    (folder / target / name).write_bytes(content)


def wire_bytes(device, config, duration):
    (folder / "scenario.yaml").write_text(f"extends: hall\nduration: {duration}\nconfig: {{{config}}}\n")
    subprocess.run([lab, "simulate", folder / "scenario.yaml", "--out", folder / "run"], check=True, capture_output=True)
    records = map(json.loads, (folder / "run/log.jsonl").read_text().splitlines())
    return b"".join(base64.b64decode(record["base64"]) for record in records if record.get("device") == device)


for target, name in ("config", "config.yaml"), ("map", "map.yaml"), ("log", "log.jsonl"), ("pose", "pose.json"):
    add(target, name, (samples / name).read_bytes())
    add(target, "utf-16", (samples / name).read_text().encode("utf-16"))
for example in pathlib.Path("etc/examples").glob("*.yaml"):
    add("config" if "robot" in example.name else "map", example.name, example.read_bytes())
for row, model in (0, "ydlidar-x4"), (3, "rplidar-a1"), (5, "rplidar-c1"), (6, "ld06"):
    add("lidar", model, bytes([row, 60]) + wire_bytes("lidar", f"lidar: {{model: {model}}}", 0.8))
for row, protocol in enumerate(["reckon", "ros-arduino-bridge", "csv", "channels"]):
    add("arduino", protocol, bytes([row, 20]) + wire_bytes("arduino", f"arduino: {{protocol: {protocol}}}", 1.3))
add("map", "sheet", b'A title\r\n"id";x (mm);y_cm\r\n"A ""1""";0,4;5\r\n')
requests = [{"cmd": name, "id": 1} for name in ("pose", "status", "beacons", "map", "reload", "relocalize", "relearn", "version")]
requests += [{"cmd": "watch", "topics": ["log"]}, {"cmd": "send", "line": "m"}, {"cmd": "set-pose", "x": 0, "y": 0, "theta": 0}]
for record in map(json.loads, (samples / "log.jsonl").read_text().splitlines()[4:13]):
    requests.append({"cmd": "observe", "record": {key: record[key] for key in record if key != "t"}})
add("request", "all", "\n".join(map(json.dumps, requests)).encode())
for number, image in enumerate(images.ALL_KINDS):
    add("image", str(number), image)
for name, bag in ("ros1", bags.ros1_bag(0.5)), ("bz2", bags.ros1_bag(0.5, "bz2")), ("mcap", bags.mcap_file(0.5)):
    add("bag", name, bag)
add("bag", "carmen", b"PARAM robot_frontlaser_offset 0.1\n" + b"FLASER 3 1 2 81.91 0 0 0 0 0 0 1.5 host 1.5\n" * 3)
(folder / "bag/sqlite").unlink(missing_ok=True)
bags.write_sqlite_bag(folder / "bag/sqlite", 0.5)
