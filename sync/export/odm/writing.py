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
from store.signed.statements import is_statement
from sync.export.odm import metadata
from sync.export.odm.elements import Element, add, opening_tag, serialised
from sync.export.odm.events import add_history, add_snapshot, add_statement
from sync.export.odm.people import People, location_oid
from sync.export.report import ExportReport
from sync.export.source import ExportRecord, ExportSource
from sync.export.visits import ExportVisit, visits_of

NAMESPACE = "http://www.cdisc.org/ns/odm/v1.3"

Keyed = list[tuple[ExportVisit, int | None]]
"""Visits with their StudyEventRepeatKey."""
AddEvents = Callable[[Element, ExportVisit, Sequence[ExportRecord], int | None, People], None]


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

    def add_participant(self, visits: Keyed, statements: Sequence[ExportRecord] = ()) -> None:
        subjects: dict[tuple[str, str], Element] = {}

        def subject_of(version: str, visit: ExportVisit) -> Element:
            place = (version, visit.subject_key)
            if place not in subjects:
                transaction = "Upsert" if self._file_type == "Transactional" else None
                subjects[place] = add(None, "SubjectData", SubjectKey=place[1], TransactionType=transaction)
                add(subjects[place], "SiteRef", LocationOID=location_oid(visit.first.payload.site))
            return subjects[place]

        for record in statements:
            self._people.register(record)
            add_statement(subject_of(record.study.hash, ExportVisit([record])), record)
        for visit, repeat_key in visits:
            for record in visit.parts:
                self._people.register(record)
            for version, records in self._by_version(visit).items():
                self._add_events(subject_of(version, visit), visit, records, repeat_key, self._people)
        for (version, _participant), subject in subjects.items():
            self._bodies[version].write(serialised(subject))

    def _by_version(self, visit: ExportVisit) -> dict[str, list[ExportRecord]]:
        """Puts a snapshot's event under the newest of its parts' versions that defines all its forms.

        If there is none, each part stays under its own version, with the same keys. So does its history.
        """
        own: dict[str, list[ExportRecord]] = {}
        for record in visit.parts:
            own.setdefault(record.study.hash, []).append(record)
        if len(own) > 1 and self._file_type == "Snapshot":
            forms = [record.study.forms[form.name] for record, form in visit.forms()]
            for study in reversed(self._studies):
                if study.hash in own and all(metadata.defines(study, visit.type, form) for form in forms):
                    return {study.hash: list(visit.parts)}
        return own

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
            counted = [(visit, key) for visit, key in keyed if visit.first.counts]
            snapshot.add_participant(
                counted, [each for each in records if is_statement(each.payload.kind, each.payload.type)]
            )
            # A voided event is removed before another takes its place.
            history.add_participant(sorted(keyed, key=lambda each: each[0].first.counts))
            for visit, _key in counted:
                report.look_at(visit)
                for record in visit.parts:
                    report.count(record)
                    report.conflicts += record.held_back
        snapshot.save(report.files[0])
        history.save(report.files[1])
    report.conclude(source, conflicts_marked=True)
    return report


def _keyed(records: Sequence[ExportRecord]) -> Keyed:
    seen: Counter[str] = Counter()
    keyed = []
    for visit in visits_of(records):
        if visit.first.payload.kind != "notice":
            seen[visit.type] += 1
            twice = any(part.conflict and not part.contested for part in visit.parts)
            repeats = metadata.repeats(visit.first.study.visits[visit.type])
            keyed.append((visit, seen[visit.type] if repeats or twice else None))
    return keyed
