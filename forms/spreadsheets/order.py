"""Checks a table's entries against the chronology that tables give for their participants."""

from collections import defaultdict
from collections.abc import Iterable

from forms.engine.chronology import OutOfOrder, out_of_order
from forms.engine.evaluation import Evaluation
from forms.engine.milestones import EarlierRecord, milestones
from forms.engine.participant_history import as_earlier
from forms.spreadsheets.checking import evaluate_alone
from forms.spreadsheets.entries import RowProblem, TableEntry
from forms.spreadsheets.layout import PARTICIPANT, VISIT_DATE
from forms.spreadsheets.source import MatchedTable, TableScan


def row_warnings(entry: TableEntry, found: Iterable[OutOfOrder], evaluation: Evaluation) -> list[RowProblem]:
    """Those that are about the entry's visit or forms, unless a form's own check has objected there."""
    return [
        entry.problem(
            entry.column(each.key) if each.key else VISIT_DATE,
            "warning",
            each.message,
            each.key.row if each.key else 0,
        )
        for each in found
        if each.form in (None, *entry.forms) and not each.is_said_by(evaluation)
    ]


class Courses:
    """For each participant in some tables, the first visit of each type and the records with milestones."""

    def __init__(self, tables: Iterable[tuple[MatchedTable, TableScan]]) -> None:
        self._records: dict[str, list[EarlierRecord]] = defaultdict(list)
        for source, survey in tables:
            named = any(column.target == PARTICIPANT for column in source.matching.columns)
            for entry in source.entries(survey) if named else ():
                self._note(source, survey, entry)

    def _note(self, source: MatchedTable, survey: TableScan, entry: TableEntry) -> None:
        if not (entry.participant and entry.visit_type and entry.visit_date) or entry.misaligned:
            return
        study, known = source.study, self._records[entry.participant]
        if any(rule.form in entry.forms and rule.spec.kind != "in_life" for rule in study.milestones):
            record = as_earlier(
                study, evaluate_alone(source, entry, survey.conventions.today), entry.visit_type
            )
            if any(each.kind != "in_life" for each in milestones(study, record)):
                known.append(record)
                return
        if not any(each.visit_type == entry.visit_type and each.date <= entry.visit_date for each in known):
            known.append(EarlierRecord(entry.visit_type, entry.visit_date, {}))

    def warnings(self, entry: TableEntry, evaluation: Evaluation) -> list[RowProblem]:
        if not (entry.visit_type and entry.visit_date) or entry.misaligned:
            return []
        own = as_earlier(evaluation.study, evaluation, entry.visit_type)
        others = [each for each in self._records.get(entry.participant or "", ()) if each != own]
        return row_warnings(entry, out_of_order(evaluation.study, own, others), evaluation)
