"""The measures of minutes, hours and days."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaitbus.summaries.bouts import find_bouts
from gaitbus.summaries.periods import MINUTE_S, Day
from gaitbus.summaries.timeline import Timeline
from gaitbus.summaries.walked import POSE_COLUMNS, Columns, Floats, measure_walking, ratio

# Raise this with any change to a measure or to ROW, so that days summarised by an earlier release are done again.
DEFINITIONS = 1

LONGEST_COVERED_GAP_S = 20 * MINUTE_S
LEAST_RATED_S = 25  # a phone that records 10 s in every 20 observes 27 to 30 s of a minute
LEAST_RATED_SHARE = 0.8  # where a duty cycle skips more minutes, it skips the best too, and peak-30 comes out low
MODERATE_SPM = 100
BOUT_LENGTHS_S = (10, 30, 60)

# A day's measures depend on nothing further than this outside it.
MARGIN_S = LONGEST_COVERED_GAP_S + 1

_OF_TIME = ("start", "duration_s", "observed_s", "covered_s")
_OF_WALKING = (
    *("walking_s", "steps", "walking_estimated_s", "steps_estimated", "distance_m", "gross_kcal", "active_kcal"),
    *("cadence_mean_spm", "cadence_peak1_spm", "cadence_peak30_spm", "minutes_100spm"),
    *("speed_mean_mps", "speed_p90_mps", "speed_p95_mps"),
    *("bouts", *(f"bouts_over_{length_s}s" for length_s in BOUT_LENGTHS_S)),
    *("with_speed_s", "with_energy_s", *POSE_COLUMNS),
)
ROW = np.dtype([(name, "<f8") for name in (*_OF_TIME, *_OF_WALKING)])

Rows = NDArray[Any]  # of ROW
Edges = NDArray[np.int64]


def measure_days(timeline: Timeline, days: Sequence[Day]) -> Rows:
    """A row for every day. One without an observed second has empty measures, which is not the same as 0 steps."""
    rows = unobserved_days(days)
    for place in np.flatnonzero(timeline.observed_s(rows["start"], rows["start"] + rows["duration_s"])).tolist():
        day = days[place]
        rows[place] = _measure(timeline, day, np.array([day.start_s, day.end_s]), day.edges_s("hour"))[0]
    return rows


def unobserved_days(days: Sequence[Day]) -> Rows:
    nothing = (np.nan,) * len(_OF_WALKING)
    return np.array([(day.start_s, day.end_s - day.start_s, 0, 0, *nothing) for day in days], ROW)


def measure_periods(timeline: Timeline, days: Iterable[Day], per: str) -> Rows:
    """A row for each of these days' minutes or hours that has an observed second."""
    of_days = [_measure(timeline, day, edges_s := day.edges_s(per), edges_s) for day in days]
    rows = np.concatenate([np.empty(0, ROW), *of_days])
    return rows[rows["observed_s"] > 0]


def _measure(timeline: Timeline, day: Day, edges_s: Edges, scaled_edges_s: Edges) -> Rows:
    around = timeline.between(day.start_s - MARGIN_S, day.end_s + MARGIN_S)
    walking = around.between(day.start_s, day.end_s).walking
    columns = {
        "start": edges_s[:-1],
        "duration_s": np.diff(edges_s),
        "observed_s": around.observed_s(edges_s[:-1], edges_s[1:]),
        "covered_s": _covered_s(around, edges_s),
        **measure_walking(walking, _period(walking["t"], edges_s), len(edges_s) - 1),
        **_estimates(around, edges_s, scaled_edges_s),
        **_minute_cadences(around, edges_s, day.edges_s("minute")),
        **_bout_counts(around, edges_s),
    }
    rows = np.empty(len(edges_s) - 1, ROW)
    for name in (*_OF_TIME, *_OF_WALKING):
        rows[name] = columns[name]
    return rows


def _period(t: NDArray[np.int64], edges_s: Edges) -> NDArray[np.intp]:
    return np.searchsorted(edges_s, t, "right") - 1


def _sum(t: NDArray[np.int64], values: NDArray[Any], edges_s: Edges) -> Floats:
    """Per period, leaving out what lies beyond the edges."""
    return np.bincount(_period(t, edges_s) + 1, values, len(edges_s) + 1)[1:-1].astype(float)


def _covered_s(timeline: Timeline, edges_s: Edges) -> NDArray[np.int64]:
    """Observed time, and the gaps in it that are short enough to be a duty cycle's."""
    t = timeline.observed_t
    if not len(t):
        return np.zeros(len(edges_s) - 1, np.int64)
    before_gap = np.flatnonzero(np.diff(t) > LONGEST_COVERED_GAP_S + 1)
    first_s, end_s = t[np.r_[0, before_gap + 1]], t[np.r_[before_gap, -1]] + 1
    return np.asarray(np.diff(np.clip(edges_s[:, None], first_s, end_s).sum(axis=1)))


def _estimates(timeline: Timeline, edges_s: Edges, scaled_edges_s: Edges) -> Columns:
    """Scale within each of the shorter periods, so that a well-observed night does not speak for the afternoon."""
    t, starts_s = timeline.walking["t"], scaled_edges_s[:-1]
    scale = np.nan_to_num(
        ratio(_covered_s(timeline, scaled_edges_s), timeline.observed_s(starts_s, scaled_edges_s[1:]))
    )

    def scaled(values: NDArray[Any]) -> Floats:
        return _sum(starts_s, scale * _sum(t, values, scaled_edges_s), edges_s)

    return {"steps_estimated": scaled(timeline.walking["steps"]), "walking_estimated_s": scaled(np.ones(len(t)))}


def _minute_cadences(timeline: Timeline, edges_s: Edges, minute_edges_s: Edges) -> Columns:
    """Measures of the clock minutes that were observed for long enough to have a rate of steps."""
    observed_s = timeline.observed_s(minute_edges_s[:-1], minute_edges_s[1:])
    rated = observed_s >= LEAST_RATED_S
    steps = _sum(timeline.walking["t"], timeline.walking["steps"], minute_edges_s)
    rate_spm = (steps[rated] * MINUTE_S / observed_s[rated]).round(1)
    start_s = minute_edges_s[:-1][rated]
    period = _period(start_s, edges_s)
    minutes = np.bincount(period, minlength=len(edges_s) - 1)
    descending_spm = rate_spm[np.lexsort((-rate_spm, period))]
    rank = np.arange(len(period)) - (np.cumsum(minutes) - minutes)[period]
    is_mostly_rated = minutes * MINUTE_S >= LEAST_RATED_SHARE * _covered_s(timeline, edges_s)

    def peak(best: int) -> Floats:
        return np.where(minutes >= best, _sum(start_s, descending_spm * (rank < best), edges_s) / best, np.nan)

    return {
        "cadence_peak1_spm": peak(1),
        "cadence_peak30_spm": np.where(is_mostly_rated, peak(30), np.nan),
        "minutes_100spm": np.where(minutes > 0, _sum(start_s, rate_spm >= MODERATE_SPM, edges_s), np.nan),
    }


def _bout_counts(timeline: Timeline, edges_s: Edges) -> Columns:
    """A bout counts once, with its whole length, in the period where it starts."""
    start_s, end_s = find_bouts(timeline)
    lengths_s = {"bouts": 0} | {f"bouts_over_{length_s}s": length_s for length_s in BOUT_LENGTHS_S}
    return {name: _sum(start_s, end_s - start_s > length_s, edges_s) for name, length_s in lengths_s.items()}
