"""The program's icon."""

from functools import cache
from pathlib import Path

from PySide6.QtCore import QSize
from PySide6.QtGui import QIcon, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

import resources


@cache
def program_icon() -> QIcon:
    return QIcon(str(Path(resources.__file__).parent / "icons" / "visitbook.png"))


class Logo(QWidget):
    def __init__(self, size: int) -> None:
        super().__init__()
        self.setFixedSize(QSize(size, size))

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            program_icon().paint(painter, self.rect())
