"""Line icons on a 24-unit grid, painted in the theme's colours at any scale."""

from functools import cache

from PySide6.QtCore import QPointF, QRect, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QIcon, QPainter, QPainterPath, QPaintEvent, QPen, QPixmap
from PySide6.QtWidgets import QSizePolicy, QWidget

from desktop.appearance import theme

# "|" separates strokes. L: a line through points. O: circle. R: rounded rectangle.
# A: arc (centre, radius, start and sweep in degrees).
_RING = "O 12 12 9"
SHAPES = {
    "add": "L 12 5 12 19|L 5 12 19 12",
    "alert": "L 12 3.5 21.5 20 2.5 20 12 3.5|L 12 10 12 14|O 12 17 .3",
    "back": "L 19 12 5 12|L 11 6 5 12 11 18",
    "backup": "R 3 4 18 5|L 5 9 5 20 19 20 19 9|L 10 13 14 13",
    "bell": "A 12 10 6 0 180|L 6 10 6 14 4 17.5 20 17.5 18 14 18 10|L 10 20.5 14 20.5",
    "book": "R 5 3 14 18|L 9 3 9 21|L 12 8 16 8|L 12 12 16 12",
    "calendar": "R 4 5 16 15|L 4 10 20 10|L 8 3 8 7|L 16 3 16 7",
    "chart": "L 4 4 4 20 20 20|L 8 15 12 10 15 13 20 7",
    "check": "L 5 12.5 10 17.5 19 7",
    "clock": f"{_RING}|L 12 7 12 12 15.5 14",
    "close": "L 6 6 18 18|L 18 6 6 18",
    "document": "L 6 3 14 3 19 8 19 21 6 21 6 3|L 14 3 14 8 19 8|L 9.5 13 15.5 13|L 9.5 17 15.5 17",
    "done": f"{_RING}|L 8 12.5 11 15.5 16 9",
    "down": "L 6 9 12 15 18 9",
    "download": "L 12 4 12 15|L 7 10 12 15 17 10|L 4 16 4 20 20 20 20 16",
    "edit": "L 4 20 5 15 16 4 20 8 9 19 4 20|L 13.5 6.5 17.5 10.5",
    "empty": _RING,
    "error": f"{_RING}|L 12 7.5 12 13|O 12 16.3 .3",
    "forward": "L 5 12 19 12|L 13 6 19 12 13 18",
    "help": f"{_RING}|A 12 9.8 2.6 170 -260|L 12 12.4 12 13.6|O 12 16.6 .3",
    "history": "A 12 12 8.5 150 -330|L 4 3.5 4.4 8 9 8|L 12 8 12 12 15 14",
    "home": "L 3 11.5 12 4 21 11.5|L 6 10 6 20 18 20 18 10|L 10 20 10 15 14 15 14 20",
    "info": f"{_RING}|L 12 11 12 16.5|O 12 7.7 .3",
    "key": "O 8 15 4|L 11 12 20 3.5|L 16.5 7 19.5 10",
    "keyboard": "R 2.5 6 19 12|L 8 14.5 16 14.5|O 7 10 .3|O 10.3 10 .3|O 13.7 10 .3|O 17 10 .3",
    "left": "L 15 6 9 12 15 18",
    "lock": "R 5 11 14 10|A 12 7.5 4 0 180|L 8 7.5 8 11|L 16 7.5 16 11",
    "more": "O 5 12 .8|O 12 12 .8|O 19 12 .8",
    "note": "L 4 5 20 5 20 16 11 16 7 20 7 16 4 16 4 5|L 8 9 16 9|L 8 12.5 13 12.5",
    "off": f"{_RING}|L 5.7 5.7 18.3 18.3",
    "offline": "A 12 19 13 45 90|A 12 19 8 45 90|O 12 18 .8|L 4 3 20 21",
    "online": "A 12 19 13 45 90|A 12 19 8 45 90|O 12 18 .8",
    "people": "O 9 8 3.5|A 9 21 6.5 10 160|A 15.5 8 3.5 -70 140|A 15.5 21 6.5 10 60",
    "person": "O 12 8 4|A 12 22.5 7.5 15 150",
    "play": "L 8 5 19 12 8 19 8 5",
    "print": "L 7 8 7 3 17 3 17 8|L 7 17 3 17 3 8 21 8 21 17 17 17|R 7 13 10 8",
    "query": "L 6 21 6 4 19 4 16 8.5 19 13 6 13",
    "right": "L 9 6 15 12 9 18",
    "search": "O 10.5 10.5 6.5|L 15.5 15.5 20.5 20.5",
    "send": "L 21 3 3 10.5 10.5 13.5 13.5 21 21 3 10.5 13.5",
    "settings": "L 4 7 12.5 7|O 15 7 2.5|L 17.5 7 20 7|L 4 17 6.5 17|O 9 17 2.5|L 11.5 17 20 17",
    "shield": "L 12 3 20 6 19 14 16.5 18 12 21 7.5 18 5 14 4 6 12 3|L 9 12 11.3 14.3 15.3 9.5",
    "sign": "L 4 17 5 13 15 3 18 6 8 16 4 17|L 4 21 20 21",
    "sync": "A 12 12 8 165 -135|L 19.5 3.5 19.2 8.2 14.5 8|A 12 12 8 -15 -135|L 4.5 20.5 4.8 15.8 9.5 16",
    "table": "R 3 4 18 16|L 3 9.5 21 9.5|L 3 15 21 15|L 9.5 4 9.5 20",
    "up": "L 6 15 12 9 18 15",
    "upload": "L 12 15 12 4|L 7 9 12 4 17 9|L 4 16 4 20 20 20 20 16",
    "usb": "R 7 9 10 12|L 9 9 9 3 15 3 15 9",
}

TONE_ICONS: dict[theme.Tone, str] = {
    "plain": "info",
    "muted": "info",
    "accent": "info",
    "good": "done",
    "warning": "alert",
    "danger": "error",
}


@cache
def _path(name: str) -> QPainterPath:
    path = QPainterPath()
    for stroke in SHAPES[name].split("|"):
        kind, n = stroke[0], [float(number) for number in stroke[1:].split()]
        if kind == "L":
            path.moveTo(n[0], n[1])
            for x, y in zip(n[2::2], n[3::2], strict=True):
                path.lineTo(x, y)
        elif kind == "O":
            path.addEllipse(QPointF(n[0], n[1]), n[2], n[2])
        elif kind == "R":
            path.addRoundedRect(QRectF(n[0], n[1], n[2], n[3]), 2, 2)
        else:
            square = QRectF(n[0] - n[2], n[1] - n[2], 2 * n[2], 2 * n[2])
            path.arcMoveTo(square, n[3])
            path.arcTo(square, n[3], n[4])
    return path


def paint_icon(painter: QPainter, name: str, rect: QRect, colour: QColor, size: int = 0) -> None:
    """Paint an icon centred in `rect`. Without a size, the icon fills `rect`."""
    size = size or min(rect.width(), rect.height())
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.translate(rect.x() + (rect.width() - size) / 2, rect.y() + (rect.height() - size) / 2)
    painter.scale(size / 24, size / 24)
    pen = QPen(colour, 1.9, Qt.PenStyle.SolidLine, Qt.PenCapStyle.RoundCap, Qt.PenJoinStyle.RoundJoin)
    painter.strokePath(_path(name), pen)
    painter.restore()


def icon(name: str, tone: theme.Tone = "muted") -> QIcon:
    """Return an icon for Qt's own widgets, such as a menu. Its colour does not follow later theme changes."""
    pixmap = QPixmap(72, 72)
    pixmap.fill(Qt.GlobalColor.transparent)
    with QPainter(pixmap) as painter:
        paint_icon(painter, name, pixmap.rect(), theme.colours().ink(tone))
    return QIcon(pixmap)


class Icon(QWidget):
    def __init__(self, name: str, tone: theme.Tone = "muted", size: int = 20) -> None:
        super().__init__()
        self._name, self._size = name, size
        self._tone: theme.Tone = tone
        self.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)

    def set(self, name: str, tone: theme.Tone) -> None:
        self._name, self._tone = name, tone
        self.update()

    def sizeHint(self) -> QSize:
        return QSize(theme.px(self._size), theme.px(self._size))

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            paint_icon(painter, self._name, self.rect(), theme.colours().ink(self._tone))
