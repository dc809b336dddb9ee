"""A revision as an XForm instance, and an instance as cells that can be compared."""

import hashlib
import json
import re
import uuid
from dataclasses import dataclass
from typing import NamedTuple

from lxml import etree

from forms.answers import Key
from forms.study import Field, Study
from forms.values import column_text
from store.identifiers import RecordId
from sync.connectors.odk.xform import (
    REVISION_FILE,
    REVISIONS,
    ROW_NUMBER,
    VISIT,
    choice_value,
    form_id,
    form_version,
    group_name,
)
from sync.connectors.revision import Revision


class Cell(NamedTuple):
    """The location of one value. `rows` is the repeating group, if any, and `row` is the row's number."""

    group: str
    name: str
    rows: str = ""
    row: str = ""

    def __str__(self) -> str:
        return f"{self.group}.{self.name}" + (f"[{self.row}]" if self.rows else "")


Cells = dict[Cell, str]

HASH, ALERTS = Cell(VISIT, "hash"), Cell(VISIT, "alerts")
_NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]")


def first_id(record: RecordId) -> str:
    """Returns the first version's ID.

    Central keeps it as the submission's address, so the record can always be found.
    """
    return f"uuid:{record}"


def record_of(submission: str) -> RecordId:
    return RecordId(submission.removeprefix("uuid:"))


def submission_path(study: Study, record: RecordId) -> str:
    return f"/forms/{form_id(study)}/submissions/{first_id(record)}"


def cell_of(field: Field, row: int) -> Cell:
    return Cell(group_name(field.form), field.name, field.repeat or "", str(row or ""))


def keys_of(revision: Revision) -> dict[Cell, Key]:
    return {
        cell_of(field, row): field.key(row)
        for form in revision.forms
        for field in revision.study.forms[form].root.fields
        for row in (revision.rows(form, field.repeat) if field.repeat else [0])
    }


def cells_of(revision: Revision) -> Cells:
    """Returns the non-empty cells. A voided record keeps its answers in earlier versions only."""
    payload = revision.payload
    about = {
        "participant": payload.participant,
        "type": payload.type,
        "date": str(payload.date),
        "site": payload.site,
        "status": revision.status,
        "forms": " ".join(revision.forms),
        "notes": revision.notes,
        "alerts": revision.alerts,
        "record": payload.record,
        "revision": str(payload.revision),
        "hash": revision.envelope.hash,
        "reason": revision.reason,
        "signature": revision.signatures[0],
    }
    cells = {Cell(VISIT, name): value for name, value in about.items()}
    for cell, key in keys_of(revision).items():
        field = revision.study.field(key)
        text = column_text(field, revision.answers.get(key))
        if field.type == "multi":
            text = " ".join(choice_value(field, code) for code in text.split(";"))
        cells[cell] = text
    return {cell: text for cell, value in cells.items() if (text := cell_text(value))}


def cell_text(value: str) -> str:
    return _NOT_XML.sub("\ufffd", value).strip()


def instance_xml(revision: Revision, cells: Cells, files: list[str], deprecated: str | None) -> bytes:
    """Builds the submission's XML. The same arguments give the same bytes, so sending it again is safe."""
    study, payload = revision.study, revision.payload
    data = etree.Element("data", id=form_id(study), version=form_version(study))
    parents: dict[tuple[str, str, str], etree._Element] = {}
    for cell in sorted(cells, key=_order):
        if (cell.group, "", "") not in parents:
            parents[cell.group, "", ""] = etree.SubElement(data, cell.group)
        place = (cell.group, cell.rows, cell.row)
        if place not in parents:
            parents[place] = etree.SubElement(parents[cell.group, "", ""], cell.rows)
            etree.SubElement(parents[place], ROW_NUMBER).text = cell.row
        etree.SubElement(parents[place], cell.name).text = cells[cell]
    # Every revision keeps its slot, so the current version holds all the signed payloads.
    for file in files:
        slot = etree.SubElement(parents[VISIT, "", ""], REVISIONS)
        etree.SubElement(slot, REVISION_FILE).text = file
    name = _version_id(data, deprecated) if deprecated else first_id(payload.record)
    title = " ".join([payload.participant, payload.type, str(payload.date)])
    meta = etree.SubElement(data, "meta")
    for tag, text in (("instanceID", name), ("instanceName", title), ("deprecatedID", deprecated)):
        if text:
            etree.SubElement(meta, tag).text = text
    return etree.tostring(data, encoding="UTF-8")


def _version_id(data: etree._Element, deprecated: str) -> str:
    digest = hashlib.sha256(etree.tostring(data) + json.dumps(deprecated).encode()).digest()
    return f"uuid:{uuid.UUID(bytes=digest[:16], version=5)}"


def _order(cell: Cell) -> tuple[bool, str, str, int, str]:
    return cell.group != VISIT, cell.group, cell.rows, len(cell.row), cell.row + cell.name


@dataclass(frozen=True)
class Version:
    """A version of a submission, whoever made it."""

    xml: bytes
    id: str
    cells: Cells
    files: list[str]

    @classmethod
    def read(cls, xml: bytes) -> "Version | None":
        parser = etree.XMLParser(resolve_entities=False, remove_comments=True, remove_pis=True)
        try:
            data = etree.fromstring(xml, parser)
        except etree.XMLSyntaxError:
            return None
        name = data.findtext("{*}meta/{*}instanceID")
        if not name:
            return None
        cells: Cells = {}
        for group in data.iterfind("*"):
            if _name(group) != "meta":
                _read_group(group, cells)
        files = [
            _value(slot) for slot in data.iterfind(f"{{*}}{VISIT}/{{*}}{REVISIONS}/{{*}}{REVISION_FILE}")
        ]
        return cls(xml, name, {cell: value for cell, value in cells.items() if value}, [*filter(None, files)])

    @property
    def made_by_visitbook(self) -> bool:
        """Whether it is a later version whose ID follows from its content, which an editor's does not."""
        data = etree.fromstring(self.xml, etree.XMLParser(resolve_entities=False))
        if (meta := data.find("meta")) is None or not (deprecated := meta.findtext("deprecatedID")):
            return False
        data.remove(meta)
        return self.id == _version_id(data, deprecated)

    @property
    def number(self) -> int:
        text = self.cells.get(Cell(VISIT, "revision"), "")
        return int(text) if text.isdecimal() else 0


def _read_group(group: etree._Element, cells: Cells) -> None:
    seen: set[tuple[str, str]] = set()
    for position, child in enumerate(group.iterfind("*")):
        name = _name(child)
        if not len(child):
            cells[Cell(_name(group), name)] = _value(child)
        elif _name(group) != VISIT:
            # A row that was added in Central has no number of ours.
            row = child.findtext(f"{{*}}{ROW_NUMBER}") or ""
            row = row if row and (name, row) not in seen else f"+{position}"
            seen.add((name, row))
            for leaf in child.iterfind("*"):
                if _name(leaf) != ROW_NUMBER:
                    cells[Cell(_name(group), _name(leaf), name, row)] = _value(leaf)


def _name(element: etree._Element) -> str:
    return etree.QName(element).localname


def _value(element: etree._Element) -> str:
    return (element.text or "").replace("\r\n", "\n").strip()
