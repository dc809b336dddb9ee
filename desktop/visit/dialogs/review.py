"""The dialog for reviewing and signing a record."""

from PySide6.QtCore import Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from desktop import phrases
from desktop.appearance import theme
from desktop.dialogs.credentials import Credentials
from desktop.dialogs.safety import summaries
from desktop.form.scores import scores_of
from desktop.visit.dialogs.amendment import change_links
from desktop.visit.open_record import OpenRecord
from desktop.widgets.banner import Banner
from desktop.widgets.labels import Label, paragraph
from desktop.widgets.layout import Card
from desktop.widgets.painted_list import Link, LinkList
from desktop.widgets.task_dialog import TaskDialog, Work
from forms import labels
from forms.i18n import _, ngettext
from store import logs
from store.casebook import Casebook, Session
from store.delivery import signing
from store.records import readiness
from store.records.readiness import ReviewItem
from store.records.views import FormView, RecordView
from store.safety import alerts, status
from store.signed.envelope import MEANINGS
from store.signed.payload import LOG_REVIEWS


def _summary(view: RecordView, form: FormView) -> Link:
    target = ReviewItem("", form.name)
    if form.deactivated is not None:
        return Link(
            form.title, _("Deactivated: {reason}").format(reason=form.deactivated), "muted", "off", target
        )
    scores = [each for each in scores_of(view.evaluation, form.name) if each.value is not None]
    said = "  ·  ".join(f"{labels.label(each.field)} {each.value}" for each in scores)
    if raised := alerts.by_urgency(each for each in view.alerts if each.holds and each.key.form == form.name):
        first = min(raised, key=lambda each: each.level != "urgent")
        said = "\n".join(
            filter(
                None,
                [summaries.sentences(summaries.with_level(first), summaries.and_more(len(raised) - 1)), said],
            )
        )
        return Link(form.title, said, summaries.tone_of(first), "bell", target)
    if not form.started:
        return Link(form.title, _("No entries"), "muted", "empty", target)
    return Link(form.title, said, "good", "done", target)


def _exceptional_values(view: RecordView) -> list[Link]:
    return [
        Link(
            labels.describe(view.study.field(key), answer),
            phrases.place_name(view.study, key),
            "muted",
            "off",
            ReviewItem("", form, key),
        )
        for form in view.evaluation.forms
        for key, answer in view.evaluation.data(form).items()
        if answer.exceptional and not view.study.field(key).computed
    ]


def _log_statements(session: Session, view: RecordView) -> list[Link]:
    links = []
    for each in logs.lists(session, view.id) if view.kind == "visit" else []:
        if stated := each.statement:
            said = _(LOG_REVIEWS[stated.review])
            if stated.outdated:
                links.append(
                    Link(
                        each.title,
                        f"{said} · {_('Changed since it was reviewed')}",
                        "warning",
                        "alert",
                        ReviewItem(""),
                    )
                )
            else:
                links.append(Link(each.title, said, "good", "done", ReviewItem("")))
    return links


def _findings_banner(casebook: Casebook, view: RecordView) -> Banner:
    """Is hidden if the record has no finding."""
    findings = alerts.by_urgency(each for each in view.alerts if each.is_finding)
    if not findings:
        return Banner()
    lines = [
        *dict.fromkeys(
            " · ".join(
                filter(None, [summaries.with_level(each), status.state_text(each) if each.holds else ""])
            )
            for each in sorted(findings, key=lambda each: not each.holds)
        ),
        *summaries.actions_taken(findings),
        summaries.standing(casebook, findings),
    ]
    tone: theme.Tone = "danger" if any(each.holds for each in findings) else "warning"
    banner = Banner("\n".join(filter(None, lines)), tone, _("Safety findings"), "bell")
    # A banner gets no taller than it would be at its preferred width, and the dialog may be narrower.
    (policy := banner.sizePolicy()).setVerticalPolicy(QSizePolicy.Policy.Preferred)
    banner.setSizePolicy(policy)
    return banner


class ReviewDialog(TaskDialog):
    """Lists what prevents signing, or else what is being signed.

    `sought` is emitted when the user picks a row, so that the page can go there.
    """

    sought = Signal(object)

    def __init__(self, parent: QWidget, record: OpenRecord, *, countersign: bool = False) -> None:
        session, view = record.session, record.view
        review = readiness.review(session, view.id)
        self.obstacles = [] if countersign else review.obstacles
        title = (
            _("Countersign")
            if countersign
            else _("Not ready to sign")
            if self.obstacles
            else _("Review and sign")
        )
        confirm = "" if self.obstacles else _("Countersign") if countersign else _("Sign")
        super().__init__(
            parent, title, f"{view.participant} · {phrases.record_name(view)}", confirm=confirm, width=680
        )
        self._view, self._countersign = view, countersign
        self.credentials = Credentials(session)
        self.lists: list[LinkList] = []
        self.findings = _findings_banner(session.casebook, view)
        self.add(self.findings)
        self._add_points(_("To be done first"), self.obstacles, "danger", "error")
        warnings = [each for each in review.warnings if not record.would_unblind(each)]
        count = len(warnings)
        heading = ngettext(
            "{n} warning, which does not stop signing", "{n} warnings, which do not stop signing", count
        )
        self._add_points(heading.format(n=count), warnings, "warning", "alert")
        if self.obstacles:
            return
        if view.amendment:
            self.add(paragraph(_("Amendment: {reason}").format(reason=view.amendment), "warning"))
        changes = change_links(session, view.id)
        self._add_list(_("Changed by this amendment: before → after"), changes)
        if view.amendment and not changes:
            self.add(paragraph(_("No answer differs from the signed version."), "plain"))
        if not view.void:
            self._add_list(_("No ordinary answer"), _exceptional_values(view))
            self._add_list(_("Forms"), [_summary(view, form) for form in view.forms])
            self._add_list(_("Logs"), _log_statements(session, view))
        else:
            self.add(paragraph(_("With my signature I confirm that this record is void."), "warning"))
        # This is the same sentence that printouts and exports give as the signature's meaning.
        meaning = paragraph(_(MEANINGS["approval" if countersign else "author"]), "plain")
        # These go below the scrolling area, so that a long visit cannot push them out of sight.
        for widget in (meaning, self.credentials):
            self._layout.insertWidget(self._layout.indexOf(self.bar), widget)

    def _add_points(self, heading: str, points: list[ReviewItem], tone: theme.Tone, icon: str) -> None:
        rows = [Link(each.message, "", tone, "bell" if each.alert else icon, each) for each in points]
        self._add_list(heading, rows)

    def _add_list(self, heading: str, rows: list[Link]) -> None:
        if rows:
            self.lists.append(listed := LinkList(heading))
            listed.set_rows(rows)
            listed.chosen.connect(self._seek)
            card = Card("", Label(heading, "caption", "muted"), listed, margin=12)
            card.body.setSpacing(4)
            self.add(card)

    def _seek(self, pointer: Link) -> None:
        self.reject()
        self.sought.emit(pointer.target)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        (self.lists[0] if self.obstacles else self.credentials.password).setFocus()

    def prepare(self) -> Work:
        signer, record, seen = self.credentials.signer(), self._view.id, self._view.head
        sign = signing.countersign if self._countersign else signing.sign
        return lambda: sign(signer(), record, seen=seen)
