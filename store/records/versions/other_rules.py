"""Says where a record's answers would lead to another verdict or alert under another version."""

from dataclasses import replace

from sqlmodel import Session as Database

from forms.study import Study
from forms.versions import carrying, notes
from forms.versions.shipped import corrected
from store.db.models import Record
from store.records import other_records
from store.records.content import Content


def effects(db: Database, record: Record, content: Content, new: Study, *, moving: bool) -> list[str]:
    if record.kind == "notice" or record.type not in new.visits:
        return []
    outside = other_records.context_of(db, new, record, other_records.records_of(db, record.participant))
    present = content.evaluation
    other = carrying.evaluated_under(new, present, replace(present.context, outside=outside["outside"]))
    return [
        *carrying.other_verdicts(present, other),
        *carrying.other_alerts(present, other, renamed_too=moving),
    ]


def before_signing(db: Database, record: Record, content: Content) -> list[str]:
    """Warns of a version whose rules were corrected since, whether or not the site has switched."""
    today = corrected(content.study)
    if not today:
        return []
    evaluation = content.evaluation
    cautions = notes.cautions(content.study, {form for form in evaluation.forms if evaluation.applies(form)})
    return [*effects(db, record, content, today, moving=False), *cautions]
