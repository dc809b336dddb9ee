"""The text that a form shows: from the wording pack where available, otherwise the study's own labels."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from forms import labels
from forms.i18n import _
from forms.study import Field, Form, Group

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
        return self._question(item.form, item.name) or labels.label(item)

    def full_label(self, field: Field) -> str:
        """Return a label that identifies the field without the headings around it."""
        return self._question(field.form, field.name) or labels.full_title(field)

    def help(self, item: Field | Group) -> str:
        worded = self.pack.help(item.form, item.name, self.language) if self.pack else ""
        return worded or labels.help_text(item)

    def options(self, field: Field) -> dict[str, str]:
        worded = self.pack.options(field.form, field.name, self.language) if self.pack else {}
        return {code: worded.get(code) or labels.option(field, code) for code in field.choices}

    def title(self, form: Form) -> str:
        if self.pack is None:
            return labels.title(form)
        from forms.wording import TITLE

        return self._question(form.name, TITLE) or labels.title(form)

    def instructions(self, form: Form) -> str:
        return "\n".join(filter(None, [self._instructions(form), self._translation_notice(form)]))

    def _translation_notice(self, form: Form) -> str:
        if not labels.model_translated(form):
            return ""
        if self.pack is None:
            return _("The labels are model-translated and are not the scale's validated wording.")
        if all(self._is_worded(field) for field in form.fields.values() if _is_asked(field)):
            return ""
        return _("Labels that the wording pack lacks are model-translated and are not validated wording.")

    def _is_worded(self, field: Field) -> bool:
        options = self.pack.options(field.form, field.name, self.language) if self.pack else {}
        has_options = field.type == "yesno" or all(map(options.get, field.choices))
        return has_options and bool(self._question(field.form, field.name))

    def _instructions(self, form: Form) -> str:
        if self.pack is None:
            return labels.instructions(form)
        from forms.wording import TITLE

        return self.pack.help(form.name, TITLE, self.language) or labels.instructions(form)

    def _question(self, form: str, variable: str) -> str:
        return self.pack.question(form, variable, self.language) if self.pack else ""


def _is_asked(field: Field) -> bool:
    return not field.computed and not field.prefilled
