"""A device's results in one line, for a look at the terminal. `gaitbus export` gives the measures to publish."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import pandas as pd

from gaitbus_services.cli._manage import show_rows

J_PER_KCAL = 4184


@dataclass(frozen=True)
class Totals:
    HEADINGS: ClassVar = ("steps", "walking_s", "pose", "speed_mps", "kcal")

    steps: float
    walking_s: float
    pose: str | None
    speed_mps: float
    kcal: float

    @classmethod
    def of(cls, seconds: pd.DataFrame) -> Totals:
        poses = seconds["pose"].mode()
        return cls(
            steps=seconds["steps"].sum(min_count=1),
            walking_s=seconds["walking"].astype(float).sum(min_count=1),
            pose=poses[0] if len(poses) else None,
            speed_mps=seconds["speed_mps"].mean(),
            kcal=seconds["energy_w"].sum(min_count=1) / J_PER_KCAL,
        )

    def cells(self) -> list[str]:
        return [cell(self.steps), cell(self.walking_s), self.pose or "-", cell(self.speed_mps, 2), cell(self.kcal, 1)]


def cell(value: float, decimals: int = 0) -> str:
    return "-" if math.isnan(value) else f"{value:.{decimals}f}"


def print_table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    show_rows([dict(zip(headings, row, strict=True)) for row in rows], as_json=False)
