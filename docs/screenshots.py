"""Makes the guides' pictures from the demo's made-up site: python docs/screenshots.py [FOLDER] [dark]"""

import os
import sys
import tempfile
from collections import Counter
from pathlib import Path

from PySide6.QtGui import QImage

from desktop import tasks
from desktop.appearance import theme
from desktop.appearance.style import apply_theme
from desktop.demo.keyboard import Keyboard, dialog, wait_until
from desktop.demo.play import SIZE, key_in, picture_of
from desktop.pages.data.importing import ImportDialog
from desktop.shell import app
from desktop.shell.window import Window
from forms import i18n
from forms.answers import Answer, Key
from forms.engine.examples import example_answers
from forms.spreadsheets.writing import write_table
from store.records import answers, double_entry, record_forms, visits
from store.records.views import Provenance
from visitbook.demo import casebook
from visitbook.demo.running import Demo, running_demo


class Tour:
    def __init__(self, demo: Demo, folder: Path, mode: theme.Mode) -> None:
        self.demo, self.folder, self.session = demo, folder, demo.session
        self.window = Window(demo.session.casebook.folder)
        i18n.set_language("en")
        apply_theme(mode)
        self.window.resize(*SIZE)
        self.window.show()
        self.window.enter(demo.session, demo.line)
        self.keys, self.workspace = Keyboard(self.window), self.window.workspace

    def press(self, *names: str) -> None:
        for name in names:
            self.keys.press(name)
            wait_until(lambda: not tasks.busy())

    def take(self, name: str, *, dialog_only: bool = False) -> None:
        wait_until(lambda: not tasks.busy())
        picture = (dialog().grab() if dialog_only else picture_of(self.window)).toImage()
        save_small(picture, self.folder / f"{name}.png")

    def rate(self) -> None:
        self.take("home")
        self.workspace.show_participant(casebook.LONGEST)
        self.take("participant")
        self.demo.line.plugged = False
        self.workspace.show_participant(casebook.DUE)
        self.press("Ctrl+N", "Return")
        page = self.workspace.visit
        key_in(self.keys, page)
        first = page.record.view.study.forms[page.record.view.forms[0].name]
        page.go_to([field for field in first.fields.values() if field.choices][2].key())
        self.take("visit")
        self.press("Ctrl+Return")
        self.keys.write(casebook.ACCOUNT.password)
        self.take("sign", dialog_only=True)
        self.press("Return", "Esc", "Ctrl+3")
        wait_until(lambda: self.window.background.status.phase == "offline")
        self.take("outbox")

    def act_on_alerts(self) -> None:
        """A participant at high risk, while the network is still off."""
        view = visits.create(self.session, "715-264-907", next(iter(self.session.casebook.study().visits)))
        given = {Key("pbas", "pbas2sv"): Answer("4"), Key("hadssis", "sis4"): Answer("2")}
        given |= {Key("cssrsbl", name): Answer("1") for name in ("sid1", "sid2", "sid3", "sid4", "sbh1")}
        answers.set_answers(self.session, view.id, given)
        self.workspace.context.open_record(view.id)
        self.press("F8")
        self.keys.write("Stayed with the participant. The psychiatrist on call is on the way.")
        self.take("alert", dialog_only=True)
        dialog().action.clear()
        self.press("Esc", "Esc")

    def transcribe(self) -> None:
        self.press("Ctrl+N")
        self.keys.write("715-264-083")
        dialog().source.set_value("paper")
        dialog().rater.setText("Demo Clinician")
        self.take("paper", dialog_only=True)
        self.press("Esc")
        record = self._typed_twice("715-264-083")
        self.workspace.context.open_record(record)
        self.workspace.visit.offered.settle()
        self.take("settle", dialog_only=True)
        self.press("Esc", "Esc")

    def _typed_twice(self, participant: str) -> str:
        session = self.session
        view = visits.create(session, participant, next(iter(session.casebook.study().visits)))
        form = view.forms[0].name
        view = record_forms.open_form(session, view.id, form, Provenance("paper", "Demo Clinician", "7")).view
        typed = dict(example_answers(view.evaluation, forms=[form], severity=0.3))
        answers.set_answers(session, view.id, typed)
        double_entry.begin(session, view.id, form)
        for place, (key, answer) in enumerate(typed.items()):
            slip = Answer(str(int(answer.value) ^ 1)) if place in (3, 11, 20) else answer
            answers.set_answer(session, view.id, key, slip, second=True)
        double_entry.finish(session, view.id, form)
        return view.id

    def import_table(self) -> None:
        form = next(iter(self.session.casebook.study().forms.values()))
        items = [field.name for field in form.fields.values() if field.choices][:3]
        rows = [[f"90{n}-118-47{n}", "Baseline", f"1{n + 3}.03.2025", n, 1, n + 1, "B"] for n in range(3)]
        with tempfile.TemporaryDirectory() as folder:
            write_table(
                path := Path(folder) / "march.csv", [["subjid", "visit", "visdat", *items, "Room"], *rows]
            )
            importing = ImportDialog(self.window, self.session)
            importing.open()
            importing.file.set(path)
            wait_until(lambda: importing.source)
            importing.file.input.setText(path.name)
            self.take("import", dialog_only=True)
            importing.reject()


def save_small(image: QImage, path: Path) -> None:
    """In 256 colours: those of the flat surfaces exactly, and one for each other shade."""
    image = image.convertToFormat(QImage.Format.Format_RGB32)
    counts = Counter(image.constBits().cast("I"))
    frequent = [colour for colour, _count in counts.most_common()]
    shades = {colour & 0xF0F0F0: colour for colour in reversed(frequent)}
    palette = list(dict.fromkeys([*frequent[:32], *sorted(shades.values(), key=lambda each: -counts[each])]))[
        :256
    ]
    image.convertToFormat(QImage.Format.Format_Indexed8, palette).save(str(path), quality=0)


def main(folder: str = str(Path(__file__).parent / "images"), mode: theme.Mode = "light") -> None:
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    Path(folder).mkdir(parents=True, exist_ok=True)
    app.application()
    with running_demo() as demo:
        tour = Tour(demo, Path(folder), mode)
        tour.rate()
        tour.act_on_alerts()
        tour.transcribe()
        tour.import_table()
        tour.window.close_anyway()


if __name__ == "__main__":
    main(*sys.argv[1:])
