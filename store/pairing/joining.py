"""Writing a pairing file, and joining with it: in an empty folder, or as a site that was set up apart."""

from collections.abc import Callable
from pathlib import Path

from sqlalchemy import delete

from forms.errors import Refused
from forms.files import write_whole
from forms.i18n import _
from forms.loading import study_from_bundle
from store.access import accounts, opening
from store.casebook import Casebook, Session
from store.clock import Clock, system_clock
from store.db import database, keyfile, shared_changes
from store.db.shared_changes import Change, SharedChange
from store.db.transaction import Transaction
from store.pairing import applying_accounts, notices, pairing_file, publishing, sealing, sharing
from store.pairing.history import Admission, History, Kind
from store.pairing.pairing_file import Contents
from store.pairing.state import State, recall, remember
from store.roles import Right
from store.signed.crypto import SigningKey


def invite(session: Session, path: Path, *, name: str = "", password: str = "", records: bytes = b"") -> str:
    """Writes a pairing file and returns its code. `records` is handed to the computer that joins.

    With the administrator's `password`, a folder in which they have the same password can tell that the file
    is theirs.
    """
    casebook, code, key = session.casebook, pairing_file.new_code(), SigningKey()
    session.require(Right.ADMINISTER)
    own = accounts.authenticate(casebook, session.person.user, password)[1] if password else None
    if path.exists() and not _is_pairing_file(path):
        raise Refused(_("{path} exists already. Choose a new name.").format(path=path))
    with session.change(Right.ADMINISTER) as transaction:
        db, state = transaction.db, publishing.catch_up(casebook, transaction)
        if not state.pairing:
            state.write(transaction, Kind.FOUNDED, "", Admission(name=publishing.computer_name()))
            publishing.publish_all(casebook, transaction, state)
        sealing.site_key(db, state)
        state.write(transaction, Kind.INVITED, key.public, name := name and publishing.computer_name(name))
        transaction.log("pairing file written", "device", key.public, new=name)
        sharing.apply(casebook, transaction, state, {})
        contents = Contents(
            site=casebook.site,
            study=casebook.study().id,
            spec=transaction.device.spec,
            written=transaction.now,
            written_by=session.person.name,
            name=name,
            secret=key.secret,
            site_keys=recall(db, "keys"),
            knowledge=sharing.knowledge(db, state),
            records=records,
            writer=state.accounts[recall(db, "identities")[session.person.user]].credential,
            vouched="",
        )
        contents.vouched = own.sign("pairing file", *contents.vouched_facts) if own else ""
        try:
            write_whole(path, pairing_file.to_bytes(contents, code))
        except OSError as error:
            message = _("{path} cannot be written: {cause}.")
            raise Refused(message.format(path=path, cause=error.strerror)) from None
    applying_accounts.drop_old_passwords(casebook, state)
    return code


def _is_pairing_file(path: Path) -> bool:
    with database.translating_errors():
        return path.is_file() and pairing_file.starts_like_one(path)


def join_new(
    folder: Path,
    contents: Contents,
    name: str = "",
    clock: Clock = system_clock,
    then: Callable[[Casebook], object] = lambda casebook: None,
) -> None:
    """Makes a site in a folder that has none. `then` is called while the new casebook is still open."""
    contents.require_fresh(clock())
    study = study_from_bundle(contents.knowledge.contents.get(contents.spec, b""))
    shared = State(History(Change(*each) for each in contents.knowledge.changes), [])
    recovery = shared.history.value(shared.latest(Kind.RECOVERY)[""][0]).slot
    with opening.empty_site(folder, study, contents.site, recovery, clock) as casebook:
        with casebook.change() as transaction:
            state = _enter(transaction, contents, name)
            sharing.apply(casebook, transaction, state, contents.knowledge.contents)
        applying_accounts.drop_old_passwords(casebook, state, joining=True)
        then(casebook)


def join(session: Session, contents: Contents, name: str = "") -> list[str]:
    """Pairs a site that exists, keeping its records and accounts. Returns what was decided about them.

    It leaves any pairing that it was in. The session ends if its own account is changed by joining.
    """
    casebook = session.casebook
    with session.change(Right.ADMINISTER) as transaction:
        contents.require_fresh(transaction.now)
        require_same_site(contents, casebook.site, casebook.study().id)
        db, before = transaction.db, publishing.catch_up(casebook, transaction)
        theirs = State(History(Change(*each) for each in contents.knowledge.changes), [])
        if before.pairing == theirs.pairing:
            both = State(History([*theirs.history.changes.values(), *shared_changes.stored(db)]), [])
            if casebook.device in both.membership.members:
                raise Refused(_("This computer is paired with that one already."))
        else:
            remember(db, "identities", {})
        if casebook.device in theirs.membership.known or before.pairing == theirs.pairing:
            # It was put out, or its folder is a copy of a member's. Either way its key cannot join.
            transaction.replace_device_key(SigningKey())
        db.connection().execute(delete(SharedChange))
        state = _enter(transaction, contents, name)
        publishing.publish_all(casebook, transaction, state)
        sharing.apply(casebook, transaction, state, contents.knowledge.contents)
        secret, decided = transaction.device.secret, [each.text for each in notices.unread_in(db, state)]
        if before.pairing not in ("", state.pairing) and len(before.membership.members) > 1:
            decided.append(
                _("This computer has left the computers it was paired with. Pair each of them anew.")
            )
    casebook.device_key = SigningKey(secret)
    applying_accounts.drop_old_passwords(casebook, state, joining=True)
    if keyfile.read(casebook.folder).own_recovery:
        decided.append(
            _("The site's recovery key now opens this computer. So does its old one, until it is replaced.")
        )
    return decided


def require_same_site(contents: Contents, site: str, study: str) -> None:
    if (contents.site, contents.study) != (site, study):
        message = _(
            "The pairing file is for the site {theirs} of the study “{their_study}”, "
            "but this folder holds {site} of “{study}”."
        )
        raise Refused(
            message.format(theirs=contents.site, their_study=contents.study, site=site, study=study)
        )


def _enter(transaction: Transaction, contents: Contents, name: str) -> State:
    state, key = State.load(transaction.db), SigningKey(contents.secret)
    sharing.add_changes(transaction, state, contents.knowledge)
    remember(transaction.db, "keys", contents.site_keys)
    proof = (key.public, key.sign("handover", state.own[-1]))
    admission = Admission(name=publishing.computer_name(name or contents.name), proofs=[proof])
    state.write(transaction, Kind.JOINED, "", admission)
    sealing.require_member(state, state.own[-1])
    writer = state.membership.known[key.public].facts
    remember(transaction.db, "heard", {writer.device: writer.at})
    return state
