"""Health, draining and versions."""

import json
from urllib.error import HTTPError

import msgspec
import pytest

from gaitbus_services.runtime import topics
from gaitbus_services.runtime.mqtt import Connection, Login
from gaitbus_services.runtime.state.client import FORMAT_KEY
from tests.support.stack import eventually, fetch


def status(stack, worker, path):
    try:
        fetch(stack.metrics_urls(worker)[0] + path)
    except HTTPError as error:
        return error.code
    return 200


def test_health_readiness_and_versions(make_stack):
    stack = make_stack({"preprocess": 1, "energy": 1}, {"GAITBUS_STUCK_AFTER_S": "2"})
    preprocess, energy = stack.workers["preprocess"][0], stack.workers["energy"][0]

    stack.servers["redis"].pause()  # the loop now hangs in a call to it
    eventually(lambda: status(stack, "preprocess", "/health") == 503)
    stack.servers["redis"].kill()  # the loop turns again, waiting for it
    eventually(lambda: (status(stack, "preprocess", "/health"), status(stack, "preprocess", "/ready")) == (200, 503))
    stack.servers["redis"].start()
    preprocess.wait_ready()

    sender = Connection(Login.of_service(stack.settings, "speed"), "gaitbus:test")
    for _ in range(50):
        sender.publish(topics.stage("energy"), msgspec.msgpack.encode({"version": 99}))
    sender.confirm()
    sender.close()
    assert energy.stop() == 0
    events = [json.loads(line) for line in energy.read_log().splitlines()]
    assert sum("has version 99" in event.get("cause", "") for event in events) == 50, "SIGTERM drains what it holds"

    assert preprocess.stop() == 0
    with stack.state.redis() as redis:
        redis.set(FORMAT_KEY, "version 99 in 16 shards")
    refused = stack.run("worker", "preprocess", check=False, timeout=60)
    assert refused.returncode == 1
    assert "the state in Redis has version 99" in refused.stderr
    assert "Traceback" not in refused.stderr


@pytest.mark.parametrize(
    ("worker", "env", "message"),
    [
        ("walk", {"GAITBUS_WALKING_METHOD": "elm"}, "there is no walking method 'elm'"),
        ("preprocess", {"GAITBUS_HORIZON_S": "-1"}, "GAITBUS_HORIZON_S: "),
        ("run", {}, "there is no worker 'run'"),
    ],
)
def test_a_bad_setting_stops_a_worker_at_its_start(bare_stack, worker, env, message):
    refused = bare_stack.run("worker", worker, env=env, check=False, timeout=60)
    assert refused.returncode == 1
    assert len(refused.stderr.splitlines()) == 1
    assert message in refused.stderr
