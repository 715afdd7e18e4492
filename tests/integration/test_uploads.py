"""Recordings by upload: the routes, their limits, and both pages in a real browser."""

import socket
from base64 import b64encode
from contextlib import contextmanager
from urllib.parse import urlsplit

import psutil
import pytest
from playwright.sync_api import expect

import gaitbus
from gaitbus_services.database import audit, devices
from gaitbus_services.database.queries import results
from gaitbus_services.management.participation import Amendments
from tests.support.api import Api, request
from tests.support.app_files import sensor_logger_folder, write, zipped
from tests.support.browser import ANDROID, DESKTOP, chromium, watched_page
from tests.support.fixtures import IMPATIENT
from tests.support.fleet import TRAITS, simulated_table
from tests.support.importing import HOUR_S, assert_holds, footprint, logged_walk, push_with_holes, seconds_of
from tests.support.stack import Stack, eventually

MAX_BYTES = 3_000_000


@pytest.fixture(scope="module")
def temporary(tmp_path_factory):
    return tmp_path_factory.mktemp("temporary")


@pytest.fixture(scope="module")
def stack(tmp_path_factory, temporary):
    own = Stack(tmp_path_factory.mktemp("stack"), env=IMPATIENT | {"GAITBUS_MAX_UPLOAD_BYTES": str(MAX_BYTES)})
    own.worker_env["api"]["TMPDIR"] = str(temporary)
    with own:
        yield own


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def p1(stack, study):
    return stack.enroll(study, "p1", **TRAITS)


def analysed(path, **options):
    return gaitbus.analyze(path, **TRAITS, **options).seconds


def upload_own(stack, account, content, **query):
    login = (account.device, account.password)
    return request(stack, "POST", "/v1/device/recordings", auth=login, params=query, content=content)


@contextmanager
def upload_under_way(stack, account, content, temporary):
    """All but the last byte has been sent. Gives the connection."""
    address, login = urlsplit(stack.settings.api_url), b64encode(f"{account.device}:{account.password}".encode())
    head = b"POST /v1/device/recordings HTTP/1.1\r\nHost: a\r\nAuthorization: Basic %b\r\nContent-Length: %d\r\n\r\n"
    before = len(list(temporary.iterdir()))
    with socket.create_connection((address.hostname, address.port), timeout=60) as connection:
        connection.sendall(head % (login, len(content)) + content[:-1])
        eventually(lambda: len(list(temporary.iterdir())) > before)
        yield connection


def as_csv(duration_s=30):
    return simulated_table(duration_s, start_s=HOUR_S).to_csv(index=False).encode()


def test_staff_upload_a_file_beyond_a_messages_limit_once_and_nothing_of_it_stays(
    stack, study, p1, tmp_path, temporary
):
    path, api = write(tmp_path / "Zoë's walk.csv", simulated_table(700, start_s=HOUR_S)), Api(stack, study, "manage")
    assert path.stat().st_size > 2**20

    def upload():
        query = {"name": path.name, "device": "watch"}
        return api.post("participants/p1/recordings", params=query, content=path.read_bytes()).json()

    answer = upload()
    assert answer.pop("notes")
    span = {"from": HOUR_S, "until": HOUR_S + 700, "observed_s": 700}
    assert answer == {"new": True, "device": "watch", "completes": None, **span}
    assert_holds(stack, study, analysed(path, device="watch"))
    assert audit.entries(stack.engine, study)[-1].actor == f"token:{api.token.id}"
    before = footprint(stack, study)
    assert (upload()["new"], footprint(stack, study)) == (False, before)
    assert list(temporary.iterdir()) == []
    assert path.name not in stack.workers["api"][0].read_log()


def test_a_link_cannot_replace_what_staff_imported_under_the_same_name(stack, study, p1, tmp_path):
    Api(stack, study, "manage").post("participants/p1/recordings", content=as_csv()).raise_for_status()
    held = devices.of_study(stack.engine, study)[-1].id
    imported = results.of_device(stack.engine, held)
    still = simulated_table(30, start_s=HOUR_S).assign(ax=0, ay=0, az=9.8)
    assert upload_own(stack, p1, still.to_csv(index=False).encode()).json()["new"]
    assert results.of_device(stack.engine, held).equals(imported)
    assert seconds_of(stack, study)["steps"].sum() == imported["steps"].sum() > 0


@pytest.mark.parametrize(
    ("content", "query", "status", "words"),
    [
        (b"", {"name": "empty.csv"}, 422, "empty.csv: no data"),
        (b"PK\x03\x04 and no more", {"name": "cut.zip"}, 422, "cut.zip: the archive is damaged"),
        (b"0" * (MAX_BYTES + 1), {}, 413, "3,000,000 bytes"),
        (iter([b"0" * MAX_BYTES, b"0"]), {}, 413, "3,000,000 bytes"),
        (b"0", {"name": "../walk.csv"}, 422, "without a folder"),
        (b"0", {"participant": "p2"}, 422, "participant"),
    ],
    ids=["empty", "damaged", "declared too large", "found too large", "a path", "for another"],
)
def test_what_is_refused_says_why_and_leaves_nothing(stack, study, p1, temporary, content, query, status, words):
    before = footprint(stack, study)
    response = upload_own(stack, p1, content, **query)
    assert (response.status_code, words in response.json()["detail"]) == (status, True), response.text
    assert str(temporary) not in response.text
    assert (list(temporary.iterdir()), footprint(stack, study)) == ([], before)


def test_a_participant_sends_one_file_at_a_time_and_a_broken_connection_leaves_nothing(stack, study, p1, temporary):
    with upload_under_way(stack, p1, as_csv(), temporary):
        assert upload_own(stack, p1, as_csv()).status_code == 429
    eventually(lambda: not list(temporary.iterdir()))
    assert seconds_of(stack, study).empty


def test_a_replica_holds_no_more_than_two_of_the_largest_files(stack, study, p1, temporary):
    others, largest = [stack.enroll(study, name) for name in ("p2", "p3")], b"0" * MAX_BYTES
    with upload_under_way(stack, others[0], largest, temporary), upload_under_way(stack, others[1], largest, temporary):
        response = upload_own(stack, p1, as_csv())
    assert (response.status_code, response.headers["Retry-After"]) == (503, "30")
    eventually(lambda: not list(temporary.iterdir()))


def test_a_file_that_has_arrived_is_imported_though_its_sender_has_left(stack, study, p1, temporary):
    with upload_under_way(stack, p1, content := as_csv(), temporary) as connection:
        connection.sendall(content[-1:])
        eventually(lambda: len(seconds_of(stack, study)) or _has_child(stack))
    eventually(lambda: len(seconds_of(stack, study)) == 30 and not list(temporary.iterdir()))
    assert [each.id for each in devices.of_study(stack.engine, study)] == [p1.device]


def _has_child(stack):
    return psutil.Process(stack.workers["api"][0].pid).children(recursive=True)


def test_a_withdrawal_holds_for_staff_and_for_an_upload_that_is_under_way(stack, study, p1, temporary):
    with upload_under_way(stack, p1, content := as_csv(), temporary) as connection, stack.management() as management:
        Amendments(management, study, "p1").withdraw()
        connection.sendall(content[-1:])
        assert connection.recv(12) == b"HTTP/1.1 401"
    assert Api(stack, study, "manage").post("participants/p1/recordings", content=content).status_code == 409
    assert footprint(stack, study)["epochs"] == set()


def test_a_participant_fills_the_holes_of_the_live_push_from_their_link(stack, study, p1, browser, tmp_path):
    table = logged_walk()
    push_with_holes(stack, p1, table)
    path = zipped(sensor_logger_folder(tmp_path / "Walk", table))
    undated = write(tmp_path / "undated.csv", simulated_table(20, start_s=0))
    large = write(tmp_path / "large.csv", b"0" * (MAX_BYTES + 1))
    assert len(seconds_of(stack, study)) < 100

    with watched_page(browser, stack.settings.api_url, **ANDROID) as page:
        page.goto(p1.sensor_link(stack.settings.api_url))
        page.get_by_role("link", name="Send a recording").click()
        expect(page.locator("#owner")).to_contain_text(f"p1 of the study {study}")
        with page.expect_file_chooser() as choosing:
            page.get_by_role("button", name="Choose files").click()
        choosing.value.set_files([large, undated, path, path])
        said = page.locator("#uploads [role=status]")
        expect(said.last).to_have_text("The study already has this file.", timeout=120_000)
        expect(said).to_contain_text(["larger than 3 MB", "Not imported: it has no date", "completes what", "already"])
        assert_holds(stack, study, analysed(path))
        assert [each.id for each in devices.of_study(stack.engine, study)] == [p1.device]

        with stack.management() as management:
            management.new_password(study, p1.device)
        page.reload()
        expect(page.get_by_role("alert")).to_contain_text("this link no longer works")
        expect(page.get_by_role("button", name="Choose files")).to_be_disabled()


def test_staff_upload_from_the_dashboard_with_a_managing_token_only(stack, study, browser, tmp_path):
    name, url = "site 1/p?", stack.settings.api_url
    stack.enroll(study, name, "Asia/Tokyo", **TRAITS)
    path = write(tmp_path / "walk.csv", simulated_table(60, start_s=HOUR_S))
    with watched_page(browser, url, **DESKTOP) as page:
        for scope in ("read", "manage"):
            page.goto(f"{url}/#token={Api(stack, study, scope).token.secret}")
            page.get_by_role("link", name=name).first.click()
            expect(page.get_by_role("heading", name=name)).to_be_visible()
            expect(page.get_by_role("button", name="Upload")).to_have_count(int(scope == "manage"))
        page.get_by_role("button", name="Upload").click()
        dialog = page.get_by_role("dialog")
        dialog.get_by_label("Files").set_input_files(path)
        dialog.get_by_role("button", name="Upload").click()
        expect(dialog.get_by_role("status")).to_contain_text("1 min from a phone, 15 Nov 2023, 08:00", timeout=120_000)
        dialog.get_by_role("button", name="Close").click()
        expect(page.locator("#view")).to_contain_text("Nov")
    assert_holds(stack, study, analysed(path), name)


def test_advice_to_give_an_option_says_who_can(stack, p1):
    detail = upload_own(stack, p1, b"a,b\n1,2\n3,4\n", name="list.csv").json()["detail"]
    assert ("--columns" in detail, detail.endswith("takes no such option: ask your study's staff")) == (True, True)
