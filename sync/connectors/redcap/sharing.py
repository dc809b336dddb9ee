"""Plans a revision whose visit has other parts in the project. Each part changes only its own forms."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from forms.engine.evaluation import Evaluation
from forms.engine.other_parts import computed_across_forms
from store.identifiers import RecordId
from store.signed import parts
from sync.connectors.merging import merge
from sync.connectors.redcap.cells import Cell, Cells
from sync.connectors.redcap.planning import Placement, Plan, plan, project_matches
from sync.connectors.redcap.sections import Section, read_sections, sections_text
from sync.connectors.revision import Revision

SignedPart = Callable[[Section], Revision | None]
"""Finds the signed revision that a section names, if it is within reach."""


class _Other(NamedTuple):
    section: Section
    revision: Revision | None


def plan_visit(
    new: Placement | None, old: Placement | None, held: Cells, signed: SignedPart, *, take: bool = False
) -> Plan:
    """Plans the changes from `old` to `new`. With `take`, the forms that another part holds are taken too."""
    was = old.find(held) if old else None
    leaves_parts = old and was and _is_shared(old, was, held)
    target = _shared_instance(new, held) if new else None
    if not target and not leaves_parts:
        return plan(new, old, held)
    if new and old and target and target == was and new.marker_cell(target) == old.marker_cell(target):
        return _Change(new, new, old, target, held, signed).plan(take)
    if old and was and leaves_parts:
        leaving = _Change(old, None, old, was, held, signed).plan(take)
    else:
        leaving = plan(None, old, held)
    after = {cell: value for cell, value in (held | leaving.ours).items() if value}
    if new and target:
        return leaving.followed_by(_Change(new, new, None, target, after, signed).plan(take), held)
    return leaving.followed_by(plan(new, None, after), held)


def holds(placement: Placement, held: Cells, signed: SignedPart) -> bool:
    """Whether the project holds exactly this revision's values, and the scores that follow from them."""
    instance = placement.find(held)
    if not instance or not _is_shared(placement, instance, held):
        return project_matches(placement, held)
    change = _Change(placement, placement, placement, instance, held, signed)
    steps = change.plan(take=False)
    return not (steps.clashes or steps.contested or steps.changes.keys() - {change.notes})


def _is_shared(placement: Placement, instance: int, held: Cells) -> bool:
    notes = placement.notes_cell(instance)
    return notes is not None and bool(placement.payload.left or read_sections(held.get(notes, "")))


def _shared_instance(new: Placement, held: Cells) -> int | None:
    """The instance in which the revision is one of the parts that the visit form lists, or will be."""
    ours, fields, alone, joinable = new.payload.identity, new.layout.visit_fields(new.visit), [], []
    for instance in new.instances(held):
        there = {role: held.get(new.cell(target, instance), "") for role, target in fields.items()}
        sections = new.sections(instance, held)
        others = [each for each in sections if each.record != ours.record]
        if not sections or there.get("vb_visit", new.visit) != new.visit:
            continue
        listed = len(others) < len(sections)
        # Where the event does not repeat, the parts' dates are corrected in place, one after the other.
        if others and listed and not new.layout.numbered(new.visit):
            return instance
        theirs = [
            ours._replace(record=RecordId(each.record), site=there.get("vb_site", ours.site))
            for each in others
            if each.date == str(ours.date)
        ]
        if any(parts.are_parts(new.layout.study, ours, each) for each in theirs):
            joinable.append((not listed, instance))
        elif not others and _is_shared(new, instance, held):
            alone.append(instance)
    return min(joinable)[1] if joinable else next(iter(alone), None)


@dataclass
class _Change:
    """One part's arrival in an instance, its amendment there, or its leaving."""

    place: Placement
    new: Placement | None
    old: Placement | None
    instance: int
    held: Cells
    signed: SignedPart

    @cached_property
    def notes(self) -> Cell:
        return self.place.cell(self.place.layout.visit_fields(self.place.visit)["vb_notes"], self.instance)

    @cached_property
    def sections(self) -> list[Section]:
        return self.place.sections(self.instance, self.held)

    @cached_property
    def own(self) -> Section | None:
        return next((each for each in self.sections if each.record == self.place.payload.record), None)

    @cached_property
    def others(self) -> list[_Other]:
        found = []
        for section in self.sections:
            if section is not self.own:
                revision = self.signed(section)
                if revision and not self._listed:
                    section = section._replace(forms=Section.of(revision, revision.answered).forms)
                found.append(_Other(section, revision))
        return found

    @cached_property
    def _listed(self) -> bool:
        """False while the visit form names one record in the way of a visit that has no parts."""
        return bool(read_sections(self.held.get(self.notes, "")))

    def plan(self, take: bool) -> Plan:
        new, result = self.new, Plan(instance=self.instance)
        answered = new.revision.answered if new else frozenset()
        holders = self._holders(self.others)
        contested = {form: holders[form] for form in sorted(answered) if form in holders}
        result.contested = {} if take else contested
        kept = answered - result.contested.keys()
        if result.contested and not kept and not self.own:
            return result
        others = [self._without(each, kept) for each in self.others]
        forms = self._written(new, kept) if new else []
        before = self._before(forms)
        lost = {
            form
            for each, now in zip(self.others, others, strict=True)
            for form in each.section.forms - now.section.forms.keys()
        }
        ours = dict.fromkeys([*before, *self.place.occupied(self.instance, self.held, lost)], "")
        ours |= new.answer_cells(self.instance, forms, new.revision.answers) if new else {}

        own = [_Other(Section.of(new.revision, kept), new.revision)] if new else []
        at = self.sections.index(self.own) if self.own else len(others)
        visit = [*others[:at], *own, *others[at:]]
        derived = {cell: "" for cell in ours if cell.field in self._score_fields} | self._scores(visit)
        ours = {cell: value for cell, value in ours.items() if cell not in derived}
        if new is self.old and not all(each.revision for each in visit):
            # A computer that has all the parts may have computed them.
            derived = {}
        about = self._visit_cells([each.section for each in visit])
        derived[self.notes] = self._text(visit)
        result.changes, result.clashes = merge(
            ours | about, before | self._visit_cells(self.sections), self.held
        )
        result.ours = ours | about | derived
        result.changes |= {cell: value for cell, value in derived.items() if self.held.get(cell, "") != value}
        if self.own and self.own.hash not in [
            each.revision.envelope.hash for each in (new, self.old) if each
        ]:
            # Another amendment of this part got there first.
            result.clashes[self.notes] = derived[self.notes]
            result.changes.pop(self.notes, None)
        result.markers = {*about, self.notes}
        result.closing = set(result.markers) if self.own else set()
        result.keys = (self.old.keys if self.old else {}) | self.place.keys
        return result

    def _slot(self, form: str) -> list[str]:
        """The form, with the other form of its series."""
        study = self.place.layout.study
        return study.variants(study.slot(self.place.visit, form) or form)

    def _holders(self, visit: Sequence[_Other]) -> dict[str, str]:
        """For each form whose slot one of these parts answers, that part's record."""
        return {
            name: each.section.record
            for each in visit
            for form in each.section.forms
            for name in self._slot(form)
        }

    def _without(self, other: _Other, forms: Collection[str]) -> _Other:
        names = {name for form in forms for name in self._slot(form)}
        kept = {form: people for form, people in other.section.forms.items() if form not in names}
        return other._replace(section=other.section._replace(forms=kept))

    def _written(self, placement: Placement, answered: Collection[str]) -> list[str]:
        """These answered forms, and those with only defaults and computed values that no other part has."""
        revision = placement.revision
        elsewhere = {form for each in self.others if each.revision for form in each.revision.forms}
        elsewhere |= self._holders(self.others).keys() | revision.answered
        return [form for form in revision.forms if form in answered or form not in elsewhere]

    def _before(self, forms: Collection[str]) -> Cells:
        """The values that may be replaced: this part's, and another's defaults in the forms to write."""
        old, own = self.old, self.own
        found: Cells = {}
        for other in (each.revision for each in self.others if each.revision):
            unanswered = [form for form in other.forms if form in forms and form not in other.answered]
            found |= self.place.answer_cells(self.instance, unanswered, other.answers, strict=False)
        # After an interrupted arrival, the list names the new revision before its answers are there.
        arriving = own and self.new and self.new is not old and own.hash == self.new.revision.envelope.hash
        if old and own and not arriving:
            answered = old.revision.answered & own.forms.keys() if self._listed else old.revision.answered
            found |= old.answer_cells(
                self.instance, self._written(old, answered), old.revision.answers, strict=False
            )
        return found

    @cached_property
    def _score_fields(self) -> set[str]:
        """The project's fields for what is computed across forms. They belong to the visit, not to a part."""
        across = computed_across_forms(self.place.layout.study)
        return {target.name for each, target in self.place.layout.fields(self.place.visit) if each in across}

    def _scores(self, visit: Sequence[_Other]) -> Cells:
        found: Cells = {}
        evaluations = list(_evaluations(visit)) if self._score_fields else []
        holders = self._holders(visit)
        for section, evaluation in evaluations:
            whole = parts.joined(
                [evaluation, *(each for _other, each in evaluations if each is not evaluation)]
            )
            forms = [form for form in evaluation.forms if form in section.forms or form not in holders]
            answers = {key: answer for form in forms for key, answer in whole.data(form).items()}
            cells = self.place.answer_cells(self.instance, forms, answers, strict=False)
            found = {cell: value for cell, value in cells.items() if cell.field in self._score_fields} | found
        return found

    def _visit_cells(self, sections: Sequence[Section]) -> Cells:
        """The visit form's other fields name the first part that the list has."""
        cells = self.place.visit_cells(self.instance, sections[0] if sections else None)
        return {cell: value for cell, value in cells.items() if cell != self.notes}

    def _text(self, visit: Sequence[_Other]) -> str:
        return sections_text([each.section for each in visit], self._holders(visit))


def _evaluations(visit: Sequence[_Other]) -> Iterator[tuple[Section, Evaluation]]:
    """Each part that is within reach, without the forms in which the project holds another part's answers."""
    for section, revision in visit:
        if revision:
            forms = [
                form for form in revision.forms if form in section.forms or form not in revision.answered
            ]
            context = replace(revision.evaluation.context, beside={})
            yield section, Evaluation(revision.study, forms, context, revision.evaluation.answers)
