"""Arranges the alert panel in two columns, so that all of it fits a small screen."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QScrollArea, QSizePolicy, QVBoxLayout, QWidget

from desktop.appearance import theme
from desktop.dialogs.safety.recency import RecencyChoice
from desktop.widgets.banner import Banner
from desktop.widgets.buttons import ENTER, Button
from desktop.widgets.dialogs import Dialog
from desktop.widgets.inputs import TextArea
from desktop.widgets.labels import Label, paragraph
from desktop.widgets.layout import STRETCH, Card, Part, column, row, scrolling
from desktop.widgets.painted_list import LinkList
from forms.i18n import _

_MARGIN, _BETWEEN, _GAP, _TITLE_BAR = 16, 16, 8, 36
_LEAST_LIST, _TALL_SCREEN = 90, 660


def _area(*parts: Part) -> QScrollArea:
    area = scrolling(column(*parts, gap=_GAP))
    area.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
    return area


def _needed(area: QScrollArea, width: int) -> int:
    content = area.widget()
    layout = content.layout() if content else None
    assert layout
    layout.invalidate()
    return max(layout.totalHeightForWidth(width) if layout.hasHeightForWidth() else 0, 0)


class _ActionBox(TextArea):
    """Enter starts a new line, as it does in a form's description."""

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in ENTER and not event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            self.insertPlainText("\n")
        else:
            super().keyPressEvent(event)


class PanelLayout(Dialog):
    """On the left is what was found, and on the right what is to be done.

    The list gives up room first. Only with very large text do other parts scroll, and never the action's box.
    """

    def arrange(self, title: str) -> None:
        self.heading, self.occasion = Label(title, "title", wrap=True), Label("", "small", "muted", wrap=True)
        self.procedure, self.phone = paragraph("", "plain"), Label("", "strong", wrap=True)
        self.findings, self.needed = LinkList(_("Safety alerts")), paragraph("", "plain")
        self.findings.setCursor(Qt.CursorShape.ArrowCursor)
        self.told, self.advice = Banner(), Banner()
        self.action = _ActionBox(placeholder=_("Ctrl+Enter acknowledges."), lines=2)
        self.action.setAccessibleName(_("Action taken"))
        self.reuse_button = Button(_("Use the earlier action"), kind="quiet")
        self.recency, self.recency_note = RecencyChoice(self.action), paragraph("", "plain")
        self.correct_button = Button(_("Correct whether it is recent…"), icon="edit")

        guidance = Card("", Label(_("What to do at this site"), "caption", "muted"), margin=10)
        guidance.body.setSpacing(2)
        for label in (self.phone, self.procedure):
            guidance.body.addWidget(label)
        self.action_part = QWidget()
        caption = row(Label(_("Action taken"), "caption", "muted"), STRETCH, self.reuse_button)
        column(caption, self.action, gap=2, on=self.action_part)
        self.action_part.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

        self._head = _area(column(self.heading, self.occasion, gap=0), self.advice)
        self._guidance, self._error = _area(guidance), _area(self.error)
        self.list_area = _area(Card("", self.findings, margin=4), self.needed, STRETCH)
        self._told = _area(self.told)
        self._recency = _area(self.recency, self.recency_note, self.correct_button)
        # On a low screen, the right column needs all of its height for the action and the question.
        tall = self.screen().availableGeometry().height() >= theme.px(_TALL_SCREEN)
        above_list = [self._head] if tall else [self._head, self._guidance]
        above_action = [self._told, self._guidance] if tall else [self._told]
        self._left_areas = above_list if tall else [*above_list, self._error]
        self._right_areas = [*above_action, self._recency, *([self._error] if tall else [])]
        self._left = column(*above_list, self.list_area, gap=_GAP)
        self._right = column(*above_action, self.action_part, self._recency, gap=_GAP)
        (self._right if tall else self._left).addWidget(self._error)
        self._right.addStretch(0)
        both = row(gap=_BETWEEN)
        both.addLayout(self._left, 1)
        both.addLayout(self._right, 1)
        self._layout = column(both, self.buttons, gap=_GAP, margin=_MARGIN, on=self)
        self._layout.setStretch(0, 1)

    def fit(self) -> None:
        room = self.screen().availableGeometry()
        width = min(theme.px(self._width), room.width() - 16)
        half = (width - 2 * _MARGIN - _BETWEEN) // 2
        around = 2 * _MARGIN + _GAP + self.cancel_button.sizeHint().height()
        most = room.height() - _TITLE_BAR - around
        left = self._share(self._left, self._left_areas, half)
        right = self._share(self._right, self._right_areas, half)
        if not self.action_part.isHidden():
            right += self.action_part.sizeHint().height()
        listed = _needed(self.list_area, half)
        height = min(max(left + listed, right), most)
        # The list takes the rest. If that is too little, all parts of its column shrink in proportion.
        self._left.setStretchFactor(self.list_area, max(height - left, min(listed, _LEAST_LIST)))
        self.resize(width, height + around)
        if self.isVisible() and (below := self.frameGeometry().bottom() - room.bottom()) > 0:
            self.move(self.x(), max(self.y() - below, room.top()))

    def _share(self, side: QVBoxLayout, areas: list[QScrollArea], width: int) -> int:
        """Let each area grow to the height of its content. Returns their height together, with the gaps."""
        total = 0
        for area in areas:
            needed = _needed(area, width)
            area.setVisible(needed > 0)
            area.setMaximumHeight(needed)
            side.setStretchFactor(area, needed)
            total += needed + _GAP if needed else 0
        return total
