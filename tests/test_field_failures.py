"""Failures reported of similar tools. `@pytest.mark.field_failure(N)` marks a guard against one."""

import re
from pathlib import Path

FAILURES = {
    1: "a crash loses answers",
    2: "recovery lacks the text being typed",
    3: "a draft comes back under another form",
    4: "a full disk loses data silently",
    5: "a failed upload removes the visit",
    6: "an upgrade or downgrade breaks the database",
    7: "retries double a visit",
    8: "the server's false success is believed",
    9: "a Wi-Fi login page is taken for the server",
    10: "one bad record, or a kill, blocks all sending",
    11: "a failed sync is shown as complete",
    12: "whoever syncs becomes the author",
    13: "the last device to sync overwrites the others",
    14: "two devices record the same visit",
    15: "the clock jumps back",
    16: "times drift with daylight saving",
    17: "dates shift with the time zone",
    18: "a new form version hides old answers",
    19: "drafts are trapped in a faulty version",
    20: "hidden answers are still counted",
    21: "a decimal comma is misread",
    22: "the wheel changes a value",
    23: "a mistyped secret locks the data away",
    24: "letters beyond ASCII are dropped",
    25: "a cleared answer stays on the server",
    26: "unanswered is exported as zero",
    27: "a changed visit stays signed",
    28: "the keyboard cannot finish a form",
    29: "a partial date gets an invented day",
}


def test_each_failure_has_a_test():
    sources = "".join(path.read_text(encoding="utf-8") for path in Path(__file__).parent.rglob("test_*.py"))
    marked = " ".join(re.findall(r"mark\.field_failure\(([0-9, ]+)\)", sources))
    assert set(map(int, re.findall("[0-9]+", marked))) == set(FAILURES)
