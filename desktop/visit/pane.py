"""The middle of the page: one form, or the reason why it is not shown."""

from collections.abc import Callable, Iterable
from functools import partial
from weakref import WeakKeyDictionary

from PySide6.QtCore import QTimer, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QWidget

from desktop.appearance import theme
from desktop.form.controls.control import Remark
from desktop.form.remarks import of_problem
from desktop.form.stopwatch import Stopwatch
from desktop.form.view import FormView
from desktop.phrases import place_name
from desktop.visit.earlier import EarlierBanner, earlier_title
from desktop.visit.form_end import FormEnd
from desktop.visit.open_record import OpenRecord
from desktop.visit.saving import RecordSaver
from desktop.widgets.banner import Banner
from desktop.widgets.buttons import Button, MenuEntry
from desktop.widgets.labels import Badge, Label
from desktop.widgets.layout import STRETCH, Card, Rule, clear, column, row
from forms.answers import Answer, Key
from forms.errors import Refused
from forms.i18n import _
from forms.study import Form
from store.casebook import Casebook
from store.corrections.undo import Reversal
from store.identifiers import RecordId
from store.records import views
from store.records.autosave import Doubt
from store.roles import Right
from store.safety import history
from store.states import QueryState

Offer = tuple[str, Callable[[], object]]

_TIMERS: WeakKeyDictionary[Casebook, dict[RecordId, dict[Key, Stopwatch]]] = WeakKeyDictionary()
"""The timers of each record. They are kept by casebook, because a lock ends the page and the session."""
_LEFT_AT: WeakKeyDictionary[Casebook, dict[tuple[str, RecordId], Key]] = WeakKeyDictionary()
"""The field at which each user has left each record, since the program was started."""


class FormPane(Card):
    moved = Signal()
    passed_end = Signal()
    passed_start = Signal()
    last_answered = Signal()
    """The form's last field has been answered, perhaps by a click, which does not move on."""
    answered_by_prose = Signal(object)

    def __init__(
        self,
        record: OpenRecord,
        field_actions: Callable[[Key], list[MenuEntry]],
        offers: Callable[[views.FormView], list[Offer]],
    ) -> None:
        super().__init__(margin=1)
        self._record, self._field_actions, self._offers = record, field_actions, offers
        self.saving = RecordSaver(record, lambda: (self.view, self.second))
        timers = _TIMERS.setdefault(record.session.casebook, {})
        self.saving.modes[False].timers = timers.setdefault(record.id, {})
        self.name, self.second = "", False
        self.view: FormView | None = None
        self._covering: QWidget | None = None
        self._drawn: object = None
        self._title, self._source = Label("", "title", wrap=True), Badge()
        self._help = Label("", "small", "muted", wrap=True)
        self._buttons, self._holder = row(gap=0), column()
        top = row(self._title, self._source, self._buttons)
        top.setStretch(0, 1)
        self.earlier = EarlierBanner()
        head = column(top, self._help, self.earlier, gap=2)
        head.setContentsMargins(theme.PAD, 10, 10, 10)
        self.body.setSpacing(0)
        self.body.setContentsMargins(1, 1, 1, 7)
        self.body.addLayout(head)
        self.body.addWidget(Rule())
        self.body.addLayout(self._holder, 1)
        self.end = FormEnd(self)
        self.end.back.connect(self.take_focus)
        self.saving.doubts.changed.connect(self._show_doubts)

    @property
    def form(self) -> views.FormView | None:
        return self._record.view.form(self.name)

    def show_form(self, name: str) -> None:
        """Show a form. Its view is rebuilt only if the form, the wording or the pass has changed."""
        record, self.name = self._record, name
        if (form := self.form) and not self.saving.failed:
            self._open(form)
        if not (form := self.form):
            self._clear(None)
            self._title.set("")
            self.earlier.show_alerts([])
            self._cover(_("No form applies to this visit."), [])
            return
        words, self.second = record.words_of(form), record.in_second_pass(form)
        spec, mode = record.view.study.forms[name], self.saving.modes[self.second]
        mode.editable = record.may_answer(form)
        mode.why_read_only = _why_read_only(record)
        mode.from_paper = self.second or bool(form.provenance and form.provenance.source == "paper")
        covered, offers = form.deactivated is not None or record.is_covered(form), self._offers(form)
        self._title.set(words.title(spec))
        self._help.set("" if covered else words.instructions(spec))
        earlier = history.shown_before(record.view.study, form.slot, record.earlier_alerts)
        self.earlier.show_alerts(earlier, earlier_title(earlier, record.view))
        self._source.set(*_source_of(form, spec, self.second))
        clear(self._buttons)
        for text, action in () if covered else offers:
            self._buttons.addWidget(Button(text, action, "quiet"))
        drawn = (spec, words.pack and words.pack.hash, words.language, self.second)
        if covered:
            self._clear(None)
            self._cover(_why_covered(form), offers)
        elif self.view and drawn == self._drawn:
            self.view.refresh_all(record.evaluation_of(form))
        else:
            self._clear(drawn)
            self.view = view = FormView(
                record.evaluation_of(form), name, self._store,
                mode=mode, words=words, remarks=self._remarks, actions=self._actions,
                is_marked=lambda key: not self.second and self.saving.doubts.at(key),
            )  # fmt: skip
            view.typing.connect(self.saving.soon)
            view.answered_by_prose.connect(self.answered_by_prose)
            if not self.second:
                view.doubted.connect(self.saving.doubts.mark)
                view.replaced.connect(partial(self.saving.doubts.mark, doubt=Doubt.REPLACED))
                view.answered_on_purpose.connect(self.saving.doubts.end)
            view.moved.connect(self.saving.soon)
            view.moved.connect(self._note_place)
            view.moved.connect(self.moved)
            view.moved.connect(self.end.hide)
            view.passed_end.connect(self.passed_end)
            view.passed_start.connect(self.passed_start)
            # Set the final size first, so that the form is laid out only once.
            view.resize(self._holder.geometry().size())
            self._holder.addWidget(view)
            view.show()

    @property
    def left_at(self) -> Key | None:
        session = self._record.session
        return _LEFT_AT.get(session.casebook, {}).get((session.person.user, self._record.id))

    def _note_place(self, key: Key) -> None:
        session = self._record.session
        _LEFT_AT.setdefault(session.casebook, {})[session.person.user, self._record.id] = key

    def _open(self, form: views.FormView) -> None:
        try:
            self._record.open_form(form)
        except Refused as failure:
            # The form can still be read. The store opens it when the first answer is saved.
            self.saving.failure = str(failure)

    def _clear(self, drawn: object) -> None:
        self.view, self._covering, self._drawn = None, None, drawn
        if self.isAncestorOf(self.window().focusWidget() or self.window()):
            self.setFocus()
        self.end.hide()
        clear(self._holder)

    def _cover(self, text: str, offers: list[Offer]) -> None:
        cover, notice = QWidget(), Banner(text, "muted")
        buttons = [Button(text, act, "normal" if n else "primary") for n, (text, act) in enumerate(offers)]
        column(notice, row(*buttons, STRETCH), STRETCH, gap=12, margin=theme.MARGIN, on=cover)
        self._covering = cover
        self._holder.addWidget(cover)
        cover.setFocusProxy(buttons[0] if buttons else notice)
        cover.show()

    def show_end(self, onward: str) -> None:
        """Show how the form stands, with a button that says what comes next."""
        if self.view and (form := self.form):
            scores, verdicts = self._record.scores_of(form), self._record.verdicts_of(form)
            self.end.say(form, scores, onward, self._warnings(form), verdicts)
            self._place_end()

    def _warnings(self, form: views.FormView) -> list[str]:
        """The card may cover the lines that show these, so it repeats them."""
        record, doubts = self._record, {} if self.second else self.saving.doubts.standing()
        said = [(key, doubt.message) for key, doubt in doubts.items() if key.form == form.name]
        said += [
            (each.key, of_problem(each).text)
            for each in record.evaluation_of(form).problems(form.name)
            if each.level == "warning" and not record.would_unblind(each)
        ]
        return [f"{place_name(record.view.study, key)}: {text}" for key, text in said]

    def _place_end(self) -> None:
        if view := self.view:
            self.end.place(view, view.control(view.context.current) if view.context.current else None)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if not self.end.isHidden():
            self._place_end()

    def enter(self, from_end: bool = False) -> None:
        self.end.hide()
        if self.view:
            self.view.enter(from_end)
        elif self._covering:
            self._covering.setFocus()
        self.moved.emit()

    def take_focus(self) -> None:
        self.end.hide()
        if self.view and self.view.context.current:
            self.view.go_to(self.view.context.current)
        else:
            self.enter()

    def show_reversal(self, done: Reversal) -> None:
        """Say what was undone or redone. From an answer that was given again, the focus moves on."""
        if not (view := self.view):
            return
        view.guard.end_stray_text()
        field = view.form.fields.get(done.key.variable)
        if done.answered and field and field.type != "multi" and view.context.current == done.key:
            if following := view.after(done.key):
                view.go_to(following)
            else:
                self.last_answered.emit()
                if not self.end.isHidden():
                    self.end.setFocus()
        view.say(done.text)

    def _store(self, key: Key, answer: Answer | None) -> Iterable[Key]:
        changed = self.saving.answer(key, answer, self.second)
        self._record.take_answer(changed)
        if self.view and (form := self.form):
            evaluation = self._record.evaluation_of(form)
            if evaluation is not self.view.context.evaluation:
                self.view.refresh_all(evaluation)
            self.end.hide()
            if self.view.stops()[-1:] == [key]:
                # By then the form knows whether this answer has brought up further fields.
                QTimer.singleShot(0, self, partial(self._notice_last_answer, key))
        return changed.keys

    def _notice_last_answer(self, key: Key) -> None:
        view = self.view
        if (
            view
            and self.end.isHidden()
            and view.stops()[-1:] == [key]
            and key in view.context.evaluation.answers
        ):
            self.last_answered.emit()

    def _show_doubts(self, key: Key) -> None:
        if self.view:
            self.view.redraw(key)

    def _actions(self, key: Key) -> list[MenuEntry]:
        doubted = self.saving.doubts.at(key) and not self.second
        confirm: MenuEntry = (_("Right as it is"), partial(self.saving.doubts.set, key, None))
        return [*([confirm] if doubted else []), *self._field_actions(key)]

    def _remarks(self, key: Key) -> list[Remark]:
        found = []
        if (key, self.second) in self.saving.failed and not (self.view and self.view.context.current == key):
            found.append(Remark(_("The last answer here is not saved."), "danger", "error"))
        if self.second:
            return found
        found += self.saving.doubts.remarks_at(key)
        if signed := self._record.signed_as(key):
            found.append(
                Remark(
                    _("Changed in this amendment. Signed as: {value}").format(value=signed), "accent", "edit"
                )
            )
        for query in self._record.queries_at(key):
            last = query.messages[-1] if query.messages else None
            text = (
                _("Query (F4 to reply): {text}")
                if query.state == QueryState.OPEN
                else _("Query answered: {text}")
            )
            found.append(Remark(text.format(text=last.text if last else ""), "accent", "query"))
        if note := self._record.view.notes.get(key):
            found.append(Remark(f"{note.text}  ({note.name})", "muted", "note"))
        return found


def _source_of(form: views.FormView, spec: Form, second: bool) -> tuple[str, theme.Tone, str]:
    source = spec.source_name(form.provenance.source) if form.provenance else "direct"
    if second:
        return _("Second entry, blind"), "accent", "keyboard"
    if source == "paper" and form.provenance:
        rater = form.provenance.rater
        return (
            _("From paper, rated by {name}").format(name=rater[:30]) if rater else _("From paper"),
            "muted",
            "document",
        )
    if source == "participant":
        return _("Answered by the participant"), "muted", "person"
    if source == "companion":
        return _("Answered by the companion"), "muted", "person"
    return (_("From a table"), "muted", "table") if source == "table" else ("", "muted", "")


def _why_read_only(record: OpenRecord) -> str:
    if record.view.void:
        return _("This record is void, so its answers cannot be changed.")
    if record.view.locked and record.session.may(Right.ENTER):
        return _("This record is signed. To change an answer, amend it with Ctrl+Enter.")
    return _("Your account cannot change the answers of this form.")


def _why_covered(form: views.FormView) -> str:
    if form.deactivated is not None:
        return _("This form is deactivated: {reason}").format(reason=form.deactivated)
    text = _("{name} typed this form from paper. Its answers stay out of sight for the second entry.")
    return text.format(name=form.typist)
