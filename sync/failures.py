"""The kinds of failure in talking to an EDC. Each carries one plain message that says what to do."""

from collections.abc import Iterable
from typing import NamedTuple

from forms.answers import Key
from forms.errors import Refused


class TryLater(Refused):
    """A failure that may be temporary. The round ends, and the revisions stay in the outbox."""

    def __init__(self, message: str, retry_after: float | None = None) -> None:
        super().__init__(message)
        self.retry_after = retry_after
        """How many seconds the EDC asked us to wait before retrying."""


class Offline(TryLater):
    """The EDC was not reached, so retrying puts no load on it."""


class ConnectionLost(TryLater):
    """The connection broke or stalled.

    The EDC may or may not have received the request, and a smaller one may succeed.
    """


class ServerFault(TryLater):
    """The EDC failed on this request. The cause may lie in one record, so the others are still tried."""


class TooLarge(TryLater):
    """The EDC or a proxy does not take a request of this size."""


class Busy(TryLater):
    """Another thread or process is sending from this data folder."""


class Unconnected(Refused):
    """There is no address to send to."""


class SignInAgain(Refused):
    """The token is missing, wrong or revoked."""


class NeedsPerson(Refused):
    """Nothing can be delivered until someone fixes the set-up, here or at the EDC."""


class Rejected(Refused):
    """The EDC refuses this one revision. The others are still sent."""


class Difference(NamedTuple):
    place: str
    """Where it is in the EDC, for a person to read."""
    key: Key | None
    ours: str
    theirs: str


class Conflict(Refused):
    """Delivering this revision would overwrite what someone else put into the EDC."""

    def __init__(self, message: str, differences: Iterable[Difference] = ()) -> None:
        super().__init__(message)
        self.differences = list(differences)
