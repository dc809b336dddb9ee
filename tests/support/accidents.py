"""What happens to data folders, and a sync that must end level."""

import shutil

from store.access import opening
from store.accidents import notices
from store.audit.verification import verify
from sync.client.reconciliation import reconcile
from sync.client.rounds import sync_now
from tests.support.sites import PASSWORD, USER, Site


def copy_of(site, folder):
    """Copies the closed folder by hand, and opens the original again."""
    site.close()
    shutil.copytree(site.folder, folder)
    site.reopen()
    return folder


def opened(folder, original):
    return Site(
        folder, opening.unlock(folder, USER, PASSWORD, original.casebook.clock), original.recovery_key
    )


def put_back(site, copy, names=None):
    site.close()
    for path in copy.iterdir():
        if path.is_file() and (names is None or path.name in names):
            shutil.copyfile(path, site.folder / path.name)


def told(site):
    return [notice.accident for notice in notices.unread(site.casebook)]


def level(*sites):
    for site in sites:
        report = sync_now(site.session)
        assert report.complete, report.lines()
        assert reconcile(site.session).rows == []
        assert verify(site.session) == []
