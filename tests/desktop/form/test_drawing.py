import pytest
from PySide6.QtCore import QEvent, QObject, QPoint, QRect
from PySide6.QtWidgets import QApplication

from desktop.appearance.style import apply_theme
from desktop.form.controls.choices import ChoiceControl
from desktop.form.words import FormWording
from desktop.preview import Preview
from forms.loading import load_study
from forms.spec.bundle import shipped_studies
from forms.wording import Wording, WordingPack
from tests.desktop.form.conftest import KINDS, write_study
from tests.support.keyboard import Keyboard, show


def in_view(view, control):
    return view.viewport().rect().contains(QRect(control.mapTo(view.viewport(), QPoint()), control.size()))


@pytest.fixture(scope="module")
def long_study(tmp_path_factory):
    items = ",".join(f'{{ name = "q{n}", label = "Item {n}", choices = "five" }}' for n in range(310))
    form = (
        f'title = "Long"\nchoices.five = {{ 0 = "a", 1 = "b", 2 = "c", 3 = "d", 4 = "e" }}\nitems = [{items}]'
    )
    return load_study(write_study(tmp_path_factory.mktemp("long"), form))


@pytest.mark.parametrize("name", shipped_studies())
def test_every_shipped_form_opens_and_each_field_comes_into_view_with_a_name(open_form, name):
    study = load_study(name)
    for form in study.forms:
        view = open_form(study, form).view
        assert view.stops(), form
        for key in view.stops():
            view.go_to(key)
            assert in_view(view, view.control(key)), key
            assert view.control(key).accessibleName(), key
        view.grab()
        view.close()


def test_a_long_form_builds_only_what_is_in_view(open_form, long_study):
    screen = open_form(long_study)
    assert len(screen.view.built_lines()) < 12
    screen.press("End")
    assert in_view(screen.view, screen.view.control(screen.key("q309")))
    assert len(screen.view.built_lines()) < 24


def test_scrolling_anywhere_leaves_no_gap(open_form, long_study):
    view = open_form(long_study).view
    bar = view.verticalScrollBar()
    for share in (0.5, 0.49, 1, 0.97, 0.2, 0):
        bar.setValue(round(bar.maximum() * share))
        for y in range(0, view.viewport().height() - 30, 20):
            assert view.viewport().childAt(6, y) in view.built_lines(), (share, y)


def test_an_answer_repaints_only_its_line_and_the_next(open_form, long_study):
    screen, painted = open_form(long_study), set()

    class Watcher(QObject):
        def eventFilter(self, watched, event):
            if event.type() == QEvent.Type.Paint:
                painted.add(watched.line_spec.node.name)
            return False

    QApplication.processEvents()
    watcher = Watcher()
    for line in screen.view.built_lines():
        line.installEventFilter(watcher)
    screen.press("3")
    QApplication.processEvents()
    assert painted == {"q0", "q1"}


def test_markup_and_japanese_stay_text(screen):
    text = '<b>x</b> =1+1 "q"\n日本語'
    line = screen.at("comment").parent()
    screen.answer(screen.view, text)
    assert (screen.value("comment"), screen.at("comment").editor.text()) == (text, text)
    assert "<b>Comment</b> & more" in line.texts()


def test_a_wording_pack_changes_the_text_and_direction_but_not_the_codes(open_form):
    wording = Wording("ما الدرجة؟", {"0": "لا شيء", "1": "قليل", "2": "كثير"}, "مساعدة")
    screen = open_form(words=FormWording(WordingPack("pack", {("kinds", "grade", "ar"): wording}), "ar"))
    control = screen.at("grade")
    assert {"ما الدرجة؟", "مساعدة"} <= set(control.parent().texts())
    assert control.place_of("0").x() > control.place_of("2").x()
    screen.press("2")
    assert screen.value("grade") == "2"


def test_enlarged_text_keeps_every_option_inside_the_form(open_form, core):
    screen = open_form(core, "pbas")
    screen.at("pbas1sv")
    try:
        apply_theme(text_scale=2.0)
        assert screen.current == "pbas1sv"
        control = screen.at("pbas1wo")
        assert isinstance(control, ChoiceControl)
        assert in_view(screen.view, control)
        assert all(control.place_of(code).height() >= 80 for code in control.options)
    finally:
        apply_theme(text_scale=1.0)


def test_the_preview_reloads_on_save_and_names_a_fault(qtbot, tmp_path):
    preview = show(Preview(write_study(tmp_path), "kinds"))
    qtbot.addWidget(preview)
    Keyboard(preview).press("2")
    write_study(tmp_path, KINDS.replace("gate == yes", "gait == yes"))
    qtbot.waitUntil(lambda: "kinds.toml: packs" in preview.faults.text())
    write_study(tmp_path, KINDS.replace('label = "Grade"', 'label = "Degree"'))
    preview.reload_if_saved()
    control = preview.view.control(preview.view.stops()[0])
    assert (preview.faults.text(), control.accessibleName(), control.chosen()) == ("", "Degree", ["2"])
