"""Works out what a revision changes in a project, from what the project holds. Nothing here sends."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import date

from forms.answers import NONE_SELECTED, Answer, Key
from forms.errors import Refused
from forms.i18n import _
from forms.study import Field
from store.identifiers import RecordId
from store.signed.identity import same_visit
from sync.connectors.merging import merge
from sync.connectors.redcap.cells import Cell, Cells, Place, comparable, place_of, ticked
from sync.connectors.redcap.layout import Layout
from sync.connectors.redcap.project import ProjectField
from sync.connectors.redcap.sections import Section, read_sections, sections_text
from sync.connectors.revision import Revision, rows_of

# Row r of a participant's n-th visit of a type is the instance (n - 1) * ROWS_PER_VISIT + r.
ROWS_PER_VISIT = 1000


@dataclass
class Plan:
    ours: Cells = field(default_factory=dict)
    """What the project must hold afterwards. A blank is a cell that must be empty."""
    changes: Cells = field(default_factory=dict)
    clashes: Cells = field(default_factory=dict)
    """Cells in which someone else put something, with our value for each."""
    instance: int = 1
    markers: set[Cell] = field(default_factory=set)
    """The cells by which the visit is found, before and afterwards."""
    keys: dict[Cell, Key] = field(default_factory=dict)
    closing: set[Cell] = field(default_factory=set)
    """The markers that are written last, whatever their value."""
    contested: dict[str, str] = field(default_factory=dict)
    """The forms that are left out because another part holds them, each with that part's record."""

    def followed_by(self, entering: "Plan", held: Cells) -> "Plan":
        """Joins the leaving of one place with the arrival at another, which was planned from its outcome."""
        clashes = self.clashes | entering.clashes
        changes = {
            cell: value
            for cell, value in (self.changes | entering.changes).items()
            if held.get(cell, "") != value and cell not in clashes
        }
        return Plan(
            self.ours | entering.ours,
            changes,
            clashes,
            entering.instance,
            self.markers | entering.markers,
            self.keys | entering.keys,
            self.closing - entering.ours.keys() | entering.closing,
            entering.contested,
        )

    def overwrite_clashes(self, overwritten: set[Cell]) -> None:
        """Overwrites the chosen clashing cells, and leaves the other clashes as they are.

        If a remaining clash shows that the instance belongs to another record or revision, nothing is
        changed.
        """
        kept = self.clashes.keys() - overwritten
        if any(cell in self.markers or cell.field == "vb_hash" for cell in kept):
            self.ours, self.changes = {}, {}
        else:
            self.ours = {cell: value for cell, value in self.ours.items() if cell not in kept}
            self.changes |= {cell: self.clashes[cell] for cell in overwritten}

    def steps(self) -> list[Cells]:
        """Splits the changes into steps, ordered so that the visit can be found after any interruption."""
        marks = {cell: value for cell, value in self.changes.items() if cell in self.markers}
        claims = {cell: value for cell, value in marks.items() if value and cell not in self.closing}
        releases = {cell: value for cell, value in marks.items() if cell not in claims}
        rest = {cell: value for cell, value in self.changes.items() if cell not in self.markers}
        return [step for step in (claims, rest, releases) if step]


class Placement:
    """One revision's answers in a project."""

    def __init__(self, layout: Layout, revision: Revision) -> None:
        self.layout, self.revision, self.payload = layout, revision, revision.payload
        self.visit = self.payload.type
        self.event = layout.events[self.visit]
        self.marker = layout.marker(self.visit)
        self.names_record = self.marker is not None and self.marker[0] == "vb_record"
        self.keys: dict[Cell, Key] = {}

    @classmethod
    def of(cls, layout: Layout, revision: Revision) -> "Placement | None":
        """Returns None for a revision that has no answers, or whose visit type has no event."""
        placed = revision.has_answers and revision.payload.type in layout.events
        return cls(layout, revision) if placed else None

    def targets(self) -> list[ProjectField]:
        answers = [target for _field, target in self.layout.fields(self.visit)]
        return [*answers, *self.layout.visit_fields(self.visit).values()]

    def instruments(self) -> set[str]:
        return {target.instrument for target in self.targets()}

    def cell(self, target: ProjectField, instance: int) -> Cell:
        project, participant = self.layout.project, self.payload.participant
        return Cell(place_of(project, participant, self.event, target.instrument, instance), target.name)

    def marker_cell(self, instance: int) -> Cell | None:
        return self.cell(self.marker[1], instance) if self.marker else None

    def find(self, held: Cells) -> int | None:
        """The instance that holds this record now."""
        numbered = self.layout.numbered(self.visit)
        if not self.marker or not (numbered or self.names_record):
            return 1
        found = []
        for instance in self.instances(held):
            cell = self.cell(self.marker[1], instance)
            listed = [
                each.hash for each in self.sections(instance, held) if each.record == self.payload.record
            ]
            if listed or (cell in held and held[cell] == self.cells(instance, strict=False).get(cell)):
                # After an interrupted move, two instances name the record.
                found.append((self.revision.envelope.hash not in listed, instance))
        return min(found)[1] if found else None

    def instances(self, held: Cells) -> list[int]:
        return self._instances(held) if self.layout.numbered(self.visit) else [1]

    def notes_cell(self, instance: int) -> Cell | None:
        """Where the parts of the visit are listed. None for a log, and without the visit form."""
        own = self.layout.visit_fields(self.visit)
        complete = own.keys() >= {"vb_record", "vb_date", "vb_hash", "vb_notes"}
        return self.cell(own["vb_notes"], instance) if complete and self.payload.kind == "visit" else None

    def sections(self, instance: int, held: Cells) -> list[Section]:
        """The parts that the instance holds. A visit of one record gives one, with its answered forms."""
        if not (notes := self.notes_cell(instance)):
            return []
        if listed := read_sections(held.get(notes, "")):
            return listed
        own = self.layout.visit_fields(self.visit)
        there = {role: held.get(self.cell(target, instance), "") for role, target in own.items()}
        if not there["vb_record"]:
            return []
        filled = {cell.field for cell in self.occupied(instance, held)}
        forms = {
            each.form: ""
            for each, target in self.layout.fields(self.visit)
            if target.name in filled and not (each.computed or each.prefilled)
        }
        facts = (there["vb_record"], there["vb_date"], there.get("vb_revision", ""), there["vb_hash"])
        return [Section(*facts, forms, there["vb_notes"])]

    def free_instance(self, held: Cells) -> int:
        return 1 + max(self._instances(held), default=0) if self.layout.numbered(self.visit) else 1

    def duplicate_instance(self, held: Cells) -> int | None:
        """The instance in which another record claims to be this visit."""
        own, ours = self.layout.visit_fields(self.visit), self.payload.identity
        if "vb_record" not in own:
            return None
        numbered = self.layout.numbered(self.visit)
        for instance in self.instances(held):
            there = {role: held.get(self.cell(target, instance)) for role, target in own.items()}
            if there["vb_record"] in (None, self.payload.record):
                continue
            # Where REDCap names no date or type, the date counts as another and the type as the same.
            theirs = ours._replace(
                record=RecordId(there["vb_record"] or ""),
                type=there.get("vb_visit", self.visit) or "",
                date=ours.date if there.get("vb_date") == str(ours.date) else date.min,
            )
            if not numbered or same_visit(self.layout.study, ours, theirs):
                return instance
        return None

    def occupied(self, instance: int, held: Cells, forms: Collection[str] | None = None) -> list[Cell]:
        """Each held cell that belongs to the visit in that instance, or to these forms of it."""
        fields = [each for each in self.layout.fields(self.visit) if forms is None or each[0].form in forms]
        plain = {target.name for each, target in fields if not each.repeat}
        rows = {target.name for each, target in fields if each.repeat}
        return [
            cell
            for cell in held
            if self._here(cell.place)
            and (
                (cell.field in plain and cell.place.instance in (0, instance))
                or (cell.field in rows and cell.place.instance // ROWS_PER_VISIT + 1 == instance)
            )
        ]

    def cells(self, instance: int, strict: bool = True) -> Cells:
        """Returns the revision's cells in that instance.

        A form without answers gives no cells. With `strict`, an answer that the project cannot hold is
        refused.
        """
        revision = self.revision
        section = Section.of(revision, revision.answered)
        notes = sections_text([section]) if self.payload.left else revision.notes
        return self.visit_cells(instance, section._replace(notes=notes)) | self.answer_cells(
            instance, revision.forms, revision.answers, strict
        )

    def visit_cells(self, instance: int, section: Section | None) -> Cells:
        """The visit form's cells that name this part. Without one, they are blank."""
        own = self.layout.visit_fields(self.visit)
        if not section:
            return {self.cell(target, instance): "" for target in own.values()}
        about = {
            "vb_record": section.record,
            "vb_visit": self.visit,
            "vb_date": section.date,
            "vb_site": self.payload.site,
            "vb_revision": section.revision,
            "vb_hash": section.hash,
            "vb_notes": section.notes,
        }
        return {self.cell(target, instance): comparable(target, about[role]) for role, target in own.items()}

    def answer_cells(
        self, instance: int, forms: Collection[str], answers: Mapping[Key, Answer], strict: bool = True
    ) -> Cells:
        cells = {}
        for each, target in self.layout.fields(self.visit):
            if each.form not in forms:
                continue
            for row in rows_of(self.layout.study, answers, each.form, each.repeat) if each.repeat else [0]:
                if strict and row >= ROWS_PER_VISIT:
                    sentence = _("REDCap takes rows up to number {limit} in one visit.")
                    raise Refused(sentence.format(limit=ROWS_PER_VISIT - 1))
                cell = self.cell(target, (instance - 1) * ROWS_PER_VISIT + row if row else instance)
                self.keys[cell] = key = each.key(row)
                answer = answers.get(key)
                cells[cell] = self._value(each, target, answer, strict) if answer else ""
        return cells

    def _value(self, each: Field, target: ProjectField, answer: Answer, strict: bool) -> str:
        if answer.exceptional:
            code = self.layout.missing_code(target, answer.exceptional)
            if code is None and strict:
                sentence = _(
                    "The REDCap project has no missing data code for “{meaning}”, which {key} needs."
                )
                raise Refused(sentence.format(meaning=answer.exceptional.label, key=each.key()))
            return code or ""
        value, mapping = answer.value or "", self.layout.mapping
        if each.type != "multi":
            return comparable(target, mapping.code(each, value) if each.choices else value)
        codes = [mapping.code(each, code) for code in value.split(";")]
        return ticked(code for code in codes if value != NONE_SELECTED or code in target.codes)

    def _here(self, place: Place) -> bool:
        return (place.participant, place.event) == (self.payload.participant, self.event)

    def _instances(self, held: Cells) -> list[int]:
        """The numbers that visits have taken in this event, whoever entered them."""
        rows = {target.name for each, target in self.layout.fields(self.visit) if each.repeat}
        instruments, fields = self.instruments(), self.layout.project.fields
        return sorted(
            {
                cell.place.instance // ROWS_PER_VISIT + 1 if cell.field in rows else cell.place.instance
                for cell in held
                if self._here(cell.place)
                and cell.place.instance
                and (not cell.place.instrument or fields[cell.field].instrument in instruments)
            }
        )


def plan(new: Placement | None, old: Placement | None, held: Cells) -> Plan:
    """Plans the changes from the previous revision `old` to `new`.

    Cells that only `old` wrote are cleared.
    """
    result = Plan()
    was = old.find(held) if old else None
    before = old.cells(was, strict=False) if old and was else {}
    taken: list[Cell] = []
    shares = old and was and not old.names_record and _has_other_forms(old, new, was, held)
    if old and was and (marker := old.marker_cell(was)):
        result.markers.add(marker)
    if new:
        stays = old and (old.payload.participant, old.event) == (new.payload.participant, new.event)
        if shares and old and old.payload.date != new.payload.date and new.layout.numbered(new.visit):
            stays = False
        instance = (was if stays else None) or new.find(held)
        moved = not old or (old.visit, old.payload.date) != (new.visit, new.payload.date)
        if (instance is None or moved) and (duplicate_instance := new.duplicate_instance(held)):
            instance, taken = duplicate_instance, new.occupied(duplicate_instance, held)
        else:
            instance = instance or new.free_instance(held)
            if old and stays:
                # If it was deleted in REDCap, this makes putting it back a person's decision.
                before = old.cells(instance, strict=False)
        result.instance, result.ours = instance, new.cells(instance)
        if marker := new.marker_cell(instance):
            result.markers.add(marker)
    # Where only the date marks a visit, its other parts still need it.
    needed = result.markers if shares else set()
    result.ours = dict.fromkeys([*(cell for cell in before if cell not in needed), *taken], "") | result.ours
    result.changes, result.clashes = merge(result.ours, before, held)
    result.keys = (old.keys if old else {}) | (new.keys if new else {})
    return result


def _has_other_forms(old: Placement, new: Placement | None, instance: int, held: Cells) -> bool:
    own = {*old.revision.forms, *(new.revision.forms if new else ())}
    others = set(old.layout.study.visit_forms(old.visit)) - own
    return bool(set(old.occupied(instance, held, others)) - set(old.occupied(instance, held, own)))


def project_matches(placement: Placement, held: Cells) -> bool:
    """Whether the project holds exactly this revision's values."""
    instance = placement.find(held)
    cells = placement.cells(instance, strict=False) if instance else {}
    return bool(instance) and not merge(cells, cells, held)[1]
