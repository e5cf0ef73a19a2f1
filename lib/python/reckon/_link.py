"""One connection to the daemon: JSON lines, with deadlines on the clock of time.monotonic()."""
from __future__ import annotations

import contextlib
import json
import math
import socket
import time
from typing import Any

from ._errors import Disconnected, Refused, Timeout
from ._messages import Message

RETRY_PERIOD = 0.05


def _plain(value: Any) -> Any:
    """Lets NumPy's arrays and numbers through."""
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"{type(value).__name__} cannot be sent as JSON")


class Link:
    def __init__(self, path: str, deadline: float) -> None:
        """Waits for a daemon that is starting."""
        self._buffer = b""
        while True:
            self._socket = socket.socket(socket.AF_UNIX)
            try:
                self._wait_until(deadline)
                self._socket.connect(path)
                return
            except OSError as error:
                self._socket.close()
                if isinstance(error, PermissionError):
                    raise Disconnected(f"no permission to use {path}; join the group reckon, and log in again") from None
                is_absent = isinstance(error, (FileNotFoundError, ConnectionRefusedError, BlockingIOError))
                if not is_absent or time.monotonic() >= deadline:
                    raise Disconnected(f"cannot reach reckond at {path} ({error.strerror or error}); is it running?") from None
            time.sleep(RETRY_PERIOD)

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)  # wakes a thread that waits on it
        self._socket.close()

    def _wait_until(self, deadline: float) -> None:
        self._socket.settimeout(None if math.isinf(deadline) else max(deadline - time.monotonic(), 0))

    def send(self, request: Message, deadline: float) -> None:
        line = json.dumps(request, default=_plain, separators=(",", ":")).encode() + b"\n"
        try:
            self._wait_until(deadline)
            self._socket.sendall(line)
        except (socket.timeout, BlockingIOError):
            raise Timeout("reckond takes no requests") from None
        except OSError:
            raise Disconnected("reckond has closed the connection") from None

    def poll(self, deadline: float) -> Message | None:
        """The next message, or None if there is none by then. A refusal is raised."""
        while b"\n" not in self._buffer:
            try:
                self._wait_until(deadline)
                received = self._socket.recv(1 << 16)
            except (socket.timeout, BlockingIOError):
                return None
            except OSError:
                received = b""
            if not received:
                raise Disconnected("reckond has closed the connection")
            self._buffer += received
        line, self._buffer = self._buffer.split(b"\n", 1)
        try:
            message: Message = json.loads(line)
            is_refusal = message["type"] == "error"
        except (ValueError, KeyError, TypeError):
            raise Disconnected("the answer is not one of reckond") from None
        if is_refusal:
            raise Refused(message["code"], message["message"])
        return message

    def receive(self, deadline: float) -> Message:
        message = self.poll(deadline)
        if message is None:
            raise Timeout("reckond did not answer in time")
        return message
