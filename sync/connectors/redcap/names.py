"""The names in a project that is generated from a study. Each is unique across the project."""

import hashlib
import re
import unicodedata

from forms.answers import NONE_SELECTED, Exceptional
from forms.study import Field, Study
from sync.connectors.redcap.mapping import Mapping

RECORD_ID = "subjid"
VISIT_FORM = "visitbook_visit"
SIGNATURE_FORM = "visitbook_signature"
SIGNATURE_EVENT = "Signatures"
NONE_CODE = "none"

# (name, label, type, validation). A project made by other means may add these two forms as they are.
VISIT_FIELDS = (
    ("vb_record", "Visitbook record", "text", ""),
    ("vb_visit", "Visit type", "text", ""),
    ("vb_date", "Visit date", "text", "date_ymd"),
    ("vb_site", "Site", "text", ""),
    ("vb_revision", "Revision", "text", "integer"),
    ("vb_hash", "Hash of the signed payload", "text", ""),
    ("vb_notes", "Forms not done, reasons and notes", "notes", ""),
)
SIGNATURE_FIELDS = (
    ("vb_sig_record", "Visitbook record", "text", ""),
    ("vb_sig_revision", "Revision", "text", "integer"),
    ("vb_sig_hash", "Hash of the signed payload", "text", ""),
    ("vb_sig_edition", "Hash with its signatures and redactions", "text", ""),
    ("vb_sig_site", "Site", "text", ""),
    ("vb_sig_subject", "What was signed", "text", ""),
    ("vb_sig_alerts", "Safety alerts", "notes", ""),
    ("vb_sig_reason", "Reason for the amendment", "notes", ""),
    ("vb_sig_signatures", "Signatures: name, meaning and time", "notes", ""),
    ("vb_sig_file", "Signed payload", "file", ""),
)


class _Namespace:
    def __init__(self, length: int, taken: set[str]) -> None:
        self.length, self.taken = length, taken

    def claim(self, wanted: str) -> str:
        plain = unicodedata.normalize("NFKD", wanted).encode("ascii", "ignore").decode().lower()
        name = re.sub("[^a-z0-9]+", "_", plain).strip("_")
        attempt = 0
        while not name or name in self.taken or len(name) > self.length:
            digest = hashlib.sha256(f"{wanted}{attempt}".encode()).hexdigest()[:4]
            name, attempt = f"{name[: self.length - 5].rstrip('_') or 'x'}_{digest}", attempt + 1
        self.taken.add(name)
        return name


class Names:
    """A study's names in REDCap. Every variable gets its form's prefix, so adding a form renames nothing."""

    def __init__(self, study: Study) -> None:
        instruments = _Namespace(50, {VISIT_FORM, SIGNATURE_FORM})
        self.instruments: dict[tuple[str, str | None], str] = {
            (form.name, group): instruments.claim(f"{form.name}_{group or ''}")
            for form in study.forms.values()
            for group in (None, *form.repeats)
        }
        # REDCap derives an event's unique name from the first 18 characters of its label.
        events = _Namespace(18, {SIGNATURE_EVENT.lower()})
        self.events = {visit: f"{events.claim(visit)}_arm_1" for visit in study.visits}
        own = {RECORD_ID, *(name for name, *_rest in VISIT_FIELDS + SIGNATURE_FIELDS)}
        self.variables = _Namespace(80, own | {f"{name}_complete" for name in instruments.taken})
        fields: dict[str, dict[str, str]] = {}
        codes: dict[str, dict[str, dict[str, str]]] = {}
        for form in study.forms.values():
            prefix = f"x_{form.prefix}" if form.prefix.startswith("redcap") else form.prefix
            fields[form.name] = {name: self.variables.claim(f"{prefix}_{name}") for name in form.fields}
            for name, field in form.fields.items():
                if changed := _changed_codes(field):
                    codes.setdefault(form.name, {})[name] = changed
        missing = {kind: kind.text for kind in Exceptional}
        self.mapping = Mapping(events=self.events, missing=missing, fields=fields, codes=codes)

    def instrument(self, field: Field) -> str:
        return self.instruments[field.form, field.repeat]


def _changed_codes(field: Field) -> dict[str, str]:
    """Codes that REDCap would refuse, or that would share a checkbox column."""
    reserved = {kind.text.lower() for kind in Exceptional}
    space, changed = _Namespace(18, reserved), {}
    for code in field.choices:
        column = re.sub("[^a-z0-9_]", "_", code.lower())
        if re.fullmatch("[A-Za-z0-9_.-]+", code) and column not in space.taken:
            space.taken.add(column)
        else:
            changed[code] = ""
    changed = {code: space.claim(code) for code in changed}
    if field.type == "multi":
        # Without a box of its own, "none of these" would export like a question left open.
        changed[NONE_SELECTED] = space.claim(NONE_CODE)
    return changed
