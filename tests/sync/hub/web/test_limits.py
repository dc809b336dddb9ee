import http.client
import json
import lzma
import tracemalloc

import pytest
from sqlalchemy import event

from sync.hub.errors import TooFast
from sync.hub.web.limits import RateLimiter
from sync.protocol import messages
from sync.protocol.messages import Malformed, TooLarge, Upload
from sync.protocol.packing import pack, unpack
from tests.support.delivery import small_study
from tests.support.wire import direct
from tests.sync.hub.conftest import enrolled


def problem(answer):
    return answer.status_code, answer.json()["problem"]


def test_a_request_that_announces_too_much_is_refused_before_it_is_sent(hub, one):
    for route, size in [(messages.SYNC, 10_000_001), (messages.ENROL, 64_001), ("/login", 200_001)]:
        connection = http.client.HTTPConnection("127.0.0.1", hub.port, timeout=30)
        connection.request(
            "POST", route, None, {"Content-Length": size, "Authorization": f"Bearer {one.token}"}
        )
        assert connection.getresponse().status == 413
        connection.close()


def test_what_is_past_a_limit_or_malformed_is_refused_with_its_cause(one):
    assert problem(one.post(messages.ENROL, iter([b" " * 40_000] * 2))) == (413, "too large")
    assert problem(one.post(messages.ENROL, lzma.compress(b" " * 64_001, preset=0))) == (413, "too large")
    assert problem(one.post(messages.SYNC, json.dumps({"envelopes": [""] * 201}))) == (413, "too large")
    assert len(one.sync(*[""] * 200).results) == 200
    long_reply = {"id": "a", "query": "b", "name": "c", "at": "2026-03-02T10:00:00Z", "text": "x" * 10_001}
    assert problem(one.post(messages.SYNC, json.dumps({"replies": [long_reply]}))) == (413, "too large")
    for body in (b"", b"<html>", b"[" * 5000, pack(Upload())[:-5], b'{"participants": ["a\\u0000"]}'):
        assert problem(one.post(messages.SYNC, body)) == (400, "malformed")
    assert problem(one.post("/v2/sync", b"")) == (404, "no route")


def test_unpacking_stops_at_the_limit_in_little_memory():
    packed = lzma.compress(b" " * 10_000_000, preset=0)
    tracemalloc.start()
    with pytest.raises(TooLarge):
        unpack(packed, Upload, 100_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2_000_000


def test_a_message_of_very_many_small_values_is_refused_but_not_one_of_large_envelopes():
    with pytest.raises(TooLarge, match="too many parts"):
        unpack(b'{"other": [' + b"0," * 400_000 + b"0]}", Upload)
    large = Upload(envelopes=['["\\",' * 400_000])
    assert unpack(large.model_dump_json().encode(), Upload) == large


def test_a_message_that_needs_a_large_dictionary_is_refused():
    filters = [{"id": lzma.FILTER_LZMA2, "preset": 0, "dict_size": 32 << 20}]
    with pytest.raises(Malformed):
        unpack(lzma.compress(b"{}", filters=filters), Upload)


def test_a_device_that_asks_too_often_is_told_to_wait_and_others_are_not(new_hub):
    hub = new_hub(small_study(), requests_a_minute=3)
    eager, calm = enrolled(hub), enrolled(hub)
    answers = [eager.post(messages.SYNC, b"{}") for _ in range(4)]
    assert [each.status_code for each in answers] == [200, 200, 200, 429]
    assert 1 <= int(answers[-1].headers["Retry-After"]) <= 61
    assert [direct().post(hub.url + messages.SYNC).status_code for _ in range(2)] == [401, 429]
    assert calm.post(messages.SYNC, b"{}").ok


def test_the_count_starts_anew_each_minute():
    now = [0.0]
    rate = RateLimiter(1, lambda: now[0])
    rate.count("device")
    now[0] = 45.5
    with pytest.raises(TooFast, match="15 s"):
        rate.count("device")
    now[0] = 60
    rate.count("device")


@pytest.mark.field_failure(8)
def test_a_hub_that_cannot_write_gives_no_receipt_and_takes_the_visit_later(hub, one, model):
    def read_only(connection, *_):
        connection.execute("PRAGMA query_only=ON")

    body = pack(Upload(envelopes=[one.signed(model).to_bytes().decode()]))
    event.listen(hub.hub.engine, "checkout", read_only)
    answer = one.post(messages.SYNC, body)
    assert problem(answer) == (503, "unavailable") and answer.headers["Retry-After"]
    event.remove(hub.hub.engine, "checkout", read_only)
    hub.hub.engine.dispose()
    assert one.post(messages.SYNC, body).ok and hub.status()["revisions"] == 1
