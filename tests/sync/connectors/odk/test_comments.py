from datetime import UTC, datetime

import pytest

from forms.answers import Key
from sync.connectors.odk.comments import Comment, threads

AT = datetime(2026, 3, 2, tzinfo=UTC)


@pytest.mark.parametrize(
    ("body", "key"),
    [
        ("body.mood: why?", Key("body", "mood")),
        (" `Mood`: why?", Key("body", "mood")),
        ("body-mood : as the export names it", Key("body", "mood")),
        ("meta.drug[2]: which?", Key("meta", "drug", 2)),
        ("drug: of no row", None),
        ("meta.mood: on the wrong form", None),
        ("Note: see mood", None),
        ("Yes\n\n(Reply by Test Rater, Visitbook to nothing)", None),
    ],
)
def test_a_comment_goes_to_the_field_that_it_begins_with(kinds, body, key):
    (thread,) = threads("record", [Comment("Test Monitor", AT, body)], kinds)
    assert (thread.key, thread.state(closed=False), thread.messages[0].text) == (key, "open", body)


def test_a_variable_that_two_forms_have_needs_its_form(core):
    comments = [Comment("Test Monitor", AT, body) for body in ("depscore: ?", "pbas.depscore: ?")]
    assert [each.key for each in threads("record", comments, core)] == [None, Key("pbas", "depscore")]
