"""Analyse one recording in one process."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import pandas as pd

from gaitbus.epochs import Epochs
from gaitbus.formats.files import open_recording
from gaitbus.person import Person
from gaitbus.pipeline import Pipeline
from gaitbus.signal.cutting import cut_recording


@dataclass(frozen=True)
class Result:
    seconds: pd.DataFrame
    notes: list[str]
    methods: dict[str, str]


def analyze(
    path_or_dataframe: str | PathLike[str] | pd.DataFrame,
    device: str = "phone",
    height_m: float | None = None,
    weight_kg: float | None = None,
    sex: str | None = None,
    age: float | None = None,
    methods: Mapping[str, str] | None = None,
    *,
    models: str | PathLike[str] | None = None,
) -> Result:
    person = Person(device, height_m, weight_kg, sex, age)
    pipeline = Pipeline(methods, None if models is None else Path(models))
    recording = open_recording(path_or_dataframe)
    epochs = Epochs.concatenate([pipeline.finish(cut) for cut in cut_recording(recording.chunks(), person)])
    return Result(epochs.seconds(), [*recording.notes, *sorted(frozenset().union(*epochs.notes))], pipeline.labels)
