"""Hands devices' messages to the bus and brings their receipts back. One thread owns the MQTT connection.

It works in rounds: it sends all that has gathered, and hands the event loop all the receipts that have come.
"""

from __future__ import annotations

import asyncio
import logging
import secrets
import threading
import time
from asyncio import Future
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from queue import Empty, SimpleQueue

from gaitbus import GaitbusError
from gaitbus_services.api.problems import Problem
from gaitbus_services.runtime import topics
from gaitbus_services.runtime.broker_limits import TooLargeError
from gaitbus_services.runtime.metrics import Metrics
from gaitbus_services.runtime.mqtt import Connection, Login
from gaitbus_services.runtime.outage import OutageError
from gaitbus_services.runtime.workers.worker import RETRY_WAIT_S

# What may wait for a receipt at one replica. A small message counts as the least, for its connection.
WAITING_LIMIT_BYTES = 128 * 2**20
DEVICE_WAITING_LIMIT_BYTES = 4 * 2**20
LEAST_WAITING_BYTES = 16 * 2**10

IDLE_WAIT_S = 0.5

# Waking for each packet would cost more than the packets do, so the thread rests between rounds.
REST_PER_RECEIPT_S = 0.01  # for each that is awaited, so that a lone sender is not slowed
LONGEST_REST_S = 0.04
BACKLOG_RECEIPTS = 256  # with more it does not rest: a broker may let only a few messages through in each round

_Outcomes = dict[str, bytes | Exception]  # by the topic of each receipt

log = logging.getLogger(__name__)


class Relay:
    def __init__(self, login: Login, metrics: Metrics, timeout_s: float) -> None:
        self.connected = False
        self._login = login
        self._metrics = metrics
        self._timeout_s = timeout_s
        self._replica = secrets.token_hex(8)
        self._outbox: SimpleQueue[tuple[str, bytes, str]] = SimpleQueue()  # topic, message, the receipt's topic
        self._loop: asyncio.AbstractEventLoop | None = None
        self._receipts: dict[str, Future[bytes]] = {}  # by the topic that each will come on
        self._waiting_bytes: Counter[str] = Counter()  # by device
        self._all_waiting_bytes = 0
        self._outage: str | None = None
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="relay", daemon=True)
        self._thread.start()
        metrics.backlog.set_function(lambda: len(self._receipts))

    async def exchange(self, study: str, device: str, message: bytes) -> bytes:
        """The message's receipt. After an OutageError the message may or may not have been taken in."""
        if not self.connected:
            raise OutageError("the broker is unavailable")
        request = secrets.token_hex(8)
        reply_topic = topics.reply(self._replica, request)
        with self._room_for(device, len(message)), self._expecting(reply_topic) as receipt:
            self._outbox.put((topics.ingest(study, device, self._replica, request), message, reply_topic))
            try:
                async with asyncio.timeout(self._timeout_s):
                    return await receipt
            except TimeoutError:
                raise OutageError("the message was not confirmed in time") from None

    def is_running(self) -> bool:
        return self._thread.is_alive()

    def close(self) -> None:
        self._stopping.set()
        self._thread.join(2 * IDLE_WAIT_S)

    @contextmanager
    def _room_for(self, device: str, size: int) -> Iterator[None]:
        size = max(size, LEAST_WAITING_BYTES)
        if self._waiting_bytes[device] + size > DEVICE_WAITING_LIMIT_BYTES:
            raise Problem(429, "too_frequent", "too many of this device's messages await a receipt", retry_after_s=1)
        if self._all_waiting_bytes + size > WAITING_LIMIT_BYTES:
            raise OutageError("too many messages await a receipt")
        self._waiting_bytes[device] += size
        self._all_waiting_bytes += size
        try:
            yield
        finally:
            self._waiting_bytes[device] -= size
            self._all_waiting_bytes -= size
            if not self._waiting_bytes[device]:
                del self._waiting_bytes[device]

    @contextmanager
    def _expecting(self, topic: str) -> Iterator[Future[bytes]]:
        self._loop = asyncio.get_running_loop()
        receipt = self._receipts[topic] = self._loop.create_future()
        try:
            yield receipt
        finally:
            del self._receipts[topic]

    def _run(self) -> None:
        while not self._stopping.is_set():
            try:
                with closing(Connection(self._login, f"gaitbus:api:{self._replica}")) as connection:
                    self._relay_on(connection)
            except GaitbusError as outage:
                self._wait_out(outage)
            finally:
                self.connected = False

    def _relay_on(self, connection: Connection) -> None:
        connection.subscribe([topics.reply(self._replica, "+")])
        self.connected, self._outage = True, None
        log.info("ready")
        while not self._stopping.is_set():
            self._send(connection)
            connection.pump()
            self._receive(connection)
            if not connection.alive:
                raise OutageError(connection.loss)
            self._rest(connection)

    def _rest(self, connection: Connection) -> None:
        awaited = len(self._receipts)
        if awaited > BACKLOG_RECEIPTS:
            connection.pump(REST_PER_RECEIPT_S)
        else:
            time.sleep(min(awaited * REST_PER_RECEIPT_S, LONGEST_REST_S))

    def _send(self, connection: Connection) -> None:
        with suppress(Empty):
            while True:
                topic, message, reply_topic = self._outbox.get(block=not self._receipts, timeout=IDLE_WAIT_S)
                try:
                    connection.publish(topic, message)
                    self._metrics.messages_out.inc()
                except TooLargeError as refusal:
                    self._hand_over({reply_topic: Problem(413, "too_large", str(refusal))})

    def _receive(self, connection: Connection) -> None:
        self._hand_over({message.topic: message.payload for message in connection.inbox})
        self._metrics.messages_in.inc(len(connection.inbox))
        connection.acknowledge(len(connection.inbox))

    def _wait_out(self, outage: GaitbusError) -> None:
        self.connected = False
        if str(outage) != self._outage:
            log.warning("waiting", extra={"cause": str(outage)})
        self._outage = str(outage)
        self._metrics.outages.inc()
        self._hand_over({topic: OutageError("the broker is unavailable") for topic in self._receipts.copy()})
        self._stopping.wait(RETRY_WAIT_S)

    def _hand_over(self, outcomes: _Outcomes) -> None:
        if outcomes and self._loop is not None:
            with suppress(RuntimeError):  # the loop has closed, and its requests with it
                self._loop.call_soon_threadsafe(self._settle, outcomes)

    def _settle(self, outcomes: _Outcomes) -> None:
        for topic, outcome in outcomes.items():
            receipt = self._receipts.get(topic)
            if receipt is None or receipt.done():  # its request has given up, or this is a repeat
                continue
            if isinstance(outcome, Exception):
                receipt.set_exception(outcome)
            else:
                receipt.set_result(outcome)
