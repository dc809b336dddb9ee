"""The plain sentences in which a shipped study says what was corrected since a release.

They lie in `changes/RELEASE.toml`, outside the study's bundle, so they leave its hash alone.
"""

import tomllib
from fnmatch import fnmatchcase
from functools import cache
from typing import Literal

from pydantic import Field, field_validator

from forms.changes import Difference
from forms.i18n import language
from forms.spec.bundle import shipped_studies, source_folders
from forms.spec.models import Name, Spec
from forms.spec.validation import validated
from forms.study import Study
from forms.versions.shipped import corrected, release_of

Kind = Literal["safety", "data", "checks", "new", "wording"]


class ChangeNote(Spec):
    kind: Kind
    covers: list[str]
    """Patterns for the places of the differences that it explains, each optionally followed by `: aspect`."""
    text: dict[str, str]
    """By language."""
    caution: dict[str, str] = Field(default_factory=dict)
    """What a record under the earlier version says while it holds one of the forms in `caution_on`."""
    caution_on: list[Name] = Field(default_factory=list)

    @field_validator("text", "caution")
    @classmethod
    def _has_english(cls, texts: dict[str, str]) -> dict[str, str]:
        if texts and "en" not in texts:
            raise ValueError("the English text is missing")
        return texts

    def explains(self, difference: Difference) -> bool:
        # A group's place is worded in the user's language, so it is matched by its form.
        place, aspect = (
            (difference.form, "group") if difference.form else (difference.place, difference.aspect)
        )
        patterns = (each.partition(": ") for each in self.covers)
        return any(
            fnmatchcase(place, places) and (not aspects or aspect in aspects.split())
            for places, _colon, aspects in patterns
        )


class _File(Spec):
    changes: list[ChangeNote]


def notes_for(old: Study, new: Study) -> list[ChangeNote]:
    """The notes describe the step from a released version to today's, and are true of no other step."""
    today, release = corrected(old), release_of(old)
    return _notes(old.id, release) if today and release and today.hash == new.hash else []


def cautions(study: Study, forms: set[str]) -> list[str]:
    """Returns what a person must know before relying on these forms under an earlier shipped version."""
    today = corrected(study)
    notes = notes_for(study, today) if today else []
    return [in_language(note.caution) for note in notes if forms.intersection(note.caution_on)]


def in_language(texts: dict[str, str]) -> str:
    return " ".join(texts.get(language(), texts["en"]).split())


@cache
def _notes(study_id: str, release: str) -> list[ChangeNote]:
    """The study's own notes come before those of the studies that it uses."""
    folders = reversed(source_folders(shipped_studies()[study_id]))
    return [
        note
        for path in (folder / "changes" / f"{release}.toml" for folder in folders)
        if path.is_file()
        for note in validated(_File, tomllib.loads(path.read_text("utf-8")), path.name).changes
    ]
