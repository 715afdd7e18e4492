import csv
import io
import json
import uuid
from functools import partial

import numpy as np
import pandas as pd
import pytest
from fhir.resources.R4B.observation import Observation

from gaitbus import GaitbusError, exports
from gaitbus.core.person import Person
from gaitbus.summaries import summarise
from tests.support.seconds import cycled, random_epochs, seconds_of, told


def encoded(tables, format_name, per):
    return b"".join(exports.encode(tables, format_name, per))


@pytest.fixture
def days():
    """A walk, a day without data, and a day without walking."""
    seconds = pd.concat([seconds_of("w" * 101, 1_800_000_000, cadence_spm=105), seconds_of("..", 1_800_172_800)])
    return summarise(seconds, "day", "America/New_York", Person(weight_kg=70)).assign(study="s", participant="P 1")


@pytest.mark.parametrize(
    ("format_name", "read"), [("csv", partial(pd.read_csv, dtype={"activity": "str"})), ("parquet", pd.read_parquet)]
)
def test_seconds_come_back_exactly_however_they_were_split(format_name, read):
    seconds = random_epochs(3, 1_800_000_000, 700).seconds()
    tables = [seconds[:0], *(seconds[first : first + 7] for first in range(0, 3600, 7)), seconds[3605:]]
    pd.testing.assert_frame_equal(read(io.BytesIO(encoded(tables, format_name, "second"))), seconds, check_exact=True)


@pytest.mark.parametrize("format_name", exports.FORMATS)
def test_every_format_writes_before_it_has_read_everything(format_name, days):
    tables = iter([days] * 2000)
    next(chunk for chunk in exports.encode(tables, format_name, "day") if len(chunk) > 10)
    assert next(tables, None) is not None


def test_without_rows_each_format_is_still_a_file_of_its_kind(days):
    assert encoded([days[:0]], "csv", "day").decode() == ",".join(days.columns) + "\n"
    assert list(pd.read_parquet(io.BytesIO(encoded([days[:0]], "parquet", "day")))) == list(days)
    assert json.loads(encoded([days[:0]], "ieee1752", "day")) == []
    assert encoded([days[:0]], "fhir", "day") == b""


@pytest.mark.parametrize("format_name", ["csv", "forest"])
@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("=1+1", "'=1+1"),
        (" @SUM(A1)", "' @SUM(A1)"),
        ("-2", "'-2"),
        ("a;+1", "a;'+1"),
        ("a\r=1", "a\r\n'=1"),
        ('Zoë, "Z"\nP-1', 'Zoë, "Z"\nP-1'),
    ],
)
def test_a_participants_name_stays_text_in_one_cell(days, format_name, name, cell):
    text = encoded([days.assign(participant=name)], format_name, "day").decode()
    assert [row["participant"] for row in csv.DictReader(io.StringIO(text, newline=""))] == [cell] * 3


def test_forest_has_oaks_columns_and_units(days):
    table = pd.read_csv(io.BytesIO(encoded([days], "forest", "day")))
    assert list(table)[:4] == ["date", "walking_time", "steps", "cadence"]
    assert list(table.date) == ["2027-01-15", "2027-01-16", "2027-01-17"]
    np.testing.assert_array_equal(table.iloc[:, 1:4], [[101, 176, 1.75], [np.nan] * 3, [0, 0, np.nan]])
    hours = summarise(seconds_of("w", 1_800_000_000), "hour", "America/New_York")
    assert b"\n2027-01-15 03:00:00-05:00," in encoded([hours], "forest", "hour")


def test_ieee_points_hold_the_measures_and_leave_out_what_is_unknown(days):
    walked, still = json.loads(encoded([days[:1], days[1:]], "ieee1752", "day"))
    assert walked["body"]["effective_time_frame"]["time_interval"] == {
        "start_date_time": "2027-01-15T00:00:00-05:00",
        "end_date_time": "2027-01-16T00:00:00-05:00",
    }
    assert walked["body"]["base_movement_quantity"] == {"value": 176.75, "unit": "steps"}
    assert walked["body"]["duration"] == {"value": 101, "unit": "sec"}
    assert "average_speed" not in still["body"]
    assert uuid.UUID(walked["header"]["uuid"]) != uuid.UUID(still["header"]["uuid"])


@pytest.mark.parametrize("per", ["bout", "minute", "hour", "day"])
def test_fhir_observations_are_valid_and_add_up(per):
    seconds = random_epochs(4, 1_800_000_000, 40).seconds()
    table = summarise(seconds, per, "Asia/Kolkata", Person(weight_kg=70)).assign(study="a b", participant="<P&1>")
    observations = [Observation.model_validate_json(line) for line in encoded([table], "fhir", per).splitlines()]
    steps = [each for each in observations if each.code.coding[0].code == "55423-8"]
    assert float(sum(each.valueQuantity.value for each in steps)) == pytest.approx(seconds.steps.sum())
    assert [each.component[0].valueQuantity.value for each in steps] == list(table.observed_s)
    assert {each.subject.identifier.value for each in observations} == {"<P&1>"}
    assert len({each.id for each in observations}) == len(observations)


@pytest.fixture
def timed():
    """A day on a timer, with walking, stairs and a run."""
    seconds = told(cycled("w" * 100 + "u" * 20 + "r" * 40 + "m" * 10, 10, 10), 1_800_000_000)
    return summarise(seconds, "day", person=Person(weight_kg=70)).assign(participant="p")


def test_every_format_tells_running_from_walking_and_an_estimate_from_a_count(timed, days):
    estimate = timed.steps_estimated.item()
    assert estimate == pytest.approx(120 * 170 / 90, abs=1e-3)
    (oak,) = pd.read_csv(io.BytesIO(encoded([timed], "forest", "day"))).itertuples()
    assert (oak.steps, oak.total_steps, oak.duty_cycled, oak.steps_estimated) == (120, 175, True, estimate)

    walking, running = (point["body"] for point in json.loads(encoded([timed], "ieee1752", "day")))
    names = ("base_movement_quantity", "estimated_base_movement_quantity", "stairs_duration")
    assert [walking[name]["value"] for name in names] == [120, estimate, 10]
    assert (running["activity_name"], running[names[0]]["value"], running["duty_cycled"]) == ("running", 55, True)

    observations = map(Observation.model_validate_json, encoded([timed], "fhir", "day").splitlines())
    found = {
        each.code.coding[-1].code: (float(each.valueQuantity.value), each.method.text[:7]) for each in observations
    }
    assert [found[name] for name in ("steps", "running_steps", "steps_estimated")] == [
        (120, "Counted"),
        (55, "Counted"),
        (estimate, "Estimat"),
    ]
    for format_name in ("ieee1752", "fhir"):
        assert b"estimated" not in encoded([days], format_name, "day")


def test_a_revised_observation_keeps_its_id_and_a_day_without_data_has_none(days):
    before, after = (
        [json.loads(line) for line in encoded([table], "fhir", "day").splitlines()]
        for table in (days, days.assign(steps=days.steps + 1))
    )
    assert [each["id"] for each in before] == [each["id"] for each in after]
    assert {each["effectivePeriod"]["end"] for each in before} == {f"2027-01-{day}T23:59:59-05:00" for day in (15, 17)}


def test_a_failed_export_leaves_the_old_file(tmp_path):
    def failing():
        yield b"half"
        raise GaitbusError("the database went away")

    path = tmp_path / "days.csv"
    exports.write([b"whole"], path)
    with pytest.raises(GaitbusError):
        exports.write(failing(), path)
    assert [(file.name, file.read_bytes()) for file in tmp_path.iterdir()] == [("days.csv", b"whole")]


def test_refusals_name_their_cause(tmp_path):
    with pytest.raises(GaitbusError, match="not per second"):
        exports.encode([], "fhir", "second")
    with pytest.raises(GaitbusError, match="no format 'xml'"):
        exports.encode([], "xml", "day")
    with pytest.raises(GaitbusError, match="No such file"):
        exports.write([b""], tmp_path / "missing" / "out.csv")


@pytest.mark.parametrize("rows", [slice(None), slice(1), slice(0)])
def test_a_csv_is_spelled_as_pandas_spells_it(rows):
    table = pd.DataFrame(
        {
            "a, b": [0.0, -0.0, np.nan, np.inf, 1e-5, 1e16, 0.1 + 0.2, 123456789012345.6],
            "t": [-1, 0, 1, 2**62, 1, 1, 1, 1],
            "walking": [True, False] * 4,
            "text": [None, "", " a ", 'a "b"', "a,b", "a\nb", "a\r\nb", "é"],
        }
    )[rows]
    written = b"".join(exports.encode([table, table], "csv", "second")).decode()
    assert written == pd.concat([table, table]).to_csv(index=False, lineterminator="\n")
