"""The visit page's right panel: the form's live scores, and what needs attention in the visit."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from desktop.dialogs.safety.summaries import links_to
from desktop.form.kept_texts import KeptTexts
from desktop.form.remarks import of_problem
from desktop.form.scores import ScoreList
from desktop.phrases import place_name
from desktop.visit.earlier import earlier_links, earlier_title
from desktop.visit.open_record import OpenRecord
from desktop.visit.slips.doubts import Doubts
from desktop.widgets.dialogs import Dialog
from desktop.widgets.labels import Label, heading
from desktop.widgets.layout import STRETCH, Card, column, scrolling
from desktop.widgets.painted_list import Link, LinkList
from forms.i18n import _, ngettext
from store.records.views import FormView
from store.safety.alerts import by_urgency
from store.states import QueryState

_MOST = 40


class SidePanel(QWidget):
    def __init__(self, record: OpenRecord, doubts: Doubts, kept: KeptTexts) -> None:
        super().__init__()
        self._record, self._doubts, self._kept = record, doubts, kept
        self.scores, self.problems = ScoreList(), LinkList(_("To look at"))
        self._nothing = Label(_("Nothing so far."), "body", "muted", wrap=True)
        self.verdicts = LinkList(_("Verdict"))
        self.verdicts.chosen.connect(self.problems.chosen)
        self._verdicts_card = Card(_("Verdict"), self.verdicts)
        self._scores_card = Card(_("Scores"), self.scores)
        self.earlier = LinkList(_("Earlier alerts"))
        self.earlier.setCursor(Qt.CursorShape.ArrowCursor)
        self._problems_card = Card(_("To look at"), self._nothing, self.problems)
        self._earlier_title = heading(_("Earlier alerts"))
        self._earlier_card = Card("", self._earlier_title, self.earlier)
        cards = column(
            self._verdicts_card, self._scores_card, self._problems_card, self._earlier_card, STRETCH, gap=12
        )
        column(scrolling(cards), on=self)

    def show_form(self, form: FormView | None) -> None:
        record = self._record
        scores = record.scores_of(form) if form else []
        self.scores.set(scores)
        self._scores_card.setVisible(bool(scores))
        verdicts = record.verdicts_of(form) if form else []
        self.verdicts.set_rows(
            [Link(each.text, "", each.tone, each.icon, each.field.key()) for each in verdicts]
        )
        self._verdicts_card.setVisible(bool(verdicts))
        pointers = self._pointers(form)
        self.problems.set_rows(pointers)
        self.problems.setVisible(bool(pointers))
        self._nothing.setVisible(not pointers)
        self.earlier.set_rows(earlier_links(record.earlier_alerts)[:_MOST])
        self._earlier_title.set(earlier_title(record.earlier_alerts, record.view))
        self._earlier_card.setVisible(bool(record.earlier_alerts))
        self._problems_card.setVisible(bool(pointers) or not record.earlier_alerts)

    def open_as_dialog(self, parent: QWidget, form: FormView | None) -> None:
        """Show what there is to look at, where the window has no room for the panel."""
        pointers, listed = self._pointers(form), LinkList(_("To look at"))
        dialog = Dialog(parent, _("To look at"), "" if pointers else _("Nothing so far."))
        listed.set_rows(pointers)
        listed.chosen.connect(dialog.reject)
        listed.chosen.connect(self.problems.chosen)
        dialog.add(listed)
        dialog.open()
        listed.setFocus()

    def _pointers(self, current: FormView | None) -> list[Link]:
        record, view = self._record, self._record.view
        blind = {form.name for form in view.forms if record.is_blind(form)}
        # A finding matters more than a blind second entry.
        waiting = [each for each in by_urgency(view.alerts) if each.needs_attention]
        found = links_to(
            (each for each in waiting if each.is_finding or each.key.form not in blind), view.study
        )
        found += [
            Link(doubt.message, place_name(view.study, key), "warning", "alert", key)
            for key, doubt in self._doubts.standing().items()
            if key.form not in blind
        ]
        found += [
            Link(_("Not entered: “{text}”").format(text=text[:160]), "", "warning", "note", text)
            for text in self._kept.texts()
        ]
        found += [
            Link(
                query.messages[-1].text[:160] if query.messages else _("Query"),
                place_name(view.study, query.key),
                "accent",
                "query",
                query,
            )
            for query in record.queries
            if query.state == QueryState.OPEN
        ]
        found += [
            Link(each.message, "", "warning", "alert", each.key)
            for each in record.look_alike
            if each.key in view.evaluation.answers
        ]
        found += [
            Link(
                each.message,
                place_name(view.study, each.key) if each.key else "",
                "warning",
                "alert",
                each.key,
            )
            for each in record.out_of_order
            if each.form not in blind
        ]
        for form in view.forms:
            if form.deactivated is None and form.name not in blind:
                left_behind = form.started and (current is None or form.name != current.name)
                found += self._problems(form, left_behind)
        dealt_with = (each for each in view.alerts if each.is_finding and not each.needs_attention)
        return found[:_MOST] + links_to(dealt_with, view.study)

    def _problems(self, form: FormView, count_missing: bool) -> list[Link]:
        view, progress, found = self._record.view, form.progress, []
        missing = progress.required - progress.done if count_missing else 0
        if not (missing or (form.started and (progress.errors or progress.warnings))):
            return []
        problems = view.evaluation.problems(form.name)
        for problem in problems:
            if problem.level != "missing" and not self._record.would_unblind(problem):
                text, tone, icon = of_problem(problem)
                found.append(Link(text, place_name(view.study, problem.key), tone, icon, problem.key))
        if first := missing and next((each.key for each in problems if each.level == "missing"), None):
            text = ngettext("{n} answer is missing.", "{n} answers are missing.", missing).format(n=missing)
            found.append(Link(text, form.title, "muted", "empty", first))
        return found
