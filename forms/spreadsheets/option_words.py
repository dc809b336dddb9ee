"""Finds the codes that an option's words can mean in a table.

The words may be the study's label, the label of an earlier release, or a wording pack's text.
"""

import json
import lzma
import tomllib
import unicodedata
from collections.abc import Iterator, Mapping
from functools import cache
from importlib.resources import files

from forms import values
from forms.engine.tree import build_form
from forms.spec.bundle import released_bundles
from forms.spec.models import FormSpec
from forms.study import Field, Form
from forms.wording_pack import WordingPack


class OptionWords:
    def __init__(self, pack: WordingPack | None = None) -> None:
        self._pack = pack

    def codes(self, field: Field, text: str) -> set[str]:
        """More than one code means that the words are ambiguous."""
        if not values.may_be_label(field, text):
            return set()
        wanted = _plain(text)
        return {
            code
            for options in self._lists(field)
            for code, words in options.items()
            if _plain(words) == wanted and code in field.choices
        }

    def _lists(self, field: Field) -> Iterator[Mapping[str, str]]:
        yield field.choices
        if self._pack:
            yield from (self._pack.options(field.form, field.name, each) for each in self._pack.languages)
        for form in _released_forms(field.form):
            # Another study may have a form and a field of these names that mean something else.
            old = form.fields.get(field.name)
            if old and old.choices.keys() == field.choices.keys() and old.spec.label == field.spec.label:
                yield old.choices
                yield _misread_labels().get(field.form, {}).get(field.name, {})


OWN_WORDS = OptionWords()
"""Without a wording pack."""


def _plain(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).casefold().split())


@cache
def _released_forms(name: str) -> list[Form]:
    found = (forms[name] for forms in _released_specs() if name in forms)
    return [build_form(name, FormSpec.model_validate(spec)) for spec in found]


@cache
def _released_specs() -> list[dict[str, object]]:
    return [json.loads(lzma.decompress(path.read_bytes()))["forms"] for path in released_bundles()]


@cache
def _misread_labels() -> dict[str, dict[str, dict[str, str]]]:
    return tomllib.loads((files("resources") / "misread_labels.toml").read_text("utf-8"))
