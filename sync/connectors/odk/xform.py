"""A study as one XForm: a group for the visit and its signature, then a group for each form."""

import re

from lxml import etree

from forms.answers import NONE_SELECTED
from forms.study import Field, Form, Group, Study
from forms.values import exceptional_code

XFORMS = "http://www.w3.org/2002/xforms"
_HTML, _JAVAROSA = "http://www.w3.org/1999/xhtml", "http://openrosa.org/javarosa"
# ODK's times carry a zone, which ours do not have, so they stay text; so do partial dates.
_TYPES = {"integer": "int", "decimal": "decimal", "date": "date"}

# No form can be called `visit`.
VISIT = "visit"
VISIT_FIELDS = {
    "participant": ("Participant", "string"),
    "type": ("Visit type", "string"),
    "date": ("Visit date", "date"),
    "site": ("Site", "string"),
    "status": ("Status", "string"),
    "forms": ("Forms with answers", "string"),
    "notes": ("Forms not done, reasons and notes", "string"),
    "alerts": ("Safety alerts", "string"),
    "record": ("Visitbook record", "string"),
    "revision": ("Revision", "int"),
    "hash": ("Hash of the signed payload", "string"),
    "reason": ("Reason for the amendment", "string"),
    "signature": ("Signature: name, meaning and time", "string"),
}
REVISIONS, REVISION_FILE = "revisions", "file"
# No variable can be called `enr`: it numbers repeating rows in tables too.
ROW_NUMBER = "enr"


def form_id(study: Study) -> str:
    return f"visitbook-{study.id}"


def form_version(study: Study) -> str:
    return study.hash[:16]


def group_name(form: str) -> str:
    """Returns the name of a form's group. OpenRosa reserves the name `meta`."""
    return "meta-form" if form == "meta" else form


def choice_value(field: Field, code: str) -> str:
    """Escapes the code of a multiple choice, because spaces separate the selected codes."""
    return re.sub(r"[%\s]", lambda found: f"%{ord(found[0]):02X}", code) if field.type == "multi" else code


def xform(study: Study) -> bytes:
    """Builds the XForm.

    It has no skip logic within a form, so that editing in a browser drops no delivered answer.
    """
    html = etree.Element(f"{{{_HTML}}}html", nsmap={None: XFORMS, "h": _HTML, "jr": _JAVAROSA})  # type: ignore[dict-item]
    head = etree.SubElement(html, f"{{{_HTML}}}head")
    etree.SubElement(head, f"{{{_HTML}}}title").text = _printable(study.spec.title)
    model, body = _add(head, "model"), etree.SubElement(html, f"{{{_HTML}}}body")
    data = _add(_add(model, "instance"), "data", id=form_id(study), version=form_version(study))
    root = _Level(model, data, body, "/data")
    visit = root.group(VISIT, "Visit")
    for name, (label, kind) in VISIT_FIELDS.items():
        visit.control("input", name, label, type=kind, readonly="true()")
    revisions = visit.group(REVISIONS, "Signed revisions", repeat=True)
    revisions.control("upload", REVISION_FILE, "Signed payload", type="binary", readonly="true()").set(
        "mediatype", "application/*"
    )
    for form in study.forms.values():
        _form(root, form)
    meta = _add(data, "meta")
    for name in ("instanceID", "instanceName", "deprecatedID"):
        _add(meta, name)
    _add(model, "bind", nodeset="/data/meta/instanceID", type="string").set(f"{{{_JAVAROSA}}}preload", "uid")
    return etree.tostring(html, xml_declaration=True, encoding="UTF-8", pretty_print=True)


def _form(root: "_Level", form: Form) -> None:
    level = root.group(group_name(form.name), form.title)
    _add(root.model, "bind", nodeset=level.path, relevant=f"selected(/data/{VISIT}/forms, '{form.name}')")
    for item in form.root.walk():
        if isinstance(item, Field) and not item.repeat:
            _field(level, item)
        elif isinstance(item, Group) and item.spec.repeat:
            rows = level.group(item.name, item.spec.label, repeat=True)
            rows.control("input", ROW_NUMBER, "Row", type="int", readonly="true()")
            for field in item.fields:
                _field(rows, field)


def _field(level: "_Level", field: Field) -> None:
    tag = "select" if field.type == "multi" else "select1" if field.choices else "input"
    bind = {"type": _TYPES.get(field.type, "string")} | ({"readonly": "true()"} if field.computed else {})
    control = level.control(tag, field.name, f"{field.spec.number} {field.title}".strip(), **bind)
    if field.spec.unit:
        _add(control, "hint").text = _printable(field.spec.unit)
    if field.choices:
        choices = field.choices | ({NONE_SELECTED: "None of these"} if field.type == "multi" else {})
        for kind in field.exceptional:
            choices.setdefault(exceptional_code(field, kind), kind.name.replace("_", " ").capitalize())
        for code, label in choices.items():
            item = _add(control, "item")
            _add(item, "label").text = _printable(label)
            _add(item, "value").text = choice_value(field, code)


class _Level:
    """One place in the three parts of an XForm: the binds, the instance and the body."""

    def __init__(self, model: etree._Element, data: etree._Element, body: etree._Element, path: str) -> None:
        self.model, self.data, self.body, self.path = model, data, body, path

    def group(self, name: str, label: str, repeat: bool = False) -> "_Level":
        path, data = f"{self.path}/{name}", _add(self.data, name)
        body = _add(self.body, "group", ref=path)
        _add(body, "label").text = _printable(label)
        if repeat:
            data.set(f"{{{_JAVAROSA}}}template", "")
            body = _add(body, "repeat", nodeset=path)
        return _Level(self.model, data, body, path)

    def control(self, tag: str, name: str, label: str, **bind: str) -> etree._Element:
        _add(self.data, name)
        _add(self.model, "bind", nodeset=f"{self.path}/{name}", **bind)
        control = _add(self.body, tag, ref=f"{self.path}/{name}")
        _add(control, "label").text = _printable(label)
        return control


def _add(parent: etree._Element, tag: str, /, **attributes: str) -> etree._Element:
    return etree.SubElement(parent, f"{{{XFORMS}}}{tag}", attributes)


def _printable(text: str) -> str:
    return re.sub("[\x00-\x1f\ufffe\uffff]", " ", text)
