"""The matrix of roles: who may do each operation. The rules are those of "Roles" in docs/security.md."""

import importlib
import inspect
import uuid
from collections.abc import Iterator
from contextlib import closing
from datetime import date
from pathlib import Path

import pytest

from forms.answers import Answer
from store import credentials, exporting, logs, settings, studies, wording
from store.access import accounts, opening
from store.accidents import notices as accident_notices
from store.audit import audit_log, verification
from store.backups import backup_files
from store.casebook import Session
from store.clock import system_clock
from store.corrections import amendments
from store.db.transaction import Transaction
from store.delivery import altered_answers, conflicts, edc, outbox, queries, redaction, signing
from store.errors import Denied
from store.importing.running import import_table
from store.installation import members, offers, sources
from store.overview import blinding
from store.overview.form_grid import form_grid
from store.overview.medication import medication
from store.overview.profile import profile
from store.overview.scores import last_before, scores
from store.overview.second_entries import second_entries
from store.pairing import computers, joining
from store.pairing import notices as pairing_notices
from store.participants import erasure, erasure_report, merging, remarks, transfer, transfer_file, withdrawal
from store.parts import contested_forms, outstanding_forms, refiling, whole_visit
from store.records import (
    answers,
    autosave,
    double_entry,
    participants,
    readiness,
    record_forms,
    visits,
    worklist,
)
from store.records.course import order
from store.records.editing import editing
from store.records.editor import Editor
from store.records.parts import leaving, splitting
from store.records.shared_logs import settling
from store.roles import Role
from store.safety import alerts, history, notices, status
from store.versions import moving, switching
from sync.client import carrying, connection, decisions, exchange, reconciliation, rounds, usb
from sync.client import joining as with_records
from sync.connectors.base import Enrolment
from sync.export.site import site_source
from tests.store.access.prepared import WorkingCopy, prepare, version
from tests.support.delivery import SCORE
from tests.support.faults import FaultProxy
from tests.support.hubs import RunningHub
from tests.support.sites import DAY, PASSWORD, USER

ROOT = Path(__file__).parents[3]

EVERYONE = {"rater", "transcriber", "investigator", "administrator", "monitor"}
STAFF = {"rater", "transcriber", "investigator", "administrator"}
TYPISTS = {"rater", "transcriber", "investigator"}
CLINICIANS = {"rater", "investigator"}
SUPERVISORS = {"investigator", "administrator"}
INVESTIGATOR = {"investigator"}
ADMIN = {"administrator"}

NEW_PASSWORD, NEWCOMER, WHY = "battery staple", "999-999-999", "As agreed"
NEW_ACCOUNT = accounts.NewAccount("new", "New Colleague", "7", NEW_PASSWORD)

# `do` calls the operation with the role's session or signer. `has` names what `prepare` put in the casebook.
# Its forms were typed from paper. For those rated on the screen, see `records/test_permissions.py`.
OPERATIONS = {
    # Other studies
    members.permit_adding: (ADMIN, lambda do, has: do(has.out / "third study")),
    members.remove: (ADMIN, lambda do, has: do(has.other_study)),
    sources.read: (EVERYONE, lambda do, has: do(has.own_study, has.participant, DAY, 0, "A reader")),
    offers.find_source: (TYPISTS, lambda do, has: do(has.draft, "sheet")),
    offers.offer: (TYPISTS, lambda do, has: read_other_study(do, has)),
    offers.take: (TYPISTS, lambda do, has: do(has.offer, ["score"])),
    # Accounts
    accounts.people: (EVERYONE, lambda do, has: do()),
    accounts.add: (ADMIN, lambda do, has: do(NEW_ACCOUNT, [Role.RATER])),
    accounts.update: (ADMIN, lambda do, has: do("forgetful", [Role.INVESTIGATOR])),
    accounts.disable: (ADMIN, lambda do, has: do("forgetful", WHY)),
    accounts.change_password: (EVERYONE, lambda do, has: do(PASSWORD, NEW_PASSWORD)),
    accounts.reset: (ADMIN, lambda do, has: do("forgetful", NEW_PASSWORD)),
    accounts.approve_key: (SUPERVISORS, lambda do, has: do("forgetful")),
    accounts.replace_recovery_key: (ADMIN, lambda do, has: do(credentials.new_recovery_key())),
    opening.lock: (EVERYONE, lambda do, has: do()),
    # The site
    settings.change_settings: (ADMIN, lambda do, has: do(settings.SiteSettings(idle_minutes=5))),
    settings.dismiss_clock_warning: (EVERYONE, lambda do, has: do()),
    studies.add: (ADMIN, lambda do, has: do(version(3))),
    studies.switch_on: (ADMIN, lambda do, has: do(version(1).hash)),
    switching.switch_to: (ADMIN, lambda do, has: do(version(3))),
    switching.consequences: (EVERYONE, lambda do, has: do(version(3))),
    switching.whom_to_ask: (EVERYONE, lambda do, has: do()),
    switching.notice: (EVERYONE, lambda do, has: do(switching.Correction(version(3), True))),
    moving.waiting: (EVERYONE, lambda do, has: do()),
    moving.logs_with_other_safety: (EVERYONE, lambda do, has: do()),
    moving.effects: (EVERYONE, lambda do, has: do(has.older_draft)),
    moving.move_if_whole: (TYPISTS, lambda do, has: do(has.older_draft, WHY)),
    studies.losses: (EVERYONE, lambda do, has: do(has.older_draft)),
    studies.move_draft: (TYPISTS, lambda do, has: do(has.older_draft, WHY)),
    wording.use: (ADMIN, lambda do, has: do(None)),
    backup_files.back_up: (STAFF, lambda do, has: do(has.out / "site.vbbackup")),
    # Paired computers
    joining.invite: (ADMIN, lambda do, has: do(has.out / "new.pairing")),
    joining.join: (ADMIN, lambda do, has: do(has.pairing_file)),
    with_records.write_file: (ADMIN, lambda do, has: do(has.out / "new.pairing")),
    with_records.join: (ADMIN, lambda do, has: do(has.pairing_file)),
    computers.put_out: (ADMIN, lambda do, has: do("spare", WHY)),
    pairing_notices.unread: (ADMIN, lambda do, has: do()),
    pairing_notices.dismiss: (ADMIN, lambda do, has: do([])),
    # The audit trail, importing and exporting
    audit_log.of_record: (EVERYONE, lambda do, has: do(has.signed)),
    audit_log.search: (EVERYONE, lambda do, has: do(limit=1)),
    audit_log.export: (EVERYONE, lambda do, has: do(has.out / "audit.csv")),
    audit_log.log_export: (EVERYONE, lambda do, has: do("dataset")),
    verification.verify: (EVERYONE, lambda do, has: do()),
    import_table: (TYPISTS, lambda do, has: do(has.table, has.scan)),
    exporting.studies_used: (EVERYONE, lambda do, has: do()),
    exporting.statements_of_kept: (EVERYONE, lambda do, has: do()),
    exporting.require_participant: (EVERYONE, lambda do, has: do(has.participant)),
    exporting.stored_records: (EVERYONE, lambda do, has: do(has.participant, drafts=True)),
    site_source: (EVERYONE, lambda do, has: do()),
    # Participants and visits
    participants.add: (TYPISTS, lambda do, has: do(NEWCOMER)),
    order.of_new_visit: (EVERYONE, lambda do, has: do(has.participant, "Baseline", DAY)),
    order.of_view: (EVERYONE, lambda do, has: do(has.draft_view)),
    participants.search: (EVERYONE, lambda do, has: do()),
    erasure.extent: (CLINICIANS | ADMIN, lambda do, has: do(has.participant)),
    erasure.erase: (CLINICIANS | ADMIN, lambda do, has: do(has.second_signer(), has.participant, WHY)),
    erasure.statement_of: (EVERYONE, lambda do, has: do(has.participant)),
    erasure_report.report: (EVERYONE, lambda do, has: do(has.participant)),
    participants.everybody: (EVERYONE, lambda do, has: do()),
    participants.look_up: (EVERYONE, lambda do, has: do(has.participant)),
    remarks.similar: (EVERYONE, lambda do, has: do(NEWCOMER)),
    remarks.unsettled: (EVERYONE, lambda do, has: do()),
    merging.merge: (CLINICIANS, lambda do, has: do(has.participant, NEWCOMER, WHY, new=True)),
    merging.separate: (CLINICIANS, lambda do, has: do(has.merged, WHY)),
    withdrawal.withdraw: (CLINICIANS, lambda do, has: do(has.participant, WHY)),
    withdrawal.take_back: (CLINICIANS, lambda do, has: do(has.withdrawn, WHY)),
    transfer.transfer: (CLINICIANS, lambda do, has: do(has.withdrawn, "S02", WHY)),
    transfer_file.pack: (CLINICIANS, lambda do, has: do(has.away, has.out / f"{uuid.uuid4()}.vbtransfer")),
    transfer_file.take: (CLINICIANS, lambda do, has: do(*has.transfer_file)),
    participants.exists: (EVERYONE, lambda do, has: do(has.participant)),
    participants.view: (EVERYONE, lambda do, has: do(has.participant)),
    profile: (EVERYONE, lambda do, has: do(has.participant)),
    last_before: (EVERYONE, lambda do, has: do(has.participant, date(2030, 1, 1))),
    scores: (EVERYONE, lambda do, has: do(has.participant)),
    form_grid: (EVERYONE, lambda do, has: do(has.participant)),
    medication: (EVERYONE, lambda do, has: do(has.participant)),
    blinding.withheld_of: (EVERYONE, lambda do, has: do(has.participant)),
    blinding.withheld_previous: (EVERYONE, lambda do, has: do(has.draft)),
    blinding.blinded_at_site: (EVERYONE, lambda do, has: do()),
    second_entries: (EVERYONE, lambda do, has: do()),
    history.alerts_of: (EVERYONE, lambda do, has: do(has.participant)),
    logs.latest_statement: (EVERYONE, lambda do, has: do(has.participant, "sheet")),
    visits.create: (TYPISTS, lambda do, has: do(NEWCOMER, "Baseline")),
    visits.find: (EVERYONE, lambda do, has: do(has.participant, "Baseline", DAY)),
    visits.view: (EVERYONE, lambda do, has: do(has.draft)),
    visits.listed: (EVERYONE, lambda do, has: do()),
    visits.signed_revisions: (EVERYONE, lambda do, has: do(has.signed)),
    visits.amend: (TYPISTS, lambda do, has: do(has.signed, WHY)),
    visits.cancel_amendment: (EVERYONE, lambda do, has: do(has.signed)),
    amendments.changes: (EVERYONE, lambda do, has: do(has.amended)),
    amendments.signed_answers: (EVERYONE, lambda do, has: do(has.amended)),
    # The amendment is another user's. For a transcriber's own, see `corrections/test_amendments.py`.
    amendments.discard: (CLINICIANS, lambda do, has: do(has.amended, WHY)),
    visits.move: (CLINICIANS, lambda do, has: do(has.draft, WHY, participant=NEWCOMER)),
    visits.void: (CLINICIANS, lambda do, has: do(has.draft, WHY)),
    visits.reinstate: (CLINICIANS, lambda do, has: do(has.void, WHY)),
    worklist.state_counts: (EVERYONE, lambda do, has: do()),
    worklist.unsigned: (EVERYONE, lambda do, has: do()),
    worklist.due: (EVERYONE, lambda do, has: do()),
    # A visit in parts
    leaving.leave: (TYPISTS, lambda do, has: do(has.with_empty_form, ["extra"])),
    leaving.take: (TYPISTS, lambda do, has: do(has.with_left_form, "extra")),
    splitting.hand_over: (CLINICIANS, lambda do, has: do(has.draft)),
    whole_visit.forms_elsewhere: (EVERYONE, lambda do, has: do(has.part)),
    whole_visit.incomplete: (EVERYONE, lambda do, has: do()),
    whole_visit.state_counts: (EVERYONE, lambda do, has: do()),
    whole_visit.unsigned_part: (EVERYONE, lambda do, has: do(has.part)),
    whole_visit.part_to_work_on: (EVERYONE, lambda do, has: do(has.part)),
    whole_visit.continue_visit: (TYPISTS, lambda do, has: do(has.part)),
    outstanding_forms.deactivate_outstanding: (CLINICIANS, lambda do, has: do(has.part, WHY)),
    refiling.move_visit: (CLINICIANS, lambda do, has: do(has.part, WHY, participant=NEWCOMER)),
    refiling.of_the_same_person: (EVERYONE, lambda do, has: do(has.part)),
    refiling.void_visit: (CLINICIANS, lambda do, has: do(has.part, WHY)),
    contested_forms.contested_slot: (EVERYONE, lambda do, has: do(has.contested, "sheet")),
    contested_forms.settle_form: (CLINICIANS, lambda do, has: do(has.contested, "sheet", WHY)),
    # Forms and answers
    record_forms.open_form: (TYPISTS, lambda do, has: do(has.draft, "sheet")),
    record_forms.deactivate: (TYPISTS, lambda do, has: do(has.draft, "sheet", WHY)),
    record_forms.deactivate_empty: (TYPISTS, lambda do, has: do(has.draft, WHY)),
    record_forms.restore: (TYPISTS, lambda do, has: do(has.deactivated, "sheet")),
    record_forms.include: (TYPISTS, lambda do, has: do(has.draft, "extra")),
    answers.set_answer: (TYPISTS, lambda do, has: do(has.draft, SCORE, Answer("2"))),
    answers.set_answers: (TYPISTS, lambda do, has: do(has.draft, {SCORE: Answer("2")})),
    answers.set_note: (TYPISTS, lambda do, has: do(has.draft, SCORE, "Asked twice")),
    autosave.keep: (TYPISTS, lambda do, has: do(has.draft, SCORE, "1")),
    autosave.kept: (EVERYONE, lambda do, has: do(has.draft)),
    autosave.set_doubt: (TYPISTS, lambda do, has: do(has.draft, SCORE, autosave.Doubt.KEPT)),
    autosave.set_aside: (TYPISTS, lambda do, has: do(has.draft, ["some words"])),
    autosave.texts_set_aside: (EVERYONE, lambda do, has: do(has.draft)),
    autosave.doubts: (EVERYONE, lambda do, has: do(has.draft)),
    autosave.bookmark: (TYPISTS, lambda do, has: do(has.draft, SCORE)),
    autosave.clear_bookmark: (EVERYONE, lambda do, has: do()),
    autosave.position: (EVERYONE, lambda do, has: do()),
    double_entry.begin: (TYPISTS, lambda do, has: do(has.draft, "sheet")),
    double_entry.log_first_pass_shown: (TYPISTS, lambda do, has: do(has.half_typed, "sheet")),
    double_entry.second_pass: (EVERYONE, lambda do, has: do(has.half_typed)),
    double_entry.finish: (TYPISTS, lambda do, has: do(has.half_typed, "sheet")),
    double_entry.differences: (EVERYONE, lambda do, has: do(has.typed_twice)),
    double_entry.settle: (TYPISTS, lambda do, has: do(has.typed_twice, SCORE, Answer("2"), WHY)),
    double_entry.disagreements: (EVERYONE, lambda do, has: do()),
    logs.listed_logs: (EVERYONE, lambda do, has: do(has.participant)),
    logs.look_alike: (EVERYONE, lambda do, has: do(has.disputed_log)),
    logs.disputes: (EVERYONE, lambda do, has: do(has.disputed_log)),
    settling.settle: (CLINICIANS, lambda do, has: do(has.disputed_log, has.log_choices, WHY)),
    logs.lists: (EVERYONE, lambda do, has: do(has.draft)),
    logs.review: (CLINICIANS, lambda do, has: do(has.draft, "drugs", "none")),
    # Safety
    alerts.waiting: (EVERYONE, lambda do, has: do()),
    alerts.view: (EVERYONE, lambda do, has: do(has.alert)),
    alerts.episode_of: (EVERYONE, lambda do, has: do(has.alert)),
    alerts.of_participant: (EVERYONE, lambda do, has: do(has.participant)),
    history.earlier_alerts: (EVERYONE, lambda do, has: do(has.draft)),
    history.findings_of: (EVERYONE, lambda do, has: do(has.participant)),
    alerts.acknowledge: (CLINICIANS, lambda do, has: do(has.alert, "Admitted")),
    alerts.acknowledge_all: (CLINICIANS, lambda do, has: do([has.alert], "Admitted")),
    alerts.correct_recency: (CLINICIANS, lambda do, has: do([has.not_recent], True, WHY)),
    alerts.reported_otherwise: (CLINICIANS, lambda do, has: do(has.alert, "By phone")),
    alerts.withdraw: (CLINICIANS, lambda do, has: do([has.refused_alert], WHY)),
    status.on_home: (EVERYONE, lambda do, has: do()),
    status.on_worklist: (EVERYONE, lambda do, has: do()),
    alerts.report_all: (CLINICIANS, lambda do, has: do([has.alert], "By phone")),
    notices.send_notice: (CLINICIANS, lambda do, has: do([has.alert], "Admitted")),
    # Signing, and what follows it
    readiness.review: (EVERYONE, lambda do, has: do(has.draft)),
    signing.sign: (CLINICIANS, lambda do, has: do(has.draft)),
    signing.countersign: (INVESTIGATOR, lambda do, has: do(has.signed)),
    queries.waiting: (EVERYONE, lambda do, has: do()),
    queries.of_record: (EVERYONE, lambda do, has: do(has.signed)),
    queries.reply: (TYPISTS, lambda do, has: do(has.query, "As on the sheet")),
    redaction.texts_of: (SUPERVISORS, lambda do, has: do(has.signed)),
    redaction.redact: (SUPERVISORS, lambda do, has: do(has.texts, WHY)),
    conflicts.in_conflict: (EVERYONE, lambda do, has: do()),
    conflicts.rivals: (EVERYONE, lambda do, has: do(has.in_conflict)),
    conflicts.settle: (CLINICIANS, lambda do, has: do(has.in_conflict, WHY)),
    outbox.settle_conflict: (CLINICIANS, lambda do, has: do(has.edited_at_edc.revision, {}, WHY)),
    decisions.decide: (CLINICIANS, lambda do, has: do(has.edited_at_edc, True, WHY)),
    # The EDC
    edc.save_connection: (ADMIN, lambda do, has: do("hub", has.url, "another hub", {})),
    edc.forget_connection: (ADMIN, lambda do, has: do()),
    altered_answers.put_right: (CLINICIANS, lambda do, has: do(has.draft)),
    edc.change_address: (ADMIN, lambda do, has: do(has.url, {})),
    connection.change_address: (ADMIN, lambda do, has: do(has.url)),
    accident_notices.mark_read: (EVERYONE, lambda do, has: do(accident_notices.Accident.COPIED)),
    edc.log_stick_written: (STAFF, lambda do, has: do("digest", 1)),
    connection.connect: (ADMIN, lambda do, has: do(has.url, has.invitation)),
    connection.save: (ADMIN, lambda do, has: do("hub", has.url, Enrolment("token", "another hub"))),
    connection.disconnect: (ADMIN, lambda do, has: do()),
    rounds.sync_now: (STAFF, lambda do, has: do()),
    reconciliation.reconcile: (EVERYONE, lambda do, has: do()),
    reconciliation.send_missing: (STAFF, lambda do, has: do(reconciliation.Reconciliation(0, []))),
    usb.enrol_by_file: (ADMIN, lambda do, has: do(has.invitation_file)),
    usb.write_stick: (STAFF, lambda do, has: do(has.out)),
    exchange.exchange: (STAFF, lambda do, has: do(has.out)),
    carrying.for_pairing_file: (ADMIN, lambda do, has: do()),
    usb.read_stick: (STAFF, lambda do, has: do(has.receipts)),
}
# `editing` only opens the transaction of an operation, with the right that the operation names.
# `log_exchange` is the last step of an exchange, which may have disabled the account that began it.
INTERNAL_STEPS = {editing, edc.log_exchange}


def read_other_study(do, has):
    with members.signed_in(has.other_study, USER, PASSWORD, system_clock) as other:
        return do(has.draft, "sheet", other)


def name_of(function):
    return f"{function.__module__}.{function.__name__}"


def argument_types(function):
    return [each.annotation for each in inspect.signature(function, eval_str=True).parameters.values()]


def public_functions():
    for path in (*ROOT.glob("store/**/*.py"), *ROOT.glob("sync/**/*.py")):
        parts = path.relative_to(ROOT).with_suffix("").parts
        if parts[:2] != ("sync", "hub") and "migrations" not in parts:
            module = importlib.import_module(".".join(parts).removesuffix(".__init__"))
            for name, function in inspect.getmembers(module, inspect.isfunction):
                if function.__module__ == module.__name__ and not name.startswith("_"):
                    yield function


def is_operation(function):
    """A function that takes an open editor or transaction is a step inside an operation."""
    types = argument_types(function)
    inside = Editor in types or Transaction in types or function in INTERNAL_STEPS
    return types[:1] in ([Session], [signing.Signer]) and not inside


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("roles")


@pytest.fixture(scope="module")
def hub(folder):
    with closing(RunningHub(folder / "hub", version(2))) as running:
        yield running


@pytest.fixture(scope="module")
def proxy(hub):
    with FaultProxy(hub.url) as running:
        yield running


@pytest.fixture(scope="module")
def has(folder, hub, proxy):
    return prepare(folder, hub, proxy.url)


@pytest.fixture(scope="module")
def copy(folder, has):
    with closing(WorkingCopy(folder)) as opened:
        yield opened


@pytest.fixture
def is_done(copy, has, proxy):
    """Tries an operation as a user. If it is denied, nothing may have been changed, written or sent."""

    def attempt(operation, user, locked=False):
        copy.renew()
        proxy.requests.clear()
        signer = copy.signer(user)
        signer.session.ended = locked
        has.second_signer = lambda: copy.signer("onlyinvestigator" if user == USER else USER)
        who = signer.session if argument_types(operation)[0] is Session else signer
        try:
            result = OPERATIONS[operation][1](lambda *args, **options: operation(who, *args, **options), has)
            if isinstance(result, Iterator):
                list(result)
        except Denied:
            assert (copy.changed(), proxy.requests, signer.session.amending) == ([], [], {}), user
            return False
        return True

    return attempt


@pytest.mark.parametrize("operation", OPERATIONS, ids=name_of)
def test_an_operation_is_open_to_its_roles_and_changes_nothing_for_the_others(operation, is_done):
    assert {role.value for role in Role if is_done(operation, f"only{role}")} == OPERATIONS[operation][0]


def test_a_locked_session_can_only_be_locked_again(is_done):
    assert [each for each in OPERATIONS if is_done(each, USER, locked=True)] == [opening.lock]


def test_the_matrix_has_a_row_for_every_operation():
    assert set(map(name_of, filter(is_operation, public_functions()))) == set(map(name_of, OPERATIONS))
