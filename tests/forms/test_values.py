from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from forms import values
from forms.answers import NONE_SELECTED, Answer, Exceptional
from forms.dates import AmbiguousDate
from forms.errors import InvalidAnswer
from tests.support.specs import MISSING, TODAY, Sheet, inline_study

STUDY = inline_study(
    one="""items = [
      { name = "whole", label = "Whole", type = "integer", min = 5, max = 100, step = 5 },
      { name = "amount", label = "Amount", type = "decimal", decimals = 3, unit = "kg" },
      { name = "grade", label = "Grade", choices = { 1 = "0", 2 = "Mild" } },
      { name = "boxes", label = "Boxes", type = "multi", choices = { 0 = "X", 1 = "Y", 3 = "Z" } },
      { name = "flag", label = "Flag", type = "yesno" },
      { name = "day", label = "Day", type = "date" },
      { name = "onset", label = "Onset", type = "partial_date" },
      { name = "clock", label = "Clock", type = "time" },
      { name = "moment", label = "Moment", type = "datetime" },
      { name = "remark", label = "Remark", max_length = 10, pattern = "[^0-9]*" },
    ]"""
)
FIELDS = STUDY.forms["one"].fields


def parse(name, text, order=None):
    return values.parse(FIELDS[name], text, order, TODAY)


@pytest.mark.parametrize(
    ("name", "typed", "stored"),
    [
        *(("whole", typed, "15") for typed in (" 15 ", "+015", "15.0", "１５", "١٥")),
        ("amount", "−0.50", "-0.5"),
        ("amount", "-0", "0"),
        *(("grade", typed, "2") for typed in ("2", "02", "2.0", "mild")),
        ("boxes", "3; 1;3", "1;3"),
        ("boxes", "none", NONE_SELECTED),
        ("flag", "Y", "1"),
        ("flag", "nein", "0"),
        *(("day", typed, "2026-03-25") for typed in ("2026-3-25", "25.03.2026", "3/25/2026", "20260325")),
        *(("day", typed, "2026-03-02") for typed in ("2 März 2026", "March 2nd, 2026", "02-Mar-26")),
        ("day", "2026-03-02T23:30:00-12:00", "2026-03-02"),
        *(("clock", typed, "14:30") for typed in ("14:30", "1430", "14h30", "2:30 pm", "14:30:00")),
        ("clock", "12 am", "00:00"),
        ("moment", "2026-03-29 02:30", "2026-03-29T02:30"),
        ("remark", " a\r\nß ", "a\nß"),
    ],
)
def test_what_is_typed_is_stored_in_one_spelling(name, typed, stored):
    assert parse(name, typed) == stored


@pytest.mark.parametrize(
    ("name", "typed", "reason"),
    [
        ("whole", "1.5", "not a whole number"),
        *(("amount", typed, "not a number") for typed in ("10⁴", "1½", "1 5", "1e3", "NaN", "1,2,3", "")),
        ("amount", "0.1234", "Too many decimals"),
        ("whole", "9" * 19, "at most 18 digits"),
        ("whole", "9998", "code for “Missing”"),
        ("grade", "3", "not one of the codes 1, 2"),
        ("grade", "0", "not one of the codes"),
        ("boxes", "1,0", "not one of the codes"),
        *(("day", typed, "not a date") for typed in ("2026-02-29", "31.02.24", "0026-01-01", "soon")),
        *(("onset", typed, "not a date") for typed in ("05-UNK-2024", "2024-??-05", "2024-13")),
        ("day", "2026-03", "needs its day"),
        ("clock", "24:00", "not a time"),
        ("moment", "2026-03-02", "Give the time"),
        ("remark", "x" * 11, "10 are allowed"),
        ("remark", "a\x00b", "control character"),
        ("remark", "  ", "empty"),
    ],
)
def test_what_cannot_be_the_value_is_refused_with_the_reason(name, typed, reason):
    with pytest.raises(InvalidAnswer, match=reason):
        parse(name, typed)


@pytest.mark.field_failure(21)
def test_a_decimal_comma_is_read_or_visibly_refused():
    assert [parse("amount", typed) for typed in ("1,5", "0,500", ",5")] == ["1.5", "0.5", "0.5"]
    for name, typed in (("whole", "1,5"), ("amount", "1,500"), ("whole", "1.000")):
        with pytest.raises(InvalidAnswer):
            parse(name, typed)


def test_day_and_month_are_never_guessed():
    assert [parse("day", "02/03/2026", order) for order in ("dmy", "mdy")] == ["2026-03-02", "2026-02-03"]
    with pytest.raises(AmbiguousDate, match="2026-02-03 / 2026-03-02"):
        parse("day", "02/03/2026")


@pytest.mark.parametrize("typed", ["02/13/2026", "31.02.24", "310224"])
def test_a_slip_is_not_read_in_another_order(typed):
    with pytest.raises(InvalidAnswer, match="not a date"):
        parse("day", typed, "dmy")


@pytest.mark.field_failure(29)
@pytest.mark.parametrize(
    ("typed", "stored"),
    [("2007", "2007"), ("UN/UN/2007", "2007"), ("11/2014", "2014-11"), ("UN-Nov-2014", "2014-11")],
)
def test_a_partial_date_gets_no_invented_day(typed, stored):
    assert values.column_text(FIELDS["onset"], values.accepted(FIELDS["onset"], Answer(typed))) == stored


@pytest.mark.field_failure(26)
def test_unanswered_none_ticked_and_refused_stay_apart():
    skipped = Answer(exceptional=Exceptional.NOT_APPLICABLE, reason="Skipped")
    answers = [None, Answer(NONE_SELECTED), Answer("0"), MISSING, skipped]
    assert [values.column_text(FIELDS["boxes"], each) for each in answers] == [
        "",
        "NONE",
        "0",
        "9998",
        "9997",
    ]
    still_open = ["boxes" in Sheet(STUDY, "one", boxes=each).problems("missing") for each in answers]
    assert still_open == [True, False, False, False, False]


def test_an_exceptional_value_is_written_by_the_columns_type_and_needs_a_reason():
    written = [values.column_text(FIELDS[name], MISSING) for name in ("whole", "remark", "day")]
    assert written == ["9998", "MISSING", "9998-09-09"]
    with pytest.raises(InvalidAnswer, match="needs a reason"):
        values.accepted(FIELDS["whole"], Answer(exceptional=Exceptional.WRONG, reason=" "))


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("whole", 5, 0),
        ("whole", 100, 105),
        ("whole", 15, 12),
        ("remark", "abc", "a1"),
        ("onset", "2026", "2026-04"),
        ("moment", "2026-03-31 23:00", "2026-04-01 00:00"),
    ],
)
def test_a_value_past_its_limits_is_kept_and_shown_as_an_error(name, good, bad):
    assert Sheet(STUDY, "one", **{name: good}).problems("error") == []
    sheet = Sheet(STUDY, "one", **{name: bad})
    assert sheet.problems("error") == [name]
    assert sheet[name] is not None


def test_an_answer_is_described_for_a_reader():
    cases = [("grade", Answer("2")), ("amount", Answer("70.5")), ("flag", Answer("0")), ("day", MISSING)]
    described = [values.describe(FIELDS[name], answer) for name, answer in cases]
    assert described == ["2 – Mild", "70.5 kg", "No", "Missing (Too tired)"]


@given(st.text("0123456789.,-/: ;Tap²१", max_size=12) | st.text(max_size=8))
def test_any_text_is_refused_or_stored_in_a_form_that_reads_back_unchanged(text):
    for name, field in FIELDS.items():
        try:
            stored = parse(name, text, "dmy")
        except InvalidAnswer:
            continue
        assert parse(name, stored) == stored == values.encode(field, values.decode(field, stored))


@given(st.dates(date(1900, 1, 1), date(2100, 1, 1)))
def test_a_date_reads_the_same_in_each_order(day):
    spellings = {"dmy": f"{day:%d.%m.%Y}", "mdy": f"{day:%m/%d/%Y}", "ymd": f"{day:%Y%m%d}"}
    assert {parse("day", text, order) for order, text in spellings.items()} == {day.isoformat()}
