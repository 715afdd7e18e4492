"""Stop admitting samples well before Redis is full, so that what it holds can always drain."""

from __future__ import annotations

import math
import time

from gaitbus_services.runtime.metrics import Metrics
from gaitbus_services.runtime.outage import OutageError
from gaitbus_services.runtime.state.client import State

CHECK_EVERY_S = 1
TIGHT_SHARE = 0.85  # of the memory in which samples are admitted


class MemoryGuard:
    def __init__(self, state: State, admit_below_share: float, metrics: Metrics) -> None:
        self._state, self._admit_below_share = state, admit_below_share
        self._share = metrics.gauge("redis_memory_share", "Of maxmemory, on the fullest server").labels(metrics.worker)
        self.is_tight = False
        self._room_bytes = 0.0
        self._checked_at = -math.inf

    def admit(self, size_bytes: int) -> None:
        """Raises OutageError while Redis is too full. The messages then wait, unacknowledged, at the broker."""
        if size_bytes > self._room_bytes or time.monotonic() - self._checked_at > CHECK_EVERY_S:
            self.check()
        if self._room_bytes <= 0:
            raise OutageError("Redis is nearly full, so new samples wait at the broker")
        self._room_bytes -= size_bytes

    def check(self) -> None:
        limited = [report for report in self._state.node_reports("memory") if report.get("maxmemory")]
        if any(report.get("maxmemory_policy", "noeviction") != "noeviction" for report in limited):
            raise OutageError("Redis may evict samples: set its maxmemory-policy to noeviction")
        rooms = [self._admit_below_share * report["maxmemory"] - report["used_memory"] for report in limited]
        self._room_bytes, self._checked_at = min(rooms, default=math.inf), time.monotonic()
        share = max((report["used_memory"] / report["maxmemory"] for report in limited), default=0)
        self.is_tight = share > TIGHT_SHARE * self._admit_below_share
        self._share.set(share)
