"""One fault at a time, under a streaming fleet. `make test` runs a few; `make long-tests` runs the rest."""

import random

import pytest

from tests.faults import injection
from tests.faults.injection import LEASE_S, OVERDUE_S, PIPELINE, URLS
from tests.faults.streaming import assert_nothing_is_left_in_redis, hold, judged_fleet, leases
from tests.support.stack import eventually

long = pytest.mark.long


def each(names, *, quick=()):
    return [name if name in quick else pytest.param(name, marks=long) for name in names]


@pytest.fixture(scope="module")
def breakable(tmp_path_factory):
    with injection.breakable_stack(tmp_path_factory.mktemp("faults")) as running:
        yield running


@pytest.fixture
def stack(breakable, request):
    injection.wait_for_all(breakable)
    yield breakable
    if request.node.get_closest_marker("long"):
        assert_nothing_is_left_in_redis(breakable)


@pytest.mark.parametrize("name", each(PIPELINE, quick=["store"]))
def test_the_only_replica_is_killed(stack, name):
    with judged_fleet(stack, plain=True):
        injection.kill(stack.workers[name][0], 1.5)


@pytest.mark.parametrize("name", each(PIPELINE))
@pytest.mark.parametrize("hold_s", [OVERDUE_S + 1, 20], ids=["past_its_deadlines", "past_its_keepalive"])
def test_the_only_replica_is_frozen(stack, name, hold_s):
    with judged_fleet(stack, plain=True):
        injection.freeze(stack.workers[name][0], hold_s)


@pytest.mark.parametrize("name", each(PIPELINE))
@pytest.mark.parametrize("fault", [injection.kill, injection.freeze], ids=["killed", "frozen"])
def test_one_of_two_replicas_fails(stack, name, fault):
    with judged_fleet(stack, plain=True) as fleet:
        stack.scale(name, 2)
        fault(stack.workers[name][0], max(LEASE_S, OVERDUE_S) + 2)
        stack.workers[name][0].wait_ready()
        fleet.flow(20)
        stack.scale(name, 1)


@pytest.mark.parametrize("name", each(PIPELINE))
def test_scaling_from_one_to_three_to_one(stack, name):
    with judged_fleet(stack, plain=True):
        injection.scale_out_and_in(stack, name, 3)


def test_a_survivor_drains_the_session_of_a_preprocess_replica_that_never_returns(stack):
    with judged_fleet(stack, plain=True):
        injection.lose_a_replica(stack, "preprocess", 1)
        assert leases(stack) == 2
        eventually(lambda: leases(stack) == 1)
    assert "ended a drained session" in stack.workers["preprocess"][0].read_log()


@pytest.mark.parametrize("fault", [pytest.param(injection.stop, marks=long), injection.kill], ids=["stopped", "killed"])
def test_the_broker_goes_down(stack, fault):
    with judged_fleet(stack, plain=False):
        fault(stack.servers["broker"], 1)
        injection.wait_for_all(stack)


@pytest.mark.parametrize("fault", [pytest.param(injection.stop, marks=long), injection.kill], ids=["stopped", "killed"])
def test_redis_restarts_from_its_append_only_file(stack, fault):
    with judged_fleet(stack, plain=True):
        fault(stack.servers["redis"], 1)
        injection.wait_for_all(stack)


@long
def test_a_full_redis_admits_nothing_and_still_drains(stack):
    with judged_fleet(stack, plain=True) as fleet:
        stack.workers["store"][0].stop()
        fleet.flow(30)
        with injection.full_redis(stack):
            eventually(lambda: "nearly full" in stack.workers["preprocess"][0].read_log())
            assert stack.backlog().unfinished > 0
            stack.workers["store"][0].start()
            eventually(lambda: stack.backlog().unfinished == 0)
            assert stack.metric("preprocess", "gaitbus_backlog_messages") > 0


@long
@pytest.mark.parametrize("fault", [injection.stop, injection.kill], ids=["stopped", "killed"])
def test_postgresql_is_down_for_a_minute(stack, fault):
    with judged_fleet(stack, plain=True):
        fault(stack.servers["postgres"], 60)
        assert stack.backlog().unfinished > 100


@pytest.mark.parametrize("url", each(URLS))
def test_connections_are_cut_in_the_middle_of_a_batch(stack, url):
    proxy = stack.proxies[url]
    with judged_fleet(stack, plain=True):
        for least_bytes in (200, 1000, 200, 2000 if url != "database_url" else 500, 200, 1000):
            cuts = proxy.cuts
            proxy.cut_next(least_bytes)
            eventually(lambda cuts=cuts: proxy.cuts > cuts)
            hold(1)


@long
@pytest.mark.parametrize("seed", range(3))
def test_services_start_in_any_order(stack, seed):
    order = random.Random(seed).sample(stack.processes, len(stack.processes)) if seed else stack.processes[::-1]
    with judged_fleet(stack, plain=False):
        injection.restart_in_order(stack, order, 1)
        injection.wait_for_all(stack)


@long
def test_the_whole_stack_restarts_on_its_folder(stack):
    with judged_fleet(stack, plain=False) as fleet:
        stack.workers["energy"][0].stop()  # so that windows are in flight when everything stops
        fleet.flow(30)
        injection.restart_whole_stack(stack)


def test_redis_holds_nothing_once_the_horizon_has_passed(stack):
    with judged_fleet(stack, plain=True):
        assert stack.backlog().unfinished > 0
    assert stack.backlog().kept > 0
    assert_nothing_is_left_in_redis(stack)
