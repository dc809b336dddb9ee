"""Dialogs for settling a conflict, between two devices or with the EDC."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import partial

from PySide6.QtWidgets import QWidget

from desktop import phrases
from desktop.context import PageContext
from desktop.dialogs.participant_banner import ParticipantBanner
from desktop.widgets.dialogs import Dialog
from desktop.widgets.inputs import Options, TextArea
from desktop.widgets.labels import paragraph
from desktop.widgets.layout import labelled
from desktop.widgets.table import Cell, Table
from forms import labels
from forms.answers import Answer, Key
from forms.engine.evaluation import Evaluation
from forms.errors import Refused
from forms.i18n import _
from store.clock import moment_of, moment_text
from store.delivery import conflicts
from store.delivery.dropped_findings import lacking
from store.delivery.outbox import OutboxItem
from store.identifiers import RecordId, RevisionHash
from store.parts import contested_forms, refiling
from store.records import visits
from store.records.views import RecordView
from store.roles import Right
from store.signed.envelope import Signature
from sync.client import decisions

Choices = Mapping[str, Callable[[str], object]]
"""Maps each option's label to the action that carries it out. The action receives the reason."""


class _Comparison(Dialog):
    def __init__(
        self,
        parent: QWidget,
        context: PageContext,
        participant: str,
        title: str,
        text: str,
        headers: Sequence[str],
        rows: Sequence[Sequence[str]],
        choices: Choices,
    ) -> None:
        deciding = bool(choices) and context.session.may(Right.CORRECT)
        super().__init__(parent, title, text, confirm=_("Settle") if deciding else "", width=900)
        self._choices, self.banner = choices, ParticipantBanner(context.session, participant)
        self.body.insertWidget(0, self.banner)
        self.table = Table(_("Differences"), headers, stretch=0, empty=_("The answers are the same."))
        self.table.set_rows(
            [Cell(place), *(Cell(each or "–", strong=True) for each in sides)] for place, *sides in rows
        )
        self.table.setFixedHeight(self.table.content_height(6) + 2)
        self.add(self.table)
        if deciding:
            self.options, self.reason = (
                Options(_("Decision"), {label: label for label in choices}),
                TextArea(lines=2),
            )
            self.add(self.options, labelled(_("Reason"), self.reason))
        elif choices:
            self.add(paragraph(_(Right.CORRECT.value)))

    def perform(self) -> None:
        if self.options.value() is None:
            raise Refused(_("Choose one of the options."))
        if not (reason := self.reason.text().strip()):
            self.reason.setFocus()
            raise Refused(_("Please fill in “{label}”.").format(label=_("Reason")))
        self._choices[self.options.value()](reason)


class ConflictDialog(_Comparison):
    """Settles the conflict with the first competing version. Any others stay on the worklist."""

    def __init__(self, parent: QWidget, context: PageContext, record: RecordId) -> None:
        self._context, session = context, context.session
        ours = visits.view(session, record)
        if not (rivals := conflicts.rivals(session, record)):
            raise Refused(_("There is no such conflict to settle."))
        rival, title = rivals[0], phrases.record_name(ours)
        names = self._names(ours, rival)
        # Both computers must call the same version A, so the order does not depend on which one is ours.
        sides = [(names[0], record, ours.revision or ""), (names[1], rival.record, rival.revision or "")]
        self._order = (0, 1) if sides[0] <= sides[1] else (1, 0)

        def offer(texts: Sequence[str], *for_ours_and_theirs: Callable[[str], object]) -> Choices:
            return {
                f"{text} ({names[side]})" if names[side] else text: for_ours_and_theirs[side]
                for text, side in zip(texts, self._order, strict=True)
            }

        choices: Choices
        if rival.merged_into:
            text, choices = conflicts.merge_again_text(ours.participant, rival.merged_into), {}
        elif rival.record == record and not (rival.differences or self._filing(ours, rival)):
            text = _("Two devices have made the same change. Confirm it, and sign.")
            choices = {_("Confirm"): lambda reason: self._settle(record, reason, None)}
        elif rival.record == record:
            text = _("It was amended on two devices. The version you choose opens, to be checked and signed.")
            choices = offer(
                [_("Keep version A"), _("Keep version B")],
                lambda reason: self._settle(record, reason, None),
                lambda reason: self._settle(record, reason, rival.revision),
            )
        elif rival.contested:
            slot = rival.contested[0]
            form, variants = labels.slot_title(ours.study, slot), ours.study.variants(slot)
            rival = replace(
                rival, differences=[each for each in rival.differences if each.key.form in variants]
            )
            text = _(
                "Two people have filled in {form}. Choose the one that counts. The other stays in the "
                "history, and no other form changes. If one belongs to another participant or date, open it "
                "and move it instead."
            ).format(form=form)
            if rival.given_up:
                text = _(
                    "Two people have filled in {form}, and two computers have settled that in opposite ways. "
                    "So neither counts now. Agree with your colleague, and put one back on one computer."
                ).format(form=form)
            title = f"{title}: {form}"
            choices = offer(
                [
                    each.format(form=form)
                    for each in (_("Keep {form} of version A"), _("Keep {form} of version B"))
                ],
                partial(self._keep_form, record, slot),
                partial(self._keep_form, rival.record, slot),
            )
        elif ours.kind == "log":
            text = _(
                "This log has two records, and the entries of both count. They are joined once neither has "
                "a conflict of its own, and both use the same version of the study."
            )
            choices = {}
        elif days := rival.dates_apart:
            text = _(
                "These two parts of one visit have different dates, and no form in common. Move the one "
                "whose date is wrong. Both keep their answers."
            )
            rival = replace(rival, differences=[])
            choices = offer(
                [
                    _("Move A to {date}").format(date=phrases.day(days[self._order[1]])),
                    _("Move B to {date}").format(date=phrases.day(days[self._order[0]])),
                ],
                partial(self._move, record, days[1]),
                partial(self._move, rival.record, days[0]),
            )
        else:
            text = _(
                "This visit was recorded twice. Void one; it stays on record. If one belongs to another "
                "participant or date, open it and move it instead."
            )
            choices = offer(
                [_("Keep version A, and void B"), _("Keep version B, and void A")],
                partial(self._void, rival.record),
                partial(self._void, record),
            )
        rows = [[item, *(both[side] for side in self._order)] for item, *both in self._rows(ours, rival)]
        headers = [_("Item"), _("Version A"), _("Version B")]
        super().__init__(parent, context, ours.participant, title, text, headers, rows, choices)
        for warning in self._findings(ours, rival) if rival.contested else ():
            self.body.insertWidget(self.body.indexOf(self.table), paragraph(warning, "danger"))

    def _findings(self, ours: RecordView, rival: conflicts.Rival) -> list[str]:
        one, other = ((rival.given_up or ours.evaluation, rival.evaluation)[each] for each in self._order)
        forms = ours.study.variants(rival.contested[0])
        text = _(
            "Only version {side} raises this alert, which the other choice takes out of the data: {alert}"
        )
        return [
            text.format(side=side, alert=message)
            for side, dropped, kept in (("A", one, other), ("B", other, one))
            for message in dict.fromkeys(
                labels.message(rule.message, key.form)
                for key, rule in lacking(dropped, kept)
                if key.form in forms
            )
        ]

    def _filing(self, ours: RecordView, rival: conflicts.Rival) -> list[tuple[str, str, str]]:
        a, b = ours.evaluation.context, rival.evaluation.context
        filing = [
            (_("Participant"), a.participant or "", b.participant or ""),
            (_("Visit type"), labels.visit_type(a.visit_type or ""), labels.visit_type(b.visit_type or "")),
            (_("Visit date"), phrases.day(a.visit_date), phrases.day(b.visit_date)),
            (_("Void"), _("Yes") if ours.void else "", _("Yes") if rival.void else ""),
        ]
        return [line for line in filing if line[1] != line[2]]

    def _names(self, ours: RecordView, rival: conflicts.Rival) -> tuple[str, str]:
        """Who rated the contested form in our version and in theirs, or else who signed each."""
        if rival.contested:
            return self._raters(ours.id, rival)
        own = self._signature(ours)
        return own.name if own else "", rival.signature.name if rival.signature else ""

    def _signature(self, ours: RecordView) -> Signature | None:
        signed = [
            each
            for each in visits.signed_revisions(self._context.session, ours.id)
            if each.hash == ours.revision
        ]
        return signed[0].signatures[0] if signed and ours.signed else None

    def _rows(self, ours: RecordView, rival: conflicts.Rival) -> list[tuple[str, str, str]]:
        signers = [
            f"{each.name}, {moment_text(moment_of(each.at))}" if each else _("Not signed")
            for each in (self._signature(ours), rival.signature)
        ]
        return [
            *([(_("Rater"), *self._raters(ours.id, rival))] if rival.contested else []),
            *([] if rival.given_up else [(_("Signed by"), signers[0], signers[1])]),
            *self._filing(ours, rival),
            *(
                (
                    labels.place((ours if each.ours else rival).evaluation.study, each.key),
                    _shown(ours.evaluation, each.key, each.ours),
                    _shown(rival.evaluation, each.key, each.theirs),
                )
                for each in rival.differences
            ),
        ]

    def _raters(self, record: RecordId, rival: conflicts.Rival) -> tuple[str, str]:
        if rival.given_up:
            return rival.raters

        def rater(part: RecordId) -> str:
            forms = visits.view(self._context.session, part).forms
            rated = (each.provenance for each in forms if each.slot == rival.contested[0])
            return next((each.rater for each in rated if each), "")

        return rater(record), rater(rival.record)

    def _keep_form(self, keep: RecordId, slot: str, reason: str) -> None:
        """The next contested form follows at once, so that the changed parts are signed only once."""
        context, parent = self._context, self.parentWidget()
        changed = contested_forms.settle_form(context.session, keep, slot, reason)
        parts = [visits.view(context.session, each) for each in (keep, *(each.view.id for each in changed))]
        if parent and (contested := next((each for each in parts if each.contested or each.cancelled), None)):
            self.accept()
            context.report_change()
            ConflictDialog(parent, context, contested.id).open()
        elif unsigned := next((each for each in parts[::-1] if each.revision and not each.signed), None):
            self._go_on_to(unsigned.id)

    def _settle(self, record: RecordId, reason: str, take: RevisionHash | None) -> None:
        conflicts.settle(self._context.session, record, reason, take)
        self._go_on_to(record)

    def _move(self, record: RecordId, day: date, reason: str) -> None:
        moved = refiling.move_visit(self._context.session, record, reason, day=day)
        if unsigned := next((each.view for each in moved if each.view.revision), None):
            self._go_on_to(unsigned.id)

    def _void(self, record: RecordId, reason: str) -> None:
        if visits.void(self._context.session, record, reason).view.revision:
            self._go_on_to(record)

    def _go_on_to(self, record: RecordId) -> None:
        """Open the record for signing, because the decision is sent to the EDC only once it is signed."""
        self.accept()
        self._context.open_record(record)


def _shown(evaluation: Evaluation, key: Key, answer: Answer | None) -> str:
    return labels.describe(evaluation.study.field(key), answer) if answer else ""


class EdcConflictDialog(_Comparison):
    def __init__(self, parent: QWidget, context: PageContext, item: OutboxItem) -> None:
        session = context.session
        super().__init__(
            parent,
            context,
            item.participant,
            phrases.visit_name(item.kind, item.visit_type, item.date),
            item.message,
            [_("Item"), _("Signed here"), _("In the EDC")],
            [(each.place, each.ours, each.theirs) for each in decisions.differences(item)],
            {
                _("Send ours over these values"): lambda reason: decisions.decide(
                    session, item, True, reason
                ),
                _("Leave the EDC's values as they are"): lambda reason: decisions.decide(
                    session, item, False, reason
                ),
            },
        )
