"""`gaitbus import` on a running stack. The judge is the analysis of the same files."""

import json
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import gaitbus
from gaitbus import GaitbusError
from gaitbus.readers import Reading, parts
from gaitbus_services.database import audit, devices, imports, participants
from gaitbus_services.database.queries import feed, results
from gaitbus_services.importing import sending
from gaitbus_services.importing.importer import import_recordings
from gaitbus_services.importing.outcome import Order
from gaitbus_services.importing.study import import_path
from gaitbus_services.importing.undoing import undo_import
from gaitbus_services.management import ConflictError
from gaitbus_services.management.participation import Amendments
from gaitbus_services.runtime.outage import OutageError
from tests.support.app_files import beiwe_table, radar_table, sensor_logger_folder, sensor_logger_streams, write, zipped
from tests.support.fleet import TRAITS, hours_ago, simulated_table
from tests.support.importing import HOUR_S, assert_holds, footprint, logged_walk, push_with_holes, seconds_of
from tests.support.stack import eventually, stored_epochs

BEIWE_HOURS = ("2023-11-14 22_00_00+00_00.csv", "2023-11-14 23_00_00+00_00.csv", "2023-11-15 00_00_00+00_00.csv")


@pytest.fixture
def p1(stack, study):
    return stack.enroll(study, "p1", **TRAITS)


@pytest.fixture
def take(stack, study):
    """Import for p1, in this process."""

    def take(path, **reading):
        with stack.management() as management:
            owner = participants.find(stack.engine, study, "p1")
            return import_recordings(management, owner, path, Order("test", Reading(**reading)))

    return take


@pytest.fixture
def undo(stack, study):
    def undo(path, **order):
        with stack.management() as management:
            return undo_import(management, study, "p1", path, Order("test", **order))

    return undo


def days_of(stack, study):
    return results.page(stack.engine, participants.find(stack.engine, study, "p1"), "day").rows


def analysed(path, **options):
    return gaitbus.analyze(path, **TRAITS, **options).seconds


def across_the_hour(number=0, hour_s=HOUR_S):
    """A walk's two halves."""
    table = simulated_table(120, number, hour_s - 60)
    return table[table["t"] < hour_s], table[table["t"] >= hour_s]


def with_clock_times(table):
    return table.assign(t=pd.to_datetime(table["t"], unit="s").dt.strftime("%Y-%m-%d %H:%M:%S.%f"))


def test_a_studys_folder_goes_to_its_participants_as_analyze_reads_it_and_only_once(stack, study, tmp_path):
    folder, people = tmp_path / "download" / "project", tmp_path / "people.csv"
    write(
        people,
        "participant,height_m,weight_kg,timezone\nbeiwe,1.6,55,\nradar,1.9,90,\nown,1.7,70,Asia/Tokyo\nnone,,,\n",
    )
    stack.run("enroll", study, "--cohort", people, "--out", tmp_path / "accounts.csv")
    for name, half in zip(BEIWE_HOURS, across_the_hour(1), strict=False):
        write(folder / "beiwe/accelerometer" / name, beiwe_table(half))
    write(folder / "beiwe/gps" / BEIWE_HOURS[0], "timestamp,latitude,longitude\n1,2,3\n")
    for name, half, tick_s in zip(
        ("20231114_2200.csv", "20231114_2300.csv"), across_the_hour(2), (0.1, 0.2), strict=True
    ):
        write(
            folder / "radar/android_phone_acceleration" / name, radar_table(half.assign(t=half["t"] // tick_s * tick_s))
        )
    for name, half in zip(("day9.csv", "day10.csv"), across_the_hour(3), strict=True):
        write(folder / "own" / name, with_clock_times(half))
    write(folder / "own/watch/walk.csv", simulated_table(60, 4, HOUR_S + 7200))
    write(folder / "registry", "{}")
    before = footprint(stack, study)

    planned = stack.run("import", study, tmp_path / "download", "--dry-run")
    assert footprint(stack, study) == before
    done = stack.run("import", study, tmp_path / "download")
    assert planned.stdout.replace("to import", "imported") == done.stdout
    assert [line.split(":")[:2] for line in done.stdout.splitlines()[:-1]] == [
        ["beiwe, phone", " accelerometer"],
        ["own, phone", " day9.csv"],
        ["own, phone", " day10.csv"],
        ["own, watch", " watch/walk.csv"],
        ["radar, phone", " android_phone_acceleration"],
    ]
    assert "2023-11-14 22:59 to 2023-11-14 23:00" in done.stdout.splitlines()[1]  # the file's own clock times
    assert all(name in done.stderr for name in ("registry", "gps"))
    with pytest.warns(UserWarning, match="registry"):
        expected = gaitbus.analyze_cohort(folder, people, "second")
    for name in ("beiwe", "radar", "own"):
        assert_holds(stack, study, expected[expected["participant"] == name], name)

    after = footprint(stack, study)
    shutil.copytree(folder, tmp_path / "downloaded again", copy_function=shutil.copy)
    for path in (folder, tmp_path / "downloaded again"):
        assert stack.run("import", study, path).stdout == "Recordings imported: 0. Already there: 5.\n"
    assert footprint(stack, study) == after


def test_strangers_and_misdated_files_are_refused_by_name_and_cost_no_other(stack, study, p1, tmp_path):
    good = write(tmp_path / "p1/good.csv", simulated_table(60, start_s=HOUR_S))
    starts_s = {"p1/undated.csv": 0, "p1/future.csv": hours_ago(-48), "p1/unset.csv": 700_000_000}
    for name, start_s in (starts_s | dict.fromkeys(("P1/a.csv", "p2/a.csv", "loose.csv"), HOUR_S)).items():
        write(tmp_path / name, simulated_table(20, 1, start_s))
    write(tmp_path / "p1/broken.zip", b"PK\x03\x04 and no more")
    write(tmp_path / "documents/protocol.txt", "Walk as usual.")

    done = stack.run("import", study, tmp_path, check=False)
    refusals = [line for line in done.stderr.splitlines() if line.startswith("Refused")]
    reasons = {"undated.csv": "no date", "future.csv": "future", "unset.csv": "2000", "broken.zip": "damaged"}
    reasons |= {"/P1": "is it 'p1'?", "/p2": "enrol them first", "loose.csv": "no participant's folder"}
    assert (done.returncode, len(refusals)) == (1, len(reasons))
    assert all(any(name in line and reason in line for line in refusals) for name, reason in reasons.items()), refusals
    assert [each.id for each in participants.of_study(stack.engine, study)] == ["p1"]
    assert_holds(stack, study, analysed(good))

    stack.run("import", study, tmp_path / "p1/undated.csv", "--participant", "p1", "--start", HOUR_S + 3600)
    assert seconds_of(stack, study)["t"].max() == HOUR_S + 3619


def test_a_folder_that_has_grown_reads_only_the_new_hours_and_their_neighbours(
    stack, study, p1, take, tmp_path, monkeypatch
):
    (first, second), (third, fourth) = across_the_hour(), across_the_hour(0, HOUR_S + 3600)
    folder = tmp_path / "accelerometer"
    write(folder / "2023-11-14 20_00_00+00_00.csv", beiwe_table(simulated_table(30, 0, HOUR_S - 9000)))
    write(folder / "2023-11-14 21_00_00+00_00.csv", beiwe_table(first[:0]))
    write(folder / BEIWE_HOURS[0], beiwe_table(first))
    outcome = take(folder)
    assert (outcome.refusals, any("21_00_00" in note for note in outcome.notes)) == ([], True)
    (folder / "2023-11-14 21_00_00+00_00.csv").unlink()

    opened, open_part = [], parts.Part.open
    monkeypatch.setattr(parts.Part, "open", lambda part, *more: opened.append(part.path.name) or open_part(part, *more))
    write(folder / BEIWE_HOURS[1], beiwe_table(second[:1234]))
    take(folder)
    assert opened == [BEIWE_HOURS[1], BEIWE_HOURS[0]]
    assert_holds(stack, study, analysed(folder))

    write(folder / BEIWE_HOURS[2], beiwe_table(fourth))
    take(folder)
    write(folder / BEIWE_HOURS[1], beiwe_table(second))  # the hour is whole now, and has a second file
    write(folder / BEIWE_HOURS[1].replace(".csv", "_2.csv"), beiwe_table(third))
    (entry,) = take(folder).entries
    assert (entry.new, entry.known) == (1, 3)
    assert_holds(stack, study, analysed(folder))
    assert len(devices.of_study(stack.engine, study)) == 2


@pytest.mark.parametrize("platform", ["android", "ios"])
def test_sensor_loggers_zip_fills_the_holes_of_its_live_push(stack, study, p1, take, undo, tmp_path, platform):
    table = logged_walk()
    push_with_holes(stack, p1, table, platform)  # the iPhone was not enrolled as one, so its sign is reversed
    path = zipped(sensor_logger_folder(tmp_path / "walk", table, platform))
    assert seconds_of(stack, study)["steps"].sum() < analysed(path)["steps"].sum() - 10

    (entry,) = take(path).entries
    assert entry.completes == p1.device
    assert [device.id for device in devices.of_study(stack.engine, study)] == [p1.device]
    assert_holds(stack, study, analysed(path))

    push_with_holes(stack, p1, table.assign(ax=table["ax"] + 1), platform)
    stack.run("reprocess", study)
    (refusal,) = undo(path).refusals
    assert p1.device in refusal
    assert_holds(stack, study, analysed(path))


def test_a_zip_with_a_stream_that_was_not_pushed_still_completes_the_push(stack, study, p1, take, tmp_path):
    table = logged_walk()
    push_with_holes(stack, p1, table)
    folder = sensor_logger_folder(tmp_path / "walk", table)
    swinging = table.assign(ax=table["ax"] + 5 * np.sin(5 * table["t"]))
    (total,) = sensor_logger_streams(swinging, "android", ["TotalAcceleration"]).values()
    write(folder / "TotalAcceleration.csv", total)
    assert take(folder).entries[0].completes == p1.device
    pd.testing.assert_frame_equal(results.of_device(stack.engine, p1.device), analysed(folder), check_exact=True)


def test_another_sensors_recording_of_the_same_time_replaces_nothing(stack, study, p1, take, tmp_path):
    table = logged_walk()
    push_with_holes(stack, p1, table)
    live = results.of_device(stack.engine, p1.device)
    others = [simulated_table(120, number, round(table["t"].min())) for number in (1, 2)]
    others.append(table.assign(ax=0.0, ay=0.0, az=9.8))
    paths = [write(tmp_path / f"{number}.csv", other) for number, other in enumerate(others)]

    assert [entry.completes for entry in take(tmp_path).entries] == [None] * 3
    pd.testing.assert_frame_equal(results.of_device(stack.engine, p1.device), live)
    for device, path in zip(devices.of_study(stack.engine, study)[1:], paths, strict=True):
        pd.testing.assert_frame_equal(results.of_device(stack.engine, device.id), analysed(path))
    assert seconds_of(stack, study)["t"].is_unique


def test_a_devices_upload_fills_its_own_hole_but_replaces_not_one_second_of_another_signal(stack, study, p1, tmp_path):
    table = logged_walk()
    push_with_holes(stack, p1, table)
    live, since_s = results.of_device(stack.engine, p1.device), table["t"] - round(table["t"].min())
    still = table.assign(ax=0.0, ay=0.0, az=9.8)
    write(tmp_path / "over the live seconds.csv", still[since_s.between(42, 48)])
    write(tmp_path / "in a hole.csv", still[since_s.between(70, 92, "left")])
    with stack.management() as management:
        owner = participants.find(stack.engine, study, "p1")
        import_recordings(management, owner, tmp_path, Order("test", own_device=p1.device))
    after = results.of_device(stack.engine, p1.device)
    assert len(after) == len(live) + 22
    pd.testing.assert_frame_equal(after[after["t"].isin(live["t"])].reset_index(drop=True), live)


def test_a_file_read_at_another_time_is_refused_and_in_other_units_is_replaced(stack, study, p1, take, undo, tmp_path):
    table = simulated_table(60, start_s=HOUR_S)
    path = write(tmp_path / "walk.csv", with_clock_times(table))
    take(path, scale=0.5, units="m/s2")
    assert seconds_of(stack, study)["speed_mps"].mean() != analysed(path)["speed_mps"].mean()
    take(path)
    (refusal,) = take(path, timezone="Europe/Paris").refusals
    assert "count it twice" in refusal
    assert_holds(stack, study, analysed(path))

    undo(path)
    take(path, timezone="Europe/Paris")
    assert_holds(stack, study, analysed(path, timezone="Europe/Paris"))


def test_a_file_that_is_being_written_again_does_not_pass_for_the_whole(stack, study, p1, take, tmp_path):
    table = beiwe_table(simulated_table(60, start_s=HOUR_S))
    path = write(tmp_path / BEIWE_HOURS[1], table)
    with stack.management() as management:
        owner = participants.find(stack.engine, study, "p1")
        outcome = import_recordings(management, owner, tmp_path, Order("test"), lambda _: write(path, table[:1000]))
    assert ["changed during the import" in refusal for refusal in outcome.refusals] == [True]
    write(path, table)
    take(tmp_path)
    assert_holds(stack, study, analysed(tmp_path))


def test_a_changed_file_says_what_it_replaces_and_what_it_leaves(p1, take, tmp_path):
    path, table = tmp_path / "walk.csv", simulated_table(60, start_s=HOUR_S)
    take(write(path, table[:2000]))
    assert not any("earlier file" in note for note in take(write(path, table)).notes)
    shortened = table[~table["t"].between(HOUR_S + 20, HOUR_S + 40)]
    assert any(note.startswith("20 s that an earlier file") for note in take(write(path, shortened)).notes)
    assert any("replaces the results" in note for note in take(write(path, simulated_table(60, 1, HOUR_S))).notes)


@pytest.mark.parametrize("home", ["UTC", "Europe/Paris"])
def test_clock_times_from_a_journey_get_a_note_and_unix_times_none(stack, study, tmp_path, home):
    stack.enroll(study, "p1", home)
    table = simulated_table(20, start_s=HOUR_S)
    with stack.management() as management:
        Amendments(management, study, "p1").change_timezone(HOUR_S - 86_400, "America/New_York")
        owner = participants.find(stack.engine, study, "p1")

        def is_doubted(table, **reading):
            order = Order("test", Reading(**reading), dry_run=True)
            notes = import_recordings(management, owner, write(tmp_path / "walk.csv", table), order).notes
            return any("was in America/New_York" in note for note in notes)

        assert is_doubted(with_clock_times(table))
        assert not is_doubted(with_clock_times(table), timezone="America/New_York")
        assert not is_doubted(table)


def test_an_import_that_is_taken_back_leaves_the_participant_as_before(stack, study, p1, take, undo, tmp_path):
    push_with_holes(stack, p1, table := logged_walk())
    seconds, days = seconds_of(stack, study), days_of(stack, study)
    write(tmp_path / "over theirs.csv", simulated_table(60, 1, round(table["t"].min()) + 65))
    write(tmp_path / "earlier.csv", simulated_table(30, 1, hours_ago(72)))
    take(tmp_path)
    assert days_of(stack, study)["steps"].sum() > days["steps"].sum()

    before = footprint(stack, study)
    assert len(undo(tmp_path, dry_run=True).recordings) == 2
    assert footprint(stack, study) == before
    done = stack.run("import", study, tmp_path, "--participant", "p1", "--undo")
    assert "p1: earlier.csv: from " in done.stdout
    pd.testing.assert_frame_equal(seconds_of(stack, study), seconds)
    pd.testing.assert_frame_equal(days_of(stack, study), days)
    live, for_files = devices.of_study(stack.engine, study)
    assert (for_files.latest_s, audit.entries(stack.engine, study)[-1].action) == (None, "undo_import")
    with pytest.raises(GaitbusError, match="nothing in"):
        undo(tmp_path)

    def announced():
        return [each for each in map(json.loads, feed.changes(stack.engine, study).epochs) if each["device"] != live.id]

    assert {(each["revision"], len(each["seconds"]["t"])) for each in eventually(announced)} == {(2, 0)}
    stack.run("reprocess", study)
    pd.testing.assert_frame_equal(seconds_of(stack, study), seconds)


def test_an_undo_spares_the_seconds_of_others_in_the_same_epochs(stack, study, p1, take, undo, tmp_path):
    table = simulated_table(120, start_s=HOUR_S)
    offset_s = table["t"] - HOUR_S
    write(tmp_path / "before.csv", table[offset_s < 24])
    write(tmp_path / "after.csv", table[offset_s >= 96])
    middle = write(tmp_path / "middle.csv", table[offset_s.between(24, 96, "left") & ~offset_s.between(50, 70)])
    replayed = write(tmp_path / ".replayed.csv", table[offset_s.between(30, 90, "left")])
    stack.run("replay", replayed, "--study", study, "--participant", "p1")
    take(tmp_path)
    before = seconds_of(stack, study)

    undo(middle)
    spared = before[(before["t"] - HOUR_S).isin([*range(24), *range(50, 70), *range(96, 120)])]
    assert (len(spared), len(devices.of_study(stack.engine, study))) == (68, 2)
    pd.testing.assert_frame_equal(seconds_of(stack, study), spared.reset_index(drop=True))
    stack.run("reprocess", study)
    assert set(spared["t"]) <= set(seconds_of(stack, study)["t"]) <= {*spared["t"], *range(HOUR_S + 30, HOUR_S + 90)}
    take(tmp_path)
    assert seconds_of(stack, study)["t"].tolist() == before["t"].tolist()


def test_a_file_that_has_grown_is_taken_back_only_once_it_is_imported_again(stack, study, p1, take, undo, tmp_path):
    path, table = tmp_path / "walk.csv", simulated_table(60, start_s=HOUR_S)
    take(write(path, table[:2000]))
    assert "phone's files" in stack.run("devices", "list", study).stdout
    (refusal,) = undo(write(path, table)).refusals
    assert ("walk.csv differs" in refusal, len(seconds_of(stack, study))) == (True, 40)
    take(path)
    assert not undo(path).refusals
    assert seconds_of(stack, study).empty
    assert footprint(stack, study)["imports"] == set()


def test_what_a_wrong_file_replaced_or_bordered_on_comes_back_with_the_next_import(
    stack, study, p1, take, undo, tmp_path
):
    for name, half in zip(BEIWE_HOURS, across_the_hour(), strict=False):
        write(tmp_path / "own" / name, beiwe_table(half))
    write(tmp_path / "wrong" / BEIWE_HOURS[1], beiwe_table(simulated_table(90, 1, HOUR_S)))
    take(tmp_path / "own")
    take(tmp_path / "wrong")
    assert len(undo(tmp_path / "wrong").touched) == 2
    assert seconds_of(stack, study)["t"].max() < HOUR_S
    take(tmp_path / "own")
    assert_holds(stack, study, analysed(tmp_path / "own"))


def test_exclusions_hold_and_nothing_is_taken_after_a_withdrawal_or_kept_after_an_erasure(
    stack, study, p1, take, tmp_path
):
    path = write(tmp_path / "p1/walk.csv", simulated_table(90, start_s=HOUR_S))
    with stack.management() as management:
        Amendments(management, study, "p1").exclude(HOUR_S, HOUR_S + 30, "Lent the phone")
        assert any(note.startswith("30 s lie outside") for note in take(path).notes)
        assert_holds(stack, study, analysed(path)[30:])
        assert [each.actor for each in audit.entries(stack.engine, study) if each.action == "import"] == ["test"]

        Amendments(management, study, "p1").withdraw()
        before, later = footprint(stack, study), write(tmp_path / "p1/more.csv", simulated_table(30, 0, HOUR_S + 600))
        with pytest.raises(ConflictError, match="withdrawn"):
            take(later)
        assert "has withdrawn" in stack.run("import", study, tmp_path).stderr
        assert footprint(stack, study) == before

        key = participants.find(stack.engine, study, "p1").key
        management.erase(study, "p1")
    assert imports.of_participant(stack.engine, key) == {}


def test_an_import_keeps_no_days_expected_of_someone_whose_phone_was_revoked(stack, study, p1, take, tmp_path):
    with stack.management() as management:
        management.revoke(study, p1.device)
    until_s = participants.find(stack.engine, study, "p1").participation.enrolled.until_s
    assert take(write(tmp_path / "walk.csv", simulated_table(20))).entries[0].new
    assert participants.find(stack.engine, study, "p1").participation.enrolled.until_s == until_s is not None


def test_a_withdrawal_stops_an_import_that_is_under_way(stack, study, p1, take, tmp_path, monkeypatch):
    def inject_and_withdraw(*arguments, inject=sending.inject):
        inject(*arguments)
        with stack.management() as management:
            Amendments(management, study, "p1").withdraw()

    monkeypatch.setattr(sending, "BATCH_EPOCHS", 2)
    monkeypatch.setattr(sending, "inject", inject_and_withdraw)
    with pytest.raises(ConflictError, match="withdrawn"):
        take(write(tmp_path / "walk.csv", simulated_table(60, start_s=HOUR_S)))
    assert eventually(lambda: len(seconds_of(stack, study))) <= 20


def test_two_imports_for_one_person_do_not_run_at_once(stack, study, p1, take, tmp_path):
    path = write(tmp_path / "walk.csv", simulated_table(20))
    key = participants.find(stack.engine, study, "p1").key
    with imports.turn(stack.engine, key), pytest.raises(ConflictError, match="being imported"):
        take(path)
    assert take(path).entries[0].new


def test_lost_windows_are_sent_again_and_silence_is_an_error(stack, study, p1, take, tmp_path, monkeypatch):
    path, inject, calls = write(tmp_path / "walk.csv", simulated_table(90)), sending.inject, []
    with monkeypatch.context() as patched:
        patched.setattr(sending, "PATIENCE_S", 0.2)
        patched.setattr(sending, "inject", lambda *_: None)
        with pytest.raises(OutageError, match="gaitbus status"):
            take(path)

    monkeypatch.setattr(sending, "RESEND_AFTER_S", 0.5)
    monkeypatch.setattr(sending, "BATCH_EPOCHS", 2)
    monkeypatch.setattr(sending, "inject", lambda *given: calls.append(1) or len(calls) in (1, 4) or inject(*given))
    assert take(path).entries[0].new
    assert_holds(stack, study, analysed(path))
    assert len(devices.of_study(stack.engine, study)) == 2


def test_an_import_that_was_killed_is_completed_by_the_next(stack, study, p1, tmp_path):
    for hour in range(8):
        write(tmp_path / f"p1/{hour}.csv", simulated_table(60, 0, HOUR_S + 3600 * hour))
    command = [sys.executable, "-m", "gaitbus_services", "import", study, tmp_path]
    with subprocess.Popen(command, env=stack.environment()) as process:
        eventually(lambda: any(stored_epochs(stack, each.id) for each in devices.of_study(stack.engine, study)))
        process.kill()
    stack.run("import", study, tmp_path)
    assert_holds(stack, study, pd.concat(analysed(tmp_path / f"p1/{hour}.csv") for hour in range(8)))
    assert len(devices.of_study(stack.engine, study)) == 2


def test_a_file_is_one_participants_until_that_is_taken_back(stack, study, p1, take, undo, tmp_path):
    path = write(tmp_path / "walk.csv", simulated_table(20))
    take(path)
    own_device, p2 = stack.enroll(study, "p2", **TRAITS).device, participants.find(stack.engine, study, "p2")
    with stack.management() as management:
        (for_staff,) = import_recordings(management, p2, path, Order("test")).refusals
        (for_them,) = import_recordings(management, p2, path, Order("test", own_device=own_device)).refusals
        assert ("p1's" in for_staff, "p1's" in for_them) == (True, False)
        undo(path)
        assert not import_recordings(management, p2, path, Order("test")).refusals
    assert_holds(stack, study, analysed(path), "p2")
    assert seconds_of(stack, study).empty


def test_a_studys_folder_or_anothers_is_not_taken_for_one_persons(stack, study, p1, tmp_path):
    stack.enroll(study, "p2")
    for name in ("p1", "p2"):
        write(tmp_path / "project" / name / "walk.csv", simulated_table(20))
    for path in (tmp_path, tmp_path / "project/p2"):
        with stack.management() as management, pytest.raises(GaitbusError, match="participant 'p2'"):
            next(import_path(management, study, path, "p1", Order("test"), print))
    assert footprint(stack, study)["imports"] == set()


def test_a_start_dates_only_one_recording(p1, take, tmp_path):
    for name in "ab":
        write(tmp_path / f"{name}.csv", simulated_table(20, start_s=0))
    with pytest.raises(GaitbusError, match="holds 2"):
        take(tmp_path, start=HOUR_S)
