"""Whatever is typed, the answer is a sentence and status 2. The runner lets any other exception through."""

import shlex

from tests.support.commands import visitbook
from tests.support.tables import row

REFUSALS = """
init --site "" --name N                                  | name has up to
init --site S --name N --study nowhere                   | nowhere
init --site S --name N --rater-code x                    | four digits
import nowhere.csv                                       | cannot be read
import .                                                 | not a file
import table.csv --form nothing                          | no form
import table.csv --column subjid=                        | subjid
import table.csv --set visit                             | equals sign
import table.csv --overwrite ""                          | needs a reason
import table.csv --encoding rot13                        | not a known encoding
import keys.bin                                          | not a table
sign                                                     | --all
sign --all --deactivate-empty " "                        | needs a reason
sign 12345678                                            | no record
acknowledge 99999999999999999999999 --action x           | no alert
acknowledge x --action x                                 | 'ID...'
acknowledge 1                                            | --action
safety notice 0 --message x                              | no alert
safety reported 1 --how ""                               | Say how
visits --state lost                                      | no state
visits --participant 1                                   | not a participant
due --days 99999999999                                   | --days
verify nowhere                                           | nowhere
verify .                                                 | not a file
backup nowhere/copy                                      | no folder
restore table.csv                                        | not a whole Visitbook backup
restore .                                                | directory
settings --idle-minutes 0                                | between 1 and 240
settings --backup-folder nowhere                         | no folder
user add new --name N --role king                        | no role
user add new --name N --role rater                       | no line for
user disable rater --reason x                            | at least one administrator
user approve nobody                                      | no account
move RECORD --reason x                                   | Say where
move RECORD --reason x --date 02/03/2026                 | YYYY-MM-DD
move RECORD --reason x --visit Picnic                    | not a visit type
void RECORD --reason ""                                  | give a reason
void "" --reason x                                       | no record
countersign RECORD                                       | Only a signed record
redact RECORD 12345678 --reason x                        | no text
audit search --since yesterday                           | YYYY-MM-DD
audit export --out table.csv                             | exists already
wording load table.csv                                   | wording pack needs
wording template --out new.csv --language 1              | not a language code
study add enroll-hd                                      | runs the study
study switch 1                                           | no version
nothing                                                  | nothing
"""


def test_bad_arguments_are_refused_with_their_cause(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run.take("motor", [row("motor")])
    (tmp_path / "keys.bin").write_bytes(b"ab\0cdefghijklmnop")
    record = run.json("visits")[0]["id"]
    for line in REFUSALS.strip().splitlines():
        command, cause = line.replace("RECORD", record).split("|")
        result = run(*shlex.split(command), status=2)
        assert (result.out, cause.strip() in result.err) == ("", True), (command, result.err)


def test_a_script_is_never_left_waiting_for_a_password(site):
    assert "--user" in visitbook("--data", site.folder, "status").err
    assert "--password-stdin" in visitbook("--data", site.folder, "--user", "rater", "status").err
    assert "no line" in visitbook("--data", site.folder, "--user", "rater", "--password-stdin", "status").err


def test_bytes_that_are_not_text_are_refused(run):
    assert "not valid" in run("audit", "search", "caf\udce9", status=2).err
