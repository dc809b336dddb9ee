import csv
import re

import pytest

from desktop.demo.keyboard import wait_until
from desktop.demo.play import key_in
from sync.client import connection
from tests.support.commands import visitbook
from tests.support.sites import NAME, PARTICIPANT, PASSWORD


def exported_row(folder, form):
    with (folder / f"{form}.csv").open(encoding="utf-8") as file:
        [row] = csv.DictReader(file)
    return row


@pytest.mark.field_failure(28)
def test_four_scales_keyed_and_signed_with_the_hub_down_are_in_its_export_once(
    site, hub, open_window, tmp_path
):
    connection.connect(site.session, hub.url, hub.invite())
    hub.stop()
    screen = open_window(site.folder).unlock()
    screen.write(PARTICIPANT)
    screen.press("Return", "Return")
    given = key_in(screen.keys, screen.visit)
    screen.press("Return")
    screen.write(PASSWORD)
    screen.press("Return", "Esc")
    wait_until(lambda: screen.window.background.status.phase == "offline")
    screen.wait_for("1 visit waiting")
    assert "Signed\nWaiting" in screen.text()

    hub.start()
    screen.wait_for("Signed\nDelivered")
    screen.press("Ctrl+3")
    screen.push("Send now")
    screen.window.close()
    assert (
        visitbook("hub", "--data", hub.folder, "export", "--format", "csv", "--out", tmp_path / "out").status
        == 0
    )
    rows = {form: exported_row(tmp_path / "out", form) for form in ("motor", "pbas", "hadssis", "cssrsbl")}
    assert {key.form for key in given} == set(rows)
    assert {key: rows[key.form][key.variable] for key in given} == {
        key: each.value for key, each in given.items()
    }

    def total(form, pattern):
        return sum(
            int(each.value)
            for key, each in given.items()
            if key.form == form and re.fullmatch(pattern, key.variable)
        )

    assert int(rows["motor"]["motscore"]) == total("motor", "(?!diagconf|dclrfi).*")
    assert int(rows["hadssis"]["anxscore"]) == total("hadssis", r"hads\da")
    assert int(rows["hadssis"]["depscore"]) == total("hadssis", r"hads\dd")
    assert int(rows["hadssis"]["irrscore"]) == total("hadssis", r"sis\d")
    assert int(rows["pbas"]["depscore"]) == sum(
        total("pbas", f"pbas{n}sv") * total("pbas", f"pbas{n}fr") for n in (1, 2, 3)
    )
    [envelope] = hub.envelopes()
    assert [signature.name for signature in envelope.signatures] == [NAME]
    assert hub.verify() == []
