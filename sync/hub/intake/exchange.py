"""Handles one upload and builds its response, whether it came over the network or on a USB stick."""

from contextlib import suppress

from sqlmodel import select

from store import holdings
from store.signed.crypto import sha256
from sync.hub import erasing, studies
from sync.hub.db.database import Hub
from sync.hub.db.models import HUB_LEDGER, Device, Ledger
from sync.hub.errors import NotAdmitted
from sync.hub.findings import listing, reports
from sync.hub.findings.changes import changing
from sync.hub.intake import devices, feed, introductions, keys, levelling, rejoining, shared_states, storing
from sync.hub.notify import addresses
from sync.hub.records import duplicates, revisions, standing, transfers
from sync.hub.records.inspection import UNKNOWN_SPEC, Accepted, RejectedEnvelope, inspect
from sync.hub.review import queries
from sync.protocol import sealed_files
from sync.protocol.messages import ALL_FINDINGS, Download, Malformed, Result, Upload
from sync.protocol.packing import unpack

_FILE_BUDGET = 8_000_000
_FILE_PAGES = 100


def exchange(hub: Hub, sender: Device, upload: Upload) -> Download:
    """Stores an upload and returns the response. Receipts are returned only once the batch is on disk."""
    if pairing := upload.pairing:
        introductions.take_computers(hub, sender, pairing.computers)
    verdicts = _inspected(hub, sender, upload)
    with hub.change(sender.site, devices.actor_of(sender.key)) as transaction:
        db = transaction.db
        sender = devices.admitted(db.get(Device, sender.key))
        sender.last_contact = transaction.at
        cursor = upload.cursor if feed.position(db, sender.site, upload.cursor) is not None else ""
        restored = cursor != upload.cursor or feed.position(db, sender.site, upload.mark) is None
        if restored:
            transaction.log("a device knows of changes that the hub has lost", sender.key)
        # An upload about the pairing alone does not say where the device is in the feed.
        if upload.cursor or upload.mark or not pairing:
            feed.send_own_changes_too(db, sender, upload.cursor, upload.mark)
        progress = feed.note_progress(sender, upload.progress)
        with changing(transaction) as changes:
            taken = reports.take(hub, changes, sender, upload.findings)
            carried = shared_states.take_reports(hub, changes, pairing.reports if pairing else [])
            results = [storing.store(hub, changes, sender, verdict) for verdict in verdicts]
        for participant in filter(None, upload.participants):
            revisions.add_participant(transaction, sender.study, participant, sender.key)
        for reply in upload.replies:
            queries.take_reply(transaction, reply)
        if pairing and pairing.state:
            shared_states.take_state(transaction, sender, pairing.state)
        if upload.keys is not None:
            keys.take_requests(transaction, sender, upload.keys)
        if upload.wrong_passwords is not None:
            keys.take_wrong_passwords(transaction, sender, upload.wrong_passwords)
        accepted = [verdict.envelope for verdict in verdicts if isinstance(verdict, Accepted)]
        feed.withhold(db, sender, accepted)
        erased = erasing.carry_out(hub, transaction, accepted)
        transfers.pass_on(transaction, sender.study)
    # A repeated upload changes nothing, but the first attempt may have ended just before this line.
    named = {envelope.payload.identity.participant for envelope in accepted}
    duplicates.mark_across_sites(hub, named | transaction.participants, transaction.actor)
    erased |= erasing.carry_out_elsewhere(hub, transaction.actor)
    if erased or changes.text_replaced or any(envelope.redactions for envelope in accepted):
        hub.truncate_wal()
    with hub.read() as db:
        news = feed.updates_after(hub, db, sender, cursor, upload.budget, upload.studies)
        compared = upload.compare and not news.more
        digest = holdings.digest(levelling.items(db, sender)) if compared else None
    download = Download(
        hub=hub.key.public,
        since=upload.cursor,
        mark=transaction.ledger.mark,
        restored=restored,
        results=results,
        replies=[reply.id for reply in upload.replies],
        findings_taken=taken,
        now=transaction.now,
        progress=progress,
        digest=digest,
        admission=devices.admission(hub, sender) if upload.compare else None,
        pairing=shared_states.answer(hub, sender, pairing, carried) if pairing else None,
        **vars(news),
    )
    return _with_findings(hub, sender, download, upload.findings_after, restored=restored)


def _with_findings(
    hub: Hub, sender: Device, download: Download, after: int | None, *, restored: bool
) -> Download:
    if after is None:
        return download
    with hub.read() as db:
        ledger = db.get_one(Ledger, sender.site)
        # A restored hub gives out its change numbers again, so the device's cursor means nothing.
        lost = restored or after > ledger.changes
        findings = listing.changed_after(db, sender, ALL_FINDINGS if lost else after)
        sites = db.exec(select(Ledger.site).where(Ledger.site != HUB_LEDGER)).all()
        shared = standing.shared_with(db, sender.site, sender.study)
        gone = erasing.erased_findings(db, sender.site, sender.study)
    download = download.model_copy(update={"findings_erased": gone})
    download = download.model_copy(update={"sites": sorted(sites), "shared_identifiers": shared})
    # The mark covers these findings, so that the device notices if the hub loses one of them.
    news = {"findings": findings, "findings_cursor": ledger.changes, "mark": ledger.mark}
    return download.model_copy(update=news | {"tells_nobody": not addresses.reach(hub, sender.site)})


def _inspected(hub: Hub, sender: Device, upload: Upload) -> list[Accepted | RejectedEnvelope]:
    if not upload.envelopes:
        return []
    with hub.read() as db:
        site_devices = {row.key: row for row in db.exec(select(Device).where(Device.site == sender.site))}
    receipts = [each for each in upload.receipts if each.site == sender.site]
    verdicts = []
    for text in upload.envelopes:
        verdict = inspect(hub, text, sender, site_devices, receipts)
        if (
            isinstance(verdict, Accepted)
            and verdict.faults == [UNKNOWN_SPEC]
            and studies.add_released(hub, verdict.envelope.payload.spec)
        ):
            verdict = inspect(hub, text, sender, site_devices, receipts)
        verdicts.append(verdict)
    return verdicts


def load_file(hub: Hub, data: bytes) -> tuple[bytes, list[Result]]:
    """Loads a sealed file. Returns the sealed response, with all updates for its device, and the results."""
    writer, parts = sealed_files.unseal(data, hub.key)
    if not parts:
        raise Malformed("The file is empty.")
    first = unpack(parts[0], sealed_files.DevicePart)
    sender = _writer_of(hub, writer, first)
    downloads: list[Download] = []
    cursor = first.upload.cursor
    asked: list[int] = []
    for part in parts:
        upload = unpack(part, sealed_files.DevicePart).upload
        if upload.findings_after is not None:
            asked.append(upload.findings_after)
        only_up = {"cursor": cursor, "budget": 0, "findings_after": None}
        if downloads:
            # The device will have seen what the file's earlier parts changed.
            only_up["mark"] = downloads[-1].mark
        downloads.append(exchange(hub, sender, upload.model_copy(update=only_up)))
        cursor = downloads[-1].cursor
    versions = first.upload.studies
    while downloads[-1].more and len(downloads) < len(parts) + _FILE_PAGES:
        pull = Upload(
            cursor=downloads[-1].cursor, mark=downloads[-1].mark, studies=versions, budget=_FILE_BUDGET
        )
        downloads.append(exchange(hub, sender, pull))
        versions = versions + [sha256(bundle.encode()) for bundle in downloads[-1].studies]
    # The findings go once, in the last download, as the whole file has left them.
    restored = any(each.restored for each in downloads)
    downloads[-1] = _with_findings(hub, sender, downloads[-1], min(asked, default=None), restored=restored)
    answers = [sealed_files.HubPart(download=each) for each in downloads]
    if first.levelling:
        # It has a part of its own, because it may be as large as a download.
        last = downloads[-1]
        empty = Download(hub=last.hub, since=last.cursor, cursor=last.cursor, mark=last.mark)
        levelled = levelling.answer(hub, sender, first.levelling)
        answers.append(sealed_files.HubPart(download=empty, levelled=levelled))
    answer = sealed_files.seal(answers, hub.key, first.reply_to)
    return answer, [result for download in downloads for result in download.results]


def _writer_of(hub: Hub, key: str, part: sealed_files.DevicePart) -> Device:
    with hub.read() as db:
        device = db.get(Device, key)
    if part.rejoining and part.rejoining.enrolment.device == key and (not device or not device.token):
        with suppress(NotAdmitted):
            rejoining.rejoin(hub, part.rejoining)
        with hub.read() as db:
            device = db.get(Device, key)
    if part.enrolment and part.enrolment.device == key and (not device or not device.token or device.revoked):
        return devices.authenticate(hub, devices.enrol(hub, part.enrolment).token)
    if part.joining and part.joining.enrolment.device == key and (not device or not device.token):
        return introductions.join(hub, part.joining)
    return devices.admitted(device)
