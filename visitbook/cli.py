"""The command line: global options, the commands of `visitbook.commands`, and the exit status.

0: the command did its job. 1: it did part of it, or found faults. 2: it could not run.
"""

import importlib
import io
import os
import pkgutil
import sys
import traceback
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Annotated

import typer
from typer.core import TyperGroup

import visitbook
import visitbook.commands
from forms.errors import Refused
from visitbook.console import tell
from visitbook.folders import data_folder, folder_of_study
from visitbook.login import Login
from visitbook.window import open_window

COULD_NOT_RUN = 2


def _global_options(
    context: typer.Context,
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The site's data folder; or set VISITBOOK_DATA.")
    ] = None,
    study: Annotated[
        str | None, typer.Option("--open", metavar="NAME", help="Another study; `studies list` names them.")
    ] = None,
    user: Annotated[str | None, typer.Option(metavar="U", help="The account to act as.")] = None,
    password_stdin: Annotated[
        bool, typer.Option("--password-stdin", help="Read passwords from standard input, one a line.")
    ] = False,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Record study visits offline, and deliver them to the EDC. Without a command, the window opens."""
    if version:
        print(f"visitbook {visitbook.__version__}")
        raise typer.Exit
    folder = data_folder(data) if study is None else folder_of_study(data_folder(data), study)
    if context.invoked_subcommand is None:
        raise typer.Exit(open_window(folder))
    context.obj = Login(folder, user, password_stdin)


@cache
def root_command() -> TyperGroup:
    app = typer.Typer(
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    app.callback(invoke_without_command=True)(_global_options)
    for module in pkgutil.iter_modules(visitbook.commands.__path__, "visitbook.commands."):
        if commands := getattr(importlib.import_module(module.name), "app", None):
            app.add_typer(commands)
    return _in_order(typer.main.get_group(app))


def _in_order(group: TyperGroup) -> TyperGroup:
    """Sorts the commands by name, and gives each its whole first sentence as short help."""
    group.commands = dict(sorted(group.commands.items()))
    for command in group.commands.values():
        command.short_help = (command.help or "").split(". ")[0].rstrip(".") + "."
        if isinstance(command, TyperGroup):
            _in_order(command)
    return group


def run(arguments: Sequence[str]) -> int:
    """Run one command and return its exit status. A failure is shown as a message, not as a traceback."""
    _use_utf8()
    try:
        status = root_command().main(list(arguments), "visitbook", standalone_mode=False)
        sys.stdout.flush()
    except Refused as error:
        tell(str(error))
    except typer.TyperException as error:
        tell(error.format_message())
        if (context := getattr(error, "ctx", None)) and "Usage:" not in error.format_message():
            tell(f"See `{context.command_path} --help`.")
    except (typer.Abort, KeyboardInterrupt):
        tell("Stopped.")
    except BrokenPipeError:
        # The reader closed the pipe. Discard further output, or Python would report the error again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except UnicodeEncodeError:
        tell("An argument is not valid text. Set the terminal to UTF-8.")
    except OSError as error:
        tell(": ".join(str(part) for part in (error.filename, error.strerror or error) if part) + ".")
    except Exception as error:
        if os.environ.get("VISITBOOK_DEBUG"):
            raise
        # An exception's message could contain an answer, so only its type and location are shown.
        place = traceback.extract_tb(error.__traceback__)[-1]
        tell(
            f"Visitbook met a fault of its own ({type(error).__name__} in {Path(place.filename).name}, "
            f"line {place.lineno}). Please report it; VISITBOOK_DEBUG=1 shows more."
        )
    else:
        return status if isinstance(status, int) else 0
    return COULD_NOT_RUN


def _use_utf8() -> None:
    """Writes UTF-8 with the same line endings on every system, because other programs read the output."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace", newline="\n")
