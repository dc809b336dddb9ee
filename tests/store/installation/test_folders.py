"""An installation knows its data folders, and what waits in each, without a password."""

import pytest

from forms.errors import Refused
from store.installation import folders, members, notes
from store.safety import alerts
from tests.support.sites import PARTICIPANT

URGENT, REVIEW = {"pbas.pbas2sv": 4}, {"hadssis.sis4": 3}


@pytest.fixture
def pair(new_site):
    one, other = new_site(), new_site("registry")
    members.add(one.casebook, other.casebook)
    return one, other


def titles(site):
    return [each.note.study for each in folders.installed(site.folder)]


def test_one_study_alone_keeps_no_list_and_no_note(site):
    notes.close(site.casebook)
    assert not {folders.LIST_FILE, folders.NOTE_FILE} & {each.name for each in site.folder.iterdir()}


def test_each_folder_knows_all_the_others_by_id_title_or_place(pair, new_site):
    one, other = pair
    third = new_site("hdclarity")
    members.add(other.casebook, third.casebook)
    assert [sorted(titles(each)) for each in (one, other, third)] == [
        ["hd-core", "hdclarity", "registry"]
    ] * 3
    for name in ("hdclarity", "HDClarity", str(third.folder)):
        assert folders.named(one.folder, name).folder == folders.place(third.folder)
    with pytest.raises(Refused, match="no study “other”"):
        folders.named(one.folder, "other")
    members.remove(one.session, folders.place(third.folder))
    assert (titles(other), folders.others(third.folder)) == (["registry", "hd-core"], [])


def test_a_closed_study_tells_of_its_alerts_and_unsent_records_without_naming_anybody(pair):
    one, other = pair
    one.signed_visit("111-111-111")
    one.answer(one.start(), URGENT | REVIEW)
    notes.close(one.casebook)
    (seen,) = folders.others(other.folder)
    assert (
        seen.waiting
        == "1 safety finding is waiting. 1 alert is not acknowledged. 1 signed record is not sent."
    )
    readable = "".join(path.read_text() for each in pair for path in each.folder.glob("*.json"))
    assert PARTICIPANT not in readable and "111-111" not in readable and "2026-03" not in readable
    with pytest.raises(Refused, match="stays on the list"):
        members.remove(other.session, seen.folder)


def test_an_acknowledged_finding_that_nobody_has_been_told_of_still_counts(pair):
    one, _other = pair
    (alert,) = one.answer(one.start(), URGENT).raised
    alerts.acknowledge(one.session, alert.id, "Seen by the psychiatrist")
    assert notes.note_of(one.casebook).findings == 1


def test_a_note_is_doubted_once_the_casebook_was_changed_without_it(pair):
    one, other = pair
    notes.close(one.casebook)
    assert folders.others(other.folder)[0].waiting == ""
    one.reopen()
    one.answer(one.start(), URGENT)
    assert "look there for new alerts" in folders.others(other.folder)[0].waiting
    one.close()
    assert "look there for new alerts" in folders.others(other.folder)[0].waiting


@pytest.mark.parametrize("spoiled", ["", "[]", '{"study": 5, "findings": "many"}'])
def test_a_spoiled_note_is_doubted(pair, spoiled):
    one, other = pair
    notes.close(other.casebook)
    (other.folder / folders.NOTE_FILE).write_text(spoiled)
    (seen,) = folders.others(one.folder)
    assert (seen.note.study, seen.current) == ("registry", False)


def test_a_moved_folder_is_missed_until_it_is_added_again(pair, tmp_path):
    one, other = pair
    other.close()
    other.folder = other.folder.rename(tmp_path / "moved")
    assert "no longer at" in folders.others(one.folder)[0].waiting
    other.reopen()
    members.permit_adding(one.session, other.folder)
    members.add(one.casebook, other.casebook)
    assert [each.folder.name for each in folders.others(one.folder)] == ["moved"]


def test_a_folder_that_is_listed_nested_or_a_file_cannot_be_added(pair, tmp_path):
    one, other = pair
    (tmp_path / "file").touch()
    refused = {
        other.folder: "already",
        one.folder / "inner": "inside",
        tmp_path: "inside",
        tmp_path / "file": "a file",
    }
    for folder, why in refused.items():
        with pytest.raises(Refused, match=why):
            members.permit_adding(one.session, folder)
