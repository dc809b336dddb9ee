import shutil

import pytest

from store.accidents import copies, machine
from store.accidents.notices import Accident
from store.audit import audit_log
from store.records import visits
from store.safety import alerts
from store.signed.crypto import SigningKey
from sync.client import connection
from sync.client.rounds import sync_now
from sync.client.usb import findings_for_stick
from sync.failures import SignInAgain
from sync.hub.intake import devices
from sync.protocol import messages
from sync.protocol.levelling import REJOIN, Rejoining
from sync.protocol.packing import pack
from tests.support.accidents import copy_of, level, put_back, told
from tests.support.delivery import SCORE, URGENT, draft, held, signed, small_study, visit
from tests.support.sites import HandClock
from tests.support.wire import WireDevice, direct


def test_a_copy_becomes_a_device_of_its_own_and_each_gets_the_others_visits(laptop, new_copy, hub):
    visit(laptop, 1)
    copy = new_copy(laptop)
    visit(laptop, 2), visit(copy, 3)
    level(copy, laptop, copy)
    assert copy.casebook.device != laptop.casebook.device
    assert signed(copy) == signed(laptop) == set(held(hub)) and len(held(hub)) == 3
    assert (told(copy), told(laptop)) == ([Accident.COPIED], [])
    assert audit_log.search(copy.session, "data folder copied")
    assert [each.standing for each in devices.listed(hub.hub)] == ["enrolled"] * 2
    assert hub.verify() == []


def test_a_folder_at_the_same_path_on_another_computer_is_a_copy(laptop, monkeypatch):
    key = laptop.casebook.device
    monkeypatch.setattr(machine, "identity", lambda: "another computer")
    laptop.reopen()
    assert told(laptop) == [Accident.COPIED] and laptop.casebook.device != key
    level(laptop)


def test_a_moved_folder_keeps_its_key_and_nobody_is_warned(laptop, tmp_path):
    laptop.close()
    laptop.folder, key = shutil.move(laptop.folder, tmp_path / "renamed"), laptop.casebook.device
    laptop.reopen()
    visit(laptop, 1)
    level(laptop)
    assert (told(laptop), laptop.casebook.device) == ([], key)


def test_copies_that_look_alike_are_noticed_through_the_hub(laptop, new_copy, hub):
    copies.forget_place(laptop.casebook)
    copy = new_copy(laptop)
    assert copy.casebook.device == laptop.casebook.device
    visit(laptop, 1), visit(copy, 2)
    level(laptop, copy, laptop)
    assert signed(copy) == signed(laptop) and len(held(hub)) == 2
    assert told(copy) == [Accident.COPIED_OR_PUT_BACK] and copy.casebook.device != laptop.casebook.device


@pytest.mark.parametrize("names", [None, ["casebook.db"]], ids=["whole", "database"])
def test_a_folder_put_back_from_yesterday_gets_its_lost_work_back(laptop, hub, tmp_path, names):
    first, unsigned = visit(laptop, 1), draft(laptop, 2)
    level(laptop)
    yesterday = copy_of(laptop, tmp_path / "yesterday")
    laptop.sign(unsigned), laptop.amend(first, {SCORE: 5}), visit(laptop, 3)
    level(laptop)
    put_back(laptop, yesterday, names)
    laptop.reopen()
    visit(laptop, 4)
    level(laptop)
    assert signed(laptop) == set(held(hub)) and len(held(hub)) == 5
    assert laptop.view(unsigned).state == "signed"
    assert told(laptop) == [Accident.COPIED_OR_PUT_BACK]


@pytest.mark.parametrize("way", ["network", "stick"])
def test_a_report_from_a_folder_that_was_put_back_does_not_look_old(new_laptop, hub, by_stick, tmp_path, way):
    laptop = new_laptop(clock=HandClock())
    record = draft(laptop, 1, URGENT)
    level(laptop)
    yesterday = copy_of(laptop, tmp_path / "yesterday")
    for number in (2, 3, 4):
        draft(laptop, number, URGENT)
        level(laptop)
    alerts.acknowledge(laptop.session, laptop.view(record).alerts[0].id, "Seen by the psychiatrist.")
    level(laptop)
    put_back(laptop, yesterday)
    laptop.reopen()
    laptop.answer(record, {SCORE: 2})
    if way == "stick":
        by_stick(laptop), by_stick(laptop)
    else:
        level(laptop)
    assert [row.holds for row in hub.findings() if row.record == record] == [False]
    assert findings_for_stick(laptop.casebook) == []


def test_a_copy_and_a_put_back_folder_come_level_by_stick(laptop, new_copy, hub, by_stick, tmp_path):
    by_stick(laptop)
    copy, yesterday = new_copy(laptop), copy_of(laptop, tmp_path / "yesterday")
    visit(laptop, 1), visit(copy, 2)
    assert by_stick(laptop).complete and by_stick(copy).complete
    put_back(laptop, yesterday)
    laptop.reopen()
    assert by_stick(laptop).complete and told(laptop) == [Accident.COPIED_OR_PUT_BACK]
    visit(laptop, 3)
    assert by_stick(laptop).complete and by_stick(copy).complete
    assert signed(laptop) == signed(copy) == set(held(hub)) and len(held(hub)) == 3


def test_a_client_that_compares_nothing_is_sent_what_its_copy_uploaded(hub, new_site):
    site = new_site(small_study())
    model = visits.signed_revisions(site.session, visit(site, 1))[0]
    device = WireDevice(hub, study=small_study().id)
    device.sync()
    before = device.cursor, device.mark
    device.sync(first := device.signed(model))
    device.cursor, device.mark = before
    assert [each.receipt.hash for each in device.sync(device.signed(model)).revisions] == [first.hash]
    assert device.sync().revisions == []
    device.cursor = ""
    assert len(device.sync().revisions) == 2


def test_a_copy_of_a_revoked_computer_is_refused(laptop, new_copy, hub):
    copy = new_copy(laptop)
    hub.revoke(laptop.casebook.device)
    trouble = sync_now(copy.session).trouble
    assert isinstance(trouble, SignInAgain) and "revoked" in str(trouble)
    assert len(devices.listed(hub.hub)) == 1


def test_no_key_enrols_without_a_handover_or_the_hubs_own_admission(laptop, hub):
    key, casebook = SigningKey(), laptop.casebook
    genuine = connection.info(casebook).options[copies.ADMISSION]
    own_word = f"{key.public} {key.sign('admission', casebook.site, casebook.study().id, key.public)}"
    forged = [(casebook.device, key.sign("handover", key.public))]
    for predecessors, admission in (([], genuine), ([], own_word), (forged, genuine)):
        named = f"{hub.hub.key.public} {'a' * 64}"
        enrolment = messages.Enrolment.make(named, casebook.site, casebook.study().id, key, predecessors)
        request = Rejoining(enrolment=enrolment, admission=admission)
        assert direct().post(hub.url + REJOIN, pack(request)).status_code == 401
    assert len(devices.listed(hub.hub)) == 1
