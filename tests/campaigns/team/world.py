"""The sites, their computers and the hub of one seed."""

import random
import re
import shutil
import socket
from collections import Counter
from dataclasses import dataclass, field

from forms.errors import Refused
from store.pairing import joining, pairing_file
from sync.client import carrying, connection, usb
from sync.client import joining as with_records
from sync.client.exchange import exchange
from sync.hub.db.database import Hub
from sync.hub.intake import introductions
from sync.protocol.sealed_files import InvitationFile
from tests.campaigns.team.desk import Desk, Listed
from tests.campaigns.team.model import Model
from tests.campaigns.team.released import ReleasedDesk
from tests.campaigns.team.study import study
from tests.support.hubs import RunningHub
from tests.support.sites import HandClock

SITES = ("S01", "S02", "S03")
NETWORKS = {"always": 1.0, "seldom": 0.3, "never": 0.0}
_NEEDS_INVITATION = re.compile("[Aa]sk for an invitation|new invitation|with a new one|No EDC is connected")


class NoOccasion(Exception):
    """Nobody could do this now."""


@dataclass(eq=False)
class Computer:
    name: str
    site: str
    desk: Desk
    network: str
    folder: object
    released: bool = False
    """It runs release 0.1, and is not paired."""
    saved: object = None
    """An earlier copy of its folder."""
    sticks: list = field(default_factory=list)
    """The sticks that it wrote for the hub."""

    @property
    def session(self):
        return self.desk.session

    def records(self):
        return [Listed(*each) for each in self.desk.records()]


class World:
    def __init__(self, folder, seed):
        self.folder, self.seed, self.rng, self.clock = folder, seed, random.Random(seed), HandClock()
        self.model, self.computers, self.counts, self.steps, self.faults = Model(), [], Counter(), [], []
        self.appointments, self.drafts, self.sticks, self.hub_backups = [], {}, {}, []
        self.busiest, self.busy = self.rng.choice(SITES), None
        """The site that is preferred for now, so that people get in each other's way."""
        self.is_ending = False
        self.first_site = {}
        """The site at which each identifier was first used."""
        self.duplicates = {}
        """The right identifier for each one that was given to a participant by mistake."""
        self._made, self._old_addresses = Counter(), []
        self.hub = RunningHub(folder / "hub", study(), clock=self.clock, notify=False)

    def set_up(self, release):
        for site in SITES:
            first = self._add(site, "never" if site == SITES[-1] and self.rng.random() < 0.2 else "always")
            first.desk.create(study().bundle, site, f"Demo Administrator {site}")
            for _rater in range(2 if site == self.busiest else 1):
                self.add_staff(first)
            self.invite(first)
            has_room = 2 - (site == SITES[0] and bool(release))
            for _other in range(
                self.rng.randint(1, has_room) if site == self.busiest else self.rng.random() < 0.15
            ):
                self.pair(first)
        if release:
            old = self._add(SITES[0], "always")
            old.desk, old.released = ReleasedDesk(release, old.folder, "nurse", self.clock, self.seed), True
            old.desk.create(study().bundle, old.site, "Demo Nurse")
            self.model.staff[old.site].add("account nurse")
            self.invite(old)

    def close(self):
        for computer in self.computers:
            computer.desk.close()
        self.hub.close()
        for each in self._old_addresses:
            each.close()

    def note(self, kind, *details):
        self.counts[kind] += 1
        self.steps.append(" ".join([f"{self.clock():%d %b %H:%M} {kind}:", *map(str, details)]))

    def pick(self, choices):
        if not (choices := list(choices)):
            raise NoOccasion
        return self.rng.choice(
            [each for each in choices if getattr(each, "site", "") == self.busy] or choices
        )

    def path(self, name):
        self._made[name] += 1
        return self.folder / f"{name}{self._made[name]}"

    def paired(self, site=None):
        return [each for each in self.computers if not each.released and site in (None, each.site)]

    def _add(self, site, network):
        folder = self.path(f"{site}-")
        self.computers.append(Computer(folder.name, site, Desk(folder, "admin", self.clock), network, folder))
        return self.computers[-1]

    def add_copy(self, original):
        copy = self._add(original.site, self.rng.choice(list(NETWORKS)))
        copy_folder(original.folder, copy.folder)
        copy.desk.unlock()
        return copy

    def add_staff(self, computer):
        user = self.path("rater").name
        computer.desk.add_account(user, f"Demo Rater {user[5:]}", ["rater"])
        self.model.staff[computer.site].add(f"account {user}")
        return user

    def pairing_file(self, computer):
        code = with_records.write_file(computer.session, path := self.path("pairing"))
        return pairing_file.opened(pairing_file.read(path), code)

    def pair(self, first):
        contents, new = self.pairing_file(first), self._add(first.site, self.rng.choice(list(NETWORKS)))
        joining.join_new(
            new.folder,
            contents,
            new.name,
            self.clock,
            lambda casebook: carrying.take_from_pairing_file(casebook, contents.records),
        )
        new.desk.unlock()
        self.note("computer paired", new.name, "by", first.name, f"({new.network} on a network)")
        self.introduce(new, first)

    def introduce(self, new, first):
        (stick := self.path("stick")).mkdir()
        for each in (new, first):
            exchange(each.session, stick)

    def invite(self, computer):
        invitation = self.hub.invite(computer.site)
        if computer.network != "never":
            computer.desk.connect(self.hub.url, invitation)
            return
        file = InvitationFile(**self.hub.hub.identity.model_dump(), site=computer.site, invitation=invitation)
        (path := self.path("invitation")).write_text(file.model_dump_json())
        usb.enrol_by_file(computer.session, path)

    def follow_advice(self, computer, lines):
        """Does what these messages tell people to do. Returns whether they told anything."""
        text = " ".join(lines)
        if devices := set(re.findall(r"hub accept (\w+)", text)):
            for device in sorted(devices):
                self.note("device accepted at the hub", device, "for", computer.name)
                introductions.accept(self.hub.hub, computer.site, device, "The computer is gone")
            return True
        if "cannot be reached" in text and not computer.released:
            try:
                connection.change_address(computer.session, self.hub.url)
                self.note("address changed at a site", computer.name)
                return True
            except connection.NotTheSameHub:
                text = "Ask for an invitation"
        if _NEEDS_INVITATION.search(text) or "cannot be reached" in text or "delivers by USB stick" in text:
            self.note("invited again", computer.name)
            self.invite(computer)
            return True
        return False

    def hub_rows(self, statement):
        with self.hub.hub.read() as db:
            return [tuple(row) for row in db.connection().exec_driver_sql(statement)]

    def hub_holdings(self):
        statement = "SELECT hash FROM revision UNION SELECT text FROM remark WHERE from_site"
        return {own for (own,) in self.hub_rows(statement)}

    def put_at_risk(self, facts, site=None, but=None):
        """Notes which of these facts no computer of their site holds now, and the hub neither."""
        others = [each for each in self.computers if each is not but and site in (None, each.site)]
        kept = self.hub_holdings().union(*(each.desk.holdings() for each in others))
        self.model.may_be_lost |= facts - kept

    def move_hub(self):
        """The old port stays taken, so that nothing else can answer there."""
        self.hub.stop()
        self._old_addresses.append(old := socket.socket())
        old.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        old.bind(("127.0.0.1", self.hub.port))
        self.hub.port = 0
        self.hub.start()

    def rebuild_hub(self):
        self.hub.close()
        shutil.rmtree(self.hub.folder)
        self.hub.hub, self.hub_backups = Hub.create(self.hub.folder, study(), self.clock), []
        self.hub.start()


def copy_folder(source, target):
    shutil.copytree(source, target, ignore=shutil.ignore_patterns("backups", "*-shm"))


def refusal_of(action, *arguments):
    """Returns (what the action returned, None), or (None, the message with which it was refused)."""
    try:
        return action(*arguments), None
    except Refused as refusal:
        return None, str(refusal)
