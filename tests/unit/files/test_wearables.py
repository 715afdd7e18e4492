"""Research wearables' files give back the walk that was put in them, and what an independent reader finds there."""

import gzip
import sys

import actfast
import numpy as np
import pandas as pd
import pytest

import gaitbus
from gaitbus import GaitbusError
from gaitbus.core.samples import GRAVITY_MPS2
from gaitbus.readers import open_recording
from tests.support import app_files as apps
from tests.support import wearable_files as worn
from tests.support.app_files import AXES, START_S, read, write

WALK, FAST_WALK, E4_WALK = apps.walk(24), apps.walk(24, 100), apps.walk(24, 32)
HOUR_S = 3_600
# A scale of 384 counts per g, as 0.75 times 2 to the 9th, and a rate of 50 Hz.
PARAMETERS = bytes.fromhex("0000 3700 000060 09  0100 0A00 32000000")

# By a file's name: its content, the walk in it, and the size of one count in g.
FILES = {
    "ax3.cwa": (worn.cwa(FAST_WALK), FAST_WALK, 1 / 256),
    "unpacked.cwa": (worn.cwa(FAST_WALK, "unpacked"), FAST_WALK, 1 / 256),
    "ax6.cwa": (worn.cwa(FAST_WALK, "ax6"), FAST_WALK, 1 / 4096),
    "ax3.cwa.gz": (gzip.compress(worn.cwa(FAST_WALK)), FAST_WALK, 1 / 256),
    "packed.gt3x": (worn.gt3x(WALK), WALK, 1 / 256),
    "scaled.gt3x": (
        worn.gt3x(WALK, worn.gt3x_record(21, START_S, PARAMETERS) + worn.gt3x_log(WALK, 384)),
        WALK,
        1 / 384,
    ),
    "six_g.gt3x": (worn.gt3x(WALK, worn.gt3x_log(WALK, 341), serial="NEO1C0"), WALK, 1 / 341),
    "link.gt3x": (worn.gt3x(WALK, worn.gt3x_log(WALK, 512, False), Acceleration_Scale=512.0), WALK, 1 / 512),
    "nhanes.gt3x": (worn.nhanes_gt3x(WALK), WALK, 1 / 341),
    "geneactiv.bin": (worn.geneactiv_bin(WALK), WALK, 1 / 245),
    "resaved.bin": ("\ufeff\n" + worn.geneactiv_bin(WALK).replace("\r\n", "\r"), WALK, 1 / 245),
    "geneactiv.csv": (worn.geneactiv_csv(WALK), WALK, 1e-4),
    "ACC.csv": (worn.empatica(E4_WALK), E4_WALK, 1 / 64),
    "resaved/ACC.csv": (worn.empatica(E4_WALK).replace("32.000000,", "32,").replace("\n", ",\n"), E4_WALK, 1 / 64),
    "dated/ACC.csv": (worn.empatica(E4_WALK, "2027-01-15 08:00:00"), E4_WALK, 1 / 64),
}


def assert_near(samples, table, count_g=1 / 256, within_us=100):
    stream = samples["acceleration"]
    np.testing.assert_allclose(stream.t_us - np.rint(table["t"].to_numpy() * 1e6), 0, atol=within_us)
    np.testing.assert_allclose(stream.values.T, table[AXES], atol=0.51 * count_g * GRAVITY_MPS2)


def later(table, by_s):
    return table.assign(t=table["t"] + by_s)


@pytest.mark.parametrize("name", FILES)
def test_each_gives_its_walk(tmp_path, name):
    content, table, count_g = FILES[name]
    assert_near(read(write(tmp_path / name, content))[0], table, count_g)


@pytest.mark.parametrize("name", ["ax3.cwa", "unpacked.cwa", "ax6.cwa", "scaled.gt3x", "geneactiv.bin"])
def test_actfast_finds_the_same_samples(tmp_path, name):
    path = write(tmp_path / name, FILES[name][0])
    (theirs,) = (series for series in actfast.read(path)["timeseries"].values() if "acceleration" in series)
    ours = read(path)[0]["acceleration"]
    np.testing.assert_allclose(ours.values.T / GRAVITY_MPS2, theirs["acceleration"], atol=1e-5)
    np.testing.assert_allclose(ours.t_us - theirs["datetime"] // 1000, 0, atol=10_000)


def test_packed_counts_are_unpacked_by_hand(tmp_path):
    """Y, X and Z in twelve bits each, the highest first: 0x155 is 341, 0xEAB is -341, and 0x0AA is 170."""
    members = {"activity.bin": bytes.fromhex("155EAB0AA" * 60), "info.txt": worn.gt3x_info(START_S, 30, "NEO1C0")}
    values = read(write(tmp_path / "a.gt3x", worn.archive(members)))[0]["acceleration"].values
    np.testing.assert_allclose(values.T / GRAVITY_MPS2, [[-1, 1, 170 / 341]] * 60, rtol=1e-6)


def test_an_axivity_is_timed_by_its_clock_and_not_by_its_nominal_rate(tmp_path):
    table = apps.walk(24, 95)
    assert_near(read(write(tmp_path / "a.cwa", worn.cwa(table)))[0], table)


def test_an_axivitys_exponent_scales_large_values(tmp_path):
    table = FAST_WALK.assign(ax=FAST_WALK["ax"] * 12)
    assert table["ax"].max() > 2 * GRAVITY_MPS2
    assert_near(read(write(tmp_path / "a.cwa", worn.cwa(table)))[0], table, 3 / 256)


@pytest.mark.parametrize(
    ("name", "content", "zone"),
    [
        ("a.gt3x", worn.gt3x(later(WALK, -5 * HOUR_S), TimeZone="-05:00:00"), "Etc/GMT+5"),
        ("a.gt3x", worn.gt3x(later(WALK, 5.5 * HOUR_S), TimeZone="05:30:00"), "Asia/Kolkata"),
        ("a.bin", worn.geneactiv_bin(later(WALK, HOUR_S), "GMT +01:00"), "Etc/GMT-1"),
        ("a.csv", worn.geneactiv_csv(later(WALK, -4 * HOUR_S), "GMT -04"), "Etc/GMT+4"),
    ],
    ids=["gt3x", "gt3x in India", "bin", "csv"],
)
def test_the_headers_offset_gives_the_instant_and_the_zone(tmp_path, name, content, zone):
    with open_recording(write(tmp_path / name, content)) as recording:
        assert (recording.first_us, recording.timezone) == (START_S * 10**6, zone)


def test_a_devices_clock_runs_on_through_the_start_of_summer_time(tmp_path):
    before_two = apps.walk(24, 100, pd.Timestamp("2027-03-28 01:59:50Z").timestamp())
    samples, _ = read(write(tmp_path / "a.cwa", worn.cwa(before_two)), timezone="Europe/Berlin")
    assert_near(samples, later(before_two, -HOUR_S))


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.cwa", worn.cwa(FAST_WALK, annotation="_s=a&_p=left+wrist")),
        ("a.gt3x", worn.gt3x(WALK, Limb="Wrist")),
        ("a.gt3x", worn.gt3x(WALK, worn.gt3x_record(6, START_S, b'{"Limb":"Wrist"}') + worn.gt3x_log(WALK))),
        ("a.bin", worn.geneactiv_bin(WALK, location="right wrist")),
        ("ACC.csv", worn.empatica(E4_WALK)),
    ],
    ids=["cwa", "gt3x info", "gt3x log", "bin", "e4"],
)
def test_a_header_that_names_the_wrist_makes_it_a_watch_unless_the_user_says_otherwise(tmp_path, name, content):
    path = write(tmp_path / name, content)
    result = gaitbus.analyze(path)
    pd.testing.assert_frame_equal(result.seconds, gaitbus.analyze(path, device="watch").seconds)
    assert "analysed as a watch" in " ".join(result.notes)
    assert "analysed as a phone" in " ".join(gaitbus.analyze(path, device="phone").notes)


@pytest.mark.parametrize(("limb", "is_a_phone"), [("Wrist", False), ("", True)])
def test_a_cohort_takes_a_wearable_for_what_a_single_analysis_does(tmp_path, limb, is_a_phone):
    path = write(tmp_path / "study/ann/a.gt3x", worn.gt3x(WALK, Limb=limb))
    table = gaitbus.analyze_cohort(tmp_path / "study", write(tmp_path / "people.csv", "participant\nann\n"), per="day")
    assert table["steps"].item() == pytest.approx(gaitbus.analyze(path).seconds["steps"].sum())
    assert ("analysed as a phone" in " ".join(table.attrs["notes"]["ann"])) == is_a_phone


def flipped(content, place):
    return content[:place] + bytes([content[place] ^ 0x55]) + content[place + 1 :]


def test_a_damaged_block_costs_only_itself(tmp_path):
    samples, notes = read(write(tmp_path / "a.cwa", flipped(worn.cwa(FAST_WALK), 1024 + 5 * 512 + 99)[:-100]))
    assert_near(samples, FAST_WALK.drop(range(600, 720))[:-120])
    assert "1 of its blocks are damaged" in notes
    assert "cut off" in notes


def test_a_damaged_record_costs_only_itself_and_zeros_between_records_nothing(tmp_path):
    log = flipped(worn.gt3x_log(WALK[:500]), 3 * 234 + 50) + bytes(7) + worn.gt3x_log(WALK[500:])
    samples, notes = read(write(tmp_path / "a.gt3x", worn.gt3x(WALK, log)))
    assert_near(samples, WALK.drop(range(150, 200)))
    assert "damaged in 1 places" in notes


def test_a_damaged_page_costs_only_itself(tmp_path):
    text = worn.geneactiv_bin(WALK).replace("08:00:06:000", "08:?")
    samples, notes = read(write(tmp_path / "a.bin", text))
    assert_near(samples, WALK.drop(range(300, 600)), 1 / 245)
    assert "1 of its pages are damaged" in notes


def with_pause(between, pause_s=100, **info):
    return worn.gt3x(WALK, worn.gt3x_log(WALK) + between + worn.gt3x_log(later(WALK, 24 + pause_s)), **info)


FALLS_ASLEEP = worn.gt3x_record(3, START_S + 24, b"\x08")


@pytest.mark.parametrize(
    ("content", "observed_s"),
    [
        (with_pause(FALLS_ASLEEP + worn.gt3x_record(3, START_S + 124, b"\x09")), 148),
        (with_pause(worn.gt3x_record(0, START_S + 24, b"Z")), 48),
        (with_pause(b""), 48),
        (with_pause(FALLS_ASLEEP, 10**6, Download_Date=worn.ticks(START_S + 200)), 48),
    ],
    ids=["idle sleep", "on USB", "lost amid movement", "a leap of the clock"],
)
def test_only_idle_sleep_counts_as_observed(tmp_path, content, observed_s):
    with open_recording(write(tmp_path / "a.gt3x", content)) as recording:
        assert recording.tally.covered_us / 1e6 == pytest.approx(observed_s, abs=0.1)


UNCALIBRATED = {"log.bin": b"", "info.txt": worn.gt3x_info(START_S), "calibration.json": '{"isCalibrated": false}'}


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.cwa", worn.cwa_header(), "no data: it has no sound block"),
        ("a.gt3x", worn.gt3x(WALK, worn.gt3x_record(9, START_S, bytes(12))), "no raw acceleration"),
        ("a.gt3x", worn.gt3x(WALK, rate_hz=0), "no usable Sample Rate"),
        ("a.gt3x", worn.archive(UNCALIBRATED), "not yet calibrated"),
        ("a.bin", worn.geneactiv_bin(WALK).replace("y gain", "y"), "no y gain"),
        ("a.bin", worn.geneactiv_bin(WALK[:0]), "no data: it has no sound page"),
        ("a.csv", worn.geneactiv_csv(WALK[::50], more_columns=8), "means per epoch"),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_what_holds_no_usable_samples_is_refused_by_name(tmp_path, name, content, cause):
    with pytest.raises(GaitbusError, match=cause):
        read(write(tmp_path / name, content))


def test_an_e4_session_is_one_recording(tmp_path):
    write(tmp_path / "session/ACC.csv", worn.empatica(E4_WALK))
    write(tmp_path / "session/EDA.csv", f"{START_S}.0\n4.0\n0.1\n0.2\n")
    samples, notes = read(apps.zipped(tmp_path / "session"))
    assert_near(samples, E4_WALK, 1 / 64)
    assert "Not used: EDA.csv" in notes


@pytest.mark.parametrize("times", [WALK["t"], pd.to_datetime(apps.nanoseconds(WALK))], ids=["numbers", "dates"])
def test_a_workbook_gives_the_sheet_with_acceleration(tmp_path, times):
    sheets = {"About": pd.DataFrame({"who": ["a"], "when": [3]}), "Walk": WALK.assign(t=times)}
    samples, notes = read(write(tmp_path / "a.xlsx", worn.workbook(sheets)))
    apps.assert_holds(samples["acceleration"], WALK)
    assert "About" in notes


def test_a_phyphox_workbook_is_one_export(tmp_path):
    samples = apps.renamed(later(WALK, -START_S), "Time (s)", *(f"Acceleration {axis} (m/s^2)" for axis in "xyz"))
    times = pd.DataFrame({"event": ["START"], "experiment time": [0], "system time": [START_S]})
    path = write(tmp_path / "a.xlsx", worn.workbook({"Raw Data": samples, "Metadata Time": times}))
    apps.assert_holds(read(path)[0]["acceleration"], WALK, within_us=1)


def test_a_workbook_of_several_recordings_is_refused(tmp_path):
    with pytest.raises(GaitbusError, match=r"holds 2 recordings.*each sheet"):
        read(write(tmp_path / "a.xlsx", worn.workbook({"One": WALK[:99], "Two": WALK[:99]})))


def test_the_missing_extra_is_named_with_its_command(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(GaitbusError, match=r"clone, pip install '\.\[files\]'"):
        read(write(tmp_path / "a.xlsx", worn.workbook({"Walk": WALK[:99]})))


def test_a_remark_with_commas_is_not_taken_for_a_geneactiv_header(tmp_path):
    walk = apps.walk(10)
    text = "Subject Notes,left, over the sleeve, with tape, twice\n" + worn.geneactiv_csv(walk)
    apps.assert_holds(read(write(tmp_path / "a.csv", text))[0]["acceleration"], walk)
