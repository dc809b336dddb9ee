"""`usb exchange`: a site's paired computers bring each other level by USB stick, with no hub in reach.

Each computer keeps one file on the stick. It holds all that any other computer is not known to hold, and a
computer is known to hold only what its own file has said. So a stick that is lost needs no repair.
"""

from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from forms.errors import Refused
from forms.i18n import _, ngettext
from store import settings
from store.carrying import items, site_edc
from store.casebook import Casebook, Session
from store.delivery import edc, held_back
from store.erasing import removal
from store.errors import Damaged, SaveFailed
from store.pairing import computers, sealing, sharing
from store.roles import Right
from store.signed.crypto import sha256
from sync.client import arrivals, carrying, connection
from sync.connectors.hub import pairing
from sync.protocol import exchange_files, packing
from sync.protocol.exchange_files import Holdings, Tags

_HOLDINGS = "holdings of paired computers"
_SHARED = "shared"


@dataclass
class ExchangeReport:
    came: Counter[str] = field(default_factory=Counter)
    went: Counter[str] = field(default_factory=Counter)
    read: list[str] = field(default_factory=list)
    """The names of the computers whose files were read."""
    path: Path | None = None
    """This computer's file, or None if it could not be written."""
    arrived: list[str] = field(default_factory=list)
    """Says which findings and conflicts the exchange has put on the worklist."""
    notes: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    """What could not be taken or written."""

    @property
    def complete(self) -> bool:
        return not self.problems

    def results(self) -> list[str]:
        if self.read:
            came = _("Came from {computers}: {things}.").format(
                computers=", ".join(self.read), things=_listed(self.came) or _("nothing new")
            )
        else:
            came = _("Nothing came from the site's other computers.")
        if not self.path:
            return [came, _("Nothing was written.")]
        if things := _listed(self.went):
            return [came, _("Written for the others: accounts and settings, {things}.").format(things=things)]
        return [came, _("Written for the others: accounts and settings. They have all the rest.")]

    def lines(self) -> list[str]:
        return [*self.arrived, *self.results(), *self.notes, *self.problems]


def _listed(counts: Counter[str]) -> str:
    updates = counts[items.FINDING]
    reviews = counts[items.QUERY] + counts[items.REVIEW]
    texts = [
        (n := counts[items.REVISION], ngettext("{n} signed record", "{n} signed records", n)),
        (updates, ngettext("{n} update of a finding", "{n} updates of findings", updates)),
        (n := counts[items.HUB_NEWS], ngettext("{n} update from the hub", "{n} updates from the hub", n)),
        (n := counts[items.RECEIPT], ngettext("{n} receipt", "{n} receipts", n)),
        (reviews, ngettext("{n} query or review state", "{n} queries or review states", reviews)),
        (n := counts[items.PARTICIPANT], ngettext("{n} participant", "{n} participants", n)),
        (
            n := counts[_SHARED],
            ngettext("{n} change to accounts or settings", "{n} changes to accounts or settings", n),
        ),
    ]
    return ", ".join(text.format(n=count) for count, text in texts if count)


def exchange(session: Session, folder: Path) -> ExchangeReport:
    """Reads what the site's other computers wrote to the folder, and then writes for them."""
    session.require(Right.DELIVER)
    casebook, report = session.casebook, ExchangeReport()
    if not computers.is_paired(casebook):
        raise Refused(_("This computer is not paired with any other. An administrator can pair it."))
    if not folder.is_dir():
        raise Refused(_("There is no folder {folder}. Is the stick plugged in?").format(folder=folder))
    with connection.sole_sender_for_stick(casebook):
        before = arrivals.waiting(casebook)
        pairing_id = site_edc.pairing_id(casebook)
        tags = Tags.of(pairing_id, casebook.device)
        own, others = _files(folder, tags, report)
        read = _read(casebook, others, report)
        earlier = {Tags.of(pairing_id, key) for key, _handover in casebook.predecessors()}
        # A file from before a restore is written by nobody again. What it held goes on in the new one.
        own += [path for path in read if others[path] in earlier and report.complete]
        with _noting(report, _("Nothing could be written to {name}."), folder):
            _write(session, folder, tags, report)
            for path in own:
                if path != report.path:
                    with suppress(OSError):
                        path.unlink()
        removal.catch_up(casebook)
        report.arrived = arrivals.since(casebook, before)
    return report


@contextmanager
def _noting(report: ExchangeReport, sentence: str, path: Path) -> Iterator[None]:
    """Reports a failure with one file, so that the exchange goes on with the others."""
    try:
        yield
    except (SaveFailed, Damaged):
        raise
    except (Refused, OSError) as failure:
        cause = f"{failure.strerror}." if isinstance(failure, OSError) else failure
        report.problems.append(f"{sentence.format(name=path)} {cause}")


def _unread() -> str:
    return _("{name} could not be taken in full.")


def _files(folder: Path, tags: Tags, report: ExchangeReport) -> tuple[list[Path], dict[Path, Tags]]:
    """Returns this computer's files, and those of the others in its pairing."""
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise Refused(
            _("{path} cannot be read: {cause}.").format(path=folder, cause=error.strerror)
        ) from None
    found: dict[Path, Tags] = {}
    foreign = 0
    for path in paths:
        # Some systems put a hidden file of their own beside each file.
        if (
            path.suffix.lower() != exchange_files.SUFFIX
            or path.name.startswith(".")
            or path.name == tags.file_name
        ):
            continue
        if path.name.startswith("visitbook-") and not path.name.startswith(f"visitbook-{tags.pairing}"):
            with suppress(OSError, Refused):
                found[path] = exchange_files.tags_in(path)
            foreign += path not in found
        else:
            with _noting(report, _unread(), path):
                found[path] = exchange_files.tags_in(path)
    if foreign := foreign + sum(each.pairing != tags.pairing for each in found.values()):
        text = ngettext(
            "{n} file is from a computer that is not paired with this one. It was left as it is.",
            "{n} files are from computers that are not paired with this one. They were left as they are.",
            foreign,
        )
        report.notes.append(text.format(n=foreign))
    others = {path: each for path, each in found.items() if each.pairing == tags.pairing and each != tags}
    return [path for path, each in found.items() if each == tags], others


def _read(casebook: Casebook, paths: dict[Path, Tags], report: ExchangeReport) -> list[Path]:
    """Returns the files that were read to the end. All shared states come first: one may put a writer out."""
    states, done = {}, []
    for path in paths:
        with _noting(report, _unread(), path), closing(exchange_files.parts_in(path)) as parts:
            states[str(path)] = next(parts, b"")
    report.came[_SHARED], refused = pairing.take_states(casebook, states)
    report.problems += [f"{_unread().format(name=name)} {reason}" for name, reason in refused.items()]
    pairing.settle(casebook)
    intake, names = carrying.Intake(casebook), {each.device: each.name for each in computers.listed(casebook)}
    intake.try_held_back()
    for path in (Path(name) for name in states if name not in refused):
        with _noting(report, _unread(), path), closing(exchange_files.parts_in(path)) as parts:
            next(parts, None)
            writer, data = sealing.unseal(casebook, next(parts, b""))
            holdings = packing.unpack(data, Holdings)
            _note_holdings(casebook, writer, holdings.marks)
            if (name := names.get(writer) or writer[:8]) not in report.read:
                report.read.append(name)
            for _number in range(holdings.parts):
                if not (part := next(parts, None)):
                    raise exchange_files.damaged()
                intake.take(sealing.unseal(casebook, part)[1])
            done.append(path)
    intake.try_held_back()
    report.came += intake.came
    report.problems += dict.fromkeys(intake.refusals)
    if any(each.change.source == carrying.SOURCE for each in held_back.waiting(casebook)):
        report.problems.append(held_back.warning(casebook))
    return done


def _note_holdings(casebook: Casebook, writer: str, marks: str) -> None:
    """An old file makes this computer write more than is needed, until a newer one is read."""
    if (known := settings.load_value(casebook, _HOLDINGS) or {}).get(writer) != marks:
        settings.save_value(casebook, _HOLDINGS, known | {writer: marks})


def _held_by_all(casebook: Casebook) -> set[str] | None:
    """Returns None if there is no other computer."""
    known, step = settings.load_value(casebook, _HOLDINGS) or {}, items.MARK_LENGTH
    texts = [
        known.get(each.device, "")
        for each in computers.listed(casebook)
        if not (each.is_this or each.put_out)
    ]
    held = [{text[at : at + step] for at in range(0, len(text), step)} for text in texts]
    return set.intersection(*held) if held else None


def _write(session: Session, folder: Path, tags: Tags, report: ExchangeReport) -> None:
    casebook = session.casebook
    state, held, common = sharing.outgoing(casebook), carrying.offers(casebook), _held_by_all(casebook)
    chosen = [each for each in held if common is not None and each.mark not in common]
    parts = [sealing.seal(casebook, part) for part in carrying.packed(chosen)]
    holdings = Holdings(marks="".join(sorted(carrying.marks(casebook, held))), parts=len(parts))
    parts = [state, sealing.seal(casebook, packing.pack(holdings)), *parts]
    report.path = exchange_files.write(folder, tags, parts)
    report.went = Counter(each.kind for each in chosen)
    edc.log_exchange(session, sha256(b"".join(parts)), report.went[items.REVISION])
