"""Runs a study's case tables, and those of the studies from which it takes forms."""

import json
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from forms.loading import load_study
from forms.spec.bundle import shipped_studies
from forms.study import Study
from tests.studies.cases.outcomes import outcome, targets
from tests.studies.cases.rules import Rule, lacking
from tests.studies.cases.tables import FOLDER, BadCase, Row, read_table


@dataclass
class Report:
    failures: list[str] = field(default_factory=list)
    lacking: list[str] = field(default_factory=list)
    cases: int = 0
    seen: dict[Rule, set[str]] = field(default_factory=dict)


@cache
def shipped_report(name: str) -> Report:
    study = load_study(name)
    return run_tables(study, FOLDER / name, dict(_shared_forms(study)))


def run_tables(study: Study, folder: Path, inherited: dict[Path, set[str]] | None = None) -> Report:
    """`inherited` has other studies' folders, each with the forms that this study takes unchanged."""
    report = Report()
    for each, forms in {folder: None, **(inherited or {})}.items():
        for path in sorted(each.glob("*.csv")):
            for row in read_table(path):
                _run_row(study.monitoring if path.stem in study.reports else study, row, forms, report)
    report.lacking = [
        f"{rule} — {need}"
        for each in filter(None, (study, study.monitoring))
        for rule, need in lacking(each, report.seen)
    ]
    return report


def _run_row(study: Study, row: Row, only_forms: set[str] | None, report: Report) -> None:
    try:
        cases = list(row.cases())
    except BadCase as error:
        report.failures.append(f"{row.place}: {error}")
        return
    for case in cases:
        try:
            named = list(targets(study, row.table.stem, case))
            if not named:
                raise BadCase("the study has nothing of that name")
            for rule, number in named:
                if only_forms is not None and rule.form not in only_forms:
                    continue
                result = outcome(study, rule, number, case)
                report.cases += 1
                if result.found != result.expected:
                    report.failures.append(
                        f"{row.place}: {rule}: expected {case.expect}, found {result.found}"
                    )
                    continue
                for reached, side in result.sides.items():
                    report.seen.setdefault(reached, set()).add(side)
        except (BadCase, ValueError) as error:
            # Another study's row may name a visit type or an alert that this study does not have.
            if only_forms is None:
                report.failures.append(f"{row.place}: {case.rule}: {error}")


def _shared_forms(study: Study) -> Iterator[tuple[Path, set[str]]]:
    own = json.loads(study.bundle)["forms"]
    for name in _studies_used(study.id):
        theirs = json.loads(load_study(name).bundle)["forms"]
        yield FOLDER / name, {form for form in own if own[form] == theirs.get(form)}


def _studies_used(name: str) -> set[str]:
    direct = tomllib.loads((shipped_studies()[name] / "study.toml").read_text("utf-8")).get("uses", [])
    return set(direct).union(*map(_studies_used, direct))
