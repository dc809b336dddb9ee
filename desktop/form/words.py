"""The text that a form shows: from the wording pack where available, otherwise the study's own labels."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from forms.study import Field, Form, Group
from forms.values import choice_label

if TYPE_CHECKING:
    from forms.wording import WordingPack


@dataclass(frozen=True)
class FormWording:
    pack: "WordingPack | None" = None
    language: str = ""

    @property
    def right_to_left(self) -> bool:
        return self.pack is not None and self.pack.right_to_left(self.language)

    def label(self, item: Field | Group) -> str:
        return self._question(item.form, item.name) or item.spec.label

    def full_label(self, field: Field) -> str:
        """Return a label that identifies the field without the headings around it."""
        return self._question(field.form, field.name) or field.title

    def help(self, item: Field | Group) -> str:
        return (self.pack and self.pack.help(item.form, item.name, self.language)) or item.spec.help

    def options(self, field: Field) -> dict[str, str]:
        worded = self.pack.options(field.form, field.name, self.language) if self.pack else {}
        return {code: worded.get(code) or choice_label(field, code) for code in field.choices}

    def title(self, form: Form) -> str:
        if self.pack is None:
            return form.title
        from forms.wording import TITLE

        return self._question(form.name, TITLE) or form.title

    def instructions(self, form: Form) -> str:
        if self.pack is None:
            return form.spec.help
        from forms.wording import TITLE

        return self.pack.help(form.name, TITLE, self.language) or form.spec.help

    def _question(self, form: str, variable: str) -> str:
        return self.pack.question(form, variable, self.language) if self.pack else ""
