"""PyCap, written against real servers, must get from the stand-in what it gets from them."""

import io

import pytest
from redcap import Project, RedcapError

from tests.support.redcap import TOKEN, Redcap, field

METADATA = [
    field("id", "intake"),
    field("weight", "intake", validation="number"),
    field("seen", "intake", validation="date_dmy"),
    field("remark", "intake", "notes"),
    field("senses", "intake", "checkbox", "1, Hearing | -2, Sight"),
    field("scan", "intake", "file"),
    field("dose", "drugs", "radio", "1, Low | 2, High"),
]
FIRST = {"id": "a", "redcap_event_name": "first_arm_1"}
DRUG = FIRST | {"redcap_repeat_instrument": "drugs", "dose": "1"}


@pytest.fixture
def server():
    events = {"first_arm_1": ["intake", "drugs"], "later_arm_1": ["intake"]}
    with Redcap(
        METADATA, events, [("first_arm_1", "drugs"), ("later_arm_1", "")], "NI, No information"
    ) as server:
        yield server


@pytest.fixture
def project(server):
    return Project(server.url, TOKEN)


def test_pycap_reads_the_structure(project):
    assert (project.def_field, project.is_longitudinal) == ("id", True)
    assert sorted(project.forms) == ["drugs", "intake"]
    assert str(project.export_version()) == "15.2.1"
    assert project.export_project_info()["missing_data_codes"] == "NI, No information"
    assert [event["unique_event_name"] for event in project.export_events()] == ["first_arm_1", "later_arm_1"]
    assert len(project.export_instrument_event_mappings()) == 3
    assert project.export_repeating_instruments_events()[0] == {
        "event_name": "first_arm_1",
        "form_name": "drugs",
    }


def test_pycap_sees_a_classic_project_as_one():
    with Redcap(METADATA) as server:
        assert not Project(server.url, TOKEN).is_longitudinal


def test_records_come_back_as_imported(project):
    row = FIRST | {"weight": "NI", "seen": "2026-03-02", "remark": "größer 日本", "senses____2": "1"}
    assert project.import_records([row, DRUG | {"redcap_repeat_instance": 7}]) == {"count": 1}
    plain, repeated = project.export_records(records=["a"])
    assert plain.items() >= (row | {"senses___1": "0", "senses___ni": "0", "dose": ""}).items()
    assert (repeated["redcap_repeat_instance"], repeated["dose"], repeated["senses___1"]) == (7, "1", "")


def test_a_blank_erases_only_with_overwrite(project):
    project.import_records([FIRST | {"weight": "70", "remark": "kept"}])
    for behaviour, left in (("normal", "70"), ("overwrite", "")):
        project.import_records([FIRST | {"weight": ""}], overwrite=behaviour)
        (row,) = project.export_records(fields=["weight", "remark"])
        assert (row["weight"], row["remark"]) == (left, "kept")


def test_a_new_instance_is_made_on_each_try(project):
    for _ in range(2):
        project.import_records([DRUG | {"redcap_repeat_instance": "new"}])
    assert [row["redcap_repeat_instance"] for row in project.export_records()] == [1, 2]


@pytest.mark.parametrize(
    "row",
    [
        FIRST | {"weight": "7,5"},
        FIRST | {"seen": "02/03/2026"},
        FIRST | {"height": "1"},
        FIRST | {"dose": "1"},
        FIRST | {"weight": "7", "redcap_repeat_instance": 1},
        DRUG | {"redcap_repeat_instance": 1, "dose": "1.0"},
        {"id": "a", "redcap_event_name": "later_arm_1", "redcap_repeat_instance": 1, "dose": "1"},
    ],
)
def test_a_bad_row_is_an_error(project, row):
    with pytest.raises(RedcapError):
        project.import_records([row])
    assert project.export_records() == []


def test_a_file_replaces_the_one_before(project):
    project.import_records([FIRST])
    for content in (b"one", b"two\r\n"):
        project.import_file(
            "a", "scan", "scan.bin", io.BytesIO(content), event="later_arm_1", repeat_instance=2
        )
    content, headers = project.export_file("a", "scan", event="later_arm_1", repeat_instance=2)
    assert (content, headers["name"]) == (b"two\r\n", "scan.bin")


def test_a_wrong_token_is_an_error(server):
    with pytest.raises(RedcapError, match="permissions"):
        Project(server.url, "F" * 32).export_project_info()
