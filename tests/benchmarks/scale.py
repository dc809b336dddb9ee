"""The form that both programs are given: so many required items of five options, and their sum."""

from typing import NamedTuple

from tests.support.specs import inline_study

SIZES = (31, 310)
FORM, TOTAL = "scale", "total"
_OPTIONS = ("None", "Slight", "Mild", "Moderate", "Marked")


class Plan(NamedTuple):
    """Opens the form so many times, and then gives these answers, each an item's number and a code."""

    openings: int
    answers: list[tuple[int, int]]

    @property
    def total(self):
        return sum(dict(self.answers).values())


def plan(items, openings, answers):
    """Down the form and over again. Every answer changes the sum."""
    return Plan(openings, [(n % items, 1 + (n // items + n % items) % 4) for n in range(answers)])


def study(items):
    options = ", ".join(f'{code} = "{label}"' for code, label in enumerate(_OPTIONS))
    lines = ",\n".join(f'{{ name = "i{n}", label = "Item {n}", choices = "level" }}' for n in range(items))
    return inline_study(
        scale=f"""
        choices.level = {{ {options} }}
        items = [
        {{ name = "ratings", items = [{lines}] }},
        {{ name = "{TOTAL}", label = "Sum", type = "integer", compute = "sum_known(ratings)", score = true }},
        ]
        """
    )


def xform(items):
    from pyxform.xls2xform import convert

    total = " + ".join(f"coalesce(${{i{n}}}, 0)" for n in range(items))
    rating = {"type": "select_one level", "required": "yes", "appearance": "columns-pack"}
    survey = [
        *({**rating, "name": f"i{n}", "label": f"Item {n}"} for n in range(items)),
        {"type": "integer", "name": TOTAL, "label": "Sum", "calculation": total, "read_only": "yes"},
    ]
    choices = [{"list_name": "level", "name": str(n), "label": label} for n, label in enumerate(_OPTIONS)]
    header = [dict.fromkeys(name for row in survey for name in row)]
    return convert({"survey": survey, "survey_header": header, "choices": choices}, form_name=FORM).xform
