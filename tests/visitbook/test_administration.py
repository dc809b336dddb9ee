"""People, the audit trail, corrections, wording packs and versions of the study."""

from forms.answers import Answer
from store import wording
from store.delivery import outbox, receiving
from store.records import answers, double_entry
from tests.support.commands import visitbook
from tests.support.sites import PASSWORD, USER, key
from tests.support.tables import log_study, parsed, row, write
from tests.support.terminal import Terminal

OTHER = "another password"


def test_roles_decide_what_an_account_may_do(run):
    run.add_user("guest", "monitor")
    assert "Only a rater" in run("sign", "--all", user="guest", status=2).err
    run("user", "roles", "guest", "--role", "Rater,transcriber")
    run("sign", "--all", user="guest")
    run("user", "disable", "guest", "--reason", "Left")
    assert "password is wrong" in run("status", user="guest", status=2).err
    guest = run.json("user", "list")[0]
    assert (guest["roles"], guest["enabled"]) == (["rater", "transcriber"], False)


def test_a_reset_account_signs_only_after_a_second_persons_approval(run):
    run.add_user("doctor", "investigator")
    run.add_user("nurse", "rater")
    run("user", "reset", "nurse", secrets=[PASSWORD, OTHER])
    run("sign", "--all", user="nurse", secrets=[OTHER], status=2)
    assert "key awaits approval" in run("user", "list").out
    assert "second person" in run("user", "approve", "nurse", status=2).err
    run("user", "approve", "nurse", user="doctor")
    run("sign", "--all", user="nurse", secrets=[OTHER])


def test_a_password_is_changed_or_recovered(run, site):
    run("password", secrets=[PASSWORD, OTHER])
    run("status", status=2)
    new_key = run("new-recovery-key", secrets=[OTHER]).out.strip()
    run("recover", secrets=[site.recovery_key, PASSWORD], status=2)
    run("recover", secrets=[new_key.lower(), PASSWORD])
    assert run.json("status")["keys_to_approve"] == 1


def test_a_signed_visit_is_moved_and_voided_on_record(run, tmp_path):
    run.take("motor", [row("motor")])
    record = run.sign_all().out.split()[1]
    moved = run(
        "move", record, "--participant", "900000007", "--date", "2026-03-03", "--reason", "Wrong sheet"
    )
    assert moved.out.split()[1:] == ["900-000-007", "Baseline", "2026-03-03", "plausible"]
    assert "Differs from the visit date" in run("sign", record).err
    run("void", record, "--reason", "No consent")
    run.sign_all()
    assert run.json("status")["visits"]["void"] == 1
    run("reinstate", record, "--reason", "Consent found")
    (event,) = run.json("audit", "search", "900-000-007", "date", "2026-03-03", "--since", "2026-01-01")
    assert (event["old"], event["user"], event["reason"]) == ("2026-03-02", USER, "Wrong sheet")
    assert "No consent" in run("audit", "record", record).out
    run("audit", "export", "--out", run.folder / "trail.csv", status=2)
    run("audit", "export", "--out", trail := tmp_path / "trail.csv")
    assert "Consent found" in [line["reason"] for line in parsed(trail.read_text("utf-8-sig"))]


def test_a_text_is_redacted_by_its_listed_id(run):
    run.take("pbas", [row("pbas", coval="A full name")])
    record = run.sign_all().out.split()[1]
    (text,) = [line.split()[0] for line in run("redact", record).out.splitlines() if "A full name" in line]
    run("redact", record, text, status=2)
    run("redact", record, text, "--reason", "Identifying")
    assert "A full name" not in run("audit", "record", record).out
    run("verify")


def test_two_amendments_of_one_revision_are_shown_and_settled(run, site, new_site):
    def hand_over(source, revision, target):
        receiving.receive(target.casebook, outbox.envelope(source.casebook, revision), {})

    run.take("motor", [row("motor")])
    revision, record, other = run.sign_all().out.split()[-1], run.json("visits")[0]["id"], new_site()
    hand_over(site, revision, other)
    site.amend(record, {"motor.gait": 2})
    hand_over(other, other.amend(record, {"motor.gait": 3}), site)
    (line,) = [line for line in run("conflicts").out.splitlines() if "motor.gait" in line]
    assert "ours: 2" in line and "theirs: 3" in line
    run("settle", record, "--keep", "theirs", "--reason", "As on paper")
    assert site.view(record).values["motor"]["gait"] == "3"
    assert run("conflicts").out == ""
    run("settle", record, "--keep", "ours", "--reason", "Again", status=2)


def test_the_double_entry_report_gives_rates(run, site):
    record = site.start()
    site.answer(record, {"motor.gait": 1})
    double_entry.begin(site.session, record, "motor")
    answers.set_answer(site.session, record, key("motor.gait"), Answer("2"), second=True)
    double_entry.finish(site.session, record, "motor")
    assert ["motor", "gait", "1", "1", "100.0%"] in map(str.split, run("double-entry").out.splitlines())


def test_a_filled_in_wording_template_is_loaded(run, site, tmp_path):
    pack = tmp_path / "pack.csv"
    assert visitbook("wording", "template", "--out", pack, "--language", "de").status == 0
    rows = parsed(pack.read_text("utf-8-sig"))
    next(each for each in rows if each["variable"] == "gait")["question"] = "Gangbild prüfen"
    assert run("wording", "load", write(pack, rows)).out.split() == ["motor", "de"]
    assert wording.pack(site.casebook).question("motor", "gait", "de") == "Gangbild prüfen"
    run("wording", "unload")
    assert wording.pack(site.casebook) is None


def test_an_import_reads_the_options_of_the_pack_in_use(run, tmp_path):
    options = "0 = Daily | 1 = Some days | 2 = Few days | 3 = No days"
    entry = {"variable": "hads7d", "language": "en", "question": "Reading", "options": options}
    rows = [row("hadssis", 77, hads7d="Few days")]
    run.take("hadssis", rows, status=1)
    run("wording", "load", write(tmp_path / "pack.csv", [entry]))
    run.take("hadssis", rows)


def test_a_new_version_is_switched_on_and_drafts_lose_nothing_unasked(tmp_path):
    run, study = Terminal(tmp_path / "data"), log_study(tmp_path / "study")
    run.init(study)
    visit = {"visit": "Visit", "visdat": "2026-03-02", "remark": "Well"}
    run.take("doses", [{"subjid": "P1", **visit}, {"subjid": "P2", **visit, "clock": "10:30"}])
    form = study / "doses.toml"
    form.write_text("\n".join(line for line in form.read_text().splitlines() if '"clock"' not in line))
    assert "clock" in run("study", "add", study).out
    new = run("study", "versions").out.splitlines()[1].split()[0]
    assert "clock" in run("study", "switch", new, "--dry-run").out
    assert run("study", "move-drafts", "--reason", "New version").out == ""
    run("study", "switch", new)
    moved, left, loss = run("study", "move-drafts", "--reason", "New version", status=1).out.splitlines()
    assert (moved.split()[0], left.split()[0], loss.split()[:2]) == (
        "moved",
        "left",
        ["doses.clock", "10:30"],
    )
    assert "P2" in run("study", "move-drafts", "--reason", "New version", "--drop-answers").out
    run("verify")
