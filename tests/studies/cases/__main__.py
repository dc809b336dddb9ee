"""Lists failing rows and the rules that lack cases: `python -m tests.studies.cases [STUDY [FORM ...]]`."""

import sys

from forms.spec.bundle import shipped_studies
from tests.studies.cases.runner import shipped_report


def main(arguments: list[str]) -> int:
    status, forms = 0, arguments[1:]
    for name in arguments[:1] or shipped_studies():
        report = shipped_report(name)
        lacking = [line for line in report.lacking if not forms or line.split()[0].split(".")[0] in forms]
        for line in [*lacking, *report.failures]:
            print(line)
            status = 1
        print(f"{name}: {report.cases} ran, {len(report.failures)} failed; {len(lacking)} rules lack cases.")
    return status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
