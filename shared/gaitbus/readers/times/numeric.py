"""Times written as numbers, in any unit and from any epoch, or given by the row's place."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaitbus.core.samples import US_PER_S, to_us
from gaitbus.errors import GaitbusError
from gaitbus.readers.columns.names import US_PER, squeezed, time_unit_in, unit_named
from gaitbus.readers.columns.numbers import parse_numbers
from gaitbus.readers.ordering.spool import MAX_RATE_HZ
from gaitbus.readers.reading import EPOCHS, Findings, Reading, moment_named
from gaitbus.readers.tables.base import Cells
from gaitbus.readers.times import zones
from gaitbus.readers.times.base import FURTHEST_US, HEAD_ROWS, NO_TIME, SMARTPHONES_US, UNIX_US, Clock, Tells, then

# Units lie 1,000 apart, so at most one puts a recording's rate in this range.
_PLAIN_RATE_HZ = (1.9, 900)
_UNIT_WORDS = {"s": "seconds", "ms": "milliseconds", "µs": "microseconds", "ns": "nanoseconds"}
_SPREADSHEET_DAYS = (36_526, 73_051)  # the years 2000 to 2099
_LONGEST_PACKET_US = 15 * US_PER_S  # rows that share a time for longer have had it rounded

# Nothing runs for seven years, so a greater count is a date. Apple's count reaches the second figure in 2031, and
# Garmin's passed it in 2020.
_LONGEST_UPTIME_US = 220_000_000 * US_PER_S
_APPLE_OR_GARMIN_US = 950_000_000 * US_PER_S

_COUNTER_RANGES = (2**16, 2**24, 2**31, 2**32, 86_400, 86_400_000)
# A wrap is a fall of the counter's range, less a gap of at most so many usual steps, or of this share of the range.
_WRAP_STEPS, _WRAP_SHARE = 50, 1 / 64


def number_clock(head: NDArray[np.float64], name: str, reading: Reading, findings: Findings) -> tuple[Clock, Tells]:
    """`head` holds the first rows' finite numbers."""
    head = np.clip(head, -1e30, 1e30)
    slack = _wrap_slack(head)
    counter = _Counter(slack, findings)
    unit = _unit(_Counter(slack, Findings()).unwrapped(head), name, reading)
    epoch = reading.epoch or _epoch(float(np.median(head)), unit, name)

    def counted(block: Sequence[Cells]) -> NDArray[np.int64]:
        return numbers_to_us(counter.unwrapped(parse_numbers(block[-1], keep_integers=unit == "ns").values), unit)

    words = _UNIT_WORDS.get(unit, "days" if unit == "d" else unit)
    if epoch is None or epoch.casefold() == "unix":
        findings.say(f"Time is {name!r}, read as {'Unix' if epoch else 'elapsed'} time in {words}.")
        return counted, Tells.INSTANT if epoch else Tells.ELAPSED
    zero_us, is_local = moment_named(EPOCHS.get(epoch.casefold(), epoch))
    clock = then(counted, lambda t_us: np.where(np.abs(t_us + zero_us) < FURTHEST_US, t_us + zero_us, NO_TIME))
    since = (
        f"Time is {name!r}, read as {words} since {'the ' + epoch + ' epoch' if epoch.casefold() in EPOCHS else epoch}"
    )
    if is_local:
        findings.say(f"{since}: {zones.local_time_sentence(reading.zone)}")
        return then(clock, zones.FromLocal(reading.zone)) if reading.zone else clock, Tells.LOCAL_DATE
    doubt = ", since as Unix time it would lie before smartphones. That is a guess: --epoch names another"
    findings.say(f"{since}{'' if reading.epoch else doubt}.")
    return clock, Tells.INSTANT if reading.epoch else Tells.GUESSED_DATE


def counting_clock(rate_hz: float, start_us: int = 0) -> Clock:
    """Row `i` is at `i / rate_hz`. It is given any column of the block, to count its rows."""
    rows = 0

    def clock(block: Sequence[Cells]) -> NDArray[np.int64]:
        nonlocal rows
        first, rows = rows, rows + len(block[0])
        return to_us(np.minimum(np.arange(first, rows) / rate_hz, FURTHEST_US / US_PER_S)) + start_us

    return clock


def numbers_to_us(cells: Cells, unit: str) -> NDArray[np.int64]:
    values = parse_numbers(cells, keep_integers=unit == "ns").values
    limit = np.float64(FURTHEST_US / US_PER[unit])
    if len(values) and not (values.min() > -limit and values.max() < limit):
        usable = (values > -limit) & (values < limit)
        return np.where(usable, numbers_to_us(np.where(usable, values, 0), unit), NO_TIME)
    if unit == "s":
        return to_us(values)
    if unit == "ns" and values.dtype.kind == "i":
        return np.asarray(values // 1000, np.int64)
    return np.asarray(np.rint(values.astype(np.float64) * US_PER[unit]), np.int64)


def _wrap_slack(head: NDArray[np.float64]) -> float:
    """The gap that a counter's wrap may hide. It is 0 for shuffled rows, among which any fall can happen."""
    steps = np.diff(head)
    is_in_order = np.count_nonzero(steps > 0) > 10 * np.count_nonzero(steps < 0)
    return _WRAP_STEPS * float(np.median(steps[steps > 0])) if is_in_order else 0.0


class _Counter:
    """A count that starts again when it is full, as a wearable's 32 bits of microseconds do every 72 minutes."""

    def __init__(self, slack: float, findings: Findings) -> None:
        self._slack, self._findings, self._latest, self._added = slack, findings, np.nan, 0.0

    def unwrapped(self, counts: NDArray[Any]) -> NDArray[Any]:
        if not self._slack or not len(counts) or counts[0] > max(_COUNTER_RANGES):
            return counts
        is_rising = not counts[0] < self._latest and (counts[1:] >= counts[:-1]).all()
        if is_rising and not self._added and -max(_COUNTER_RANGES) < counts[-1] <= max(_COUNTER_RANGES):
            self._latest = float(counts[-1])
            return counts
        rows = np.flatnonzero((counts > -max(_COUNTER_RANGES)) & (counts <= max(_COUNTER_RANGES)))
        known = np.r_[self._latest, counts[rows]]
        falls = np.flatnonzero(known[1:] < known[:-1])
        before, after, added = known[falls], known[falls + 1], np.zeros(len(counts))
        for size in _COUNTER_RANGES:
            # An unsigned counter falls to 0, and a signed one to minus half its range.
            lowest = np.where(after < 0, -size / 2, 0)
            longest_gap = np.clip(self._slack, size * _WRAP_SHARE, size / 8)
            wraps = (before <= lowest + size) & (after >= lowest) & (after + size - before <= longest_gap)
            added[rows[falls[wraps]]] = size
        self._latest = known[-1]
        if not (self._added or added.any()):
            return counts
        self._findings.say("Its time is a counter that overflows and starts again. It was made continuous.")
        added = self._added + np.cumsum(added)
        self._added = float(added[-1])
        return np.asarray(counts + added)


def _epoch(middle: float, unit: str, name: str) -> str | None:
    """What a count in this unit most likely starts from. None if that is no date."""
    if unit == "d":
        return "spreadsheet" if _SPREADSHEET_DAYS[0] <= middle < _SPREADSHEET_DAYS[1] else None
    since_us = middle * US_PER[unit]
    is_named_unix = squeezed(name) == "t" or any(word in name.casefold() for word in ("unix", "1970"))
    if is_named_unix or not _LONGEST_UPTIME_US < since_us < SMARTPHONES_US:
        return "Unix" if UNIX_US[0] < since_us < UNIX_US[1] else None
    return "Polar" if unit == "ns" else "Apple" if since_us < _APPLE_OR_GARMIN_US else "Garmin"


def _unit(times: NDArray[np.float64], name: str, reading: Reading) -> str:
    stamps = np.unique(times)
    tick = _typical_step(stamps, shuffled=len(times) > HEAD_ROWS / 2 and (np.diff(times) < 0).mean() > 0.2)
    step = tick * len(stamps) / len(times)
    given = unit_named(reading.time_unit or "")
    middle = float(np.median(times))
    unit = given or time_unit_in(name) or _day_unit(middle, step) or _unix_unit(middle, step) or _plain_unit(step)
    lost_digits = unit is not None and (tick == 0 or tick * US_PER[unit] > _LONGEST_PACKET_US)
    if len(times) > 60 * len(stamps) and (lost_digits or tick == 0):
        raise GaitbusError(
            f"the times in {name!r} have lost their digits, as when a spreadsheet or a 32-bit float rounds them "
            f"({len(times):,} rows share {len(stamps):,}): use the original export, or give --rate-hz"
        )
    if unit is None and len(stamps) > 1:
        raise GaitbusError(
            f"the unit of the time column {name!r} is ambiguous: it rises by {step:.3g} a row"
            + (", which in seconds is under 10 Hz" if step > 0.1 else "")
            + ". Give --time-unit, or --rate-hz if it only counts rows"
        )
    if unit and not given:
        _check_rate(stamps, step, unit, name)
    return unit or "s"


def _check_rate(stamps: NDArray[np.float64], step: float, unit: str, name: str) -> None:
    """A rate that is a thousand times off is more likely a wrong unit than a wrong setting."""
    likelier = _plain_unit(step)
    if len(stamps) < 2 or likelier is None or likelier == unit or unit not in _UNIT_WORDS:
        return
    rate_hz, likelier_hz = (US_PER_S / (step * US_PER[each]) for each in (unit, likelier))
    is_never_faster = _typical_step(stamps, shuffled=True) * US_PER[unit] > US_PER_S / _PLAIN_RATE_HZ[0]
    if is_never_faster or rate_hz > MAX_RATE_HZ:
        rate = f"{rate_hz:.2g} Hz, too slowly for gait," if is_never_faster else f"{rate_hz:,.0f} Hz, over the limit,"
        raise GaitbusError(
            f"it is sampled at {rate} if {name!r} is in {_UNIT_WORDS[unit]}. In {_UNIT_WORDS[likelier]} it would be "
            f"{likelier_hz:.3g} Hz: if that is the true rate, give --time-unit {likelier.replace('µ', 'u')}"
        )


def _day_unit(middle: float, step: float) -> str | None:
    is_day_number = _epoch(middle, "d", "") is not None
    return "d" if is_day_number and 0 < step * US_PER["d"] < 2 * US_PER_S else None


def _typical_step(stamps: NDArray[np.float64], *, shuffled: bool) -> float:
    """Steps are taken several at a time, since some phones deliver samples in bursts."""
    lag = min(16, max(len(stamps) // 4, 1))
    if len(stamps) < 2:
        return 0.0
    if shuffled:  # the first rows of a shuffled file are spread thinly over all of it
        return float(np.quantile((stamps[lag:] - stamps[:-lag]) / lag, 0.001))
    return float(np.median(stamps[lag:] - stamps[:-lag])) / lag


def _unix_unit(middle: float, step: float) -> str | None:
    """Nanoseconds since boot can look like Unix milliseconds, but then the rows would be hours apart."""
    unit = next((unit for unit in _UNIT_WORDS if UNIX_US[0] / US_PER[unit] < middle < UNIX_US[1] / US_PER[unit]), None)
    is_since_boot = unit is not None and step * US_PER[unit] > 100 * US_PER_S and _plain_unit(step)
    return None if is_since_boot else unit


def _plain_unit(step: float) -> str | None:
    slowest_hz, fastest_hz = _PLAIN_RATE_HZ
    if 1e-4 < step < 1 / slowest_hz:  # nobody counts in thousands of seconds
        return "s"
    return next((u for u in _UNIT_WORDS if 1 / fastest_hz < step * US_PER[u] / US_PER_S < 1 / slowest_hz), None)
