"""A study's own texts in the language of the interface, for display only.

Whatever is stored, signed, exported, sent or matched on import takes the English from the spec.
The catalogues lie outside a study's bundle, so they leave its hash alone. Their keys are a form's name and
the English text, so they serve every study and version that has the form.
"""

import gettext
from collections.abc import Iterator
from functools import cache, lru_cache
from pathlib import Path

import resources
from forms import values
from forms.answers import NONE_SELECTED, Answer, Key
from forms.i18n import language
from forms.study import Field, Form, Group, Node, Note, Study

FOLDER = Path(resources.__file__).parent / "translations" / "studies"
STUDY = "(study)"
"""The context of texts that belong to no form. No form can have this name."""


def title(form: Form) -> str:
    return _text(form.root, form.title)


def instructions(form: Form) -> str:
    return _text(form.root, form.spec.help)


def label(item: Field | Group) -> str:
    return _text(item, item.spec.label)


def full_title(field: Field) -> str:
    """Like `Field.title`: the label, after its group's label where it needs that."""
    if field.parent is None or field.title == field.spec.label:
        return label(field)
    return f"{label(field.parent)}: {label(field)}"


def place(study: Study, key: Key) -> str:
    """The form, the field or repeating group, and the row if there is one."""
    form = study.forms[key.form]
    field, group = form.fields.get(key.variable), form.groups.get(key.variable)
    name = full_title(field) if field else label(group) if group else key.variable
    return f"{title(form)} · {name}" + (f" [{key.row}]" if key.row else "")


def help_text(item: Field | Group) -> str:
    return _text(item, item.spec.help)


def note(item: Note) -> str:
    return _text(item, item.spec.note)


def columns(matrix: Group) -> list[str]:
    return [_text(matrix, heading) for heading in matrix.spec.columns]


def option(field: Field, code: str) -> str:
    return _text(field, values.choice_label(field, code))


def band(field: Field, value: str) -> str:
    return _text(field, values.band(field, value))


def describe(field: Field, answer: Answer | None) -> str:
    """Like `values.describe`. Free text and reasons stay as they were typed."""
    if field.type not in ("choice", "multi") or not answer or answer.value in (None, NONE_SELECTED):
        return values.describe(field, answer)
    options = ((code, option(field, code)) for code in (answer.value or "").split(";"))
    return "; ".join(code if text == code else f"{code} – {text}" for code, text in options)


def message(text: str, *forms: str) -> str:
    """The message of an alert or a check, given the name of its form or several that it may come from."""
    return next(filter(None, (_find(language(), form, text) for form in forms)), text)


def visit_type(name: str) -> str:
    return _find(language(), STUDY, name) or name


def slot_title(study: Study, slot: str) -> str:
    """The name of an entry in a visit type's list: a series or a form."""
    if series := study.series.get(slot):
        return _find(language(), STUDY, series.label) or series.label
    return title(study.forms[slot])


def study_title(study: Study) -> str:
    return _find(language(), STUDY, study.spec.title) or study.spec.title


def model_translated(form: Form) -> bool:
    """Whether the form is shown in a translation."""
    return _is_covered(language(), form.root)


def texts_in(group: Group) -> Iterator[str]:
    """Every text inside the group that needs a translation, in the sheet's order."""
    for item in group.walk():
        if isinstance(item, Note):
            texts = [item.spec.note]
        elif isinstance(item, Group):
            texts = [item.spec.label, item.spec.help, *item.spec.columns]
        else:
            texts = [item.spec.label, item.spec.help]
            texts += item.choices.values() if item.type != "yesno" else []
            texts += [each.label for each in item.spec.bands] + [each.message for each in item.spec.checks]
        yield from (text for text in texts if any(map(str.isalpha, text)))


def _text(item: Node, english: str) -> str:
    root = item
    while root.parent:
        root = root.parent
    code = language()
    return (_is_covered(code, root) and _find(code, item.form, english)) or english


@lru_cache(maxsize=256)
def _is_covered(code: str, root: Group) -> bool:
    """A form is translated whole or not at all, since another study's form may share a name with ours."""
    texts = list(texts_in(root))
    return bool(texts) and all(_find(code, root.form, text) for text in texts)


def _find(code: str, context: str, english: str) -> str:
    return next(filter(None, (each.pgettext(context, english) for each in _catalogues(code))), "")


class _NotFound(gettext.NullTranslations):
    """Tells a missing translation from one that is spelled like the English."""

    def pgettext(self, context: str, message: str) -> str:
        return ""


@cache
def _catalogues(code: str) -> list[gettext.GNUTranslations]:
    found = []
    for path in sorted(FOLDER.glob(f"*/{code}.mo")):
        with path.open("rb") as source:
            found.append(gettext.GNUTranslations(source))
        found[-1].add_fallback(_NotFound())
    return found
