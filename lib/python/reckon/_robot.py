"""Requests and streams."""
from __future__ import annotations

import contextlib
import math
import os
import threading
import time
from collections.abc import Iterator, Mapping
from typing import Any

from ._errors import Disconnected, ReckonError, Refused, Timeout
from ._link import RETRY_PERIOD, Link
from ._messages import Event, Message, Pose, event_from, pose_from

DEFAULT_SOCKET = "/run/reckon/reckond.sock"


def _deadline(timeout: float | None) -> float:
    return math.inf if timeout is None else time.monotonic() + timeout


def connect(path: str | os.PathLike[str] | None = None, timeout: float | None = 5) -> Robot:
    """To the daemon at `path`, or else at $RECKON_SOCKET or the usual place.

    `timeout` is how long any call waits for an answer, or for a daemon that is restarting; None is for ever.
    """
    robot = Robot(os.fspath(path or os.environ.get("RECKON_SOCKET") or DEFAULT_SOCKET), timeout)
    robot.request("version")
    return robot


class Robot:
    """Threads may share it. Each stream has a connection of its own."""

    def __init__(self, path: str, timeout: float | None) -> None:
        self.path = path
        self.timeout = timeout
        self._link: Link | None = None
        self._streams: set[Link] = set()
        self._lock = threading.RLock()

    def __enter__(self) -> Robot:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._hang_up()
        for link in list(self._streams):
            self._streams.discard(link)
            link.close()

    def _hang_up(self) -> None:
        with self._lock:
            if self._link:
                self._link.close()
            self._link = None

    def _ask(self, request: Message, deadline: float) -> Message:
        """A request that went out is never sent again, since it may have been carried out."""
        with self._lock:
            try:
                if self._link:
                    self._link.poll(0)
            except ReckonError:
                self._hang_up()
            self._link = self._link or Link(self.path, deadline)
            try:
                self._link.send(request, deadline)
                return self._link.receive(deadline)
            except Refused:
                raise
            except BaseException:
                self._hang_up()  # or a late reply would pass for the next one
                raise

    def request(self, cmd: str, **fields: Any) -> Message:
        """Any command of the protocol that has one reply, such as "status" or "relocalize"."""
        return self._ask({"cmd": cmd, **fields}, _deadline(self.timeout))

    def pose(self) -> Pose:
        return pose_from(self.request("pose"))

    def set_pose(self, x: float, y: float, theta: float, sigma: float | None = None) -> None:
        """`sigma` is how far off the pose may be, in metres."""
        self.request("set-pose", x=x, y=y, theta=theta, **({} if sigma is None else {"sigma": sigma}))

    def observe(self, record: Mapping[str, Any] | None = None, **fields: Any) -> bool:
        """Gives the daemon a measurement, as in observe(type="gyro", omega=0.3). Returns whether it was used."""
        return bool(self.request("observe", record={**(record or {}), **fields})["used"])

    def send(self, line: str) -> None:
        """To the Arduino. It needs `arduino.passthrough: true`."""
        self.request("send", line=line)

    def wait(self, timeout: float | None = None, sigma: float = math.inf) -> Pose:
        """Until the state is "tracking", and the position is known to `sigma`."""
        deadline = _deadline(timeout)
        while True:
            try:
                pose = pose_from(self._ask({"cmd": "pose"}, min(_deadline(self.timeout), max(deadline, _deadline(0.2)))))
                if pose.state == "tracking" and pose.sigma <= sigma:
                    return pose
                why = f"it is only known to {pose.sigma:.3f} m" if pose.state == "tracking" else f"the state is {pose.state}"
            except (Disconnected, Timeout) as error:
                if "no permission" in str(error):
                    raise
                why = str(error)
            if time.monotonic() >= deadline:
                raise Timeout(f"no good pose after {timeout} s: {why}")
            time.sleep(RETRY_PERIOD)

    def _subscribe(self, **fields: Any) -> Link:
        deadline = _deadline(self.timeout)
        while True:
            link = Link(self.path, deadline)
            try:
                link.send({"cmd": "watch", "id": 0, **fields}, deadline)
                link.receive(deadline)
                self._streams.add(link)
                return link
            except ReckonError as error:
                link.close()
                if not isinstance(error, Disconnected) or time.monotonic() >= deadline:
                    raise
            time.sleep(RETRY_PERIOD)

    @contextlib.contextmanager
    def _until_lost(self, link: Link) -> Iterator[None]:
        try:
            yield
        except Disconnected:
            if link not in self._streams:
                raise Disconnected("the connection was closed by this program") from None
        finally:
            self._streams.discard(link)
            link.close()

    def watch(self, rate: float | None = None) -> Iterator[Pose]:
        """Always the newest pose, however slow the loop is; with `rate`, at most so many a second."""
        while True:
            link = self._subscribe(newest=True, **({} if rate is None else {"rate": rate}))
            with self._until_lost(link):
                while True:
                    has_aged = False
                    while link.poll(0):
                        has_aged = True
                    yield self.pose() if has_aged else pose_from(link.receive(_deadline(self.timeout) + 1 / (rate or 1)))

    def events(self, timeout: float | None = None) -> Iterator[Event]:
        """All from this call on. Raises Timeout if none comes for `timeout`."""
        return self._events(self._subscribe(topics=["event"]), timeout)

    def _events(self, link: Link, timeout: float | None) -> Iterator[Event]:
        while True:
            with self._until_lost(link):
                while message := link.poll(_deadline(timeout)):
                    yield event_from(message)
                raise Timeout(f"no event within {timeout} s")
            link = self._subscribe(topics=["event"])
            yield Event(time.monotonic(), "gap")
