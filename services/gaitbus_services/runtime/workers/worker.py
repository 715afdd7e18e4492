"""The loop that every worker runs: gather a batch, handle it, and acknowledge it once the work is safe."""

from __future__ import annotations

import gc
import logging
import secrets
import signal
import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from typing import Protocol

from gaitbus.core.heap import keep_freed_memory
from gaitbus_services.runtime import logs, mqtt, topics
from gaitbus_services.runtime.metrics import Metrics
from gaitbus_services.runtime.mqtt import Connection, Login, Message
from gaitbus_services.runtime.outage import OutageError
from gaitbus_services.runtime.settings import Settings
from gaitbus_services.runtime.workers import probes

IDLE_WAIT_S = 0.2
RETRY_WAIT_S = 0.5
BATCH_MESSAGES = 2000
BATCH_BYTES = 4 * 2**20
COLLECT_AFTER_OBJECTS = 50_000  # more than a batch makes, since those are freed with it
DRAIN_S = 8  # compose and Kubernetes allow 10 s and 30 s before they kill

log = logging.getLogger(__name__)


class Sessions(Protocol):
    """A worker's sessions at the broker."""

    persistent: bool  # whether the broker keeps what is not acknowledged

    def maintain(self) -> None:
        """Connect what is not connected, or raise OutageError."""

    def connections(self) -> list[Connection]:
        """The live connections. The worker publishes on the first."""

    def close(self) -> None: ...


class CleanSession:
    """A stage's session, which ends with its connection: the ledger sends again whatever was lost with it."""

    persistent = False

    def __init__(self, settings: Settings, name: str) -> None:
        self._login = Login.of_service(settings, name)
        self._client_id = f"gaitbus:{name}:{secrets.token_hex(4)}"
        self._subscription = topics.stage_subscription(name)
        self._connection: Connection | None = None

    def maintain(self) -> None:
        if not self.connections():
            self._connection = Connection(self._login, self._client_id)
            self._connection.subscribe([self._subscription])

    def connections(self) -> list[Connection]:
        return [self._connection] if self._connection and self._connection.alive else []

    def leave_group(self) -> None:
        for connection in self.connections():
            connection.unsubscribe([self._subscription])

    def close(self) -> None:
        for connection in self.connections():
            connection.close()


class Worker(ABC):
    """Subclasses raise OutageError when a server is away, and let no other error escape."""

    linger_s = 0.02  # how long a batch may gather after its first message

    def __init__(self, name: str, settings: Settings, sessions: Sessions | None = None) -> None:
        self.name = name
        self.metrics = Metrics(name)
        self._settings = settings
        self._sessions = sessions or CleanSession(settings, name)
        self._turned_at = time.monotonic()
        self._outage: str | None = "starting"
        self._stopping = False

    @abstractmethod
    def handle(self, messages: Sequence[Message]) -> None:
        """Do a batch's work. It is acknowledged once this returns."""

    def tick(self) -> bool:
        """Work that no message sets off. Returns whether more of it is waiting."""
        return False

    def publish(self, topic: str, payload: bytes, qos: int = 1) -> None:
        self._outbox().publish(topic, payload, qos)
        self.metrics.messages_out.inc()

    def most_payload_bytes(self, topic: str) -> int:
        return self._outbox().limits.payload_bytes(topic)

    def confirm(self) -> None:
        """Wait until the broker has accepted all that was published."""
        self._outbox().confirm()

    def run(self) -> None:
        """Work until SIGTERM or SIGINT, then finish what has been received."""
        settings = self._settings
        logs.configure(self.name, settings.log_level)
        checks = {"/health": self._is_turning, "/ready": lambda: self._is_turning() and self._outage is None}
        server = probes.serve(settings.metrics_host, settings.metrics_port, self.metrics.registry, checks)
        log.info("started", extra={"metrics_port": server.server_port})
        for stop_signal in (signal.SIGTERM, signal.SIGINT):
            signal.signal(stop_signal, lambda *_: setattr(self, "_stopping", True))
        keep_freed_memory()
        gc.freeze()  # spares each collection a walk over the imported libraries
        gc.set_threshold(COLLECT_AFTER_OBJECTS)
        busy = False
        while not self._stopping:
            self._turned_at = time.monotonic()
            try:
                busy = self._turn(busy)
            except OutageError as outage:
                self._wait_out(outage)
        self._drain()
        log.info("stopped")

    def _turn(self, busy: bool) -> bool:
        self._sessions.maintain()
        self._gather(busy)
        try:
            self._handle_batches()
        finally:
            busy = self.tick()  # also in an outage: when Redis is full, this is what empties it
        if self._outage is not None:
            log.info("ready")
            self._outage = None
        return busy or self._waiting() > 0

    def _gather(self, busy: bool) -> None:
        connections = self._sessions.connections()
        mqtt.wait(connections, 0 if busy else IDLE_WAIT_S)
        if not busy and 0 < self._waiting() < BATCH_MESSAGES:
            time.sleep(self.linger_s)
            mqtt.wait(connections, 0)

    def _handle_batches(self) -> None:
        for connection in self._sessions.connections():
            if batch := _first_batch(connection.inbox):
                with self.metrics.batch_seconds.time():
                    self.handle(batch)
                connection.acknowledge(len(batch))
                self.metrics.messages_in.inc(len(batch))
        self.metrics.backlog.set(self._waiting())

    def _wait_out(self, outage: OutageError) -> None:
        if str(outage) != self._outage:
            log.warning("waiting", extra={"cause": str(outage)})
        self._outage = str(outage)
        self.metrics.outages.inc()
        time.sleep(RETRY_WAIT_S)
        mqtt.wait(self._sessions.connections(), 0)
        if not self._sessions.persistent:
            # The ledger sends these again, so holding them would only pile up copies at the broker.
            for connection in self._sessions.connections():
                connection.acknowledge(len(connection.inbox))
        self.metrics.backlog.set(self._waiting())

    def _drain(self) -> None:
        deadline = time.monotonic() + DRAIN_S
        with suppress(OutageError):
            if isinstance(self._sessions, CleanSession):
                self._sessions.leave_group()
            while self._waiting() and time.monotonic() < deadline:
                self._handle_batches()
            self.confirm()
        with suppress(OutageError):
            self._sessions.close()

    def _outbox(self) -> Connection:
        connections = self._sessions.connections()
        if not connections:
            raise OutageError("the connection to the broker was lost")
        return connections[0]

    def _waiting(self) -> int:
        return sum(len(connection.inbox) for connection in self._sessions.connections())

    def _is_turning(self) -> bool:
        return time.monotonic() - self._turned_at < self._settings.stuck_after_s


def _first_batch(inbox: list[Message]) -> list[Message]:
    size = 0
    for count, message in enumerate(inbox[:BATCH_MESSAGES], 1):
        size += len(message.payload)
        if size >= BATCH_BYTES:
            return inbox[:count]
    return inbox[:BATCH_MESSAGES]
