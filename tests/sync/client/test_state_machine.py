"""Two devices and a hub, against a model in which each of the three is a set of revisions."""

import itertools
from dataclasses import dataclass, field, replace
from pathlib import Path
from unittest import mock

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test

from store.audit.verification import verify
from store.delivery import conflicts, outbox
from sync.client.rounds import sync_now
from tests.support.delivery import (
    SCORE,
    backed_up,
    delivered,
    draft,
    enrol,
    held,
    restored,
    score_of,
    signed,
    small_study,
)
from tests.support.faults import FaultProxy
from tests.support.sites import Site

devices, picks = st.sampled_from([0, 1]), st.integers(0, 5)
faults = st.lists(
    st.sampled_from([None, "lost reply", "cut request", "login page", "sent twice"]), max_size=4
)


class Crash(BaseException):
    """Nothing in the program catches it."""


@dataclass(frozen=True)
class Revision:
    record: str
    parent: str | None
    score: int


@dataclass(frozen=True)
class Knowledge:
    revisions: frozenset = frozenset()
    drafts: dict = field(default_factory=dict)
    """The scores of unsigned records."""


class Clinic(RuleBasedStateMachine):
    def __init__(self, folder, hub):
        super().__init__()
        self.folder, self.hub, self.numbers = Path(folder), hub, itertools.count(100)
        self.proxy = FaultProxy(hub.url).up()
        self.sites = [Site.create(self.new_path(), small_study()) for _each in range(2)]
        self.knows, self.at_hub, self.revisions = [Knowledge(), Knowledge()], frozenset(), {}
        self.backups = {}
        for device, site in enumerate(self.sites):
            enrol(site, hub, self.proxy.url)
            self.enter(device, sign=True)
            self.back_up(device)

    def new_path(self):
        return self.folder / str(next(self.numbers))

    def latest(self, device):
        """By record, the revisions that this device knows no amendment of."""
        known, found = self.knows[device].revisions, {}
        parents = {self.revisions[each].parent for each in known}
        for revision, made in self.revisions.items():
            if revision in known - parents:
                found.setdefault(made.record, []).append(revision)
        return found

    def learn(self, device, revisions):
        before = self.knows[device]
        records = {self.revisions[each].record for each in revisions}
        drafts = {record: score for record, score in before.drafts.items() if record not in records}
        self.knows[device] = Knowledge(before.revisions | revisions, drafts)

    @rule(device=devices, sign=st.booleans())
    def enter(self, device, sign):
        score = next(self.numbers)
        record, before = draft(self.sites[device], score, score), self.knows[device]
        self.knows[device] = replace(before, drafts={record: score} | before.drafts)
        if sign:
            self.sign(device, 0)

    @rule(device=devices, pick=picks)
    def sign(self, device, pick):
        if drafts := list(self.knows[device].drafts.items()):
            record, score = drafts[pick % len(drafts)]
            revision = self.sites[device].sign(record)
            self.revisions[revision] = Revision(record, None, score)
            self.learn(device, {revision})

    @rule(device=devices, pick=picks)
    def amend(self, device, pick):
        if settled := [(record, own[0]) for record, own in self.latest(device).items() if len(own) == 1]:
            (record, parent), score = settled[pick % len(settled)], next(self.numbers)
            revision = self.sites[device].amend(record, {SCORE: score})
            self.revisions[revision] = Revision(record, parent, score)
            self.learn(device, {revision})

    @rule(device=devices)
    def sync(self, device):
        assert sync_now(self.sites[device].session).complete
        self.at_hub |= self.knows[device].revisions
        self.learn(device, self.at_hub)

    @rule(device=devices, script=faults)
    def sync_on_a_bad_line(self, device, script):
        self.proxy.script(*script)
        sync_now(self.sites[device].session)
        self.proxy.script()
        self.some_got_through(device)

    @rule(device=devices)
    def crash_before_a_receipt_is_saved(self, device):
        mark = outbox.mark_delivered

        def mark_and_crash(*arguments):
            mark(*arguments)
            raise Crash

        try:
            with mock.patch("store.delivery.outbox.mark_delivered", mark_and_crash):
                sync_now(self.sites[device].session)
        except Crash:
            self.sites[device].reopen()
        self.some_got_through(device)

    def some_got_through(self, device):
        there, here, knew = (
            frozenset(held(self.hub)),
            signed(self.sites[device]),
            self.knows[device].revisions,
        )
        assert self.at_hub <= there <= self.at_hub | knew
        assert knew <= here <= knew | there
        self.at_hub = there
        self.learn(device, here - knew)

    @rule(device=devices)
    def back_up(self, device):
        self.backups[device] = (backed_up(self.sites[device], self.new_path()), self.knows[device])

    @rule(device=devices)
    def restore(self, device):
        path, self.knows[device] = self.backups[device]
        self.sites[device].close()
        self.sites[device] = restored(self.sites[device], path, self.new_path())
        enrol(self.sites[device], self.hub, self.proxy.url)

    @invariant()
    def all_three_agree_with_the_model(self):
        assert held(self.hub) == sorted(self.at_hub)
        for device, (site, knows) in enumerate(zip(self.sites, self.knows, strict=True)):
            assert signed(site) == knows.revisions and delivered(site) <= self.at_hub
            assert {record: score_of(site, record) for record in knows.drafts} == knows.drafts
            latest = self.latest(device)
            for record, own in latest.items():
                assert score_of(site, record) in {self.revisions[each].score for each in own}
            forked = {record for record, own in latest.items() if len(own) > 1}
            assert {each.id for each in conflicts.in_conflict(site.session)} == forked

    def teardown(self):
        try:
            for device in (0, 1, 0):
                self.sync(device)
            self.all_three_agree_with_the_model()
            assert [*map(verify, (site.session for site in self.sites)), self.hub.verify()] == [[], [], []]
        finally:
            self.proxy.down()
            self.hub.stop()
            for site in self.sites:
                site.close()


def test_two_devices_and_a_hub_agree_with_a_simple_model(tmp_path_factory, new_hub):
    run_state_machine_as_test(
        lambda: Clinic(tmp_path_factory.mktemp("clinic"), new_hub(small_study())),
        settings=settings(max_examples=3, stateful_step_count=20),
    )
