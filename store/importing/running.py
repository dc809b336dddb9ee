"""Imports a whole table, in batches of rows that each commit together."""

import hashlib
from collections.abc import Callable, Container, Iterator
from contextlib import closing
from itertools import islice

from forms.alert_levels import LEVELS
from forms.engine.results import blocks_signing
from forms.errors import Refused
from forms.i18n import _
from forms.spreadsheets import limits
from forms.spreadsheets.entries import RowProblem, TableEntry
from forms.spreadsheets.source import MatchedTable, ProgressCallback, TableScan
from forms.values import clean_text, required_text
from store.casebook import Session
from store.db.transaction import Transaction
from store.importing.identifiers import Identifiers
from store.importing.outcome import Outcome, RowAlert
from store.importing.planning import Plan, Planner
from store.importing.refused_rows import keep_alerts, mark_corrected
from store.importing.writing import apply_plan
from store.records.views import AlertView
from store.roles import Right

BATCH = 50
"""Entries per transaction: few enough to keep the write lock short, and enough to make commits cheap."""


def import_table(
    session: Session,
    source: MatchedTable,
    survey: TableScan,
    *,
    rater: str = "",
    overwrite: str = "",
    progress: ProgressCallback = lambda done, total: None,
    cancelled: Callable[[], bool] = lambda: False,
    each_problem: Callable[[RowProblem], None] = lambda problem: None,
) -> Outcome:
    """Imports a table's rows. `rater` names the person who made the ratings.

    If `overwrite` gives a reason, the table's answers replace existing ones that differ. An empty cell never
    removes an answer. If the import stops early, the rows imported so far are kept and the outcome says why.
    Importing the table again adds the rest.
    """
    session.require(Right.ENTER)
    if faults := source.faults(for_import=True):
        raise Refused("\n".join(faults[:10]))
    if source.study.hash != session.casebook.study().hash:
        raise Refused(_("The table was read with another version of the study. Open it again."))
    reason = required_text(overwrite) if overwrite else ""
    run = _Run(session, source, survey, clean_text(rater, 100), reason, progress, cancelled, each_problem)
    try:
        waiting = run.import_rows(None, may_wait=True)
        # A row may depend on answers in a later row. Retry such rows while each round makes progress.
        progressed = bool(run.outcome.imported)
        while waiting:
            count, waiting = len(waiting), run.import_rows(waiting, may_wait=progressed)
            progressed = len(waiting) < count
    except Refused as failure:
        run.outcome.stopped = str(failure)
    run.outcome.notes += run.identifiers.notes()
    return run.outcome


class _Run:
    def __init__(
        self,
        session: Session,
        source: MatchedTable,
        survey: TableScan,
        rater: str,
        reason: str,
        progress: ProgressCallback,
        cancelled: Callable[[], bool],
        each_problem: Callable[[RowProblem], None],
    ) -> None:
        self._session, self._source, self._survey = session, source, survey
        self._rater, self._reason = rater, reason
        self._progress, self._cancelled, self._each_problem = progress, cancelled, each_problem
        self.identifiers = Identifiers(session)
        self._planner = Planner(session, source, rater, bool(reason))
        with source.table.path.open("rb") as file:
            self._digest = hashlib.file_digest(file, "sha256").hexdigest()
        self._logged = False
        self._kept: set[int | None] = set()
        """The alerts of the rows that this import has refused."""
        self.outcome = Outcome(notes=list(survey.notes))

    def import_rows(self, only: Container[int] | None, *, may_wait: bool) -> set[int]:
        """Imports the entries that begin at the rows in `only`, or all. Returns the rows to retry."""
        waiting, outcome = set(), self.outcome
        with closing(self._source.entries(self._survey)) as all_entries:
            entries = (entry for entry in all_entries if only is None or entry.first_row in only)
            while batch := list(islice(entries, BATCH)):
                if self._cancelled():
                    raise Refused(_("The import was stopped. Importing the table again does the rest."))
                # Results are reported only after the batch is committed.
                for plan, raised in self._commit(batch):
                    if plan.may_wait and may_wait:
                        waiting.add(plan.entry.first_row)
                    else:
                        self._count(plan)
                        self._report(plan, raised)
                self._progress(outcome.imported + outcome.unchanged + outcome.refused, self._survey.rows)
        return waiting

    def _commit(self, batch: list[TableEntry]) -> list[tuple[Plan, list[RowAlert]]]:
        done = []
        with self._session.change(Right.ENTER) as transaction:
            for entry in batch:
                self.identifiers.file(transaction.db, entry)
                plan, raised = self._planner.plan(transaction, entry), []
                if plan.writes:
                    plan.problems += self.identifiers.warnings(transaction.db, entry)
                    if not self._logged:
                        transaction.log("table imported", "device", new=self._digest)
                        self._logged = True
                    raised = [
                        RowAlert(
                            entry.place(each.key.row).row, each.participant, each.level, each.message, each.id
                        )
                        for each in self._apply(transaction, plan)
                    ]
                    if entry.visit_date:
                        mark_corrected(transaction, entry, raised, self._kept)
                elif plan.evaluation:
                    # A row that waits for later ones is kept too, since the import may stop before its turn.
                    name = self._source.table.path.name
                    raised = keep_alerts(transaction, entry, plan.evaluation, name, self._digest)
                    self._kept.update(each.id for each in raised)
                if plan.target:
                    self._planner.note_given(entry)
                done.append((plan, raised))
        return done

    def _apply(self, transaction: Transaction, plan: Plan) -> Iterator[AlertView]:
        # A piece is planned again at its turn, because the pieces before it have changed the visit.
        for each in (
            (self._planner.plan(transaction, piece) for piece in plan.pieces) if plan.pieces else [plan]
        ):
            if each.writes:
                known = len(each.problems)
                yield from apply_plan(self._session.casebook, transaction, each, self._rater, self._reason)
                plan.problems += [found for found in each.problems[known:] if found not in plan.problems]
            elif not each.target:
                # The error exists only together with an earlier piece. Nothing of this piece is written.
                plan.problems += [problem for problem in each.problems if problem not in plan.problems]
                if each.evaluation:
                    name = self._source.table.path.name
                    kept = keep_alerts(transaction, each.entry, each.evaluation, name, self._digest)
                    self._kept.update(alert.id for alert in kept)
                    self.outcome.alerts += kept
                plan.target = None

    def _count(self, plan: Plan) -> None:
        outcome, rows = self.outcome, len(plan.entry.places)
        if not plan.target:
            outcome.refused += rows
            return
        if plan.writes:
            outcome.imported += rows
        else:
            outcome.unchanged += rows
        outcome.overwritten += plan.overwritten
        outcome.incomplete += len({each.row for each in plan.problems if blocks_signing(each.level)})
        if plan.own_code_used:
            note = _("The table has no column for the rater code, so your own ({code}) was filled in.")
            if (note := note.format(code=self._session.person.rater_code)) not in outcome.notes:
                outcome.notes.append(note)

    def _report(self, plan: Plan, raised: list[RowAlert]) -> None:
        for problem in plan.problems:
            if problem.level not in LEVELS:
                self._each_problem(problem)
                if len(self.outcome.problems) < limits.PROBLEMS_KEPT:
                    self.outcome.problems.append(problem)
        self.outcome.alerts += raised
