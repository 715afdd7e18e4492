"""The ledger's scripts on a real Redis, driven by hand: what a device's cursor spares must never be missed."""

import struct
import time

import msgspec
import numpy as np
import pytest

from gaitbus.core.person import Person
from gaitbus.wire import columns
from gaitbus_services.preprocess import chunks
from gaitbus_services.preprocess.intake import Arrival, Intake
from gaitbus_services.preprocess.settings import PreprocessSettings
from gaitbus_services.runtime.metrics import Metrics
from gaitbus_services.runtime.state.client import State
from gaitbus_services.runtime.state.devices import Devices, Profile
from gaitbus_services.runtime.state.ledger import IN_FLIGHT_FOR_BACKLOGS, Ledger
from tests.support.stack import Stack, eventually

START_S = 1_700_000_000
RATE_HZ = 10
NEVER_S = 3600


class Phone:
    def __init__(self, stack, study, **limits):
        settings = PreprocessSettings(
            **stack.settings.model_dump(include=set(PreprocessSettings.model_fields)) | limits
        )
        self.name, self.state = study, State(settings, writes_samples=True)
        self.ledger, self.devices = Ledger(self.state), Devices(self.state)
        self.devices.put({self.name: Profile(study, Person())})
        self._intake = Intake(self.state, settings, Metrics("preprocess"))

    def send(self, *seconds, is_tight=False, **fields):
        """A message for each second, all in one batch. Gives the reasons of the refusals."""
        arrivals = [Arrival(self.name, self.name, self._message(second, fields)) for second in seconds]
        self._intake.take(arrivals, is_tight=is_tight)
        return [arrival.refusal.reason for arrival in arrivals if arrival.refusal]

    @staticmethod
    def _message(second, fields):
        t_s = (START_S + second + np.arange(RATE_HZ) / RATE_HZ).tolist()
        return msgspec.json.encode(
            {"t": t_s, "ax": [0] * RATE_HZ, "ay": [0] * RATE_HZ, "az": [9.8] * RATE_HZ, **fields}
        )

    def sweep(self, quiet_s=NEVER_S, horizon_s=NEVER_S):
        time.sleep(0.01)
        self.ledger.sweep(quiet_s, NEVER_S, horizon_s)

    def finish_ready(self):
        """The seconds that each ready window holds, by the window's start."""
        claims, _ = self.ledger.claim()
        self.ledger.done(claim.ticket for claim in claims)
        return {claim.ticket.start_s - START_S: self._seconds(claim) for claim in claims}

    @staticmethod
    def _seconds(claim):
        t_us = chunks.unpack([claim.chunks], np.array([claim.ticket.start_s]))["acceleration"].t_us
        return (t_us[::RATE_HZ] // 10**6 + claim.ticket.start_s - START_S).tolist()

    def drain(self):
        self.sweep(quiet_s=0)
        self.finish_ready()
        self.sweep(horizon_s=0)


def assert_nothing_stays(phone):
    phone.sweep(horizon_s=0)
    device_key = phone.state.device_key(phone.name)
    with phone.state.redis() as redis:
        assert redis.keys(f"*{phone.name}*") == [device_key.encode()]
        assert int(redis.hget(device_key, "bytes")) == 0


@pytest.fixture(scope="module")
def servers(tmp_path_factory):
    with Stack(tmp_path_factory.mktemp("ledger"), {}) as stack:
        yield stack


@pytest.fixture
def make_phone(servers, study):
    names = []

    def make(name=study, **limits):
        names.append(name)
        return Phone(servers, name, **limits)

    yield make
    for name in names:
        Devices(servers.state).erase(name)


def test_a_window_closes_with_its_last_second_and_not_before(make_phone):
    phone = make_phone()
    for second in range(5, 24):
        phone.send(second)
    assert phone.finish_ready() == {0: [*range(5, 15)]}
    phone.send(24)
    assert phone.finish_ready() == {10: [*range(5, 25)]}


def test_a_block_that_goes_on_after_a_silence_opens_its_windows_again(make_phone):
    phone = make_phone()
    phone.send(0)
    phone.sweep(quiet_s=0)
    assert phone.finish_ready() == {-10: [0], 0: [0]}
    phone.send(1)
    phone.sweep(quiet_s=0)
    assert phone.finish_ready() == {-10: [0, 1], 0: [0, 1]}


def test_a_second_that_comes_after_its_blocks_last_opens_the_closed_window_again(make_phone):
    phone = make_phone()
    phone.send(10, 11, 13, 14)
    assert phone.finish_ready() == {0: [10, 11, 13, 14]}
    phone.send(12)
    phone.sweep(quiet_s=0)
    assert phone.finish_ready() == {0: [10, 11, 12, 13, 14], 10: [10, 11, 12, 13, 14]}


def test_a_window_stays_open_for_the_whole_quiet_time_after_its_last_sample(make_phone):
    phone = make_phone()
    phone.send(0)
    time.sleep(3)
    phone.send(1)
    phone.sweep(quiet_s=2.9)
    assert phone.finish_ready() == {}
    phone.sweep(quiet_s=0)
    assert phone.finish_ready() == {-10: [0, 1], 0: [0, 1]}


def test_a_device_is_seen_with_each_message(make_phone):
    phone, seen_s = make_phone(), []
    for second in range(3):
        time.sleep(0.01)
        phone.send(second)
        seen_s.append(phone.devices.activity([phone.name])[phone.name].last_seen_s)
    assert seen_s[0] < seen_s[1] < seen_s[2]
    assert phone.ledger.backlog().sending_devices == 1
    phone.drain()
    assert phone.devices.activity([phone.name])[phone.name].last_seen_s == seen_s[2]


def test_the_half_blocks_of_release_0_1_are_cut_and_released(make_phone):
    phone = make_phone()
    phone.send(5)
    prefix = phone.state.prefix(phone.state.shard_of(phone.name))
    times_us = [(START_S + 10) % 20 * 10**6 + sample * 10**5 for sample in range(RATE_HZ)]
    chunk = b"".join(struct.pack("<I3f", t_us, 0, 0, 9.8) for t_us in times_us)
    with phone.state.redis() as redis:
        redis.sadd(f"{prefix}block:{phone.name}:{START_S + 10}", chunk)
        redis.hset(f"{prefix}windows:{phone.name}", f"b{START_S + 10}", len(chunk))
        redis.hincrby(phone.state.device_key(phone.name), "bytes", len(chunk))
    phone.send(11)
    phone.sweep(quiet_s=0)
    assert phone.finish_ready() == {0: [5, 10, 11], 10: [5, 10, 11]}
    assert_nothing_stays(phone)


def test_a_resent_message_opens_nothing(make_phone):
    phone = make_phone()
    phone.send(0, 1)
    phone.sweep(quiet_s=0)
    phone.finish_ready()
    assert phone.send(1, 0) == []
    assert phone.ledger.unfinished([phone.name]) == 0


@pytest.mark.parametrize("seed", range(10))
def test_in_any_order_each_windows_last_cut_holds_all_its_seconds_and_nothing_stays(make_phone, seed):
    phone, random, cuts = make_phone(), np.random.default_rng(seed), {}
    jumbled = np.argsort(np.arange(60) + random.normal(0, seed, 60)).tolist()
    for batch in np.array_split(jumbled, 25):
        phone.send(*batch.tolist())
        phone.sweep(quiet_s=0 if random.random() < 0.2 else NEVER_S)
        cuts |= phone.finish_ready() if random.random() < 0.5 else {}
    phone.sweep(quiet_s=0)
    cuts |= phone.finish_ready()
    assert cuts == {start: [*range(max(start - 5, 0), min(start + 15, 60))] for start in range(-10, 70, 10)}
    assert_nothing_stays(phone)


def test_backlogs_together_leave_room_for_a_live_phone(make_phone):
    live = make_phone()
    names = (f"{live.name}-{number}" for number in range(1000))
    neighbours = [name for name in names if live.state.shard_of(name) == live.state.shard_of(live.name)][:3]
    for name in neighbours:
        make_phone(name).send(*range(0, 2000, 10))
    claims = [claim for _ in range(5) for claim in live.ledger.claim()[0]]
    assert len(claims) == IN_FLIGHT_FOR_BACKLOGS
    assert {claim.ticket.device for claim in claims} == set(neighbours)
    live.send(10, 14)
    assert live.finish_ready() == {0: [10, 14]}


def test_a_full_buffer_refuses_until_windows_are_released(make_phone):
    phone = make_phone(max_buffered_bytes=3 * RATE_HZ * 16)
    assert phone.send(0, 1, 2, 3) == ["buffer_full"]
    phone.drain()
    assert phone.send(3) == []


def test_tight_memory_puts_off_only_a_backlog_that_can_be_sent_again(make_phone):
    phone = make_phone(horizon_s=1)
    assert phone.send(*range(100), is_tight=True, id="early") == []
    assert phone.send(*range(100, 1500), id="roomy") == []
    assert phone.send(1500, is_tight=True, id="tight") == ["buffer_full"]
    assert phone.send(1500, is_tight=True) == []


def test_the_rate_is_counted_across_a_silence(make_phone):
    phone = make_phone(max_messages_per_minute=3)
    eventually(lambda: time.time() % 60 < 50, what="a minute that will not end meanwhile")
    assert phone.send(0, 1) == []
    phone.drain()
    assert phone.send(20, 21) == ["too_frequent"]


def test_a_message_that_breaks_the_decoder_costs_no_other(make_phone, monkeypatch):
    def breaking(message):
        if message.t[0] == START_S + 11:
            raise ZeroDivisionError
        return flattened(message)

    flattened = columns.flattened
    monkeypatch.setattr(columns, "flattened", breaking)
    phone = make_phone()
    assert phone.send(10, 11, 12, 14) == ["malformed"]
    assert phone.finish_ready() == {0: [10, 12, 14]}


def test_an_erased_device_is_refused_in_the_middle_of_a_block(make_phone):
    phone = make_phone()
    phone.send(0)
    phone.devices.erase(phone.name)
    assert phone.send(1) == ["unknown_device"]
