"""The ledger: a window stays in it from its first sample until its result is in PostgreSQL."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from gaitbus_services.runtime.parcels import Failure, Ticket
from gaitbus_services.runtime.state.client import State

FAILURES_TO_SET_ASIDE = 3
SILENT_AFTER_S = 15 * 60
FORGOTTEN_AFTER_S = 24 * 3600

CLAIM_PER_SHARD = 128
IN_FLIGHT_PER_SHARD = 512
# Beyond this only a device with no window in flight gets one, so that any number of backlogs leave the queues short.
IN_FLIGHT_FOR_BACKLOGS = 128


class Claim(NamedTuple):
    ticket: Ticket
    profile: bytes
    chunks: list[bytes]


class SetAside(NamedTuple):
    device: str
    start_s: int
    error: str


@dataclass(frozen=True)
class Backlog:
    open: int
    ready: int
    in_flight: int
    set_aside: int
    kept: int  # finished, with their samples held for the horizon
    sending_devices: int
    silent_devices: int

    @property
    def unfinished(self) -> int:
        return self.open + self.ready + self.in_flight


class Ledger:
    def __init__(self, state: State) -> None:
        self._state = state

    def claim(self) -> tuple[list[Claim], bool]:
        """Put some ready windows in flight. Returns them, and whether any ready one was left."""
        shards = self._state.run_everywhere("claim", CLAIM_PER_SHARD, IN_FLIGHT_PER_SHARD, IN_FLIGHT_FOR_BACKLOGS)
        claims = [
            Claim(Ticket(device.decode(), start_s, lineage, sequence, bool(late), arrived_ms / 1000), profile, chunks)
            for claimed, _ in shards
            for device, start_s, lineage, sequence, late, arrived_ms, profile, chunks in claimed
        ]
        return claims, any(devices_left for _, devices_left in shards)

    def sweep(self, quiet_s: float, overdue_s: float, horizon_s: float) -> tuple[int, bool]:
        """Close, resend and release by wall time. Returns how many windows were overdue, and whether more waits."""
        shards = self._state.run_everywhere("sweep", *(round(s * 1000) for s in (quiet_s, overdue_s, horizon_s)))
        return sum(overdue for overdue, _ in shards), any(more for _, more in shards)

    def done(self, tickets: Iterable[Ticket]) -> None:
        self._finish((ticket, "") for ticket in tickets)

    def fail(self, failures: Iterable[Failure]) -> None:
        """Have each window tried again or, if it keeps failing, set aside."""
        self._finish((failure.ticket, failure.error) for failure in failures)

    def set_aside(self) -> list[SetAside]:
        with self._state.redis() as client:
            shards = [client.hgetall(f"{self._state.prefix(shard)}aside") for shard in self._state.shards]
        named = [(name.decode().rpartition("|"), error.decode()) for shard in shards for name, error in shard.items()]
        return sorted(SetAside(device, int(start), error) for (device, _, start), error in named)

    def retry(self) -> int:
        return sum(self._state.run_everywhere("retry"))

    def backlog(self) -> Backlog:
        shards = self._state.run_everywhere("count", SILENT_AFTER_S * 1000, FORGOTTEN_AFTER_S * 1000)
        return Backlog(*map(sum, zip(*shards, strict=True)))

    def unfinished(self, devices: Iterable[str]) -> int:
        """How many windows of these devices are open, ready or in flight."""
        return sum(self._state.run_each("unfinished", [[device] for device in devices]))

    def _finish(self, outcomes: Iterable[tuple[Ticket, str]]) -> None:
        calls = [(t.device, t.start_s, t.sequence, error) for t, error in outcomes if not t.reprocess_ms]
        self._state.run_each("finish", calls, [FAILURES_TO_SET_ASIDE])
