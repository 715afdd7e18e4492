"""Days, hours and minutes on a participant's own clock."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
from numpy.typing import NDArray

from gaitbus.errors import GaitbusError

PERS = ("second", "bout", "minute", "hour", "day")
PERS_AND_PARTICIPANT = (*PERS, "participant")
MINUTE_S = 60
QUARTER_HOUR_S = 900
HOUR_S = 3600
ONE_DAY = timedelta(days=1)

_LATEST_S = 253_370_764_800  # the year 9999, where calendars end


@dataclass(frozen=True, slots=True)
class Zones:
    """A participant's clock: the zone at first, and each later one from the instant at which it came into force."""

    first: ZoneInfo
    changes: tuple[tuple[int, ZoneInfo], ...] = ()  # in time order

    def local(self, at_s: int) -> datetime:
        zone = next((zone for from_s, zone in reversed(self.changes) if from_s <= at_s), self.first)
        return datetime.fromtimestamp(at_s, zone)

    def midnight_s(self, day: date) -> int:
        """When the date began for good. A flight west may bring back the evening before, which stays in its own day."""
        latest_s = _LATEST_S
        for from_s, zone in reversed(self.changes):
            if (at_s := midnight_s(day, zone)) > from_s:
                return min(at_s, latest_s)
            latest_s = from_s
        return min(midnight_s(day, self.first), latest_s)

    def day_on(self, day: date) -> Day:
        if not date.min.year < day.year < date.max.year:
            raise GaitbusError(f"the date {day} is out of range")
        return Day(day, self.midnight_s(day), self.midnight_s(day + ONE_DAY), self)

    def day_at(self, at_s: int) -> Day:
        if not -_LATEST_S // 5 < at_s < _LATEST_S:
            raise GaitbusError(f"{at_s} is not a time in Unix seconds")
        day = self.day_on(self.local(at_s).date())
        while not day.start_s <= at_s < day.end_s:  # a clock that is set back shows a date twice
            day = self.day_on(day.date + (ONE_DAY if at_s >= day.end_s else -ONE_DAY))
        return day

    def days_between(self, from_s: int, until_s: int) -> Iterator[Day]:
        """The days that start in this span."""
        day = self.day_at(from_s)
        while day.start_s < until_s:
            if day.start_s >= from_s:
                yield day
            day = self.day_at(day.end_s)


@dataclass(frozen=True, slots=True)
class Day:
    """From one local midnight to the next: longer or shorter than 24 hours when the clocks or the zone change."""

    date: date
    start_s: int
    end_s: int
    zones: Zones

    def edges_s(self, per: str) -> NDArray[np.int64]:
        """The start of each minute or hour, or of the day, then the day's end."""
        if per == "day":
            return np.array([self.start_s, self.end_s], np.int64)
        if per == "minute":
            return np.append(np.arange(self.start_s, self.end_s, MINUTE_S), self.end_s)
        # Some clocks change by half an hour, so the hours are read off the clock and not counted.
        later = range(self.start_s + QUARTER_HOUR_S, self.end_s, QUARTER_HOUR_S)
        hours = [at_s for at_s in later if self.zones.local(at_s).minute == 0]
        return np.array([self.start_s, *hours, self.end_s], np.int64)


def check_per(per: str) -> None:
    if per not in PERS_AND_PARTICIPANT:
        raise GaitbusError(f"results come per {', '.join(PERS)} or participant, not per {per!r}")


def zone_named(name: str) -> ZoneInfo:
    if name != "UTC" and name not in _zone_names():  # listing them opens 600 files
        raise GaitbusError(f"there is no time zone {name!r}: give an IANA name such as Europe/Berlin")
    return ZoneInfo(name)


@cache
def _zone_names() -> set[str]:
    """`localtime` would make a participant's days depend on the server."""
    return available_timezones() - {"localtime"}


def midnight_s(day: date, zone: ZoneInfo) -> int:
    """The first instant of a date, also where the clocks skip or repeat midnight."""
    return int(datetime.combine(day, time(), zone).timestamp())
