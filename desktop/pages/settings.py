"""The page for personal settings: appearance, language and password."""

from functools import partial

from PySide6.QtWidgets import QWidget

from desktop.appearance import theme
from desktop.context import PageContext
from desktop.pages.page import Page
from desktop.widgets.buttons import Button
from desktop.widgets.inputs import Select, TextInput
from desktop.widgets.labels import Label, paragraph
from desktop.widgets.layout import STRETCH, Card, add, labelled, row
from desktop.widgets.secrets import NewPassword
from desktop.widgets.task_dialog import TaskDialog, Work
from forms import i18n
from forms.i18n import _, pgettext
from store.access import accounts
from store.casebook import Session


class SettingsPage(Page):
    def __init__(self, context: PageContext) -> None:
        super().__init__(context, _("My settings"))
        self.mode = Select({"system": _("As the system"), "light": _("Light"), "dark": _("Dark")})
        self.text_scale = Select({scale: f"{scale:.0%}" for scale in theme.TEXT_SCALES})
        self.language = Select(i18n.LANGUAGES)
        for control in (self.mode, self.text_scale, self.language):
            control.activated.connect(self._apply)
        person = self.session.person
        facts = [person.user, ", ".join(sorted(role.label for role in person.roles))]
        if person.rater_code:
            facts.append(_("Rater code {code}").format(code=person.rater_code))
        change = Button(_("Change password…"), lambda: PasswordDialog(self, self.session).open(), icon="key")
        choices = row(
            labelled(_("Colours"), self.mode),
            labelled(_("Text size"), self.text_scale),
            labelled(_("Language"), self.language),
            gap=theme.PAD,
        )
        translated = _(
            "German and Spanish are model-translated, and so are our own labels and alert messages of the "
            "core scales. Other forms keep the study's language, and licensed wording is never translated."
        )
        add(
            self.body,
            Card(_("This computer's window"), choices, Label(translated, "small", "muted", wrap=True)),
            Card(person.name, paragraph(" · ".join(facts)), change),
            STRETCH,
        )

    def refresh(self) -> None:
        self.mode.set_value(self.context.preferences.mode)
        self.text_scale.set_value(self.context.preferences.text_scale)
        self.language.set_value(i18n.language())

    def _apply(self) -> None:
        preferences, language = self.context.preferences, i18n.language()
        preferences.mode, preferences.text_scale = self.mode.value(), self.text_scale.value()
        if self.language.value() != language:
            preferences.language = self.language.value()
        preferences.save(self.casebook.folder)
        preferences.apply()
        if i18n.language() != language:
            self.context.language_changed.emit()


class PasswordDialog(TaskDialog):
    def __init__(self, parent: QWidget, session: Session) -> None:
        super().__init__(
            parent,
            _("Change password"),
            _("Your signing key stays the same."),
            confirm=pgettext("button", "Change"),
        )
        self._session, self.old, self.new = session, TextInput(password=True), NewPassword()
        self.add(labelled(_("Present password"), self.old), self.new)

    def prepare(self) -> Work:
        return partial(accounts.change_password, self._session, self.old.text(), self.new.text())

    def succeeded(self, result: None) -> None:
        self.conclude(_("The password is changed."))
