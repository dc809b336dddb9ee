"""Styles Qt's own controls to match Visitbook's widgets."""

from functools import cache
from typing import Any

from PySide6.QtCore import QRect, QSize
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QApplication, QProxyStyle, QStyle, QWidget

from desktop.appearance import contrast, theme
from desktop.appearance.icons import paint_icon
from desktop.appearance.painting import LEFT, box, elided, write

_State, _Part, _Control = QStyle.StateFlag, QStyle.PrimitiveElement, QStyle.ControlElement
_Complex, _Sub, _Contents = QStyle.ComplexControl, QStyle.SubControl, QStyle.ContentsType
_Metric, _Hint = QStyle.PixelMetric, QStyle.StyleHint

_METRICS = {
    _Metric.PM_ScrollBarExtent: 12,
    _Metric.PM_ScrollBarSliderMin: 36,
    _Metric.PM_IndicatorWidth: 20,
    _Metric.PM_IndicatorHeight: 20,
    _Metric.PM_ExclusiveIndicatorWidth: 20,
    _Metric.PM_ExclusiveIndicatorHeight: 20,
    _Metric.PM_CheckBoxLabelSpacing: 8,
    _Metric.PM_RadioButtonLabelSpacing: 8,
    _Metric.PM_SmallIconSize: 18,
    _Metric.PM_MenuVMargin: 4,
    _Metric.PM_TabBarTabHSpace: 32,
    _Metric.PM_TabBarTabVSpace: 20,
    _Metric.PM_TabBarTabShiftVertical: 0,
}
_HINTS = {
    _Hint.SH_ComboBox_AllowWheelScrolling: 0,
    _Hint.SH_ComboBox_Popup: 0,
    _Hint.SH_DialogButtonBox_ButtonsHaveIcons: 0,
    _Hint.SH_EtchDisabledText: 0,
    _Hint.SH_UnderlineShortcut: 0,
    _Hint.SH_ItemView_ActivateItemOnSingleClick: 0,
}
_HEIGHTS = {
    _Contents.CT_LineEdit: 36,
    _Contents.CT_ComboBox: 36,
    _Contents.CT_PushButton: 36,
    _Contents.CT_SpinBox: 36,
    _Contents.CT_HeaderSection: 34,
    _Contents.CT_ItemViewItem: 32,
    _Contents.CT_CheckBox: 28,
    _Contents.CT_RadioButton: 28,
}
_UNDRAWN = {_Part.PE_FrameTabWidget, _Part.PE_FrameTabBarBase, _Part.PE_PanelScrollAreaCorner}


def _is_framed(option: Any) -> bool:
    return bool(getattr(option, "lineWidth", 0))


def _frame(painter: QPainter, option: Any) -> None:
    c, focused = theme.colours(), option.state & _State.State_HasFocus
    fill = c.surface if option.state & _State.State_Enabled else c.sunken
    box(painter, option.rect, fill, c.accent if focused else c.border, 2 if focused else 1)


def _tick(painter: QPainter, option: Any, round_: bool) -> None:
    c, on, rect = theme.colours(), option.state & _State.State_On, option.rect
    ink = c.accent if option.state & _State.State_Enabled else c.border
    box(
        painter, rect, ink if on else c.surface, ink if on else c.muted, 1, rect.height() / 2 if round_ else 4
    )
    if option.state & _State.State_HasFocus:
        box(painter, rect, None, c.text if on else c.accent, 2.5, rect.height() / 2 if round_ else 4)
    inset = rect.height() * 3 // 10
    if on and round_:
        box(painter, rect.adjusted(inset, inset, -inset, -inset), c.on_accent, radius=rect.height() / 5)
    elif on:
        paint_icon(painter, "check", rect.adjusted(2, 2, -2, -2), c.on_accent)


class Style(QProxyStyle):
    def __init__(self) -> None:
        super().__init__("Fusion")

    def pixelMetric(self, metric: QStyle.PixelMetric, option: Any = None, widget: Any = None) -> int:
        size = _METRICS.get(metric)
        return super().pixelMetric(metric, option, widget) if size is None else theme.px(size)

    def styleHint(
        self, hint: QStyle.StyleHint, option: Any = None, widget: Any = None, data: Any = None
    ) -> int:
        value = _HINTS.get(hint)
        return super().styleHint(hint, option, widget, data) if value is None else value

    def sizeFromContents(
        self, kind: QStyle.ContentsType, option: Any, size: QSize, widget: Any = None
    ) -> QSize:
        made = super().sizeFromContents(kind, option, size, widget)
        if kind == _Contents.CT_MenuItem and option.text:
            return QSize(made.width() + theme.px(16), max(made.height(), theme.px(34)))
        if kind in _HEIGHTS:
            return QSize(made.width() + theme.px(12), max(made.height(), theme.px(_HEIGHTS[kind])))
        return made

    def subElementRect(self, element: QStyle.SubElement, option: Any, widget: Any = None) -> QRect:
        if element == QStyle.SubElement.SE_RadioButtonClickRect and not option.text:
            # It paints its own label. Assistive software is given this rectangle as its place.
            return QRect(option.rect)
        rect = super().subElementRect(element, option, widget)
        if element == QStyle.SubElement.SE_LineEditContents and _is_framed(option):
            return rect.adjusted(7, 0, -7, 0)
        return rect

    def subControlRect(
        self, control: QStyle.ComplexControl, option: Any, part: Any, widget: Any = None
    ) -> QRect:
        rect = super().subControlRect(control, option, part, widget)
        if control == _Complex.CC_ComboBox and part == _Sub.SC_ComboBoxEditField:
            return rect.adjusted(6, 0, -6, 0)
        return rect

    def drawPrimitive(
        self, element: QStyle.PrimitiveElement, option: Any, painter: QPainter, widget: QWidget | None = None
    ) -> None:
        c = theme.colours()
        painter.save()
        if element == _Part.PE_PanelLineEdit:
            if _is_framed(option):
                _frame(painter, option)
        elif element in (_Part.PE_PanelButtonCommand, _Part.PE_Frame):
            _frame(painter, option)
        elif element in (_Part.PE_IndicatorCheckBox, _Part.PE_IndicatorItemViewItemCheck):
            _tick(painter, option, round_=False)
        elif element == _Part.PE_IndicatorRadioButton:
            _tick(painter, option, round_=True)
        elif element == _Part.PE_FrameFocusRect:
            if option.state & _State.State_KeyboardFocusChange:
                box(painter, option.rect, None, c.accent, 1.5, 4)
        elif element not in _UNDRAWN:
            super().drawPrimitive(element, option, painter, widget)
        painter.restore()

    def drawControl(
        self, element: QStyle.ControlElement, option: Any, painter: QPainter, widget: QWidget | None = None
    ) -> None:
        c, rect = theme.colours(), option.rect
        painter.save()
        if element in (_Control.CE_HeaderSection, _Control.CE_HeaderEmptyArea):
            painter.fillRect(rect, c.surface)
            painter.fillRect(rect.x(), rect.bottom(), rect.width(), 1, c.border)
        elif element == _Control.CE_HeaderLabel:
            inner = rect.adjusted(theme.px(8), 0, 0, 0)
            write(painter, inner, elided(option.text, "caption", inner.width()), "caption", c.muted, LEFT)
        elif element == _Control.CE_TabBarTabShape:
            chosen = option.state & _State.State_Selected
            thickness, colour = (3, c.accent) if chosen else (1, c.line)
            painter.fillRect(rect.x(), rect.bottom() + 1 - thickness, rect.width(), thickness, colour)
        elif element == _Control.CE_ProgressBarGroove:
            box(painter, rect, c.sunken, c.outline("muted"), radius=4)
        elif element == _Control.CE_ProgressBarContents and option.maximum > option.minimum:
            share = max(option.progress - option.minimum, 0) / (option.maximum - option.minimum)
            box(
                painter,
                QRect(rect.x(), rect.y(), round(rect.width() * share), rect.height()),
                c.accent,
                radius=4,
            )
        else:
            super().drawControl(element, option, painter, widget)
        painter.restore()

    def drawComplexControl(
        self, control: QStyle.ComplexControl, option: Any, painter: QPainter, widget: QWidget | None = None
    ) -> None:
        c = theme.colours()
        painter.save()
        if control == _Complex.CC_ScrollBar:
            behind = widget.palette().window() if widget else c.window
            painter.fillRect(option.rect, behind)
            if option.maximum > option.minimum:
                slider = self.subControlRect(control, option, _Sub.SC_ScrollBarSlider, widget)
                ink = c.muted if option.state & _State.State_MouseOver else c.border
                box(painter, slider.adjusted(3, 3, -3, -3), ink, radius=3)
        elif control == _Complex.CC_ComboBox:
            _frame(painter, option)
            arrow = self.subControlRect(control, option, _Sub.SC_ComboBoxArrow, widget)
            paint_icon(painter, "down", arrow.translated(-4, 0), c.muted, theme.px(16))
        else:
            super().drawComplexControl(control, option, painter, widget)
        painter.restore()


def apply_theme(mode: theme.Mode | None = None, text_scale: float | None = None) -> None:
    """Give the application our style, with these colours and this text size."""
    _install()
    theme.switch(mode, text_scale)


@cache
def _install() -> None:
    # The system's font must be read before ours replaces it.
    theme.font_families()
    QApplication.setStyle(Style())
    QApplication.styleHints().colorSchemeChanged.connect(lambda _scheme: theme.switch())
    contrast.on_change(theme.switch)
