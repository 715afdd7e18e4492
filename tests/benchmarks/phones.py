"""Thousands of phones on their own authenticated connections, from one thread.

They speak just enough MQTT 5 over bare sockets, so that the load leaves the cores to the stack.
"""

import resource
import socket
import struct
import time
from contextlib import suppress
from functools import cache
from urllib.parse import urlsplit

import msgspec
import numpy as np

from tests.benchmarks.workload import RATE_HZ

AXES = ("ax", "ay", "az")
ACCEPTED = b'"accepted":true'


def _text(text):
    return struct.pack("!H", len(text)) + text.encode()


def _packet(kind, body):
    header, length = bytearray([kind]), len(body)
    while length > 127:
        header.append(length & 127 | 128)
        length >>= 7
    return bytes([*header, length]) + body


class Messages:
    """JSON each second without an id, or MessagePack each 5 s with one."""

    def __init__(self, day, batched):
        self.period_s, self.has_id = (5, True) if batched else (1, False)
        self.values = day[list(AXES)].to_numpy().reshape(-1, self.period_s * RATE_HZ, 3)
        self._axes = [self._encoded(dict(zip(AXES, piece.T.tolist(), strict=True))) for piece in self.values]

    def _encoded(self, fields):
        return msgspec.msgpack.encode(fields)[1:] if self.has_id else msgspec.json.encode(fields)[1:-1]

    def times_s(self, start_s):
        return (start_s + np.arange(self.period_s * RATE_HZ) / RATE_HZ).round(3)

    @cache  # noqa: B019
    def _head(self, start_s):
        fields = {"t": self.times_s(start_s).tolist()}
        return (
            b"\x85" + self._encoded(fields | {"id": str(start_s)}) if self.has_id else b"{%b," % self._encoded(fields)
        )

    def payload(self, start_s, piece):
        return self._head(start_s) + self._axes[piece % len(self._axes)] + b"}" * (not self.has_id)


class Phones:
    """Each starts at a random place in the day, and sends at its own moment within the period."""

    def __init__(self, url, accounts, messages):
        resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
        self.accounts, self.messages = accounts, messages
        self.first_piece = np.random.default_rng(0).integers(len(messages.values), size=len(accounts)).tolist()
        self._address = (urlsplit(url).hostname, urlsplit(url).port)
        self._sockets = [self._connect(account) for account in accounts]
        self._topics = [_text(account.topic) for account in accounts]
        self._unread = [b""] * len(accounts)
        self.start_s, self.rounds, self.receipts, self.worst_lag_s = None, 0, 0, 0.0

    def _connect(self, account):
        sock = socket.create_connection(self._address)
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        login = _text(account.device) * 2 + _text(account.password)
        sock.sendall(_packet(0x10, _text("MQTT") + b"\x05\xc2\x0e\x10\x00" + login))
        assert sock.recv(256)[3] == 0, "the broker refused a phone"
        if self.messages.has_id:
            sock.sendall(_packet(0x82, b"\x00\x01\x00" + _text(account.receipt_topic) + b"\x00"))
            assert sock.recv(256)[-1] == 0, "the broker refused a subscription"
        return sock

    def due_s(self, phone, sample_s):
        """When the phone is due to send its sample of that time."""
        period_s = self.messages.period_s
        return sample_s // period_s * period_s + period_s * (1 + phone / len(self.accounts))

    def send(self, duration_s, meanwhile=lambda: None):
        period_s = self.messages.period_s
        self.start_s = self.start_s or int(time.time() // period_s * period_s)
        for _ in range(duration_s // period_s):
            start_s, mid = self.start_s + self.rounds * period_s, struct.pack("!HB", self.rounds % 65535 + 1, 0)
            for phone, sock in enumerate(self._sockets):
                if (early_s := self.due_s(phone, start_s) - time.time()) > 0:
                    meanwhile()
                    time.sleep(early_s + 0.002)
                self.worst_lag_s = max(self.worst_lag_s, -early_s)
                payload = self.messages.payload(start_s, self.first_piece[phone] + self.rounds)
                sock.sendall(_packet(0x32, self._topics[phone] + mid + payload))
                if (self.rounds + phone) % 10 == 0:
                    self._read(phone)
            self.rounds += 1

    def sent_table(self, phone):
        pieces = (self.first_piece[phone] + np.arange(self.rounds)) % len(self.messages.values)
        starts_s = self.start_s + self.messages.period_s * np.arange(self.rounds)
        t_s = np.concatenate([self.messages.times_s(start_s) for start_s in starts_s.tolist()])
        return {"t": t_s, **dict(zip(AXES, self.messages.values[pieces].reshape(-1, 3).T, strict=True))}

    def _read(self, phone):
        with suppress(BlockingIOError):
            data = self._unread[phone] + self._sockets[phone].recv(65536, socket.MSG_DONTWAIT)
            self.receipts += data.count(ACCEPTED)
            self._unread[phone] = data[1 - len(ACCEPTED) :]

    def close(self):
        for phone, sock in enumerate(self._sockets):
            self._read(phone)
            sock.close()
