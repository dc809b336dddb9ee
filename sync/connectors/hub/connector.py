"""A Visitbook hub as the site's EDC."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import timedelta
from functools import cached_property

from forms.errors import Refused
from forms.i18n import _
from store import holdings
from store.accidents import copies
from store.clock import moment_text
from store.delivery import outbox, queries, shared_with_hub
from store.delivery.findings import Unsent
from store.holdings import Item, Part
from sync.connectors.base import (
    CheckResult,
    Connector,
    Enrolment,
    Mismatch,
    Outcome,
    OutgoingRevision,
    Receipt,
    StoredRevision,
)
from sync.connectors.hub import feed, levelling, pairing
from sync.connectors.hub.calls import Calls, another_hub
from sync.connectors.hub.levelling import Standing
from sync.failures import ConnectionLost, ServerFault, TooLarge
from sync.http.transport import not_the_edc
from sync.protocol import messages
from sync.protocol.levelling import LEVEL, Levelled
from sync.protocol.messages import Download, Message, Upload
from sync.protocol.packing import M

_LARGEST_BUDGET = 400_000
"""A finding that arises during a download waits for one page of about this many bytes, before packing."""
_CLOCK_TOLERANCE = timedelta(hours=1)


class HubConnector(Connector):
    batch_limit = 80
    _clock_error = timedelta()
    _digest: str | None = None
    """What the last download of an exchange said that the hub holds."""

    @cached_property
    def _calls(self) -> Calls:
        return Calls(self.link)

    @cached_property
    def _feed(self) -> feed.Feed:
        return feed.Feed(self.link.casebook, self.link.options["hub"])

    @cached_property
    def _sharing(self) -> pairing.Sharing:
        return pairing.Sharing(self.link.casebook)

    def enrol(self) -> Enrolment:
        if not self.link.token.strip().isprintable():
            raise Refused(_("That is not an invitation. Copy it again, on one line."))
        request = feed.enrolment_request(self.link.casebook, self.link.token)
        welcome = self._request(messages.ENROL, messages.Welcome, request)
        facts = {"hub": welcome.hub, "sealing": welcome.sealing}
        if welcome.admission is not None:
            facts[copies.ADMISSION] = welcome.admission
        return Enrolment(welcome.token, welcome.hub, facts)

    def check(self) -> list[CheckResult]:
        if self._request(messages.HELLO, messages.Identity).hub != self._feed.hub:
            raise another_hub(self.link.casebook)
        self._sync(self._feed.revisions([]))
        known = _("The hub answers, and knows this computer as one of site {site}.")
        return [CheckResult("ok", known.format(site=self.link.casebook.site))]

    def deliver(self, outgoing: OutgoingRevision) -> Receipt:
        [outcome] = self.deliver_batch([outgoing])
        if isinstance(outcome, Refused):
            raise outcome
        return outcome

    def deliver_batch(self, outgoing: Sequence[OutgoingRevision]) -> Sequence[Outcome]:
        feed, envelopes = self._feed, [each.envelope for each in outgoing]
        download = self._sync(feed.revisions(envelopes))
        outcomes = [
            outcome
            for result, envelope in zip(download.results, envelopes, strict=False)
            if (outcome := feed.outcome(result, envelope.hash, envelope.edition)) is not None
        ]
        if len(outcomes) != len(envelopes):
            raise ServerFault(_("The hub's receipt does not match what was sent, so it does not count."))
        feed.apply_download(download)
        return outcomes

    def send_findings(self, findings: list[Unsent]) -> set[str]:
        taken = set[str]()
        for first in range(0, len(findings), messages.BATCH):
            download = self._sync(self._feed.findings_upload(findings[first : first + messages.BATCH]))
            self._feed.apply_download(download)
            if download.findings_taken is None:
                break
            if self._separate():
                return taken | self.send_findings(findings[first:])
            taken.update(each.id for each in download.findings_taken)
        return taken

    def share(self, stopped: Callable[[], bool], *, ask: bool = False) -> None:
        if not self._sharing.is_old_hub and (ask or self._sharing.has_news()):
            self._sharing.run(lambda part: self._sync(Upload(budget=0, pairing=part)).pairing, stopped)

    def warnings(self) -> list[str]:
        return [*dict.fromkeys(self._sharing.warnings), *self._clock_warnings()]

    def _clock_warnings(self) -> list[str]:
        if abs(self._clock_error) < _CLOCK_TOLERANCE:
            return []
        hub_time = moment_text(self.link.casebook.clock() - self._clock_error)
        text = _("This computer's clock differs from the hub's, which shows {time}. Deadlines depend on it.")
        return [text.format(time=hub_time)]

    def exchange(self, stopped: Callable[[], bool]) -> int:
        feed, new, more = self._feed, 0, True
        self._digest = None
        position = feed.position
        while more and not stopped():
            upload, reach = feed.status_upload(min(position.budget, _LARGEST_BUDGET))
            try:
                download = self._sync(upload)
            except ConnectionLost:
                position.budget = max(1, position.budget // 4)
                feed.save()
                raise
            if download.pairing_changed:
                pairing.note_news(self.link.casebook)
                # It is tried again after the other changes, which must not depend on it.
                with suppress(ConnectionLost, ServerFault, TooLarge):
                    self.share(stopped)
            position.participants = reach
            if download.more:
                position.budget = min(2 * position.budget + 10_000, _LARGEST_BUDGET)
            # A page that has arrived is applied even if something urgent waits, since that needs no network.
            new += feed.apply_download(download, lambda: self.link.transport.broken_off)
            self._digest = download.digest
            more = self._separate() or (
                (download.more and download.cursor != upload.cursor)
                or (download.restored and download.mark != upload.mark)
                or len(upload.participants) == messages.LIST_LENGTH
                or bool(download.replies and queries.unsent(self.link.casebook))
            )
        new += feed.try_held_back()
        if self._digest:
            # The comparison that follows finds what the hub lacks.
            position.in_doubt = False
            feed.save()
        elif position.in_doubt and not stopped():
            self._queue_missing_revisions()
        self.share(stopped)
        shared, self._sharing.changes = self._sharing.changes, 0
        return new + shared

    def _queue_missing_revisions(self) -> None:
        casebook, held = self.link.casebook, {(each.revision, each.edition) for each in self.inventory()}
        lacking = [
            revision
            for _record, revision, edition in outbox.delivered_editions(casebook)
            if (revision, edition) not in held
        ]
        if lacking:
            outbox.send_again(casebook, "the hub no longer holds them", lacking)
        self._feed.position.in_doubt = False
        self._feed.save()

    def bring_level(self, stopped: Callable[[], bool], thorough: bool) -> int:
        casebook = self.link.casebook
        if not self._digest:
            return (
                self._compare_by_inventory(stopped)
                if thorough or levelling.standing(casebook).differing
                else 0
            )
        digests = [self._digest, holdings.digest(shared_with_hub.items(casebook))]
        if digests[0] == digests[1]:
            levelling.plan(casebook, [])
            return 0
        if digests == levelling.standing(casebook).explained:
            return 0
        if not levelling.plan(casebook, found := self._mismatches()):
            levelling.update(casebook, explained=digests if found else [])
            return 0
        new = 0
        while not stopped():
            request = levelling.mending(casebook, min(self._feed.position.budget, _LARGEST_BUDGET))
            if not (request.wanted or request.records or request.passed_on):
                levelling.plan(casebook, self._mismatches())
                break
            answer = self._request(LEVEL, Levelled, request)
            if request.wanted and not answer.answered:
                raise not_the_edc()
            new += levelling.take(casebook, self._feed.hub, answer)
        return new + (self.exchange(stopped) if self._separate() else 0)

    def _mismatches(self) -> list[Mismatch]:
        casebook = self.link.casebook
        return levelling.mismatches(casebook, self._request(LEVEL, Levelled, levelling.comparison(casebook)))

    def _compare_by_inventory(self, stopped: Callable[[], bool]) -> int:
        """A hub of release 0.1 lists only revisions, and sends one again only with the whole feed."""
        casebook, new = self.link.casebook, 0

        def compare() -> Standing:
            theirs = [
                Item(each.record, Part.REVISION, each.revision, each.edition or "")
                for each in self.inventory()
            ]
            ours = [item for item in shared_with_hub.items(casebook) if item.part == Part.REVISION]
            levelling.plan(casebook, levelling.compared(casebook, ours, theirs))
            return levelling.standing(casebook)

        asked_before = set(levelling.standing(casebook).wanted)
        for start_over in (False, True):
            if stopped() or asked_before.issuperset(compare().wanted):
                return new
            if start_over:
                self._feed.start_over()
            new += self.exchange(stopped)
        compare()
        return new

    def review_mismatches(self) -> list[Mismatch]:
        if not self._calls.is_own_hub():
            return []  # Release 0.1 does not list them.
        return [each for each in self._mismatches() if each.part != Part.REVISION]

    def fetch_again(self) -> None:
        levelling.update(self.link.casebook, explained=[], wanted=[])
        self.exchange(lambda: False)
        self.bring_level(lambda: False, thorough=True)

    def _separate(self) -> bool:
        """Takes a new key if another folder has been found to use the present one."""
        if separated := copies.separate(self.link.casebook):
            self._calls.token_from_key = True
            self._feed.follow_key()
        return separated

    def inventory(self) -> list[StoredRevision]:
        held: list[StoredRevision] = []
        after = 0
        while True:
            page = self._request(f"{messages.INVENTORY}?after={after}&transferred=1", messages.Inventory)
            held += [StoredRevision(each.record, each.hash, each.edition) for each in page.holdings]
            if page.after is None:
                return held
            if page.after <= after:
                raise not_the_edc()
            after = page.after

    def _sync(self, upload: Upload) -> Download:
        download = self._request(messages.SYNC, Download, upload)
        if download.hub != self._feed.hub:
            raise another_hub(self.link.casebook)
        # A stale response, such as one from a cache, would move the cursor back or cause an endless loop.
        if download.since != upload.cursor or download.replies != [reply.id for reply in upload.replies]:
            raise not_the_edc()
        if download.now:
            self._clock_error = self.link.casebook.clock() - download.now
        return download

    def _request(self, route: str, answer: type[M], message: Message | None = None) -> M:
        return self._calls.request(route, answer, message)
