"""Quick visits in a small study, and what tests of delivery keep asking of a site and a hub."""

from functools import cache

from sqlmodel import select

from store.access.opening import restore
from store.backups import backup_files
from store.delivery import outbox
from store.signed.envelope import Envelope
from sync.client import connection
from sync.hub.db.models import Revision
from sync.protocol import messages, packing
from tests.support.sites import PASSWORD, USER, Site, key
from tests.support.specs import inline_study

SCORE = key("sheet.score")
URGENT = 99

_STUDY = """
version = "VERSION"
visits = [{ name = "Baseline", once = true, forms = ["sheet"] }]

[[alerts]]
name = "top"
level = "urgent"
forms = ["sheet"]
on = ["score"]
when = "this == 99"
message = "The highest score"
"""
_SHEET = """
items = [
    { name = "score", type = "integer", label = "Score" },
    { name = "remark", type = "text", label = "Remark", required = false },
]
"""


@cache
def small_study(version="1"):
    return inline_study(_STUDY.replace("VERSION", version), sheet=_SHEET)


def participant(number):
    return f"100-{number // 1000:03}-{number % 1000:03}"


def draft(site, number, score=1):
    record = site.start(participant(number))
    site.answer(record, {SCORE: score})
    return record


def visit(site, number, score=1):
    """Signed. Returns the record's id."""
    record = draft(site, number, score)
    site.sign(record)
    return record


def score_of(site, record):
    return int(site.view(record).evaluation.value(SCORE))


def enrol(site, hub, url=None, **options):
    return connection.connect(site.session, url or hub.url, hub.invite(site.casebook.site), **options)


def signed(site):
    return {item.revision for item in outbox.everything(site.casebook)}


def delivered(site):
    return {revision for _record, revision, _edition in outbox.delivered_editions(site.casebook)}


def held(hub):
    """The hashes of the hub's revisions. One that was stored twice would stand twice."""
    with hub.hub.read() as db:
        return sorted(db.exec(select(Revision.hash)))


def envelopes_in(body):
    """Of a request to the hub."""
    return [Envelope.from_bytes(each.encode()) for each in packing.unpack(body, messages.Upload).envelopes]


def batches(proxy):
    """The envelopes of each request that carried any."""
    bodies = [
        each.partition(b"\r\n\r\n")[2] for each in proxy.requests if messages.SYNC.encode() in each[:20]
    ]
    return [found for body in bodies if (found := envelopes_in(body))]


def spoil_signature(proxy, number):
    """That participant's visits reach the hub with a signature that it will refuse."""

    def alter(body):
        upload = packing.unpack(body, messages.Upload)
        envelopes = [
            each.replace('Test Rater","signature', 'Other Rater","signature')
            if participant(number) in each
            else each
            for each in upload.envelopes
        ]
        return packing.pack(upload.model_copy(update={"envelopes": envelopes}))

    proxy.alter = alter


def backed_up(site, path):
    backup_files.back_up(site.session, path)
    return path


def restored(site, path, folder, *, by_recovery_key=False):
    key = site.recovery_key if by_recovery_key else ""
    return Site(folder, restore(path, folder, USER, PASSWORD, key), site.recovery_key)
