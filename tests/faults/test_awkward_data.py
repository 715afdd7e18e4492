"""Faults that come from the data: backlogs, old data, clocks, limits, and a window on which a stage raises."""

import json

import msgspec
import pandas as pd
import pytest
from sqlalchemy import text

from gaitbus_services.database.queries import feed
from gaitbus_services.runtime.state.devices import Devices
from gaitbus_services.runtime.state.ledger import IN_FLIGHT_FOR_BACKLOGS, Ledger
from gaitbus_services.store.merging import LATE
from tests.faults import poison
from tests.faults.injection import PIPELINE
from tests.support.fixtures import IMPATIENT
from tests.support.fleet import (
    PlainClient,
    as_message,
    assert_live_equals_offline,
    assert_redis_is_released,
    by_second,
    enrol_phones,
    hours_ago,
    simulated_table,
    wait_until_settled,
)
from tests.support.stack import Stack, eventually

LIMITS = {"GAITBUS_HORIZON_S": "2", "GAITBUS_MAX_MESSAGES_PER_MINUTE": "300", "GAITBUS_MAX_BUFFERED_BYTES": "3000000"}


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    folder = tmp_path_factory.mktemp("awkward")
    running = Stack(folder / "stack", dict.fromkeys(PIPELINE, 1), IMPATIENT | LIMITS)
    running.switch = folder / "poison"
    running.worker_env["speed"] |= poison.environment(running.switch)
    with running:
        yield running


def send(stack, phone, table):
    with PlainClient(stack, phone.account) as client:
        assert client.ask(as_message(table, id=0))["accepted"]


def epochs(stack, study):
    eventually(lambda: not stack.backlog().unfinished)
    changes = eventually(lambda: feed.changes(stack.engine, study, None, 1000).epochs)
    return {epoch["start"]: epoch for epoch in map(json.loads, changes)}


def test_a_window_that_makes_a_stage_raise_is_set_aside_and_can_be_retried(stack, study):
    (phone,) = enrol_phones(stack, study, [simulated_table(90)])
    expected = phone.expected()
    start_s = int(expected["t"][expected["walking"]].median()) // 10 * 10
    stack.switch.write_text(str(start_s))
    send(stack, phone, phone.table)
    wait_until_settled(stack, [phone])

    others = expected[expected["t"] // 10 * 10 != start_s].reset_index(drop=True)
    pd.testing.assert_frame_equal(phone.stored(stack), others)
    (aside,) = stack.run_json("retry", "--list")
    assert (aside["device"], pd.Timestamp(aside["start"]).timestamp()) == (phone.account.device, start_s)
    assert aside["error"].startswith("speed: ZeroDivisionError at ")
    assert " kg" not in aside["error"] + stack.workers["speed"][0].read_log()
    eventually(lambda: stack.metric("preprocess", "gaitbus_ledger_windows", state="set_aside") == 1)

    eventually(lambda: stack.backlog().kept == 0)  # its neighbours are released, and its own samples must outlast them
    stack.switch.unlink()
    stack.run("retry")
    assert_live_equals_offline(stack, [phone])


def test_data_after_the_horizon_only_fills_unobserved_seconds_and_says_so(stack, study):
    (phone,) = enrol_phones(stack, study, [simulated_table(60)])
    seconds, start_s = by_second(phone.table), int(phone.table["t"].iloc[0])
    send(stack, phone, pd.concat(seconds[:33] + seconds[37:]))
    assert_redis_is_released(stack)
    before = phone.stored(stack)

    send(stack, phone, phone.table.assign(ax=0.0, ay=0.0, az=9.8))  # were it believed, no walking would be left
    wait_until_settled(stack, [phone])
    after = phone.stored(stack)
    is_new = ~after["t"].isin(before["t"])
    pd.testing.assert_frame_equal(after[~is_new].reset_index(drop=True), before)
    assert before["walking"].any()
    assert (after["t"][is_new] - start_s).tolist() == [33, 34, 35, 36]
    assert [start - start_s for start, epoch in epochs(stack, study).items() if LATE in epoch["notes"]] == [30]


def test_old_data_resent_after_its_buffers_have_gone_changes_nothing(stack, study):
    (phone,) = enrol_phones(stack, study, [simulated_table(60)])
    send(stack, phone, phone.table)
    assert_redis_is_released(stack)
    before = epochs(stack, study)
    send(stack, phone, phone.table.iloc[1100:1700])
    assert_live_equals_offline(stack, [phone])
    assert epochs(stack, study) == before


def test_a_clock_that_jumps_back(stack, study):
    ahead, behind = simulated_table(43, 0, hours_ago(1)), simulated_table(43, 1, hours_ago(2))
    overlapping = simulated_table(43, 2, hours_ago(2) + 30).assign(t=lambda table: table["t"] + 0.01)
    (phone,) = enrol_phones(stack, study, [pd.concat([ahead, behind, overlapping])])
    with PlainClient(stack, phone.account) as client:
        client.send(*[as_message(second) for table in (ahead, behind, overlapping) for second in by_second(table)])
    assert_live_equals_offline(stack, [phone])


def test_a_device_past_a_limit_is_told_when_to_retry_and_others_go_on(stack, study):
    chatty, bulky, dense, modest = enrol_phones(stack, study, [simulated_table(390, 0, rate_hz=50)] * 4)
    with PlainClient(stack, chatty.account) as client:
        client.send(*(as_message(chatty.table.iloc[[row]], id=row) for row in range(700)))
        refused = [receipt for receipt in client.receipts(700) if not receipt["accepted"]]
    assert {receipt["reason"] for receipt in refused} == {"too_frequent"}
    assert 100 <= len(refused) <= 400  # the count starts anew each minute
    assert all(0 < receipt["retry_after_s"] <= 61 for receipt in refused)

    def last_receipt(phone, retimed):
        payloads = [
            msgspec.msgpack.encode(phone.table.assign(t=retimed(n)).to_dict("list") | {"id": n}) for n in range(12)
        ]
        with PlainClient(stack, phone.account) as client:
            client.send(*payloads)
            return client.receipts(12)[-1]

    full = last_receipt(bulky, lambda n: bulky.table["t"] - 400 * n)
    assert (full["reason"], full["retry_after_s"]) == ("buffer_full", 2)
    block_s = hours_ago()
    crowded = last_receipt(dense, lambda n: block_s + dense.table.index / 5000 + n / 1e6)
    assert (crowded["reason"], "retry_after_s" in crowded) == ("too_dense", False)
    send(stack, modest, modest.table)
    assert_live_equals_offline(stack, [modest])


@pytest.mark.long
def test_a_backlog_of_a_day_waits_in_redis_and_others_pass_it(make_stack, study):
    """The order of events is the test. tests/benchmarks/fleet.py measures the delay."""
    stack = make_stack(dict.fromkeys(PIPELINE, 1), {"GAITBUS_REDIS_SHARDS": "1"})
    uploader, live = enrol_phones(stack, study, [simulated_table(86_400, 0, hours_ago(25)), simulated_table(60, 1)])
    with stack.engine.connect() as connection:
        stack.workers["store"][0].stop()
        with uploader.publisher(stack) as publisher:
            publisher.publish(uploader.table)
        assert stack.backlog().in_flight <= IN_FLIGHT_FOR_BACKLOGS
        assert stack.backlog().ready > 8000
        assert connection.scalar(text("SELECT count(*) FROM epochs")) == 0
    send(stack, live, live.table)
    eventually(lambda: stack.backlog().open == 0)
    stack.workers["store"][0].start()
    wait_until_settled(stack, [live])
    assert Ledger(stack.state).unfinished([uploader.account.device]) > 1000
    assert_live_equals_offline(stack, [live, uploader], timeout_s=120)


@pytest.mark.long
@pytest.mark.parametrize("with_ids", [True, False])
def test_a_redis_that_fills_up_frees_itself_and_every_second_arrives(make_stack, study, with_ids):
    stack = make_stack(dict.fromkeys(PIPELINE, 1), {"GAITBUS_HORIZON_S": "5"})
    with stack.state.redis() as redis:
        redis.config_set("maxmemory", 20 * 2**20)
    (phone,) = enrol_phones(stack, study, [simulated_table(12 * 3600, 0, hours_ago(13))])
    if with_ids:
        with phone.publisher(stack) as publisher:
            publisher.publish(phone.table)
        (activity,) = Devices(stack.state).activity([phone.account.device]).values()
        assert activity.refusals.keys() == {"buffer_full"}
    else:
        with PlainClient(stack, phone.account) as client:
            client.send(*(as_message(minute) for _, minute in phone.table.groupby(phone.table["t"] // 60)))
        eventually(lambda: phone.table["t"].max() // 1 in phone.stored(stack)["t"].to_numpy(), 120)
        assert "nearly full" in stack.workers["preprocess"][0].read_log()
    wait_until_settled(stack, [phone])
    stored, expected = phone.stored(stack), phone.expected()
    assert stored["t"].equals(expected["t"])
    assert stored["steps"].sum() == pytest.approx(expected["steps"].sum(), rel=0.001)
    assert_redis_is_released(stack)
