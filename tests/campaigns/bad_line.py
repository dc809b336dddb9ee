"""Four-scale visits, some amended, through a proxy that spoils every second request."""

import random
from contextlib import closing

from store.delivery import outbox
from sync.client.rounds import sync_now
from sync.http.network import Network
from tests.campaigns.tally import Tally
from tests.support.delivery import enrol, participant
from tests.support.faults import FAULTS, FaultProxy
from tests.support.sites import Site, key

KINDS = (*FAULTS, "sent twice", "old reply", "garbled reply", "wrong certificate", "revoked token")
_AMENDED = key("motor.gait")


def run(folder, hub, visits, seed, patience=2):
    draw, tally, line = random.Random(seed), Tally(), Network(patience, slowest=1e7)
    expected, revisions, made = {}, set(), []
    with closing(Site.create(folder)) as site, FaultProxy(hub.url, tls=True, seed=seed) as proxy:

        def note(record, revision):
            evaluation = (view := site.view(record)).evaluation
            expected[view.participant] = {
                place: answer
                for form in evaluation.forms
                for place, answer in evaluation.data(form).items()
                if not evaluation.study.field(place).computed
            }
            revisions.add(revision)

        def sync():
            sync_now(site.session, line)
            tally.check_deliveries(site, hub)

        enrol(site, hub, proxy.url, options={"authority": proxy.authority.pem})
        draw_fault = random.Random(draw.random())
        proxy.always = lambda: draw_fault.choice(KINDS) if draw_fault.random() < 0.5 else None
        while len(made) < visits:
            for _each in range(min(draw.randint(1, 8), visits - len(made))):
                made.append(site.fill(site.start(participant(len(made))), seed=draw.getrandbits(32)))
                note(made[-1], site.sign(made[-1]))
            if draw.random() < 0.5:
                record = draw.choice(made)
                other = 1 if site.view(record).evaluation.value(_AMENDED) == "0" else 0
                note(record, site.amend(record, {_AMENDED: other}))
            if draw.random() < 0.1:
                proxy.down()
                sync()
                proxy.up()
                tally.events["no route"] += 1
            sync()
        for _round in range(200):
            if not outbox.undelivered(site.casebook):
                break
            sync()
        tally.events += proxy.injected
        tally.close(site, hub, expected, revisions)
    return tally
