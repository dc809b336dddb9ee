"""A form to try out while its spec is being written. Nothing that is entered here is kept."""

import contextlib
from datetime import date
from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication, QWidget

from desktop.appearance import theme
from desktop.appearance.style import apply_theme
from desktop.form.scores import ScoreList, scores_of
from desktop.form.view import FormView
from desktop.widgets.banner import Banner
from desktop.widgets.hints import KeyHints
from desktop.widgets.inputs import Select
from desktop.widgets.labels import Badge, title
from desktop.widgets.layout import STRETCH, Card, clear, column, row, scrolling
from forms import values
from forms.answers import ROW, Answer, Key
from forms.engine.evaluation import Context, Evaluation
from forms.errors import Refused
from forms.i18n import _
from forms.loading import load_study
from forms.spec.bundle import study_folder
from forms.study import Study

_FAULTS_SHOWN = 8


class Preview(QWidget):
    """Keeps the last valid version of the form on screen while the spec has errors."""

    def __init__(self, folder: Path, form: str | None = None) -> None:
        super().__init__()
        self._folder, self._form = folder, form
        self._seen: object = None
        self._study: Study | None = None
        self.view: FormView | None = None
        self.faults, self._title, self._forms = Banner(), title(""), Select({})
        self._scores, self._hints, self._form_card = ScoreList(), KeyHints(), Card(margin=4)
        self._forms.setAccessibleName(_("Form"))
        self._forms.setSizeAdjustPolicy(Select.SizeAdjustPolicy.AdjustToContents)
        self._forms.activated.connect(self._switch)
        side = Card(_("Scores"), scrolling(column(self._scores, STRETCH)))
        side.setFixedWidth(theme.px(270))
        header = row(
            self._title, Badge(_("Preview: nothing is saved"), "accent"), STRETCH, self._forms, gap=12
        )
        layout = column(header, self.faults, gap=12, margin=theme.PAD, on=self)
        layout.addLayout(row(self._form_card, side, gap=12), 1)
        layout.addWidget(self._hints)
        self.setWindowTitle(_("Visitbook preview"))
        # Poll for changes, because editors save by replacing the file and a file watcher then loses track.
        self._watch = QTimer(self, interval=300)
        self._watch.timeout.connect(self.reload_if_saved)
        self._watch.start()
        self.reload_if_saved()

    def reload_if_saved(self) -> None:
        try:
            files = {
                path: (path.stat().st_mtime_ns, path.stat().st_size) for path in self._folder.glob("*.toml")
            }
        except OSError:
            return
        if files != self._seen:
            self._seen = files
            try:
                self._show(load_study(self._folder))
            except Refused as refusal:
                lines = str(refusal).splitlines()
                more = ["…"] if len(lines) > _FAULTS_SHOWN else []
                self.faults.say("\n".join(lines[:_FAULTS_SHOWN] + more), "danger", _("The spec has faults"))

    def _switch(self) -> None:
        assert self._study
        self._form = self._forms.value()
        self._show(self._study)

    def _show(self, study: Study) -> None:
        self._study = study
        self._forms.set_options({name: form.title for name, form in study.forms.items()}, self._form)
        form = study.form(self._form or next(iter(study.forms), ""))
        before, today = self.view and self.view.context, date.today()
        answers = _still_valid(study, before.evaluation.answers) if before else {}
        evaluation = Evaluation(study, study.forms, Context(today, visit_date=today), answers)
        self.faults.clear()
        self._title.setText(form.title)
        clear(self._form_card.body)
        self.view = FormView(evaluation, form.name, self._record)
        self.view.moved.connect(self._show_state)
        self._form_card.body.addWidget(self.view)
        if before and before.current in self.view.stops():
            self.view.go_to(before.current)
        else:
            self.view.enter()
        self._show_state()

    def _record(self, key: Key, answer: Answer | None) -> set[Key]:
        assert self.view
        changed = self.view.context.evaluation.change(key, answer)
        self._show_state()
        return changed

    def _show_state(self) -> None:
        assert self.view
        self._scores.set(scores_of(self.view.context.evaluation, self.view.form.name))
        self._hints.set(self.view.hints())


def _still_valid(study: Study, answers: dict[Key, Answer]) -> dict[Key, Answer]:
    """Return the answers that are still valid under the edited spec."""
    kept = {}
    for key, answer in answers.items():
        with contextlib.suppress(Refused):
            is_row = key.variable in study.form(key.form).repeats
            if is_row or bool(study.field(key).repeat) == bool(key.row):
                kept[key] = ROW if is_row else values.accepted(study.field(key), answer)
    return kept


def main(folder: str | Path, form: str | None = None) -> int:
    source = study_folder(folder)
    application = QApplication.instance() or QApplication([])
    apply_theme()
    window = Preview(source, form)
    window.resize(1120, 720)
    window.show()
    return application.exec()
