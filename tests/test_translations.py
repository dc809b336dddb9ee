"""After changing a marked text, run `python packaging/translations.py` and fill in what it lists."""

import ast
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest
from babel.messages import Catalog
from PySide6.QtWidgets import QDialogButtonBox, QFileDialog

from desktop.appearance.preferences import Preferences
from forms import i18n
from store.audit import actions, audit_log

ROOT = Path(__file__).parents[1]
script = SimpleNamespace(**runpy.run_path(str(ROOT / "packaging" / "translations.py")))


@pytest.fixture(scope="module")
def template():
    return script.extract()


@pytest.fixture
def speak(qapp):
    yield lambda language: Preferences(language=language).apply()
    Preferences(language="en").apply()


def test_every_marked_text_is_translated_with_its_placeholders_and_compiled(template):
    assert len(template) > 1000
    for language in script.TRANSLATED:
        catalogue = script.read(language)
        assert list(script.faults(template, catalogue)) == []
        assert (script.FOLDER / f"{language}.mo").read_bytes() == script.compiled(catalogue)


def test_no_catalogue_holds_the_other_languages_text():
    german, spanish = script.read("de"), script.read("es")
    alike = {
        each.string for each in german if each.id and each.string == spanish.get(each.id, each.context).string
    }
    assert alike - {each.id for each in german} == {"Dosis"}


@pytest.mark.parametrize("translation", ["", "Tage", "{count} Tage", "{n Tage"])
def test_a_missing_translation_or_a_lost_placeholder_is_a_fault(translation):
    template, catalogue = Catalog(), Catalog("de")
    template.add("{n} days")
    catalogue.add("{n} days", translation)
    assert len(list(script.faults(template, catalogue))) == 1


def test_every_logged_action_has_a_label():
    paths = (ROOT / "store").rglob("*.py")
    sources = [source for path in paths if "transaction.log(" in (source := path.read_text("utf-8"))]
    logged = {
        node.args[0].value
        for source in sources
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Call)
        and ast.unparse(node.func) == "transaction.log"
        and isinstance(node.args[0], ast.Constant)
    }
    assert len(logged) > 30
    assert set(map(actions.label, logged)) - set(actions.LABELS) == set()


def test_the_audit_trail_is_shown_and_searched_in_the_readers_language(site, speak):
    speak("de")
    assert [event.action for event in audit_log.search(site.session, "eingerichtet")] == [
        "Zentrum eingerichtet"
    ]


@pytest.mark.parametrize(
    ("language", "cancel", "waiting"),
    [("de_AT", "Abbrechen", "2 Visiten warten"), ("es", "Cancelar", "2 visitas en espera")],
)
def test_our_texts_and_qts_file_dialog_follow_the_language(qtbot, speak, language, cancel, waiting):
    speak(language)
    qtbot.addWidget(dialog := QFileDialog(options=QFileDialog.Option.DontUseNativeDialog))
    button = dialog.findChild(QDialogButtonBox).button(QDialogButtonBox.StandardButton.Cancel)
    assert button.text().replace("&", "") == cancel
    assert i18n.ngettext("{count} visit waiting", "{count} visits waiting", 2).format(count=2) == waiting
