"""Reads a study folder into one self-contained document, with shared forms and parts filled in."""

import codecs
import json
import tomllib
from collections.abc import Iterator
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any, NoReturn

from forms import limits
from forms.errors import Refused, SpecError, SpecFault
from forms.i18n import _
from forms.spec.models import SharedSpec, StudySpec
from forms.spec.validation import validated

FORMAT = 1
_LATER_STUDY_KEYS = (
    "gates",
    "reports",
    *("unconfirmed_findings", "confirmed_by", "medication", "skipped_scores", "main_scores"),
    *("participant_check_digit", "participant_ranges", "chronology"),
)
_LATER_ENTRY_KEYS = {
    "alerts": ("learned_on", "happened_on", "recent_days", "counted_by"),
    "visits": ("follows", "after_end", "instead_of", "on_request", "on_withdrawal"),
}
_LATER_FORM_KEYS = ("taken_from", "pedigree", "respondent", "waivers")
Data = dict[str, Any]


def released_bundle(study_hash: str) -> Path | None:
    """The packed study with this hash, if an earlier release shipped it."""
    ending = f"-{study_hash[:12]}.json.xz"
    return next((each for each in released_bundles() if each.name.endswith(ending)), None)


def released_bundles() -> list[Path]:
    return sorted(Path(str(files("resources") / "released_studies")).glob("*.json.xz"))


def shipped_studies() -> dict[str, Path]:
    root = Path(str(files("resources") / "studies"))
    return {folder.name: folder for folder in sorted(root.iterdir()) if (folder / "study.toml").is_file()}


def study_folder(name: str | Path, beside: Path = Path()) -> Path:
    """The folder of a shipped study, or the folder given."""
    shipped = shipped_studies()
    folder = shipped.get(name, beside / name) if isinstance(name, str) else name
    folder = folder.parent if folder.name == "study.toml" else folder
    if not (folder / "study.toml").is_file():
        raise Refused(
            _("“{name}” is neither a folder with a study.toml nor a shipped study ({shipped}).").format(
                name=name, shipped=", ".join(shipped)
            )
        )
    return folder.resolve()


def bundle_folder(folder: Path) -> bytes:
    """The study as JSON. Its hash does not depend on comments, layout or the folder's location."""
    sources = _sources(folder, ())
    study = _merged_study(sources)
    spec = validated(StudySpec, study, "study.toml")
    variants = {series.name: [series.first, series.later] for series in spec.series}
    names = dict.fromkeys(
        form for visit in spec.visits for slot in visit.forms for form in variants.get(slot, [slot])
    )
    shared: Data = {"choices": {}, "parts": {}} | _merged([path / "shared.toml" for path in sources])
    validated(SharedSpec, shared, "shared.toml")
    expansion = _Expansion(shared)
    forms = {name: expansion.form(_form_file(name, sources)) for name in names}
    _drop_unused_inheritance(study, _read(folder / "study.toml"), forms)
    export_names = sorted({path.name for source in sources for path in (source / "export").glob("*.toml")})
    exports = {
        Path(name).stem: _merged([path / "export" / name for path in sources]) for name in export_names
    }
    document = {"format": FORMAT, "study": study, "forms": forms, "exports": exports}
    if later := _take_later_keys(study) | _take_later_form_keys(forms):
        document["later_keys"] = later
    if spec.reports:
        # They stay out of `forms`, or release 0.1 would put them into a site's exports and EDC.
        later["report_forms"] = {
            name: expansion.form(_form_file(name, sources, "reports")) for name in spec.reports
        }
    return json.dumps(document, ensure_ascii=False, separators=(",", ":"), default=str).encode()


def _take_later_keys(study: Data) -> Data:
    """Moves the keys that release 0.1 would refuse into a section that it ignores, and returns that."""
    later = {key: study.pop(key) for key in _LATER_STUDY_KEYS if key in study}
    for section, keys in _LATER_ENTRY_KEYS.items():
        entries = {
            entry["name"]: taken
            for entry in study[section]
            if (taken := {key: entry.pop(key) for key in keys if key in entry})
        }
        later |= {section: entries} if entries else {}
    return later


def study_section(document: Data) -> Data:
    """Returns what `study.toml` said, with the keys back in their places that `bundle_folder` set apart."""
    study, later = dict(document["study"]), dict(document.get("later_keys", {}))
    # A later release may add keys, which this one must ignore in turn.
    study |= {key: later[key] for key in _LATER_STUDY_KEYS if key in later}
    for section, keys in _LATER_ENTRY_KEYS.items():
        if taken := dict(later.get(section, {})):
            study[section] = [
                entry | {key: own[key] for key in keys if key in own}
                for entry in study[section]
                for own in [taken.get(entry["name"], {})]
            ]
    return study


def _take_later_form_keys(forms: dict[str, Data]) -> Data:
    later = {}
    for name, form in forms.items():
        # Release 0.1 would hand a companion's form to the participant, so it is not told of `self_report`.
        keys = (*_LATER_FORM_KEYS, *(["self_report"] if form.get("respondent") == "companion" else []))
        if taken := {key: form.pop(key) for key in keys if key in form}:
            later[name] = taken
    return {"forms": later} if later else {}


def forms_section(document: Data) -> dict[str, Data]:
    """Returns what each form's file said, with the keys back in their places."""
    later = dict(dict(document.get("later_keys", {})).get("forms", {}))
    return {
        name: dict(form) | {key: own[key] for key in (*_LATER_FORM_KEYS, "self_report") if key in own}
        for name, form in dict(document["forms"]).items()
        for own in [later.get(name, {})]
    }


def reports_section(document: Data) -> dict[str, Data]:
    """Returns what each monitoring report's file said."""
    return dict(dict(document.get("later_keys", {})).get("report_forms", {}))


def _fail(file: str, place: str, cause: str) -> NoReturn:
    raise SpecError([SpecFault(file, place, cause)])


def _read(path: Path) -> Data:
    try:
        if path.stat().st_size > limits.SPEC_FILE_BYTES:
            _fail(path.name, "", f"a spec file has at most {limits.SPEC_FILE_BYTES:,} bytes")
        raw = path.read_bytes()
        return tomllib.loads(_decoded(raw, path.name).replace("\r\n", "\n").replace("\r", "\n"))
    except OSError as error:
        _fail(path.name, "", error.strerror or str(error))
    except (ValueError, RecursionError) as error:
        _fail(path.name, "", f"not valid TOML: {error}")


def _decoded(raw: bytes, name: str) -> str:
    try:
        return raw.decode("utf-16" if raw[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        _fail(name, f"line {line}", "the file is not UTF-8: save it in that encoding")


def source_folders(folder: Path) -> list[Path]:
    return _sources(folder, ())


def _sources(folder: Path, users: tuple[Path, ...]) -> list[Path]:
    """The folders of the studies that this one uses, followed by its own folder."""
    if folder in users or len(users) > limits.GROUP_DEPTH:
        _fail("study.toml", "uses", f"{folder.name} uses itself, or too long a chain of studies")
    found: list[Path] = []
    for name in validated(StudySpec, _read(folder / "study.toml"), "study.toml").uses:
        try:
            used = study_folder(name, folder)
        except Refused as error:
            _fail("study.toml", "uses", str(error))
        found += [source for source in _sources(used, (*users, folder)) if source not in found]
    return [*found, folder]


def _merged(paths: list[Path]) -> Data:
    """Merges TOML files. Within each top-level table, a later file's entry replaces an earlier one."""
    merged: Data = {}
    for data in map(_read, filter(Path.is_file, paths)):
        for key, value in data.items():
            both_tables = isinstance(value, dict) and isinstance(merged.get(key), dict)
            merged[key] = merged[key] | value if both_tables else value
    return merged


def _merged_study(sources: list[Path]) -> Data:
    studies = [_read(source / "study.toml") for source in sources]
    study = {key: value for key, value in studies[-1].items() if key != "uses"}
    study["settings"] = {name: value for each in studies for name, value in each.get("settings", {}).items()}
    for key in ("series", "alerts", "skipped_scores", "chronology"):
        names = [entry["name"] for entry in studies[-1].get(key, [])]
        if twice := next((name for name in names if names.count(name) > 1), None):
            _fail("study.toml", f"{key} {twice}", "the name is used twice")
        study[key] = list({entry["name"]: entry for each in studies for entry in each.get(key, [])}.values())
    return study


def _drop_unused_inheritance(study: Data, own: Data, forms: dict[str, Data]) -> None:
    """Drops inherited series, alerts, skipped scores and milestones whose forms this study lacks.

    The study's own alerts are kept as they are, so that a mistake in one of them is reported.
    """
    slots = {slot for visit in study["visits"] for slot in visit.get("forms", [])}
    study["series"] = [series for series in study["series"] if series["name"] in slots]
    alerts = []
    for alert in study["alerts"]:
        if alert not in own.get("alerts", []):
            kept = [form for form in alert["forms"] if form in forms]
            if kept != alert["forms"]:
                names = {name for form in kept for name in _item_names(forms[form])}
                alert = alert | {"forms": kept, "on": [name for name in alert["on"] if name in names]}
                if "happened_on" in alert:
                    alert["happened_on"] = [name for name in alert["happened_on"] if name in names]
                for key in ("learned_on", "counted_by"):
                    if alert.get(key) not in names:
                        alert.pop(key, None)
            if alert.get("asks_for") not in slots:
                alert.pop("asks_for", None)
        if alert["forms"]:
            alerts.append(alert)
    study["alerts"] = alerts
    skipped = [
        each
        if each in own.get("skipped_scores", [])
        else each | {"forms": [form for form in each["forms"] if form in forms]}
        for each in study.pop("skipped_scores")
    ]
    # Without any, the key is left out, so that the study keeps the hash that release 0.1 gave it.
    if skipped := [each for each in skipped if each["forms"]]:
        study["skipped_scores"] = skipped
    chronology = [
        each if each in own.get("chronology", []) else _inherited_milestone(each, forms)
        for each in study.pop("chronology")
    ]
    if chronology := [each for each in chronology if each["forms"]]:
        study["chronology"] = chronology


def _inherited_milestone(entry: Data, forms: dict[str, Data]) -> Data:
    kept = [form for form in entry["forms"] if form in forms]
    names = {name for form in kept for name in _item_names(forms[form])}
    dates = [name for name in entry.get("on", []) if name in names]
    entry = {key: value for key, value in entry.items() if key != "known_by" or value in names}
    return entry | {"forms": kept if dates or entry["kind"] in ("end", "death") else [], "on": dates}


def _item_names(item: Any) -> Iterator[str]:
    if isinstance(item, dict):
        yield str(item.get("name", ""))
        for inner in item["items"] if isinstance(item.get("items"), list) else ():
            yield from _item_names(inner)


def _form_file(name: str, sources: list[Path], named_in: str = "visits") -> Path:
    for source in reversed(sources):
        if (path := source / f"{name}.toml").is_file():
            return path
    _fail("study.toml", named_in, f"the form {name} has no file {name}.toml")


class _Expansion:
    """Replaces each `use` by its part, and gives a form the shared choice lists that it names."""

    def __init__(self, shared: Data) -> None:
        self.shared = shared
        self.items = self.characters = 0

    def form(self, path: Path) -> Data:
        form = _read(path)
        own = {key: form.pop(key, {}) for key in ("choices", "parts")}
        validated(SharedSpec, own, path.name)
        self.file, self.parts = path.name, self.shared["parts"] | own["parts"]
        self.named: set[str] = set()
        expanded: Data = self._item(form, 0)
        choices = self.shared["choices"] | own["choices"]
        return expanded | {"choices": {name: codes for name, codes in choices.items() if name in self.named}}

    def _item(self, item: Any, depth: int) -> Any:
        self.items += 1
        if self.items > limits.SPEC_ITEMS:
            _fail(self.file, "", f"a study has at most {limits.SPEC_ITEMS:,} fields and groups")
        if not isinstance(item, dict):
            return item
        for _step in range(limits.GROUP_DEPTH):
            item = self._part(item) if "use" in item else item
        if depth > limits.GROUP_DEPTH + 1 or "use" in item:
            _fail(
                self.file,
                str(item.get("name", "")),
                f"groups and parts nest at most {limits.GROUP_DEPTH} deep",
            )
        if isinstance(item.get("choices"), str):
            self.named.add(item["choices"])
        if isinstance(item.get("items"), list):
            return item | {"items": [self._item(inner, depth + 1) for inner in item["items"]]}
        return item

    def _part(self, item: Data) -> Data:
        name, places = str(item["use"]), item.get("with", {})
        if name not in self.parts or not isinstance(places, dict):
            _fail(
                self.file,
                f"use {name}",
                "`with` must be a table" if name in self.parts else "there is no such part",
            )
        filled: Data = self._filled(self.parts[name], places)
        return filled | {key: value for key, value in item.items() if key not in ("use", "with")}

    def _filled(self, value: Any, places: Data) -> Any:
        self.characters += len(value) if isinstance(value, str) else 1
        if isinstance(value, str):
            self.characters += value.count("$") * max((len(str(text)) for text in places.values()), default=0)
        if self.characters > limits.SPEC_BYTES:
            _fail(self.file, "", f"a study has at most {limits.SPEC_BYTES:,} bytes with its parts filled in")
        if isinstance(value, dict):
            return {key: self._filled(inner, places) for key, inner in value.items()}
        if isinstance(value, list):
            return [self._filled(inner, places) for inner in value]
        return Template(value).safe_substitute(places) if isinstance(value, str) and places else value
