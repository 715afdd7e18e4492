"""One MQTT 5 connection, driven by the thread that owns it."""

from __future__ import annotations

import logging
import select
import socket
import ssl
import time
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import NoReturn
from urllib.parse import unquote, urlsplit

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from gaitbus import GaitbusError
from gaitbus_services.runtime.broker_limits import BrokerLimits
from gaitbus_services.runtime.lean_paho import LeanClient
from gaitbus_services.runtime.lean_paho import Message as Message
from gaitbus_services.runtime.outage import OutageError
from gaitbus_services.runtime.settings import Settings

ANSWER_TIMEOUT_S = 10
RECEIVE_MAXIMUM = 8192
OUTBOX_LIMIT = 8192  # messages that await the broker's acceptance or their turn; far fewer than there are message ids
INBOX_LIMIT_BYTES = 32 * 2**20  # past this the broker's queue holds the rest

_DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883, "ws": 80, "wss": 443}
_BAD_LOGIN = ("Bad user name or password", "Not authorized")
_CORK: int | None = getattr(socket, "TCP_CORK", None)
_FIRST_FAILURE_CODE = 128
_MOST_READS = 1024  # in one go, so that a steady flood cannot keep the thread from its work

log = logging.getLogger(__name__)


class LoginRefusedError(OutageError):
    """The broker refuses the account, or its topics. A worker waits, since they may not have been set up yet."""


@dataclass(frozen=True)
class Login:
    url: str = field(repr=False)
    username: str
    password: str | None = field(repr=False)
    ca_file: Path | None = None

    @classmethod
    def of_service(cls, settings: Settings, account: str) -> Login:
        url = settings.url("mqtt_url")
        parts = urlsplit(url)
        given = settings.mqtt_password.get_secret_value() if settings.mqtt_password else unquote(parts.password or "")
        password = given or settings.secret(f"mqtt_{account}")
        return cls(url, unquote(parts.username or account), password, settings.mqtt_ca_file)


class Connection:
    """A lost connection is never revived: its acknowledgements would mean other messages on a new one."""

    def __init__(self, login: Login, client_id: str, *, session_expiry_s: int = 0, keepalive_s: int = 10) -> None:
        """Connect, or raise OutageError. A session that expires at once also starts clean."""
        self.inbox: list[Message] = []
        self.limits = BrokerLimits()
        self.loss = "the connection to the broker was lost"  # with the broker's reason, once it has given one
        self._held_back: deque[tuple[str, bytes, int, bool]] = deque()  # for the broker's Receive Maximum
        self._inbox_bytes = 0
        self._unconfirmed: set[int] = set()
        self._refusal: ReasonCode | None = None
        self._answers: dict[int, list[ReasonCode]] = {}
        self._client = self._new_client(login, client_id)
        self._connect(login, session_expiry_s, keepalive_s)

    @property
    def alive(self) -> bool:
        return self._client.socket() is not None

    def subscribe(self, topic_filters: Sequence[str], *, optional: bool = False) -> None:
        """At QoS 1. Optional topics are taken at QoS 0, and only if the broker allows them."""
        if lack := self.limits.lack_for(topic_filters):
            self._give_up(OutageError(f"the broker has no {lack}, which gaitbus needs"))
        qos = 0 if optional else 1
        _, mid = self._client.subscribe([(topic_filter, qos) for topic_filter in topic_filters])
        for topic_filter, code in zip(topic_filters, self._answer(mid), strict=True):
            if code.value != qos and not optional:  # the code of a success is the QoS that was granted
                self._give_up(LoginRefusedError(f"the broker refused the subscription to {topic_filter}: {code}"))

    def unsubscribe(self, topic_filters: Sequence[str]) -> None:
        self._answer(self._client.unsubscribe(list(topic_filters))[1])

    def publish(self, topic: str, payload: bytes, qos: int = 1, *, retain: bool = False) -> None:
        """Queue a message. Messages leave in order, with `pump`, `confirm` or `acknowledge`, as the broker has room."""
        self.limits.check_size(topic, payload)
        if len(self._unconfirmed) + len(self._held_back) >= OUTBOX_LIMIT:
            self.confirm()
        self._held_back.append((topic, payload, qos, retain and self.limits.retains))
        self._release()

    def confirm(self) -> None:
        """Wait until the broker has accepted all that was published."""
        while awaited := set(self._unconfirmed):  # a distant broker gets its time anew for each round
            self._wait_for(partial(awaited.isdisjoint, self._unconfirmed))
        refusal, self._refusal = self._refusal, None
        if refusal is not None:
            raise OutageError(f"the broker refused a message: {refusal}")

    def acknowledge(self, count: int) -> None:
        """Acknowledge the first `count` messages of the inbox, in their order, and take them out."""
        messages = self.inbox[:count]
        self._client.queue_acknowledgements(messages)
        self._inbox_bytes -= sum([len(message.payload) for message in messages])
        del self.inbox[:count]
        self._write()

    def pump(self, timeout_s: float = 0) -> None:
        """Send what is queued, wait up to `timeout_s` for the broker, and read what has come."""
        wait([self], timeout_s)

    def close(self, *, end_session: bool = False) -> None:
        properties = Properties(PacketTypes.DISCONNECT)  # type: ignore[no-untyped-call]
        if end_session:
            properties.SessionExpiryInterval = 0
        self._client.disconnect(properties=properties)
        self._write()
        if (sock := self._client.socket()) is not None:
            sock.close()
            self._client.loop_read()  # lets paho see that the socket has gone

    def _new_client(self, login: Login, client_id: str) -> LeanClient:
        scheme = urlsplit(login.url).scheme
        if scheme not in _DEFAULT_PORTS:
            raise GaitbusError("the broker's URL must start with mqtt://, mqtts://, ws:// or wss://")
        client = LeanClient(
            CallbackAPIVersion.VERSION2,
            client_id,
            protocol=paho.MQTTv5,
            transport="websockets" if scheme.startswith("ws") else "tcp",
            reconnect_on_failure=False,
            manual_ack=True,
        )
        if scheme in ("mqtts", "wss"):
            client.tls_set_context(ssl.create_default_context(cafile=login.ca_file))
        client.username_pw_set(login.username, login.password)
        client.on_socket_register_write = lambda *_: None  # makes paho queue packets, so that they leave together
        client.on_connect = lambda _c, _u, _f, code, properties: self._on_connect(code, properties)
        client.on_subscribe = lambda _c, _u, mid, codes, _p: self._answers.__setitem__(mid, codes)
        client.on_unsubscribe = lambda _c, _u, mid, codes, _p: self._answers.__setitem__(mid, codes)
        client.received, client.answered, client.dismissed = self._on_message, self._on_answer, self._on_dismissal
        return client

    def _connect(self, login: Login, session_expiry_s: int, keepalive_s: int) -> None:
        parts = urlsplit(login.url)
        host, port = parts.hostname or "", parts.port or _DEFAULT_PORTS[parts.scheme]
        properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        properties.SessionExpiryInterval, properties.ReceiveMaximum = session_expiry_s, RECEIVE_MAXIMUM
        try:
            self._client.connect(host, port, keepalive_s, clean_start=not session_expiry_s, properties=properties)
            self._set_option(socket.TCP_NODELAY, 1)
        except (OSError, paho.WebsocketConnectionError) as error:
            raise OutageError(f"cannot reach the broker at {host}:{port}: {error}") from None
        (code,) = self._answer(0)
        if code.is_failure:
            kind = LoginRefusedError if str(code) in _BAD_LOGIN else OutageError
            self._give_up(kind(f"the broker refused {login.username}: {code}"))
        if self.limits.qos < 1:
            self._give_up(OutageError("the broker has no QoS 1, which gaitbus needs"))
        if self.limits.keepalive_s is not None:
            self._client.set_keepalive(self.limits.keepalive_s)
        if (kept_s := self.limits.session_expiry_s) is not None and kept_s < session_expiry_s:
            log.warning("the broker drops waiting messages after a shorter absence", extra={"absence_s": kept_s})

    def _give_up(self, error: OutageError) -> NoReturn:
        self.close()
        raise error

    def _release(self) -> None:
        while self._held_back and len(self._unconfirmed) < self.limits.receive_maximum:
            if mid := self._client.queue_message(*self._held_back.popleft()):
                self._unconfirmed.add(mid)

    def _on_connect(self, code: ReasonCode, properties: Properties | None) -> None:
        self._answers[0], self.limits = [code], BrokerLimits.stated_in(properties)

    def _on_dismissal(self, reason: str) -> None:
        self.loss = f"the broker ended the connection: {reason}"
        log.warning("disconnected by the broker", extra={"cause": reason})

    def _on_message(self, message: Message) -> None:
        self.inbox.append(message)
        self._inbox_bytes += len(message.payload)

    def _on_answer(self, mid: int, code: int) -> None:
        self._unconfirmed.discard(mid)
        if code >= _FIRST_FAILURE_CODE:
            self._refusal = ReasonCode(PacketTypes.PUBACK, identifier=code)
        self._release()

    def _answer(self, mid: int | None) -> list[ReasonCode]:
        self._wait_for(lambda: mid in self._answers)
        return self._answers.pop(mid or 0)

    def _wait_for(self, happened: Callable[[], bool]) -> None:
        deadline = time.monotonic() + ANSWER_TIMEOUT_S
        while not happened():
            if not self.alive or time.monotonic() > deadline:
                self._give_up(OutageError(self.loss))
            wait([self], 0.2, bounded=False)  # the answer may lie behind any amount of messages

    def _set_option(self, option: int | None, value: int) -> None:
        sock = self._client.socket()
        if option is not None and isinstance(sock, socket.socket) and sock.fileno() >= 0:
            sock.setsockopt(socket.IPPROTO_TCP, option, value)

    def _write(self) -> None:
        if self._client.want_write():
            self._set_option(_CORK, 1)
            self._client.loop_write()
            self._set_option(_CORK, 0)

    def _read(self, *, bounded: bool) -> None:
        for _ in range(_MOST_READS):
            bytes_read = self._client.bytes_read
            if bounded and self._inbox_bytes > INBOX_LIMIT_BYTES:
                break
            self._client.loop_read()
            if self._client.bytes_read == bytes_read and not self._has_buffered_tls_bytes():
                break
        self._client.loop_misc()

    def _has_buffered_tls_bytes(self) -> bool:
        """TLS reads whole records, so bytes can be waiting where poll does not see them."""
        pending = getattr(self._client.socket(), "pending", None)
        return pending is not None and pending() > 0


def wait(connections: Iterable[Connection], timeout_s: float, *, bounded: bool = True) -> None:
    """Pump several connections, waiting until any of them has something. poll has no limit on descriptors."""
    connections = list(connections)
    poller = select.poll()
    for connection in connections:
        connection._write()
        if (sock := connection._client.socket()) is not None:
            has_room = not bounded or connection._inbox_bytes <= INBOX_LIMIT_BYTES
            reading = select.POLLIN if has_room else 0
            writing = select.POLLOUT if connection._client.want_write() else 0
            poller.register(sock, reading | writing)
            if has_room and connection._has_buffered_tls_bytes():
                timeout_s = 0  # poll cannot see them
    poller.poll(timeout_s * 1000)
    for connection in connections:
        connection._read(bounded=bounded)
        connection._write()
