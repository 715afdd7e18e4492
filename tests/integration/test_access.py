"""Who can do what, against the configuration that gaitbus writes for its servers."""

import json
import stat

import httpx
import paho.mqtt.client as paho
import psutil
import psycopg
import pytest
import redis

from gaitbus_services.local.health import report
from gaitbus_services.management.mosquitto import COMMANDS, RESPONSES
from gaitbus_services.management.tokens import Tokens
from gaitbus_services.runtime import topics
from tests.support.plain_mqtt import PlainClient, admitted, as_device, as_service
from tests.support.stack import eventually, fetch, new_study, still_message, stored_epochs

STAGES = ("walk", "pose", "speed", "energy", "store")
WORKERS_SUBSCRIPTIONS = [*topics.SAMPLE_SUBSCRIPTIONS, *map(topics.stage_subscription, STAGES)]
WIDE_FILTERS = ["#", "+/#", "gaitbus/#", "$SYS/#", "$share/mine/#", f"{topics.RAW}/#", f"{topics.RESULTS}/#", RESPONSES]
INNER_TOPICS = [*map(topics.stage, STAGES), topics.ingest("s", "d", "r", "1"), topics.reply("r", "1"), COMMANDS]


@pytest.fixture(params=["public_mqtt_url", "mqtt_url"])
def listener(request, bare_stack):
    """Nothing may rest on the internal listener being out of reach."""
    return getattr(bare_stack.settings, request.param)


@pytest.fixture
def ann(bare_stack, study):
    return bare_stack.enroll(study, "ann")


@pytest.fixture
def bob(bare_stack, study):
    return bare_stack.enroll(study, "bob")


def new_backend(stack, study):
    with stack.management() as management:
        return management.create_backend(study)


def as_backend(url, backend):
    return PlainClient(url, backend.username, backend.password, backend.username)


def test_nobody_connects_without_the_right_password(listener, ann, bob):
    assert admitted(PlainClient(listener, ann.device, ann.password, ann.device))
    for username, password in [(None, None), (ann.device, None), (ann.device, bob.password), ("admin", "admin")]:
        assert not admitted(PlainClient(listener, username, password, ann.device))


def test_a_device_publishes_to_its_own_topic_alone(bare_stack, listener, study, ann, bob):
    others = [bob.topic, topics.raw("other", ann.device), f"{ann.topic}/more", ann.receipt_topic, bob.receipt_topic]
    others += [topics.results(study, ann.device), *INNER_TOPICS]
    with as_device(bare_stack, ann, listener, client_id=ann.device) as client:
        assert [topic for topic in [ann.topic, *others] if client.publish(topic)] == [ann.topic]


def test_a_device_reads_its_own_receipts_alone(bare_stack, listener, study, ann, bob):
    others = [bob.receipt_topic, bob.topic, ann.topic, topics.receipt(study, "+"), topics.results(study, ann.device)]
    others += [topics.shared("preprocess", ann.receipt_topic), *WORKERS_SUBSCRIPTIONS, *WIDE_FILTERS, *INNER_TOPICS]
    with as_device(bare_stack, ann, listener, client_id=ann.device) as client:
        assert [topic for topic in [ann.receipt_topic, *others] if client.subscribe(topic)] == [ann.receipt_topic]


def test_what_mqtt_3_seems_to_accept_is_not_delivered(bare_stack, ann, bob):
    with as_service(bare_stack, "preprocess") as worker, as_device(bare_stack, ann, protocol=paho.MQTTv311) as client:
        assert worker.subscribe(topics.SAMPLE_SUBSCRIPTIONS[0])
        client.publish(bob.topic)
        client.publish(ann.topic)
        assert worker.receive().topic == ann.topic


def test_a_will_is_held_to_the_same_rules(bare_stack, ann, bob):
    with as_service(bare_stack, "preprocess") as worker:
        assert worker.subscribe(topics.SAMPLE_SUBSCRIPTIONS[0])
        with as_device(bare_stack, ann, will=bob.topic) as first, as_device(bare_stack, ann) as second:
            assert not first.admitted or first.dropped.wait(10)
            second.publish(ann.topic)
            assert worker.receive().topic == ann.topic


@pytest.mark.parametrize("victim_id", ["test:walk", "bob"])
def test_a_client_id_evicts_nobody(bare_stack, listener, study, ann, bob, victim_id):
    backend, taken = new_backend(bare_stack, study), bob.device if victim_id == "bob" else victim_id
    with as_service(bare_stack, "walk") as worker, as_device(bare_stack, bob) as neighbour:
        for username, password in [(ann.device, ann.password), (backend.username, backend.password)]:
            let_in = admitted(PlainClient(listener, username, password, taken))
            assert let_in == (listener == bare_stack.settings.public_mqtt_url)
        assert not admitted(PlainClient(listener, bob.device, "wrong", taken))
        assert worker.publish(topics.stage("pose"))
        assert neighbour.publish(bob.topic)


def test_phones_with_the_same_client_id_or_none_all_connect(bare_stack, ann, bob):
    for client_id in ("sensor-logger", ""):
        with (
            as_device(bare_stack, ann, client_id=client_id) as one,
            as_device(bare_stack, bob, client_id=client_id) as two,
        ):
            assert one.publish(ann.topic)
            assert two.publish(bob.topic)


def test_a_backend_reads_its_own_study_and_nothing_else(bare_stack, listener, study, ann):
    backend, other = new_backend(bare_stack, study), f"{study}2"
    refused = [topics.results(other, "+"), topics.results("+", "+"), topics.raw(study, "+"), ann.receipt_topic]
    with as_backend(listener, backend) as client, as_service(bare_stack, "store") as store:
        assert not [topic for topic in [*refused, *WORKERS_SUBSCRIPTIONS, *WIDE_FILTERS] if client.subscribe(topic)]
        assert not [topic for topic in [topics.results(study, "d"), ann.topic, *INNER_TOPICS] if client.publish(topic)]
        assert client.subscribe(backend.topic)
        store.publish(topics.results(other, "d"))
        store.publish(topics.results(study, "d"))
        assert client.receive().topic == topics.results(study, "d")


@pytest.mark.parametrize(
    ("account", "publishes", "subscribes"),
    [
        ("preprocess", {"walk", "receipt", "reply"}, {"raw", "ingest"}),
        ("walk", {"pose", "store"}, {"walk"}),
        ("pose", {"speed", "store"}, {"pose"}),
        ("speed", {"energy", "store"}, {"speed"}),
        ("energy", {"store"}, {"energy"}),
        ("store", {"results"}, {"store"}),
        ("api", {"ingest"}, {"reply"}),
        ("reprocess", {"walk"}, set()),
        ("admin", set(), set()),
    ],
)
def test_each_service_has_only_its_own_topics(bare_stack, account, publishes, subscribes):
    named = {stage: (topics.stage(stage), topics.stage_subscription(stage)) for stage in STAGES} | {
        "raw": (topics.raw("s", "d"), topics.SAMPLE_SUBSCRIPTIONS[0]),
        "ingest": (topics.ingest("s", "d", "r", "1"), topics.SAMPLE_SUBSCRIPTIONS[1]),
        "receipt": (topics.receipt("s", "d"), topics.receipt("+", "+")),
        "results": (topics.results("s", "d"), topics.results("+", "+")),
        "reply": (topics.reply("r", "1"), topics.reply("r", "+")),
        "anything": ("anything", "#"),
    }
    with as_service(bare_stack, account) as client:
        assert {name for name, (topic, _) in named.items() if client.publish(topic)} == publishes
        assert {name for name, (_, topic) in named.items() if client.subscribe(topic)} == subscribes
        assert client.subscribe(RESPONSES) == (account == "admin")


@pytest.mark.parametrize("action", ["revoke", "new_password", "erase"])
def test_a_withdrawn_password_stops_working_at_once(stack, study, action):
    ann = stack.enroll(study, "ann")

    def post():
        url = f"{stack.settings.api_url}/v1/ingest"
        return httpx.post(url, content=still_message(1), auth=(ann.device, ann.password), trust_env=False).status_code

    with as_device(stack, ann) as connected, stack.management() as management:
        assert (connected.admitted, post()) == (True, 200)
        getattr(management, action)(study, "ann" if action == "erase" else ann.device)
        assert connected.dropped.wait(5)
    assert (admitted(as_device(stack, ann)), post()) == (False, 401)


def test_a_revoked_backend_is_cut_off(bare_stack, study, ann):
    backend, url = new_backend(bare_stack, study), bare_stack.settings.public_mqtt_url
    with as_backend(url, backend) as connected, bare_stack.management() as management:
        assert connected.admitted
        management.revoke_backend(study, backend.username)
        assert connected.dropped.wait(5)
    assert not admitted(as_backend(url, backend))


def test_a_token_reaches_its_own_study_until_it_is_revoked(stack, study):
    other, tokens = new_study(), Tokens(stack.engine)
    stack.enroll(other)
    token = tokens.create(study, "manage")

    def status(of_study):
        url, headers = (
            f"{stack.settings.api_url}/v1/studies/{of_study}/participants",
            {"Authorization": f"Bearer {token.secret}"},
        )
        return httpx.get(url, headers=headers, trust_env=False).status_code

    assert status(study) == 200
    assert status(other) in (403, 404)
    tokens.revoke(study, token.id)
    assert status(study) == 401


def test_redis_and_postgresql_need_their_passwords(bare_stack):
    with pytest.raises(redis.AuthenticationError):
        redis.Redis.from_url(bare_stack.settings.redis_url, protocol=2).ping()
    with pytest.raises(psycopg.OperationalError, match="password"):
        psycopg.connect(bare_stack.settings.database_url, password="gaitbus")


def test_everything_listens_on_loopback(stack):
    for process in stack.processes:
        sockets = psutil.Process(process.pid).net_connections("inet")
        assert {each.laddr.ip for each in sockets if each.status == psutil.CONN_LISTEN} == {"127.0.0.1"}, process.name


def test_the_data_folder_is_private(stack, study):
    stack.enroll(study)
    ours = ["*", "secrets/*", "logs/*", *(f"{server}/**/*" for server in stack.servers if server != "postgres")]
    paths = [stack.folder, *(path for pattern in ours for path in stack.folder.glob(pattern))]
    assert [path for path in paths if path.exists() and stat.S_IMODE(path.stat().st_mode) & 0o077] == []


def test_no_secret_sample_or_trait_shows_in_logs_metrics_or_arguments(stack, study):
    ann = stack.enroll(study, "Annabel Lee", height_m=1.765432, weight_kg=63.21987)
    with as_device(stack, ann) as client:
        client.subscribe(ann.receipt_topic)
        for payload in (still_message(), still_message()[:-9]):
            client.publish(ann.topic, payload)
        assert {json.loads(client.receive().payload)["accepted"] for _ in range(2)} == {True, False}
    push = f"{stack.settings.api_url}/v1/ingest/sensor-logger"
    httpx.post(push, params={"device": ann.device, "password": ann.password}, content=b"[0.123456", trust_env=False)
    with stack.management() as management:
        management.correct(study, "Annabel Lee", weight_kg=64.32198)
    eventually(lambda: stored_epochs(stack, ann.device) == 2)

    parents = [psutil.Process(process.pid) for process in stack.processes]
    shown = [
        " ".join(each.cmdline()) for parent in parents for each in [parent, *parent.children()] if each.is_running()
    ]
    shown += [process.read_log() for process in stack.processes]
    shown += [fetch(f"{url}/metrics") for name in stack.workers for url in stack.metrics_urls(name)]
    shown += [json.dumps(report(stack.settings))]
    private = [path.read_text() for path in (stack.folder / "secrets").iterdir()]
    private += [ann.password, "Annabel", "1.765432", "63.21987", "64.32198", "0.123456"]
    assert [each for each in private if each in "\n".join(shown)] == []
