"""Redis and the broker follow PostgreSQL, at the start and while the stack runs."""

import json
import queue
import secrets
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import httpx
import pytest
from sqlalchemy import text

from gaitbus_services.local.health import answers
from gaitbus_services.management import Recruit, credentials
from gaitbus_services.management.accounts import Account
from gaitbus_services.management.mosquitto import hash_fields, hash_of
from gaitbus_services.management.reconciling import reconcile_redis
from gaitbus_services.runtime.outage import OutageError
from gaitbus_services.runtime.state.devices import Devices
from tests.support.api import post_samples, request
from tests.support.fixtures import IMPATIENT
from tests.support.fleet import TRAITS, Phone, as_message, assert_live_equals_offline, by_second, simulated_table
from tests.support.plain_mqtt import PlainClient, admitted, as_device
from tests.support.stack import Stack, eventually, still_message

SERVING_THREADS = 40  # FastAPI's


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    """Supervised as by `gaitbus up`. The tests take turns with its servers."""
    env = IMPATIENT | {"GAITBUS_RECONCILE_S": "1"}
    with Stack(tmp_path_factory.mktemp("reconciling"), env=env, auto_restart=True) as stack:
        yield stack


def sql(stack, statement, **values):
    with stack.engine.begin() as connection:
        connection.execute(text(statement), values)


def can_log_in(stack, enrolment):
    """None while the broker restarts."""
    try:
        return admitted(as_device(stack, enrolment))
    except (OSError, queue.Empty):
        return None


def http_status(stack, enrolment):
    return post_samples(stack, enrolment, content=still_message()).status_code


def wait_for_workers(stack):
    for process in stack.processes:
        eventually(lambda process=process: process.running)
        process.wait_ready()


def test_a_database_put_back_by_other_means_is_followed(running, study):
    ann, late, revoked = (running.enroll(study, name, weight_kg=120) for name in ("ann", "late", "revoked"))
    with running.management() as management:
        backend = management.create_backend(study)
    own = Account("monitoring", secrets.token_hex(8))
    running.settings.accounts().put([own])
    broker, devices = running.servers["broker"].pid, Devices(running.state)

    sql(running, "CREATE TABLE put_away AS SELECT * FROM devices WHERE id = :id", id=late.device)
    with as_device(running, late) as connected:
        sql(running, "DELETE FROM devices WHERE id = :id", id=late.device)
        sql(running, "DELETE FROM backends WHERE id = :id", id=backend.username)
        sql(running, "UPDATE devices SET revoked_at = now() WHERE id = :id", id=revoked.device)
        sql(running, """UPDATE participants SET traits = '{"weight_kg": 60}' WHERE study = :study""", study=study)
        assert connected.dropped.wait(60)
    url = running.settings.public_mqtt_url
    eventually(lambda: not admitted(PlainClient(url, backend.username, backend.password)))
    eventually(lambda: devices.profile(ann.device).person.weight_kg == 60)
    for gone in (late, revoked):
        eventually(lambda gone=gone: (can_log_in(running, gone), http_status(running, gone)) == (False, 401))
    assert devices.profile(late.device) is None
    assert admitted(PlainClient(url, own.username, own.password))

    sql(running, "INSERT INTO devices SELECT * FROM put_away; DROP TABLE put_away")
    eventually(lambda: can_log_in(running, late) and http_status(running, late) == 200)
    assert running.servers["broker"].pid == broker


def test_lost_profiles_and_accounts_come_back_while_the_stack_runs(running, study):
    ann, bob = running.enroll(study, "ann", weight_kg=60), running.enroll(study, "bob")
    with running.management() as management:
        renewed = management.new_password(study, bob.device)
    with running.state.redis() as client:
        client.delete(running.state.device_key(ann.device))
    eventually(lambda: (held := Devices(running.state).all_held().get(ann.device)) and held.password_hash)
    assert Devices(running.state).profile(ann.device).person.weight_kg == 60

    running.settings.accounts().delete([ann.device])
    eventually(lambda: can_log_in(running, ann))
    (running.folder / "broker/accounts.json").unlink()
    running.servers["broker"].kill()
    eventually(lambda: can_log_in(running, renewed))
    wait_for_workers(running)

    sql(running, "UPDATE devices SET password_hash = :password_hash, broker_hash = :broker_hash WHERE id = :id",
        id=bob.device, **credentials.hash_columns(bob.password))  # fmt: skip
    eventually(lambda: can_log_in(running, bob))
    wait_for_workers(running)
    assert (can_log_in(running, renewed), http_status(running, renewed)) == (False, 401)


def test_management_under_way_is_never_taken_for_a_difference(running, study):
    broker, devices = running.servers["broker"].pid, Devices(running.state)

    def live_a_life(number):
        with running.management() as management:
            (first,) = management.enroll_many(study, [Recruit(f"p{number}")])
            assert admitted(as_device(running, first))
            management.correct(study, first.participant, weight_kg=50 + number)
            assert admitted(as_device(running, management.new_password(study, first.device)))
            assert devices.profile(first.device).person.weight_kg == 50 + number
            management.erase(study, first.participant)
            assert devices.profile(first.device) is None

    with ThreadPoolExecutor(2) as pool:
        lives = [pool.submit(live_a_life, number) for number in range(12)]
        while not all(life.done() for life in lives):
            try:
                reconcile_redis(running.engine, running.settings)
            except OutageError:
                continue
    assert [life.result() for life in lives] == [None] * 12
    assert running.servers["broker"].pid == broker


@pytest.mark.parametrize(("leave", "come_back"), [("stop", "start"), ("pause", "resume")])
def test_http_takes_samples_while_postgresql_is_away_and_only_from_valid_logins(running, study, leave, come_back):
    ann, revoked, former = (running.enroll(study, name, **TRAITS) for name in ("ann", "revoked", "renewed"))
    with running.management() as management:
        management.revoke(study, revoked.device)
        renewed = management.new_password(study, former.device)
    phone, url = Phone(ann, simulated_table(40)), running.settings.api_url

    def status_soon(enrolment):
        try:
            login = (enrolment.device, enrolment.password)
            return httpx.post(f"{url}/v1/ingest", auth=login, content=still_message(), trust_env=False).status_code
        except httpx.ReadTimeout:
            return 503

    getattr(running.servers["postgres"], leave)()
    try:
        with ThreadPoolExecutor(SERVING_THREADS + 5) as pool:
            refused = [revoked, former, replace(ann, password="wrong")] * 15
            assert set(pool.map(status_soon, refused)) == {503}
        query = {"device": renewed.device, "password": renewed.password}
        assert request(running, "POST", "/v1/ingest/sensor-logger", params=query, content=still_message()).is_success
        for second in by_second(phone.table):
            assert post_samples(running, ann, content=as_message(second)).status_code == 200
        assert answers(f"{running.metrics_urls('api')[0]}/ready")
    finally:
        getattr(running.servers["postgres"], come_back)()
    assert_live_equals_offline(running, [phone])
    eventually(lambda: http_status(running, revoked) == 401)


def test_a_folder_of_release_0_1_keeps_its_logins_and_then_survives_losing_its_accounts(make_stack, study, caplog):
    stack = make_stack({})
    ann, lost = stack.enroll(study, "ann"), stack.enroll(study, "lost")
    with stack.management() as management:
        backend = management.create_backend(study)
    sql(stack, "UPDATE devices SET broker_hash = NULL; UPDATE backends SET broker_hash = NULL")
    stack.stop()
    file = stack.folder / "broker/accounts.json"
    saved = json.loads(file.read_text())
    saved["clients"] = [client for client in saved["clients"] if client["username"] != lost.device]
    for client in saved["clients"]:
        client.pop("textdescription", None)

    for content in (json.dumps(saved), '{"clients": [{"usern'):
        file.write_text(content)
        with stack:
            with as_device(stack, ann) as client:
                assert (client.publish(ann.topic), client.publish(lost.topic)) == (True, False)
            with PlainClient(stack.settings.public_mqtt_url, backend.username, backend.password) as client:
                assert (client.subscribe(backend.topic), client.subscribe("#")) == (True, False)
    assert lost.device in caplog.text
    assert [each.read_text() for each in file.parent.glob("accounts.damaged-*")] == [content]


def test_a_hash_goes_back_into_the_file_in_a_form_that_its_broker_reads():
    ours, of_2_1 = credentials.broker_hash("secret"), f"$7$1000${'A' * 86}==${'B' * 86}=="
    assert hash_fields(ours).keys() == {"password", "salt", "iterations"}
    assert hash_fields(of_2_1) == {"encoded_password": of_2_1}
    assert [hash_of(hash_fields(each)) for each in (ours, of_2_1)] == [ours, of_2_1]
