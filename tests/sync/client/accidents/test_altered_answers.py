from unittest import mock

import pytest
from sqlmodel import select

from forms.errors import Refused
from store.accidents.notices import Accident
from store.audit.verification import verify
from store.delivery import altered_answers
from store.records import visits
from sync.client.rounds import sync_now
from sync.hub.db.models import Revision
from tests.support.accidents import level, told
from tests.support.delivery import SCORE, draft, score_of, small_study, visit

FAULT = "sheet.score: the signed answer differs from the audit trail"
ALTERATIONS = {
    "changed": "UPDATE value SET cell = '\"7\"' WHERE variable = 'score'",
    "removed": "DELETE FROM value WHERE variable = 'score'",
}


def alter(site, statement):
    with site.casebook.change() as transaction:
        transaction.db.connection().exec_driver_sql(statement)
    site.reopen()


def sign_unchecked(site, record):
    with mock.patch.multiple(altered_answers, put_right=mock.DEFAULT, require_as_entered=mock.DEFAULT):
        site.sign(record)
    return visits.signed_revisions(site.session, record)[-1]


@pytest.mark.parametrize("how", ALTERATIONS)
def test_an_altered_answer_is_put_back_and_shown_before_it_is_signed(laptop, how):
    record = draft(laptop, 1, score=3)
    alter(laptop, ALTERATIONS[how])
    with pytest.raises(Refused, match=r"sheet\.score"):
        laptop.sign(record)
    assert score_of(laptop, record) == 3
    laptop.sign(record)
    level(laptop)


@pytest.mark.parametrize("amended", [False, True])
def test_a_record_that_was_signed_with_an_altered_answer_is_kept_and_flagged(
    laptop, new_laptop, hub, amended
):
    record = visit(laptop, 1, score=3) if amended else draft(laptop, 1, score=3)
    alter(laptop, ALTERATIONS["changed"])
    if amended:
        visits.amend(laptop.session, record, "A remark was missing")
        laptop.answer(record, {"sheet.remark": "Tired"})
    envelope, other = sign_unchecked(laptop, record), new_laptop()
    sync_now(laptop.session), sync_now(other.session)
    with hub.hub.read() as db:
        assert db.exec(select(Revision).where(Revision.hash == envelope.hash)).one().flags == [FAULT]
    assert (score_of(other, record), told(other)) == (3, [Accident.ALTERED_RECORD])
    assert FAULT in verify(other.session)[0]
    assert envelope.trail_faults(None, None) == ([] if amended else [FAULT])


def test_an_answer_that_was_removed_before_signing_is_a_fault_of_the_file(laptop):
    record = draft(laptop, 1)
    laptop.answer(record, {SCORE: 3, "sheet.remark": "Tired"})
    alter(laptop, "DELETE FROM value WHERE variable = 'remark'")
    assert sign_unchecked(laptop, record).trail_faults(None, small_study()) == [
        FAULT.replace("score", "remark")
    ]
