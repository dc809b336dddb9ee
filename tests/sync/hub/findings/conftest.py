"""A hub with a clock that stands still, and a study with an urgent rule and one that only has a deadline."""

import json
from datetime import date, datetime, timedelta
from functools import cache

import pytest

from store.signed.findings import FindingFacts
from store.signed.payload import finding_id
from tests.support.delivery import SCORE, participant
from tests.support.mail import MailServer, Webhook
from tests.support.sites import HandClock
from tests.support.specs import inline_study

NOW = datetime.fromisoformat("2026-03-02T10:00:00+01:00")
RECORD = "11111111-2222-4333-8444-555555555555"
OTHER_RECORD = "99999999-2222-4333-8444-555555555555"

_STUDY = """
version = "VERSION"
visits = [{ name = "Baseline", once = true, forms = ["sheet"] }]

[[alerts]]
name = "top"
level = "urgent"
forms = ["sheet"]
on = ["score"]
when = "this == 99"
message = "The highest score"
report_hours = HOURS

[[alerts]]
name = "death"
level = "review"
forms = ["sheet"]
on = ["score"]
when = "this == 77"
message = "A death"
report_hours = 24
"""
_SHEET = """
items = [
    { name = "score", type = "integer", label = "Score" },
    { name = "remark", type = "text", label = "Remark", required = false },
]
"""


@cache
def timed_study(version="1", hours=48):
    return inline_study(_STUDY.replace("VERSION", version).replace("HOURS", str(hours)), sheet=_SHEET)


@pytest.fixture
def clock():
    return HandClock(NOW.isoformat())


@pytest.fixture
def hub(database, new_hub, clock):
    return new_hub(timed_study(), database=database, clock=clock, notify=False)


@pytest.fixture
def mail():
    with MailServer() as server:
        yield server


@pytest.fixture
def hook(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with Webhook() as server:
        yield server


def at(**later):
    return NOW + timedelta(**later)


def facts(raised=NOW, **changes):
    """An urgent finding with 48 hours for its report, as a device tells it."""
    given = {"record": RECORD, "participant": participant(2), "rule": "top"} | changes
    usual = {
        "id": finding_id(given["record"], given["participant"], SCORE, given["rule"], raised.isoformat()),
        **SCORE._asdict(),
        "type": "Baseline",
        "date": date(2026, 3, 2),
        "level": "urgent",
        "message": "The highest score",
        "raised": raised,
        "hours": 48,
        "report_by": raised + timedelta(hours=48),
    }
    return FindingFacts(**usual | given)


def tell(device, *findings, role="holder", **parts):
    return device.sync(findings=[device.report(each, role) for each in findings], **parts)


class Records:
    """Signed records whose first alert is the finding that `facts` describes."""

    def __init__(self, model):
        self.model = model

    def alert(self, raised=NOW, **changes):
        [alert] = json.loads(self.model.signed)["alerts"]
        times = {"raised": raised, "acknowledged": NOW}
        if isinstance(raised, datetime):
            times["report_by"] = raised + timedelta(hours=48)
        given = alert | times | changes
        return {
            name: each.isoformat() if isinstance(each, datetime) else each for name, each in given.items()
        }

    def forms(self, score):
        [form] = json.loads(self.model.signed)["forms"]
        return [form | {"answers": {"score": str(score)}}]

    def visit(self, device, *alerts, **changes):
        usual = {"record": RECORD, "spec": timed_study().hash, "today": "2026-03-02"}
        return device.signed(self.model, **usual | {"alerts": list(alerts or [self.alert()])} | changes)

    @property
    def text(self):
        """A cell with free text, for a notice's message or the reason for voiding."""
        return self.alert()["action"]

    def notice(self, device, *alerts):
        kind = {"kind": "notice", "type": "Safety notice", "about": RECORD, "message": self.text}
        return self.visit(device, record=None, forms=[], alerts=list(alerts), **kind)


@pytest.fixture
def records(models):
    return Records(models[1])
