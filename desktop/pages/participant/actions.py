"""The menu of a participant's page, and the banners that say where the participant stands."""

from collections.abc import Callable, Iterator
from functools import partial

from PySide6.QtWidgets import QDialog

from desktop.context import PageContext
from desktop.dialogs import participant_actions as dialogs
from desktop.dialogs.erasure import ErasureDialog, show_erasure
from desktop.dialogs.transfer_file import PackDialog
from desktop.pages.page import Page
from desktop.pages.warnings import SiteWarning
from desktop.widgets.buttons import MenuEntry
from desktop.widgets.dialogs import show_message
from forms.errors import Refused
from forms.i18n import _
from store.participants import erasure_report, remarks
from store.records import participants
from store.roles import Right


def menu_entries(page: Page, participant: str) -> list[MenuEntry]:
    def entry(text: str, dialog: Callable[[Page, PageContext, str], QDialog]) -> MenuEntry:
        return text, partial(_ask, page, dialog, participant)

    standing = participants.view(page.session, participant).standing
    erase: list[MenuEntry] = [(_("Erase on request…"), partial(_erase, page, participant))]
    if not page.session.may(Right.ERASE):
        return []
    if any(
        each.kind in ("not erased", "spared") and each.participant == participant
        for each in remarks.unsettled(page.session, participant)
    ):
        return erase
    if standing.erased:
        return []
    if not page.session.may(Right.SIGN):
        return erase
    if standing.merged_into:
        return [entry(_("Undo the merge…"), dialogs.SeparateDialog)]
    return [
        entry(_("Take back the withdrawal…"), dialogs.TakeBackDialog)
        if standing.withdrawn
        else entry(_("Withdraw from the study…"), dialogs.WithdrawDialog),
        entry(_("Transfer to another site…"), dialogs.TransferDialog),
        *([(_("Save for the new site…"), lambda: _pack(page, participant))] if standing.moved_to else []),
        entry(_("Merge into another participant…"), dialogs.MergeDialog),
        *erase,
    ]


def _erase(page: Page, participant: str) -> None:
    try:
        page.ask(ErasureDialog(page, page.session, participant))
    except Refused as refusal:
        show_message(page, _("The data cannot be erased now"), str(refusal))


def banners(page: Page, participant: str) -> Iterator[SiteWarning]:
    standing = participants.view(page.session, participant).standing
    if report := erasure_report.report(page.session, participant):
        copies = partial(show_erasure, page, page.session, participant)
        yield SiteWarning(
            _("Erased on request"), report.summary, "accent", _("Copies that are left…"), copies
        )
    elif kept := standing.merged_into:
        button, show = _("Open {participant}").format(participant=kept), page.context.participant_wanted.emit
        yield SiteWarning(standing.label, _("The records are there."), "accent", button, partial(show, kept))
    elif standing.moved_to:
        title = standing._replace(withdrawn=None, erased=False).label
        yield SiteWarning(title, _("Later visits and changes to the logs are not shown here."), "accent")
    for each in remarks.unsettled(page.session, participant):
        again = {"withdraw again": dialogs.WithdrawDialog, "take back again": dialogs.TakeBackDialog}
        if each.kind in again and page.session.may(Right.SIGN):
            sign = partial(_ask, page, again[each.kind], each.participant)
            yield SiteWarning(each.title, each.text, "warning", _("Sign again…"), sign)
            continue
        mergeable = each.kind in ("two spellings", "left behind") and page.session.may(Right.CORRECT)
        yield SiteWarning(
            each.title, each.text, "warning", _("Merge…") if mergeable else "", partial(_merge, page, each)
        )


def _ask(page: Page, dialog: Callable[[Page, PageContext, str], QDialog], participant: str) -> None:
    page.ask(dialog(page, page.context, participant))


def _pack(page: Page, participant: str) -> None:
    page.ask(PackDialog(page, page.session, participant))


def _merge(page: Page, found: remarks.Unsettled) -> None:
    page.ask(dialogs.MergeDialog(page, page.context, found.participant, found.other))
