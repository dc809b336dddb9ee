"""Made-up sample tables of the core forms, and a small study with the field types that those lack."""

import csv
import io

from forms.loading import load_study

MOTOR_ITEMS = [field.name for field in load_study("hd-core").forms["motor"].groups["ratings"].fields]
HADS_ITEMS = [f"hads{n}{scale}" for scale in "ad" for n in range(1, 8)] + [f"sis{n}" for n in range(1, 9)]
_NO_RISK = dict.fromkeys(["sid1", "sid2", "sbh1", "sbh2", "sbh3", "sbh4", "sbh5", "sbh6"], "0")
_IDEATION = {"sid1": "1", "sid2": "1", "sid3": "0", "sid4": "1", "sid5": "0", "sid4sc": "Müde, für später"}
_INTENSITY = {"int2": "1", "int3": "2", "int4": "3", "int5": "4", "int6": "5"}
_ATTEMPT = {"sbh1": "1", "sbh1n": "2", "sbh6": "1", "attmpt2": "2019-04", "attmpt21": "0", "attmpt22": "1"}

COMPLETE = {
    "motor": {"raterid": "12", **dict.fromkeys(MOTOR_ITEMS, "1"), "diagconf": "4"},
    "pbas": {
        "langpbf": "10",
        "raterid": "12",
        **{f"pbas{n}{rating}": "0" for n in range(1, 12) for rating in ("sv", "fr", "wo")},
        "pbainfo": "9",
    },
    "hadssis": {"langpbf": "10", **dict.fromkeys(HADS_ITEMS, "1")},
    "cssrsbl": {"raterid": "12", **_NO_RISK},
    "cssrsfup": {"raterid": "12", **_NO_RISK, "sbh7": "0"},
}
_CHANGES = {
    "motor": [{"gait": "4", "luria": "0"}, {"tandem": "9998"}],
    "pbas": [
        {"pbas1sv": "3", "pbas1fr": "2", "pbas1wo": "4", "coval": 'Ärger, "später" besser; ça va'},
        {
            "pbas10sv": "2",
            "pbas10fr": "4",
            "pbas10wo": "2",
            "pbas10sm": "1;3",
            "pbas10wm": "2",
            "pbas2sv": "9998",
        },
    ],
    "hadssis": [{"hads1a": "3", "sis4": "2"}, {"hads7d": "9997"}],
    "cssrsbl": [_IDEATION | _INTENSITY, {"sbh2": "1"}],
    "cssrsfup": [_IDEATION | _INTENSITY, _ATTEMPT],
}


def row(form, number=1, day="2026-03-02", **changes):
    """A complete row that raises no alert."""
    visit = "Follow Up" if form == "cssrsfup" else "Baseline"
    subject = f"900-{number // 1000:03}-{number % 1000:03}"
    return {"subjid": subject, "visit": visit, "visdat": day, "qsdtc": day, **COMPLETE[form], **changes}


def sample(form):
    """Three rows: a plain one, then some with text, alerts and exceptional values."""
    days = ("2026-03-02", "2026-03-25", "2025-11-04")
    return [
        row(form, n, day, **changes)
        for n, (day, changes) in enumerate(zip(days, [{}, *_CHANGES[form]], strict=True), 1)
    ]


def grid(rows):
    headers = list(dict.fromkeys(name for each in rows for name in each))
    return [headers, *([each.get(name, "") for name in headers] for each in rows)]


def csv_text(lines, separator=","):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(lines)
    return text.getvalue()


def write(path, rows):
    path.write_bytes(csv_text(grid(rows)).encode())
    return path


def parsed(text):
    return list(csv.DictReader(io.StringIO(text, newline="")))


def log_study(folder):
    """A study with decimals, times, a multiple choice and repeating rows. Returns its folder."""
    folder.mkdir()
    (folder / "study.toml").write_text(
        'id = "logs"\ntitle = "Logs"\n[[visits]]\nname = "Visit"\nforms = ["doses"]\n', encoding="utf-8"
    )
    (folder / "doses.toml").write_text(
        """
        title = "Doses"
        items = [
          { name = "weight", label = "Weight", type = "decimal", required = false },
          { name = "taken", label = "Taken", type = "datetime", required = false },
          { name = "clock", label = "Clock", type = "time", required = false },
          { name = "onset", label = "Onset", type = "partial_date", required = false },
          { name = "sides", label = "Sides", type = "multi", choices = "sides", required = false },
          { name = "remark", label = "Remark" },
          { name = "drugs", label = "Drugs", repeat = true, items = [
            { name = "drug", label = "Drug" },
            { name = "dose", label = "Dose", type = "integer" },
            { name = "weekly", label = "Weekly", type = "integer", compute = "dose * 7" },
          ] },
          { name = "total", label = "Total", type = "integer", compute = "sum(dose)" },
        ]
        choices.sides = { 1 = "Left", 2 = "Right" }
        """,
        encoding="utf-8",
    )
    return folder


def problems(outcome):
    return [(each.row, each.column, each.level) for each in outcome.problems]
