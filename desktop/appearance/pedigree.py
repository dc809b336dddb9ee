"""Draws a pedigree in the standard symbols, for the screen and for paper. Lengths are pixels at 100 %."""

from collections.abc import Iterator

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QFont, QFontMetricsF, QPainter, QPainterPath, QPen, QPolygonF

from desktop.appearance.theme import Colours
from forms.i18n import _
from forms.pedigree.description import SEXES, STATUSES, years
from forms.pedigree.family import Couple, Family, Person
from forms.pedigree.layout import PARTNER_GAP, lay_out

TEXT_SIZE = 12
_LINE, _LANE, _STROKE = 14, 7, 1.4
_LEFT, _EDGE = 34, 14
"""The room for the generations' numerals, and that around the outermost symbols."""
_LEGEND_LINE, _LEGEND_RADIUS = 26, 7
_CENTRED = Qt.AlignmentFlag.AlignCenter
_AT_START = Qt.AlignmentFlag.AlignVCenter | Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignAbsolute


class Chart:
    """A family that is too wide for `room` is drawn closer and without years. It may still not fit."""

    def __init__(self, family: Family, room: float) -> None:
        self.family, self.places = family, lay_out(family)
        span = max((place.x for place in self.places.values()), default=0) + 1
        self._roomy = span * 68 + _LEFT + _EDGE <= room
        self._step, self._radius = (68, 15) if self._roomy else (36, 10)
        self._step = max(self._step, min(int((room - _LEFT - _EDGE) / span), 80 if self._roomy else 56))
        self.width = span * self._step + _LEFT + _EDGE
        self._x = {person: _LEFT + (place.x + 0.5) * self._step for person, place in self.places.items()}
        self._lanes = self._lanes_of_siblings()
        labels = _LINE * (2 if self._roomy else 1) + 6
        self._rows = [float(_EDGE + self._radius)]
        for generation in range(1, max((place.generation for place in self.places.values()), default=0) + 1):
            lanes = [
                lane for child, lane in self._lanes.items() if self.places[child].generation == generation
            ]
            self._rows.append(self._rows[-1] + 2 * self._radius + labels + 24 + _LANE * max(lanes, default=0))
        self.height = self._rows[-1] + self._radius + labels + 4

    def centre(self, person: Person) -> QPointF:
        return QPointF(self._x[person], self._rows[self.places[person].generation])

    def person_at(self, point: QPointF) -> Person | None:
        near = (each for each in self.places if QLineF(self.centre(each), point).length() < self._radius + 6)
        return next(near, None)

    def _side_by_side(self, couple: Couple) -> bool:
        one, other = (self.places[each] for each in couple.partners)
        return one.generation == other.generation and abs(one.x - other.x) < PARTNER_GAP + 0.01

    def _descent(self, couple: Couple) -> float:
        """Where the line to the children leaves the parents' line. It runs straight to a child nearby."""
        left, right = sorted(self._x[each] for each in couple.partners)
        if not self._side_by_side(couple):
            outer = min(
                couple.partners, key=lambda one: sum(one in each.partners for each in self.family.couples)
            )
            half = PARTNER_GAP * self._step / 2
            return left + half if self._x[outer] == left else right - half
        middle = (left + right) / 2
        return next((self._x[each] for each in couple.children if abs(self._x[each] - middle) < 5), middle)

    def _span(self, couple: Couple) -> tuple[float, float]:
        places = [self._descent(couple), *(self._x[each] for each in couple.children)]
        return min(places), max(places)

    def _lanes_of_siblings(self) -> dict[Person, int]:
        """Lines of siblings that would touch are drawn at different heights. The key is the first child."""
        lanes: dict[Person, int] = {}
        for generation in {place.generation for place in self.places.values()}:
            waiting = {
                each.children[0]: (self._descent(each), *self._span(each))
                for each in self.family.couples
                if each.children and self.places[each.children[0]].generation == generation
            }
            drawn: list[tuple[float, float, int]] = []
            while waiting:
                # A line that comes down over another's siblings must end above theirs, so it is taken later.
                first = min(
                    waiting, key=lambda one: sum(a <= waiting[one][0] <= b for _x, a, b in waiting.values())
                )
                _descent, left, right = waiting.pop(first)
                lanes[first] = max(
                    (lane + 1 for a, b, lane in drawn if a - 8 < right and left < b + 8), default=0
                )
                drawn.append((left, right, lanes[first]))
        return lanes

    def _lines(self, couple: Couple) -> Iterator[list[QPointF]]:
        left, right = sorted(map(self.centre, couple.partners), key=QPointF.x)
        if self._side_by_side(couple):
            level = left.y()
            yield [left, right]
        else:
            # The line passes over those who stand between the partners.
            level, inset = max(left.y(), right.y()) - self._radius - 6, QPointF(self._radius / 2, 0)
            left, right = left + inset, right - inset
            yield [left, QPointF(left.x(), level), QPointF(right.x(), level), right]
        if couple.children:
            bar = (
                self.centre(couple.children[0]).y()
                - self._radius
                - 14
                - _LANE * self._lanes[couple.children[0]]
            )
            yield [QPointF(self._descent(couple), y) for y in (level, bar)]
            yield [QPointF(x, bar) for x in self._span(couple)]
            yield from ([QPointF(self._x[each], bar), self.centre(each)] for each in couple.children)

    def paint(self, painter: QPainter, colours: Colours, font: QFont, marked_row: int = 0) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setFont(font)
        painter.setPen(QPen(colours.muted, 1.2))
        for couple in self.family.couples:
            for points in self._lines(couple):
                painter.drawPolyline(points)
        for generation, y in enumerate(self._rows, 1):
            painter.drawText(QRectF(0, y - _LINE, _LEFT, 2 * _LINE), _AT_START, _numeral(generation))
        for person in self.places:
            centre = self.centre(person)
            if marked_row and person.row == marked_row:
                painter.strokePath(_shape(person, centre, self._radius + 3), QPen(colours.accent, 3))
            _paint_symbol(painter, colours, person, centre, self._radius)
            if person is self.family.participant:
                _paint_arrow(
                    painter, colours, centre + QPointF(-self._radius - 3, self._radius - 1), self._radius
                )
            labels = [str(person.number), years(person) if self._roomy else ""]
            for line, text in enumerate(labels if person.number is not None else []):
                top = centre.y() + self._radius + 5 + line * _LINE
                painter.setPen(colours.muted if line else colours.text)
                painter.drawText(QRectF(centre.x() - 40, top, 80, _LINE + 2), _CENTRED, text)


class Legend:
    """Explains the symbols that the family has, in as many lines as `room` needs."""

    def __init__(self, family: Family, room: float, font: QFont) -> None:
        self._font, self._entries = font, list[tuple[Person | None, str, QRectF]]()
        x = y = 0.0
        for sample, text in _samples(family):
            width = QFontMetricsF(font).horizontalAdvance(text) + 2 * _LEGEND_RADIUS + 28
            if x and x + width > room:
                x, y = 0, y + _LEGEND_LINE
            self._entries.append((sample, text, QRectF(x, y, width, _LEGEND_LINE)))
            x += width
        self.height = y + _LEGEND_LINE

    def paint(self, painter: QPainter, colours: Colours) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setFont(self._font)
        for sample, text, place in self._entries:
            centre = QPointF(place.x() + _LEGEND_RADIUS + 3, place.center().y())
            if sample:
                _paint_symbol(painter, colours, sample, centre, _LEGEND_RADIUS)
            else:
                _paint_arrow(painter, colours, centre + QPointF(6, -6), 12)
            painter.setPen(colours.muted)
            painter.drawText(place.adjusted(2 * _LEGEND_RADIUS + 11, 0, 0, 0), _AT_START, text)


def _samples(family: Family) -> Iterator[tuple[Person | None, str]]:
    people = family.people
    for sex, text in SEXES.items():
        if any(each.sex == sex for each in people):
            yield Person(0, sex=sex), _(text)
    for status, text in STATUSES.items():
        if status != "unaffected" and any(each.status == status for each in people):
            yield Person(0, sex="male", status=status), _(text)
    if any(each.deceased for each in people):
        yield Person(0, sex="male", deceased=True), _("Dead")
    if any(each.number is None for each in people):
        yield Person(sex="male"), _("Not in the list")
    if family.participant:
        yield None, _("The participant")


def _numeral(number: int) -> str:
    units = ("", "I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX")
    return "X" * (number // 10) + units[number % 10] if number < 20 else str(number)


def _shape(person: Person, centre: QPointF, radius: float) -> QPainterPath:
    path = QPainterPath()
    if person.sex == "female":
        path.addEllipse(centre, radius * 1.05, radius * 1.05)
    elif person.sex == "male":
        path.addRect(QRectF(centre.x() - radius, centre.y() - radius, 2 * radius, 2 * radius))
    else:
        corners = ((0, -1), (1, 0), (0, 1), (-1, 0))
        path.addPolygon(QPolygonF([centre + QPointF(x, y) * radius * 1.25 for x, y in corners]))
        path.closeSubpath()
    return path


def _paint_symbol(
    painter: QPainter, colours: Colours, person: Person, centre: QPointF, radius: float
) -> None:
    shape, filled, pen = (
        _shape(person, centre, radius),
        person.status == "affected",
        QPen(colours.text, _STROKE),
    )
    pen.setJoinStyle(Qt.PenJoinStyle.MiterJoin)
    if person.number is None:
        pen = QPen(colours.muted, 1.2, Qt.PenStyle.DashLine, Qt.PenCapStyle.FlatCap)
    painter.fillPath(shape, colours.text if filled else colours.surface)
    painter.strokePath(shape, pen)
    painter.setPen(pen)
    if person.status == "carrier":
        painter.drawLine(centre - QPointF(0, radius), centre + QPointF(0, radius))
    if person.deceased:
        reach = QPointF(radius * 1.3, -radius * 1.3)
        painter.drawLine(centre - reach, centre + reach)
        if filled:
            painter.save()
            painter.setClipPath(shape, Qt.ClipOperation.IntersectClip)
            painter.setPen(QPen(colours.surface, _STROKE))
            painter.drawLine(centre - reach, centre + reach)
            painter.restore()
    if person.status == "unknown":
        if person.deceased:
            clearing = QPainterPath()
            clearing.addEllipse(centre, radius * 0.55, radius * 0.55)
            painter.fillPath(clearing, colours.surface)
        painter.drawText(QRectF(centre.x() - 10, centre.y() - 10, 20, 20), _CENTRED, "?")


def _paint_arrow(painter: QPainter, colours: Colours, tip: QPointF, length: float) -> None:
    painter.setPen(QPen(colours.accent, 2))
    painter.drawLine(tip + QPointF(-length, length), tip + QPointF(-4, 4))
    head = QPainterPath()
    head.addPolygon(QPolygonF([tip, tip + QPointF(-9, 2), tip + QPointF(-2, 9)]))
    painter.fillPath(head, colours.accent)
