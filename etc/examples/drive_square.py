#!/usr/bin/env python3
"""Drives a robot round a square, by its pose. To try it on a simulated one:

    reckon-lab simulate hall-driven --live /tmp/robot &
    reckond --config /tmp/robot/config.yaml &
    RECKON_SOCKET=/tmp/robot/reckond.sock python3 drive_square.py
"""
import math

import reckon

SIDE = 1.0  # m
SPEED = 0.6  # m/s
NEAR_ENOUGH = 0.02  # m


def drive_to(robot: reckon.Robot, x: float, y: float) -> reckon.Pose:
    poses = robot.watch(rate=20)
    while True:
        pose = next(poses)
        if pose.state != "tracking":
            robot.send("drive 0 0")
            continue
        distance = math.hypot(x - pose.x, y - pose.y)
        if distance < NEAR_ENOUGH:
            robot.send("drive 0 0")
            return pose
        off = math.remainder(math.atan2(y - pose.y, x - pose.x) - pose.theta, math.tau)
        forward = min(SPEED, 2 * distance) if abs(off) < 0.2 else 0
        robot.send(f"drive {forward:.3f} {max(-2, min(3 * off, 2)):.3f}")  # your own sketch's command goes here


with reckon.connect() as robot:
    start = robot.wait(timeout=30)
    for dx, dy in (SIDE, 0), (SIDE, SIDE), (0, SIDE), (0, 0):
        corner = drive_to(robot, start.x + dx, start.y + dy)
        print(f"at {corner.x:.3f} {corner.y:.3f}", flush=True)
