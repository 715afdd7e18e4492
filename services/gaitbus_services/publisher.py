"""A publisher that loses nothing: it keeps each batch, and sends it again, until a receipt says that it is safe."""

from __future__ import annotations

import itertools
import math
import secrets
import time
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Self

import msgspec
import numpy as np
from numpy.typing import ArrayLike

from gaitbus import GaitbusError
from gaitbus.core.samples import SENSOR_COLUMNS, US_PER_S, Samples, Stream, to_us
from gaitbus.wire import columns
from gaitbus.wire.message import Receipt
from gaitbus_services.runtime import topics
from gaitbus_services.runtime.broker_limits import TooLargeError
from gaitbus_services.runtime.mqtt import Connection, Login, LoginRefusedError
from gaitbus_services.runtime.outage import OutageError
from gaitbus_services.runtime.pacing import Allowance

__all__ = ["Publisher"]

BATCH_S = 60
BATCH_SAMPLES = 5000  # with every column, 855 kB
AWAITED_BATCHES = 64
RESEND_AFTER_S = 5
LONGEST_WAIT_S = 60
RECONNECT_AFTER_S = 1


@dataclass
class _Batch:
    payload: bytes
    sent_at: float = -math.inf
    due_at: float = -math.inf
    tries: int = 0


class Publisher:
    """Sends one device's samples. It has no thread: it works while `publish` or `flush` runs.

    with Publisher("mqtt://host:1883", topic, username, password) as publisher:
        publisher.publish({"t": t, "ax": ax, "ay": ay, "az": az})
    """

    def __init__(
        self, url: str, topic: str, username: str, password: str, *, ca_file: str | PathLike[str] | None = None
    ) -> None:
        if not topic.startswith(f"{topics.RAW}/") or topic.count("/") != 4 or {"+", "#"} & set(topic):
            raise GaitbusError(f"the topic must be {topics.raw('STUDY', 'DEVICE')}, as `gaitbus enroll` printed it")
        self._login = Login(url, username, password, None if ca_file is None else Path(ca_file))
        self._topic = topic
        self._ids = map(f"{secrets.token_hex(4)}-{{}}".format, itertools.count())
        self._queued: deque[tuple[str, _Batch]] = deque()
        self._awaited: dict[str, _Batch] = {}
        self._allowance = Allowance()
        self._refusals: list[Receipt] = []
        self._connection: Connection | None = None
        self._reconnect_at = -math.inf
        self._answered_at = time.monotonic()
        self._outage = ""

    @property
    def pending(self) -> int:
        """The batches that are not yet safe."""
        return len(self._queued) + len(self._awaited)

    @property
    def unanswered_s(self) -> float:
        """For how long batches have been pending without any receipt."""
        return time.monotonic() - self._answered_at if self.pending else 0

    def publish(self, table: Mapping[str, ArrayLike]) -> None:
        """Queue any number of samples, given as columns or a DataFrame, and send what can be sent without waiting."""
        self.publish_streams(_samples(table))

    def flush(self, timeout_s: float | None = None) -> None:
        """Wait until every batch is safe. Raises GaitbusError if one was refused for good, or if time runs out."""
        deadline = math.inf if timeout_s is None else time.monotonic() + timeout_s
        while self.pending:
            if time.monotonic() >= deadline:
                raise GaitbusError(f"{self.pending} batches are still unconfirmed: {self._outage or 'no receipt came'}")
            self.exchange(0.1)
        refusals, self._refusals = self._refusals, []
        if refusals:
            raise GaitbusError(f"{len(refusals)} batches were refused ({refusals[0].reason}): {refusals[0].detail}")

    def close(self) -> None:
        """Disconnect, without waiting for anything."""
        if self._connection is not None:
            self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        try:
            if error_type is None:
                self.flush()
        finally:
            self.close()

    def publish_streams(self, samples: Samples) -> None:
        if not self.pending:
            self._answered_at = time.monotonic()
        for batch in _batches(samples):
            batch_id = next(self._ids)
            self._queued.append((batch_id, _Batch(columns.encode(batch_id, batch))))
        self.exchange(0)

    def exchange(self, wait_s: float) -> None:
        """One turn of connecting, reading receipts and sending what is due."""
        try:
            if connection := self._connected():
                connection.pump(wait_s)
                self._read_receipts(connection)
                self._send_due(connection)
                connection.pump()
            else:
                time.sleep(wait_s)
        except LoginRefusedError:
            raise
        except OutageError as outage:
            self._outage = str(outage)

    def _connected(self) -> Connection | None:
        if self._connection is not None and self._connection.alive:
            return self._connection
        if time.monotonic() < self._reconnect_at:
            return None
        self._reconnect_at = time.monotonic() + RECONNECT_AFTER_S
        self._connection = Connection(self._login, self._login.username, keepalive_s=60)
        try:
            self._connection.subscribe([self._topic.replace(topics.RAW, topics.RECEIPT, 1)])
        except LoginRefusedError:
            raise LoginRefusedError(f"{self._login.username} may not use the topic {self._topic}") from None
        self._outage = ""
        for batch in self._awaited.values():
            batch.due_at, batch.tries = -math.inf, 0
        return self._connection

    def _read_receipts(self, connection: Connection) -> None:
        for message in connection.inbox:
            receipt, self._answered_at = msgspec.json.decode(message.payload, type=Receipt), time.monotonic()
            if (batch := self._awaited.get(str(receipt.id))) is None:
                continue
            if receipt.retry_after_s is not None:
                batch.due_at, batch.tries = time.monotonic() + receipt.retry_after_s, 0
                self._outage = str(receipt.detail)
                self._allowance.deferred()
                continue
            del self._awaited[str(receipt.id)]
            self._allowance.answered(len(batch.payload), self._answered_at - batch.sent_at)
            if not receipt.accepted:
                self._refusals.append(receipt)
        connection.acknowledge(len(connection.inbox))

    def _send_due(self, connection: Connection) -> None:
        awaited_bytes = sum(len(batch.payload) for batch in self._awaited.values())
        while self._queued and len(self._awaited) < AWAITED_BATCHES and awaited_bytes < self._allowance.size_bytes:
            batch_id, batch = self._queued.popleft()
            self._awaited[batch_id] = batch
            awaited_bytes += len(batch.payload)
        now = time.monotonic()
        for batch_id, batch in list(self._awaited.items()):
            if batch.due_at > now:
                continue
            try:
                connection.publish(self._topic, batch.payload)
            except TooLargeError as refusal:
                del self._awaited[batch_id]
                self._refusals.append(Receipt(batch_id, False, "too_large", str(refusal)))
            batch.due_at = now + min(RESEND_AFTER_S * 2 ** min(batch.tries, 8), LONGEST_WAIT_S)
            batch.sent_at, batch.tries = now, batch.tries + 1


def _samples(table: Mapping[str, ArrayLike]) -> Samples:
    sensors = {sensor: names for sensor, names in SENSOR_COLUMNS.items() if any(name in table for name in names)}
    try:
        t_s = np.asarray(table["t"], np.float64)
        values = {sensor: np.array([table[name] for name in names], np.float32) for sensor, names in sensors.items()}
    except KeyError as missing:
        raise GaitbusError(f"the samples lack the column {missing.args[0]}") from None
    except (TypeError, ValueError):
        raise GaitbusError("the samples' columns must hold numbers, and be of one length") from None
    if not sensors:
        raise GaitbusError("the samples lack the columns ax, ay and az")
    if t_s.ndim != 1 or any(axes.shape[1:] != t_s.shape for axes in values.values()):
        raise GaitbusError("the samples' columns must be of one length")
    if not np.isfinite(t_s).all() or not all(np.isfinite(axes).all() for axes in values.values()):
        raise GaitbusError("a sample is NaN or infinite: leave such rows out")
    t_us = to_us(t_s)
    return {sensor: Stream(t_us, axes) for sensor, axes in values.items()}


def _batches(samples: Samples) -> Iterator[Samples]:
    """Pieces within the limits, in time order. Streams with the same timestamps share their messages."""
    groups: list[Samples] = []
    for sensor, stream in samples.items():
        same = [group for group in groups if np.array_equal(next(iter(group.values())).t_us, stream.t_us)]
        if same:
            same[0][sensor] = stream
        elif len(stream):
            groups.append({sensor: stream})
    pieces = [piece for group in reversed(groups) for piece in _split(group)]  # acceleration last: it closes windows
    return iter(sorted(pieces, key=lambda piece: next(iter(piece.values())).t_us[0] // (BATCH_S * US_PER_S)))


def _split(group: Samples) -> Iterator[Samples]:
    t_us = next(iter(group.values())).t_us
    order = np.argsort(t_us, kind="stable")
    for span in np.split(order, np.flatnonzero(np.diff(t_us[order] // (BATCH_S * US_PER_S))) + 1):
        for rows in np.array_split(span, math.ceil(len(span) / BATCH_SAMPLES)):
            yield {sensor: stream[rows] for sensor, stream in group.items()}
