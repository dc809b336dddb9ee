import pytest
from lxml import etree

from forms.loading import load_study
from forms.spec.bundle import shipped_studies
from sync.connectors.odk.xform import xform
from tests.support.commands import visitbook
from tests.support.edc_study import kinds_study


def paths(element, above=""):
    path = f"{above}/{etree.QName(element).localname}"
    return [path, *(inner for child in element for inner in paths(child, path))]


@pytest.mark.parametrize("name", shipped_studies())
def test_each_variable_has_one_node_and_each_reference_finds_one(name):
    study = load_study(name)
    tree = etree.fromstring(xform(study))
    nodes = paths(tree.find(".//{*}instance")[0])
    assert len(set(nodes)) == len(nodes)
    assert set(tree.xpath("//@ref | //@nodeset")) <= set(nodes)
    for form in study.forms.values():
        for field in form.fields.values():
            assert "/".join(filter(None, ["/data", form.name, field.repeat, field.name])) in nodes


def test_labels_stay_text_and_a_form_called_meta_leaves_openrosa_its_own(tmp_path):
    tree = etree.fromstring(xform(kinds_study(tmp_path)))
    assert tree.findtext(".//{*}select1[@ref='/data/body/mood']/{*}label") == "=Mood <b>[x]</b>"
    senses = [value.text for value in tree.iterfind(".//{*}select[@ref='/data/body/senses']//{*}value")]
    assert senses == ["1", "-2", "a%20b", "NONE", "9998", "9997", "9996"]
    assert tree.find(".//{*}repeat[@nodeset='/data/meta-form/drugs']") is not None


def test_the_command_writes_the_form_and_overwrites_no_file(tmp_path):
    out = tmp_path / "form.xml"
    assert visitbook("odk", "xform", "--out", out).status == 0
    assert etree.parse(out).find(".//{*}instance")[0].get("id") == "visitbook-hd-core"
    assert visitbook("odk", "xform", "--out", out).status == 2
