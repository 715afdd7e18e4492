"""What every request passes through: limits on its body, protective headers, metrics and a log line."""

from __future__ import annotations

import asyncio
import logging
import math
import time
from functools import cache
from http import HTTPMethod
from urllib.parse import unquote

from prometheus_client import Counter, Histogram
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from gaitbus.wire.message import MAX_BYTES
from gaitbus_services.runtime.metrics import Metrics

BODY_TIMEOUT_S = 120
_BODY = "gaitbus.body"

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}
_RAW_HEADERS = {name.lower().encode(): value.encode() for name, value in _HEADERS.items()}
_METHODS = frozenset(HTTPMethod.__members__)
_DURATIONS_S = (0.005, 0.025, 0.1, 0.25, 0.5, 1, 2.5, 10, 60)

log = logging.getLogger(__name__)


class Gate:
    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app = app
        self._requests = metrics.counter("http_requests", "HTTP requests answered", "method", "route", "status")
        self._seconds = Histogram(
            "gaitbus_http_request_seconds",
            "Time to answer a request",
            ["worker", "route"],
            registry=metrics.registry,
            buckets=_DURATIONS_S,
        )
        self._series = cache(self._find_series)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        scope["path"] = _with_escaped_slashes(scope["raw_path"])
        status, started_at = 500, time.monotonic()

        async def send_protected(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                own = [header for header in message.get("headers", ()) if header[0] not in _RAW_HEADERS]
                message["headers"] = [*own, *_RAW_HEADERS.items()]
            await send(message)

        scope[_BODY] = body = _LimitedBody(scope, receive)
        try:
            await self._app(scope, body.receive, send_protected)
        finally:
            self._record(scope, status, time.monotonic() - started_at)

    def _record(self, scope: Scope, status: int, took_s: float) -> None:
        """Only the route's name: a URL can hold a participant's id or a device's password."""
        route = getattr(scope.get("route"), "name", "other")
        method = scope["method"] if scope["method"] in _METHODS else "other"
        requests, seconds = self._series(method, route, status)
        requests.inc()
        seconds.observe(took_s)
        facts = {"method": method, "route": route, "status": status, "took_ms": round(took_s * 1000)}
        log.debug("request", extra=facts)

    def _find_series(self, method: str, route: str, status: int) -> tuple[Counter, Histogram]:
        return self._requests.labels("api", method, route, status), self._seconds.labels("api", route)


def allow_large_body(scope: Scope, timeout_s: float) -> None:
    """For a route that knows who is asking, and limits the size itself."""
    scope[_BODY].allow(math.inf, timeout_s)


def _with_escaped_slashes(raw_path: bytes) -> str:
    """A participant's id may hold a slash, which must not split its segment. `queries.ParticipantId` undoes this."""
    if b"%" not in raw_path:
        return raw_path.decode()
    return "/".join(unquote(part).replace("%", "%25").replace("/", "%2F") for part in raw_path.split(b"/"))


class _LimitedBody:
    """Refuses a body as it is read, by its declared size where there is one."""

    def __init__(self, scope: Scope, receive: Receive) -> None:
        headers = dict(reversed(scope["headers"]))  # the first of a name counts
        self._declared_bytes = int(headers.get(b"content-length", 0))
        self._encoding = headers.get(b"content-encoding", b"identity").lower()
        self._receive = receive
        self._received_bytes = 0
        self.allow(MAX_BYTES, BODY_TIMEOUT_S)

    def allow(self, max_bytes: float, timeout_s: float) -> None:
        self._max_bytes, self._timeout_s = max_bytes, timeout_s
        self._deadline: float | None = asyncio.get_running_loop().time() + timeout_s

    async def receive(self) -> Message:
        self._check()
        try:
            async with asyncio.timeout_at(self._deadline):
                message = await self._receive()
        except TimeoutError:
            raise HTTPException(408, f"the body did not arrive within {self._timeout_s} s") from None
        self._received_bytes += len(message.get("body", b""))
        if not message.get("more_body"):
            self._deadline = None  # a streamed answer goes on listening, for the client to leave
        self._check()
        return message

    def _check(self) -> None:
        if max(self._declared_bytes, self._received_bytes) > self._max_bytes:
            raise HTTPException(413, f"a request may hold at most {MAX_BYTES} bytes: send smaller batches")
        if self._encoding != b"identity":
            raise HTTPException(415, "send the body without a Content-Encoding")
