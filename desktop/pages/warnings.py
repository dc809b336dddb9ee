"""Warnings about the computer or the site, shown above the worklist."""

from collections.abc import Callable, Iterator
from datetime import timedelta
from functools import partial
from typing import NamedTuple

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from desktop.appearance import theme
from desktop.context import PageContext
from desktop.studies import tone_of
from desktop.widgets.banner import Banner
from desktop.widgets.focus import order_tabs
from desktop.widgets.layout import clear, column
from forms.i18n import _, ngettext
from store import settings
from store.access import accounts
from store.accidents import notices, places
from store.clock import moment_text
from store.pairing import notices as pairing_notices
from store.pairing import waiting
from store.participants import remarks
from store.roles import Right
from store.versions import switching

_LONG_WAIT = timedelta(days=3)


class SiteWarning(NamedTuple):
    title: str
    text: str
    tone: theme.Tone
    button: str = ""
    action: Callable[[], object] | None = None
    link: str = ""
    """The text of a second, quiet button. The list reports it as `link_chosen`."""


class SiteWarnings(QWidget):
    link_chosen = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.notices: list[SiteWarning] = []
        self._layout = column(on=self)
        self.hide()

    def set(self, notices: list[SiteWarning]) -> None:
        # Keep unchanged banners, or their buttons would lose the focus at each refresh.
        same = [each._replace(action=None) for each in notices] == [
            each._replace(action=None) for each in self.notices
        ]
        self.notices = notices
        if same:
            return
        clear(self._layout)
        for place, notice in enumerate(notices):
            banner = Banner(notice.text, notice.tone, notice.title)
            if notice.link:
                banner.add_action(notice.link, self.link_chosen.emit, "quiet")
            if notice.button:
                banner.add_action(notice.button, partial(self._act, place))
            self._layout.addWidget(banner)
            banner.show()
        self.setVisible(bool(notices))
        order_tabs(self.window())

    def _act(self, place: int) -> None:
        if action := self.notices[place].action:
            action()


def site_warnings(context: PageContext) -> Iterator[SiteWarning]:
    session, casebook, status = context.session, context.casebook, context.background.status

    def to(page: str, button: str, right: Right = Right.ADMINISTER) -> tuple[str, Callable[[], object]]:
        return button if session.may(right) else "", partial(context.page_wanted.emit, page)

    yield from _other_studies(context)
    if reached := settings.clock_warning(casebook):
        text = _("It had reached {reached}, and now says {now}. Check the date before you start a visit.")
        text = text.format(reached=moment_text(reached), now=moment_text(casebook.clock()))
        dismiss = partial(_dismiss_clock_warning, context)
        yield SiteWarning(
            _("The computer's clock was set back"), text, "warning", _("The clock is correct"), dismiss
        )
    for notice in notices.unread(casebook):
        read = partial(_mark_read, context, notice.accident)
        yield SiteWarning(notice.title, notice.text, "warning", _("Understood"), read)
    if danger := places.warning(casebook.folder):
        yield SiteWarning(_("The data folder is in an unsafe place"), danger, "warning")
    if advice := places.full_disk_warning(casebook.folder):
        yield SiteWarning(_("The disk is full, or nearly so"), advice, "danger")
    if problem := context.background.backup_problem:
        yield SiteWarning(
            _("The automatic backup failed"), problem, "warning", *to("admin/backups", _("Backups"))
        )
    elif _only_copy_is_here(context):
        text = _("Signed visits have waited for days. Give the backups a second folder, on another drive.")
        backups = to("admin/backups", _("Backups"), Right.DELIVER)
        yield SiteWarning(_("The backups are on this computer alone"), text, "warning", *backups)
    if status.phase == "unconnected":
        text = _("You can work as usual. Signed visits wait here until an administrator connects the site.")
        yield SiteWarning(_("No EDC is connected yet"), text, "accent", *to("admin/edc", _("Connect")))
    elif status.backlog.stuck or status.phase in ("sign in", "needs person"):
        yield SiteWarning(status.headline, status.detail, "danger", *to("outbox", _("Outbox"), Right.READ))
    if unsettled := remarks.unsettled(session):
        first, more = unsettled[0], len(unsettled) - 1
        text = ngettext("{n} more identifier needs a look.", "{n} more identifiers need a look.", more)
        show = partial(context.participant_wanted.emit, first.participant)
        yield SiteWarning(first.title, text.format(n=more) if more else "", "warning", _("Open"), show)
    if not session.person.approved:
        text = _("After a reset, a second investigator or administrator must approve your account.")
        yield SiteWarning(_("You cannot sign yet"), text, "warning")
    elif session.may(Right.APPROVE) and (pending := accounts.pending_keys(casebook)):
        names = ", ".join(each.name for each in pending)
        yield SiteWarning(
            _("Waiting for approval"), names, "accent", *to("admin/accounts", _("Accounts"), Right.APPROVE)
        )
    if session.may(Right.ADMINISTER):
        computers = to("admin/computers", _("Computers"))
        if waiting.path(casebook.folder):
            text = _("If it is from your site, finish joining with its code. Otherwise discard it.")
            yield SiteWarning(_("A pairing file waits on this computer"), text, "accent", *computers)
        if pairing_notices.unread(session):
            text = _("Changes to accounts or settings on two computers did not agree.")
            yield SiteWarning(_("Please check the paired computers"), text, "warning", *computers)
    if session.may(Right.ADMINISTER) and (latest := switching.other_new_version(casebook)):
        text = _("Version {version} is not switched on.").format(version=latest.version)
        yield SiteWarning(
            _("A new version of the study"), text, "accent", *to("admin/study", _("See what changed"))
        )


def _other_studies(context: PageContext) -> Iterator[SiteWarning]:
    studies = context.studies
    for other in (each for each in studies.others if each.waiting):
        button = _("Switch to {study}").format(study=other.title) if other.found else ""
        switch = partial(studies.switch_wanted.emit, other.folder)
        yield SiteWarning(studies.heading_of(other), other.waiting, tone_of(other), button, switch)


def _only_copy_is_here(context: PageContext) -> bool:
    oldest = context.background.status.backlog.oldest
    waited = oldest is not None and context.casebook.clock() - oldest > _LONG_WAIT
    return waited and not settings.site_settings(context.casebook).backup_folder


def _mark_read(context: PageContext, accident: notices.Accident) -> None:
    notices.mark_read(context.session, accident)
    context.changed.emit()


def _dismiss_clock_warning(context: PageContext) -> None:
    settings.dismiss_clock_warning(context.session)
    context.changed.emit()
