"""Says how far an erasure has come, and which copies of the data it cannot reach."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from sqlmodel import Session as Database
from sqlmodel import col, select

from forms.i18n import _, ngettext
from store import settings
from store.backups import automatic
from store.casebook import Casebook, Session
from store.db import database
from store.db.models import Audit
from store.db.standing import standing_of
from store.db.transaction import DEVICE_CHAIN, read_entry
from store.delivery import edc, other_sites, outbox
from store.erasing import reach
from store.pairing import computers
from store.participants import erasure, origins
from store.signed.envelope import Envelope


class ErasureReport(NamedTuple):
    summary: str
    waiting: list[str]
    """Copies that Visitbook erases as soon as it reaches them."""
    unreachable: list[str]
    """Copies that a person must find and delete."""
    spared: list[str]
    """Records that may be somebody else's, and wait for a decision."""
    untold: list[str]
    """Findings that stay, because nobody has been told of them."""

    def lists(self) -> list[tuple[str, list[str]]]:
        lists = (
            (erasure.untold_heading(), self.untold),
            (_("Records that were spared until two people decide:"), self.spared),
            (_("Copies that are erased later:"), self.waiting),
            (_("Copies that Visitbook cannot reach:"), self.unreachable),
        )
        return [(heading, copies) for heading, copies in lists if copies]


def report(session: Session, participant: str) -> ErasureReport | None:
    """Returns None if the participant was not erased."""
    if not (statement := erasure.statement_of(session, participant)):
        return None
    casebook, names = session.casebook, [each.name for each in statement.signatures]
    summary = _("The data of {participant} were erased on {date}, signed by {first} and {second}.").format(
        participant=participant, date=statement.payload.date, first=names[0], second=names[1]
    )
    found = ErasureReport(summary, [], [], [], [])
    with session.read() as db:
        found.untold.extend(erasure.untold_findings(db, participant))
        found.spared.extend(
            origins.named(each) for each, by in reach.spared(db) if by.participant == participant
        )
        for record, whose, kept in reach.with_copies(db):
            if whose == participant:
                (found.unreachable if kept else found.spared).append(origins.has_copies(record, whose))
        _add_edc(casebook, db, statement, found)
        _add_computers(casebook, found)
        found.unreachable.extend(_files(db, statement))
        for site in standing_of(db, participant).came_from:
            if site in (other_sites.at_hub(casebook) or ()):
                found.waiting.append(_("Site {site} erases its copy at its next sync.").format(site=site))
            else:
                found.unreachable.append(_("The casebooks of site {site}.").format(site=site))
            found.unreachable.append(
                _("The backups, exports and paper of site {site}. Tell that site.").format(site=site)
            )
    found.unreachable.append(_("Paper forms and printouts, and copies of the data folder made by hand."))
    return found


def _add_edc(casebook: Casebook, db: Database, statement: Envelope, found: ErasureReport) -> None:
    if not (connection := edc.saved_connection(casebook)):
        found.unreachable.append(_("Any EDC that this site has sent visits to. None is connected now."))
    elif connection["kind"] != "hub":
        name = "REDCap" if connection["kind"] == "redcap" else "ODK Central"
        sentence = _("{edc}: it is sent the signed statement, and its data manager must delete the records.")
        found.unreachable.append(sentence.format(edc=name))
    else:
        receipt = outbox.receipt_of(db, statement.hash)
        if receipt is None:
            found.waiting.append(_("The hub erases its copy when the statement is delivered."))
        # A receipt that release 0.1 stored does not say which release the hub runs.
        elif not receipt.get("findings_listed") and edc.recall(casebook, edc.LISTS_FINDINGS) is False:
            found.waiting.append(_("The hub runs release 0.1. It erases its copy once it is upgraded."))
        found.unreachable.append(
            _("The hub's backups, and exports made from the hub. Tell the study centre.")
        )


def _add_computers(casebook: Casebook, found: ErasureReport) -> None:
    if settings.load_value(casebook, automatic.OUTDATED):
        sentence = _("This computer's automatic backups are replaced when a new one succeeds. {cause}")
        found.waiting.append(sentence.format(cause=automatic.backup_state(casebook).problem).strip())
    found.waiting.append(
        _("Any other computer of this site erases its copy at its next sync or exchange by stick.")
    )
    for path in sorted(each.parent for each in casebook.folder.glob(f"*/{database.FILE_NAME}")):
        found.unreachable.append(_("The casebook that was put aside in {folder}.").format(folder=path))
    for computer in (each for each in computers.listed(casebook) if each.put_out):
        sentence = _("The computer “{name}”, which was put out of the pairing.")
        found.unreachable.append(sentence.format(name=computer.name))
    found.unreachable.append(_("A computer that is lost, or that runs release 0.1 until it is upgraded."))


def _files(db: Database, statement: Envelope) -> Iterator[str]:
    """Counts the files that this computer wrote before the erasure."""
    counts = Counter[str]()
    for text in db.exec(select(Audit.entry).where(Audit.chain == DEVICE_CHAIN).order_by(col(Audit.id))):
        if (entry := read_entry(text)).action == "participant erased" and entry.new == statement.hash:
            break
        counts[entry.action] += 1
    if n := counts["backed up"]:
        yield ngettext("{n} backup made by hand here.", "{n} backups made by hand here.", n).format(n=n)
    if n := counts["exported"]:
        yield ngettext("{n} export or PDF made here.", "{n} exports or PDFs made here.", n).format(n=n)
    if n := counts["written to a stick"]:
        yield ngettext("{n} file written to a stick here.", "{n} files written to sticks here.", n).format(
            n=n
        )
    yield _("Backups made by hand, exports and sticks from the site's other computers.")
