"""Windows' ways with files, as far as they can be shown on any system."""

from pathlib import Path, PurePosixPath, PureWindowsPath

import pytest

from forms import files
from store.db import database


@pytest.mark.parametrize(
    ("path", "uri"),
    [
        (PureWindowsPath(r"\\server\share\a.db"), "file:////server/share/a.db"),
        (PureWindowsPath(r"C:\Jörg #1\a.db"), "file:///C:/J%C3%B6rg%20%231/a.db"),
        (PurePosixPath("/data/a?.db"), "file:///data/a%3F.db"),
    ],
)
def test_a_databases_address_names_no_host(path, uri):
    assert database.sqlite_uri(path) == uri


def test_a_file_is_replaced_once_its_reader_lets_go(tmp_path, monkeypatch):
    refusals, replace = [PermissionError(), PermissionError()], Path.replace

    def held(source, target):
        if refusals:
            raise refusals.pop()
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", held)
    monkeypatch.setattr(files, "_WAITS_FOR_READERS", (0, 0))
    files.write_whole(tmp_path / "keys", b"new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"new"]
