"""Measures as the tables that users get: named, typed and rounded."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gaitbus.errors import GaitbusError
from gaitbus.summaries.measures import Rows
from gaitbus.summaries.periods import HOUR_S
from gaitbus.summaries.walked import Columns

_ALWAYS_KNOWN = ("start", "duration_s", "observed_s", "covered_s")
_DECIMALS_BY_ENDING = {"steps": 3, "_estimated": 3, "_estimated_s": 1, "_m": 3, "_kcal": 4, "_spm": 1, "_mps": 3}


@dataclass(frozen=True, slots=True)
class ValidDay:
    """A day is valid when it was observed for at least this many hours."""

    observed_h: float = 10

    def __post_init__(self) -> None:
        if not 0 <= self.observed_h <= 25:
            raise GaitbusError(f"a valid day needs from 0 to 25 observed hours, not {self.observed_h}")

    def holds(self, observed_s: NDArray[Any]) -> NDArray[np.bool_]:
        return np.asarray(observed_s >= max(round(self.observed_h * HOUR_S), 1))


def period_table(
    rows: Rows, per: str, zones: Sequence[ZoneInfo], has_weight: bool | NDArray[np.bool_], valid_day: ValidDay
) -> pd.DataFrame:
    columns = {name: rows[name] for name in rows.dtype.names or ()}
    # Someone without a weight would otherwise seem to average 0 kcal, from the periods without walking.
    for name in ("gross_kcal", "active_kcal"):
        columns[name] = np.where(has_weight | (rows["with_energy_s"] > 0), rows[name], np.nan)
    table = _table(columns, zones)
    if per == "day":
        table.insert(0, "date", table["local_start"].str[:10])
        table["valid_day"] = valid_day.holds(rows["observed_s"])
    return table


def bout_table(columns: Columns, zone: ZoneInfo) -> pd.DataFrame:
    return _table(columns, [zone] * len(columns["start"]))


def _table(columns: Columns, zones: Sequence[ZoneInfo]) -> pd.DataFrame:
    local = [datetime.fromtimestamp(at_s, zone) for at_s, zone in zip(columns["start"].tolist(), zones, strict=True)]
    typed = {name: _typed(name, values) for name, values in columns.items()}
    local_start = pd.array([moment.isoformat() for moment in local], dtype="str")
    return pd.DataFrame({"start": typed.pop("start"), "local_start": local_start, **typed})


def _typed(name: str, values: NDArray[Any]) -> Any:
    if values.dtype == bool:
        return values
    if name in _ALWAYS_KNOWN:
        return values.astype(np.int64)
    for ending, decimals in _DECIMALS_BY_ENDING.items():
        if name.endswith(ending):
            return values.round(decimals)
    return pd.arrays.IntegerArray(np.nan_to_num(values).astype(np.int64), np.isnan(values))
