"""The result of checking a table: for each row its computed values, alert, errors and warnings."""

from collections.abc import Iterator
from typing import NamedTuple

from forms.study import Field
from forms.tables.checking import alert_level, evaluate_alone, judge
from forms.tables.entries import Finding
from forms.tables.layout import column_names
from forms.tables.source import Source, Survey


class ScoredRow(NamedTuple):
    number: int
    computed: list[str | None]
    alert: str
    errors: list[Finding]
    warnings: list[Finding]

    def cells(self) -> list[object]:
        return [self.number, *self.computed, self.alert, _joined(self.errors), _joined(self.warnings)]


def score_header(source: Source) -> list[str]:
    return ["row", *_computed(source).values(), "alert", "errors", "warnings"]


def score_rows(source: Source, survey: Survey) -> Iterator[ScoredRow]:
    computed = _computed(source)
    for entry in source.entries(survey):
        evaluation = evaluate_alone(source, entry, survey.conventions.today)
        issues = judge(entry, evaluation)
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


def _computed(source: Source) -> dict[Field, str]:
    return {item: name for item, name in column_names(source.forms).items() if item.computed}


def _joined(issues: list[Finding]) -> str:
    """Joins messages with `; `, and replaces that within them so that other programs can split the cell."""
    messages = (f"{each.column}: {' '.join(each.message.split()).replace('; ', ', ')}" for each in issues)
    return "; ".join(messages)
