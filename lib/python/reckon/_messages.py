"""The daemon's messages as objects. docs/protocol.md explains each field."""
from __future__ import annotations

import dataclasses
import math
import time
from typing import Any, NamedTuple

Message = dict[str, Any]


class Odometry(NamedTuple):
    x: float
    y: float
    theta: float


@dataclasses.dataclass(frozen=True)
class Pose:
    """A number that is not known, such as x while the state is "searching", is NaN."""

    t: float  # on the clock of time.monotonic()
    state: str
    time: float = math.nan
    x: float = math.nan
    y: float = math.nan
    theta: float = math.nan
    covariance: list[list[float]] = dataclasses.field(default_factory=lambda: [[math.nan] * 3 for _ in range(3)])
    v: float = math.nan
    v_left: float = math.nan
    omega: float = math.nan
    odom: Odometry | None = None
    correction_age: float = math.inf
    jumps: int = 0
    map: str | None = None

    @property
    def sigma(self) -> float:
        """The standard deviation of the position, in its worst direction."""
        (xx, xy, _), (_, yy, _), _ = self.covariance
        return math.sqrt((xx + yy) / 2 + math.hypot((xx - yy) / 2, xy))

    @property
    def age(self) -> float:
        return time.monotonic() - self.t


@dataclasses.dataclass(frozen=True)
class Event:
    """Besides the protocol's, `event` can be "gap": some were missed, by a slow reader or in a restart."""

    t: float
    event: str
    state: str | None = None
    previous: str | None = None
    number: int | None = None
    beacon: str | None = None
    device: str | None = None
    problem: str | None = None


def _known(kind: Any, message: Message) -> Message:
    """A later daemon may send more."""
    return {field.name: message[field.name] for field in dataclasses.fields(kind) if field.name in message}


def pose_from(message: Message) -> Pose:
    fields = _known(Pose, message)
    if "odom" in fields:
        fields["odom"] = Odometry(*(message["odom"][axis] for axis in Odometry._fields))
    return Pose(**fields)


def event_from(message: Message) -> Event:
    return Event(**_known(Event, {"event": message["type"], **message}))
