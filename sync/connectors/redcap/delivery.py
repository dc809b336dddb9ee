"""Takes one revision to a project: read, compare, write what differs, read back, attach the payload."""

from collections.abc import Callable, Iterable
from contextlib import suppress

from forms.errors import Refused
from forms.i18n import _
from forms.study import Study
from store.casebook import Casebook
from store.identifiers import RevisionHash
from sync.connectors.base import OutgoingRevision, Receipt
from sync.connectors.merging import cells_to_overwrite, withdrawn
from sync.connectors.redcap import signatures
from sync.connectors.redcap.api import Api, hidden_fields
from sync.connectors.redcap.cells import Cell, Cells, changed_columns, flat_row, form_statuses, read_cells
from sync.connectors.redcap.layout import Layout
from sync.connectors.redcap.logs import ProjectLogs
from sync.connectors.redcap.names import SIGNATURE_FORM
from sync.connectors.redcap.planning import Placement, Plan
from sync.connectors.redcap.sections import Section
from sync.connectors.redcap.sharing import SignedPart, holds, plan_visit
from sync.connectors.revision import Revision, RevisionHistory, colleagues_revision, stored_revision
from sync.failures import Conflict, Difference, NeedsPerson, Rejected, ServerFault


class Delivery:
    """The delivery of one revision.

    Each step can be interrupted and repeated, because it starts from what the project holds.
    """

    def __init__(self, api: Api, layouts: Callable[[Study], Layout], outgoing: OutgoingRevision) -> None:
        self.api, self.layouts, self.outgoing = api, layouts, outgoing
        self.course = RevisionHistory.of(outgoing)
        self.revision = self.course.this
        self.layout = layouts(self.revision.study)
        self.project = self.layout.project
        self.held: Cells = {}
        self.unsettled: Conflict | None = None
        """The conflict about forms that another part holds. The revision's other forms are written first."""

    def run(self) -> Receipt:
        self._check_fit()
        self._read()
        self.signed = signed_parts(self.api, self.outgoing.casebook, self.revision.study, self.held)
        event = self.layout.signature_event
        file = None if event is None else signatures.file_cell(self.revision, event, self.held)
        attached = file is not None and file in self.held and self._update_attachment(file)
        logs = ProjectLogs(self.api, self.outgoing.casebook, self.layouts, self.held)
        if file and (steps := logs.plan(self.revision, self.course.previous, attached)):
            message = _("REDCap holds other values for this visit, which Visitbook did not put there.")
            steps.overwrite_clashes(cells_to_overwrite(self.outgoing, message, self._differences(steps)))
        else:
            steps = Plan() if self._superseded() else self._plan(attached)
        if file:
            entry = signatures.entry_cells(self.revision, file.place)
            steps.ours |= entry
            steps.changes |= {cell: value for cell, value in entry.items() if self._differs(cell, value)}
        if steps.changes:
            for changes in steps.steps():
                self._write(changes)
            self._read()
        if wrong := [cell.field for cell, value in steps.ours.items() if self._differs(cell, value)]:
            sentence = _("REDCap accepted it, but holds other values in {names}. Visitbook will try again.")
            raise ServerFault(sentence.format(names=", ".join(wrong[:5])))
        if file and not attached:
            self._attach(file)
        if self.unsettled:
            raise self.unsettled
        return {
            "read back": self.revision.envelope.hash,
            "fields": len(steps.ours),
            "signature instance": file.place.instance if file else None,
            **logs.warning,
        }

    def _check_fit(self) -> None:
        layout, revision = self.layout, self.revision
        if layout.errors and revision.payload.kind != "notice":
            # An earlier version of the study concerns only its own visits.
            current = revision.study.hash == self.outgoing.casebook.study().hash
            sentence = _("The REDCap project does not fit the study. {cause}").format(cause=layout.errors[0])
            advice = _(
                "If the study has a new version, the study centre must update the project from "
                "“visitbook redcap dictionary”."
            )
            raise NeedsPerson(f"{sentence} {advice}") if current else Rejected(sentence)
        if revision.is_statement and layout.signature_event is None:
            sentence = _("The REDCap project has no place for this statement. Add the form {name} to it.")
            raise Rejected(sentence.format(name=SIGNATURE_FORM))
        if revision.payload.kind == "notice" and layout.signature_event is None:
            raise Rejected(_("The REDCap project has no place for a safety notice. Report it by phone."))
        for misfit in layout.misfits if revision.has_answers else ():
            if misfit.visit == revision.payload.type and misfit.form in (None, *revision.forms):
                raise Rejected(misfit.sentence)

    def _placement(self, revision: Revision | None) -> Placement | None:
        return Placement.of(self.layouts(revision.study), revision) if revision else None

    def _read(self) -> None:
        revisions = [*filter(None, [self.course.previous]), self.revision, *self.course.later]
        placements = [*filter(None, map(self._placement, revisions))]
        participants = [each.payload.participant for each in revisions]
        self.held = read_visits(self.api, self.layout, participants, placements)

    def _differs(self, cell: Cell, value: str) -> bool:
        return self.held.get(cell, "") != value

    def _superseded(self) -> bool:
        """Whether the project already holds a later revision, which this one must not overwrite."""
        if self.layout.signature_event is not None:
            return signatures.superseded(self.revision, self.held)
        later = map(self._placement, self.course.later)
        return self.outgoing.delivered_before and any(
            not each or holds(each, self.held, self.signed) for each in later
        )

    def _plan(self, attached: bool) -> Plan:
        new = self._placement(self.revision)
        old = new if attached else self._placement(self.course.previous)
        steps = plan_visit(new, old, self.held, self.signed)
        # Amending the record to what REDCap holds is one way to settle a conflict.
        last = self._placement(self.course.later[-1]) if self.course.later else None
        amended = last.cells(steps.instance, strict=False) if last else {}
        differences = {
            cell: difference
            for cell, difference in self._differences(steps).items()
            if amended.get(cell) != difference.theirs
        }
        if new and (
            forms := [form for form in steps.contested if not last or form in last.revision.answered]
        ):
            return self._settle(forms, new, old, steps, differences)
        message = _("REDCap holds other values for this visit, which Visitbook did not put there.")
        overwritten = cells_to_overwrite(self.outgoing, message, differences)
        # If no field names the record, these cells may belong to someone else's visit. A revision that is
        # void, or was voided or moved later, then leaves them alone.
        unnamed = not any(each and each.names_record for each in (new, old))
        if differences and not overwritten and unnamed and (not new or withdrawn(self.outgoing)):
            return Plan()
        steps.overwrite_clashes(overwritten)
        return steps

    def _differences(self, steps: Plan) -> dict[Cell, Difference]:
        return {
            cell: Difference(_place(cell), steps.keys.get(cell), value, self.held.get(cell, ""))
            for cell, value in steps.clashes.items()
        }

    def _settle(
        self,
        forms: list[str],
        new: Placement,
        old: Placement | None,
        steps: Plan,
        edits: dict[Cell, Difference],
    ) -> Plan:
        """Plans a revision that answers forms of another part. They are written only on a person's word."""
        taking = plan_visit(new, old, self.held, self.signed, take=True)
        differences = edits | {
            cell: each for cell, each in self._differences(taking).items() if cell not in steps.clashes
        }
        place = new.cell(new.layout.visit_fields(new.visit)["vb_record"], steps.instance).place
        for form in forms:
            cell = Cell(place, form)
            differences[cell] = Difference(_place(cell), None, new.payload.record, steps.contested[form])
        message = _("REDCap has {forms} already, from another part of this visit.")
        titles = ", ".join(new.revision.study.forms[form].title for form in forms)
        try:
            overwritten = cells_to_overwrite(self.outgoing, message.format(forms=titles), differences)
        except Conflict as conflict:
            if edits or not steps.ours:
                raise
            self.unsettled, overwritten = conflict, set()
        chosen = taking if overwritten else steps
        chosen.overwrite_clashes(overwritten & chosen.clashes.keys())
        return chosen

    def _write(self, changes: Cells) -> None:
        rows = changed_columns(self.project, changes, self.held)
        statuses = form_statuses(self.project, changes, self.held, self.layout.own_instruments())
        self.api.import_rows(
            self.project,
            [flat_row(self.project, place, rows[place] | statuses.get(place, {})) for place in rows],
        )
        self.held |= changes

    def _update_attachment(self, file: Cell) -> bool:
        """Brings the attached payload up to date, and tells whether it was this revision's."""
        stored = self.api.download(file)
        if not (joined := self.revision.joined_with(stored)):
            return False
        self.revision = joined
        if stored != joined.envelope.to_bytes():
            self._attach(file)
        return True

    def _attach(self, file: Cell) -> None:
        content = self.revision.envelope.to_bytes()
        self.api.upload(file, self.revision.file_name, content)
        if self.api.download(file) != content:
            raise ServerFault(
                _("REDCap did not keep the signed file as it was sent. Visitbook will try again.")
            )


def read_visits(api: Api, layout: Layout, participants: Iterable[str], placements: list[Placement]) -> Cells:
    """What the project holds of these participants in those visits' events, and their signature forms."""
    project, participants = layout.project, set(participants)
    forms = {instrument for each in placements for instrument in each.instruments()}
    events = {each.event for each in placements}
    needed = {target for each in placements for target in each.targets()}
    if layout.signature_event is not None:
        forms.add(SIGNATURE_FORM)
        events.add(layout.signature_event)
        needed |= {each for each in project.fields.values() if each.instrument == SIGNATURE_FORM}
    rows = api.export(project, records=participants, events=events, forms=forms)
    if hidden := sorted(each.name for each in needed if rows and not each.exported_in(rows[0])):
        raise hidden_fields(hidden)
    return read_cells(project, rows, participants)


def signed_parts(api: Api, casebook: Casebook, study: Study, held: Cells) -> SignedPart:
    """Finds other parts among the project's signed files, or else in the casebook."""
    files = {entry.get(signatures.HASH): place for place, entry in signatures.entries(held).items()}
    found: dict[str, Revision | None] = {}

    def find(section: Section) -> Revision | None:
        if section.hash not in found:
            stored = (
                api.download(Cell(files[section.hash], signatures.FILE)) if section.hash in files else None
            )
            found[section.hash] = colleagues_revision(casebook, stored, section.hash, study)
            with suppress(Refused):
                found[section.hash] = found[section.hash] or stored_revision(
                    casebook, RevisionHash(section.hash)
                )
        return found[section.hash]

    return find


def _place(cell: Cell) -> str:
    place = cell.place
    where = [place.participant, place.event, f"#{place.instance}" if place.instance else ""]
    return f"{cell.field} ({', '.join(filter(None, where))})"
