"""Writes a planned import, using the same editor as any other change to a record."""

from collections.abc import Iterator

from forms.engine.waivers import waivers_of
from forms.i18n import _
from forms.spreadsheets.layout import VISIT
from store.casebook import Casebook
from store.db.transaction import Transaction
from store.importing.placing import Target
from store.importing.planning import Plan
from store.records import participants
from store.records.content import read_content, record_row
from store.records.editing import finish, new_record
from store.records.editor import Editor
from store.records.outdated.notices import TakenBack, taken_back
from store.records.parts import leaving
from store.records.shared_logs import taking_in
from store.records.views import AlertView
from store.signed.cells import Cell


def apply_plan(
    casebook: Casebook, transaction: Transaction, plan: Plan, rater: str, reason: str
) -> list[AlertView]:
    """Writes the plan and returns the alerts that it raised. `reason` is used to overwrite and amend.

    A waiver that it takes back is added to the plan's problems.
    """
    assert plan.target
    editor, why = _editor(casebook, transaction, plan.target, reason), None
    started = set(editor.record.summary)
    if plan.overwritten or any(map(plan.target.deactivated, plan.entry.forms)):
        why = editor.reason(reason)
    elif not editor.record.revision and any(key.form in started for key in plan.changes):
        # The form may name another source, so the audit trail notes that these answers came from a table.
        why = editor.text(_("Added from a table."))
    _activate_forms(editor, plan.entry.forms, why)
    for form, code in plan.rater_codes.items():
        provenance: dict[str, Cell | None] = {
            "source": "table",
            "rater": editor.text(rater) if rater else None,
            "rater_code": code or None,
            "typist": transaction.actor.name,
        }
        for variable, cell in (provenance | dict.fromkeys(("wording", "language", "second_entry"))).items():
            editor.set_form(form, variable, cell)
    for key, answer in plan.changes.items():
        editor.answer(key, answer, reason=why)
    editor.changed_events = plan.entry.changed_events
    editor.restated = set(plan.entry.answers)
    finish(editor)
    plan.problems += [plan.entry.problem(VISIT, "warning", each.message) for each in _taken_back(editor)]
    return editor.changed.raised


def _taken_back(editor: Editor) -> Iterator[TakenBack]:
    """In any part of the visit, since a row may fail a criterion that a colleague's form has waived."""
    view = editor.changed.view
    yield from view.taken_back
    for part in view.parts if waivers_of(view.study) else ():
        if part != view.id:
            yield from taken_back(read_content(editor.casebook, editor.db, record_row(editor.db, part)))


def _editor(casebook: Casebook, transaction: Transaction, target: Target, reason: str) -> Editor:
    record = target.record
    if target.content and record.kind == "log":
        # The plan was made with the entries of the log's other sides, which are not written yet.
        editor = Editor(casebook, transaction, record, read_content(casebook, transaction.db, record), reason)
        taking_in.take_in_if_clean(editor)
        return editor
    if target.content:
        return Editor(casebook, transaction, record, target.content, reason)
    participants.ensure(transaction, record.participant)
    editor = new_record(
        casebook,
        transaction,
        record.kind,
        record.participant,
        record.type,
        record.date,
        record.spec,
        record.id,
    )
    if record.visit:
        editor.record.visit = record.visit
        editor.reshape()
    return editor


def _activate_forms(editor: Editor, forms: list[str], why: Cell | None) -> None:
    """Adds optional forms, restores deactivated ones, and selects the table's form of each series."""
    content, study = editor.content, editor.content.study
    for form in forms:
        slot = study.slot(editor.record.type, form)
        assert slot
        if slot in content.left:
            leaving.take_slot(editor, slot)
        if slot in study.series or slot in study.visits[editor.record.type].optional or slot in content.left:
            editor.set_form(slot, "form", form)
        editor.set_form(form, "deactivated", None, why)
    if not set(forms) <= set(content.evaluation.forms):
        editor.reshape()
