"""The dialog in which a record is reviewed before it is signed."""

from store.safety import alerts
from tests.support.keyboard import dialog
from tests.support.visit_page import VisitKeys


def test_the_findings_are_shown_whole_however_their_lines_wrap(new_site, qtbot):
    site = new_site("hd-core")
    record = site.fill(site.start(), {"cssrsbl.sbh1": 1})
    waiting = [each.id for each in site.view(record).alerts if each.open]
    alerts.acknowledge_all(site.session, waiting, "Seen by the psychiatrist, who stayed. " * 20, True)
    VisitKeys.open(qtbot, site.session, record).page.review()
    findings = dialog().findings
    qtbot.waitUntil(lambda: findings.height() >= findings.heightForWidth(findings.width()), timeout=2000)
