import pytest

from forms.answers import ROW, Answer
from forms.errors import Refused
from store.audit import audit_log
from store.audit.verification import verify
from store.corrections.undo import UndoHistory
from store.delivery import redaction
from store.records import double_entry, record_forms, visits
from store.records.views import Provenance
from store.safety import alerts
from tests.support.sites import key
from tests.support.specs import inline_study

SCORE, STORY, DRUG, ROW_ONE = map(key, ("sheet.score", "sheet.story", "sheet.drug.1", "sheet.drugs.1"))


@pytest.fixture
def site(new_site):
    rule = (
        '{ name = "a", level = "urgent", forms = ["sheet"], on = ["score"], '
        'when = "this > 8", message = "A" }'
    )
    sheet = """items = [
        { name = "score", label = "Score", type = "integer" },
        { name = "story", label = "Story" },
        { name = "drugs", label = "Drugs", repeat = true, items = [{ name = "drug", label = "Drug" }] },
    ]"""
    return new_site(inline_study(f"alerts = [{rule}]", sheet=sheet))


class Typing:
    def __init__(self, site, record=None, second=False):
        self.site, self.record = site, record or site.start(visit_type="Visit")
        self.history, self.second = UndoHistory(site.session, self.record, second=second), second

    @property
    def evaluation(self):
        if self.second:
            return double_entry.second_pass(self.site.session, self.record)
        return self.site.view(self.record).evaluation

    def give(self, place, value):
        answer = Answer(value) if isinstance(value, str) else value
        self.history.set_answer(place, answer, self.evaluation.answers.get(place))


@pytest.fixture
def typing(site):
    return Typing(site)


def test_answers_are_undone_and_redone_in_order_on_record_and_in_words(site, typing):
    for value in ("1", "2", "2"):
        typing.give(SCORE, value)
    assert typing.history.undo().text == "Undone. Score is now “1”. It was “2”."
    assert typing.history.undo().text == "Undone. Score is empty again. It was “1”."
    with pytest.raises(Refused, match="nothing to undo"):
        typing.history.undo()
    assert typing.history.redo().text == "Redone. Score is now “1”."
    typing.give(SCORE, "3")
    with pytest.raises(Refused, match="nothing to redo"):
        typing.history.redo()
    events = audit_log.of_record(site.session, typing.record, SCORE)
    assert [(each.new, each.reason) for each in events] == [
        ("1", ""),
        ("2", ""),
        ("1", "undo"),
        ("", "undo"),
        ("1", "redo"),
        ("3", ""),
    ]
    assert verify(site.session) == []


def test_erased_text_and_a_removed_row_come_back_whole(typing):
    for place, value in (
        (STORY, "Long story"),
        (ROW_ONE, ROW),
        (DRUG, "Aspirin"),
        (STORY, None),
        (ROW_ONE, None),
    ):
        typing.give(place, value)
    assert typing.history.undo().text == "Undone. Drugs: entry 1 is back."
    typing.history.undo()
    assert typing.evaluation.data("sheet") == {STORY: Answer("Long story"), DRUG: Answer("Aspirin")}


def test_undoing_an_answer_does_not_close_its_finding(site, typing):
    typing.give(SCORE, "9")
    typing.history.undo()
    assert [(each.holds, each.open) for each in alerts.waiting(site.session)] == [(False, True)]


def test_an_answer_that_was_changed_in_another_way_is_left(site, typing):
    typing.give(SCORE, "1")
    site.answer(typing.record, {SCORE: 5})
    with pytest.raises(Refused, match="changed in another way"):
        typing.history.undo()
    assert typing.evaluation.value(SCORE) == "5"


def test_redacted_text_does_not_come_back(site, typing):
    for text in ("Erika Beispiel called", "A sister called"):
        typing.give(STORY, text)
    named = [
        digest for digest, text in redaction.texts_of(site.session, typing.record).items() if "Erika" in text
    ]
    redaction.redact(site.session, named, "A name")
    with pytest.raises(Refused):
        typing.history.undo()
    assert typing.evaluation.value(STORY) == "A sister called"


def test_undo_stops_at_a_signature(site, typing):
    typing.give(SCORE, "1")
    site.sign(typing.record)
    visits.amend(site.session, typing.record, "Typing error")
    with pytest.raises(Refused, match="signed cannot be undone"):
        typing.history.undo()
    typing.give(SCORE, "2")
    assert "“1”. It was “2”" in typing.history.undo().text
    with pytest.raises(Refused, match="nothing to undo"):
        typing.history.undo()


def test_undo_in_the_second_pass_leaves_the_first_alone(site, typing):
    record_forms.open_form(site.session, typing.record, "sheet", Provenance("paper"))
    typing.give(SCORE, "1")
    double_entry.begin(site.session, typing.record, "sheet")
    (second := Typing(site, typing.record, second=True)).give(SCORE, "2")
    assert "“1”" not in second.history.undo().text
    assert (typing.evaluation.value(SCORE), second.evaluation.value(SCORE)) == ("1", None)


def test_joined_answers_are_undone_and_redone_as_one(typing):
    typing.give(SCORE, "1")
    typing.give(SCORE, "9")
    typing.give(STORY, "Tired")
    typing.history.join([SCORE, STORY])
    assert typing.history.undo().key == SCORE
    assert typing.evaluation.answers == {SCORE: Answer("1")}
    redone = typing.history.redo()
    assert typing.evaluation.answers == {SCORE: Answer("9"), STORY: Answer("Tired")}
    assert (redone.key, len(redone.changed.raised)) == (STORY, 1)


def test_only_the_last_answers_can_be_joined(typing):
    typing.give(SCORE, "1")
    typing.give(STORY, "Tired")
    typing.history.join([STORY, SCORE])
    typing.history.undo()
    assert typing.evaluation.answers == {SCORE: Answer("1")}
