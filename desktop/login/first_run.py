"""Setting up a site. Nothing is written until the last step."""

import tomllib
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from desktop.login.frame import LoginFrame
from desktop.login.joining import JoinStep
from desktop.login.restoring import RestoreStep
from desktop.login.step import Step
from desktop.widgets.banner import Banner
from desktop.widgets.buttons import Button
from desktop.widgets.inputs import Select, TextArea, TextInput
from desktop.widgets.layout import STRETCH, Part, labelled, row
from desktop.widgets.paths import PathInput
from desktop.widgets.secrets import NewPassword, RecoveryKey
from forms.errors import Refused
from forms.i18n import _
from store.accidents import places

if TYPE_CHECKING:
    from store.casebook import Session

_STEPS = 5
_FROM_FILE = ""


class FirstRun:
    def __init__(self, login: LoginFrame) -> None:
        self._login = login
        self._steps: list[Step] = []
        adding = login.studies.added_to is not None
        self._welcome = Step(
            _("A further study") if adding else _("Welcome"),
            _("It gets accounts, a recovery key and backups of its own. You can use the same user name.")
            if adding
            else _(
                "This computer holds no site yet. Setting one up takes two minutes, and needs no network."
            ),
            confirm=_("Set up a site"),
            action=lambda: self._go(0),
        )
        restore = Button(_("Restore a backup"), lambda: login.go(RestoreStep(login, lambda: self._go(-1))))
        self._welcome.buttons.insertWidget(1, restore)
        join = Button(
            _("Join this site's other computers"), lambda: login.go(JoinStep(login, lambda: self._go(-1)))
        )
        self._welcome.add_below(row(join, STRETCH))
        if danger := places.warning(login.folder):
            self._welcome.add_below(Banner(danger, "warning", _("The data folder is in an unsafe place")))
        self._go(-1)

    def _go(self, place: int) -> None:
        if place < 0:
            self._login.go(self._welcome)
            return
        if not self._steps:
            for build in (self._ask_site, self._ask_account, self._show_key, self._ask_key, self._ask_safety):
                build()
        self._login.go(self._steps[place], language=False)

    def _add(self, title: str, text: str, *parts: Part, check: Callable[[], object] | None = None) -> None:
        place = len(self._steps)
        last = place == _STEPS - 1

        def go_on() -> None:
            if check:
                check()
            if not last:
                self._go(place + 1)

        self._steps.append(
            Step(
                title,
                text,
                *parts,
                confirm=_("Finish") if last else _("Next"),
                action=go_on,
                back=lambda: self._go(place - 1),
                place=_("Step {number} of {count}").format(number=place + 1, count=_STEPS),
            )
        )

    def _ask_site(self) -> None:
        from forms.loading import DEFAULT_STUDY, load_study
        from forms.spec.bundle import shipped_studies
        from store.credentials import site_code

        titles = {
            name: tomllib.loads((folder / "study.toml").read_text(encoding="utf-8"))["title"]
            for name, folder in shipped_studies().items()
        }
        study = Select({**titles, _FROM_FILE: _("Another study, from a file")}, DEFAULT_STUDY)
        file, site = (
            PathInput(_("Study file"), "open", hint=_("A packed study, or a study.toml.")),
            TextInput(),
        )
        study.currentIndexChanged.connect(lambda: file.setVisible(study.value() == _FROM_FILE))

        def check() -> None:
            self._site, self._study = site_code(site.text()), load_study(study.value() or file.path())
            here = (each.note for each in self._login.studies.others if each.found)
            if any((each.study, each.site) == (self._study.id, self._site) for each in here):
                raise Refused(_("This installation has that study and site already."))

        self._add(
            _("Study and site"),
            _("One data folder holds one site of one study."),
            labelled(_("Study"), study),
            file,
            labelled(_("Site"), site, _("Its code or name, exactly as the study centre knows it.")),
            check=check,
        )
        file.hide()

    def _ask_account(self) -> None:
        name, user, code, password = TextInput(), TextInput(), TextInput(), NewPassword(_("Password"))

        def check() -> None:
            from store.access.accounts import NewAccount

            self._account: NewAccount = NewAccount(
                user.text(), name.text(), code.text(), password.text()
            ).checked()

        self._add(
            _("Your account"),
            _("The first account has every role. You can add your colleagues afterwards."),
            labelled(_("Full name, as in a signature"), name),
            row(labelled(_("User name"), user), labelled(_("Rater code, if you have one"), code), gap=12),
            password,
            check=check,
        )

    def _show_key(self) -> None:
        self._key = RecoveryKey()
        self._add(
            _("The recovery key"),
            _(
                "Write this key down, and keep it in a safe place away from this computer. If all passwords "
                "are lost, nothing else opens the data or a backup. It is shown only now."
            ),
            self._key,
        )

    def _ask_key(self) -> None:
        typed = TextInput()
        self._add(
            _("Check your copy"),
            _("Type the recovery key from your copy. Case and hyphens do not matter."),
            labelled(_("Recovery key"), typed),
            check=lambda: self._key.confirm(typed.text()),
        )

    def _ask_safety(self) -> None:
        contact, procedure = TextInput(), TextArea()
        self._add(
            _("When an alert is raised"),
            _("Raters see this with every safety alert. You can change it later, and connect to the EDC."),
            labelled(_("Whom to phone"), contact, _("A name and a number that answers at any hour.")),
            labelled(_("The site's safety procedure"), procedure),
            check=lambda: self._create(contact.text(), procedure.text()),
        )

    def _create(self, contact: str, procedure: str) -> None:
        from forms.values import clean_text
        from store import settings
        from store.access import opening

        if not (contact := clean_text(contact)):
            raise Refused(_("Please fill in “{label}”.").format(label=_("Whom to phone")))
        safety = replace(
            settings.SiteSettings(), safety_contact=contact, safety_procedure=clean_text(procedure)
        )
        site = (self._login.folder, self._study, self._site, self._account, self._key.key)

        def create() -> "Session":
            session = opening.create_site(*site)
            settings.change_settings(session, safety)
            return session

        self._steps[-1].work(create, self._login.entered.emit)
