"""What the hub has said about findings, passed on to the paired computers that did not hear it themselves.

Of two versions, the one that the hub gave later counts. The hub can take back a mark of who saw a finding.
"""

from collections.abc import Iterable, Iterator
from datetime import datetime

from pydantic import AwareDatetime, BaseModel

from store.carrying.items import HUB_NEWS, Offer, mark_of
from store.casebook import Casebook
from store.db import erased
from store.db.models import Alert
from store.db.transaction import Transaction
from store.delivery import edc, findings
from store.pairing import computers
from store.signed.erasure import Marked
from store.signed.findings import FindingStatus

_ABOUT_ITSELF = "said about itself"


class News(BaseModel):
    edc: str
    """The hub's identity."""
    said: tuple[AwareDatetime, int]
    """The hub's time, and the number of its latest change to the site's findings."""
    status: FindingStatus | None = None
    """Without it, the news is about the hub itself."""
    tells_nobody: bool = False
    lists_findings: bool = True

    @property
    def mark(self) -> str:
        return mark_of(HUB_NEWS, self.model_dump_json(exclude={"said"}))


def note_about_hub(
    casebook: Casebook, said: tuple[datetime, int], *, tells_nobody: bool, lists_findings: bool
) -> None:
    """Takes in what the hub has told this computer about itself."""
    identity, known = edc.identity(casebook) or "", _about_hub(casebook)
    news = News(edc=identity, said=said, tells_nobody=tells_nobody, lists_findings=lists_findings)
    edc.note_whether_hub_tells_nobody(casebook, tells_nobody)
    if not known or known.mark != news.mark or computers.is_paired(casebook):
        edc.remember(casebook, _ABOUT_ITSELF, news.model_dump(mode="json"))


def keep_statuses(casebook: Casebook, said: tuple[datetime, int], statuses: Iterable[FindingStatus]) -> None:
    """Keeps what the hub has told this computer about findings, once that has been taken in."""
    identity = edc.identity(casebook) or ""
    with casebook.change() as transaction:
        for status in statuses:
            # The free text of a report is left out, so that no redaction has to look for it here.
            facts = status.facts.model_copy(update={"reported_how": ""})
            _keep(
                transaction, News(edc=identity, said=said, status=status.model_copy(update={"facts": facts}))
            )


def _keep(transaction: Transaction, news: News) -> None:
    assert news.status
    db, facts = transaction.db, news.status.facts
    if (alert := findings.row_of(db, facts.id)) and not erased.cause(
        db, Marked.PARTICIPANT, facts.participant
    ):
        alert.reports = (alert.reports or {}) | {findings.FROM_HUB: news.model_dump(mode="json")}


def _about_hub(casebook: Casebook) -> News | None:
    kept = edc.recall(casebook, _ABOUT_ITSELF)
    return News.model_validate(kept) if kept else None


def _about(alert: Alert | None) -> News | None:
    kept = (alert.reports or {}).get(findings.FROM_HUB) if alert else None
    return News.model_validate(kept) if kept else None


def offers(casebook: Casebook) -> Iterator[Offer]:
    with casebook.read() as db:
        kept = [_about(alert) for alert in findings.rows(db)]
    for news in filter(None, [_about_hub(casebook), *kept]):
        yield Offer(HUB_NEWS, news.mark, news.model_dump_json)


def take(casebook: Casebook, text: str) -> bool:
    """Takes what a paired computer has heard, and returns whether it changed anything here."""
    news = News.model_validate_json(text)
    if news.edc != edc.identity(casebook):
        return False
    if news.status:
        return _take_status(casebook, news, news.status)
    if not _is_outdated(news, _about_hub(casebook)):
        with casebook.change():
            edc.remember(casebook, _ABOUT_ITSELF, news.model_dump(mode="json"))
            edc.remember(casebook, edc.LISTS_FINDINGS, news.lists_findings)
            edc.note_whether_hub_tells_nobody(casebook, news.tells_nobody)
        return True
    return False


def _is_outdated(news: News, known: News | None) -> bool:
    # In a tie, the version that calls for the phone wins, on every computer alike.
    return bool(known and (news.said, news.tells_nobody) <= (known.said, known.tells_nobody))


def _take_status(casebook: Casebook, news: News, status: FindingStatus) -> bool:
    facts = status.facts
    with casebook.change() as transaction:
        db, alert = transaction.db, findings.row_of(transaction.db, facts.id)
        gone = erased.cause(db, Marked.FINDING, facts.id) or erased.cause(
            db, Marked.PARTICIPANT, facts.participant
        )
        if _is_outdated(news, _about(alert)) or (gone and not alert):
            return False
        before = alert.model_dump(exclude={"reports"}) if alert else None
        # Only a receipt, which bears the hub's signature, stops the clock of a finding that is known here.
        taken = status.model_copy(update={"delivered": None}) if alert else status
        # What the holder has said by stick may be newer than what it has told the hub.
        reports = ((alert and alert.reports) or {}).items()
        from_holder = any(
            key != findings.FROM_HUB and each["report"]["role"] == "holder" for key, each in reports
        )
        findings.receive(casebook, taken, follow=not from_holder)
        _keep(transaction, news)
        alert = findings.row_of(db, facts.id)
        return bool(alert and alert.model_dump(exclude={"reports"}) != before)
