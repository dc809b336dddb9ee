"""A wording pack in memory: the licensed text that a site has loaded, by form, variable and language."""

import hashlib
import json
import unicodedata
from dataclasses import dataclass, field
from functools import cached_property

from forms.errors import Refused
from forms.i18n import _

FORMAT = 1


@dataclass(frozen=True)
class Wording:
    """One item in one language. What is empty falls back to the study's own label."""

    question: str = ""
    options: dict[str, str] = field(default_factory=dict)
    help: str = ""


_NOTHING = Wording()


@dataclass(frozen=True)
class WordingPack:
    name: str
    entries: dict[tuple[str, str, str], Wording] = field(repr=False)
    """By form, variable (or name of a group, or `TITLE`) and language."""

    @cached_property
    def hash(self) -> str:
        """The hash of the text alone. It does not depend on the file's name, row order or format."""
        return hashlib.sha256(json.dumps(self._listed(), sort_keys=True).encode()).hexdigest()

    @cached_property
    def languages(self) -> list[str]:
        return sorted({language for _form, _variable, language in self.entries})

    def languages_of(self, form: str) -> list[str]:
        return sorted({language for name, _variable, language in self.entries if name == form})

    def question(self, form: str, variable: str, language: str) -> str:
        return self.entries.get((form, variable, language), _NOTHING).question

    def options(self, form: str, variable: str, language: str) -> dict[str, str]:
        """Labels by code: all of the field's, or none. Their order on screen is the study's."""
        return self.entries.get((form, variable, language), _NOTHING).options

    def help(self, form: str, variable: str, language: str) -> str:
        return self.entries.get((form, variable, language), _NOTHING).help

    def right_to_left(self, language: str) -> bool:
        return language in self._right_to_left

    @cached_property
    def _right_to_left(self) -> set[str]:
        """The right-to-left languages, detected from their letters because some use more than one script."""
        balance = dict.fromkeys(self.languages, 0)
        for (_form, _variable, language), wording in self.entries.items():
            directions = list(
                map(unicodedata.bidirectional, "".join([wording.question, *wording.options.values()]))
            )
            balance[language] += directions.count("R") + directions.count("AL") - directions.count("L")
        return {language for language, lead in balance.items() if lead > 0}

    def _listed(self) -> list[list[object]]:
        return [[*key, each.question, each.options, each.help] for key, each in sorted(self.entries.items())]

    def to_bytes(self) -> bytes:
        document = {"format": FORMAT, "name": self.name, "entries": self._listed()}
        return json.dumps(document, ensure_ascii=False, separators=(",", ":")).encode()

    @classmethod
    def from_bytes(cls, data: bytes) -> "WordingPack":
        try:
            document = json.loads(data)
            if document["format"] > FORMAT:
                raise Refused(_("This wording pack needs a newer Visitbook."))
            entries = {
                (form, variable, language): Wording(question, dict(options), help_text)
                for form, variable, language, question, options, help_text in document["entries"]
            }
            return cls(document["name"], entries)
        except (ValueError, KeyError, TypeError, RecursionError):
            raise Refused(_("This is not a wording pack.")) from None
