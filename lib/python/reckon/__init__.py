"""The client of the Reckon localization service. Units are metres, radians and seconds.

    with reckon.connect() as robot:
        for pose in robot.watch():
            print(pose.state, pose.x, pose.y, pose.theta)
"""
from ._errors import Disconnected, ReckonError, Refused, Timeout
from ._messages import Event, Odometry, Pose
from ._robot import Robot, connect

__all__ = ["Disconnected", "Event", "Odometry", "Pose", "ReckonError", "Refused", "Robot", "Timeout", "connect"]
