"""The demo: a throw-away site and hub."""

import os
import sys
import tempfile
from pathlib import Path
from typing import Annotated

import typer

from forms.errors import Refused
from visitbook.console import tell
from visitbook.window import has_display

app = typer.Typer()


@app.command()
def demo(
    play: Annotated[
        bool, typer.Option("--play", help="Play one visit offscreen, as it does without a display.")
    ] = False,
    screenshots: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where a played visit leaves its screenshots.")
    ] = None,
) -> None:
    """Try Visitbook on a throw-away site and hub with made-up participants."""
    offscreen = os.environ.get("QT_QPA_PLATFORM", "").startswith(("offscreen", "minimal"))
    if play := play or offscreen or bool(screenshots) or not has_display():
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
        if sys.platform == "win32":
            # There the offscreen platform does not know the system's fonts.
            os.environ.setdefault("QT_QPA_FONTDIR", str(Path(os.environ["WINDIR"], "Fonts")))
    try:
        from desktop.demo.play import DemoScript
        from desktop.demo.strip import demo_window
        from desktop.shell import app as program
    except ImportError as error:
        raise Refused(f"The window cannot open, because a library is missing: {error}.") from None
    from visitbook.demo import casebook
    from visitbook.demo.running import MONITOR_USER, running_demo

    tell("Making a throw-away site with made-up participants, and a hub…")
    program.application()
    with running_demo() as made:
        account = casebook.ACCOUNT
        window, switch = demo_window(made.session, made.line, account.password, made.url, MONITOR_USER)
        if not play:
            program.run(window)
            return
        folder = screenshots or Path(tempfile.mkdtemp(prefix="visitbook-screenshots-"))
        folder.mkdir(parents=True, exist_ok=True)
        try:
            DemoScript(window, switch, folder, print).visit(account, casebook.DUE)
        finally:
            window.close_anyway()
        print(f"Screenshots: {folder}")
