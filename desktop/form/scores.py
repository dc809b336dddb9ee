"""A form's current scores, each with its range and band."""

import re
from decimal import Decimal
from typing import NamedTuple

from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QPainter

from desktop.appearance import theme
from desktop.appearance.painting import RIGHT, box, elided, text_width, write
from desktop.widgets.painted_list import PaintedList
from forms import labels
from forms.engine.evaluation import Evaluation
from forms.i18n import _
from forms.spec.expression_types import number_text
from forms.study import Field

_HEIGHT = 52


class Score(NamedTuple):
    field: Field
    value: str | None
    earlier: str | None = None

    @property
    def label(self) -> str:
        return labels.full_title(self.field)

    @property
    def maximum(self) -> Decimal | None:
        """The top of the scale. A typed number's maximum, or one such as 999, only limits the input."""
        top = self.field.spec.max
        is_scale = self.field.computed or self.field.choices or self.field.spec.step
        return top if is_scale and top is not None and not re.fullmatch("999+", number_text(top)) else None

    @property
    def detail(self) -> str:
        name = labels.option if self.value in self.field.choices else labels.band
        band = name(self.field, self.value) if self.value else ""
        earlier = _("last time {score}").format(score=self.earlier) if self.earlier else ""
        return " · ".join(part for part in (earlier, band) if part)


def scores_of(evaluation: Evaluation, form: str, earlier: dict[str, str] | None = None) -> list[Score]:
    return [
        Score(field, evaluation.value(field.key()), (earlier or {}).get(field.name))
        for field in evaluation.study.forms[form].scores
        if evaluation.shown(field.key())
    ]


class ScoreList(PaintedList[Score]):
    def __init__(self) -> None:
        super().__init__(_("Scores"))
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.unsetCursor()
        self.scores: list[Score] = []

    def set(self, scores: list[Score]) -> None:
        self.scores = scores
        self.set_rows(scores)

    def row_height(self, row: Score, width: int) -> int:
        return theme.px(_HEIGHT)

    def spoken(self, row: Score) -> str:
        return f"{row.label}: {row.value or '–'} {row.detail}".strip()

    def paint_row(self, painter: QPainter, rect: QRect, row: Score) -> None:
        _paint(painter, rect, row)


def _paint(painter: QPainter, place: QRect, score: Score) -> None:
    c, spec, width = theme.colours(), score.field.spec, place.width()
    most = score.maximum
    top = QRect(0, place.y(), width, theme.px(22))
    limit = f" / {number_text(most)}" if most is not None else f" {spec.unit}".rstrip()
    value, limit_width = score.value or "–", text_width(limit, "small")
    write(painter, top.translated(0, 1), limit, "small", c.muted, RIGHT)
    write(
        painter,
        top.adjusted(0, 0, -limit_width, 0),
        value,
        "heading",
        c.text if score.value else c.muted,
        RIGHT,
    )
    room = width - limit_width - text_width(value, "heading") - theme.px(8)
    write(painter, top, elided(score.label, "body", room), "body", c.text)
    bar = QRect(0, top.bottom() + theme.px(3), width, theme.px(4))
    if spec.min is not None and most is not None and most > spec.min:
        box(painter, bar, c.sunken, radius=2)
        share = (Decimal(score.value) - spec.min) / (most - spec.min) if score.value else 0
        if share > 0:
            box(painter, QRect(0, bar.y(), round(width * min(share, 1)), bar.height()), c.accent, radius=2)
    below = QRect(0, bar.bottom() + 2, width, theme.px(17))
    write(painter, below, elided(score.detail, "small", width), "small", c.muted)
