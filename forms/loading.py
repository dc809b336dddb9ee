"""Loads a study from a folder, by a shipped name, or from the bundle that casebooks and hubs keep."""

import hashlib
import json
from functools import lru_cache
from pathlib import Path
from typing import Any

from forms import limits
from forms.engine.linking import link
from forms.engine.reports import link_reports
from forms.engine.tree import build_form
from forms.errors import SpecError, SpecFault
from forms.spec.bundle import (
    FORMAT,
    bundle_folder,
    forms_section,
    reports_section,
    study_folder,
    study_section,
)
from forms.spec.models import FormSpec, StudySpec
from forms.spec.validation import validated
from forms.study import Form, Study

DEFAULT_STUDY = "hd-core"


def load_study(name: str | Path = DEFAULT_STUDY) -> Study:
    """A shipped study, a study folder, or a study file (a `Study.bundle` saved to disk)."""
    path = Path(name)
    if path.is_file() and path.name != "study.toml":
        with path.open("rb") as file:
            return study_from_bundle(file.read(limits.SPEC_BYTES + 1))
    return study_from_bundle(bundle_folder(study_folder(name)))


@lru_cache(maxsize=16)
def study_from_bundle(bundle: bytes) -> Study:
    if len(bundle) > limits.SPEC_BYTES:
        raise SpecError([SpecFault("", "", f"A study has at most {limits.SPEC_BYTES:,} bytes.")])
    try:
        document = json.loads(bundle)
        if document["format"] > FORMAT:
            raise SpecError([SpecFault("", "", "This study needs a newer Visitbook.")])
        study_data = study_section(document)
        form_data, exports = forms_section(document), dict(document["exports"])
        report_data = reports_section(document)
    except (ValueError, KeyError, TypeError, RecursionError):
        raise SpecError([SpecFault("", "", "This is not a Visitbook study file.")]) from None
    spec = validated(StudySpec, study_data, "study.toml")
    study = Study(spec, _built(form_data), exports, bundle, hashlib.sha256(bundle).hexdigest())
    link(study)
    link_reports(study, _built(report_data))
    return study


def _built(form_data: dict[str, dict[str, Any]]) -> dict[str, Form]:
    faults: list[SpecFault] = []
    forms = {}
    for name, data in form_data.items():
        try:
            forms[name] = build_form(name, validated(FormSpec, data, f"{name}.toml"))
        except SpecError as error:
            faults += error.faults
    if sum(len(form.nodes) for form in forms.values()) > limits.SPEC_ITEMS:
        faults.append(
            SpecFault("study.toml", "", f"a study has at most {limits.SPEC_ITEMS:,} fields and groups")
        )
    if faults:
        raise SpecError(faults)
    return forms
