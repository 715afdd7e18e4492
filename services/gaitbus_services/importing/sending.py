"""Windows to the workers, a few at a time, watching the database for each and sending again what is lost."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

import msgspec
import numpy as np
from sqlalchemy import Engine

from gaitbus.signal.cutting import Cut
from gaitbus_services.database import imports
from gaitbus_services.database.imports import LINEAGE, Holder
from gaitbus_services.runtime.injection import inject
from gaitbus_services.runtime.mqtt import Login
from gaitbus_services.runtime.outage import OutageError
from gaitbus_services.runtime.parcels import Parcel, Ticket

BATCH_EPOCHS = 360
BATCHES_IN_FLIGHT = 3  # few enough that live windows never queue long behind these
RESEND_AFTER_S = 15
PATIENCE_S = 60
_POLL_S = 0.05

_decode_sources = msgspec.msgpack.Decoder(list[list[int]]).decode  # the best first, each from lineage and sequence on


@dataclass
class _Batch:
    device_key: int
    sequence: int
    parcels: list[Parcel]
    afterwards: list[Callable[[], None]] = field(default_factory=list)


class Sending:
    """`check` is called between batches, and raises if no more may be sent."""

    def __init__(self, engine: Engine, login: Login, check: Callable[[], None]) -> None:
        self._engine, self._login, self._check = engine, login, check
        self._in_flight: deque[_Batch] = deque()
        self._sequence = 0

    def send(self, cut: Cut, device: Holder, from_s: int, until_s: int) -> None:
        """The cut's epochs that start in this span, and have an observed second."""
        self._sequence = max(self._sequence + 1, imports.now_ms(self._engine))
        start_s = cut.epochs.start_s
        tickets = [Ticket(device.id, each_s, LINEAGE, self._sequence) for each_s in start_s.tolist()]
        everything = Parcel(tickets, cut.epochs)
        wanted = np.flatnonzero(cut.epochs.observed.any(axis=1) & (start_s >= from_s) & (start_s < until_s))
        for first in range(0, len(wanted), BATCH_EPOCHS):
            rows = wanted[first : first + BATCH_EPOCHS]
            windows = np.flatnonzero(np.isin(cut.moving, rows))
            moving, still = everything[cut.moving[windows]], everything[np.setdiff1d(rows, cut.moving)]
            moving.windows = cut.windows[windows]
            while len(self._in_flight) >= BATCHES_IN_FLIGHT:
                self._await_oldest()
            self._check()
            self._in_flight.append(_Batch(device.key, self._sequence, [moving, still]))
            with suppress(OutageError):  # it goes again once it is overdue
                inject(self._login, [moving, still])

    def once_stored(self, action: Callable[[], None]) -> None:
        """Do this when all that has been sent so far is in the database."""
        if self._in_flight:
            self._in_flight[-1].afterwards.append(action)
        else:
            action()

    def finish(self) -> None:
        while self._in_flight:
            self._await_oldest()

    def _await_oldest(self) -> None:
        batch, cause = self._in_flight[0], "the workers do not answer"
        moved_at = sent_at = time.monotonic()
        while True:
            if self._drop_stored(batch):
                moved_at = sent_at = time.monotonic()
            if not any(batch.parcels):
                break
            if time.monotonic() - moved_at > PATIENCE_S:
                raise OutageError(f"nothing was stored for {PATIENCE_S} s ({cause}): see `gaitbus status`")
            if time.monotonic() - sent_at > RESEND_AFTER_S:
                self._check()
                sent_at, cause = time.monotonic(), self._resend() or cause
            time.sleep(_POLL_S)
        for action in self._in_flight.popleft().afterwards:
            action()

    def _resend(self) -> str | None:
        """Gives the cause if the broker is away."""
        try:
            for batch in self._in_flight:
                self._drop_stored(batch)
                inject(self._login, batch.parcels)
        except OutageError as outage:
            return str(outage)
        return None

    def _drop_stored(self, batch: _Batch) -> bool:
        """Whether any more of its epochs are stored."""
        if not (awaited := [ticket.start_s for parcel in batch.parcels for ticket in parcel.tickets]):
            return False
        sources = imports.sources(self._engine, batch.device_key, awaited)
        best = {start_s: _decode_sources(sources[start_s])[0] for start_s in awaited if start_s in sources}
        stored = [start_s for start_s, each in best.items() if each[0] == LINEAGE and each[1] >= batch.sequence]
        if stored:
            batch.parcels = [each[np.flatnonzero(~np.isin(each.epochs.start_s, stored))] for each in batch.parcels]
        return bool(stored)
