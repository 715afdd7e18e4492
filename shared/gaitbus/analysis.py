"""Analyse one recording in one process."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from os import PathLike
from pathlib import Path

import msgspec
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gaitbus.calibration.file import read_calibration
from gaitbus.core.epochs import Epochs
from gaitbus.core.person import Person
from gaitbus.errors import GaitbusError
from gaitbus.methods.parameters import Method
from gaitbus.pipeline import Pipeline
from gaitbus.readers import Reading, Recording, open_recording
from gaitbus.readers.traits import parse_sex
from gaitbus.signal.cutting import cut_recording
from gaitbus.summaries import ValidDay, summarise

NOT_A_PHONE = "It was analysed as a phone: if it was worn at the wrist, set the device to watch."


@dataclass(frozen=True)
class Result:
    seconds: pd.DataFrame  # one row per observed second
    notes: list[str]  # what was recognised, assumed or left empty, and why
    methods: dict[str, str]  # by stage, the method and model version behind the numbers
    _person: Person = field(default_factory=Person, repr=False)
    _timezone: str = field(default="UTC", repr=False)
    _motion: NDArray[np.int8] | None = field(default=None, repr=False)  # row for row with `seconds`

    def summary(
        self, per: str, timezone: str | None = None, *, valid_day_h: float = 10, valid_day_rule: str = "carried"
    ) -> pd.DataFrame:
        """A row for each bout, minute, hour or day, or one for the "participant", as docs/summaries.md defines them.

        `timezone` is by default the one given to `analyze`, else the recording's own, else UTC.
        """
        seconds = self.seconds
        if per != "second" and self._motion is not None and len(self._motion) == len(seconds):
            seconds = seconds.assign(motion=self._motion)
        return summarise(seconds, per, timezone or self._timezone, self._person, ValidDay(valid_day_h, valid_day_rule))


def analyze(
    path_or_dataframe: str | PathLike[str] | pd.DataFrame,
    device: str | None = None,
    height_m: float | None = None,
    weight_kg: float | None = None,
    sex: str | None = None,
    age: float | None = None,
    methods: Mapping[str, str | Method] | None = None,
    *,
    models: str | PathLike[str] | None = None,
    calibration: str | PathLike[str] | None = None,
    columns: str | Sequence[str] | None = None,
    units: str | None = None,
    time_unit: str | None = None,
    rate_hz: float | None = None,
    timezone: str | None = None,
    date_order: str | None = None,
    epoch: str | None = None,
    start: str | float | datetime | None = None,
    scale: str | float | None = None,
) -> Result:
    """Measure walking, pose, steps, speed and energy, second by second. A refusal raises GaitbusError.

    The recording is a file, a zip, an app's folder or a DataFrame, in any format of docs/files.md. Its `device` is
    a "phone" unless it is said to be a "watch", here or by a header that names the wrist.
    `methods` gives a method by stage: a name, as in `{"walking": "oak"}`, or an object with other parameters, such as
    `gaitbus.methods.Oak(step_hz=(1.0, 2.3))`. `models` is a folder written by `gaitbus train`, or "0.1" for that
    release's results. `calibration` is a file written by `gaitbus calibrate`.

    The rest say what a table does not make plain: its `columns` (time, x, y, z), the acceleration's `units` ("m/s2",
    "g" or "mg"), the `scale` of raw counts in that unit, the `time_unit` ("s", "ms", "us", "ns" or "d"), the `epoch`
    that it counts from, a `rate_hz` to use in place of a time column, the `start` of the first sample, the `date_order`
    ("dmy", "mdy" or "ymd"), and the `timezone` of clock times that carry none.
    """
    personal = {} if calibration is None else read_calibration(Path(calibration))
    sex = parse_sex(sex) if isinstance(sex, str) else sex
    person = Person("phone" if device is None else device, height_m, weight_kg, sex, age, personal)
    pipeline = Pipeline(methods, None if models is None else Path(models))
    reading = Reading(columns, units, time_unit, rate_hz, timezone, date_order, epoch, start, scale, device)
    with open_recording(path_or_dataframe, reading) as recording:
        return analyze_recording(recording, person, pipeline, timezone=timezone)


def zone_of(recording: Recording, given: str | None) -> str:
    return "UTC" if recording.counts_from_zero else given or recording.timezone or "UTC"


def analyze_recording(
    recording: Recording,
    person: Person,
    pipeline: Pipeline,
    on_progress: Callable[[int], None] = lambda _: None,
    timezone: str | None = None,
) -> Result:
    """`on_progress` is told how many seconds are done."""
    if recording.is_at_wrist:
        person = msgspec.structs.replace(person, device="watch")
    epochs = Epochs.concatenate(list(_batches(recording, person, pipeline, on_progress)))
    found = sorted(frozenset().union(*set(epochs.notes)))
    if not epochs.observed.any():
        raise unmeasurable(recording, found)
    mistaken = [NOT_A_PHONE] if recording.device not in (None, person.device) else []
    notes, zone = [*recording.notes, *mistaken, *found], zone_of(recording, timezone)
    return Result(epochs.seconds(), notes, pipeline.labels, person, zone, epochs.motion_by_second())


def unmeasurable(recording: Recording, notes: Sequence[str]) -> GaitbusError:
    why = " ".join(notes) or "Its samples are too few and far between."
    return GaitbusError(f"{recording.name}: no second of it can be measured. {why}")


def _batches(
    recording: Recording, person: Person, pipeline: Pipeline, on_progress: Callable[[int], None]
) -> Iterator[Epochs]:
    done_s = 0
    for epochs in pipeline.finish_all(cut_recording(recording.chunks(), person)):
        yield epochs
        on_progress(done_s := done_s + int(epochs.observed.sum()))
