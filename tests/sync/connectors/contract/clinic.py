"""A site that is connected to an EDC, with one made-up participant."""

from datetime import timedelta

from forms.answers import ROW
from store.delivery import outbox
from sync.client import decisions
from sync.client.rounds import sync_now
from tests.support.sites import DAY

ANSWERS = {"body.mood": 1, "body.weight": "70.5", "body.remark": "first"}
HELD = {"body.mood": "1", "body.weight": "70.5", "body.double": "141", "body.remark": "first"}


def drug(row, name):
    return {f"meta.drugs.{row}": ROW, f"meta.drug.{row}": name}


class Clinic:
    def __init__(self, site, edc, participant):
        self.site, self.edc, self.participant = site, edc, participant
        self.session, self.casebook = site.session, site.casebook

    def visit(self, given=None, visit_type="Phone", days=0, participant=None):
        """Signed, with just these answers besides the usual three."""
        record = self.site.start(participant or self.participant, visit_type, DAY + timedelta(days))
        self.site.answer(record, ({} if visit_type == "Diary" else ANSWERS) | (given or {}))
        self.site.sign(record)
        return record

    def delivered_visit(self, *arguments, **options):
        record = self.visit(*arguments, **options)
        self.deliver()
        return record

    def sync(self, *line):
        return sync_now(self.session, *line)

    def deliver(self):
        report = self.sync()
        assert not report.trouble and not self.waiting(), report.lines()

    def waiting(self):
        return outbox.undelivered(self.casebook)

    def stuck(self):
        """After a round, the first revision that is left."""
        self.sync()
        return self.waiting()[0]

    def conflict(self):
        """After a round, its differences as (variable, ours, theirs)."""
        self.sync()
        item = self.stuck()
        assert item.state == "conflict", item.message
        return [
            (each.key and each.key.variable, each.ours, each.theirs) for each in decisions.differences(item)
        ]

    def decide(self, send_ours):
        decisions.decide(self.session, self.waiting()[0], send_ours, "Checked against the source")

    def visits(self):
        return self.edc.visits(self.participant)

    def revisions(self):
        return self.edc.revisions(self.participant)
