"""A record as StudyEventData: as it stands, or change by change."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from forms.answers import Answer, Key
from forms.i18n import english
from forms.study import Field
from store.signed.cells import read_answer
from store.signed.chain import AuditEntry, Place, PlaceKind
from store.signed.descriptions import describe
from store.signed.envelope import Envelope, Meaning, Signature
from sync.export.odm import metadata
from sync.export.odm.elements import Element, add
from sync.export.odm.people import People
from sync.export.source import ExportRecord


def add_snapshot(subject: Element, record: ExportRecord, repeat_key: int | None, people: People) -> None:
    """Adds the record's current answers, each with the audit entry that set it.

    An ODM element takes one signature, so the author's goes on the event and an investigator's on each form.
    """
    envelope, payload = record.envelope, record.payload
    latest = {entry.place: (each, entry) for each in record.revisions for entry in each.payload.trail.entries}
    event = _event(subject, record, repeat_key)
    if payload.trail.entries:
        people.audit(event, envelope, payload.trail.entries[-1])
    _sign(event, envelope, "author", people)
    for signature in _signatures(envelope, "approval"):
        _annotate(event, f"Approved by {signature.name}, {signature.at}")
    _add_record_form(event, record)
    remarks = _remarks(record)
    for signed in payload.forms:
        if signed.deactivated is None and signed.name not in record.data:
            continue
        form = add(event, "FormData", FormOID=metadata.form_oid(signed.name))
        _sign(form, envelope, "approval", people)
        if signed.deactivated is not None:
            _annotate(form, f"Deactivated: {envelope.text(signed.deactivated)}")
            continue
        groups: dict[tuple[str | None, int], Element] = {}
        for key in record.evaluation.keys(signed.name):
            field, answer = record.study.field(key), record.data[signed.name].get(key)
            if answer is None and key not in remarks:
                continue
            if (field.repeat, key.row) not in groups:
                groups[field.repeat, key.row] = _group(form, field.form, field.repeat, key.row)
            entered = latest.get(Place(PlaceKind.ANSWER, *key))
            for item in _items(groups[field.repeat, key.row], field, answer):
                if entered:
                    people.audit(item, *entered)
                _explain(item, answer, remarks.get(key, ()))


def add_history(subject: Element, record: ExportRecord, repeat_key: int | None, people: People) -> None:
    """Adds an event for each revision, with its changes in order.

    Changes to anything but an answer become annotations.
    """
    for envelope in record.revisions:
        entries = envelope.payload.trail.entries
        event = _event(subject, record, repeat_key, "Insert" if envelope is record.revisions[0] else "Update")
        if entries:
            people.audit(event, envelope, entries[0])
        _sign(event, envelope, "author", people)
        for signature in _signatures(envelope, "approval"):
            _annotate(event, f"Approved by {signature.name}, {signature.at}")
        answers = []
        for entry in entries:
            form = record.study.forms.get(entry.form) if entry.action == PlaceKind.ANSWER else None
            if form and entry.variable in form.fields:
                answers.append((form.fields[entry.variable], entry))
            else:
                _annotate(event, _entry_text(record, envelope, entry))
        _add_changes(event, envelope, answers, people)
    if record.payload.void is not None and record.payload.trail.entries:
        removal = _event(subject, record, repeat_key, "Remove")
        people.audit(removal, record.envelope, record.payload.trail.entries[-1])


def _add_changes(
    event: Element, envelope: Envelope, changes: Sequence[tuple[Field, AuditEntry]], people: People
) -> None:
    group, place = event, None
    for field, entry in changes:
        if place != (place := (field.form, field.repeat, entry.row)):
            form = add(event, "FormData", FormOID=metadata.form_oid(field.form), TransactionType="Upsert")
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


def _add_record_form(event: Element, record: ExportRecord) -> None:
    payload = record.payload
    form = add(event, "FormData", FormOID=metadata.RECORD_FORM)
    group = add(form, "ItemGroupData", ItemGroupOID=metadata.RECORD_GROUP)
    revision, digest = (payload.revision, record.envelope.hash) if record.signed else (None, None)
    values = (payload.date, payload.record, revision, record.state, digest)
    for name, value in zip(metadata.RECORD_ITEMS, values, strict=True):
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


def _sign(parent: Element, envelope: Envelope, meaning: Meaning, people: People) -> None:
    for signature in _signatures(envelope, meaning)[-1:]:
        people.sign(parent, envelope, signature)
