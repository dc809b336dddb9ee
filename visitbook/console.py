"""What commands print. Results go to standard output; messages and progress to standard error."""

import json
import re
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from typing import NoReturn

import typer

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def tell(message: str) -> None:
    """Prints a message to standard error. Control characters are replaced to protect the terminal."""
    print(_CONTROL.sub("\ufffd", message), file=sys.stderr, flush=True)


def print_json(result: object) -> None:
    print(json.dumps(result, ensure_ascii=False, indent=2, default=_json_text))


def _json_text(value: object) -> str:
    return value.isoformat() if isinstance(value, datetime) else str(value)


def print_line(*cells: object) -> None:
    """Prints one result at once, without aligning it with other lines."""
    print("  ".join(map(_one_line, cells)).rstrip())


def print_columns(rows: Iterable[Sequence[object]], header: Sequence[str] = ()) -> None:
    """Aligned columns, one line a row. Without rows nothing is printed, not even the header."""
    lines = [[*map(_one_line, row)] for row in rows]
    if lines and header:
        lines.insert(0, list(header))
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(map(str.ljust, line, widths)).rstrip())


def _one_line(cell: object) -> str:
    return _CONTROL.sub("\ufffd", " ".join(str(cell).split()))


def exit_partly_done(message: str = "") -> NoReturn:
    """End with status 1: the command did part of its job, or found faults."""
    if message:
        tell(message)
    raise typer.Exit(1)


@contextmanager
def interruption() -> Iterator[Callable[[], bool]]:
    """Gives a function that says if Ctrl-C was pressed, so that the work can stop and still report."""
    pressed = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield pressed.is_set
        return
    before = signal.signal(signal.SIGINT, lambda number, frame: pressed.set())
    try:
        yield pressed.is_set
    finally:
        signal.signal(signal.SIGINT, before)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Gives a function to call with (done, total). Only a terminal is shown the bar."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import Progress

    # Results on the same terminal must pass through the bar's console; piped ones must not.
    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=sys.stdout.isatty()) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
