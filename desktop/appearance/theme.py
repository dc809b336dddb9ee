"""Colours, type and spacing. Widgets read them when they paint, so a switch needs no restart.

There is no style sheet: one makes a long form several times slower to open.
"""

from dataclasses import dataclass
from functools import cache
from typing import Literal

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QFont, QFontMetrics, QPalette, QPixmapCache
from PySide6.QtWidgets import QApplication, QToolTip

from desktop.appearance import contrast

Mode = Literal["system", "light", "dark"]
Tone = Literal["plain", "muted", "accent", "good", "warning", "danger"]
Role = Literal["display", "title", "heading", "strong", "body", "small", "caption", "mono"]

TEXT_SCALES = (1.0, 1.15, 1.3, 1.5, 1.75, 2.0)
GAP, PAD, MARGIN, RADIUS = 8, 16, 24, 7
_CONTROL_HEIGHT = 36

_FONTS: dict[Role, tuple[int, QFont.Weight]] = {
    "display": (28, QFont.Weight.DemiBold),
    "title": (20, QFont.Weight.DemiBold),
    "heading": (16, QFont.Weight.DemiBold),
    "strong": (14, QFont.Weight.DemiBold),
    "body": (14, QFont.Weight.Normal),
    "small": (12, QFont.Weight.Normal),
    "caption": (12, QFont.Weight.DemiBold),
    "mono": (14, QFont.Weight.Normal),
}


@dataclass(frozen=True)
class Colours:
    window: QColor
    surface: QColor
    sunken: QColor
    line: QColor
    border: QColor
    text: QColor
    muted: QColor
    accent: QColor
    on_accent: QColor
    accent_wash: QColor
    good: QColor
    good_wash: QColor
    warning: QColor
    warning_wash: QColor
    danger: QColor
    danger_wash: QColor
    high_contrast: bool = False

    def ink(self, tone: Tone) -> QColor:
        colour: QColor = getattr(self, "text" if tone == "plain" else tone)
        return colour

    def wash(self, tone: Tone) -> QColor:
        """The background on which `ink(tone)` stays readable."""
        colour: QColor = getattr(self, f"{tone}_wash", self.sunken)
        return colour

    def outline(self, tone: Tone) -> QColor | None:
        """The edge of a shape that its wash alone sets apart, except in high contrast."""
        return self.ink(tone) if self.high_contrast else None


def _colours(**names: str) -> Colours:
    return Colours(**{name: QColor(value) for name, value in names.items()}, high_contrast=False)


LIGHT = _colours(
    window="#f3f5f8", surface="#ffffff", sunken="#ebeff3", line="#e0e5eb", border="#7f8d9b",
    text="#17222e", muted="#566574", accent="#0a6a8c", on_accent="#ffffff", accent_wash="#e6f3f8",
    good="#17703f", good_wash="#e3f4ea", warning="#865300", warning_wash="#fdf2d9",
    danger="#b3261e", danger_wash="#fdeae8",
)  # fmt: skip
DARK = _colours(
    window="#12171d", surface="#1b222a", sunken="#262f39", line="#2d3741", border="#6a7988",
    text="#e7ecf1", muted="#9facb9", accent="#5cc0e4", on_accent="#07222d", accent_wash="#1a313d",
    good="#6fd29a", good_wash="#173226", warning="#f0c063", warning_wash="#382d14",
    danger="#ff968c", danger_wash="#40201f",
)  # fmt: skip


def high_contrast(system: QPalette) -> Colours:
    """The system's background, text and highlight colours, each changed only if it is too weak.

    All text has a contrast of at least 7 to 1, and every line one of at least 3 to 1.
    """
    ground = system.window().color()
    ground = contrast.raised(ground, [contrast.opposite(ground)], 12)
    usual = DARK if _is_dark(ground) else LIGHT
    tones = {
        "accent": system.highlight().color(),
        "good": usual.good,
        "warning": usual.warning,
        "danger": usual.danger,
    }
    washes = {f"{tone}_wash": contrast.mixed(ground, colour, 0.12) for tone, colour in tones.items()}
    sunken = contrast.mixed(ground, contrast.opposite(ground), 0.1)
    grounds = [ground, sunken, *washes.values()]
    text = contrast.raised(system.windowText().color(), grounds, 7)
    inks = {tone: contrast.raised(colour, grounds, 7) for tone, colour in tones.items()}
    return Colours(
        window=ground, surface=ground, sunken=sunken, line=contrast.raised(ground, [ground], 3), border=text,
        text=text, muted=text, on_accent=ground, **inks, **washes, high_contrast=True,
    )  # fmt: skip


def _is_dark(colour: QColor) -> bool:
    return contrast.opposite(colour) == QColor("white")


_mode: Mode = "system"
_current = LIGHT
_scale = 1.0


def colours() -> Colours:
    return _current


def mode() -> Mode:
    return _mode


def is_dark() -> bool:
    return _is_dark(_current.window)


def text_scale() -> float:
    return _scale


def px(size: float) -> int:
    """Scale a length by the current text size."""
    return round(size * _scale)


def control_height() -> int:
    return px(_CONTROL_HEIGHT)


@cache
def font(role: Role = "body") -> QFont:
    size, weight = _FONTS[role]
    made = QFont()
    if role == "mono":
        made.setFamilies(["Cascadia Mono", "Consolas", "Menlo", "DejaVu Sans Mono"])
        made.setStyleHint(QFont.StyleHint.Monospace)
    else:
        made.setFamilies(font_families())
    made.setPixelSize(px(size))
    made.setWeight(weight)
    return made


@cache
def font_families() -> list[str]:
    system = QApplication.font().family()
    return ["Inter", "Noto Sans", system] if system.startswith(("DejaVu", "Sans")) else [system]


@cache
def metrics(role: Role = "body") -> QFontMetrics:
    return QFontMetrics(font(role))


def switch(mode: Mode | None = None, text_scale: float | None = None) -> None:
    """Switch the application's colours and text size. An argument that is left out keeps its current value.

    The system's high contrast wins over the mode.
    Afterwards `restyle` is called on every widget that has such a method.
    """
    global _mode, _current, _scale
    application = QApplication.instance()
    assert isinstance(application, QApplication)
    hints = application.styleHints()
    _mode = mode or _mode
    _scale = min(max(text_scale or _scale, TEXT_SCALES[0]), TEXT_SCALES[-1])
    dark = hints.colorScheme() == Qt.ColorScheme.Dark if _mode == "system" else _mode == "dark"
    _current = high_contrast(contrast.system_palette()) if contrast.is_high() else DARK if dark else LIGHT
    QPixmapCache.clear()
    font.cache_clear()
    metrics.cache_clear()
    application.setFont(font())
    application.setPalette(palette := _palette(_current))
    QToolTip.setPalette(palette)
    for widget in application.allWidgets():
        if restyle := getattr(widget, "restyle", None):
            restyle()
        widget.updateGeometry()
    for window in application.topLevelWidgets():
        window.update()


def enlarged(steps: int) -> float:
    """The text scale that many steps up or down from the present one."""
    nearest = min(range(len(TEXT_SCALES)), key=lambda index: abs(TEXT_SCALES[index] - _scale))
    return TEXT_SCALES[min(max(nearest + steps, 0), len(TEXT_SCALES) - 1)]


def _palette(c: Colours) -> QPalette:
    palette, role = QPalette(c.surface, c.window), QPalette.ColorRole
    inks = (role.WindowText, role.Text, role.ButtonText, role.ToolTipText)
    for roles, colour in (
        (inks, c.text),
        ((role.Base, role.Button, role.ToolTipBase, role.Light), c.surface),
        ((role.Window, role.AlternateBase), c.window),
        ((role.Highlight, role.Link, role.LinkVisited, role.Accent), c.accent),
        ((role.HighlightedText,), c.on_accent),
        ((role.PlaceholderText,), c.muted),
        ((role.Mid, role.Midlight), c.line),
        ((role.Dark, role.Shadow), c.border),
    ):
        for each in roles:
            palette.setColor(each, colour)
    for each in inks:
        palette.setColor(QPalette.ColorGroup.Disabled, each, c.muted)
    return palette
