"""Links a study's monitoring reports, which are forms that belong to no site's visit."""

from collections.abc import Iterator

from forms.engine.linking import link
from forms.errors import SpecError, SpecFault
from forms.spec.models import StudySpec, VisitSpec
from forms.study import Form, Study


def link_reports(study: Study, forms: dict[str, Form]) -> None:
    """Sets `study.monitoring`. It has the same visit types and settings, and the reports as its forms."""
    spec = study.spec
    if faults := [SpecFault("study.toml", "reports", cause) for cause in _mistakes(study, forms)]:
        raise SpecError(faults)
    if not spec.reports:
        return
    visits = [
        VisitSpec(name=visit, forms=[name for name, on in spec.reports.items() if visit in on])
        for visit in study.visits
    ]
    own = StudySpec(id=spec.id, title=spec.title, version=spec.version, settings=spec.settings, visits=visits)
    monitoring = Study(own, {name: forms[name] for name in spec.reports}, {}, study.bundle, study.hash)
    link(monitoring)
    if faults := [
        SpecFault(f"{name}.toml", "", "a report's rules can read no other report or record")
        for name, form in monitoring.forms.items()
        if monitoring.outside[name] or _reads_another(form, monitoring)
    ]:
        raise SpecError(faults)
    study.monitoring = monitoring


def _mistakes(study: Study, forms: dict[str, Form]) -> Iterator[str]:
    named = [visit for on in study.spec.reports.values() for visit in on]
    for name in study.spec.reports:
        if name not in forms:
            yield f"there is no form {name}"
        elif name in study.forms or name in study.series:
            yield f"{name} is a form of a visit, so it cannot be a report"
    for visit in dict.fromkeys(named):
        if visit not in study.visits:
            yield f"there is no visit type {visit}"
        elif named.count(visit) > 1:
            yield f"{visit} has more than one report"


def _reads_another(reader: Form, monitoring: Study) -> bool:
    others = (node for form in monitoring.forms.values() if form is not reader for node in form.nodes)
    return any(dependent.form == reader.name for node in others for dependent in node.dependents)
