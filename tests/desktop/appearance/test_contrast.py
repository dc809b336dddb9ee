import pytest
from PySide6.QtCore import QEvent
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

from desktop.appearance import contrast, theme
from desktop.demo.keyboard import wait_until

TONES = ("plain", "muted", "accent", "good", "warning", "danger")


def palette(ground, text, highlight):
    made, role = QPalette(), QPalette.ColorRole
    for part, colour in ((role.Window, ground), (role.WindowText, text), (role.Highlight, highlight)):
        made.setColor(part, QColor(colour))
    return made


def weakest_text(colours):
    return min(
        contrast.ratio(colours.ink(tone), ground)
        for tone in TONES
        for ground in (colours.window, colours.surface, colours.wash(tone))
    )


def test_the_ratio_is_that_of_wcag():
    assert contrast.ratio(QColor("black"), QColor("white")) == pytest.approx(21)
    assert contrast.ratio(QColor("white"), QColor("#767676")) == pytest.approx(4.54, abs=0.01)


@pytest.mark.parametrize("colours", [theme.LIGHT, theme.DARK])
def test_the_usual_colours_meet_level_aa(colours):
    assert weakest_text(colours) >= 4.5
    assert contrast.ratio(colours.border, colours.surface) >= 3


@pytest.mark.parametrize(
    "system",
    [("black", "yellow", "#008000"), ("#fffaef", "#3d3d3d", "#903909"), ("grey", "silver", "grey")],
)
def test_high_contrast_meets_level_aaa_whatever_the_system_gives(qapp, system):
    colours = theme.high_contrast(palette(*system))
    assert min(weakest_text(colours), contrast.ratio(colours.on_accent, colours.accent)) >= 7
    assert contrast.ratio(colours.line, colours.window) >= 3


def test_the_window_follows_the_system_into_high_contrast_and_out_of_it(screen):
    def tell_the_window():
        QApplication.sendEvent(screen.window, QEvent(QEvent.Type.ThemeChange))

    with pytest.MonkeyPatch.context() as system:
        system.setenv("GTK_THEME", "HighContrast")
        system.setattr(contrast, "system_palette", lambda: palette("black", "yellow", "cyan"))
        tell_the_window()
        wait_until(lambda: theme.colours().high_contrast, 10)
        assert (theme.colours().text, theme.colours().accent) == (QColor("yellow"), QColor("cyan"))
        wait_until(lambda: screen.window.grab().toImage().pixelColor(1360, 760) == QColor("black"), 10)
    tell_the_window()
    wait_until(lambda: theme.colours() is theme.LIGHT, 10)
