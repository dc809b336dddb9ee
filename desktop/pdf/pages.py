"""Puts bands on numbered A4 pages, and writes the file."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import QBuffer, QCoreApplication, QIODevice, QMarginsF
from PySide6.QtGui import QPageSize, QPainter, QPdfWriter
from PySide6.QtWidgets import QApplication

from desktop.pdf.bands import SMALL, WIDTH, Band, Cell, TextStyle
from desktop.pdf.characters import fix_character_map
from desktop.pdf.typesetting import DOTS, TypesetBand
from forms.files import whole_file
from forms.i18n import _

_LEFT, _HEAD, _TOP, _BOTTOM, _FOOT = 51.0, 30.0, 62.0, 788.0, 800.0
_UNBROKEN_LINES = 6


class Chapter(NamedTuple):
    """Starts on a new page, and has its own running head and foot."""

    bands: Sequence[Band]
    head: str
    foot: str = ""
    warning: str = ""
    """A warning that is highlighted in the head of every page."""


class _Placed(NamedTuple):
    band: TypesetBand
    top: float
    lines: range


@cache
def start_qt() -> QCoreApplication:
    """Create a Qt application if there is none, as on the command line, because fonts need one.

    The offscreen platform is used only on Linux, because it finds no fonts on other systems.
    """
    offscreen = ["-platform", "offscreen"] if sys.platform.startswith("linux") else []
    return QCoreApplication.instance() or QApplication(["visitbook", *offscreen])


def write_pdf(path: Path, title: str, study: str, chapters: Iterable[Chapter]) -> None:
    pages = [(chapter, page) for chapter in chapters for page in _paginated(chapter.bands)]
    # Write to a buffer first. Qt does not report write errors such as a full disk, but Python does.
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    writer.setPageMargins(QMarginsF())
    writer.setResolution(72 * DOTS)
    writer.setTitle(title)
    writer.setCreator("Visitbook")
    with QPainter(writer) as painter:
        painter.translate(_LEFT * DOTS, 0)
        topic = ""
        for number, (chapter, page) in enumerate(pages, 1):
            goes_on = topic and not page[0].band.band.topic
            subject = _("{topic}, continued").format(topic=topic) if goes_on else study
            if number > 1:
                writer.newPage()
            count = _("Page {number} of {pages}").format(number=number, pages=len(pages))
            for placed in (_head(subject, chapter), *page, _foot(chapter, count)):
                placed.band.draw(painter, placed.top, placed.lines)
                topic = placed.band.band.topic or topic
    cells = (cell for _chapter, page in pages for placed in page for cell in placed.band.band.cells)
    written = set(title + study).union(*(cell.text for cell in cells))
    with whole_file(path) as unfinished:
        unfinished.write_bytes(fix_character_map(bytes(buffer.data().data()), written))


def fits_one_page(bands: Sequence[Band]) -> bool:
    heights = accumulate(TypesetBand(band).height() for band in bands)
    return all(_TOP + height <= _BOTTOM for height in heights)


def _head(subject: str, chapter: Chapter) -> _Placed:
    left = Cell(subject, 0, WIDTH * 0.44, SMALL, "muted")
    if chapter.warning:
        left = Cell(chapter.warning, 0, WIDTH * 0.44, TextStyle(SMALL.size, True), "danger")
    right = Cell(chapter.head, WIDTH * 0.45, WIDTH * 0.55, SMALL, "muted", at_end=True)
    band = TypesetBand(Band((left, right), rule="light"))
    return _Placed(band, _HEAD, range(min(band.lines, 2)))


def _foot(chapter: Chapter, count: str) -> _Placed:
    left = Cell(chapter.foot, 0, WIDTH - 90, SMALL, "muted")
    return _Placed(
        TypesetBand(Band((left, Cell(count, WIDTH - 88, 88, SMALL, "muted", True)))), _FOOT, range(2)
    )


def _paginated(bands: Sequence[Band]) -> Iterator[list[_Placed]]:
    page: list[_Placed] = []
    top = _TOP
    for run in _runs(map(TypesetBand, bands)):
        needed = sum(band.height() for band in run[:-1]) + run[-1].height(min(run[-1].lines, _UNBROKEN_LINES))
        if page and _BOTTOM - top < needed <= _BOTTOM - _TOP:
            yield page
            page, top = [], _TOP
        for band in run:
            done = 0
            while band.lines and top + band.height(band.lines - done) > _BOTTOM:
                if (fitting := int((_BOTTOM - top - band.height(0)) // band.pitch)) > 0:
                    page.append(_Placed(band, top, range(done, done := done + fitting)))
                yield page
                page, top = [], _TOP
            page.append(_Placed(band, top, range(done, band.lines)))
            top += band.height(band.lines - done)
    if any(placed.lines for placed in page):
        yield page


def _runs(bands: Iterable[TypesetBand]) -> Iterator[list[TypesetBand]]:
    """Group the bands that must stay together on one page."""
    run = []
    for band in bands:
        run.append(band)
        if not band.band.with_next:
            yield run
            run = []
    if run:
        yield run
