"""From a phone's message to a row in PostgreSQL, through a broker that enforces its limits."""

import json

import msgspec
import numpy as np
import pandas as pd
import pytest
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

import gaitbus
from gaitbus_services.runtime.mqtt import Connection, Login
from gaitbus_services.runtime.state.devices import Devices
from tests.support.damaged_timing import held, in_bursts, with_holes
from tests.support.fixtures import IMPATIENT
from tests.support.fleet import (
    TRAITS,
    PlainClient,
    as_message,
    assert_live_equals_offline,
    by_second,
    enrol_phones,
    hours_ago,
    simulated_table,
    wait_until_settled,
)
from tests.support.stack import eventually, fetch
from tests.support.strict_broker import StrictStack

PIPELINE = ("preprocess", "walk", "pose", "speed", "energy", "store")


@pytest.fixture(scope="module")
def strict_stack(tmp_path_factory):
    with StrictStack(tmp_path_factory.mktemp("strict"), dict.fromkeys(PIPELINE, 1), IMPATIENT) as running:
        yield running


@pytest.fixture
def stack(strict_stack):
    yield strict_stack
    for relay in strict_stack.relays.values():
        assert relay.most_in_flight > 0, "the relay was passed by"
        assert relay.breaches == []


@pytest.fixture
def doubled_stack(stack):
    for name in PIPELINE:
        stack.scale(name, 2, wait=False)
    for process in stack.processes:
        process.wait_ready()
    yield stack
    for name in PIPELINE:
        stack.scale(name, 1)
    eventually(lambda: "ended a drained session" in stack.workers["preprocess"][0].read_log())


def scrambled(table, seed):
    """Messages of random sizes in both encodings, shuffled, and a third of them sent twice, cut differently."""
    random = np.random.default_rng(seed)

    def pieces():
        edges = np.cumsum(random.integers(1, 400, len(table)))
        return [table.iloc[rows] for rows in np.split(np.arange(len(table)), edges[edges < len(table)])]

    once = pieces()
    sent = [*once, *once[::5], *pieces()[::4]]
    encoders = (as_message, lambda piece: msgspec.msgpack.encode(piece.to_dict("list")))
    return [encoders[index % 2](sent[index]) for index in random.permutation(len(sent))]


def send_scrambled(stack, phones):
    for seed, phone in enumerate(phones):
        with PlainClient(stack, phone.account) as client:
            client.send(*scrambled(phone.table, seed))


def test_live_equals_offline_with_two_replicas_of_every_worker(doubled_stack, study):
    stack = doubled_stack
    tables = [simulated_table(150, number, rate_hz=rate_hz) for number, rate_hz in enumerate((50, 100, 10, 25, 200))]
    tables[0] = tables[0][(tables[0]["t"] - 3.3) % 20 < 10]
    tables[1] = tables[1].assign(gx=0.1, gy=-0.2, gz=0.3, qw=1.0, qx=0.0, qy=0.0, qz=0.0, light=80.0, proximity=5.0)
    phones = enrol_phones(stack, study, tables)
    send_scrambled(stack, phones)
    assert_live_equals_offline(stack, phones)

    def handled(name):
        pages = [fetch(f"{url}/metrics") for url in stack.metrics_urls(name)]
        return [f'gaitbus_messages_in_total{{worker="{name}"}} 0.0' not in page for page in pages]

    assert handled("preprocess") == handled("walk") == handled("store") == [True, True]


def test_real_recordings_come_out_as_their_files_do(stack, study, corpus):
    paths = [next(iter(sorted((corpus / name).glob("*/*walk*.csv.gz")))) for name in ("brajdic", "wisdm")]
    tables = [pd.read_csv(path) for path in paths]
    phones = enrol_phones(stack, study, [table.assign(t=table["t"] + hours_ago()) for table in tables])
    send_scrambled(stack, phones)
    assert_live_equals_offline(stack, phones)


def test_each_epoch_is_published_with_its_methods_after_it_is_stored(stack, study):
    (phone,) = enrol_phones(stack, study, [simulated_table(60)])
    with stack.management() as management:
        backend = management.create_backend(study)
    login = Login(stack.settings.public_mqtt_url, backend.username, backend.password, stack.settings.mqtt_ca_file)
    listener = Connection(login, backend.username)
    listener.subscribe([backend.topic])
    with phone.publisher(stack) as publisher:
        publisher.publish(phone.table)

    eventually(lambda: listener.pump(0.05) or listener.inbox)
    assert json.loads(listener.inbox[0].payload)["seconds"]["t"][0] in set(phone.stored(stack)["t"])
    assert_live_equals_offline(stack, [phone])
    listener.pump(0.2)
    listener.close()
    epochs = sorted((json.loads(message.payload) for message in listener.inbox), key=lambda epoch: epoch["revision"])
    latest = {epoch["start"]: epoch for epoch in epochs}
    steps = [step for _, epoch in sorted(latest.items()) for step in epoch["seconds"]["steps"]]
    assert steps == phone.expected()["steps"].tolist()
    walked = next(epoch for epoch in latest.values() if any(epoch["seconds"]["walking"]))
    assert walked["methods"] == gaitbus.analyze(phone.table, **TRAITS).methods
    assert (walked["study"], walked["participant"], walked["device"]) == (study, "p0", phone.account.device)


def test_a_late_sample_revises_its_epoch(stack, study):
    (phone,) = enrol_phones(stack, study, [simulated_table(60)])
    seconds = by_second(phone.table)
    with PlainClient(stack, phone.account) as client:
        client.ask(as_message(pd.concat(seconds[:30] + seconds[34:]), id=1))
        wait_until_settled(stack, [phone])
        assert len(phone.stored(stack)) == 56
        client.ask(as_message(pd.concat(seconds[30:34]), id=2))
    assert_live_equals_offline(stack, [phone])


def test_a_start_and_a_rate_stand_for_the_times(stack, study):
    table = simulated_table(40).assign(t=lambda table: hours_ago() + np.arange(len(table)) / 50)
    (phone,) = enrol_phones(stack, study, [table])
    with PlainClient(stack, phone.account) as client:
        client.send(*(as_message(s.drop(columns="t"), t0=s["t"].iloc[0], rate_hz=50) for s in by_second(table)))
    assert_live_equals_offline(stack, [phone])


def test_two_samples_for_one_instant_settle_as_in_a_file_and_are_counted(stack, study):
    table = simulated_table(40)
    rivals = table.iloc[1000:1020].assign(ax=lambda rows: rows["ax"] + np.tile([3, -3], 10))
    phones = enrol_phones(stack, study, [pd.concat([table, rivals])] * 2)
    before = stack.metric("preprocess", "gaitbus_sample_conflicts_total")
    for phone, order in zip(phones, ([table, rivals], [rivals, table]), strict=True):
        with PlainClient(stack, phone.account) as client:
            client.send(*map(as_message, order))
    assert_live_equals_offline(stack, phones)
    assert stack.metric("preprocess", "gaitbus_sample_conflicts_total") >= before + 40


def test_bad_messages_are_refused_by_name_and_the_worker_goes_on(stack, study):
    (phone,) = enrol_phones(stack, study, [simulated_table(40)])
    good = phone.table.iloc[:100]
    bad = [
        ("malformed", b'{"id": "x", "t": [1, 2'),
        ("non_finite", as_message(good.assign(ax=np.nan), id="x")),
        ("unequal_lengths", as_message(good, id="x", az=[9.8])),
        ("implausible_units", as_message(good / [1, 9.81, 9.81, 9.81], id="x")),
        ("in_future", as_message(good.assign(t=good["t"] + 3 * 86_400), id="x")),
        ("too_old", as_message(good.assign(t=np.arange(100) / 50), id="x")),
        ("too_large", as_message(good, id="x", padding="." * 2**20)),
    ]
    with PlainClient(stack, phone.account) as client:
        for reason, payload in bad:
            before = stack.metric("preprocess", "gaitbus_refusals_total", reason=reason)
            receipt = client.ask(payload)
            assert (receipt["id"], receipt["accepted"], receipt["reason"]) == ("x", False, reason)
            assert receipt["detail"]
            assert "retry_after_s" not in receipt
            assert stack.metric("preprocess", "gaitbus_refusals_total", reason=reason) == before + 1
        assert client.ask(b"")["id"] is None
        assert client.ask(as_message(phone.table, id=7)) == {"id": 7, "accepted": True}
    assert_live_equals_offline(stack, [phone])
    refusals = Devices(stack.state).activity([phone.account.device])[phone.account.device].refusals
    assert refusals == {reason: 1 + (reason == "malformed") for reason, _ in bad}


def test_properties_on_a_message_are_passed_over(stack, study):
    """paho by itself would drop the worker's connection at this text, each time that the broker delivered it."""
    (phone,) = enrol_phones(stack, study, [simulated_table(40)])
    properties = Properties(PacketTypes.PUBLISH)
    properties.UserProperty = ("app", "\ufeffexported " + "x" * 200)
    with PlainClient(stack, phone.account) as client:
        client.connection._client.publish(phone.account.topic, as_message(phone.table, id=1), 1, properties=properties)
        assert client.receipts(1) == [{"id": 1, "accepted": True}]
    assert_live_equals_offline(stack, [phone])


def test_a_device_that_only_the_broker_knows_is_refused(stack, study):
    (phone,) = enrol_phones(stack, study, [simulated_table(20)])
    Devices(stack.state).erase(phone.account.device)
    with PlainClient(stack, phone.account) as client:
        assert client.ask(as_message(phone.table))["reason"] == "unknown_device"


def test_a_profile_that_redis_has_lost_is_restored_from_postgresql(stack, study):
    (phone,) = enrol_phones(stack, study, [simulated_table(40)])
    with stack.state.redis() as redis:
        redis.delete(stack.state.device_key(phone.account.device))
    with phone.publisher(stack) as publisher:
        publisher.publish(phone.table)
    assert_live_equals_offline(stack, [phone])


def test_a_phone_under_10_hz_gets_no_numbers_and_is_counted(stack, study):
    (phone,) = enrol_phones(stack, study, [simulated_table(40, rate_hz=5)])
    with phone.publisher(stack) as publisher:
        publisher.publish(phone.table)
    wait_until_settled(stack, [phone])
    assert phone.stored(stack).empty
    device = phone.account.device
    assert eventually(lambda: Devices(stack.state).activity([device])[device].refusals).keys() == {"under_10_hz"}


def test_bursts_are_mended_live_and_what_cannot_be_is_counted(stack, study):
    walk = simulated_table(40)
    tables = [in_bursts(walk, 0.5), held(walk, 5), with_holes(walk, 0.3, 0.7), with_holes(walk, 2, 3)]
    mended, *others = phones = enrol_phones(stack, study, tables)
    for phone in phones:
        with PlainClient(stack, phone.account) as client:
            client.send(*map(as_message, by_second(phone.table)))
            client.ask(b'{"id": 1, "payload": []}')
    wait_until_settled(stack, phones)
    assert mended.stored(stack)["steps"].sum() == pytest.approx(gaitbus.analyze(walk).seconds["steps"].sum(), rel=0.1)
    for phone, reason in zip(others, ("under_10_hz", "frequent_holes", "short_bursts"), strict=True):
        device = phone.account.device
        assert phone.stored(stack).empty
        assert eventually(lambda: Devices(stack.state).activity([device])[device].refusals)[reason] >= 3  # noqa: B023


def test_the_publisher_names_a_refusal_and_a_wrong_password(stack, study):
    (phone,) = enrol_phones(stack, study, [simulated_table(20)])
    with pytest.raises(gaitbus.GaitbusError, match="implausible_units"), phone.publisher(stack) as publisher:
        publisher.publish(phone.table / [1, 9.81, 9.81, 9.81])
    object.__setattr__(phone.account, "password", "wrong")
    with pytest.raises(gaitbus.GaitbusError, match="the broker refused"):
        phone.publisher(stack).publish(phone.table)
