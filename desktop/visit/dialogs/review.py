"""The dialog for reviewing and signing a record."""

from typing import NamedTuple

from PySide6.QtCore import Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from desktop import phrases
from desktop.appearance import theme
from desktop.dialogs.credentials import Credentials
from desktop.dialogs.safety import summaries
from desktop.form.scores import scores_of
from desktop.form.verdicts import verdicts_of, worst
from desktop.visit.dialogs.amendment import change_links
from desktop.visit.open_record import OpenRecord
from desktop.widgets.banner import Banner
from desktop.widgets.buttons import Button
from desktop.widgets.labels import Label, paragraph
from desktop.widgets.layout import Card
from desktop.widgets.painted_list import Link, LinkList
from desktop.widgets.task_dialog import TaskDialog, Work
from forms import labels
from forms.errors import Refused
from forms.i18n import _, ngettext
from store import logs
from store.casebook import Casebook, Session
from store.delivery import signing
from store.records import readiness, visits
from store.records.parts import leaving
from store.records.parts.splitting import rated_by_others
from store.records.readiness import ReviewItem
from store.records.views import FormView, RecordView
from store.safety import alerts, status
from store.signed.envelope import MEANINGS
from store.signed.payload import LOG_REVIEWS


class _Part(NamedTuple):
    """What would be left to colleagues if this rater signed only a part."""

    rater: str
    empty: list[str]
    theirs: list[str]

    def concerns(self, point: ReviewItem) -> bool:
        return point.form not in self.theirs and (point.form not in self.empty or point.key is not None)


def _own_part(session: Session, view: RecordView) -> _Part:
    name = session.person.name
    theirs = [form for forms in rated_by_others(view, name).values() for form in forms]
    return _Part(name, leaving.leavable(view), theirs if len(theirs) < len(view.values) else [])


def _left(form: FormView) -> Link:
    target = ReviewItem("", form.name)
    if form.started and form.provenance:
        text = _("Moves to a record that {name} signs.").format(name=form.provenance.rater)
        return Link(form.title, text, "muted", "person", target)
    if form.asked_for:
        return Link(form.title, _("A safety alert asks for this form."), "danger", "bell", target)
    return Link(form.title, "", "muted", "clock", target)


def _beyond_the_usual(session: Session, view: RecordView, part: _Part | None, countersign: bool) -> str:
    """What the signer must know before signing, and might miss in a long list."""
    if countersign:
        signed = next(
            each for each in visits.signed_revisions(session, view.id) if each.hash == view.revision
        )
        if any(each.user == session.person.user for each in signed.signatures if each.meaning == "author"):
            return _("You are the author of this record. Your countersignature would be marked as such.")
        return ""
    titles = {form.name: form.title for form in view.forms}
    said = [
        _("{name} rated {forms}. You would sign as the author of that too.").format(
            name=name, forms=", ".join(titles[form] for form in forms)
        )
        for name, forms in (
            {} if part and part.theirs else rated_by_others(view, session.person.name)
        ).items()
    ]
    if asked := [form.title for form in view.forms if part and form.name in part.empty and form.asked_for]:
        text = _("A safety alert asks for {forms}. Tell your colleague now.")
        said.append(text.format(forms=", ".join(asked)))
    return " ".join(said)


def _summary(view: RecordView, form: FormView) -> Link:
    target = ReviewItem("", form.name)
    if form.deactivated is not None:
        return Link(
            form.title, _("Deactivated: {reason}").format(reason=form.deactivated), "muted", "off", target
        )
    scores = [each for each in scores_of(view.evaluation, form.name) if each.value is not None]
    verdicts = verdicts_of(view.evaluation, form.name)
    scored = [f"{labels.label(each.field)} {each.value}" for each in scores]
    said = "  ·  ".join([*(each.text for each in verdicts), *scored])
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
    if least := worst(verdicts):
        return Link(form.title, said, least.tone, least.icon, target)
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
    part_wanted = Signal()
    """Asks for the review of only the user's part. It comes from a button that Enter never presses."""

    def __init__(
        self, parent: QWidget, record: OpenRecord, *, countersign: bool = False, part: bool = False
    ) -> None:
        session, view = record.session, record.view
        review = readiness.review(session, view.id)
        own = _own_part(session, view)
        self._part = own if part else None
        if self._part:
            review = readiness.Review(*([each for each in points if own.concerns(each)] for points in review))
        self.obstacles = [] if countersign else review.obstacles
        title = (
            _("Countersign")
            if countersign
            else _("Not ready to sign")
            if self.obstacles
            else _("Sign your part")
            if part
            else _("Review and sign")
        )
        confirm = "" if self.obstacles else _("Countersign") if countersign else _("Sign")
        super().__init__(
            parent, title, f"{view.participant} · {phrases.record_name(view)}", confirm=confirm, width=680
        )
        self._view, self._countersign = view, countersign
        self.credentials = Credentials(session)
        self.lists: list[LinkList] = []
        if not (part or countersign) and (own.empty or own.theirs):
            text = _("Sign only my forms…") if own.theirs else _("Leave the empty forms to a colleague…")
            self.buttons.insertWidget(0, Button(text, self._want_part))
        self.findings = _findings_banner(session.casebook, view)
        self.add(self.findings)
        verdicts = [each for form in view.forms if form.started for each in record.verdicts_of(form)]
        if (least := worst(verdicts)) and not view.void:
            self.add(Banner("\n".join(each.text for each in verdicts), least.tone))
        usual = {form.name for form in view.forms if form.name in own.empty and not form.asked_for}
        empty = [each for each in self.obstacles if each.form in usual and not (each.key or each.alert)]
        errors = [each for each in self.obstacles if each not in empty]
        self._add_points(_("To be done first"), errors, "danger", "error")
        self._add_points(
            _("Empty forms: fill them in, or leave them to a colleague"), empty, "muted", "empty"
        )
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
            gone = [*own.empty, *own.theirs] if part else []
            self._add_list(_("Forms"), [_summary(view, form) for form in view.forms if form.name not in gone])
            left = [_left(form) for form in view.forms if form.name in gone]
            self._add_list(_("Left to a colleague, and not signed by you"), left)
            self._add_list(_("Logs"), _log_statements(session, view))
        else:
            self.add(paragraph(_("With my signature I confirm that this record is void."), "warning"))
        # This is the same sentence that printouts and exports give as the signature's meaning.
        meaning = paragraph(_(MEANINGS["approval" if countersign else "author"]), "plain")
        # These go below the scrolling area, so that a long visit cannot push them out of sight.
        said = _beyond_the_usual(session, view, self._part, countersign)
        for widget in (*([paragraph(said, "warning")] if said else []), meaning, self.credentials):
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

    def _want_part(self) -> None:
        self.reject()
        self.part_wanted.emit()

    def _seek(self, pointer: Link) -> None:
        self.reject()
        self.sought.emit(pointer.target)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        (self.lists[0] if self.obstacles else self.credentials.password).setFocus()

    def prepare(self) -> Work:
        signer, record, seen = self.credentials.signer(), self._view.id, self._view.head
        if self._countersign:
            return lambda: signing.countersign(signer(), record, seen=seen)
        part = self._part

        def sign() -> object:
            who, own_forms = signer(), bool(part and part.theirs)
            if part and own_forms and who.session.person.name != part.rater:
                raise Refused(_("These are the forms of {name}, who must sign them.").format(name=part.rater))
            return signing.sign(who, record, seen=seen, partial=bool(part), own_forms=own_forms)

        return sign
