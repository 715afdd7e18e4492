"""The persistent broker sessions of `preprocess`.

The broker deals messages to every session of a group, also to one whose replica has died, and never deals them
again. So sessions are numbered and leased through Redis: a replica works one, and adopts any whose lease has
lapsed, takes it out of the group, drains it and ends it.
"""

from __future__ import annotations

import logging
import math
import secrets
import time

from gaitbus_services.preprocess.settings import PreprocessSettings
from gaitbus_services.runtime import topics
from gaitbus_services.runtime.mqtt import Connection, Login
from gaitbus_services.runtime.state.client import State

SESSION_EXPIRY_S = 30 * 24 * 3600
RENEWALS_PER_LEASE = 6

log = logging.getLogger(__name__)


class LeasedSessions:
    persistent = True

    def __init__(self, state: State, settings: PreprocessSettings) -> None:
        self._state, self._lease_s = state, settings.lease_s
        self._login = Login.of_service(settings, "preprocess")
        self._replica = secrets.token_hex(8)
        self._own: int | None = None
        self._held: list[int] = []
        self._connections: dict[int, Connection] = {}
        self._markers: dict[int, bytes] = {}
        self._markers_seen: set[bytes] = set()
        self._ended: list[int] = []
        self._renewed_at = -math.inf

    def maintain(self) -> None:
        self._end_drained()
        self._connections = {number: c for number, c in self._connections.items() if c.alive}
        is_due = time.monotonic() - self._renewed_at > self._lease_s / RENEWALS_PER_LEASE
        # Connecting throws off whoever has the session, so the lease is checked first.
        if is_due or self._connections.keys() != set(self._held):
            self._renew()
            for number in sorted(self._held, key=lambda number: number != self._own):
                self._attend(number)

    def connections(self) -> list[Connection]:
        ordered = sorted(self._connections.items(), key=lambda item: item[0] != self._own)
        return [connection for _, connection in ordered if connection.alive]

    def saw_marker(self, marker: bytes) -> None:
        if marker in self._markers.values():
            self._markers_seen.add(marker)

    def close(self) -> None:
        """The sessions stay in the group, so that nothing is lost if this was the only replica."""
        for connection in self.connections():
            connection.close()
        self._state.run("leases", {0: [self._replica, 0, *self._ended]})

    def _renew(self) -> None:
        self._held = self._state.run("leases", {0: [self._replica, round(self._lease_s * 1000), *self._ended]})[0]
        self._renewed_at, self._ended = time.monotonic(), []
        for lost in self._connections.keys() - set(self._held):
            self._connections.pop(lost).close()
        if self._own not in self._held:
            self._own = min(self._held)
            self._markers.pop(self._own, None)
            if adopted := self._connections.pop(self._own, None):
                adopted.close()  # it has left the group, and joins again by connecting anew

    def _attend(self, number: int) -> None:
        if number not in self._connections:
            self._connections[number] = self._connect(number)
        if number != self._own:
            # A marker queues behind all that the session holds. It is repeated, since a full queue drops it.
            self._connections[number].publish(_marker_topic(number), self._markers[number])

    def _connect(self, number: int) -> Connection:
        connection = Connection(self._login, f"gaitbus:preprocess:{number}", session_expiry_s=SESSION_EXPIRY_S)
        if number == self._own:
            connection.subscribe(topics.SAMPLE_SUBSCRIPTIONS)  # a restarted broker has forgotten shared subscriptions
            connection.subscribe([topics.BROKER_DROPPED, topics.BROKER_STORED], optional=True)
        else:
            log.info("adopting a session", extra={"session": number})
            connection.unsubscribe(topics.SAMPLE_SUBSCRIPTIONS)
            connection.subscribe([_marker_topic(number)])
            self._markers[number] = secrets.token_bytes(8)
        return connection

    def _end_drained(self) -> None:
        for number, marker in list(self._markers.items()):
            connection = self._connections.get(number)
            if marker in self._markers_seen and connection and connection.alive and not connection.inbox:
                connection.close(end_session=True)
                self._markers_seen.remove(self._markers.pop(number))
                self._ended.append(number)
                log.info("ended a drained session", extra={"session": number})


def _marker_topic(number: int) -> str:
    return f"{topics.MARKER}/{number}"
