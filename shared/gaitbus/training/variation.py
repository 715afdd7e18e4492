"""Which copies of a window get which of the changes in `augment` and `grips`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gaitbus.epochs import NO_POSE
from gaitbus.signal.motion import Floats
from gaitbus.signal.windows import EPOCH_SECONDS, RATE_HZ, WINDOW_S, Windows
from gaitbus.training import augment
from gaitbus.training.grips import regripped

_SLOW_RATES_HZ = (10, 10, 10, 12.5, 16, 20, 25)


@dataclass(frozen=True, slots=True)
class Varied:
    windows: Windows
    tempo: Floats  # (window,)
    halted: NDArray[np.bool_]  # (window, second): the movement was taken out here
    pose: NDArray[Any]  # (window,): NO_POSE where the copy no longer shows one


def vary(random: np.random.Generator, windows: Windows, about: pd.DataFrame) -> Varied:
    """Change `windows` in place. `about` has each one's labels, its `step_hz`, and whether it must stay `faithful`."""
    free = ~about.faithful.to_numpy()
    tempo, cushioned = np.ones(len(about), np.float32), np.zeros(len(about), bool)
    moved = windows[np.flatnonzero(free)]
    tempo[free], cushioned[free] = _move_differently(random, moved, about[free])
    windows.acceleration[free], windows.mask[free] = moved.acceleration, moved.mask

    halted = _interrupt(random, windows)
    _record_differently(random, windows)
    values, pose = regripped(random, windows.acceleration, np.where(about.walking, about.pose, NO_POSE))
    linear = free & (random.random(len(free)) < 0.2)
    values[linear] -= augment.trend(values[linear])
    values[linear] *= windows.mask[linear, None]
    windows.acceleration, windows.has_gravity = values, ~linear
    return Varied(windows, tempo, halted, np.where(linear | cushioned, NO_POSE, pose))


def _move_differently(random: np.random.Generator, windows: Windows, about: pd.DataFrame) -> tuple[Floats, Any]:
    """Gives each window's tempo, and whether it was cushioned."""

    def some(share: float, among: Any = True) -> NDArray[np.bool_]:
        return np.asarray((random.random(len(about)) < share) & np.asarray(among))

    cushioned = some(0.08, (about.activity == "walk") & (about.step_hz > 0))
    values = windows.acceleration
    values[cushioned] = augment.cushioned(random, values[cushioned], about.step_hz.to_numpy()[cushioned])
    tempo, gain = _pace(random, about)
    values, windows.mask = augment.played_at(values, windows.mask, tempo)
    values = augment.scaled(values, gain[:, None])

    eases = some(0.25, about.walking & (tempo > 0.8))
    easing = np.clip(0.5 + augment.stretch_of_time(random, int(eases.sum())) / 1.5, 0, 1)
    values[eases] = augment.scaled(values[eases], 1 - easing * random.uniform(0.3, 0.7, (len(easing), 1)))
    rough, unsteady = some(0.6, about.activity == "cycle"), some(0.15)
    values[rough] += augment.road(random, int(rough.sum()))
    values[unsteady] += 0.2 * augment.fidgeting(random, int(unsteady.sum()))
    windows.acceleration = values
    return tempo, cushioned


def _pace(random: np.random.Generator, about: pd.DataFrame) -> tuple[Floats, Floats]:
    """A tempo and a gain for each copy. Running slowed much would be a walk, and slower walking is also gentler."""
    slowest = about.activity.map({"walk": 0.65, "run": 0.92, "cycle": 0.55}).fillna(0.8).to_numpy(float)
    tempo = np.exp(random.uniform(np.log(slowest), np.log(np.where(about.walking, 1.15, 1.25))))
    gain = tempo ** np.where(about.walking, 1.5, 0.5) * np.exp(random.normal(0, 0.15, len(tempo)))
    return tempo.astype(np.float32), gain.astype(np.float32)


def _interrupt(random: np.random.Generator, windows: Windows) -> NDArray[np.bool_]:
    """Halt some windows' movement, and cut gaps in others. Gives the halted seconds."""
    halts, gaps = random.random((2, len(windows))) < 0.2
    going = np.clip(0.5 + augment.stretch_of_time(random, int(halts.sum())) / 0.6, 0, 1)
    fidgets = augment.fidgeting(random, len(going)) * (1 - going[:, None])
    windows.acceleration[halts] = augment.scaled(windows.acceleration[halts], going) + fidgets
    windows.mask[gaps] &= augment.stretch_of_time(random, int(gaps.sum())) > 0
    halted = np.zeros((len(windows), WINDOW_S), bool)
    halted[halts] = going[:, RATE_HZ // 2 :: RATE_HZ] < 0.5
    return halted[:, EPOCH_SECONDS]


def _record_differently(random: np.random.Generator, windows: Windows) -> None:
    slow_hz = random.choice(_SLOW_RATES_HZ, len(windows)).astype(np.float32)
    slowed = (random.random(len(windows)) < 0.35) & (slow_hz < 0.9 * windows.sample_rate_hz)
    windows.acceleration = augment.miscalibrated(random, windows.acceleration)
    windows.acceleration[slowed] = augment.sampled_at(windows.acceleration[slowed], slow_hz[slowed])
    windows.sample_rate_hz[slowed] = slow_hz[slowed]
