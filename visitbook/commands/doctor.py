"""`doctor`: checks that Visitbook can work on this computer."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from forms.errors import Refused
from visitbook.console import exit_partly_done, print_line, tell
from visitbook.login import Login, login_of

if TYPE_CHECKING:
    from visitbook.doctor.report import Check

app = typer.Typer()


@app.command()
def doctor(
    context: typer.Context,
    out: Annotated[
        Path | None, typer.Option("--report", metavar="FILE", help="A new file for the support report.")
    ] = None,
    display_only: Annotated[
        bool, typer.Option("--display-only", help="Only start Qt and describe the screen.")
    ] = False,
) -> None:
    """Check display, keyring, disk, clock and EDC, and write a support report. The EDC needs --user."""
    if display_only:
        print(_screen())
        return
    from store.clock import system_clock
    from visitbook.doctor import report

    login, now, checks = login_of(context), system_clock(), []
    out = out or Path(f"visitbook-report-{now:%Y%m%d-%H%M%S}.txt")
    for check in _checks(login):
        print(check.line(), flush=True)
        if check.detail:
            print_line(*[""] * 9, check.detail)
        checks.append(check)
    try:
        with out.open("x", encoding="utf-8") as file:
            file.write(report.text(checks, login.folder, now))
    except OSError as error:
        exit_partly_done(
            f"The report was not written to {out}: {error.strerror}. Name a new file with --report."
        )
    tell(f"The support report is {out.absolute()}. It holds no participant data.")
    if any(check.level == "error" for check in checks):
        exit_partly_done()


def _checks(login: Login) -> Iterator["Check"]:
    from store.clock import system_clock
    from visitbook.doctor import computer, site

    yield computer.display()
    yield computer.keyring()
    yield computer.disk(login.folder)
    yield from computer.place(login.folder)
    yield computer.clock(login.folder, system_clock())
    yield from site.checks(login)


def _screen() -> str:
    try:
        from desktop.shell.screen import describe_screen
    except ImportError as error:
        raise Refused(f"A library is missing: {error}.") from None
    return describe_screen()
