import csv

import pytest

from forms.answers import ROW, Key
from forms.errors import Refused
from forms.spreadsheets.source import MatchedTable, Options
from store import logs
from store.corrections import amendments
from store.delivery import conflicts, redaction
from store.importing.running import import_table
from store.overview.medication import medication
from store.participants import merging
from store.records import answers, readiness, record_forms, visits, worklist
from store.records.shared_logs import settling
from store.signed.joined_logs import join_signed
from sync.export.formats import write
from sync.export.site import site_source
from tests.support.shared_logs import (
    STUDY,
    add_drug,
    add_event,
    carry,
    change,
    envelopes,
    exchange,
    in_conflict,
    open_log,
    remove,
    rows,
    table,
)
from tests.support.sites import PARTICIPANT

OTHER = "987-654-321"


def import_file(site, path, reason=""):
    source = MatchedTable(path, STUDY, Options(("drugs",)))
    return import_table(site.session, source, source.survey(site.casebook.today()), overwrite=reason)


def both_add(one, two):
    one.sign(add_drug(one, "First"))
    two.sign(add_drug(two, "Second"))
    exchange(one, two)


def test_two_laptops_that_each_add_a_drug_keep_both_without_signing_again(pair):
    both_add(*pair)
    assert in_conflict(*pair) == [False, False]
    for site in pair:
        assert table(site) == {"Old": "1", "First": "1", "Second": "1"}
        assert sorted(each.name for each in medication(site.session, PARTICIPANT).drugs) == sorted(
            table(site)
        )
        assert [each.rows for each in logs.lists(site.session, site.start(visit_type="Visit"))] == [3]
        assert [each.kind for each in worklist.unsigned(site.session)] == ["visit"]


def test_each_row_knows_its_record_number_rater_and_signer_after_it_was_taken_in(pair):
    one, two = pair
    both_add(one, two)
    first = next(each.payload for each in envelopes(two) if each.signatures[0].name == "Rater B")
    one.sign(change(one, "Second", "dose", 5))
    log = join_signed(envelopes(one), one.casebook.study)
    (row,) = [each for own, each in log.rows.items() if log.row_name(own)[1].value == "Second"]
    assert (row.origin.record, row.origin.row) == (first.record, first.revision)
    assert (row.rater, row.signer) == ("Rater B", "Rater B")


def test_a_rater_stops_the_other_laptops_drug_adds_one_and_signs(pair):
    one, two = pair
    both_add(one, two)
    change(one, "Second", "stopped", 1)
    one.sign(add_drug(one, "Third"))
    exchange(one, two)
    for site in pair:
        current = {each.name for each in medication(site.session, PARTICIPANT).drugs}
        assert current == {"Old", "First", "Third"}
        assert len(table(site)) == 4
    assert in_conflict(*pair) == [False, False]


def test_two_laptops_that_take_each_other_in_at_the_same_time_double_nothing(pair):
    one, two = pair
    both_add(one, two)
    change(one, "Second", "dose", 2)
    one.sign(add_drug(one, "Third"))
    remove(two, "First")
    two.sign(add_drug(two, "Fourth"))
    exchange(one, two)
    assert table(one) == table(two) == {"Old": "1", "Second": "2", "Third": "1", "Fourth": "1"}
    assert in_conflict(*pair) == [False, False]


def test_an_unsigned_change_stays_when_a_colleagues_revision_arrives(pair):
    one, two = pair
    record = add_drug(two, "Unsigned")
    one.sign(add_drug(one, "First"))
    carry(one, two)
    assert set(table(two, record)) == {"Old", "First", "Unsigned"}
    assert in_conflict(two) == [False]
    two.sign(record)
    carry(two, one)
    assert table(one) == table(two)


@pytest.mark.parametrize("signed", [False, True])
@pytest.mark.parametrize("wanted", ["2", "3"])
def test_a_cell_changed_two_ways_is_settled_alone(forked, signed, wanted):
    one, two = forked
    change(one, "Old", "dose", 2)
    one.sign(add_drug(one, "First"))
    change(two, "Old", "dose", 3)
    record = add_drug(two, "Second")
    if signed:
        two.sign(record)
    exchange(one, two)
    assert in_conflict(one, two) == [signed, True]
    assert len(medication(two.session, PARTICIPANT).drugs) == 3
    (dispute,) = logs.disputes(two.session, record)
    assert dispute.subject == "drugs: Old: Dose"
    with pytest.raises(Refused, match="changed since"):
        settling.settle(two.session, record, {}, "Asked")
    chosen = next(each.revision for each in dispute.versions if each.text == wanted)
    settling.settle(two.session, record, {dispute.place: chosen}, "Asked the participant")
    assert in_conflict(two) == [False]
    two.sign(record)
    exchange(one, two)
    assert table(one) == table(two) == {"Old": wanted, "First": "1", "Second": "1"}
    assert in_conflict(one, two) == [False, False]


@pytest.mark.parametrize("settler", [0, 1])
@pytest.mark.parametrize(("choice", "left"), [("Remove", {}), ("Keep", {"Old": "2"})])
def test_a_row_changed_and_removed_is_a_conflict_for_that_row(forked, settler, choice, left):
    one, two = forked
    one.sign(change(one, "Old", "dose", 2))
    remove(two, "Old")
    two.sign(record := add_drug(two, "Second"))
    exchange(one, two)
    assert table(one) == table(two) == {"Old": "2", "Second": "1"}
    site = forked[settler]
    (dispute,) = logs.disputes(site.session, record)
    chosen = next(each.revision for each in dispute.versions if each.text.startswith(choice))
    settling.settle(site.session, record, {dispute.place: chosen}, "Asked the participant")
    site.sign(record)
    exchange(one, two)
    assert table(one) == table(two) == left | {"Second": "1"}
    assert in_conflict(one, two) == [False, False]


def test_keeping_ones_own_version_drops_none_of_the_other_sides_rows(pair):
    one, two = pair
    for site, name in ((one, "First"), (two, "Second")):
        site.answer(record := add_drug(site, name), {"drugs.pharmacy": name})
        site.sign(record)
    exchange(one, two)
    assert in_conflict(one, two) == [True, True]
    record = conflicts.settle(two.session, record, "Ours is right").view.id
    two.sign(record)
    exchange(one, two)
    assert set(table(one)) == {"Old", "First", "Second"}
    assert one.view(record).evaluation.value(Key("drugs", "pharmacy")) == "Second"


def test_an_answer_that_would_hide_the_other_laptops_rows_is_a_conflict(forked):
    one, two = forked
    one.sign(record := add_event(one, "Fall"))
    carry(one, two)
    one.answer(open_log(one), {"events.happened": 0})
    one.sign(record)
    two.sign(add_event(two, "Fracture"))
    exchange(one, two)
    assert list(rows(one, "events")) == list(rows(two, "events")) == ["Fracture"]
    assert [each.subject for each in logs.disputes(one.session, record)] == ["events: Any event"]


def test_the_same_drug_typed_on_both_laptops_is_kept_twice_and_pointed_out(pair):
    one, two = pair
    one.sign(record := add_drug(one, "Tetrabenazine"))
    two.sign(add_drug(two, "tetrabenazine"))
    exchange(one, two)
    assert len(table(one, record)) == 3
    (alike,) = logs.look_alike(one.session, record)
    assert "entries 2 and 3 look alike" in alike.message
    assert any("look alike" in each for each in medication(one.session, PARTICIPANT).remarks)
    record = change(one, "Old", "dose", 2)
    assert any("look alike" in each.message for each in readiness.review(one.session, record).warnings)
    one.sign(record)
    assert logs.look_alike(one.session, record) == []


def test_an_answered_form_wins_over_one_that_the_other_laptop_deactivated(laptops):
    one, two = laptops(2)
    one.sign(add_drug(one, "First"))
    record_forms.deactivate(two.session, record := add_event(two, "Fall"), "drugs", "Not asked")
    two.sign(record)
    exchange(one, two)
    visits.amend(two.session, record, "New information")
    two.answer(record, {Key("drugs", "dose", 1): 4})
    two.sign(record)
    exchange(one, two)
    assert (table(one), list(rows(one, "events"))) == ({"First": "4"}, ["Fall"])


def test_a_colleagues_new_row_outdates_the_statement_that_nothing_has_changed(pair, clock):
    one, two = pair
    logs.review(one.session, visit := one.start(visit_type="Visit"), "drugs", "unchanged")
    clock.move(minutes=5)
    two.sign(add_drug(two, "Second"))
    carry(two, one)
    assert logs.lists(one.session, visit)[0].statement.outdated


def test_a_note_comes_along_with_its_row(pair):
    one, two = pair
    record = add_drug(two, "Second")
    answers.set_note(two.session, record, Key("drugs", "dose", rows(two)["Second"]), "From the box")
    two.sign(record)
    one.sign(record := add_drug(one, "First"))
    exchange(one, two)
    note = one.view(record).notes[Key("drugs", "dose", rows(one, record=record)["Second"])]
    assert (note.text, note.name) == ("From the box", "Rater B")


def test_discarding_an_amendment_loses_nothing_that_a_colleague_signed(pair):
    one, two = pair
    both_add(one, two)
    amendments.discard(one.session, remove(one, "Second"), "A slip")
    assert set(table(one)) == {"Old", "First", "Second"}


def test_a_log_does_not_take_a_colleagues_rows_to_another_participant(laptops):
    one, two = laptops(2)
    one.sign(add_drug(one, "First"))
    record = add_drug(two, "Second")
    carry(one, two)
    with pytest.raises(Refused, match=r"entries from another record.*First"):
        visits.move(two.session, record, "Wrong person", participant=OTHER)


def test_a_redaction_reaches_the_copy_in_the_record_that_took_the_row_in(laptops):
    one, two = laptops(2)
    one.sign(first := add_drug(one, "Secretname"))
    second = add_drug(two, "Second")
    carry(one, two)
    two.sign(second)
    texts = redaction.texts_of(two.session, second)
    redaction.redact(two.session, [each for each in texts if texts[each] == "Secretname"], "A name")
    assert "Secretname" not in redaction.texts_of(two.session, first).values()
    assert set(table(two)) == {"[redacted]", "Second"}


def test_a_row_number_that_both_laptops_use_again_gives_two_rows(forked):
    one, two = forked
    for answer in (ROW, None):
        one.answer(record := open_log(one), {Key("drugs", "taken", 2): answer})
    one.sign(record)
    carry(one, two)
    both_add(one, two)
    assert set(table(one)) == {"Old", "First", "Second"}


def test_merging_two_participants_joins_their_logs(laptops):
    (site,) = laptops(1)
    site.sign(first := add_event(site, "Fall"))
    visits.move(site.session, first, "Typed under another number", participant=OTHER)
    site.sign(first)
    site.sign(add_drug(site, "Second"))
    assert merging.merge(site.signer(), OTHER, PARTICIPANT, "One person").conflicts == []
    assert (list(table(site)), list(rows(site, "events"))) == (["Second"], ["Fall"])


def test_a_merge_signs_the_alerts_of_a_record_that_another_has_taken_in(laptops):
    one, two = laptops(2)
    one.sign(add_event(one, "Fall"))
    second = add_drug(two, "Second")
    carry(one, two)
    two.sign(second)
    merging.merge(two.signer(), PARTICIPANT, OTHER, "One person", new=True)
    signed = envelopes(two)
    assert [each.faults(STUDY) for each in signed] == [[]] * len(signed)
    assert len({each.payload.finding_of(alert) for each in signed for alert in each.payload.alerts}) == 1


def test_both_sides_of_a_disputed_log_are_exported_under_the_identifier_that_a_merge_keeps(forked, tmp_path):
    one, two = forked
    one.sign(change(one, "Old", "dose", 2))
    two.sign(change(two, "Old", "dose", 3))
    merging.merge(one.signer(), PARTICIPANT, OTHER, "One person", new=True)
    exchange(one, two)
    for site in forked:
        write(site_source(site.session), "csv", out := tmp_path / site.folder.name / "out")
        with (out / "drugs.csv").open(encoding="utf-8-sig") as file:
            found = [(row["subjid"], row["dose"], row["record_state"]) for row in csv.DictReader(file)]
        assert sorted(found) == [(OTHER, "2", "conflict"), (OTHER, "3", "conflict")]


def test_deciding_whose_log_it_is_drops_no_row(forked):
    one, two = forked
    record = add_drug(one, "First")
    visits.move(one.session, record, "Another number", participant=OTHER)
    moved = one.sign(record)
    two.sign(add_drug(two, "Second"))
    carry(one, two)
    assert in_conflict(two) == [True]
    assert conflicts.settle(two.session, record, "Theirs is right", moved).view.participant == OTHER
    assert set(table(two, record)) == {"Old", "First", "Second"}


def test_a_table_meets_the_rows_of_both_laptops(pair, tmp_path):
    one, two = pair
    both_add(one, two)
    write(site_source(two.session), "csv", tmp_path / "out")
    path = tmp_path / "out" / "drugs.csv"
    assert import_file(two, path).unchanged == 3
    path.write_text(path.read_text("utf-8-sig").replace(",First,1,", ",First,7,"), "utf-8")
    assert import_file(two, path, reason="From the pharmacy").overwritten == 1
    assert table(two) == {"Old": "1", "First": "7", "Second": "1"}
