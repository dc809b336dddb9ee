import re

import pytest
from PySide6.QtWidgets import QLabel, QWidget

from desktop.form.remarks import of_problem
from desktop.form.scores import ScoreList, scores_of
from desktop.form.words import FormWording
from forms import i18n, labels
from forms.engine.examples import example_answers
from forms.engine.results import Problem
from forms.wording import Wording, WordingPack
from tests.support.keyboard import dialog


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


def all_that_is_shown(screen):
    """Visits every field, and collects what is written or spoken on the way."""
    view, texts, scores = screen.view, set(), ScoreList()
    for key in view.stops():
        view.go_to(key)
        texts |= {view.section_bar.title, *(text for *_place, text in view.section_bar.headings)}
        for line in view.built_lines():
            texts |= {*line.texts(), *(each.spoken_value() for each in line.controls.values())}
    scores.set(scores_of(screen.evaluation, screen.form))
    view.ask_exceptional(
        next(key for key in view.stops()[::-1] if view.form.fields[key.variable].exceptional)
    )
    texts |= {each.text() for each in dialog().findChildren(QLabel)}
    dialog().reject()
    texts |= set(map(scores.spoken, scores.rows))
    return texts | {each.accessibleName() for each in (scores, *view.findChildren(QWidget))}


@pytest.mark.parametrize("language", ["de", "es"])
@pytest.mark.parametrize("name", ["motor", "pbas", "hadssis", "cssrsbl", "cssrsfup"])
def test_no_english_text_of_the_study_is_left_on_a_translated_form(open_form, core, name, language):
    i18n.set_language(language)
    screen, form = open_form(core, name), core.forms[name]
    for key, answer in example_answers(screen.evaluation, severity=0.9, alerts=True, optional=1):
        screen.evaluation.change(key, answer)
    screen.view.refresh_all()
    english = [*labels.texts_in(form.root), *(each.rule.message for each in screen.evaluation.alerts(name))]
    translated = {text: labels.message(text, name) for text in english}
    shown = "\n".join(all_that_is_shown(screen)).replace("\u00a0", " ")
    # A translation may contain an English word, such as a name.
    for text in sorted(translated.values(), key=len, reverse=True):
        shown = re.sub(rf"(?<!\w){re.escape(text)}(?!\w)", "|", shown)
    assert [text for text in english if re.search(rf"(?<!\w){re.escape(text)}(?!\w)", shown)] == []


def test_the_message_of_a_failed_check_is_translated(core):
    field = next(each for each in core.forms["cssrsbl"].fields.values() if each.spec.checks)
    english = field.spec.checks[0].message
    assert of_problem(Problem(field.key(), "error", english)).text not in ("", english)
