"""Home's notices of a corrected version of the study, and of drafts and logs that have yet to be moved."""

from collections.abc import Iterator
from functools import partial

from desktop.dialogs.versions.changes import VersionDialog
from desktop.dialogs.versions.earlier_records import EarlierRecordsDialog
from desktop.pages.page import Page
from desktop.pages.warnings import SiteWarning
from forms.i18n import _, ngettext
from forms.study import Study
from store.roles import Right
from store.versions import moving, switching


def study_notices(page: Page) -> list[SiteWarning]:
    return [*correction_notice(page)] or [*_records_notice(page)]


def correction_notice(page: Page) -> Iterator[SiteWarning]:
    if found := switching.correction(page.casebook):
        yield SiteWarning(
            _("A corrected version of the study is available"),
            switching.notice(page.session, found),
            "warning" if found.safety else "accent",
            _("See what changed"),
            partial(show_version, page, found.study),
        )


def _records_notice(page: Page) -> Iterator[SiteWarning]:
    if not page.session.may(Right.ENTER):
        return
    study, said = page.casebook.study(), []
    drafts, logs = moving.counts(page.casebook, study.hash)[0], moving.logs_with_other_safety(page.session)
    if drafts:
        text = ngettext(
            "{n} unsigned record does not follow the rules of version {version} yet.",
            "{n} unsigned records do not follow the rules of version {version} yet.",
            drafts,
        )
        said.append(text.format(n=drafts, version=study.spec.version))
    if logs:
        text = ngettext(
            "{n} signed log keeps the earlier safety rules, also for new entries, until it is moved.",
            "{n} signed logs keep the earlier safety rules, also for new entries, until they are moved.",
            logs,
        )
        said.append(text.format(n=logs))
    if said:
        yield SiteWarning(
            _("Begun under another version of the study"),
            " ".join(said),
            "warning" if logs else "accent",
            _("Move records…"),
            partial(offer_to_move, page),
        )


def show_version(page: Page, study: Study) -> None:
    dialog = VersionDialog(page, page.session, study)
    dialog.accepted.connect(lambda: offer_to_move(page))
    page.ask(dialog)


def offer_to_move(page: Page) -> None:
    if page.session.may(Right.ENTER) and moving.waiting(page.session):
        page.ask(EarlierRecordsDialog(page, page.session))
