"""Runs the command line inside the test's process, which spares the start-up of a new one."""

import io
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple
from unittest import mock

from visitbook.cli import run


class Result(NamedTuple):
    status: int
    out: str
    err: str


def visitbook(*arguments, stdin=""):
    out, err = io.StringIO(), io.StringIO()
    with (
        redirect_stdout(out),
        redirect_stderr(err),
        mock.patch("sys.stdin", io.TextIOWrapper(io.BytesIO(stdin.encode()))),
        mock.patch.dict("os.environ", VISITBOOK_DEBUG="1"),
    ):
        status = run([str(argument) for argument in arguments])
    return Result(status, out.getvalue(), err.getvalue())
