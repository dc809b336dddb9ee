"""The banners at the top of a page: the alerts that wait, the most pressing first, and then the rest."""

from collections.abc import Callable, Sequence
from functools import partial

from PySide6.QtCore import QEvent, QObject
from PySide6.QtGui import QShowEvent

from desktop.appearance import theme
from desktop.context import PageContext
from desktop.dialogs.safety import summaries
from desktop.dialogs.safety.panel import open_panel
from desktop.pages.warnings import SiteWarning, SiteWarnings
from forms.i18n import _, ngettext
from store import settings
from store.clock import moment_text
from store.records.views import AlertView
from store.roles import Right
from store.safety import status

_LOW_WINDOW = 600
Episode = list[AlertView]


class AlertBanners(SiteWarnings):
    """It shows two episodes, or one in a low window, and says how many more wait."""

    def __init__(self, context: PageContext, title: Callable[[Episode], str], *, with_occasion: bool) -> None:
        super().__init__()
        self._context, self._title, self._with_occasion = context, title, with_occasion
        self._episodes: list[Episode] = []
        self._others: Sequence[SiteWarning] = []
        self._low = False

    def show_waiting(self, episodes: Sequence[Episode], others: Sequence[SiteWarning]) -> None:
        self._episodes, self._others = sorted(episodes, key=_precedence), others
        self._fill()

    def showEvent(self, event: QShowEvent) -> None:
        # A page that scrolls keeps its size when the window gets lower, so the window itself is watched.
        self.window().installEventFilter(self)
        self._follow_window()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            self._follow_window()
        return False

    def _follow_window(self) -> None:
        if (low := self.window().height() < theme.px(_LOW_WINDOW)) != self._low:
            self._low = low
            self._fill()

    def _fill(self) -> None:
        shown = [self._banner(each) for each in self._episodes[: 1 if self._low else 2]]
        if count := len(self._episodes) - len(shown):
            more = ngettext("{n} more waiting", "{n} more waiting", count).format(n=count)
            shown[-1] = shown[-1]._replace(link=more)
        self.set([*shown, *self._others])

    def _banner(self, episode: Episode) -> SiteWarning:
        waiting = [each for each in episode if each.needs_attention]
        first = next(iter(to_report(waiting)), summaries.lead(waiting))
        # Home lists running clocks, so it asks for the report. The participant's page asks for the action.
        reports = not any(each.open for each in waiting) or (to_report(waiting) and not self._with_occasion)
        button = _("Report") if reports else _("Acknowledge")
        return SiteWarning(
            self._title(waiting),
            summaries.sentences(
                f"{summaries.occasion(first)}." if self._with_occasion else "",
                *self._what_to_do(first, episode),
            ),
            "danger" if to_report(waiting) else summaries.tone_of(first),
            button if self._context.session.may(Right.ASSESS) else _("Open"),
            partial(open_panel, self.parentWidget() or self, self._context, first.id),
        )

    def _what_to_do(self, first: AlertView, episode: Episode) -> list[str]:
        """There is one instruction. A low window leaves the rest to the panel."""
        casebook, state = self._context.casebook, status.state_text(first)
        if first.old_by_dates:
            return [state]
        if not first.holds:
            due = _("If not, the report is due by {time}.").format(time=moment_text(first.report_by))
            return [state, _("Acknowledge it if it was a slip."), due if first.report_by else ""]
        phone = summaries.phone(settings.site_settings(casebook)) if first.report_by else ""
        if self._low and first.report_by:
            return [summaries.deadline(episode, casebook.clock()), phone]
        return [state if self._with_occasion else "", summaries.standing(casebook, episode), phone]


def to_report(episode: Episode) -> list[AlertView]:
    """The findings whose clock runs, without those that have lapsed or whose date shows them to be old."""
    return [each for each in episode if each.report_by and each.holds and not each.old_by_dates]


def _precedence(episode: Episode) -> tuple[int, float]:
    """Reports by their deadline, then other findings, old ones, lapsed ones, and lesser alerts."""
    if deadlines := [each.report_by.timestamp() for each in to_report(episode) if each.report_by]:
        return 0, min(deadlines)
    findings = (each for each in episode if each.is_finding and each.needs_attention)
    return min((3 if not each.holds else 2 if each.old_by_dates else 1 for each in findings), default=4), 0
