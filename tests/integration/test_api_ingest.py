import asyncio
import gzip
import json
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import httpx
import msgspec
import pytest

import gaitbus
from gaitbus.wire.message import MAX_BYTES
from gaitbus_services.api.logins import Logins
from gaitbus_services.database import participants
from gaitbus_services.runtime import topics
from gaitbus_services.runtime.mqtt import Connection, Login
from gaitbus_services.runtime.state.devices import Devices
from tests.support.api import TRAITS, Api, assert_stored, post_samples, recent_walk, request
from tests.support.stack import eventually
from tests.support.storage import Sender, epochs_of

STILL = {"t0": 1.7e9, "rate_hz": 10, "ax": [0] * 20, "ay": [0] * 20, "az": [9.8] * 20}
LOCATION = {"name": "location", "time": 1_700_000_000 * 10**9, "values": {"latitude": 52.123456, "longitude": 4.5}}


def push(stack, enrolment, entries, password=None):
    login = {"device": enrolment.device, "password": password or enrolment.password}
    return request(stack, "POST", "/v1/ingest/sensor-logger", params=login, json={"payload": entries})


def entries_of(walk):
    return [
        {"name": "totalacceleration", "time": round(t * 1e6) * 1000, "values": {"x": x, "y": y, "z": z}}
        for t, x, y, z in walk.to_numpy().tolist()
    ]


def test_what_is_posted_gives_the_files_result_in_any_order_and_format(stack, study):
    walk, own, app = recent_walk(), stack.enroll(study, "p1", **TRAITS), stack.enroll(study, "p2", **TRAITS)
    batches = [{"id": first, **walk[first : first + 100].to_dict("list")} for first in range(0, len(walk), 100)]
    bodies = [json.dumps(batch) for batch in batches[::-1]] + [msgspec.msgpack.encode(batch) for batch in batches]

    with ThreadPoolExecutor(8) as pool:
        receipts = list(pool.map(lambda body: post_samples(stack, own, content=body).json(), bodies))
    assert push(stack, app, [LOCATION, *entries_of(walk)]).status_code == 200

    assert receipts == [{"id": batch["id"], "accepted": True} for batch in batches[::-1] + batches]
    expected = gaitbus.analyze(walk, **TRAITS).seconds
    assert expected["steps"].sum() > 40
    assert_stored(stack, own, expected)
    assert_stored(stack, app, expected)


def test_a_refusal_comes_back_with_its_reason_and_is_counted_for_the_device(stack, study):
    enrolment = stack.enroll(study)
    in_g = post_samples(stack, enrolment, json=STILL | {"id": "g", "az": [1] * 20})
    too_long = post_samples(stack, enrolment, json=STILL | {"rate_hz": 0.01})
    nested = post_samples(stack, enrolment, content=b'{"x":' + b"[" * 100_000)
    assert post_samples(stack, enrolment, json=STILL).status_code == 200

    assert (in_g.status_code, in_g.json()["id"], in_g.json()["reason"]) == (422, "g", "implausible_units")
    assert (too_long.status_code, nested.status_code) == (413, 422)
    (device,) = Api(stack, study).items("devices")
    assert device["refusals"] == {"implausible_units": 1, "too_large": 1, "malformed": 1}
    assert device["last_seen"] == pytest.approx(time.time(), abs=60)


def test_a_body_is_taken_up_to_the_limit_however_it_is_framed(stack, study):
    enrolment, largest = stack.enroll(study), json.dumps(STILL).encode().ljust(MAX_BYTES)
    assert post_samples(stack, enrolment, content=largest).status_code == 200
    for body in (largest + b" ", iter([largest, b" "])):
        response = post_samples(stack, enrolment, content=body)
        assert (response.status_code, response.json()["reason"]) == (413, "too_large")
    compressed = post_samples(stack, enrolment, content=gzip.compress(largest), headers={"Content-Encoding": "gzip"})
    assert compressed.status_code == 415
    assert Api(stack, study, "manage").post("participants", json={"participant": "p" * MAX_BYTES}).status_code == 413
    assert Api(stack, study).items("devices")[0]["refusals"] == {"too_large": 2}


def test_sensor_logger_is_answered_in_a_way_that_it_shows(stack, study):
    enrolment, button = stack.enroll(study), [{"name": "test", "time": 0, "values": []}]
    assert push(stack, enrolment, button).status_code == 200
    wrong = push(stack, enrolment, button, password="wrong")
    early = push(stack, enrolment, entries_of(recent_walk(1).assign(t=lambda walk: walk["t"] + 86_400)))
    assert (wrong.status_code, early.status_code) == (401, 499)
    assert "password" in wrong.text
    assert "future" in early.text


def test_logins_that_are_looked_up_together_each_get_their_own_answer(stack, study):
    first, second, revoked = (stack.enroll(study, name) for name in ("p1", "p2", "p3"))
    Api(stack, study, "manage").delete(f"devices/{revoked.device}")
    status_by_login = {
        (first.device, first.password): 200,
        (first.device, second.password): 401,
        (second.device, second.password): 200,
        (revoked.device, revoked.password): 401,
        (revoked.device, ""): 401,
        ("nobody", first.password): 401,
    }
    logins = list(status_by_login) * 4

    with ThreadPoolExecutor(len(logins)) as pool:
        answers = list(pool.map(lambda login: request(stack, "POST", "/v1/ingest", auth=login, json=STILL), logins))

    assert [answer.status_code for answer in answers] == [status_by_login[login] for login in logins]


def test_a_revocation_holds_for_the_next_message_on_a_live_connection(stack, study):
    enrolment, url = stack.enroll(study), f"{stack.settings.api_url}/v1/ingest"
    with httpx.Client(auth=(enrolment.device, enrolment.password), trust_env=False, timeout=60) as phone:
        assert phone.post(url, json=STILL).status_code == 200
        Api(stack, study, "manage").delete(f"devices/{enrolment.device}")
        assert phone.post(url, json=STILL).json()["reason"] == "unauthorized"


def test_a_login_is_never_answered_by_a_reading_that_began_before_it_was_asked_for(stack, study):
    enrolment, has_read, may_answer = stack.enroll(study), threading.Event(), threading.Event()
    device, password = enrolment.device, enrolment.password

    class SlowLogins(Logins):
        def _read(self, devices):
            reading = super()._read(devices)
            has_read.set()
            may_answer.wait(60)
            return reading

    async def ask_before_and_after_a_revocation():
        logins = SlowLogins(stack.state)
        before, given_up = (asyncio.create_task(logins.study_of(device, password)) for _ in range(2))
        await asyncio.to_thread(has_read.wait, 60)
        Devices(stack.state).put_logins({device: ""})
        after = asyncio.create_task(logins.study_of(device, password))
        given_up.cancel()
        await asyncio.sleep(0)
        may_answer.set()
        return await before, await after

    assert asyncio.run(ask_before_and_after_a_revocation()) == (study, None)


def test_ingest_has_the_checks_headers_and_metrics_of_every_other_route(stack, study):
    def counted():
        return stack.metric("api", "gaitbus_http_requests_total", route="ingest", method="POST", status="422")

    enrolment, before = stack.enroll(study), counted()
    taken = post_samples(stack, enrolment, json=STILL)
    repeated = post_samples(stack, enrolment, json=STILL, params=[("a", 1), ("a", 2)])
    other = request(stack, "GET", "/v1/ingest")

    assert (taken.status_code, repeated.json()["reason"], other.headers["Allow"]) == (200, "invalid", "POST")
    for name in ("Content-Security-Policy", "Cache-Control", "Referrer-Policy", "X-Content-Type-Options"):
        assert taken.headers[name] == repeated.headers[name] == other.headers[name]
    eventually(lambda: counted() == before + 1)


def test_a_failure_in_ingest_is_a_refusal_like_any_other(stack, study):
    broken, sound = stack.enroll(study, "p1"), stack.enroll(study, "p2")
    with stack.state.redis() as client:
        key = stack.state.device_key(broken.device)
        profile = client.hget(key, "profile")
        client.hset(key, "profile", b"?")
        try:
            failed, taken = (post_samples(stack, enrolment, json=STILL) for enrolment in (broken, sound))
        finally:
            client.hset(key, "profile", profile)
    assert (failed.status_code, failed.json()["reason"], taken.status_code) == (500, "internal", 200)


def test_a_device_reads_only_its_own_recent_seconds(stack, study):
    own, other = stack.enroll(study), stack.enroll(study)
    participant, now_s = participants.find(stack.engine, study, "p1"), int(time.time()) // 10 * 10
    for enrolment, start_s in ((own, now_s - 100), (own, now_s - 90_000), (other, now_s - 50)):
        Sender(stack.engine, participant, enrolment.device, gaitbus.core.person.Person()).store(
            epochs_of("w" * 10, start_s)
        )

    def read(**query):
        return request(stack, "GET", "/v1/device/seconds", auth=(own.device, own.password), params=query).json()

    first = read(limit=6)
    assert [row["t"] for row in first["items"] + read(cursor=first["next"])["items"]] == [
        *range(now_s - 100, now_s - 90)
    ]
    assert len(read(**{"from": now_s - 93})["items"]) == 3


def test_nothing_is_confirmed_while_a_server_is_away_and_location_never_reaches_the_broker(make_stack, study):
    stack = make_stack({"api": 1}, {"GAITBUS_API_RECEIPT_TIMEOUT_S": "1", "GAITBUS_LOG_LEVEL": "DEBUG"})
    enrolment, api = stack.enroll(study), Api(stack, study)

    def assert_unavailable(response, cause):
        assert (response.status_code, response.headers["Retry-After"]) == (503, "2")
        assert cause in response.json()["detail"]

    with closing(Connection(Login.of_service(stack.settings, "preprocess"), "listener")) as listener:
        listener.subscribe(topics.SAMPLE_SUBSCRIPTIONS)
        assert_unavailable(push(stack, enrolment, [LOCATION, *entries_of(recent_walk(1))]), "not confirmed")
        (message,) = eventually(lambda: listener.pump() or listener.inbox)
    assert b"totalacceleration" in message.payload
    assert b"52.123456" not in message.payload

    stack.scale("preprocess", 1)
    stack.servers["broker"].stop()
    assert_unavailable(post_samples(stack, enrolment, json=STILL), "broker")
    stack.servers["broker"].start()
    eventually(lambda: post_samples(stack, enrolment, json=STILL).status_code == 200)
    for name, server in stack.servers.items():
        if name.startswith("redis"):  # a cluster has three
            server.stop()
    assert_unavailable(post_samples(stack, enrolment, json=STILL), "")
    assert_unavailable(api.get("devices"), "Redis")

    log = stack.workers["api"][0].read_log()
    assert "ingest_sensor_logger" in {json.loads(line).get("route") for line in log.splitlines()}
    assert enrolment.password not in log


@pytest.mark.long
def test_a_device_that_sends_too_much_is_told_to_wait_and_others_are_not(make_stack, study):
    stack = make_stack({"api": 1, "preprocess": 1}, {"GAITBUS_MAX_MESSAGES_PER_MINUTE": "5"})
    eager, modest = stack.enroll(study, "p1"), stack.enroll(study, "p2")
    refused = [answer for _ in range(12) if not (answer := post_samples(stack, eager, json=STILL)).is_success]
    assert {answer.status_code for answer in refused} == {429}
    assert 1 <= int(refused[0].headers["Retry-After"]) <= 61
    assert post_samples(stack, modest, json=STILL).status_code == 200

    stack.workers["preprocess"][0].pause()
    largest = json.dumps(STILL).encode().ljust(MAX_BYTES)
    with ThreadPoolExecutor(5) as pool:
        answers = [pool.submit(post_samples, stack, modest, content=largest) for _ in range(5)]
        (early,) = eventually(lambda: [answer for answer in answers if answer.done()])
        stack.workers["preprocess"][0].resume()
    assert "await a receipt" in early.result().json()["detail"]


@pytest.mark.long
def test_each_replica_gets_its_own_receipts_and_all_honour_a_revocation(make_stack, study):
    stack = make_stack({"api": 2, "preprocess": 1})
    enrolment = stack.enroll(study)
    urls = [f"http://127.0.0.1:{replica.env['GAITBUS_API_PORT']}/v1/ingest" for replica in stack.workers["api"]]

    with httpx.Client(auth=(enrolment.device, enrolment.password), trust_env=False, timeout=60) as phone:
        with ThreadPoolExecutor(8) as pool:
            receipts = list(pool.map(lambda n: phone.post(urls[n % 2], json=STILL | {"id": n}).json(), range(40)))
        Api(stack, study, "manage").delete(f"devices/{enrolment.device}")

        assert receipts == [{"id": number, "accepted": True} for number in range(40)]
        assert [phone.post(url, json=STILL).status_code for url in urls] == [401, 401]
