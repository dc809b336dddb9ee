"""The corrected version that a site is offered after an upgrade, and what switching to a version means."""

from collections.abc import Iterator
from typing import NamedTuple

from forms.i18n import _, ngettext
from forms.study import Study
from forms.versions import wording_fit
from forms.versions.shipped import corrected, release_of
from forms.versions.summary import changes_safety
from store import studies, wording
from store.access import accounts
from store.casebook import Casebook, Session
from store.delivery import edc
from store.roles import Right, granting
from store.versions import moving

_MISFITS_SHOWN = 20


class Correction(NamedTuple):
    study: Study
    safety: bool
    """Whether it changes alerts, deadlines or gates."""


def correction(casebook: Casebook) -> Correction | None:
    """Returns today's shipped version, if the one in use is exactly what an earlier release shipped."""
    present = casebook.study()
    new = corrected(present)
    return Correction(new, changes_safety(present, new)) if new else None


def other_new_version(casebook: Casebook) -> studies.Version | None:
    """Returns a stored version that waits to be switched on, unless it is the correction."""
    newer, shipped = studies.newer_version(casebook), corrected(casebook.study())
    return None if newer and shipped and newer.hash == shipped.hash else newer


def notice(session: Session, found: Correction) -> str:
    """Tells of a correction, and whom to ask if this user may not switch it on."""
    text = (
        _("Version {new} corrects safety rules of version {old}, which this site still uses.")
        if found.safety
        else _("Version {new} corrects version {old}, which this site still uses.")
    ).format(new=found.study.spec.version, old=session.casebook.study().spec.version)
    return f"{text} {whom_to_ask(session)}".strip()


def whom_to_ask(session: Session) -> str:
    people = accounts.people(session)
    if session.may(Right.ADMINISTER):
        return ""
    names = [each.name for each in people if each.enabled and granting(each.roles, Right.ADMINISTER)]
    return _("Ask an administrator to switch it on: {names}.").format(names=", ".join(names))


def switch_to(session: Session, study: Study) -> None:
    """Stores the version if the site lacks it, and switches it on. Both are logged, or neither happens."""
    with session.change(Right.ADMINISTER):
        studies.add(session, study)
        studies.switch_on(session, study.hash)


def doubts(casebook: Casebook, new: Study) -> list[str]:
    """Returns the reasons to think again before switching to this version."""
    present, other, found = casebook.study(), other_new_version(casebook), []
    if release_of(new) and corrected(new) and new.hash != present.hash:
        found.append(_("This is the version of an earlier release. Its rules have been corrected since."))
    if (offered := corrected(present)) and offered.hash == new.hash:
        if other:
            text = _(
                "The site also holds version {version}, from the study centre or a file. Its own changes are "
                "not in the shipped one. Ask the study centre which to use."
            )
            found.append(text.format(version=other.version))
    elif offered:
        text = _("This is not the shipped version {version}, and may lack its corrections.")
        found.append(text.format(version=offered.spec.version))
    return found


def consequences(session: Session, new: Study) -> list[str]:
    """Says what happens to this site's records, wording, other computers and EDC on switching."""
    casebook = session.casebook
    with session.read():
        records = list(_about_records(casebook, new))
    return [
        _("New visits use the new version. Signed visits keep theirs, and their signatures stay valid."),
        *records,
        *_about_wording(casebook, new),
        _(
            "Paired computers follow at their next exchange. "
            "On any other computer of the site, switch it on too."
        ),
        *filter(None, [for_the_centre(casebook)]),
    ]


def for_the_centre(casebook: Casebook) -> str:
    """Says what the study centre must do at the EDC that this site is connected to."""
    match (edc.saved_connection(casebook) or {}).get("kind"):
        case "hub":
            return _(
                "The hub takes the visits in any case, but validates them and passes them to other computers "
                "only once it knows the version. If it does not, send the study centre the study file, "
                "to add with “visitbook hub study add FILE”."
            )
        case "redcap":
            return _(
                "REDCap needs any new fields first, or visits wait in the outbox. Send the study centre the "
                "study file. “visitbook redcap dictionary --study FILE” writes the dictionary to upload."
            )
        case "odk":
            return _(
                "ODK Central needs a new version of the form. A project manager's account publishes it with "
                "the first visit. With any other, visits wait until the study centre has published what "
                "“visitbook odk xform --study FILE” writes from the study file."
            )
    return ""


def _about_records(casebook: Casebook, new: Study) -> Iterator[str]:
    drafts, logs = moving.counts(casebook, new.hash)
    if drafts:
        yield ngettext(
            "{n} unsigned record on this computer keeps the earlier rules until someone moves it.",
            "{n} unsigned records on this computer keep the earlier rules until someone moves them.",
            drafts,
        ).format(n=drafts)
    if logs:
        yield ngettext(
            "{n} signed log keeps the earlier rules, also for new entries, until it is moved and signed "
            "again.",
            "{n} signed logs keep the earlier rules, also for new entries, until they are moved and signed "
            "again.",
            logs,
        ).format(n=logs)


def _about_wording(casebook: Casebook, new: Study) -> Iterator[str]:
    if not (pack := wording.pack(casebook)):
        return
    misfits = wording_fit.misfits(pack, casebook.study(), new)
    if not misfits:
        yield _("The wording pack “{name}” still fits.").format(name=pack.name)
        return
    more = len(misfits) - _MISFITS_SHOWN
    rest = [ngettext("There is {n} more.", "There are {n} more.", more).format(n=more)] if more > 0 else []
    start = _("The wording pack “{name}” stays in use, with these exceptions.").format(name=pack.name)
    yield "\n".join([start, *misfits[:_MISFITS_SHOWN], *rest])
