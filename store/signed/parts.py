"""A visit in parts: which records join to one visit, where they conflict, and what they say together.

The site, the hub, the connectors and the exports all ask here.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from forms.answers import Key
from forms.engine.evaluation import Evaluation
from forms.engine.participant_history import summary
from forms.study import Study
from store.identifiers import RecordId
from store.signed.identity import RecordIdentity, same_occasion, same_visit
from store.signed.payload import Payload

KEPT_IN = "kept_in"
"""The variable at which a part that gives up a slot's form names the part whose form is kept."""


def answered_forms(evaluation: Evaluation) -> frozenset[str]:
    """The forms that a person has answered. Defaults and computed values alone do not count."""
    return frozenset(summary(evaluation))


def are_parts(study: Study, one: RecordIdentity, other: RecordIdentity) -> bool:
    """Whether two records are shares of one visit or log: of one site, participant, type and date."""
    return one.site == other.site and same_visit(study, one, other) and same_occasion(one, other)


def contested(study: Study, one: RecordIdentity, other: RecordIdentity) -> list[str]:
    """The slots of the visit type that both records answer. The two forms of a series share one slot."""

    def answers(record: RecordIdentity, slot: str) -> bool:
        return record.answered is None or not record.answered.isdisjoint(study.variants(slot))

    return [slot for slot in study.visits[one.type].forms if answers(one, slot) and answers(other, slot)]


def in_conflict(study: Study, one: RecordIdentity, other: RecordIdentity) -> bool:
    """Whether a person must decide between two records, or between their answers to one form."""
    if not same_visit(study, one, other):
        return False
    return not are_parts(study, one, other) or bool(contested(study, one, other))


def cancelled(
    kept_in: Mapping[RecordId, Mapping[str, RecordId]], held: Collection[str]
) -> dict[str, list[RecordId]]:
    """The slots that parts have given up in favour of each other, each with those parts.

    `kept_in` is each part's `Payload.kept_in`, and `held` are the slots that a part answers. Deactivating
    one does not count, since a part of release 0.1 deactivates every form that colleagues rate.
    """
    found = {}
    for slot in sorted({slot for each in kept_in.values() for slot in each}.difference(held)):
        givers = {part: each[slot] for part, each in kept_in.items() if slot in each}
        if givers.keys() >= set(givers.values()):
            found[slot] = sorted(givers)
    return found


def cancelled_in(study: Study, payloads: Sequence[Payload]) -> dict[str, list[RecordId]]:
    """The same for the signed parts of one visit, void ones too."""
    held = [
        study.slot(each.type, form.name) or form.name
        for each in payloads
        for form in each.forms
        if each.void is None and each.type in study.visits and form.answers and form.deactivated is None
    ]
    return cancelled({each.record: each.kept_in for each in payloads}, held)


def outstanding(left: Sequence[Collection[str]]) -> list[str]:
    """The slots that every part leaves to a colleague. A visit is complete when there is none."""
    return [slot for slot in (left[0] if left else ()) if all(slot in each for each in left)]


def outstanding_in(study: Study, payloads: Sequence[Payload]) -> list[str]:
    """The same for signed parts. A part that never had an optional form does not account for it."""
    visit = study.visits.get(payloads[0].type)
    optional = [slot for each in payloads for slot in each.left if visit and slot in visit.optional]

    def lacking(payload: Payload) -> list[str]:
        held = {form.name for form in payload.forms}
        return [
            *dict.fromkeys(
                [*payload.left, *(slot for slot in optional if held.isdisjoint(study.variants(slot)))]
            )
        ]

    return outstanding([lacking(each) for each in payloads])


def joined(parts: Sequence[Evaluation]) -> Evaluation:
    """Evaluates a whole visit, so that scores and rules across forms read all its parts.

    It uses the first part's version of the study. A form that two parts answer is taken from the earlier one.
    """
    first = parts[0]
    if len(parts) == 1:
        return first
    study, visit_type = first.study, first.context.visit_type or ""
    holders: dict[str | None, tuple[str, Evaluation]] = {}
    answered = [(form, part) for part in parts for form in sorted(answered_forms(part))]
    active = [(form, part) for part in parts for form in part.forms]
    for form, part in answered + active:
        holders.setdefault(study.slot(visit_type, form), (form, part))
    held = dict(holders[slot] for slot in study.visits[visit_type].forms if slot in holders)
    answers = {
        key: each
        for form, part in held.items()
        for key, each in part.answers.items()
        if key.form == form and _means_the_same(key, part.study, study)
    }
    outside = {name: value for part in reversed(parts) for name, value in part.context.outside.items()}
    context = replace(
        first.context, today=max(part.context.today for part in parts), outside=outside, beside={}
    )
    return Evaluation(study, held, context, answers)


def _means_the_same(key: Key, entered_under: Study, read_under: Study) -> bool:
    """Another version of the study may have a variable of the same name and another type."""
    one, other = (study.forms[key.form].fields.get(key.variable) for study in (entered_under, read_under))
    return (one and one.type) == (other and other.type)
