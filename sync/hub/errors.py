"""The hub's refusals that callers tell apart."""

from forms.errors import Refused
from sync.protocol.messages import ProblemCode


class Unavailable(Refused):
    """The database is out of reach, full or busy. Nothing was changed."""


class NotFound(Refused):
    """The thing does not exist, or this monitor may not see it."""


class NotAdmitted(Refused):
    def __init__(self, code: ProblemCode, message: str) -> None:
        super().__init__(message)
        self.code = code


class TooFast(Refused):
    def __init__(self, seconds: int, message: str = "") -> None:
        super().__init__(message or f"Too many requests: try again in {seconds} s.")
        self.seconds = seconds
