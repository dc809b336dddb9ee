"""The few shapes that all painted widgets share."""

import math
from collections.abc import Callable
from functools import lru_cache

from PySide6.QtCore import QRect, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen, QPixmap, QPixmapCache

from desktop.appearance import theme

LEFT = int(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
RIGHT = int(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
TOP = int(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignTop)
CENTRE = int(Qt.AlignmentFlag.AlignCenter)
WRAP = int(Qt.TextFlag.TextWordWrap)

_SMOOTH = QPainter.RenderHint.Antialiasing
_NO_PEN, _NO_BRUSH = Qt.PenStyle.NoPen, Qt.BrushStyle.NoBrush


def box(
    painter: QPainter,
    rect: QRect,
    fill: QColor | None,
    edge: QColor | None = None,
    width: float = 1,
    radius: float = theme.RADIUS,
) -> None:
    """A rounded rectangle whose edge lies inside `rect`."""
    painter.setRenderHint(_SMOOTH)
    painter.setBrush(_NO_BRUSH if fill is None else fill)
    if edge is None:
        painter.setPen(_NO_PEN)
        painter.drawRoundedRect(rect, radius, radius)
    else:
        half = width / 2
        painter.setPen(QPen(edge, width))
        painter.drawRoundedRect(QRectF(rect).adjusted(half, half, -half, -half), radius, radius)


def write(
    painter: QPainter, rect: QRect, text: str, role: theme.Role, colour: QColor, flags: int = LEFT
) -> None:
    painter.setFont(theme.font(role))
    painter.setPen(colour)
    painter.drawText(rect, flags, text)


def paint_cached(
    painter: QPainter, rect: QRect, look: object, paint: Callable[[QPainter, QRect], None]
) -> None:
    """Paint through a pixmap cache.

    `look` is the cache key, so it must include everything that `paint` reads.
    """
    ratio, direction = painter.device().devicePixelRatioF(), painter.layoutDirection()
    width, height = rect.width(), rect.height()
    key = repr((look, width, height, ratio, direction.value, theme.text_scale()))
    if not QPixmapCache.find(key, picture := QPixmap()):
        picture = QPixmap(math.ceil(width * ratio), math.ceil(height * ratio))
        picture.setDevicePixelRatio(ratio)
        picture.fill(Qt.GlobalColor.transparent)
        with QPainter(picture) as own:
            own.setLayoutDirection(direction)
            paint(own, QRect(0, 0, width, height))
        QPixmapCache.insert(key, picture)
    painter.drawPixmap(rect.topLeft(), picture)


def elided(text: str, role: theme.Role, width: int) -> str:
    return theme.metrics(role).elidedText(" ".join(text.split()), Qt.TextElideMode.ElideRight, width)


def text_width(text: str, role: theme.Role) -> int:
    return _measured(text, role, 1_000_000, theme.text_scale())[0]


def text_size(text: str, role: theme.Role, width: int) -> tuple[int, int]:
    """Width and height once wrapped. A word that does not fit makes it wider than `width`."""
    return _measured(text, role, max(width, 1), theme.text_scale())


@lru_cache(maxsize=4096)
def _measured(text: str, role: theme.Role, width: int, _scale: float) -> tuple[int, int]:
    if not text:
        return 0, 0
    rect = theme.metrics(role).boundingRect(QRect(0, 0, width, 1_000_000), TOP | WRAP, text)
    return rect.width() + 1, rect.height()


def tooltip(text: str) -> str:
    """Escape the text, because Qt interprets tool tips as markup."""
    from html import escape

    return f"<p style='white-space:pre-wrap'>{escape(text)}</p>" if text else ""
