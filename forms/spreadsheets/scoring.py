"""The result of checking a table: for each row its computed values, alert, errors and warnings."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from forms.errors import InvalidAnswer
from forms.participants import rules
from forms.spreadsheets.checking import alert_level, check_entry, evaluate_alone
from forms.spreadsheets.entries import RowProblem
from forms.spreadsheets.layout import PARTICIPANT, column_names
from forms.spreadsheets.order import Courses
from forms.spreadsheets.source import MatchedTable, TableScan
from forms.study import Field


class ScoredRow(NamedTuple):
    number: int
    computed: list[str | None]
    alert: str
    errors: list[RowProblem]
    warnings: list[RowProblem]

    def cells(self) -> list[object]:
        return [self.number, *self.computed, self.alert, _joined(self.errors), _joined(self.warnings)]


def score_header(source: MatchedTable) -> list[str]:
    return ["row", *_computed(source).values(), "alert", "errors", "warnings"]


def score_rows(
    source: MatchedTable, survey: TableScan, beside: Sequence[tuple[MatchedTable, TableScan]] = ()
) -> Iterator[ScoredRow]:
    """The tables in `beside` add to what is known of the participants' chronology."""
    computed, courses = _computed(source), Courses([(source, survey), *beside])
    for entry in source.entries(survey):
        try:
            if entry.participant:
                rules.require_check_digit(source.study.spec, entry.participant)
        except InvalidAnswer as error:
            entry.problems.append(entry.problem(PARTICIPANT, "error", str(error)))
        evaluation = evaluate_alone(source, entry, survey.conventions.today)
        issues = check_entry(entry, evaluation) + courses.warnings(entry, evaluation)
        for enr, place in entry.places.items():
            own = [issue for issue in issues if issue.row == place.row]
            yield ScoredRow(
                place.row,
                [
                    None if entry.misaligned else evaluation.value(item.key(enr if item.repeat else 0))
                    for item in computed
                ],
                alert_level(own),
                [issue for issue in own if issue.level in ("error", "missing")],
                [issue for issue in own if issue.level == "warning"],
            )


def _computed(source: MatchedTable) -> dict[Field, str]:
    return {item: name for item, name in column_names(source.forms).items() if item.computed}


def _joined(issues: list[RowProblem]) -> str:
    """Joins messages with `; `, and replaces that within them so that other programs can split the cell."""
    messages = (f"{each.column}: {' '.join(each.message.split()).replace('; ', ', ')}" for each in issues)
    return "; ".join(messages)
