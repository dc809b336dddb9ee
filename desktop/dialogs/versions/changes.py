"""What another version of the study changes, safety first, and the question before switching it on."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QWidget

from desktop.appearance import theme
from desktop.appearance.icons import Icon
from desktop.dialogs.save_file import SaveDialog
from desktop.widgets.banner import Banner
from desktop.widgets.buttons import Button
from desktop.widgets.dialogs import Dialog
from desktop.widgets.labels import Label, paragraph
from desktop.widgets.layout import STRETCH, Card, add, column, row
from desktop.widgets.task_dialog import TaskDialog, Work
from forms.files import new_file
from forms.i18n import _, ngettext
from forms.study import Study
from forms.versions.summary import Section, sections
from store.casebook import Session
from store.roles import Right
from store.versions import switching


def bullets(sentences: Iterable[str]) -> QWidget:
    holder = QWidget()
    layout = column(gap=8, on=holder)
    for sentence in sentences:
        line = row(gap=8)
        line.addWidget(Label("•", tone="muted"), 0, Qt.AlignmentFlag.AlignTop)
        line.addWidget(paragraph(sentence, "plain"), 1)
        layout.addLayout(line)
    return holder


class SectionCard(Card):
    """The study's sentences are in view, and the differences behind them are folded. So is all wording."""

    resized = Signal()

    def __init__(self, section: Section) -> None:
        super().__init__(section.title)
        if section.kind == "safety":
            self.header.insertWidget(0, icon := Icon("shield"))
            icon.set("shield", "danger")
        folded, count = section.kind == "wording", len(section.explained) + len(section.others)
        # Without a sentence, the difference itself is all that the reader has.
        open_others = section.others if not section.sentences or section.kind == "safety" else []
        plain = [*section.sentences, *map(str, open_others)]
        if more := len(section.others) - len(open_others):
            text = ngettext(
                "{n} more change is in the details.", "{n} more changes are in the details.", more
            )
            plain.append(text.format(n=more))
        lines = [*(() if open_others else section.others), *section.explained]
        details = Label("\n\n".join(map(str, lines)), "small", wrap=True, selectable=True)
        summary = bullets(plain)
        self._folded = [*([summary] if folded else []), *([details] if lines else [])]
        self._more = _("Details ({n})").format(n=count)
        self.toggle = Button(self._more, self._turn, "quiet", "down")
        self.toggle.setAccessibleDescription(section.title)
        add(self.body, summary, details)
        self.header.addWidget(self.toggle)
        for each in (details, *self._folded, *([] if self._folded else [self.toggle])):
            each.hide()

    def _turn(self) -> None:
        opening = self._folded[0].isHidden()
        for each in self._folded:
            each.setVisible(opening)
        self.toggle.setText(_("Hide the details") if opening else self._more)
        self.toggle.set_look("quiet", "up" if opening else "down")
        self.resized.emit()


class VersionDialog(Dialog):
    """Anybody may read it. It is accepted once an administrator has switched the version on."""

    def __init__(self, parent: QWidget, session: Session, new: Study) -> None:
        old = session.casebook.study()
        super().__init__(
            parent,
            _("From version {old} to {new}").format(old=old.spec.version, new=new.spec.version),
            switching.whom_to_ask(session) or _("Nothing changes until you switch it on."),
            confirm=_("Switch it on…") if session.may(Right.ADMINISTER) else "",
            width=860,
        )
        self._session, self._new = session, new
        self.add(*(Banner(doubt, "warning") for doubt in switching.doubts(session.casebook, new)))
        self.cards = [SectionCard(section) for section in sections(old, new)]
        for card in self.cards:
            card.resized.connect(self.fit)
        self.add(*self.cards, STRETCH)

    def submit(self) -> None:
        if self._session.may(Right.ADMINISTER):
            question = SwitchDialog(self, self._session, self._new)
            question.accepted.connect(self.accept)
            question.open()


class SwitchDialog(TaskDialog):
    def __init__(self, parent: QWidget, session: Session, new: Study) -> None:
        super().__init__(
            parent,
            _("Switch on version {version}?").format(version=new.spec.version),
            _("Do this once the study's approvals are in. The audit trail records it."),
            confirm=_("Switch it on"),
            width=660,
        )
        self._switch = partial(switching.switch_to, session, new)
        self.add(bullets(switching.consequences(session, new)), theme.GAP)
        self.buttons.insertWidget(
            0, Button(_("Save the study file…"), lambda: save_study(self, new), "quiet")
        )

    def prepare(self) -> Work:
        return self._switch


def save_study(parent: QWidget, study: Study) -> None:
    def write(path: Path) -> None:
        new_file(path).write_bytes(study.bundle)

    text = _("The forms and rules of version {version}, for the study centre. It holds no participant data.")
    name = f"{study.id}-{study.hash[:12]}.json"
    SaveDialog(parent, _("Save the study file"), text.format(version=study.spec.version), name, write).open()
