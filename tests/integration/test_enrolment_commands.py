"""`gaitbus enroll`, `devices`, `participants` and `backend`."""

import csv
import json
import stat

import pytest
import segno
from typer.testing import CliRunner

from gaitbus import GaitbusError
from gaitbus_services.cli import application
from tests.support.plain_mqtt import PlainClient, admitted


def commands_on(stack):
    def run(*arguments):
        words = list(map(str, arguments))
        done = CliRunner().invoke(application(words[0]), words, env=stack.env, catch_exceptions=False)
        assert done.exit_code == 0, done.output
        return json.loads(done.stdout) if "--json" in words else done.stdout

    return run


@pytest.fixture
def gaitbus(bare_stack):
    return commands_on(bare_stack)


def connect(printed):
    return PlainClient(f"mqtt://{printed['host']}:{printed['port']}", printed["username"], printed["password"])


def test_what_enroll_prints_is_enough_to_publish(bare_stack, study):
    printed = bare_stack.run_json("enroll", study, "ann", "--height-m", 1.7, "--device", "watch")
    with connect(printed) as client:
        assert client.publish(printed["topic"])
        assert client.subscribe(printed["receipt_topic"])


def test_enroll_shows_each_apps_settings_and_the_links_qr_code(bare_stack, gaitbus, study, capsys):
    shown = gaitbus("enroll", study, "{ann}", "--platform", "ios")
    (link,) = [word for word in shown.split() if "/sensor#" in word]
    segno.make(link, error="l").terminal(compact=True)
    assert capsys.readouterr().out in shown
    assert link.startswith(bare_stack.settings.api_url)
    assert all(words in shown for words in ("Sensor Logger", "enrolled as iOS", "Sensor Spot", "{ann}"))


def test_a_devices_life(gaitbus, study):
    first = gaitbus("enroll", study, "ann", "--json")
    second = gaitbus("devices", "password", study, first["device"], "--json")
    assert (admitted(connect(first)), admitted(connect(second))) == (False, True)
    gaitbus("devices", "revoke", study, first["device"])
    (listed,) = gaitbus("devices", "list", study, "--json")
    assert (listed["participant"], listed["last_seen"], bool(listed["revoked"])) == ("ann", None, True)
    assert first["device"] in gaitbus("devices", "list", study)
    assert not admitted(connect(second))


def test_a_participants_life(gaitbus, study):
    gaitbus("enroll", study, "ann", "--age", 40, "--weight-kg", 60)
    assert "reprocess" in gaitbus("participants", "correct", study, "ann", "--weight-kg", 61, "--remove", "age")
    (listed,) = gaitbus("participants", "list", study, "--json")
    assert (listed["weight_kg"], listed["age"]) == (61, None)
    with pytest.raises(GaitbusError, match="nothing was erased"):
        gaitbus("participants", "erase", study, "ann")
    gaitbus("participants", "erase", study, "ann", "--yes")
    assert gaitbus("participants", "list", study, "--json") == []
    assert [entry["action"] for entry in gaitbus("participants", "audit", study, "--json")] == [
        "enroll",
        "correct",
        "erase",
    ]


def test_a_backends_life(gaitbus, study):
    with pytest.raises(GaitbusError, match="no study"):
        gaitbus("backend", "create", study)
    gaitbus("enroll", study, "ann")
    printed = gaitbus("backend", "create", study, "--label", "registry", "--json")
    with connect(printed) as client:
        assert client.subscribe(printed["topic"])
    gaitbus("backend", "revoke", study, printed["username"])
    (listed,) = gaitbus("backend", "list", study, "--json")
    assert (listed["label"], bool(listed["revoked"]), admitted(connect(printed))) == ("registry", True, False)


def test_a_cohort_can_grow_without_anyone_being_enrolled_twice(gaitbus, study, tmp_path):
    cohort, out = tmp_path / "cohort.csv", tmp_path / "credentials.csv"
    cohort.write_text("participant,device\n=ann,phone\n=ann,watch\n")
    gaitbus("enroll", study, "--cohort", cohort, "--out", out)
    rows = list(csv.DictReader(out.read_text().splitlines()))
    assert [(row["participant"], admitted(connect(row))) for row in rows] == [("'=ann", True)] * 2
    assert stat.S_IMODE(out.stat().st_mode) == 0o600

    cohort.write_text(cohort.read_text() + "bob,\n")
    with pytest.raises(GaitbusError, match="File exists"):
        gaitbus("enroll", study, "--cohort", cohort, "--out", out)
    assert [row["participant"] for row in gaitbus("enroll", study, "--cohort", cohort, "--json")] == ["bob"]


def test_a_large_cohort_goes_in_through_one_restart_of_an_idle_broker(make_stack, study, tmp_path):
    stack, cohort = make_stack({}), tmp_path / "cohort.csv"
    gaitbus = commands_on(stack)
    earlier = gaitbus("enroll", study, "ann", "--json")
    cohort.write_text("\n".join(["participant", *map(str, range(250))]))
    rows = gaitbus("enroll", study, "--cohort", cohort, "--json")
    assert stack.servers["broker"].read_log().count(" starting\n") == 2
    for printed in (earlier, rows[0], rows[249]):
        with connect(printed) as client:
            assert (client.publish(printed["topic"]), client.publish(rows[1]["topic"])) == (True, False)
    gaitbus("devices", "revoke", study, rows[0]["device"])
    assert not admitted(connect(rows[0]))
