"""A study that was imported from a project's dictionary delivers to that project, with no mapping file."""

import csv

import pytest

from forms.loading import load_study
from forms.redcap.importing import import_dictionary
from sync.client import connection
from sync.client.reconciliation import reconcile
from sync.client.rounds import sync_now
from tests.support.redcap import KEYS, TOKEN, Redcap, field

METADATA = [
    field("record_id", "intake"),
    field("visit", "intake", "dropdown", "A, First | b-2, Second"),
    field("height", "intake", validation="number_comma_decimal"),
    field("born", "intake", validation="date_mdy"),
    field("twice", "intake", "calc", "[height] * 2"),
    field("race", "history", "checkbox", "1, One | 2, Two | -3, Three"),
    field("story", "history", "notes"),
    field("agreed", "history", "truefalse"),
]


def delivered(new_site, folder, dictionary, server, given=None, **options):
    import_dictionary(dictionary, folder / "study", **options)
    study = load_study(folder / "study")
    site = new_site(study)
    connection.connect(site.session, server.url, TOKEN, "redcap")
    assert [each.text for each in connection.check(site.casebook) if each.level == "error"] == []
    site.signed_visit("7", next(iter(study.visits)), given=given and given(study))
    report = sync_now(site.session)
    assert report.complete, report.lines()
    assert reconcile(site.session).agrees


@pytest.mark.field_failure(24)
@pytest.mark.parametrize(("event", "encoding"), [("", "utf-8"), ("first_arm_1", "utf-8-sig")])
def test_answers_go_back_under_the_projects_own_names_and_spellings(new_site, tmp_path, event, encoding):
    def given(study):
        keys = [each.key() for form in study.forms.values() for each in form.root.fields if not each.computed]
        return dict(zip(keys, ["b-2", "1.75", "1980-02-29", "1;-3", "Größe", "0"], strict=True))

    with (tmp_path / "dictionary.csv").open("w", encoding=encoding, newline="") as file:
        csv.writer(file).writerows([KEYS, *(row.values() for row in METADATA)])
    with Redcap(METADATA, {event: ["intake", "history"]} if event else None) as server:
        delivered(new_site, tmp_path, tmp_path / "dictionary.csv", server, given, events=list(server.events))
    assert server.rows == {
        ("7", event, "", ""): {
            "visit": "b-2",
            "height": "1,75",
            "born": "1980-02-29",
            "intake_complete": "2",
            "race___1": "1",
            "race____3": "1",
            "story": "Größe",
            "agreed": "0",
            "history_complete": "2",
        }
    }


@pytest.mark.parametrize(
    "name", ["redcapr-simple", "redcapr-decimal-comma", "redcapr-longitudinal", "redcapfiller"]
)
def test_a_public_dictionary_takes_back_a_whole_visit(new_site, tmp_path, shared, name):
    dictionary = shared / "samples" / "redcap" / name / "dictionary.csv"
    with dictionary.open(encoding="utf-8-sig", newline="") as file:
        metadata = [dict(zip(KEYS, row + [""] * 18, strict=False)) for row in list(csv.reader(file))[1:]]
    with Redcap(metadata) as server:
        delivered(new_site, tmp_path, dictionary, server)
    assert len(server.rows["7", "", "", ""]) > 2
