"""Conflicts between two versions of one visit. Both are kept until a person settles the conflict."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

from sqlmodel import Session as Database
from sqlmodel import col, select

from forms.answers import Answer, Key
from forms.engine.evaluation import Evaluation
from forms.errors import Refused
from forms.i18n import _
from forms.values import required_text
from store.casebook import Casebook, Session
from store.db import crossed_merges, revisions
from store.db.models import Alert, Record
from store.delivery import dropped_findings, receiving
from store.identifiers import RecordId, RevisionHash
from store.records import alert_tracking, deadlines, other_records
from store.records.content import cached_content, read_content, record_row
from store.records.editing import editing
from store.records.parts import cancelled
from store.records.shared_logs import settling
from store.records.views import Changed, RecordSummary, summary_of
from store.roles import Right
from store.signed import parts
from store.signed.chain import PlaceKind
from store.signed.envelope import Signature


class RivalDifference(NamedTuple):
    key: Key
    ours: Answer | None
    theirs: Answer | None


@dataclass(frozen=True)
class Rival:
    """Another amendment of the same record, or another record of the same visit."""

    record: RecordId
    revision: RevisionHash | None
    signature: Signature | None
    evaluation: Evaluation
    """Its context gives the participant, visit type and date of this version."""
    void: bool
    differences: list[RivalDifference]
    contested: tuple[str, ...] = ()
    """If it is another part of the visit, the slots that both answer. Only those are in conflict."""
    given_up: Evaluation | None = None
    """Where both parts gave up the contested form, our part with it. `evaluation` then has theirs."""
    raters: tuple[str, str] = ("", "")
    """Who rated the two forms that were given up."""
    dates_apart: tuple[date, date] | None = None
    """Our date and theirs, if nothing else keeps the two from being parts of one visit."""
    merged_into: str = ""
    """If it only merges the record, the identifier that is kept. Merging again ends the conflict."""


def in_conflict(session: Session, limit: int = 200) -> list[RecordSummary]:
    query = select(Record).where(col(Record.conflict)).order_by(col(Record.participant)).limit(limit)
    with session.read() as db:
        return [summary_of(record) for record in db.exec(query)]


def filed_under(casebook: Casebook) -> set[tuple[str, str]]:
    """The participant and id of each record that is in conflict."""
    with casebook.read() as db:
        return {*db.exec(select(Record.participant, Record.id).where(col(Record.conflict)))}


def rivals(session: Session, record_id: RecordId) -> list[Rival]:
    """Returns the versions that conflict with a record.

    Use `settle` for a version with the same `record`, and `settle_form` for one with `contested` slots.
    For any other, void or move one of the two records.
    """
    casebook, found = session.casebook, []
    with session.read() as db:
        record = record_row(db, record_id)
        ours = cached_content(casebook, db, record).evaluation
        overtaken = crossed_merges.overtaken(db, record)
        for revision in revisions.rivals(db, record):
            envelope = revisions.envelope_of(db, revision)
            theirs, void = (
                envelope.evaluation(casebook.study(envelope.payload.spec)),
                bool(envelope.payload.void),
            )
            rival = Rival(record_id, revision, envelope.signatures[0], theirs, void, _compare(ours, theirs))
            found.append(replace(rival, merged_into=overtaken.get(revision, "")))
        found += _cancelled(casebook, db, record)
        for other in other_records.conflicting(
            ours.study, record, other_records.records_of(db, record.participant)
        ):
            theirs = read_content(casebook, db, other).evaluation
            signature = revisions.signatures(db, other.revision)[0] if other.revision else None
            one, two = (other_records.identity_of(ours.study, each) for each in (record, other))
            is_part = record.kind == "visit" and parts.are_parts(ours.study, one, two)
            slots = tuple(parts.contested(ours.study, one, two)) if is_part else ()
            forms = {form for slot in slots for form in ours.study.variants(slot)}
            differences = [each for each in _compare(ours, theirs) if not slots or each.key.form in forms]
            rival = Rival(other.id, other.revision, signature, theirs, False, differences, slots)
            if record.kind == "visit" and not parts.in_conflict(ours.study, one, two._replace(date=one.date)):
                rival = replace(rival, dates_apart=(record.date, other.date))
            found.append(rival)
    return found


def _cancelled(casebook: Casebook, db: Database, record: Record) -> Iterator[Rival]:
    records = other_records.records_of(db, record.participant)
    for slot, givers in cancelled.parts_in(casebook, db, record, records).items():
        before = {each.id: cancelled.before_settling(casebook, db, each, slot) for each in givers}
        raters = {own: each.plain(PlaceKind.FORM, each.slots[slot], "rater") for own, each in before.items()}
        for other in (each for each in givers if each.id != record.id and record.id in before):
            ours, theirs = before[record.id].evaluation, before[other.id].evaluation
            differ = [each for each in _compare(ours, theirs) if each.key.form in ours.study.variants(slot)]
            named = raters[record.id], raters[other.id]
            yield Rival(other.id, other.revision, None, theirs, other.void, differ, (slot,), ours, named)


def merge_again_text(old: str, kept: str) -> str:
    return _(
        "This record was amended under {old} while another computer merged {old} into {kept}. Open {old} and "
        "merge it into {kept} again. The amended answers are kept."
    ).format(old=old, kept=kept)


def _compare(ours: Evaluation, theirs: Evaluation) -> list[RivalDifference]:
    one, other = (
        {key: value for form in each.forms for key, value in each.data(form).items()}
        for each in (ours, theirs)
    )
    return [
        RivalDifference(key, one.get(key), other.get(key))
        for key in one | other
        if one.get(key) != other.get(key)
    ]


def settle(session: Session, record_id: RecordId, reason: str, take: RevisionHash | None = None) -> Changed:
    """Settles a conflict by keeping the local version, or by taking the revision named in `take`.

    The result is an amendment. It can be edited further to combine the two versions, and goes to the EDC when
    it is signed.
    """
    reason = required_text(reason)
    with session.change(Right.CORRECT) as transaction:
        db = transaction.db
        record = record_row(db, record_id)
        for kept in crossed_merges.overtaken(db, record).values():
            raise Refused(merge_again_text(record.participant, kept))
        if settled := settling.settle_for_one_side(session, transaction, record, take, reason):
            return settled
        overruled: list[str] = [*revisions.rivals(db, record)]
        if not overruled or take not in (None, *overruled):
            raise Refused(_("There is no such conflict to settle."))
        alerts = db.exec(select(Alert).where(Alert.record == record_id)).all()
        unreported = [
            (alert, alert.model_dump()) for alert in alerts if alert.holds and deadlines.clock_runs(alert)
        ]
        running = [alert.id for alert, _before in unreported]
        signed = [*revisions.rivals(db, record), *([record.revision] if take and record.revision else [])]
        versions = [revisions.envelope_of(db, each) for each in signed if each != take]
        if take:
            # An unsigned amendment has no revision hash, so the head of its audit chain identifies it.
            overruled = [] if record.signed else [record.head]
            if any(alert.open for alert in alerts):
                raise Refused(_("Acknowledge this record's alerts before taking the other version."))
            envelope = revisions.envelope_of(db, take)
            entries = revisions.entries_between(
                revisions.links_of(db, record_id), record_id, envelope.payload.trail.head
            )
            if not entries:
                raise Refused(_("The other version has not arrived whole. Sync again first."))
            transaction.log("other version taken", "record", record_id, old=record.head, new=take)
            dropped_findings.keep_overruled(db, record, envelope.payload, but=running)
            receiving.adopt(session.casebook, transaction, envelope, list(entries.values()))
        with editing(session, record_id, Right.CORRECT) as editor:
            earlier = editor.content.plain(PlaceKind.RECORD, "", "settles").split()
            overruled = list(dict.fromkeys([*earlier, *overruled, *revisions.rivals(db, record)]))
            editor.set_record("settles", " ".join(overruled), editor.reason(reason))
            editor.affected.add(record.participant)
            for alert, before in unreported:
                if not alert.holds:
                    # The version that was taken lacks this finding, so a person must say why none is due.
                    alert_tracking.lapse(editor, alert.sqlmodel_update(before))
        study_of = session.casebook.study
        dropped_findings.keep(
            transaction, editor.content, record, [(each, study_of(each.payload.spec)) for each in versions]
        )
    return editor.changed
