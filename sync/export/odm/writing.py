"""Writes two ODM files: a snapshot of the data, and the transactions that led to it."""

import shutil
import uuid
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryFile

from forms.files import whole_file
from forms.study import Study
from sync.export.odm import metadata
from sync.export.odm.elements import Element, add, opening_tag, serialised
from sync.export.odm.events import add_history, add_snapshot
from sync.export.odm.people import People, location_oid
from sync.export.report import ExportReport
from sync.export.source import ExportRecord, ExportSource

NAMESPACE = "http://www.cdisc.org/ns/odm/v1.3"

Keyed = list[tuple[ExportRecord, int | None]]
"""Records with their StudyEventRepeatKey."""
AddEvents = Callable[[Element, ExportRecord, int | None, People], None]


class _Document:
    """One ODM file.

    The users must come before the data but are known only afterwards, so the data is first written to
    temporary files.
    """

    def __init__(
        self, studies: Sequence[Study], file_type: str, add_events: AddEvents, out: Path, files: ExitStack
    ) -> None:
        self._studies, self._file_type, self._add_events = studies, file_type, add_events
        self._people = People()
        self._bodies = {study.hash: files.enter_context(TemporaryFile(dir=out)) for study in studies}  # noqa: SIM115

    def add_participant(self, records: Keyed) -> None:
        subjects: dict[tuple[str, str], Element] = {}
        for record, repeat_key in records:
            self._people.register(record)
            place = (record.study.hash, record.payload.participant)
            if place not in subjects:
                transaction = "Upsert" if self._file_type == "Transactional" else None
                subjects[place] = add(None, "SubjectData", SubjectKey=place[1], TransactionType=transaction)
                add(subjects[place], "SiteRef", LocationOID=location_oid(record.payload.site))
            self._add_events(subjects[place], record, repeat_key, self._people)
        for (version, _participant), subject in subjects.items():
            self._bodies[version].write(serialised(subject))

    def save(self, path: Path) -> None:
        root = add(
            None,
            "ODM",
            xmlns=NAMESPACE,
            ODMVersion="1.3.2",
            FileType=self._file_type,
            FileOID=uuid.uuid4(),
            CreationDateTime=datetime.now().astimezone().isoformat(timespec="seconds"),
            SourceSystem="Visitbook",
        )
        with whole_file(path) as unfinished, unfinished.open("wb") as file:
            file.write(b'<?xml version="1.0" encoding="UTF-8"?>\n' + opening_tag(root))
            file.write(serialised(metadata.study_element(self._studies)))
            file.write(serialised(self._people.admin_data(self._studies[-1])))
            for study in self._studies:
                if (body := self._bodies[study.hash]).tell():
                    own, version = metadata.study_oid(study), metadata.version_oid(study)
                    file.write(
                        opening_tag(add(None, "ClinicalData", StudyOID=own, MetaDataVersionOID=version))
                    )
                    body.seek(0)
                    shutil.copyfileobj(body, file)
                    file.write(b"</ClinicalData>\n")
            file.write(b"</ODM>\n")


def write_odm(source: ExportSource, out: Path) -> ExportReport:
    report = ExportReport([out / f"{source.study.id}.xml", out / "details" / "history.xml"])
    with ExitStack() as files:
        snapshot = _Document(source.studies, "Snapshot", add_snapshot, out, files)
        history = _Document(source.studies, "Transactional", add_history, out, files)
        for records in source.participants():
            keyed = _keyed(records)
            counted = [(record, key) for record, key in keyed if record.counts]
            snapshot.add_participant(counted)
            # A voided event is removed before another takes its place.
            history.add_participant(sorted(keyed, key=lambda each: each[0].counts))
            for record, _key in counted:
                report.count(record)
                report.conflicts += record.conflict
        snapshot.save(report.files[0])
        history.save(report.files[1])
    report.conclude(source, conflicts_marked=True)
    return report


def _keyed(records: Sequence[ExportRecord]) -> Keyed:
    seen: Counter[str] = Counter()
    keyed = []
    for record in records:
        if record.payload.kind != "notice":
            visit = record.study.visits[record.payload.type]
            seen[visit.name] += 1
            keyed.append((record, seen[visit.name] if metadata.repeats(visit) or record.conflict else None))
    return keyed
