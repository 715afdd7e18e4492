"""The set-up sheets, as a browser shows and prints them."""

import io
import re
import stat

import numpy as np
import pytest
import segno
from PIL import Image

from gaitbus import GaitbusError
from tests.support.browser import chromium, watched_page
from tests.support.commands import Commands
from tests.support.plain_mqtt import PlainClient

AWKWARD = "<b>Zoë & {co}</b> " + "W" * 60


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def page(browser, tmp_path):
    with watched_page(browser, tmp_path.as_uri(), device_scale_factor=3) as opened:
        yield opened


def values_on(sheet):
    return dict(zip(sheet.locator("dt").all_inner_texts(), sheet.locator("dd").all_inner_texts(), strict=True))


def can_publish(values):
    with PlainClient(f"mqtt://{values['host']}:{values['port']}", values["username"], values["password"]) as client:
        return client.admitted and client.publish(values["topic"])


def assert_shows_qr_code(sheet, link):
    expected = np.array(list(segno.make(link, error="m").matrix_iter()), dtype=bool)
    is_dark = np.array(Image.open(io.BytesIO(sheet.locator("svg").screenshot())).convert("L")) < 128
    rows, columns = (((np.arange(len(expected)) + 0.5) * side / len(expected)).astype(int) for side in is_dark.shape)
    np.testing.assert_array_equal(is_dark[np.ix_(rows, columns)], expected)


def test_each_device_gets_one_page_with_its_own_login_and_code(bare_stack, study, page, tmp_path):
    cohort, sheets = tmp_path / "cohort.csv", tmp_path / "sheets.html"
    cohort.write_text(f"participant,platform\nann,ios\n{AWKWARD},\ncat,\n")
    printed = Commands(bare_stack)("enroll", study, "--cohort", cohort, "--sheets", sheets, "--json")

    page.goto(sheets.as_uri())

    for sheet, own in zip(page.locator("article").all(), printed, strict=True):
        text = sheet.inner_text()
        assert all(words in text for words in (own["participant"], study, own["sensor_url"], "never reconnects"))
        assert f"{bare_stack.settings.api_url}/upload" in text
        assert [each["password"] in text for each in printed] == [each is own for each in printed]
        assert ("login is for an iPhone" in text) == (own["participant"] == "ann")
        assert can_publish(values_on(sheet))
        assert_shows_qr_code(sheet, own["sensor_url"])
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == len(printed)
    assert stat.S_IMODE(sheets.stat().st_mode) == 0o600


def test_a_lost_sheet_is_replaced_and_no_password_is_made_for_a_file_that_exists(bare_stack, study, page, tmp_path):
    gaitbus, lost, new = Commands(bare_stack), tmp_path / "lost.html", tmp_path / "new.html"
    device = gaitbus("enroll", study, "ann", "--sheets", lost, "--json")["device"]

    def works(file):
        page.goto(file.as_uri())
        return can_publish(values_on(page))

    with pytest.raises(GaitbusError, match="File exists"):
        gaitbus("devices", "password", study, device, "--sheets", lost)
    assert works(lost)
    gaitbus("devices", "password", study, device, "--sheets", new)
    assert (works(lost), works(new)) == (False, True)
