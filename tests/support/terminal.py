"""Drives a site from the command line, as a script would."""

import json

from tests.support import tables
from tests.support.commands import visitbook
from tests.support.sites import NAME, PASSWORD, USER


class Terminal:
    def __init__(self, folder):
        self.folder = folder

    def __call__(self, *arguments, user=USER, secrets=(PASSWORD,), status=0):
        """Runs a command, and checks its exit status."""
        login = ("--data", self.folder, "--user", user, "--password-stdin")
        result = visitbook(*login, *arguments, stdin="".join(f"{each}\n" for each in secrets))
        assert result.status == status, result
        return result

    def init(self, study="hd-core"):
        """Returns the recovery key."""
        return self("init", "--study", study, "--site", "S01", "--name", NAME, "--rater-code", 17).out.strip()

    def json(self, *arguments):
        return json.loads(self(*arguments, "--json").out)

    def take(self, form, rows, *options, status=0):
        table = tables.write(self.folder.with_name("table.csv"), rows)
        return self("import", "--form", form, table, *options, status=status)

    def sign_all(self, **options):
        return self("sign", "--all", "--deactivate-empty", "Not done", **options)

    def add_user(self, user, role):
        self("user", "add", user, "--name", f"Test {user.title()}", "--role", role, secrets=[PASSWORD] * 2)
