"""A pairing file carries the signed records so far, and the way to the hub."""

from store.access import opening
from store.audit.verification import verify
from store.pairing import pairing_file
from sync.client import joining
from sync.client.rounds import sync_now
from tests.support.delivery import delivered, held, signed, small_study, visit
from tests.support.sites import PASSWORD, USER, Site


def contents(site, path):
    code = joining.write_file(site.session, path)
    return pairing_file.opened(pairing_file.read(path), code)


def test_a_new_computer_has_the_records_and_delivers_although_the_first_never_hears_of_it(
    laptop, hub, tmp_path
):
    visit(laptop, 1)
    sync_now(laptop.session)
    visit(laptop, 2)
    joining.join_new(folder := tmp_path / "new", contents(laptop, tmp_path / "file"))
    new = Site(folder, opening.unlock(folder, USER, PASSWORD), "")
    assert (signed(new), delivered(new)) == (signed(laptop), delivered(laptop))
    visit(new, 3)
    assert sync_now(new.session).sent == 2 and held(hub) == sorted(signed(new))
    assert verify(new.session) == hub.verify() == []
    new.close()


def test_a_computer_that_was_set_up_apart_keeps_its_records_and_gets_the_others(
    laptop, new_site, hub, tmp_path
):
    apart = new_site(small_study())
    visit(laptop, 1), visit(apart, 2)
    joining.join(apart.session, contents(laptop, tmp_path / "file"))
    apart.reopen()
    assert sync_now(apart.session).sent == 2 == len(held(hub))
