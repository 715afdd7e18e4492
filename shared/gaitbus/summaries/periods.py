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
MINUTE_S = 60
HOUR_S = 3600

_ONE_DAY = timedelta(days=1)
_LATEST_S = 253_370_764_800  # the year 9999, where calendars end


@dataclass(frozen=True, slots=True)
class Day:
    """From one local midnight to the next: 23 or 25 hours when the clocks change."""

    start_s: int
    end_s: int
    zone: ZoneInfo

    def edges_s(self, per: str) -> NDArray[np.int64]:
        """The start of each minute or hour, then the day's end."""
        if per == "minute":
            return np.append(np.arange(self.start_s, self.end_s, MINUTE_S), self.end_s)
        # Some clocks change by half an hour, so the hours are read off the clock and not counted.
        later = range(self.start_s + HOUR_S // 4, self.end_s, HOUR_S // 4)
        hours = [at_s for at_s in later if datetime.fromtimestamp(at_s, self.zone).minute == 0]
        return np.array([self.start_s, *hours, self.end_s], np.int64)


def check_per(per: str) -> None:
    if per not in PERS:
        raise GaitbusError(f"results come per {', '.join(PERS[:-1])} or {PERS[-1]}, not per {per!r}")


def zone_named(name: str) -> ZoneInfo:
    if name not in _zone_names():
        raise GaitbusError(f"there is no time zone {name!r}: give an IANA name such as Europe/Berlin")
    return ZoneInfo(name)


@cache
def _zone_names() -> set[str]:
    """`localtime` would make a participant's days depend on the server."""
    return available_timezones() - {"localtime"}


def midnight_s(day: date, zone: ZoneInfo) -> int:
    """The first instant of a date, also where the clocks skip or repeat midnight."""
    return int(datetime.combine(day, time(), zone).timestamp())


def day_on(day: date, zone: ZoneInfo) -> Day:
    if not date.min.year < day.year < date.max.year:
        raise GaitbusError(f"the date {day} is out of range")
    return Day(midnight_s(day, zone), midnight_s(day + _ONE_DAY, zone), zone)


def day_at(at_s: int, zone: ZoneInfo) -> Day:
    if not -_LATEST_S // 5 < at_s < _LATEST_S:
        raise GaitbusError(f"{at_s} is not a time in Unix seconds")
    local = datetime.fromtimestamp(at_s, zone).date()
    day = day_on(local, zone)
    # A clock set back just after midnight shows yesterday's date again for a while.
    return day if at_s < day.end_s else day_on(local + _ONE_DAY, zone)


def days_between(from_s: int, until_s: int, zone: ZoneInfo) -> Iterator[Day]:
    """The days that start in this span."""
    day = day_at(from_s, zone)
    while day.start_s < until_s:
        if day.start_s >= from_s:
            yield day
        day = day_at(day.end_s, zone)
