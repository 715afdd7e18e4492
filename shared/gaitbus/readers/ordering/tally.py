"""A recording's true rate, length and gaps, counted as its chunks pass."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gaitbus.core.samples import US_PER_S
from gaitbus.errors import GaitbusError
from gaitbus.signal.stretches import runs
from gaitbus.signal.survey import MAX_GAP_US

_MOST_IN_AN_INSTANT = 250  # rows: half a second at any phone's rate
_NOMINAL_10_HZ = 9.0
_RATE_OVER_ROWS = 20


@dataclass
class Tally:
    """A run is two or more samples close enough to interpolate; a lone sample is in none."""

    rows: int = 0
    covered_us: int = 0
    covered_steps: int = 0
    runs: int = 0
    first_us: int = 0  # of the first run
    last_us: int = 0  # of the last run
    fastest_hz: float = 0.0
    _typical_step_us: float = 0.0
    _previous_us: int | None = None

    def add(self, t_us: NDArray[np.int64]) -> None:
        if not len(t_us):
            return
        firsts, lasts = runs(np.diff(t_us), MAX_GAP_US)
        starts_us, ends_us, steps = t_us[firsts], t_us[lasts], lasts - firsts
        if self._previous_us is not None and t_us[0] - self._previous_us <= MAX_GAP_US:
            starts_us[0], steps[0] = self._previous_us, steps[0] + 1
        self._add_runs(starts_us[steps > 0], ends_us[steps > 0], int(steps.sum()))
        spans_us = np.diff(t_us[::_RATE_OVER_ROWS])
        if len(spans_us):
            self.fastest_hz = max(self.fastest_hz, _RATE_OVER_ROWS * US_PER_S / max(int(spans_us.min()), 1))
        if len(t_us) > 1 and not self._typical_step_us:
            self._typical_step_us = float(np.median(np.diff(t_us[:1000])))
        self.rows, self._previous_us = self.rows + len(t_us), int(t_us[-1])

    @property
    def rate_hz(self) -> float:
        if self.covered_steps > self.rows / 2 and self.covered_us:
            return self.covered_steps * US_PER_S / self.covered_us
        return US_PER_S / self._typical_step_us if self._typical_step_us else 0.0

    def check(self) -> None:
        if self.rate_hz and max(self.fastest_hz, self.rate_hz) < _NOMINAL_10_HZ:
            raise GaitbusError(
                f"it is sampled at {self.rate_hz:.2g} Hz, and gait cannot be measured under 10 Hz: "
                "raise the app's sampling rate"
            )
        if self.covered_us < US_PER_S / 2:
            advice = ". If they have no times of their own, give --rate-hz" if self.rows > _MOST_IN_AN_INSTANT else ""
            raise GaitbusError(f"too short: its {self.rows:,} samples of acceleration cover less than a second{advice}")

    def sentence(self) -> str:
        gaps = self.runs - 1
        sentence = f"{self.rows:,} samples at {self.rate_hz:.1f} Hz cover {duration(self.covered_us)}"
        if not gaps:
            return f"{sentence}, with no gap."
        lost = duration(self.last_us - self.first_us - self.covered_us)
        return f"{sentence}, with {gaps:,} gap{'s' * (gaps > 1)} of over 1 s that leave{'s' * (gaps == 1)} {lost} out."

    def _add_runs(self, starts_us: NDArray[np.int64], ends_us: NDArray[np.int64], steps: int) -> None:
        if not len(starts_us):
            return
        continues = self.runs > 0 and starts_us[0] == self.last_us
        self.first_us = self.first_us if self.runs else int(starts_us[0])
        self.last_us = int(ends_us[-1])
        self.runs += len(starts_us) - int(continues)
        self.covered_us += int((ends_us - starts_us).sum())
        self.covered_steps += steps


def duration(length_us: float) -> str:
    seconds = length_us / US_PER_S
    for unit, unit_s in (("days", 86_400), ("h", 3_600), ("min", 60)):
        if seconds >= 3 * unit_s:
            return f"{seconds / unit_s:.1f} {unit}"
    return f"{seconds:.1f} s"
