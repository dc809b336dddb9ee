"""The Study element: a MetaDataVersion for each version of the study, and the identifiers used in it."""

from collections.abc import Iterator, Sequence

from forms import limits
from forms.answers import Exceptional
from forms.spec.models import VisitSpec
from forms.study import Field, Form, Node, Study
from sync.export.odm.elements import Element, add, add_text

EXCEPTIONAL = "CL.exceptional"
RECORD_FORM, RECORD_GROUP = "F.visit", "IG.visit"
RECORD_ITEMS = {
    "visdat": ("date", "Date of the visit"),
    "record_id": ("text", "Identifier of the record"),
    "record_revision": ("integer", "Number of the signed revision"),
    "record_state": ("text", "State of the record"),
    "record_hash": ("text", "SHA-256 of the signed payload"),
}
"""ODM gives an event no date or state, so a form of its own holds them."""
FORMS_GROUP = "IG.visit.forms"
FORMS_ITEMS = {
    "form": ("text", "Name of a form of the visit"),
    "form_status": ("text", "Whether the form is answered, not done or outstanding"),
    "form_rater": ("text", "Who rated the form"),
    "form_signed_by": ("text", "Who signed the form"),
    "form_record_id": ("text", "Identifier of the record that holds the form"),
    "form_record_revision": ("integer", "Number of that record's signed revision"),
    "form_record_state": ("text", "State of the form in that record"),
    "form_record_hash": ("text", "SHA-256 of that record's signed payload"),
}
"""That form also has a row for each of the visit's forms, since they may come from several records."""

_TYPES = {
    "integer": "integer",
    "decimal": "float",
    "text": "text",
    "date": "date",
    "partial_date": "partialDate",
    "time": "partialTime",
    "datetime": "partialDatetime",
}


def study_oid(study: Study) -> str:
    return f"S.{study.id}"


def version_oid(study: Study) -> str:
    return f"MDV.{study.hash[:16]}"


def event_oid(visit_type: str) -> str:
    return f"SE.{visit_type}"


def form_oid(form: str) -> str:
    return f"F.{form}"


def group_oid(form: str, repeat: str | None) -> str:
    return f"IG.{form}.{repeat}" if repeat else f"IG.{form}"


def record_item_oid(name: str) -> str:
    return f"I.visit.{name}"


def item_oids(field: Field) -> dict[str, str | None]:
    """A field's items. A multiple choice has one for each option, given here with its code."""
    own = f"I.{field.form}.{field.name}"
    return {f"{own}__{code}": code for code in field.choices} if field.type == "multi" else {own: None}


def repeats(visit: VisitSpec) -> bool:
    return not visit.once and visit.kind != "log"


def defines(study: Study, visit_type: str, form: Form) -> bool:
    """Whether this version's definitions fit all data of a form that may be of another version."""
    if visit_type not in study.visits or form.name not in study.visit_forms(visit_type):
        return False
    fields = study.forms[form.name].fields
    return all(
        (own := fields.get(name))
        and (own.type, own.repeat, own.spec.unit) == (field.type, field.repeat, field.spec.unit)
        and field.choices.items() <= own.choices.items()
        for name, field in form.fields.items()
    )


def study_element(studies: Sequence[Study]) -> Element:
    study = studies[-1]
    root = add(None, "Study", OID=study_oid(study))
    names = add(root, "GlobalVariables")
    add(names, "StudyName", study.spec.title or study.id)
    add(names, "StudyDescription", study.spec.title)
    add(names, "ProtocolName", study.id)
    definitions = add(root, "BasicDefinitions")
    for unit in sorted({field.spec.unit for each in studies for field in _fields(each)} - {""}):
        add_text(add(definitions, "MeasurementUnit", OID=f"MU.{unit}", Name=unit), "Symbol", unit)
    for each in studies:
        _version(root, each)
    return root


def _fields(study: Study) -> Iterator[Field]:
    for form in study.forms.values():
        yield from form.fields.values()


def _yes(condition: object) -> str:
    return "Yes" if condition else "No"


def _version(root: Element, study: Study) -> None:
    name, description = f"{study.id} {study.spec.version}", f"SHA-256 of the spec: {study.hash}"
    version = add(root, "MetaDataVersion", OID=version_oid(study), Name=name, Description=description)
    protocol = add(version, "Protocol")
    for number, visit in enumerate(study.spec.visits, 1):
        oid = event_oid(visit.name)
        add(protocol, "StudyEventRef", StudyEventOID=oid, OrderNumber=number, Mandatory="No")
        _event(version, study, visit)
    _forms_and_groups(version, study)
    for item, (kind, label) in (RECORD_ITEMS | FORMS_ITEMS).items():
        oid, length = record_item_oid(item), None if kind == "date" else 64 if item in RECORD_ITEMS else 200
        add_text(add(version, "ItemDef", OID=oid, Name=item, DataType=kind, Length=length), "Question", label)
    fields = list(_fields(study))
    for field in fields:
        _items(version, field)
    _code_list(
        version, EXCEPTIONAL, "text", {kind.value: kind.value.replace("_", " ") for kind in Exceptional}
    )
    _code_list(version, "CL.ticked", "integer", {"1": "Ticked", "0": "Not ticked"})
    for field in fields:
        if field.choices and field.type != "multi":
            _code_list(version, f"CL.{field.key()}", _data_type(field), field.choices)
    for field in fields:
        if conditions := _conditions(field):
            skipped = add(version, "ConditionDef", OID=f"C.{field.key()}", Name=f"{field.key()} is skipped")
            _expression(skipped, f"not ({' and '.join(conditions)})")
    for field in fields:
        if field.spec.compute:
            method = add(version, "MethodDef", OID=f"M.{field.key()}", Name=field.key(), Type="Computation")
            _expression(method, field.spec.compute)


def _event(version: Element, study: Study, visit: VisitSpec) -> None:
    kind = "Common" if visit.kind == "log" else "Scheduled" if visit.once or visit.due else "Unscheduled"
    oid, repeating = event_oid(visit.name), _yes(repeats(visit))
    event = add(version, "StudyEventDef", OID=oid, Name=visit.name, Repeating=repeating, Type=kind)
    add(event, "FormRef", FormOID=RECORD_FORM, OrderNumber=1, Mandatory="Yes")
    for number, form in enumerate(study.visit_forms(visit.name), 2):
        always = form in visit.forms and form not in visit.optional and form not in visit.when
        add(event, "FormRef", FormOID=form_oid(form), OrderNumber=number, Mandatory=_yes(always))


def _groups(form: Form) -> dict[str | None, list[Field]]:
    groups: dict[str | None, list[Field]] = {}
    for field in form.fields.values():
        groups.setdefault(field.repeat, []).append(field)
    return groups


def _forms_and_groups(version: Element, study: Study) -> None:
    own = add(version, "FormDef", OID=RECORD_FORM, Name="Visit", Repeating="No")
    add(own, "ItemGroupRef", ItemGroupOID=RECORD_GROUP, Mandatory="Yes")
    add(own, "ItemGroupRef", ItemGroupOID=FORMS_GROUP, Mandatory="No")
    for form in study.forms.values():
        defined = add(
            version, "FormDef", OID=form_oid(form.name), Name=form.title or form.name, Repeating="No"
        )
        for repeat in _groups(form):
            add(
                defined, "ItemGroupRef", ItemGroupOID=group_oid(form.name, repeat), Mandatory=_yes(not repeat)
            )
    own = add(version, "ItemGroupDef", OID=RECORD_GROUP, Name="Visit", Repeating="No")
    for item in RECORD_ITEMS:
        add(own, "ItemRef", ItemOID=record_item_oid(item), Mandatory="No")
    listed = add(version, "ItemGroupDef", OID=FORMS_GROUP, Name="Forms of the visit", Repeating="Yes")
    for item in FORMS_ITEMS:
        add(listed, "ItemRef", ItemOID=record_item_oid(item), Mandatory="No")
    for form in study.forms.values():
        for repeat, fields in _groups(form).items():
            oid = group_oid(form.name, repeat)
            group = add(version, "ItemGroupDef", OID=oid, Name=repeat or form.name, Repeating=_yes(repeat))
            for field in fields:
                _references(group, field)


def _references(group: Element, field: Field) -> None:
    required = field.type != "text" if field.spec.required is None else field.spec.required is True
    for oid in item_oids(field):
        add(
            group,
            "ItemRef",
            ItemOID=oid,
            OrderNumber=len(group) + 1,
            Mandatory=_yes(required and not field.computed),
            MethodOID=f"M.{field.key()}" if field.computed else None,
            CollectionExceptionConditionOID=f"C.{field.key()}" if _conditions(field) else None,
        )


def _data_type(field: Field) -> str:
    if field.choices:
        return "integer" if field.numeric or field.type == "multi" else "text"
    return _TYPES[field.type]


def _items(version: Element, field: Field) -> None:
    kind, spec = _data_type(field), field.spec
    length = {"text": spec.max_length, "integer": limits.NUMBER_DIGITS}.get(kind)
    for oid, code in item_oids(field).items():
        name = field.name if code is None else f"{field.name}__{code}"
        item = add(version, "ItemDef", OID=oid, Name=name, DataType=kind, Length=length)
        add_text(item, "Question", field.title if code is None else f"{field.title}: {field.choices[code]}")
        if spec.unit:
            add(item, "MeasurementUnitRef", MeasurementUnitOID=f"MU.{spec.unit}")
        for comparator, limit in (("GE", spec.min), ("LE", spec.max)):
            if limit is not None:
                add(
                    add(item, "RangeCheck", Comparator=comparator, SoftHard="Hard"),
                    "CheckValue",
                    f"{limit:f}",
                )
        if field.choices:
            add(item, "CodeListRef", CodeListOID=f"CL.{field.key()}" if code is None else "CL.ticked")


def _code_list(version: Element, oid: str, kind: str, choices: dict[str, str]) -> None:
    codes = add(version, "CodeList", OID=oid, Name=oid.removeprefix("CL."), DataType=kind)
    for code, label in choices.items():
        add_text(add(codes, "CodeListItem", CodedValue=code), "Decode", label)


def _conditions(node: Node | None) -> list[str]:
    """Returns the conditions under which the node is shown, the outermost first."""
    if node is None:
        return []
    return _conditions(node.parent) + ([f"({node.show_if.source.strip()})"] if node.show_if else [])


def _expression(parent: Element, source: str) -> None:
    add_text(parent, "Description", source)
    add(parent, "FormalExpression", source, Context="Visitbook")
