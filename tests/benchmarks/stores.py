"""Sites with many signed four-scale visits, made by the program's own commands."""

import os
import shutil
import subprocess
import sys
from datetime import date, timedelta
from functools import cache
from itertools import product

from forms.engine.evaluation import Context, Evaluation
from forms.engine.examples import example_record
from forms.loading import load_study
from forms.spreadsheets.layout import VISIT_COLUMNS, column_names
from forms.spreadsheets.writing import write_table
from forms.values import column_text
from tests.support.sites import PASSWORD, USER, Site

SIZES = (1_000, 10_000)
VISITS_EACH = 4
_SCALES = ["motor", "pbas", "hadssis"]
_SHEETS = 97
"""So many different sets of answers are dealt out in turn."""


def participant(number):
    """Scattered, as real identifiers are, so that the indexes do not just grow at their ends."""
    digits = f"{(number + 1) * 387_420_489 % 10**9:09}"
    return f"{digits[:3]}-{digits[3:6]}-{digits[6:]}"


@cache
def _sheet(visit, seed):
    study, today = load_study("hd-core"), date.today()
    forms = [*_SCALES, "cssrsbl" if visit == "Baseline" else "cssrsfup"]
    blank = Evaluation(study, forms, Context(today, visit, today, participant(0), {}))
    answers = example_record(blank, seed).answers
    return {
        header: column_text(field, answers.get(field.key()))
        for field, header in column_names(list(study.forms.values())).items()
        if not field.computed and field.spec.default != "visit.date"
    }


def write_visits(path, visits, first=0):
    """A baseline and yearly follow-ups for each participant, the last within the past 400 days."""
    headers = list(_sheet("Baseline", 0))

    def lines():
        yield [*VISIT_COLUMNS, *headers]
        for year, number in product(range(VISITS_EACH), range(first, first + visits // VISITS_EACH)):
            visit = "Follow Up" if year else "Baseline"
            day = date.today() - timedelta(365 * (VISITS_EACH - 1 - year) + 1 + number * 7 % 400)
            sheet = _sheet(visit, (number + 31 * year) % _SHEETS)
            yield [participant(number), visit, day.isoformat(), *(sheet[header] for header in headers)]

    write_table(path, lines())
    return path


def _command(folder, *arguments):
    login = ["--data", str(folder), "--user", USER, "--password-stdin"]
    command = [sys.executable, "-m", "visitbook", *login, *map(str, arguments)]
    done = subprocess.run(command, input=f"{PASSWORD}\n" * 2, text=True, capture_output=True)
    assert done.returncode == 0, done.stderr[-2000:]


def emptied(folder):
    shutil.rmtree(folder, ignore_errors=True)
    return folder


def kept_store(work, visits):
    """Made at its first use. Measures that write work on a `copy_of` it."""
    folder = work / f"store-{visits}"
    if not folder.exists():
        print(f"Making a store of {visits:,} signed visits in {folder}", file=sys.stderr)
        unfinished = work / f"unfinished-{visits}"
        Site.create(emptied(unfinished)).close()
        _command(unfinished, "import", write_visits(work / "visits.csv", visits))
        _command(unfinished, "sign", "--all")
        unfinished.rename(folder)
    return folder


def copy_of(work, visits):
    copy = shutil.copytree(
        kept_store(work, visits), emptied(work / f"copy-{visits}"), ignore=shutil.ignore_patterns("backups")
    )
    # Or the first commits of the measure would wait for the copy to reach the disk.
    os.sync()
    return copy
