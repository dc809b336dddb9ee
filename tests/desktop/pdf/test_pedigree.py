import pytest

from desktop.pdf.site import save_visit
from tests.desktop.pdf.test_pdf import text
from tests.support.families import LARGE, SMALL, answers

pytestmark = pytest.mark.usefixtures("qapp")
WIDE = LARGE + "".join(f"; {number} child 5 f" for number in range(31, 56))


@pytest.mark.parametrize(
    ("family", "printed"),
    [
        (
            SMALL + "; 8 parent 9",
            ["Pedigree", "1955–2016", "Carrier without symptoms", "8 refers to number 9"],
        ),
        (WIDE, ["Strip 1 of 2", "Strip 2 of 2"]),
    ],
    ids=["small", "wide"],
)
def test_the_record_is_printed_with_its_pedigree(new_site, tmp_path, family, printed):
    site = new_site("enroll-hd")
    record = site.start(visit_type="Family Hx")
    site.answer(record, answers(family))
    save_visit(site.session, record, tmp_path / "family.pdf")
    found = text(tmp_path / "family.pdf")
    assert [each for each in printed if each not in found] == []
