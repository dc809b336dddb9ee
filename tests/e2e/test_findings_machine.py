"""Two laptops and a hub, against a list of the findings that the study's rules call for.

The model never asks Visitbook what is a finding. It notes each answer that must raise one, and who closed it.
"""

import itertools
import json
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cache

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test

from forms.answers import ROW, Key
from forms.loading import load_study, study_from_bundle
from store import studies
from store.access import opening
from store.audit.verification import verify
from store.corrections import amendments
from store.records import record_forms, visits
from store.records.readiness import NotReady
from store.records.views import Provenance
from store.roles import Role
from store.safety import alerts, notices
from sync.client.rounds import sync_now
from tests.support.delivery import backed_up, enrol, participant, restored
from tests.support.faults import FaultProxy
from tests.support.findings import ATTEMPT, INTENT, import_rows, risk_study, table_row, type_answer
from tests.support.sites import PASSWORD, HandClock, Site

HOURS = {"risk.attempt": 48, "risk.intent": None, "events": 48, "sae": 24, "aelog": 24}
laptops, picks = st.sampled_from([0, 1]), st.integers(0, 20)


@cache
def study(version):
    """HDClarity with its own rules for serious events, and the small study's visit and log beside them.

    The second version has dropped the rule on attempts, and made intent a lesser alert.
    """
    document, small = json.loads(load_study("hdclarity").bundle), json.loads(risk_study().bundle)
    rules = small["study"]["alerts"]
    if version == 2:
        rules = [each | {"level": "review"} for each in rules if each["name"] != "attempt"]
    document["study"]["version"] = f"made up {version}"
    document["study"]["alerts"] += [each | {"name": f"small_{each['name']}"} for each in rules]
    document["study"]["visits"] += small["study"]["visits"]
    document["forms"] |= small["forms"]
    return study_from_bundle(json.dumps(document).encode())


def place_of(participant, key):
    """A report in a log is one finding, whichever of its fields the rule watches."""
    return participant, key.form if key.row else f"{key.form}.{key.variable}", key.row


@dataclass(eq=False)
class Duty:
    """A finding that somebody must hear of."""

    place: tuple
    laptop: int
    refused_row: dict | None = None
    corrected: bool = False
    moved: bool = False
    acknowledged: bool = False
    phoned: bool = False
    synced: bool = False

    @property
    def closed(self):
        no_report_due = self.phoned or self.corrected or not HOURS[self.place[1]]
        return self.moved or (self.acknowledged and no_report_due)


class Clinic(RuleBasedStateMachine):
    def __init__(self, folder, new_hub):
        super().__init__()
        self.folder, self.numbers, self.time = folder, itertools.count(1), HandClock()
        self.hub = new_hub(study(1), clock=self.time, notify=False)
        self.hub.add_study(study(2))
        self.proxy, self.errors = FaultProxy(self.hub.url).up(), [timedelta(), timedelta()]
        self.sites = [Site.create(self.new_path(), study(1), clock=self.clock_of(each)) for each in (0, 1)]
        self.typists = [site.colleague("typist", Role.TRANSCRIBER) for site in self.sites]
        self.duties, self.backups = [], {}
        for laptop, site in enumerate(self.sites):
            enrol(site, self.hub, self.proxy.url)
            self.back_up(laptop)

    def clock_of(self, laptop):
        return lambda: self.time() + self.errors[laptop]

    def new_path(self):
        return self.folder / str(next(self.numbers))

    def start(self, laptop, visit_type, session=None):
        site = self.sites[laptop]
        return visits.create(session or site.session, participant(next(self.numbers)), visit_type)

    def note(self, laptop, whose, key, **more):
        self.duties.append(Duty(place_of(whose, key), laptop, **more))

    def duties_of(self, whose, key=None):
        return [
            each
            for each in self.duties
            if each.place[0] == whose and (key is None or each.place == place_of(whose, key))
        ]

    def pick_record(self, laptop, pick):
        """Returns one of the laptop's records, unlocked if it is signed."""
        site = self.sites[laptop]
        if found := [each for each in visits.listed(site.session) if each.kind != "notice" and not each.void]:
            return visits.amend(site.session, found[pick % len(found)].id, "New information")
        return None

    def pick_alert(self, laptop, pick):
        found = [each for each in alerts.waiting(self.sites[laptop].session) if each.is_finding]
        return found[pick % len(found)] if found else None

    def lapse(self, whose, key=None):
        for duty in self.duties_of(whose, key):
            duty.corrected = True

    # The ways in.

    @rule(
        laptop=laptops,
        source=st.sampled_from(["direct", "paper", "participant"]),
        key=st.sampled_from([ATTEMPT, INTENT]),
    )
    def type_in_the_window(self, laptop, source, key):
        session = self.typists[laptop] if source == "paper" else self.sites[laptop].session
        view = self.start(laptop, "Visit", session)
        record_forms.open_form(session, view.id, "risk", Provenance(source))
        type_answer(session, view.id, key, 1)
        self.note(laptop, view.participant, key)

    @rule(laptop=laptops, refused=st.booleans())
    def import_a_row(self, laptop, refused):
        row = table_row(participant(next(self.numbers)), str(self.time().date()), attempt="1", mood="2")
        outcome = import_rows(self.typists[laptop], self.folder, [row | {"mood": "x"} if refused else row])
        assert outcome.refused == refused
        self.note(laptop, row["subjid"], ATTEMPT, refused_row=row if refused else None)

    @rule(pick=picks)
    def import_a_refused_row_corrected(self, pick):
        if refused := [each for each in self.duties if each.refused_row]:
            duty = refused[pick % len(refused)]
            import_rows(self.typists[duty.laptop], self.folder, [duty.refused_row])
            duty.refused_row = None

    @rule(laptop=laptops)
    def log_a_death(self, laptop):
        view = self.start(laptop, "Log")
        self.sites[laptop].answer(view.id, {"events.reports.1": ROW, "events.died.1": 1})
        self.note(laptop, view.participant, Key("events", "died", 1))

    @rule(laptop=laptops, logged_first=st.booleans())
    def report_a_serious_event(self, laptop, logged_first):
        site, view = self.sites[laptop], self.start(laptop, "Events")
        if logged_first:
            site.answer(view.id, {"aelog.aeyn": 1, "aelog.events.1": ROW, "aelog.aeser.1": 1})
            self.note(laptop, view.participant, Key("aelog", "aeser", 1))
        record_forms.include(site.session, view.id, "sae")
        for row in (1, 2):
            site.answer(view.id, {Key("sae", "reports", row): ROW, Key("sae", "aenum", row): row})
        # The first report may be of the event in the log. The second is of another.
        self.note(laptop, view.participant, Key("sae", "aedat", 2))

    # The ways out.

    @rule(laptop=laptops, pick=picks, key=st.sampled_from([ATTEMPT, INTENT]))
    def change_an_answer(self, laptop, pick, key):
        if (view := self.pick_record(laptop, pick)) and view.visit_type == "Visit":
            was_yes = view.evaluation.value(key) == "1"
            type_answer(self.sites[laptop].session, view.id, key, 0 if was_yes else 1)
            if was_yes:
                self.lapse(view.participant, key)
            elif view.spec == study(1).hash:
                self.note(laptop, view.participant, key)

    @rule(laptop=laptops, pick=picks)
    def discard_an_amendment_that_raised_a_finding(self, laptop, pick):
        session = self.sites[laptop].session
        signed = [each for each in visits.listed(session) if each.signed and each.visit_type == "Visit"]
        if signed and not (view := visits.view(session, signed[pick % len(signed)].id)).void:
            visits.amend(session, view.id, "New information")
            if view.evaluation.value(INTENT) != "1" and view.spec == study(1).hash:
                type_answer(session, view.id, INTENT, 1)
                self.note(laptop, view.participant, INTENT, corrected=True)
            amendments.discard(session, view.id, "Opened the wrong visit")

    @rule(laptop=laptops, pick=picks)
    def void(self, laptop, pick):
        if view := self.pick_record(laptop, pick):
            visits.void(self.sites[laptop].session, view.id, "Entered twice")
            self.lapse(view.participant)

    @rule(laptop=laptops, pick=picks)
    def move(self, laptop, pick):
        if view := self.pick_record(laptop, pick):
            other = participant(next(self.numbers))
            visits.move(self.sites[laptop].session, view.id, "Wrong participant", participant=other)
            for duty in self.duties_of(view.participant):
                if duty.laptop == laptop and not duty.moved and not duty.refused_row:
                    self.duties.append(replace(duty, place=(other, *duty.place[1:]), synced=False))
                    duty.moved = True
                duty.corrected = True

    @rule(laptop=laptops, pick=picks)
    def move_a_draft_to_a_new_version(self, laptop, pick):
        session, view = self.sites[laptop].session, self.pick_record(laptop, pick)
        if view and not view.revision and view.spec == study(1).hash:
            studies.add(session, study(2))
            studies.switch_on(session, study(2).hash)
            studies.move_draft(session, view.id, "New version")
            studies.switch_on(session, study(1).hash)
            self.lapse(view.participant, ATTEMPT)

    @rule(laptop=laptops)
    def back_up(self, laptop):
        self.backups[laptop] = backed_up(self.sites[laptop], self.new_path()), list(self.duties)

    @rule(laptop=laptops)
    def lose_the_disk_and_restore(self, laptop):
        (path, saved), old = self.backups[laptop], self.sites[laptop]
        old.close()
        site = self.sites[laptop] = restored(old, path, self.new_path())
        site.casebook.clock = self.clock_of(laptop)
        self.typists[laptop] = opening.sign_in(site.casebook, "typist", PASSWORD)
        enrol(site, self.hub, self.proxy.url)
        # What was neither in the backup nor at the hub was on the lost disk alone.
        self.duties = [each for each in self.duties if each.laptop != laptop or each.synced or each in saved]

    @rule(laptop=laptops)
    def set_the_clock_a_year_ahead_or_right_again(self, laptop):
        self.errors[laptop] = timedelta() if self.errors[laptop] else timedelta(days=365)

    @rule(
        laptop=laptops,
        fault=st.sampled_from(["lost reply", "cut request", "sent twice"]),
        after=st.integers(0, 2),
    )
    def sync_over_a_bad_connection(self, laptop, fault, after):
        self.proxy.script(*[None] * after, fault)
        sync_now(self.sites[laptop].session)
        self.proxy.script()

    # What people do about a finding.

    def mark(self, alert, **facts):
        for duty in self.duties_of(alert.participant, alert.key):
            vars(duty).update(facts)

    @rule(laptop=laptops, pick=picks)
    def acknowledge(self, laptop, pick):
        if (alert := self.pick_alert(laptop, pick)) and alert.open:
            alerts.acknowledge(self.sites[laptop].session, alert.id, "Seen by the psychiatrist")
            self.mark(alert, acknowledged=True)

    @rule(laptop=laptops, pick=picks)
    def phone(self, laptop, pick):
        if (alert := self.pick_alert(laptop, pick)) and alert.may_be_reported:
            alerts.reported_otherwise(self.sites[laptop].session, alert.id, "Phoned the monitor")
            self.mark(alert, phoned=True)

    @rule(laptop=laptops, pick=picks)
    def send_a_notice(self, laptop, pick):
        if alert := self.pick_alert(laptop, pick):
            notices.send_notice(self.sites[laptop].signer(), [alert.id], "Admitted")

    @rule(laptop=laptops, pick=picks)
    def sign(self, laptop, pick):
        if view := self.pick_record(laptop, pick):
            with suppress(NotReady):
                self.sites[laptop].sign(view.id)
            for alert in view.alerts:
                self.mark(alert, acknowledged=True)

    @rule(laptop=laptops)
    def sync_after_a_few_minutes(self, laptop):
        self.time.move(minutes=3)
        assert sync_now(self.sites[laptop].session).trouble is None
        at_hub, here = self.listed_at_hub(), self.worklist(laptop)
        for duty in self.duties:
            if duty.laptop == laptop and not duty.corrected:
                assert duty.place in at_hub, f"the hub was not told of {duty}"
                duty.synced = True
            if duty.synced and not (duty.acknowledged or duty.corrected):
                assert duty.place in here, f"laptop {laptop} does not know of {duty}"

    def worklist(self, laptop):
        return {place_of(each.participant, each.key) for each in alerts.waiting(self.sites[laptop].session)}

    def listed_at_hub(self):
        return {place_of(each.participant, key_of(each)) for each in self.hub.findings()}

    @invariant()
    def every_finding_is_on_a_list_or_was_closed_by_a_person(self):
        on_worklists = self.worklist(0) | self.worklist(1)
        at_hub = self.listed_at_hub()
        delivered = {
            place_of(each.participant, key_of(each)) for each in self.hub.findings() if each.delivered
        }
        for duty in self.duties:
            assert duty.closed or duty.place in on_worklists | at_hub, f"nobody knows of {duty}"
            if HOURS[duty.place[1]] and not (duty.corrected or duty.phoned or duty.synced):
                assert duty.place in on_worklists | delivered, f"the clock has stopped for {duty}"

    @invariant()
    def no_deadline_is_further_off_than_its_hours(self):
        for site in self.sites:
            for alert in alerts.waiting(site.session):
                hours = HOURS.get(place_of("", alert.key)[1]) or 0
                assert not alert.report_by or alert.report_by <= site.casebook.clock() + timedelta(
                    hours=hours
                )

    def teardown(self):
        try:
            for laptop in (0, 1, 0):
                self.sync_after_a_few_minutes(laptop)
            assert [*(verify(site.session) for site in self.sites), self.hub.verify()] == [[], [], []]
        finally:
            self.proxy.down()
            self.hub.stop()
            for site in self.sites:
                site.close()


def key_of(finding):
    return Key(finding.form, finding.variable, finding.row)


@pytest.fixture(autouse=True)
def faults_of_our_own_show(monkeypatch):
    monkeypatch.setenv("VISITBOOK_DEBUG", "1")


def test_no_finding_is_ever_on_no_list_and_closed_by_nobody(tmp_path_factory, new_hub):
    run_state_machine_as_test(
        lambda: Clinic(tmp_path_factory.mktemp("clinic"), new_hub),
        settings=settings(max_examples=12, stateful_step_count=40, phases=[Phase.generate]),
    )
