from tests.support.sites import PARTICIPANT, PASSWORD

ERASE = ("participant", "erase", PARTICIPANT)
BOTH = ("--reason", "Asked in writing", "--second", "second")


def test_erasing_needs_the_second_persons_own_password(site, run):
    site.signed_visit()
    run.add_user("second", "rater")
    assert "takes two people" in run(*ERASE, "--reason", "Asked", status=2).err
    run(*ERASE, *BOTH, secrets=[PASSWORD, "a guess at it"], status=2)
    assert [each["visit_type"] for each in run.json("visits")] == ["Baseline"]


def test_erasing_says_which_copies_are_left_and_says_it_again_later(site, run, tmp_path):
    site.signed_visit()
    run.add_user("second", "rater")
    run("export", "--format", "csv", "--out", tmp_path / "before")
    said = run(*ERASE, *BOTH, secrets=[PASSWORD] * 2).out
    assert "signed by Test Second and Test Rater" in said and "1 export or PDF made here" in said
    assert run(*ERASE).out == said
    run("verify")
    for name in ("csv", "odm", "sdtm", "pdf"):
        run("export", "--format", name, "--out", tmp_path / name)
    tables = [
        path.name for path in (tmp_path / "csv").glob("*.csv") if PARTICIPANT in path.read_text("utf-8")
    ]
    assert (tmp_path / "before" / "motor.csv").exists() and "motor.csv" not in tables
    assert [each["visit_type"] for each in run.json("visits")] == ["Erasure"]


def test_erasing_names_a_record_that_was_not_moved_back_and_takes_a_decision(site, run):
    record = site.signed_visit()
    run.add_user("second", "rater")
    run("participant", "merge", PARTICIPANT, "100-000-009", "--new", "--reason", "One person")
    assert record[:8] in run("participant", "merge", PARTICIPANT, "--undo", "--reason", "Two people").out
    said = run(*ERASE, *BOTH, secrets=[PASSWORD] * 2, status=2).err
    assert record[:8] in said and "--also or --keep" in said
    run(*ERASE, *BOTH, "--also", record[:8], secrets=[PASSWORD] * 2)
    assert "Baseline" not in [each["visit_type"] for each in run.json("visits")]
