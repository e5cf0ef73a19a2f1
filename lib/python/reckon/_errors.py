"""What can go wrong."""


class ReckonError(Exception):
    """The base of all that this package raises."""


class Disconnected(ReckonError, ConnectionError):
    """The daemon cannot be reached, or went away before it answered."""


class Timeout(ReckonError, TimeoutError):
    """What was waited for did not come in time."""


class Refused(ReckonError):
    """The daemon turned a request down. `code` is one of the protocol's, such as "bad-request"."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code

    def __str__(self) -> str:
        return str(self.args[1])
