"""201 real patients' answers, from the table to the hub's export."""

from tests.support.commands import visitbook
from tests.support.sites import PASSWORD
from tests.support.tables import parsed
from tests.support.terminal import Terminal


def test_the_published_sums_arrive_at_the_hub(shared, hub, tmp_path):
    run = Terminal(tmp_path / "data")
    run.init()
    run("import", "--form", "hadssis", shared / "samples" / "hads-201-patients.csv")
    run.sign_all()
    run("connect", hub.url, secrets=[PASSWORD, hub.invite()])
    run("sync")
    status = run.json("status")
    assert (status["visits"]["signed"], status["undelivered"]) == (201, 0)
    out = tmp_path / "export"
    assert visitbook("hub", "--data", hub.folder, "export", "--format", "csv", "--out", out).status == 0
    rows = parsed((out / "hadssis.csv").read_text("utf-8"))
    assert len({row["subjid"] for row in rows}) == len(rows) == 201
    assert [sum(int(row[score]) for row in rows) for score in ("anxscore", "depscore")] == [1339, 1385]
