from pypdf import PdfReader
from PySide6.QtWidgets import QAbstractButton

from desktop.pdf.site import save_visit
from tests.support.keyboard import dialog
from tests.support.shared_logs import STUDY, add_drug, carry, change, table


def test_a_disputed_dose_is_settled_in_the_window_and_the_other_rows_stay(new_site, open_window, tmp_path):
    site, other = new_site(STUDY), new_site(STUDY, user="other", name="Test Other")
    site.sign(add_drug(site, "Old"))
    carry(site, other)
    for each, dose, name in ((site, 2, "Aspirin"), (other, 3, "aspirin")):
        change(each, "Old", "dose", dose)
        each.sign(add_drug(each, name))
    carry(other, site)
    screen = open_window(site.folder).unlock()
    screen.choose("Worklist", "Two versions")
    assert "Signed by Test Other: 3" in screen.text()
    next(each for each in dialog().findChildren(QAbstractButton) if "Test Other" in each.text()).click()
    dialog().reason.setFocus()
    screen.write("The box says 3")
    screen.press("Return")
    assert table(site) == {"Old": "3", "Aspirin": "1", "aspirin": "1"}
    assert [each.key.row for each in screen.visit.record.look_alike] == [3]
    # The hint is drawn by hand, which only painting tries.
    screen.window.setUpdatesEnabled(True)
    assert not screen.window.grab().isNull()


def test_the_pdf_of_a_joined_log_has_each_row_with_its_signer(new_site, tmp_path):
    site, other = new_site(STUDY), new_site(STUDY, user="other", name="Test Other")
    site.sign(record := add_drug(site, "Aspirin"))
    other.sign(add_drug(other, "Biperiden"))
    carry(other, site)
    save_visit(site.session, record, tmp_path / "log.pdf", history=True)
    text = " ".join(PdfReader(tmp_path / "log.pdf").pages[0].extract_text().split())
    assert all(each in text for each in ("Aspirin", "Biperiden", "Signed by Test Other"))
    assert "CONFLICT" not in text
