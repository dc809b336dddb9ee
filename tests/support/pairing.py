"""Real sites that are paired with each other."""

from itertools import permutations

from store.access import accounts, opening
from store.errors import WrongPassword
from store.pairing import joining, pairing_file, sharing
from tests.support.sites import PASSWORD, Site


def invitation(site, path, **options):
    """Writes a pairing file on `site`, and returns it opened."""
    code = joining.invite(site.session, path, **options)
    return pairing_file.opened(pairing_file.read(path), code)


def pair(site, folder, *, clock=None):
    """A new computer of `site` in an empty folder, unlocked by the same user. `site` has heard of it."""
    clock = clock or site.casebook.clock
    joining.join_new(folder, invitation(site, folder.with_suffix(".pairing")), folder.name, clock)
    new = Site(folder, opening.unlock(folder, site.session.person.user, PASSWORD, clock), site.recovery_key)
    exchange(site, new)
    return new


def join(site, other, password=PASSWORD):
    """Pairs `other`, which was set up apart, with `site`. Returns what was decided."""
    file = invitation(site, other.folder.with_suffix(".pairing"))
    decided = joining.join(other.session, file, other.folder.name)
    other.session = opening.sign_in(other.casebook, other.session.person.user, password)
    exchange(site, other)
    return decided


def paired_sites(parent, count=2, **options):
    """So many computers of one site, in the folders a, b, … of `parent`. Close each when done."""
    sites = [Site.create(parent / "a", **options)]
    sites += [pair(sites[0], parent / name) for name in "bcdefgh"[: count - 1]]
    exchange(*sites)
    return sites


def opens(site, user, password=PASSWORD):
    """The user name of the account that these open when the program starts, or None."""
    try:
        session = opening.unlock(site.folder, user, password, site.casebook.clock)
    except WrongPassword:
        return None
    session.casebook.close()
    return session.person.user


def people(site):
    """The accounts by user name."""
    return {person.user: person for person in accounts.people(site.session)}


def tell(source, target):
    """Carries the shared state one way. Returns how many changes were new."""
    return sharing.take(target.casebook, sharing.outgoing(source.casebook))


def exchange(*sites):
    """Carries the shared state, but no records, between all of them until nothing is new."""
    while sum(tell(source, target) for target, source in permutations(sites, 2)):
        pass
