"""What one paired computer hands to another, on a stick or in a pairing file, and taking it in."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from functools import partial

from pydantic import ValidationError

from forms.i18n import _
from store.carrying import hub_news, items, records, reports, reviews
from store.carrying.items import Offer, Untrue
from store.casebook import Casebook, Session
from store.delivery import edc, held_back, receiving
from store.errors import SaveFailed
from store.records import participants
from store.roles import Right
from sync.client import connection
from sync.connectors.hub import pairing
from sync.connectors.hub.feed import Feed
from sync.protocol import messages, packing
from sync.protocol.exchange_files import PART_BYTES, Item, Part

SOURCE = "paired computer"
_PART_ITEMS = 2000
_ALL = 2**31


def offers(casebook: Casebook) -> list[Offer]:
    """Returns all that this computer holds, in the order in which another must take it."""
    names = participants.added_since(casebook, 0, _ALL)[0]
    return [
        *records.offers(casebook),
        *reports.offers(casebook),
        *hub_news.offers(casebook),
        *reviews.offers(casebook),
        *(
            Offer(items.PARTICIPANT, items.mark_of(items.PARTICIPANT, each), partial(str, each))
            for each in names
        ),
    ]


def marks(casebook: Casebook, held: Iterable[Offer]) -> set[str]:
    return {*(each.mark for each in held), *reports.passed_over(casebook)}


def packed(chosen: Iterable[Offer]) -> Iterator[bytes]:
    batch: list[Item] = []
    size = 0
    for offer in chosen:
        batch.append(Item(kind=offer.kind, mark=offer.mark, content=offer.content()))
        size += len(batch[-1].content)
        if size > PART_BYTES or len(batch) == _PART_ITEMS:
            yield packing.pack(Part(items=batch))
            batch, size = [], 0
    if batch:
        yield packing.pack(Part(items=batch))


class Intake:
    """Takes in what paired computers wrote. Hold `connection.sole_sender` while using it."""

    def __init__(self, casebook: Casebook) -> None:
        self._casebook = casebook
        self._held = marks(casebook, offers(casebook))
        self._in_doubt = False
        self.came: Counter[str] = Counter()
        """How many things of each kind were new."""
        self.refusals: list[str] = []

    def take(self, part: bytes) -> None:
        """An item of a kind that this release does not know is left to come again."""
        casebook = self._casebook
        new = [item for item in packing.unpack(part, Part).items if item.mark not in self._held]
        for item in new:
            if item.kind == items.REVISION:
                change = held_back.of_envelope(SOURCE, item.content, item.content)
                self.came[item.kind] += held_back.attempt(casebook, change, partial(_take_revision, casebook))
            else:
                self._take_other(item)
        if names := [item.content for item in new if item.kind == items.PARTICIPANT]:
            before = participants.added_since(casebook, 0, _ALL)[0]
            participants.receive(casebook, names)
            self.came[items.PARTICIPANT] += len(participants.added_since(casebook, 0, _ALL)[0]) - len(before)

    def try_held_back(self) -> None:
        self.came[items.REVISION] += try_held_back(self._casebook)

    def _take_other(self, item: Item) -> None:
        casebook = self._casebook
        try:
            match item.kind:
                case items.RECEIPT:
                    self.came[item.kind] += self._take_receipt(item.content)
                case items.FINDING:
                    self.came[item.kind] += reports.take(casebook, item.content)
                case items.HUB_NEWS:
                    self.came[item.kind] += hub_news.take(casebook, item.content)
                case items.REVIEW | items.QUERY:
                    take = reviews.take_review if item.kind == items.REVIEW else reviews.take_query
                    self.came[item.kind] += receiving.apply_change(
                        casebook, partial(take, casebook, item.content)
                    )
        except ValidationError:
            self.refusals.append(_("Something that a paired computer wrote needs a newer Visitbook."))
        except Untrue as refusal:
            self.refusals.append(str(refusal))

    def _take_receipt(self, text: str) -> bool:
        """A hub's receipt must bear its signature. For another EDC, the paired computer's word counts."""
        casebook, carried = self._casebook, records.CarriedReceipt.model_validate_json(text)
        kind, _space, hub = carried.edc.partition(" ")
        if kind != "hub" or carried.edc != edc.identity(casebook):
            return records.take_receipt(casebook, carried)
        if not _covers(carried, hub):
            raise Untrue(_("A receipt does not bear the hub's signature, so it does not count."))
        if not self._in_doubt:
            # If the hub is restored before this computer reaches it, no mark here would show the loss.
            feed = Feed(casebook, hub)
            self._in_doubt = feed.position.in_doubt = True
            feed.save()
        return records.take_receipt(casebook, carried)


def _covers(carried: records.CarriedReceipt, hub: str) -> bool:
    with suppress(ValidationError):
        return messages.Receipt.model_validate(carried.receipt).covers(hub, carried.revision, carried.edition)
    return False


def prepare_round(casebook: Casebook) -> int:
    """Takes over the site's hub, and tries what was held back. Returns how many records were new."""
    # What waits must still be sent when the disk is full.
    with suppress(SaveFailed):
        pairing.settle(casebook)
        return try_held_back(casebook)
    return 0


def try_held_back(casebook: Casebook) -> int:
    """Tries the records that a paired computer brought and that could not be used then."""
    return held_back.try_again(casebook, SOURCE, partial(_take_revision, casebook))


def _take_revision(casebook: Casebook, change: held_back.Incoming) -> None:
    records.take_revision(casebook, change.content)


def for_pairing_file(session: Session) -> bytes:
    """Returns all that a new computer needs besides the shared state. Call it before writing the file."""
    session.require(Right.ADMINISTER)
    pairing.publish(session.casebook)
    return b"".join(len(part).to_bytes(4) + part for part in packed(offers(session.casebook)))


def take_from_pairing_file(casebook: Casebook, data: bytes) -> Collection[str]:
    """Takes in what `for_pairing_file` gave, once joined. Returns why anything could not be taken."""
    with connection.sole_sender(casebook):
        pairing.settle(casebook)
        intake, position = Intake(casebook), 0
        while position < len(data):
            end = position + 4 + int.from_bytes(data[position : position + 4])
            intake.take(data[position + 4 : end])
            position = end
    return [*dict.fromkeys(intake.refusals), *filter(None, [held_back.warning(casebook)])]
