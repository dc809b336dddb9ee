"""A casebook that holds something for every operation to work on, and an account for each role."""

import shutil
from contextlib import closing
from types import SimpleNamespace

from sqlalchemy import inspect

from forms.answers import ROW, Answer
from forms.spreadsheets.source import MatchedTable, Options
from store import logs, studies
from store.access import accounts, opening
from store.clock import system_clock
from store.delivery import outbox, queries, receiving, redaction, signing
from store.installation import folders, members, offers
from store.participants import merging, transfer, transfer_file, withdrawal
from store.records import answers, double_entry, participants, record_forms, visits
from store.records.parts import leaving
from store.records.views import Provenance
from store.roles import Role
from store.safety import alerts
from sync.client import connection, usb
from sync.protocol.sealed_files import InvitationFile
from tests.support import tables
from tests.support.delivery import SCORE, URGENT, participant
from tests.support.findings import import_rows
from tests.support.pairing import invitation
from tests.support.sites import PASSWORD, USER, HandClock, Site
from tests.support.specs import inline_study

_STUDY = """
visits = [
    { name = "Baseline", forms = ["sheet", "extra"], optional = ["extra"] },
    { name = "Log", kind = "log", forms = ["drugs"] },
]

[[alerts]]
name = "top"
level = "urgent"
report_hours = 48
forms = ["sheet"]
on = ["score"]
when = "this == 99"
message = "The highest score"
"""
_SHEET = """lifetime = true
items = [
    { name = "score", type = "integer", label = "Score" },
    { name = "remark", type = "text", label = "Remark", required = false },
]
[taken_from]
study = "source"
title = "Source"
fields.score = { read = ["sheet.score"], at = "latest" }"""
_EXTRA = 'items = [{ name = "plan", type = "yesno", label = "Plan" }]'
_DRUGS = """items = [{ name = "rows", label = "Drugs", repeat = true, items = [
    { name = "drug", type = "text", label = "Drug" },
] }]"""


def version(number):
    return inline_study(f'version = "{number}"\n{_STUDY}', sheet=_SHEET, extra=_EXTRA, drugs=_DRUGS)


def prepare(folder, hub, url):
    """Makes the site in `folder / "prepared"`. Returns the names of what it holds."""
    with closing(Site.create(folder / "site", version(1))) as site:
        has = SimpleNamespace(hub=hub, url=url, out=folder / "out")
        has.out.mkdir()
        for role in Role:
            site.colleague(f"only{role}", role)
        site.colleague("forgetful", Role.RATER)
        accounts.reset(site.session, "forgetful", PASSWORD)
        has.older_draft = _from_paper(site, 1)
        studies.add(site.session, version(2))
        studies.switch_on(site.session, version(2).hash)
        _add_drafts(site, has)
        _add_signed_visits(site, has, folder)
        _add_statements(site, has, folder)
        _add_parts(site, has, folder)
        _add_log(site, has, folder)
        _add_other_study(site, has, folder)
        _add_files(site, has, folder)
        outbox.mark_undelivered(site.casebook, site.view(has.signed).revision, "conflict", "Edited there")
        (has.edited_at_edc,) = outbox.of_record(site.casebook, has.signed)
    # While the original is in its place, a copy takes a device key of its own.
    (folder / "site").rename(folder / "prepared")
    return has


def _from_paper(site, number, score=1):
    record = site.start(participant(number))
    record_forms.open_form(site.session, record, "sheet", Provenance("paper"))
    site.answer(record, {SCORE: score})
    return record


def _add_drafts(site, has):
    session = site.session
    has.draft, has.void, has.deactivated, has.half_typed, has.typed_twice = (
        _from_paper(site, number) for number in range(2, 7)
    )
    has.draft_view = site.view(has.draft)
    has.participant = has.draft_view.participant
    visits.void(session, has.void, "A test entry")
    record_forms.deactivate(session, has.deactivated, "sheet", "Not done")
    for record in (has.half_typed, has.typed_twice):
        double_entry.begin(session, record, "sheet")
        answers.set_answer(session, record, SCORE, Answer("2"), second=True)
    double_entry.finish(session, has.typed_twice, "sheet")
    (alert,) = site.view(_from_paper(site, 7, URGENT)).alerts
    has.alert = alert.id
    (alert,) = site.view(_from_paper(site, 11, URGENT)).alerts
    has.not_recent = alert.id
    row = {"subjid": "?", "visit": "Baseline", "visdat": "2026-03-02", "score": "99"}
    has.refused_alert = import_rows(session, has.out.parent, [row]).alerts[0].id
    alerts.acknowledge(session, alert.id, "It was years ago", recent=False)


def _add_signed_visits(site, has, folder):
    has.signed, has.in_conflict, has.query = _from_paper(site, 8), _from_paper(site, 9), "query 1"
    site.answer(has.signed, {"sheet.remark": "Names a relative"})
    site.sign(has.signed)
    has.amended = _from_paper(site, 12)
    site.sign(has.amended)
    visits.amend(site.session, has.amended, "Typing error")
    site.answer(has.amended, {SCORE: 2})
    has.texts = list(redaction.texts_of(site.session, has.signed))
    queries.receive(site.casebook, has.query, has.signed, SCORE, "open", [])
    with closing(Site.create(folder / "other laptop", version(2))) as other:
        receiving.receive(other.casebook, outbox.envelope(site.casebook, site.sign(has.in_conflict)), {})
        has.pairing_file = invitation(other, folder / "other.pairing")
        theirs = outbox.envelope(other.casebook, other.amend(has.in_conflict, {SCORE: 2}))
    site.amend(has.in_conflict, {SCORE: 3})
    receiving.receive(site.casebook, theirs, {})


def _add_parts(site, has, folder):
    has.part, has.with_empty_form, has.with_left_form, has.contested = (
        _from_paper(site, number) for number in range(31, 35)
    )
    for record in (has.part, has.with_empty_form, has.with_left_form):
        record_forms.include(site.session, record, "extra")
    leaving.leave(site.session, has.with_left_form, ["extra"])
    site.sign(has.part, partial=True)
    with closing(Site.create(folder / "third laptop", version(2))) as other:
        receiving.receive(
            site.casebook, outbox.envelope(other.casebook, other.sign(_from_paper(other, 34))), {}
        )


def _add_log(site, has, folder):
    has.disputed_log = record = site.start(participant(41), "Log")
    site.answer(record, {"drugs.rows.1": ROW, "drugs.drug.1": "Aspirin"})
    with closing(Site.create(folder / "laptop with a log", version(2))) as other:
        receiving.receive(other.casebook, outbox.envelope(site.casebook, site.sign(record)), {})
        theirs = outbox.envelope(other.casebook, other.amend(record, {"drugs.drug.1": "Tiapride"}))
    site.amend(record, {"drugs.drug.1": "Biperiden"})
    receiving.receive(site.casebook, theirs, {})
    has.log_choices = {each.place: theirs.hash for each in logs.disputes(site.session, record)}


def _add_statements(site, has, folder):
    has.merged, has.withdrawn = participants.add(site.session, "500-000-001"), "600-000-002"
    merging.merge(site.signer(), has.merged, has.withdrawn, "Entered twice", new=True)
    withdrawal.withdraw(site.signer(), has.withdrawn, "At their wish")
    has.away = participants.add(site.session, "700-000-003")
    transfer.transfer(site.signer(), has.away, "S02", "Has moved")
    with closing(Site.create(folder / "other site", version(2), site="S02")) as other:
        coming, path = participants.add(other.session, "800-000-004"), folder / "coming.vbtransfer"
        transfer.transfer(other.signer(), coming, "S01", "Has moved")
        has.transfer_file = path, transfer_file.pack(other.session, coming, path)


def _add_other_study(site, has, folder):
    sheet = 'items = [{ name = "score", type = "integer", label = "Score" }]'
    with closing(Site.create(folder / "other study", inline_study('id = "source"', sheet=sheet))) as other:
        other.answer(other.start(has.participant, "Visit"), {SCORE: 5})
        members.add(site.casebook, other.casebook)
        has.other_study = folders.place(other.folder)
        has.offer = offers.offer(site.session, has.draft, "sheet", other.session)
    has.own_study = version(2).forms["sheet"].spec.taken_from.model_copy(update={"study": "test"})


def _add_files(site, has, folder):
    # Enrolling again with the same invitation gives the same token, so later copies can still reach the hub.
    has.invitation = has.hub.invite()
    connection.connect(site.session, has.url, has.invitation)
    has.receipts, has.invitation_file = folder / "hub.receipts", folder / "invitation"
    has.receipts.write_bytes(has.hub.load(usb.write_stick(site.session, folder).path.read_bytes()))
    keys = connection.info(site.casebook).options
    has.invitation_file.write_text(
        InvitationFile(**keys, site="S01", invitation=has.hub.invite()).model_dump_json()
    )
    rows = [{"subjid": participant(10), "visit": "Baseline", "visdat": "2026-03-02", "score": "4"}]
    invitation(site, folder / "spare.pairing", name="spare")
    has.table = MatchedTable(tables.write(folder / "table.csv", rows), version(2), Options(("sheet",)))
    has.scan = has.table.survey(site.casebook.today())


class WorkingCopy:
    """An open copy of the prepared site, which `renew` replaces once it has been changed."""

    def __init__(self, folder):
        self._original, self._folder, self._out = folder / "prepared", folder / "copy", folder / "out"
        self._open()

    def _open(self):
        shutil.copytree(self._original, self._folder)
        # The clock stands still, because even checking a password stores the time.
        clock = HandClock(system_clock().isoformat())
        self.casebook = opening.unlock(self._folder, USER, PASSWORD, clock).casebook
        self._tables = inspect(self.casebook.engine).get_table_names()
        self._at_first = self._contents()

    def _contents(self):
        with self.casebook.read() as db:
            run = db.connection().exec_driver_sql
            rows = {table: run(f'SELECT * FROM "{table}"').all() for table in self._tables}
        return rows | {"keys": (self._folder / "keys.json").read_bytes(), "files": list(self._out.iterdir())}

    def changed(self):
        """The tables and files that differ from the prepared site's."""
        return [name for name, now in self._contents().items() if now != self._at_first[name]]

    def renew(self):
        if self.changed():
            self.close()
            shutil.rmtree(self._folder)
            for path in self._out.iterdir():
                path.unlink()
            self._open()

    def signer(self, user):
        """Unlike `signing.signer` this admits every role, so that each operation must check for itself."""
        return signing.Signer(*accounts.authenticate(self.casebook, user, PASSWORD))

    def close(self):
        self.casebook.close()
