"""One line that says who the participant is, their state, and whether they have a history of risk."""

from typing import NamedTuple

from PySide6.QtCore import QRect, QSize, Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QLabel, QSizePolicy

from desktop.appearance import theme
from desktop.appearance.painting import elided, text_width, tooltip, write
from desktop.dialogs.safety.summaries import and_more, sentences
from desktop.widgets.labels import badge_size, paint_badge
from forms.engine.milestones import DEAD
from forms.i18n import _
from store.casebook import Session
from store.overview.profile import Profile, profile

_GAP, _HEIGHT, _MOST_IN_TOOLTIP = 10, 28, 12
_RISK_ICON = "alert"


class _Line(NamedTuple):
    """One way to fill the line."""

    facts: str
    state: str
    risk: str


class ParticipantBanner(QLabel):
    """Its text is the whole statement, for assistive software. It paints as much of that as fits.

    Without `with_identifier`, it is meant to stand next to a heading that has the identifier.
    """

    def __init__(self, session: Session, participant: str, *, with_identifier: bool = True) -> None:
        super().__init__()
        self._session, self._with_identifier = session, with_identifier
        self.profile = Profile(participant, [], "", False, [])
        self._lines = [_Line("", "", "")]
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
        self.refresh()

    def refresh(self, participant: str | None = None) -> None:
        """Read the participant again, or show another one."""
        found = profile(self._session, self.profile.participant if participant is None else participant)
        if found == self.profile and self.text():
            return
        self.profile, self._lines = found, _lines(found)
        said = [self._lines[0][index] for index in self._order()]
        whole = " · ".join(filter(None, [found.participant, *said]))
        listed = list(dict.fromkeys(f"{each.date}: {each.text}" for each in found.findings))
        details = [*listed[:_MOST_IN_TOOLTIP], and_more(len(listed[_MOST_IN_TOOLTIP:]))]
        self.setText(whole)
        self.setAccessibleDescription("; ".join(listed))
        self.setToolTip(tooltip("\n".join(filter(None, [whole, *details]))))
        self.updateGeometry()

    def painted_texts(self) -> list[str]:
        """What fits the present width."""
        line = self._fitting()
        return [text for text in (self._identifier(), *(line[index] for index in self._order())) if text]

    def _order(self) -> tuple[int, int, int]:
        """The places in a `_Line`, from left to right. A death comes first."""
        return (1, 0, 2) if self.profile.death else (0, 1, 2)

    def _identifier(self) -> str:
        return self.profile.participant if self._with_identifier else ""

    def _widths(self, line: _Line) -> list[int]:
        return [
            text_width(self._identifier(), "heading"),
            text_width(line.facts, "body"),
            badge_size(line.state, self._state_icon()).width() if line.state else 0,
            badge_size(line.risk, _RISK_ICON).width() if line.risk else 0,
        ]

    def _state_icon(self) -> str:
        return "off" if self.profile.ended else ""

    def _width(self, line: _Line) -> int:
        return max(sum(width + theme.px(_GAP) for width in self._widths(line) if width) - theme.px(_GAP), 0)

    def _fitting(self) -> _Line:
        line = next((each for each in self._lines if self._width(each) <= self.width()), self._lines[-1])
        if (excess := self._width(line) - self.width()) <= 0:
            return line
        room = text_width(line.facts, "body") - excess
        return line._replace(facts=elided(line.facts, "body", room) if room > theme.px(30) else "")

    def sizeHint(self) -> QSize:
        return QSize(self._width(self._lines[0]), theme.px(_HEIGHT))

    def minimumSizeHint(self) -> QSize:
        """The identifier and the mark of risk are never left out."""
        return QSize(self._width(self._lines[-1]._replace(facts="")), theme.px(_HEIGHT))

    def paintEvent(self, event: QPaintEvent) -> None:
        c, line, left, places = theme.colours(), self._fitting(), 0, {}
        height, widths = badge_size("").height(), self._widths(line)
        for place in (0, *(index + 1 for index in self._order())):
            width = widths[place]
            places[place] = QRect(left, (self.height() - height) // 2, width, height)
            left += width + theme.px(_GAP) if width else 0
        with QPainter(self) as painter:
            write(painter, places[0], self._identifier(), "heading", c.text)
            write(painter, places[1], line.facts, "body", c.text)
            if line.state:
                tone: theme.Tone = "warning" if self.profile.ended else "accent"
                paint_badge(painter, places[2], line.state, tone, self._state_icon())
            if line.risk:
                paint_badge(painter, places[3], line.risk, "danger", _RISK_ICON)


def _lines(found: Profile) -> list[_Line]:
    """Return the ways to fill the line, the longest first."""
    facts, risks = " · ".join(found.confirmation), [""]
    if found.findings:
        latest = found.findings[0].date
        # An attempt, however long ago, is named before anything newer.
        ordered = sorted(found.findings, key=lambda each: (not each.has_deadline, each.lapsed))
        messages = dict.fromkeys(each.text for each in ordered)
        named = sentences(next(iter(messages)), and_more(len(messages) - 1))
        risks = [
            _("History of risk: {findings}, last recorded {date}").format(findings=named, date=latest),
            _("History of risk, last {date}").format(date=latest),
            _("Risk {date}").format(date=latest),
            _("Risk"),
        ]
        if all(each.lapsed for each in found.findings):
            risks[1:3] = [_("Risk, not yet confirmed as a slip"), _("Risk, to be checked")]
    state = found.state
    if found.death:
        state = found.death if state == DEAD.name else f"{found.death} · {state}"
    lines = [_Line(facts, state, risk) for risk in risks[:3]]
    # That somebody has left the study matters more than a date. Any other state matters less.
    return [*lines, *(_Line(facts, state if found.ended else "", risk) for risk in risks[-2:])]
