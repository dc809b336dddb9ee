"""What a campaign counts, from the site's and the hub's own stores."""

from collections import Counter
from dataclasses import dataclass, field

from store.audit.verification import verify
from store.delivery import outbox
from store.records import visits
from tests.support.delivery import delivered, held


@dataclass
class Tally:
    visits: int = 0
    revisions: int = 0
    events: Counter = field(default_factory=Counter)
    """The kills or faults, by kind."""
    lost: set = field(default_factory=set)
    doubled: int = 0
    falsely_delivered: set = field(default_factory=set)
    damage: list = field(default_factory=list)

    @property
    def clean(self):
        return not (self.lost or self.doubled or self.falsely_delivered or self.damage)

    def check_deliveries(self, site, hub):
        self.falsely_delivered |= delivered(site) - set(held(hub))

    def close(self, site, hub, expected, revisions):
        """`expected` is each participant's answers as they were last given; `revisions` were seen signed."""
        self.check_deliveries(site, hub)
        envelopes = sorted(hub.envelopes(), key=lambda each: each.payload.revision)
        latest = {each.payload.participant: each.answers() for each in envelopes}
        self.visits, self.revisions = len(expected), len(envelopes)
        self.lost |= set(revisions) - {each.hash for each in envelopes}
        self.lost |= {item.revision for item in outbox.undelivered(site.casebook)}
        for participant, answers in expected.items():
            arrived = latest.get(participant, {})
            self.lost |= {(participant, key) for key, answer in answers.items() if arrived.get(key) != answer}
        numbered = Counter((each.payload.participant, each.payload.revision) for each in envelopes)
        at_site = Counter(each.participant for each in visits.listed(site.session))
        self.doubled += sum(count - 1 for count in (*numbered.values(), *at_site.values()))
        self.doubled += len({each.hash for each in envelopes} - set(revisions))
        self.damage += verify(site.session) + hub.verify()

    def __str__(self):
        events = ", ".join(f"{kind} {count}" for kind, count in sorted(self.events.items()))
        return (
            f"  {self.events.total()} in all: {events}\n"
            f"  {self.visits} visits, {self.revisions} revisions at the hub\n"
            f"  lost {len(self.lost)}, doubled {self.doubled}, "
            f"falsely marked delivered {len(self.falsely_delivered)}, "
            f"verify {'; '.join(self.damage) or 'clean on both sides'}"
        )
