import pytest

from desktop.form.words import FormWording
from forms import i18n
from forms.wording import Wording, WordingPack


@pytest.fixture(autouse=True)
def german():
    i18n.set_language("de")
    yield
    i18n.set_language("en")


def pack_for(fields):
    entries = {
        (each.form, each.name, "de"): Wording("Frage", {code: f"Stufe {code}" for code in each.choices}, "")
        for each in fields
    }
    return FormWording(WordingPack("pack", entries), "de")


def test_a_translated_form_shows_its_labels_and_takes_the_same_keys(open_form, core):
    screen = open_form(core, "cssrsbl")
    assert "Todeswunsch" in screen.at("sid1").parent().texts()
    for key, code in (("y", "1"), ("n", "0"), ("j", "1")):
        screen.at("sid1")
        screen.press(key)
        assert screen.value("sid1") == code


def test_only_a_translated_form_says_that_it_is_model_translated(core, kinds):
    notice = i18n._("The labels are model-translated and are not the scale's validated wording.")
    assert FormWording().instructions(core.forms["motor"]) == notice
    assert FormWording().instructions(kinds.forms["kinds"]) == ""
    i18n.set_language("en")
    assert FormWording().instructions(core.forms["motor"]) == ""


def test_a_wording_pack_wins_and_the_notice_stays_while_it_lacks_a_question(core):
    form = core.forms["hadssis"]
    first, second, *rest = [each for each in form.fields.values() if each.spec.number]
    words = pack_for([first])
    assert (words.label(first), words.options(first)["3"]) == ("Frage", "Stufe 3")
    assert (words.label(second), words.options(second)["0"]) == (
        "Freude an früheren Interessen",
        "Unverändert",
    )
    assert words.instructions(form)
    assert pack_for([first, second, *rest]).instructions(form) == ""
