"""Delivery to a hub without a network: signed visits go out on a USB stick, and receipts come back on it."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from forms.errors import Refused
from forms.files import write_whole
from forms.i18n import _
from store import settings
from store.accidents import copies
from store.carrying.site_edc import INTRODUCED, token_from_key
from store.casebook import Casebook, Session
from store.db import reserve
from store.delivery import findings, outbox
from store.delivery.edc import log_stick_written
from store.delivery.outbox import Delivered, OutboxItem, Undelivered
from store.pairing import computers
from store.roles import Right
from store.signed.crypto import sha256
from store.signed.envelope import Envelope
from store.states import DeliveryState
from sync.client import arrivals, connection
from sync.client.connection import ConnectionInfo
from sync.client.report import Failed, SyncReport, about, differences
from sync.client.rounds import BATCH_BYTES
from sync.connectors.base import Enrolment
from sync.connectors.hub import admission, levelling, pairing
from sync.connectors.hub.feed import Feed, enrolment_request
from sync.protocol import messages, packing, sealed_files
from sync.protocol.messages import Download, Malformed

VISITS_SUFFIX = ".visits"
RECEIPTS_SUFFIX = ".receipts"
_LOADED = "sticks loaded"


class Written(NamedTuple):
    path: Path
    records: int


def enrol_by_file(session: Session, path: Path) -> ConnectionInfo:
    """Connects a computer that has no network. The invitation is sent to the hub with its first stick."""
    session.require(Right.ADMINISTER)
    found, site = sealed_files.read_invitation(path), session.casebook.site
    if found.site != site:
        sentence = _("The invitation is for site {theirs}, and this is site {ours}.")
        raise Refused(sentence.format(theirs=found.site, ours=site))
    facts = {"hub": found.hub, "sealing": found.sealing, "invitation": found.invitation}
    with connection.sole_sender(session.casebook):
        return connection.save(session, "hub", "", Enrolment("", found.hub, facts))


def write_stick(session: Session, folder: Path) -> Written:
    """Writes all undelivered revisions to a file. They stay in the outbox until their receipts come back."""
    session.require(Right.DELIVER)
    casebook = session.casebook
    reserve.make_room(casebook.folder)
    if computers.is_paired(casebook):
        with connection.sole_sender_for_stick(casebook):
            pairing.settle(casebook)
    hub = _hub(casebook)
    if not folder.is_dir():
        raise Refused(_("There is no folder {folder}. Is the stick plugged in?").format(folder=folder))
    feed, items = Feed(casebook, hub["hub"]), outbox.undelivered(casebook)
    unsent = findings_for_stick(casebook)
    uploads = [
        feed.status_upload(budget=0)[0],
        *(
            feed.findings_upload(unsent[at : at + messages.BATCH])
            for at in range(0, len(unsent), messages.BATCH)
        ),
        *(
            feed.revisions([]).model_copy(update={"pairing": each})
            for each in pairing.Sharing(casebook).for_stick()
        ),
        *map(feed.revisions, _batches(casebook, items)),
    ]
    enrolment = enrolment_request(casebook, hub["invitation"]) if "invitation" in hub else None
    reply_to = sealed_files.sealing_key(casebook.device_key)
    token = connection.enrolled(casebook).kept.token or token_from_key(casebook, feed.hub)
    joining = pairing.joining_request(casebook, hub["hub"], token) if INTRODUCED in hub else None
    parts = [
        sealed_files.DevicePart(
            reply_to=reply_to,
            enrolment=enrolment,
            joining=joining,
            rejoining=admission.request(casebook, feed.hub),
            upload=uploads[0],
            levelling=levelling.for_stick(casebook),
        ),
        *(sealed_files.DevicePart(reply_to=reply_to, upload=upload) for upload in uploads[1:]),
    ]
    data = sealed_files.seal(parts, casebook.device_key, hub["sealing"])
    path = folder / f"visitbook-{casebook.device[:8]}-{casebook.clock():%Y%m%d-%H%M%S}{VISITS_SUFFIX}"
    try:
        write_whole(path, data)
    except OSError as error:
        sentence = _("The file could not be written to {folder}: {cause}.")
        raise Refused(sentence.format(folder=folder, cause=error.strerror)) from None
    records = len({item.record for item in items})
    log_stick_written(session, sha256(data), records)
    return Written(path, records)


def findings_for_stick(casebook: Casebook) -> list[findings.Unsent]:
    """The next stick may be a week away, so a finding does not wait to see whether it was a slip."""
    return findings.unsent(casebook, wait_for_slips=False)


def _batches(casebook: Casebook, items: list[OutboxItem]) -> Iterator[list[Envelope]]:
    batch: list[Envelope] = []
    size = 0
    for item in items:
        envelope = outbox.envelope(casebook, item.revision)
        own = len(envelope.to_bytes())
        if batch and (len(batch) == messages.BATCH or size + own > BATCH_BYTES):
            yield batch
            batch, size = [], 0
        batch.append(envelope)
        size += own
    if batch:
        yield batch


def read_stick(session: Session, place: Path) -> SyncReport:
    """Loads a file of receipts, or this computer's files in a folder. Doing it twice is harmless."""
    session.require(Right.DELIVER)
    casebook, report = session.casebook, SyncReport()
    with connection.sole_sender_for_stick(casebook):
        feed, before = Feed(casebook, _hub(casebook)["hub"]), arrivals.waiting(casebook)
        told = set[str]()
        for parts in _receipt_files(casebook, feed.hub, place):
            loaded, digest = settings.load_value(casebook, _LOADED) or [], sha256(b"".join(parts))
            # An old file's receipts would hide that the hub has lost those visits since.
            if digest not in loaded:
                answers = [packing.unpack(part, sealed_files.HubPart) for part in parts]
                _load(casebook, feed, [each.download for each in answers if not each.levelled], report)
                told.update(taken.id for each in answers for taken in each.download.findings_taken or ())
                report.findings = len(told)
                if (last := answers[-1]).levelled and last.download.cursor == feed.position.cursor:
                    report.received += levelling.take_from_stick(casebook, feed.hub, last.levelled)
                settings.save_value(casebook, _LOADED, [*loaded, digest])
        report.received += feed.try_held_back()
        copies.separate(casebook)
    report.differences = differences(casebook) + report.differences
    left = {item.revision for item in outbox.undelivered(casebook)}
    report.failed = list(
        {each.item.revision: each for each in report.failed if each.item.revision in left}.values()
    )
    report.waiting = len(left) - len(report.failed)
    report.arrived = arrivals.since(casebook, before)
    report.unreported = findings.count_unreported(casebook)
    return report


def _receipt_files(casebook: Casebook, hub: str, place: Path) -> list[list[bytes]]:
    def parts_of(path: Path) -> list[bytes]:
        opened = sealed_files.unseal(sealed_files.read_file(path), casebook.device_key)
        if opened.writer != hub:
            raise Malformed(_("These receipts are not from this site's hub."))
        return opened.parts

    if not place.is_dir():
        if place.suffix.lower() == VISITS_SUFFIX:
            raise Refused(_("This is the file of visits. Load it at the hub, and bring back its receipts."))
        return [parts_of(place)]
    found = []
    for path in sorted(each for each in place.iterdir() if each.suffix.lower() == RECEIPTS_SUFFIX):
        try:
            found.append(parts_of(path))
        except Malformed:
            continue  # One stick may serve several computers.
    if not found:
        raise Refused(_("{folder} holds no readable receipts for this computer.").format(folder=place))
    return found


def _load(casebook: Casebook, feed: Feed, downloads: list[Download], report: SyncReport) -> None:
    if computers.is_paired(casebook):
        shared = pairing.Sharing(casebook)
        for answer in [download.pairing for download in downloads if download.pairing]:
            shared.take(answer, asked=bool(answer.listed))
        report.received += shared.changes
        report.warnings += shared.warnings
    if any(download.restored for download in downloads):
        # Without a network the hub cannot be asked what it lacks, so everything is sent again.
        outbox.send_again(casebook, "the hub was restored from a backup")
        report.warnings.append(_("The hub was restored from a backup. The next stick carries everything."))
    report.received += sum(feed.apply_download(download) for download in downloads)
    items = {item.revision: item for item in outbox.undelivered(casebook)}
    attempts: list[Delivered | Undelivered] = []
    for result in (result for download in downloads for result in download.results):
        if not result.hash or not (item := items.get(result.hash)):
            continue
        outcome = feed.outcome(result, item.revision, item.edition)
        if isinstance(outcome, Refused):
            attempts.append(Undelivered(item.revision, DeliveryState.REFUSED, str(outcome)))
            report.failed.append(Failed(item, str(outcome)))
        elif outcome:
            attempts.append(Delivered(item.revision, item.edition, outcome))
            # The mark is saved before the receipts, even if two sticks crossed and these changes were stale.
            feed.position.mark = downloads[-1].mark
            report.sent += 1
            report.warnings += [about(item, outcome["warning"])] if "warning" in outcome else []
    feed.save()
    outbox.save_attempts(casebook, attempts)
    if downloads[-1].more:
        report.differences.append(_("The hub has more for this computer. It comes with the next stick."))


def _hub(casebook: Casebook) -> dict[str, str]:
    edc = connection.enrolled(casebook)
    if edc.kind != "hub":
        raise Refused(_("Only a Visitbook hub takes visits from a USB stick."))
    return edc.options
