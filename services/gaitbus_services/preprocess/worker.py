"""The `preprocess` worker: messages in, receipts back, and windows out as the ledger allows."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import msgspec
import numpy as np
from numpy.typing import NDArray

from gaitbus_services.preprocess import emission
from gaitbus_services.preprocess.intake import Arrival, Intake
from gaitbus_services.preprocess.memory import MemoryGuard
from gaitbus_services.preprocess.sessions import LeasedSessions
from gaitbus_services.preprocess.settings import PreprocessSettings
from gaitbus_services.runtime import topics
from gaitbus_services.runtime.mqtt import Message
from gaitbus_services.runtime.state.client import State
from gaitbus_services.runtime.state.devices import Devices
from gaitbus_services.runtime.state.ledger import Claim, Ledger
from gaitbus_services.runtime.workers.isolation import isolate
from gaitbus_services.runtime.workers.parcel_worker import count_finished, send
from gaitbus_services.runtime.workers.shield import shielded
from gaitbus_services.runtime.workers.worker import Worker

CLAIM_EVERY_S = 0.5  # every later stage pays more for a parcel than for a hundred still windows in it
CUT_AT_ONCE = 256
SWEEP_EVERY_S = 0.5
COUNT_EVERY_S = 2
STALL_S = 3
CATCH_UP_S = 60


class PreprocessWorker(Worker):
    linger_s = 0.1

    def __init__(self, settings: PreprocessSettings) -> None:
        state = State(settings, writes_samples=True)
        self._leases = LeasedSessions(state, settings)
        super().__init__("preprocess", settings, self._leases)
        self._timing = settings
        self._ledger, self._devices = Ledger(state), Devices(state)
        self._intake = Intake(state, settings, self.metrics)
        self._memory = MemoryGuard(state, settings.admit_below_memory_share, self.metrics)
        self._claim_at = self._swept_at = self._counted_at = self._steady_since = -math.inf
        self._add_metrics()

    def _add_metrics(self) -> None:
        counter, gauge = self.metrics.counter, self.metrics.gauge
        self._overdue = counter("windows_overdue", "Windows sent again for want of a result").labels(self.name)
        self._conflicts = counter("sample_conflicts", "Samples that lost to another of their instant").labels(self.name)
        self._ledger_windows = gauge("ledger_windows", "Windows in the ledger; the same on every replica", "state")
        self._fleet = gauge("devices", "Devices heard from in the last day; the same on every replica", "state")
        self._broker_counts = {
            topics.BROKER_DROPPED: gauge("broker_dropped_messages", "Dropped by the broker since it started"),
            topics.BROKER_STORED: gauge("broker_stored_messages", "Held by the broker"),
        }

    def handle(self, messages: Sequence[Message]) -> None:
        from_phones = [message for message in messages if not self._is_housekeeping(message)]
        if not from_phones:
            return
        self._memory.admit(sum(len(message.payload) for message in from_phones))
        routes = [message.topic.split("/")[3:] for message in from_phones]
        arrivals = [Arrival(route[0], route[1], m.payload) for route, m in zip(routes, from_phones, strict=True)]
        self._intake.take(arrivals, is_tight=self._memory.is_tight)
        for (study, device, *request), arrival in zip(routes, arrivals, strict=True):
            if request or arrival.refusal or (arrival.decoded and arrival.decoded.id is not None):
                # A lost acceptance only causes a harmless resend, so it goes the cheaper way.
                topic = topics.reply(*request) if request else topics.receipt(study, device)
                self.publish(topic, msgspec.json.encode(arrival.receipt()), qos=1 if arrival.refusal else 0)

    def tick(self) -> bool:
        more = self._sweep()
        self._count()
        return self._claim() or more

    def _is_housekeeping(self, message: Message) -> bool:
        if message.topic.startswith((topics.RAW, topics.INGEST)):
            return False
        if message.topic in self._broker_counts:
            with suppress(ValueError):
                self._broker_counts[message.topic].labels(self.name).set(float(message.payload))
        else:
            self._leases.saw_marker(message.payload)
        return True

    def _sweep(self) -> bool:
        now, timing = time.monotonic(), self._timing
        if now - self._swept_at < SWEEP_EVERY_S:
            return False
        if now - self._swept_at > STALL_S + SWEEP_EVERY_S:
            self._steady_since = now
        # After a stall, samples for these windows may be waiting at the broker: our own absence makes none late.
        is_catching_up = now - self._steady_since < min(timing.horizon_s, CATCH_UP_S)
        horizon_s = time.time() if is_catching_up else timing.horizon_s
        overdue, more = self._ledger.sweep(timing.quiet_s, timing.overdue_s, horizon_s)
        self._overdue.inc(overdue)
        self._swept_at = now - SWEEP_EVERY_S * more
        return more

    def _count(self) -> None:
        if time.monotonic() - self._counted_at < COUNT_EVERY_S:
            return
        backlog, self._counted_at = self._ledger.backlog(), time.monotonic()
        for state in ("open", "ready", "in_flight", "set_aside", "kept"):
            self._ledger_windows.labels(self.name, state).set(getattr(backlog, state))
        self._fleet.labels(self.name, "sending").set(backlog.sending_devices)
        self._fleet.labels(self.name, "silent").set(backlog.silent_devices)

    def _claim(self) -> bool:
        if time.monotonic() < self._claim_at:
            return False
        claims, any_left = self._ledger.claim()
        if not any_left:
            self._claim_at = time.monotonic() + CLAIM_EVERY_S
        if claims:
            with self.metrics.batch_seconds.time():
                self._emit(claims)
        return any_left and len(claims) >= CUT_AT_ONCE

    def _emit(self, claims: list[Claim]) -> None:
        tickets = [claim.ticket for claim in claims]
        emissions, failures = isolate(tickets, partial(_cut, claims), self.metrics, CUT_AT_ONCE)
        self._ledger.fail(failures)
        for cut in emissions:
            for parcel in cut.parcels:
                send(self, "walk", parcel)
            self._ledger.done(cut.empty)
            self._devices.tally(cut.unusable)
            for (_, reason), count in cut.unusable.items():
                self.metrics.refused(reason, count)
            self._conflicts.inc(cut.conflicts)
        self.confirm()
        count_finished(self, tickets)


def _cut(claims: list[Claim], rows: NDArray[np.intp]) -> emission.Emission:
    chosen = [claims[row] for row in rows]
    return shielded((claim.ticket for claim in chosen), lambda: emission.cut(chosen))
