"""A Visitbook hub as the site's EDC."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import timedelta
from functools import cached_property

from forms.errors import Refused
from forms.i18n import _
from store.carrying.site_edc import INTRODUCED
from store.clock import moment_text
from store.delivery import outbox, queries
from store.delivery.findings import Unsent
from sync.connectors.base import (
    CheckResult,
    Connector,
    Enrolment,
    Outcome,
    OutgoingRevision,
    Receipt,
    StoredRevision,
)
from sync.connectors.hub import feed, pairing
from sync.failures import ConnectionLost, NeedsPerson, ServerFault, SignInAgain, TooLarge, TryLater
from sync.http.transport import Reply, not_the_edc
from sync.protocol import messages
from sync.protocol.messages import Download, Malformed, Message, Upload
from sync.protocol.packing import M, pack, unpack

_LARGEST_BUDGET = 400_000
"""A finding that arises during a download waits for one page of about this many bytes, before packing."""
_CLOCK_TOLERANCE = timedelta(hours=1)


class _NoRoute(NeedsPerson):
    """The address is wrong, or the hub's release is older than the route."""


class HubConnector(Connector):
    batch_limit = 80
    _clock_error = timedelta()
    _joined = False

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
        return Enrolment(welcome.token, welcome.hub, {"hub": welcome.hub, "sealing": welcome.sealing})

    def check(self) -> list[CheckResult]:
        if self._request(messages.HELLO, messages.Identity).hub != self._feed.hub:
            raise _another_hub()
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

    def send_findings(self, findings: list[Unsent]) -> int:
        taken = 0
        for first in range(0, len(findings), messages.BATCH):
            download = self._sync(self._feed.findings_upload(findings[first : first + messages.BATCH]))
            self._feed.apply_download(download)
            if download.findings_taken is None:
                break
            taken += len(download.findings_taken)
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
            more = (
                (download.more and download.cursor != upload.cursor)
                or (download.restored and download.mark != upload.mark)
                or len(upload.participants) == messages.LIST_LENGTH
                or bool(download.replies and queries.unsent(self.link.casebook))
            )
        new += feed.try_held_back()
        if position.in_doubt and not stopped():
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

    def fetch_again(self) -> None:
        self._feed.start_over()

    def inventory(self) -> list[StoredRevision]:
        held: list[StoredRevision] = []
        after = 0
        while True:
            page = self._request(f"{messages.INVENTORY}?after={after}", messages.Inventory)
            held += [StoredRevision(each.record, each.hash, each.edition) for each in page.holdings]
            if page.after is None:
                return held
            if page.after <= after:
                raise not_the_edc()
            after = page.after

    def _sync(self, upload: Upload) -> Download:
        download = self._request(messages.SYNC, Download, upload)
        if download.hub != self._feed.hub:
            raise _another_hub()
        # A stale response, such as one from a cache, would move the cursor back or cause an endless loop.
        if download.since != upload.cursor or download.replies != [reply.id for reply in upload.replies]:
            raise not_the_edc()
        if download.now:
            self._clock_error = self.link.casebook.clock() - download.now
        return download

    def _request(self, route: str, answer: type[M], message: Message | None = None) -> M:
        """An introduced computer enrols at its first contact, and again if the hub has forgotten it."""
        if INTRODUCED not in self.link.options or self._joined or route == messages.HELLO:
            return self._send(route, answer, message)
        if pairing.has_reached(self.link.casebook):
            with suppress(SignInAgain):
                return self._send(route, answer, message)
        request = pairing.joining_request(self.link.casebook, self._feed.hub, self.link.token)
        try:
            self._send(messages.JOIN, messages.Identity, request)
        except _NoRoute:
            text = _(
                "The hub runs an earlier release, which needs an invitation for each computer. Connect this "
                "computer with one, or exchange by USB stick with a computer that is connected."
            )
            raise NeedsPerson(text) from None
        self._joined = True
        return self._send(route, answer, message)

    def _send(self, route: str, answer: type[M], message: Message | None) -> M:
        headers = {"Content-Type": messages.MEDIA_TYPE} if message else {}
        if route not in (messages.HELLO, messages.ENROL, messages.JOIN):
            headers["Authorization"] = f"Bearer {self.link.token}"
        reply = self.link.transport.request(
            "POST" if message else "GET", route, headers=headers, data=pack(message) if message else None
        )
        if reply.status != 200:
            raise _refusal(reply)
        try:
            return unpack(reply.body, answer)
        except Malformed:
            raise not_the_edc() from None


def _another_hub() -> NeedsPerson:
    return NeedsPerson(
        _("Another hub now answers at this address. Ask for an invitation, and connect again.")
    )


def _refusal(reply: Reply) -> Refused:
    try:
        problem = unpack(reply.body, messages.Problem, 10_000)
    except Malformed:
        return not_the_edc()
    if problem.problem == "revoked":
        return SignInAgain(_("The hub has revoked this computer. Ask the hub's administrator what to do."))
    if problem.problem == "unknown token":
        return SignInAgain(
            _("The hub does not know this computer. Ask for an invitation, and connect again.")
        )
    if problem.problem == "invitation":
        return SignInAgain(problem.message)
    if problem.problem == "no route":
        return _NoRoute(_("The hub has no such page. Give its address without anything after the name."))
    # A request can be damaged on the way, and a smaller one shows which record is at fault.
    failure = ServerFault if problem.problem in ("malformed", "too large") else TryLater
    return failure(_("The hub could not take the request. {reason}").format(reason=problem.message))
