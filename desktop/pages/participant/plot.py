"""One score over a participant's visits, with its bands and alerts."""

import itertools
from datetime import date
from decimal import Decimal

from PySide6.QtCore import QPointF, QRect, QRectF, Qt
from PySide6.QtGui import QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QLabel, QSizePolicy

from desktop.appearance import theme
from desktop.appearance.icons import paint_icon
from desktop.appearance.painting import CENTRE, LEFT, RIGHT, box, elided, text_width, tooltip, write
from forms import labels
from forms.i18n import N_, _
from forms.spec.expression_types import number_text
from store.overview.scores import ScoreSeries, ScoreValue

_HEADROOM = Decimal("1.25")
ALERT_LOOKS: dict[str, tuple[str, theme.Tone, str]] = {
    "urgent": (N_("urgent alert"), "danger", "error"),
    "review": (N_("alert"), "warning", "alert"),
}
"""The name, tone and icon of each level of alert."""


def remarks_on(value: ScoreValue) -> str:
    return ", ".join(filter(None, [value.meaning, _(ALERT_LOOKS[value.alert][0]) if value.alert else ""]))


class ScorePlot(QLabel):
    """The axis spans the score's whole range, so that a small change looks small.

    It is a label, so that assistive software reads its name and its values.
    """

    def __init__(self, series: ScoreSeries, period: tuple[date, date]) -> None:
        """Plots that stand together get the same `period`, so that a visit is at the same place in each."""
        super().__init__()
        self._period = period
        self.series, self.score, self.points = series, series.score, series.values
        spec, scores = self.score.spec, [point.value for point in self.points]
        self._low = min(spec.min if spec.min is not None else 0, *scores)
        top = series.limits[1] if series.limits else round(max(scores) * _HEADROOM)
        self._high = max(top if spec.max is None else min(top, spec.max), self._low + 1, *scores)
        lines = [
            f"{each.date}: {', '.join(filter(None, [each.number, remarks_on(each)]))}" for each in self.points
        ]
        self.setAccessibleName(series.title_and_source)
        self.setAccessibleDescription("; ".join(lines))
        self.setToolTip(tooltip("\n".join(lines)))
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Expanding)
        self.setMinimumHeight(theme.px(196))

    def paintEvent(self, event: QPaintEvent) -> None:
        c, px = theme.colours(), theme.px
        ends = [number_text(Decimal(end)) for end in (self._low, self._high)]
        left = max(text_width(end, "small") for end in ends) + px(12)
        area = QRectF(left, px(64), self.width() - left - px(6), self.height() - px(96))
        skipped = (f"{each.number} = {each.meaning}" for each in self.points if each.skipped)
        source = " · ".join(filter(None, [self.series.source, *dict.fromkeys(skipped)]))
        with QPainter(self) as painter:
            if self.hasFocus():
                box(painter, self.rect(), None, c.accent, 1.5)
            title = QRect(px(4), px(2), self.width() - px(8), px(22))
            write(painter, title, elided(self.series.title, "strong", title.width()), "strong", c.text)
            write(
                painter, title.translated(0, px(19)), elided(source, "small", title.width()), "small", c.muted
            )
            self._paint_bands(painter, area)
            for end, y in zip(ends, (area.bottom(), area.top()), strict=True):
                painter.fillRect(QRectF(area.left(), y, area.width(), 1), c.line)
                write(painter, QRect(0, round(y) - px(8), left - px(6), px(16)), end, "small", c.muted, RIGHT)
            self._paint_course(painter, area)

    def _y(self, value: Decimal | int, area: QRectF) -> float:
        share = float((value - self._low) / (self._high - self._low))
        return area.bottom() - area.height() * min(max(share, 0), 1)

    def _paint_bands(self, painter: QPainter, area: QRectF) -> None:
        """Paint the bands in shades of grey, because the spec does not say which end of the scale is bad."""
        c, bands = theme.colours(), self.score.spec.bands
        ends = [*(band.start for band in bands[1:]), self._high]
        for place, (band, end) in enumerate(zip(bands, ends, strict=False)):
            top = self._y(end, area)
            stripe = QRectF(area.left(), top, area.width(), self._y(band.start, area) - top)
            shade = c.muted.toRgb()
            shade.setAlpha(6 + 34 * place // max(len(bands) - 1, 1))
            painter.fillRect(stripe, shade)
            if stripe.height() >= theme.px(11):
                label = elided(self._band_label(band.start), "small", self._band_width())
                place_of_label = stripe.toRect().adjusted(0, -4, -theme.px(4), 4)
                write(painter, place_of_label, label, "small", c.muted, RIGHT)

    def _band_label(self, start: Decimal) -> str:
        return labels.band(self.score, number_text(start))

    def _band_width(self) -> int:
        widths = [text_width(self._band_label(band.start), "small") for band in self.score.spec.bands]
        return min(max(widths, default=0), self.width() // 3)

    def _paint_course(self, painter: QPainter, area: QRectF) -> None:
        c, px, (first, last) = theme.colours(), theme.px, self._period
        span = area.adjusted(px(16), 0, -px(16) - self._band_width(), 0)
        days = (last - first).days
        places = [
            QPointF(
                span.left() + span.width() * ((point.date - first).days / days if days else 0.5),
                self._y(point.value, area),
            )
            for point in self.points
        ]
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(c.accent, 2))
        for start, end in itertools.pairwise(places):
            painter.drawLine(start, end)
        free_until = float("inf")
        for point, place in reversed(list(zip(self.points, places, strict=True))):
            self._paint_mark(painter, point, place)
            text = number_text(point.value)
            if place.x() + (half := text_width(text, "caption") / 2) < free_until:
                above = QRect(round(place.x()) - px(40), round(place.y()) - px(24), px(80), px(16))
                write(painter, above, text, "caption", c.text, CENTRE)
                free_until = place.x() - half - 4
        below = QRect(round(area.left()), round(area.bottom()) + px(7), 0, px(16))
        below.setRight(round(span.right()) + px(16))
        write(painter, below, f"{first:%Y-%m}", "small", c.muted, LEFT if days else CENTRE)
        if days:
            write(painter, below, f"{last:%Y-%m}", "small", c.muted, RIGHT)

    def _paint_mark(self, painter: QPainter, point: ScoreValue, place: QPointF) -> None:
        c, radius = theme.colours(), theme.px(9 if point.alert else 4)
        _name, tone, icon = ALERT_LOOKS.get(point.alert, ("", "accent", ""))
        hollow = point.skipped and not point.alert
        painter.setPen(QPen(c.accent if hollow else c.surface, 1.5))
        painter.setBrush(c.wash(tone) if point.alert else c.surface if hollow else c.accent)
        painter.drawEllipse(place, radius, radius)
        if point.alert:
            square = QRect(round(place.x()) - radius, round(place.y()) - radius, 2 * radius, 2 * radius)
            paint_icon(painter, icon, square, c.ink(tone))
