"""Hundreds of phones that post over HTTP, from one thread and on bare sockets, so that the cores stay the stack's."""

import selectors
import socket
import time
from base64 import b64encode
from urllib.parse import urlsplit

import msgspec
import numpy as np

from tests.support.api import recent_walk

WALK_S = 60
ANSWER_TIMEOUT_S = 30


class _App:
    """A walk that repeats, cut into messages."""

    period_s: int
    rate_hz: int

    def __init__(self):
        walk = recent_walk(WALK_S, self.rate_hz)[["ax", "ay", "az"]].to_numpy()
        self._pieces = walk.reshape(-1, self.period_s * self.rate_hz, 3)

    def samples(self, start_s):
        values = self._pieces[start_s // self.period_s % len(self._pieces)]
        return start_s + np.arange(len(values)) / self.rate_hz, values


class SensorPage(_App):
    """Columns of acceleration, with the login in a header, among those that a browser adds."""

    name, period_s, rate_hz = "sensor page", 2, 60

    def head(self, account):
        login = b64encode(f"{account.device}:{account.password}".encode()).decode()
        return (
            f"POST /v1/ingest HTTP/1.1\r\nAuthorization: Basic {login}\r\nAccept-Language: en-GB,en;q=0.9\r\n"
            "Cache-Control: no-cache\r\nPragma: no-cache\r\nOrigin: null\r\n"
            "Sec-Fetch-Site: same-origin\r\nSec-Fetch-Mode: cors\r\nSec-Fetch-Dest: empty\r\n"
        )

    def body(self, start_s):
        t_s, values = self.samples(start_s)
        axes = dict(zip(("ax", "ay", "az"), values.T.tolist(), strict=True))
        return msgspec.json.encode({"id": str(start_s), "t": t_s.round(3).tolist(), **axes})


class SensorLogger(_App):
    """Three sensors that gaitbus reads, and a fourth and a position that it drops. The app rounds no value."""

    name, period_s, rate_hz = "Sensor Logger", 1, 50

    def head(self, account):
        return f"POST /v1/ingest/sensor-logger?device={account.device}&password={account.password} HTTP/1.1\r\n"

    def body(self, start_s):
        t_s, total = self.samples(start_s)
        total = total.astype(np.float32).astype(float)
        gravity = np.broadcast_to(self._pieces.mean(axis=(0, 1)), total.shape)
        linear = total - gravity
        sensors = {"accelerometer": linear, "gravity": gravity, "gyroscope": linear / 7, "magnetometer": total * 3}
        entries = [
            {"name": name, "time": round(t * 1e9), "accuracy": 3, "values": dict(zip("xyz", values[at], strict=True))}
            for at, t in enumerate(t_s.tolist())
            for name, values in sensors.items()
        ]
        entries.append({"name": "location", "time": start_s * 10**9, "values": {"latitude": 52.1, "longitude": 4.5}})
        push = {"messageId": start_s, "sessionId": "benchmark", "deviceId": "benchmark", "payload": entries}
        return msgspec.json.encode(push, enc_hook=float)


class HttpPhones:
    """Each sends at its own moment within the period, once its last message has been answered."""

    def __init__(self, url, accounts, app, first_sample_s):
        parts = urlsplit(url)
        self._address, self._app, self._keep_alive = (parts.hostname, parts.port), app, True
        common = (
            f"Host: {parts.netloc}\r\nUser-Agent: benchmark\r\nAccept: */*\r\nAccept-Encoding: gzip\r\n"
            "Content-Type: application/json\r\n"
        )
        self._heads = [(app.head(account) + common).encode() for account in accounts]
        self._moments_s = np.sort(np.random.default_rng(0).uniform(0, app.period_s, len(accounts))).tolist()
        self._selector = selectors.DefaultSelector()
        self._sockets, self._awaited, self._delays_s = {}, {}, []
        self.next_sample_s = first_sample_s

    def send(self, duration_s, *, keep_alive):
        """How long each receipt took. Any answer but 200 ends the run."""
        self._delays_s, self._keep_alive, started_at = [], keep_alive, time.monotonic()
        connection = b"keep-alive" if keep_alive else b"close"
        for elapsed_s in range(0, duration_s, self._app.period_s):
            body = self._app.body(self.next_sample_s)
            rest = b"Connection: %b\r\nContent-Length: %d\r\n\r\n%b" % (connection, len(body), body)
            self.next_sample_s += self._app.period_s
            for phone, moment_s in enumerate(self._moments_s):
                while (early_s := started_at + elapsed_s + moment_s - time.monotonic()) > 0:
                    self._read(early_s)
                self._await_answers([phone])
                self._post(phone, rest)
        self._await_answers(list(self._awaited))
        return self._delays_s

    def close(self):
        for phone in list(self._sockets):
            self._disconnect(phone)
        self._selector.close()

    def _post(self, phone, rest):
        self._awaited[phone] = time.monotonic(), bytearray()
        if phone not in self._sockets:
            self._sockets[phone] = socket.create_connection(self._address)
            self._selector.register(self._sockets[phone], selectors.EVENT_READ, phone)
        self._sockets[phone].sendall(self._heads[phone] + rest)

    def _await_answers(self, phones):
        while self._awaited.keys() & phones:
            assert self._read(ANSWER_TIMEOUT_S), "the service does not answer"

    def _read(self, timeout_s):
        ready = self._selector.select(timeout_s)
        for key, _ in ready:
            phone, data = key.data, key.fileobj.recv(65536)
            assert data, "the service closed a connection"
            sent_at, answer = self._awaited[phone]
            answer += data
            if answer.endswith(b"}"):
                assert answer.startswith(b"HTTP/1.1 200"), answer
                self._delays_s.append(time.monotonic() - sent_at)
                del self._awaited[phone]
                if not self._keep_alive:
                    self._disconnect(phone)
        return ready

    def _disconnect(self, phone):
        self._selector.unregister(self._sockets[phone])
        self._sockets.pop(phone).close()
