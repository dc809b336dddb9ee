"""Finds where a site and its hub differ, and mends it, whether the messages go by network or by USB stick."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from functools import partial

from pydantic import ValidationError

from store import holdings
from store.casebook import Casebook
from store.delivery import edc, held_back, outbox, queries, shared_with_hub
from store.holdings import Item, Part
from store.identifiers import RecordId, RevisionHash
from store.states import QueryState, RecordState
from sync.connectors.base import Mismatch
from sync.connectors.hub import changes
from sync.protocol import messages
from sync.protocol.levelling import RECORDS, Levelled, Levelling
from sync.protocol.messages import Download

_MEMORY = "comparison"
_PROGRESS = (RecordState.SIGNED, RecordState.REVIEWING, RecordState.COMPLETED)
_RECORDS_A_REQUEST = 500
_ENVELOPES_A_REQUEST = 40
_STICK_BUDGET = 8_000_000


@dataclass
class Standing:
    """The outcome of the last comparison. It is forgotten when another EDC is connected."""

    differing: int = 0
    """The number of records that differ, apart from what waits in the outbox or is held back."""
    wanted: list[RevisionHash] = field(default_factory=list)
    records: list[RecordId] = field(default_factory=list)
    """The records whose queries or states differ."""
    passed_on: list[RevisionHash] = field(default_factory=list)
    """Other sites' revisions that the hub does not list for this site."""
    giving_back: bool = False
    """The hub has lost its memory, so the site's states are newer than those in the feed."""
    explained: list[str] = field(default_factory=list)
    """The hub's digest and the site's, if they differed only by what waits or is held back."""


def standing(casebook: Casebook) -> Standing:
    return Standing(**edc.recall(casebook, _MEMORY) or {})


def update(casebook: Casebook, **facts: object) -> None:
    edc.remember(casebook, _MEMORY, asdict(standing(casebook)) | facts)


def without_stale_states(casebook: Casebook, download: Download) -> Download:
    """Leaves out the steps back that a restored hub's feed would make, until it has the site's states."""
    # A hub of release 0.1 takes nothing back.
    has_states = download.findings_taken is not None and (download.reviews or download.queries)
    if not (has_states and standing(casebook).giving_back):
        return download

    def is_step_back(review: messages.Review) -> bool:
        ours = shared_with_hub.review_state(casebook, review.record, review.revision)
        return ours in _PROGRESS and review.state in _PROGRESS[: _PROGRESS.index(ours)]

    items = shared_with_hub.items(casebook)
    closed = {item.subject for item in items if (item.part, item.value) == (Part.QUERY, QueryState.CLOSED)}
    return download.model_copy(
        update={
            "reviews": [each for each in download.reviews if not is_step_back(each)],
            "queries": [each for each in download.queries if each.id not in closed],
        }
    )


def comparison(casebook: Casebook) -> Levelling:
    return Levelling(groups=holdings.group_digests(shared_with_hub.items(casebook)))


def mending(casebook: Casebook, budget: int) -> Levelling:
    """Builds the request for what the last comparison found."""
    known = standing(casebook)
    records = known.records[:_RECORDS_A_REQUEST]
    states = shared_with_hub.items(casebook) if known.giving_back and records else []
    passed_on, receipts = _of_other_sites(casebook, known.passed_on[:_ENVELOPES_A_REQUEST])
    return Levelling(
        passed_on=passed_on,
        receipts=receipts,
        wanted=known.wanted[:RECORDS],
        budget=budget,
        records=records,
        queries=[
            messages.Query(
                id=each.id,
                record=record,
                key=each.key,
                row_id=each.row_id,
                state=each.state,
                remarks=[messages.Remark(**message._asdict()) for message in each.messages],
            )
            for record in records
            for each in queries.to_give_back(casebook, record)
        ],
        reviews=[
            messages.Review(
                record=item.record,
                revision=RevisionHash(item.subject),
                state=RecordState(item.value),
                by=shared_with_hub.reviewer(casebook, item.subject),
            )
            for item in states
            if item.part == Part.REVIEW and item.record in records
        ],
    )


def _of_other_sites(
    casebook: Casebook, wanted: list[RevisionHash]
) -> tuple[list[str], list[messages.Receipt]]:
    """Returns those of the envelopes that have not been erased meanwhile, and their receipts."""
    held = {item.revision: item for item in outbox.everything(casebook)} if wanted else {}
    items, receipts = [held[each] for each in wanted if each in held], []
    for item in items:
        with suppress(ValidationError):
            receipts.append(messages.Receipt.model_validate(item.receipt))
    return [outbox.envelope(casebook, item.revision).to_bytes().decode() for item in items], receipts


def for_stick(casebook: Casebook) -> Levelling:
    """One stick mends what the last one found, and compares again."""
    return mending(casebook, _STICK_BUDGET).model_copy(update={"groups": comparison(casebook).groups})


def take_from_stick(casebook: Casebook, hub: str, answer: Levelled) -> int:
    """Call it after the stick's receipts and changes. Returns how many changes were new."""
    new = take(casebook, hub, answer)
    plan(casebook, mismatches(casebook, answer))
    return new


def take(casebook: Casebook, hub: str, answer: Levelled) -> int:
    """Applies what the hub has sent, and returns how many changes were new."""
    parts = {name: getattr(answer, name) for name in ("revisions", "reviews", "queries")}
    sent = changes.listed(hub, Download(hub=hub, since="", cursor="", mark="", **parts))
    new = sum(held_back.attempt(casebook, change, partial(changes.apply, casebook)) for change in sent)
    known = standing(casebook)
    update(
        casebook,
        wanted=known.wanted[answer.answered :],
        records=known.records[_RECORDS_A_REQUEST:],
        passed_on=known.passed_on[_ENVELOPES_A_REQUEST:],
    )
    return new


def mismatches(casebook: Casebook, answer: Levelled) -> list[Mismatch]:
    """Compares the groups that the hub has listed with what the site holds now."""
    ours = [item for item in shared_with_hub.items(casebook) if item.group in answer.unequal]
    return compared(casebook, ours, map(Item.from_line, answer.lines))


def compared(casebook: Casebook, ours: Iterable[Item], theirs: Iterable[Item]) -> list[Mismatch]:
    here, there = ({item[:3]: item.value for item in side} for side in (ours, theirs))
    found = [Mismatch(*key, here.get(key), there.get(key)) for key in sorted(here.keys() | there.keys())]
    return [
        each
        for each in found
        if each.here != each.there
        and (each.part != Part.REVIEW or shared_with_hub.review_state(casebook, each.record, each.subject))
    ]


def plan(casebook: Casebook, found: Iterable[Mismatch]) -> int:
    """Queues the revisions that the hub lacks, and notes what to ask for. Returns how many records differ."""
    waiting = {item.revision for item in outbox.undelivered(casebook)}
    told_apart = waiting | set(held_back.subjects(casebook, held_back.REVISION))
    held = {each.change.record for each in held_back.waiting(casebook)}
    found = [each for each in found if each.subject not in told_apart and each.record not in held]
    revisions = [each for each in found if each.part == Part.REVISION]
    if lacking := [RevisionHash(each.subject) for each in revisions if each.here]:
        outbox.send_again(casebook, "the hub no longer holds them", lacking)
    differing = len({each.record for each in found})
    update(
        casebook,
        differing=differing,
        wanted=[each.subject for each in revisions if each.there],
        passed_on=_in_order(casebook, {each.subject for each in revisions if not each.there}),
        records=sorted({each.record for each in found if each.part != Part.REVISION}),
        giving_back=standing(casebook).giving_back and bool(found or waiting),
        explained=[],
    )
    return differing


def _in_order(casebook: Casebook, lacking: set[str]) -> list[RevisionHash]:
    """Picks other sites' revisions. Statements come first, since the hub places the rest by them."""
    items = outbox.everything(casebook) if lacking else []
    found = (
        outbox.envelope(casebook, each.revision)
        for each in items
        if each.of_other_site and each.revision in lacking
    )
    return [
        own
        for *_rank, own in sorted(
            (each.payload.kind != "notice", each.payload.revision, each.hash) for each in found
        )
    ]
