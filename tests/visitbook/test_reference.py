"""`docs/commands.md` agrees with the commands."""

import re
from pathlib import Path

from tests.support.commands import visitbook
from visitbook.cli import root_command

PAGE = (Path(__file__).parents[2] / "docs" / "commands.md").read_text("utf-8")
OPTION = r"--[a-z-]+"


def commands(group, path=()):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, (*path, name))
        else:
            yield " ".join((*path, name)), command


def test_every_command_and_option_is_in_the_reference_and_no_other():
    reading, documented = re.search(r"`READING` stands for (.*)", PAGE)[1], {}
    for usage in re.findall(r"^\| `(.*?)` \|", PAGE, re.MULTILINE):
        name = re.match(r"[a-z][a-z-]*(?: [a-z][a-z-]*)*", usage)[0]
        documented.setdefault(name, set()).update(re.findall(OPTION, usage.replace("READING", reading)))
    assert documented == {
        name: {
            each for option in command.params for each in option.opts + option.secondary_opts if "--" in each
        }
        for name, command in commands(root_command())
    }


def test_every_command_explains_itself():
    for name, command in commands(root_command()):
        assert command.help, name
        assert visitbook(*name.split(), "--help").status == 0
