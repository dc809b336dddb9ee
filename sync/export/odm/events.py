"""A record as StudyEventData: as it stands, or change by change."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from forms.answers import Answer, Key
from forms.i18n import english
from forms.study import Field
from store.signed.cells import read_answer
from store.signed.chain import AuditEntry, Place, PlaceKind
from store.signed.descriptions import describe
from store.signed.envelope import BY_AUTHOR, Envelope, Meaning, Signature
from sync.export.odm import metadata
from sync.export.odm.elements import Element, add
from sync.export.odm.people import People
from sync.export.source import ExportRecord
from sync.export.visits import ExportVisit


def add_snapshot(
    subject: Element,
    visit: ExportVisit,
    records: Sequence[ExportRecord],
    repeat_key: int | None,
    people: People,
) -> None:
    """Adds the current answers of these parts as one event, each with the audit entry that set it.

    An ODM element takes one signature. For a visit of one record, the author's goes on the event and an
    investigator's on each form. Nobody signs the whole of a visit in parts, so there both go one level down.
    In a log that is joined from several computers, each row has its author's.
    """
    event, whole = _event(subject, visit.first, repeat_key), len(visit.parts) == 1 and not visit.first.log
    if whole:
        envelope = visit.first.envelope
        if envelope.payload.trail.entries:
            people.audit(event, envelope, envelope.payload.trail.entries[-1])
        _sign_as_author(event, envelope, people)
    if any(record is visit.first for record in records):
        _add_record_form(event, visit)
    for record, signed in visit.forms():
        if not any(record is each for each in records):
            continue
        key = _form_key(visit, record, signed.name)
        form = add(event, "FormData", FormOID=metadata.form_oid(signed.name), FormRepeatKey=key)
        if whole:
            _sign(form, record.envelope, "approval", people)
        elif not record.log:
            _sign_as_author(form, record.envelope, people)
        if signed.name in record.contested:
            _annotate(form, "In conflict: another part of the visit answers this form too.")
        if signed.deactivated is not None:
            _annotate(form, f"Deactivated: {record.envelope.text(signed.deactivated)}")
        else:
            _add_answers(form, record, signed.name, people, with_approval=not whole)


def add_statement(subject: Element, record: ExportRecord) -> None:
    """A withdrawal, transfer, merge or erasure is a comment on the participant. Add it before any event."""
    payload, stated = record.payload, record.payload.statement
    named = {"since": stated.since, "to": stated.site, "into": stated.participant} if stated else {}
    about = " ".join([payload.type, *(f"{word} {value}" for word, value in named.items() if value)])
    text = record.envelope.text(payload.message)
    _annotate(subject, f"{about}, signed by {record.signers()} on {payload.date}: {text}")


def _add_answers(
    form: Element, record: ExportRecord, name: str, people: People, *, with_approval: bool
) -> None:
    latest = {
        entry.place: (each, entry)
        for each in record.revisions
        for entry in record.entries(each)
        if entry.form == name
    }
    remarks = _remarks(record)
    groups: dict[tuple[str | None, int], Element] = {}
    for key in record.evaluation.keys(name):
        field, answer = record.study.field(key), record.data[name].get(key)
        if answer is None and key not in remarks:
            continue
        if (field.repeat, key.row) not in groups:
            groups[field.repeat, key.row] = _group(form, field.form, field.repeat, key.row)
            if record.log:
                _sign_as_author(groups[field.repeat, key.row], record.signed_in(name, key.row), people)
            elif with_approval:
                _sign(groups[field.repeat, key.row], record.envelope, "approval", people)
        entered = latest.get(Place(PlaceKind.ANSWER, *key))
        for item in _items(groups[field.repeat, key.row], field, answer):
            if entered:
                people.audit(item, *entered)
            _explain(item, answer, remarks.get(key, ()))


def _form_key(visit: ExportVisit, record: ExportRecord, form: str) -> int | None:
    """The part's number, which keeps its answers to a form apart from those of another part."""
    if not any(form in other.data for other in visit.parts if other is not record):
        return None
    return next(number for number, part in enumerate(visit.parts, 1) if part is record)


def add_history(
    subject: Element,
    visit: ExportVisit,
    records: Sequence[ExportRecord],
    repeat_key: int | None,
    people: People,
) -> None:
    """Adds an event for each revision of each of these parts, with its changes in order.

    Changes to anything but an answer become annotations.
    """
    for record in records:
        _add_revisions(subject, visit, record, repeat_key, people)


def _add_revisions(
    subject: Element, visit: ExportVisit, record: ExportRecord, repeat_key: int | None, people: People
) -> None:
    begin = "Insert" if len(visit.parts) == 1 else "Upsert"
    form_keys = {form: _form_key(visit, record, form) for form in record.study.forms}
    for envelope in record.revisions:
        entries = record.entries(envelope)
        event = _event(subject, record, repeat_key, begin if envelope is record.revisions[0] else "Update")
        if entries:
            people.audit(event, envelope, entries[0])
        _sign_as_author(event, envelope, people)
        answers = []
        for entry in entries:
            form = record.study.forms.get(entry.form) if entry.action == PlaceKind.ANSWER else None
            if form and entry.variable in form.fields:
                answers.append((form.fields[entry.variable], entry))
            else:
                _annotate(event, _entry_text(record, envelope, entry))
        _add_changes(event, envelope, answers, form_keys, people)
    if record.payload.void is not None and record.payload.trail.entries:
        removal = _event(subject, record, repeat_key, "Remove")
        people.audit(removal, record.envelope, record.payload.trail.entries[-1])


def _add_changes(
    event: Element,
    envelope: Envelope,
    changes: Sequence[tuple[Field, AuditEntry]],
    form_keys: Mapping[str, int | None],
    people: People,
) -> None:
    group, place = event, None
    for field, entry in changes:
        if place != (place := (field.form, field.repeat, entry.row)):
            oid, key = metadata.form_oid(field.form), form_keys[field.form]
            form = add(event, "FormData", FormOID=oid, FormRepeatKey=key, TransactionType="Upsert")
            group = _group(form, *place)
        answer = None if entry.new is None else read_answer(entry.new, envelope.texts)
        transaction = "Remove" if answer is None else "Insert" if entry.old is None else "Update"
        for item in _items(group, field, answer, transaction):
            people.audit(item, envelope, entry)
            _explain(item, answer, ())


def _entry_text(record: ExportRecord, envelope: Envelope, entry: AuditEntry) -> str:
    with english():
        _key, subject, old, new = describe(record.study, entry, envelope.texts)
    reason = f" Reason: {envelope.text(entry.reason)}" if entry.reason else ""
    return f"{entry.at}, {entry.name}, {entry.action}, {subject}: from “{old}” to “{new}”.{reason}"


def _event(
    subject: Element, record: ExportRecord, key: int | None, transaction: str | None = None
) -> Element:
    oid = metadata.event_oid(record.payload.type)
    return add(
        subject, "StudyEventData", StudyEventOID=oid, StudyEventRepeatKey=key, TransactionType=transaction
    )


def _add_record_form(event: Element, visit: ExportVisit) -> None:
    """For a visit in parts, it names the first part and the state of the whole visit."""
    form = add(event, "FormData", FormOID=metadata.RECORD_FORM)
    group = add(form, "ItemGroupData", ItemGroupOID=metadata.RECORD_GROUP)
    _add_facts(group, metadata.RECORD_ITEMS, (visit.date, *_origin(visit.first, visit.state)))
    rows: list[tuple[object, ...]] = [
        (
            signed.name,
            "answered" if signed.deactivated is None else "not done",
            record.rater_of(signed.name) or None,
            record.signers("author", signed.name) or None,
            *_origin(record, record.state_of(signed.name)),
        )
        for record, signed in visit.forms()
    ]
    for number, row in enumerate(rows + [(slot, "outstanding") for slot in visit.outstanding], 1):
        group = add(form, "ItemGroupData", ItemGroupOID=metadata.FORMS_GROUP, ItemGroupRepeatKey=number)
        _add_facts(group, metadata.FORMS_ITEMS, row)


def _origin(record: ExportRecord, state: str) -> tuple[object, ...]:
    revision, digest = (record.payload.revision, record.envelope.hash) if record.signed else (None, None)
    return record.payload.record, revision, state, digest


def _add_facts(group: Element, names: Iterable[str], values: Sequence[object]) -> None:
    for name, value in zip(names, values, strict=False):
        if value is not None:
            add(group, "ItemData", ItemOID=metadata.record_item_oid(name), Value=value)


def _group(parent: Element, form: str, repeat: str | None, row: int) -> Element:
    oid = metadata.group_oid(form, repeat)
    return add(parent, "ItemGroupData", ItemGroupOID=oid, ItemGroupRepeatKey=row if repeat else None)


def _items(
    group: Element, field: Field, answer: Answer | None, transaction: str | None = None
) -> Iterator[Element]:
    value = answer.value if answer else None
    null = "Yes" if value is None and transaction != "Remove" else None
    for oid, code in metadata.item_oids(field).items():
        own = value if code is None or value is None else int(code in value.split(";"))
        yield add(group, "ItemData", ItemOID=oid, TransactionType=transaction, Value=own, IsNull=null)


def _explain(item: Element, answer: Answer | None, remarks: Sequence[str]) -> None:
    if answer and answer.exceptional:
        flag = add(_annotate(item, answer.reason), "Flag")
        add(flag, "FlagValue", answer.exceptional.value, CodeListOID=metadata.EXCEPTIONAL)
    for remark in remarks:
        _annotate(item, remark)


def _remarks(record: ExportRecord) -> dict[Key, list[str]]:
    found, text = defaultdict(list), record.envelope.text
    for note in record.payload.notes:
        found[note.key].append(f"Note by {note.name}, {note.at}: {text(note.text)}")
    for alert in record.payload.alerts:
        action = f" Action by {alert.acknowledged_by}, {alert.acknowledged}: {text(alert.action)}"
        found[alert.key].append(f"Alert ({alert.standing}): {alert.message}{action if alert.action else ''}")
    return dict(found)


def _annotate(parent: Element, text: str) -> Element:
    annotation = add(parent, "Annotation", SeqNum=len(parent.findall("Annotation")) + 1)
    add(annotation, "Comment", text, SponsorOrSite="Site")
    return annotation


def _signatures(envelope: Envelope, meaning: Meaning) -> list[Signature]:
    return [signature for signature in envelope.signatures if signature.meaning == meaning]


def _sign_as_author(parent: Element, envelope: Envelope, people: People) -> None:
    _sign(parent, envelope, "author", people)
    for signature in _signatures(envelope, "approval"):
        by_author = f" {BY_AUTHOR}" if envelope.is_by_author(signature) else ""
        _annotate(parent, f"Approved by {signature.name}, {signature.at}{by_author}")


def _sign(parent: Element, envelope: Envelope, meaning: Meaning, people: People) -> None:
    for signature in _signatures(envelope, meaning)[-1:]:
        people.sign(parent, envelope, signature)
