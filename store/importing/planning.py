"""Works out what a table's entry would change, and whether that is allowed. Nothing is written here."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from forms import values
from forms.answers import Answer, Key, same_answer
from forms.engine.evaluation import Evaluation
from forms.i18n import _
from forms.spreadsheets.checking import check_entry, evaluate_alone, implied_answers, is_filler
from forms.spreadsheets.entries import RowProblem, TableEntry
from forms.spreadsheets.layout import VISIT
from forms.spreadsheets.source import MatchedTable
from forms.study import Field
from store.casebook import Session
from store.db.transaction import Transaction
from store.importing.other_events import overwritten_findings
from store.importing.pieces import pieces
from store.importing.placing import (
    Target,
    not_applying,
    obstacles,
    order_warnings,
    placement_warnings,
    target_of,
)
from store.records.parts.raters import direct_rater
from store.records.permissions import right_for_form
from store.signed.cells import REDACTED


@dataclass
class Plan:
    entry: TableEntry
    problems: list[RowProblem]
    target: Target | None = None
    """None if the entry is refused."""
    changes: dict[Key, Answer | None] = field(default_factory=dict)
    overwritten: int = 0
    rater_codes: dict[str, str] = field(default_factory=dict)
    """The rater code of each form that the entry starts."""
    own_code_used: bool = False
    may_wait: bool = False
    """True if the entry is refused for a reason that a later row of the table could fix."""
    evaluation: Evaluation | None = None
    """The answers of a refused entry, as far as they could be read."""

    pieces: list[TableEntry] = field(default_factory=list)
    """If the entry's forms go to several parts of its visit, the pieces that change something."""

    @property
    def writes(self) -> bool:
        return bool(self.pieces) or bool(
            self.target and (self.changes or any(map(self.target.deactivated, self.entry.forms)))
        )


def holds_rater_code(item: Field) -> bool:
    return item.spec.default == "user.rater_code"


class Planner:
    def __init__(self, session: Session, source: MatchedTable, rater: str, overwrite: bool) -> None:
        self._session, self._source, self._overwrite = session, source, overwrite
        self._user = {"rater_code": session.person.rater_code, "name": rater}
        self._given: set[int] = set()
        """The places this table has filled, so that with `overwrite` its rows never overwrite each other."""

    def plan(self, transaction: Transaction, entry: TableEntry) -> Plan:
        casebook, study = self._session.casebook, self._source.study
        if not entry.forms:
            nothing = entry.problem("row", "error", _("The row holds no answer."))
            return Plan(entry, [*entry.problems, nothing])
        if _any_error(entry.problems):
            return self._refused(entry, [], self._visit_of(transaction, entry))
        if len(divided := pieces(casebook, transaction, study, entry)) > 1:
            return self._plan_pieces(transaction, entry, divided)
        target = target_of(casebook, transaction, study, entry)
        if found := obstacles(target, study, entry) or overwritten_findings(target, entry):
            return self._refused(entry, found)
        fresh = list(filter(target.untouched, entry.forms))
        evaluation, filled = self._trial(target, entry, fresh)
        if absent := [form for form in entry.forms if not evaluation.applies(form)]:
            return self._refused(entry, [not_applying(target, entry, form) for form in absent], target, True)
        plan = Plan(entry, check_entry(entry, evaluation), target, _changes(target, entry, evaluation))
        if not plan.writes:
            return plan
        blocked = self._overwrite_errors(plan, target, fresh)
        if blocked or _any_error(plan.problems):
            may_wait = not blocked and any(study.outside.get(form) for form in evaluation.forms)
            return Plan(entry, blocked + plan.problems, may_wait=may_wait, evaluation=evaluation)
        plan.problems += placement_warnings(target, entry)
        plan.problems += order_warnings(casebook, transaction, target, entry, evaluation)
        plan.own_code_used = any(holds_rater_code(study.field(key)) for key in filled)
        for form in [*fresh, *self._rated_anew(plan, evaluation, fresh)]:
            fields = filter(holds_rater_code, target.study.forms[form].fields.values())
            plan.rater_codes[form] = next((evaluation.value(item.key()) or "" for item in fields), "")
        return plan

    def _plan_pieces(self, transaction: Transaction, entry: TableEntry, divided: list[TableEntry]) -> Plan:
        """The row is imported whole or not at all."""
        plans = [self.plan(transaction, piece) for piece in divided]
        problems = [problem for each in plans for problem in each.problems]
        if not all(each.target for each in plans):
            alone = evaluate_alone(self._source, entry, self._session.casebook.today())
            return Plan(entry, problems, may_wait=any(each.may_wait for each in plans), evaluation=alone)
        target = plans[0].target
        return Plan(
            replace(entry, forms=[]),
            problems,
            target,
            overwritten=sum(each.overwritten for each in plans),
            own_code_used=any(each.own_code_used for each in plans),
            pieces=[each.entry for each in plans if each.writes],
        )

    def _rated_anew(self, plan: Plan, evaluation: Evaluation, fresh: list[str]) -> list[str]:
        """The begun forms of which the table now gives most answers. They take the table's rater."""
        if not (plan.target and (content := plan.target.content) and plan.target.record.kind == "visit"):
            return []
        found = []
        for form in (each for each in plan.entry.forms if each not in fresh):
            fields = evaluation.study.forms[form].fields
            typed = [
                key
                for key in evaluation.data(form)
                if not (fields[key.variable].computed or fields[key.variable].prefilled)
            ]
            most = 2 * sum(key in plan.changes for key in typed) > len(typed)
            if most and (self._user["name"] or direct_rater(content, form)):
                found.append(form)
                self._use_own_code(plan, evaluation, form)
        return found

    def _use_own_code(self, plan: Plan, evaluation: Evaluation, form: str) -> None:
        """Without a column for it, the code of the earlier rater must not stay."""
        for item in filter(holds_rater_code, evaluation.study.forms[form].fields.values()):
            if item.key() not in plan.entry.answers:
                evaluation.change(item.key(), None)
                code = plan.changes[item.key()] = evaluation.defaults(form, self._user, "").get(item.key())
                evaluation.change(item.key(), code)
                plan.own_code_used = True

    def note_given(self, entry: TableEntry) -> None:
        if self._overwrite:
            self._given.update(self._place(entry, key) for key in entry.answers)

    def _place(self, entry: TableEntry, key: Key) -> int:
        day = self._source.study.visits[entry.visit_type or ""].kind == "visit" and entry.visit_date
        return hash((entry.participant, entry.visit_type, day, entry.origin, key.form, key.row))

    def _visit_of(self, transaction: Transaction, entry: TableEntry) -> Target | None:
        """Where an entry with an unreadable cell would go, if it says which visit it is."""
        study = self._source.study
        visit = study.visits.get(entry.visit_type or "")
        if not (entry.participant and entry.visit_date and visit and visit.kind == "visit"):
            return None
        target = target_of(self._session.casebook, transaction, study, entry)
        return None if obstacles(target, study, entry) else target

    def _refused(
        self, entry: TableEntry, found: list[RowProblem], target: Target | None = None, may_wait: bool = False
    ) -> Plan:
        """Builds the plan for a refused entry. Its answers are still checked, so that alerts are reported."""
        if target:
            fresh = list(filter(target.untouched, entry.forms))
            evaluation = self._trial(target, entry, fresh, regardless=entry.forms)[0]
        else:
            evaluation = evaluate_alone(self._source, entry, self._session.casebook.today(), self._user)
        return Plan(entry, found + check_entry(entry, evaluation), may_wait=may_wait, evaluation=evaluation)

    def _trial(
        self, target: Target, entry: TableEntry, fresh: list[str], regardless: Sequence[str] = ()
    ) -> tuple[Evaluation, dict[Key, Answer]]:
        """Returns the evaluation with the entry applied, and the answers implied for missing columns."""
        answers = {key: answer for key, answer in target.answers.items() if key.form not in fresh}
        for key, answer in entry.answers.items():
            held = answers.get(key)
            # Importing the same table again must not bring back text that was redacted.
            if not held or not (same_answer(held, answer) or held.value == REDACTED):
                answers[key] = answer
        evaluation = target.trial(entry.forms, answers, regardless)
        old_rows = {(key.form, key.row) for key in target.answers if key.row}
        filled = {
            key: answer
            for key, answer in implied_answers(self._source, entry, evaluation, self._user).items()
            if ((key.form, key.row) not in old_rows if key.row else key.form in fresh)
        }
        for key, answer in filled.items():
            evaluation.change(key, answer)
        return evaluation, filled

    def _overwrite_errors(self, plan: Plan, target: Target, fresh: list[str]) -> list[RowProblem]:
        """Returns errors for changes to existing data that are not allowed, and counts allowed overwrites."""
        entry, study, found = plan.entry, target.study, []
        for key, answer in plan.changes.items():
            item, held = study.forms[key.form].fields.get(key.variable), target.answers.get(key)
            if not (item and held) or key.form in fresh:
                continue
            if self._place(entry, key) in self._given:
                message = _("An earlier row of this table says “{held}”, this one “{new}”.")
            elif not self._overwrite and (key.form, key.row) in entry.changed_events:
                message = _(
                    "The casebook has “{held}”, the table “{new}”. If this is another event, give it a "
                    "number of its own. Overwriting needs a reason."
                )
            elif not self._overwrite:
                message = _("The casebook has “{held}”, the table “{new}”. Overwriting needs a reason.")
            else:
                plan.overwritten += 1
                continue
            held_text, new_text = (values.column_text(item, each)[:40] for each in (held, answer))
            found.append(
                entry.problem(
                    entry.column(key), "error", message.format(held=held_text, new=new_text), key.row
                )
            )
        return found or [
            entry.problem(VISIT, "error", message) for message in self._lock_messages(target, entry, fresh)
        ]

    def _lock_messages(self, target: Target, entry: TableEntry, fresh: list[str]) -> list[str]:
        if not target.content:
            return []
        if site := target.record.site:
            return [_("Site {site} made this record, so only that site can change it.").format(site=site)]
        rights = {right_for_form(target.content, form, form not in fresh) for form in entry.forms}
        if not all(map(self._session.may, rights)):
            return [_("Only a rater or investigator may change a form that was rated directly.")]
        if self._overwrite:
            return []
        if target.record.signed:
            return [
                _("The visit is signed. Adding to it is an amendment, and needs a reason for overwriting.")
            ]
        message = _("{form} is deactivated in this visit. Overwriting that needs a reason.")
        forms = target.study.forms
        return [message.format(form=forms[form].title) for form in entry.forms if target.deactivated(form)]


def _changes(target: Target, entry: TableEntry, evaluation: Evaluation) -> dict[Key, Answer | None]:
    before, after = target.answers, evaluation.answers
    changes = {key: after.get(key) for key in before | after if before.get(key) != after.get(key)}
    # Drop filler codes in skipped fields. They would count as answers if the field were shown later.
    return {
        key: answer
        for key, answer in changes.items()
        if not (answer and key in entry.answers and not evaluation.shown(key) and is_filler(answer))
    }


def _any_error(problems: list[RowProblem]) -> bool:
    return any(problem.level == "error" for problem in problems)
