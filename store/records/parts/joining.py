"""Derives what each part of a visit knows of the others. It is kept in `Record.visit`."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from sqlmodel import Session as Database
from sqlmodel import col, select

from forms.engine.evaluation import Evaluation
from forms.engine.other_parts import read_across_forms, values_beside
from store.db.models import Alert, Record
from store.records import other_records
from store.records.content import Content
from store.records.views import RecordSummary, summary_of
from store.signed import parts
from store.signed.chain import PlaceKind
from store.signed.payload import LOG_REVIEW
from store.states import AlertOrigin, DeliveryState, RecordState

Part = tuple[Record, Content]
INPUTS = ("elsewhere", "wanted", "beside")
_WORST_FIRST = (
    DeliveryState.CONFLICT,
    DeliveryState.REFUSED,
    DeliveryState.WAITING,
    DeliveryState.UNSIGNED,
    DeliveryState.DELIVERED,
)


def is_current(records: Sequence[Record]) -> bool:
    """Whether none of these parts has changed, come or gone since the visit was last derived."""
    if len(records) == 1 and not records[0].visit:
        return True
    return all(each.visit.get("versions") == _versions(records) for each in records)


def _versions(records: Sequence[Record]) -> dict[str, int]:
    return {each.id: each.version for each in records}


def note_left_forms(record: Record, content: Content) -> None:
    """Marks a record that leaves forms, so that its visit is derived although no other part is here."""
    if content.left and not record.visit:
        record.visit = {"versions": {}}


def asked_by_dropped_findings(db: Database, visit: Sequence[Part]) -> list[str]:
    """The slots that a finding asks for whose form was dropped in a conflict, until it is withdrawn."""
    record, content = visit[0]
    query = select(Alert.asks_for).where(
        Alert.participant == record.participant,
        Alert.visit_type == record.type,
        Alert.visit_date == record.date,
        Alert.origin == AlertOrigin.DROPPED_VERSION,
        col(Alert.holds),
    )
    asked, study = set(db.exec(query)), content.study
    slots = study.visits[record.type].forms if asked else ()
    return [slot for slot in slots if asked & {slot, *study.variants(slot)}]


def inputs(own: Part, others: Sequence[Part], still_asked: Sequence[str] = ()) -> dict[str, Any]:
    """What the evaluation of one part takes from the others."""
    record, content = own
    study, elsewhere, wanted = content.study, dict[str, str](), dict[str, str]()
    visit = study.visits[record.type]
    wanted |= {
        slot: record.context["variants"].get(slot, slot) for slot in still_asked if slot in visit.optional
    }
    for other, theirs in others:
        wanted |= {slot: form for slot, form in theirs.left.items() if slot in visit.optional}
        for slot, form in theirs.slots.items():
            if slot in visit.forms and (form in other.summary or form not in theirs.evaluation.forms):
                elsewhere[slot] = form
    known = set(study.visit_forms(record.type))
    beside = _beside(own, others)
    found = {
        "elsewhere": {slot: form for slot, form in elsewhere.items() if form in known},
        "wanted": {slot: form for slot, form in wanted.items() if form in known and not record.revision},
        "beside": {} if record.revision and _hidden_forms(content, beside) else beside,
    }
    return {name: each for name, each in found.items() if each}


def _beside(own: Part, others: Sequence[Part]) -> dict[str, str]:
    record, content = own
    answered = {form for other, _content in others for form in other.summary} - record.summary.keys()
    if not any(form in answered for form, _name in read_across_forms(content.study)):
        return {}
    # A part under another version of the study may hold a variable with another type.
    with suppress(ArithmeticError, ValueError):
        whole = parts.joined([content.evaluation, *(each.evaluation for _other, each in others)])
        return values_beside(whole, set(whole.forms) - answered)
    return {}


def conclude(visit: Sequence[Part], still_asked: Sequence[str]) -> None:
    """Stores on each part what the visit lacks, and where the parts contradict each other."""
    records = [record for record, _content in visit]
    missing = _outstanding(visit, still_asked)
    asked = {each.rule.asks_for for _record, content in visit for each in content.evaluation.alerts()}
    asked.update(still_asked)
    for record, content in visit:
        study, own = content.study, other_records.identity_of(content.study, record)
        others = [other_records.identity_of(study, each) for each in records if each is not record]
        facts = {
            "parts": [each.id for each in records] if others else [],
            "outstanding": missing,
            "asked": [
                slot for slot in study.visits[record.type].forms if asked & {slot, *study.variants(slot)}
            ],
            "contested": list(dict.fromkeys(s for each in others for s in parts.contested(study, own, each))),
            "unfit": _unfit((record, content), visit) if record.signed else [],
        }
        record.incomplete = bool(missing or facts["unfit"]) and not record.site
        kept = {name: record.visit[name] for name in INPUTS if name in record.visit}
        shared = others or content.left or missing
        record.visit = kept | facts | {"versions": _versions(records)} if shared else {}


def _outstanding(visit: Sequence[Part], still_asked: Sequence[str]) -> list[str]:
    """A form stays outstanding until a part that was signed holds it."""
    left = {
        slot: content.would_apply(form)
        for record, content in visit
        for slot, form in content.left.items()
        if record.revision
    }
    lacking = [
        [
            slot
            for slot in content.study.visits[record.type].forms
            if not (record.revision and content.holds(slot))
        ]
        for record, content in visit
    ]
    return [slot for slot in parts.outstanding(lacking) if left.get(slot, slot in still_asked)]


def _hidden_forms(content: Content, beside: dict[str, str]) -> list[str]:
    """The answered forms that would not apply with these values. If they are signed, they stay in view."""
    now = content.evaluation
    if not (beside and any(now.study.forms[form].conditions for form in now.forms)):
        return []
    alone, whole = (
        Evaluation(now.study, now.forms, replace(now.context, beside=each), now.answers)
        for each in ({}, beside)
    )
    return [form for form in now.forms if form in parts.answered_forms(alone) and not whole.applies(form)]


def _unfit(own: Part, visit: Sequence[Part]) -> list[str]:
    """The signed forms that have an error, lack an answer or do not apply, given the other parts."""
    _record, content = own
    now = content.evaluation
    if not now.context.beside:
        return _hidden_forms(content, _beside(own, [each for each in visit if each[1] is not content]))
    return [form for form in now.forms if not now.progress(form).complete]


def is_superfluous(part: Part, visit: Sequence[Part], still_asked: Sequence[str]) -> bool:
    """Whether this is a draft with nothing in it, and signed parts account for all its forms."""
    record, content = part
    others = [each for each, _content in visit if each is not record]
    if record.revision or not others or not all(each.revision for each in others):
        return False
    stated = any(
        place.part in (PlaceKind.NOTE, PlaceKind.ALERT) or place.variable == LOG_REVIEW
        for place in content.items
    )
    stated = stated or any(map(content.has_answers, content.evaluation.forms))
    return not (stated or any(map(content.holds, content.slots)) or _outstanding(visit, still_asked))


def summary_of_visit(visit: Sequence[Record]) -> RecordSummary:
    """A whole visit under the id of its first part. It is as far as the part that is furthest behind."""
    first = summary_of(visit[0])
    if len(visit) == 1:
        return first
    return replace(
        first,
        state=min((each.state for each in visit), key=list(RecordState).index),
        delivery=min((each.delivery for each in visit), key=_WORST_FIRST.index),
        conflict=any(each.conflict for each in visit),
        signed=all(each.signed for each in visit),
        values=other_records.visit_values(visit),
        unfit=tuple(form for each in visit for form in each.visit.get("unfit", ())),
    )
