"""The span of time that a query asks for."""

from __future__ import annotations

from datetime import date

from gaitbus.summaries.periods import midnight_s, zone_named
from gaitbus_services.database.partitions import LATEST_S

Bound = int | date | None
"""Unix seconds, a date's first instant in the participant's own zone, or no bound."""

_EARLIEST_S = -86_400  # the first local day begins before 1970


def span_s(start: Bound, end: Bound, timezone: str = "UTC") -> tuple[int, int]:
    return _at_s(_EARLIEST_S if start is None else start, timezone), _at_s(LATEST_S if end is None else end, timezone)


def _at_s(bound: int | date, timezone: str) -> int:
    at_s = midnight_s(bound, zone_named(timezone)) if isinstance(bound, date) else bound
    return min(max(at_s, _EARLIEST_S), LATEST_S)
