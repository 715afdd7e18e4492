"""Energy methods against measured watts. The tables hold step rates and speeds, and no signal."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gaitbus.energy import EnergyMethod
from gaitbus.epochs import EPOCH_S, Epochs
from gaitbus.person import Person
from gaitbus.training.scoring import Row, compared

STANDING_W_PER_KG = 1.44  # Looney 2019; added where a table gives only the watts above standing


def gross_measurements(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of level walking by people of known weight, with `gross_w`."""
    gross_w = table.energy_w.fillna(table.net_w + table.resting_w.fillna(STANDING_W_PER_KG * table.weight_kg))
    level_walk = (table.activity.isna() | (table.activity == "walk")) & (table.incline_pct.fillna(0) == 0)
    return table.assign(gross_w=gross_w)[level_walk & (gross_w > 0) & (table.step_hz > 0) & (table.weight_kg > 0)]


def score_calorimetry(table: pd.DataFrame, method: EnergyMethod) -> list[Row]:
    """Each row with its measured speed if it has one, and again from cadence alone. Empty answers give no score."""
    rows = gross_measurements(table)
    if rows.empty:
        return []
    people = [
        Person("phone", *traits) for traits in zip(rows.height_m, rows.weight_kg, rows.sex, rows.age, strict=True)
    ]
    scores = []
    for figure, speed_mps in (
        ("energy_error_pct", rows.speed_mps),
        ("cadence_energy_error_pct", rows.speed_mps * np.nan),
    ):
        epochs = Epochs.not_walking(np.arange(len(rows)) * EPOCH_S, np.ones((len(rows), EPOCH_S), bool))
        epochs.walking[:] = True
        epochs.cadence_spm[:], epochs.speed_mps[:] = (
            60 * rows.step_hz.to_numpy()[:, None],
            speed_mps.to_numpy()[:, None],
        )
        about = rows[["data_set", "person", "sex", "age"]].assign(stage="energy", pace_mps=rows.speed_mps)
        for row, watts, truth in zip(
            about.to_dict("records"), method.energy_w(people, epochs)[:, 0], rows.gross_w, strict=True
        ):
            if watts > 0:
                scores.append(
                    {str(key): value for key, value in row.items()} | compared(figure, row["data_set"], watts, truth)
                )
    return scores
