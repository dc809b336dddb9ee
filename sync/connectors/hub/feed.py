"""A device's side of the exchange with a hub, whether the messages go by network or by USB stick."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import partial

from pydantic import ValidationError

from forms.i18n import _
from store import settings, studies
from store.access import accounts
from store.accidents import copies, notices
from store.accidents.notices import Accident
from store.carrying import hub_news
from store.casebook import Casebook
from store.delivery import edc, findings, held_back, other_sites, outbox, queries
from store.erasing import removal
from store.identifiers import EditionHash, RevisionHash
from store.records import participants
from store.signed.envelope import Envelope
from sync.connectors.base import Outcome
from sync.connectors.hub import admission, changes, levelling, pairing
from sync.failures import Rejected
from sync.protocol import messages
from sync.protocol.messages import Download, Upload
from sync.protocol.pairing import PairingUpload

_SETTING = "hub feed"


@dataclass
class Position:
    hub: str
    device: str
    cursor: str = ""
    mark: str = ""
    participants: int = 0
    """How far the list of participants has been sent to the hub."""
    in_doubt: bool = False
    """The hub may lack revisions that count as delivered."""
    budget: int = 200_000
    findings_after: int = messages.ALL_FINDINGS


class Feed:
    def __init__(self, casebook: Casebook, hub: str) -> None:
        self._casebook, self.hub = casebook, hub
        saved = settings.load_value(casebook, _SETTING)
        self.position = Position(**saved) if saved else Position(hub, casebook.device)
        self.follow_key()
        if (self.position.hub, self.position.device) != (hub, casebook.device):
            if self.position.hub != hub:
                levelling.update(casebook, giving_back=True)
            self.position = Position(hub, casebook.device, in_doubt=self.position.hub == hub)
            queries.send_again(casebook)

    def follow_key(self) -> None:
        """A copy that has taken a new key keeps its place in the feed, and asks for all findings again."""
        position, device = self.position, self._casebook.device
        if position.device != device and position.device in copies.keys_before(self._casebook):
            position.device, position.findings_after = device, messages.ALL_FINDINGS

    def _progress(self) -> messages.Progress:
        entries, head = copies.trail_end(self._casebook)
        return messages.Progress(entries=entries, head=head, reports=findings.last_sequence(self._casebook))

    def save(self) -> None:
        if (position := asdict(self.position)) != settings.load_value(self._casebook, _SETTING):
            settings.save_value(self._casebook, _SETTING, position)

    def revisions(self, envelopes: Sequence[Envelope]) -> Upload:
        """Builds an upload of these envelopes that asks only for their receipts."""
        carried = any(envelope.devices != {self._casebook.device} for envelope in envelopes)
        computers = pairing.known_computers(self._casebook) if carried else None
        return Upload(
            pairing=PairingUpload(computers=computers) if computers else None,
            cursor=self.position.cursor,
            mark=self.position.mark,
            budget=0,
            envelopes=[envelope.to_bytes().decode() for envelope in envelopes],
            receipts=[receipt for envelope in envelopes for receipt in self._earlier_receipts(envelope)],
        )

    def findings_upload(self, unsent: list[findings.Unsent]) -> Upload:
        return self.revisions([]).model_copy(
            update={"findings": findings.sign_reports(self._casebook, unsent), "progress": self._progress()}
        )

    def _earlier_receipts(self, envelope: Envelope) -> list[messages.Receipt]:
        for item in outbox.of_record(self._casebook, envelope.payload.record):
            if item.revision == envelope.hash and (item.receipt or {}).get("hub") == self.hub:
                with suppress(ValidationError):
                    return [messages.Receipt.model_validate(item.receipt)]
        return []

    def status_upload(self, budget: int) -> tuple[Upload, int]:
        """Builds an upload of everything except revisions.

        Also returns the position that it reaches in the list of participants.
        """
        casebook, position = self._casebook, self.position
        added, reach = participants.added_since(casebook, position.participants, messages.LIST_LENGTH)
        upload = Upload(
            cursor=position.cursor,
            mark=position.mark,
            budget=budget,
            studies=[
                *(version.hash for version in studies.versions(casebook)),
                *held_back.subjects(casebook, held_back.STUDY),
            ],
            participants=added,
            progress=self._progress(),
            compare=True,
            findings_after=position.findings_after,
            replies=[
                messages.Reply(id=reply.id, query=query, name=reply.name, at=reply.at, text=reply.text)
                for _record, query, reply in queries.unsent(casebook)[: messages.BATCH]
            ],
            keys=[
                messages.KeyRequest(user=user, name=name, key=key, made_by=maker)
                for user, name, key, maker in accounts.pending_keys(casebook)[: messages.BATCH]
            ],
            wrong_passwords=dict(list(accounts.wrong_passwords(casebook).items())[: messages.BATCH]),
        )
        return upload, reach

    def outcome(
        self, result: messages.Result, revision: RevisionHash, edition: EditionHash
    ) -> Outcome | None:
        """Returns the hub's refusal of this revision or its receipt for this edition, and otherwise None."""
        if not result.receipt:
            if not result.refusal or result.hash not in (None, revision):
                return None
            return Rejected(_refusal_text(result.refusal[:1000]))
        if not result.receipt.covers(self.hub, revision, edition):
            return None
        warnings = []
        if result.conflict:
            warnings.append(
                _("The hub also holds another version of this visit. Both are kept until someone decides.")
            )
        if messages.UNKNOWN_SPEC in result.flags:
            warnings.append(
                _(
                    "It was delivered, but the hub does not know this version of the study, and has not "
                    "validated it. Ask the study centre to add the version with “visitbook hub study add”."
                )
            )
        if doubts := [flag for flag in result.flags if flag != messages.UNKNOWN_SPEC]:
            flagged = _("It was delivered, but the hub flagged it for its monitors: {doubt}")
            warnings.append(flagged.format(doubt=doubts[0][:300]))
        receipt = changes.stored_receipt(result.receipt, result.findings_listed)
        return receipt | ({"warning": " ".join(warnings)} if warnings else {})

    def apply_download(self, download: Download, stopped: Callable[[], bool] = lambda: False) -> int:
        """Applies the download's changes, but not its results, and returns how many were new.

        If it is interrupted, the hub sends the same changes next time.
        """
        casebook, position = self._casebook, self.position
        if download.replies:
            queries.mark_sent(casebook, download.replies)
        edc.remember(casebook, edc.LISTS_FINDINGS, download.findings_taken is not None)
        if download.admission is not None:
            admission.keep(casebook, download.admission)
        if (told := download.progress) and not (
            copies.has_entry(casebook, told.entries, told.head)
            and told.reports <= findings.last_sequence(casebook)
        ):
            copies.suspect(casebook)
        if download.sites is not None:
            other_sites.note_from_hub(casebook, download.sites, download.shared_identifiers)
        said, lists = (
            (download.now or casebook.clock(), download.findings_cursor or 0),
            download.findings_taken is not None,
        )
        if download.findings_cursor is not None or not lists:
            hub_news.note_about_hub(
                casebook, said, tells_nobody=lists and download.tells_nobody, lists_findings=lists
            )
        removal.drop_seen_at_hub(casebook, download.findings_erased)
        if download.restored:
            pairing.note_news(casebook)
        if download.since != position.cursor:
            position.in_doubt = True
            self.save()
            return 0
        if download.restored:
            if not levelling.standing(casebook).giving_back:
                notices.add(casebook, Accident.HUB_RESTORED)
                levelling.update(casebook, giving_back=True)
            position.in_doubt, position.participants, position.findings_after = True, 0, messages.ALL_FINDINGS
            queries.send_again(casebook)
            findings.send_again(casebook)
            self.save()
        new = 0
        for change in changes.listed(self.hub, levelling.without_stale_states(casebook, download)):
            if stopped():
                return new
            new += held_back.attempt(casebook, change, partial(changes.apply, casebook))
        if download.findings:
            hub_news.keep_statuses(casebook, said, download.findings)
        position.cursor, position.mark = download.cursor, download.mark
        if download.findings_cursor is not None and not download.restored:
            position.findings_after = download.findings_cursor
        self.save()
        # Like a receipt, this is saved after the mark, by which a hub that has lost them is noticed.
        # Under a shared key, the hub may have taken a new report for an old one. So it goes again.
        if download.findings_taken and not copies.shares_key(casebook):
            findings.mark_taken(casebook, download.findings_taken)
        removal.catch_up(casebook)
        return new

    def start_over(self) -> None:
        """Resets the cursor, so that the hub sends everything again."""
        self.position.cursor, self.position.findings_after = "", messages.ALL_FINDINGS
        self.save()

    def try_held_back(self) -> int:
        """Tries the changes that were refused before, and returns how many were new."""
        return held_back.try_again(self._casebook, changes.SOURCE, partial(changes.apply, self._casebook))


def _refusal_text(reason: str) -> str:
    text = _("The hub refused it. {reason}").format(reason=reason)
    if not reason.endswith("is not enrolled for this site."):
        return text
    # Release 0.1 ends there. Later ones go on to say what to do.
    advice = _(
        "The hub runs an earlier release, which needs an invitation for each computer. Connect the computer "
        "that signed it, or ask for the hub to be upgraded. Then send again."
    )
    return f"{text} {advice}"


def enrolment_request(casebook: Casebook, invitation: str) -> messages.Enrolment:
    return messages.Enrolment.make(
        invitation, casebook.site, casebook.study().id, casebook.device_key, casebook.predecessors()
    )
