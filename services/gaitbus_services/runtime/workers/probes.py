"""A worker's HTTP side: /metrics, /health (its loop turns) and /ready (it is subscribed and its servers answer)."""

from __future__ import annotations

import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from http import HTTPStatus
from http.server import ThreadingHTTPServer

from prometheus_client import CollectorRegistry, MetricsHandler

from gaitbus import GaitbusError


def serve(
    host: str, port: int, registry: CollectorRegistry, checks: Mapping[str, Callable[[], bool]]
) -> ThreadingHTTPServer:
    class Handler(MetricsHandler):
        def handle(self) -> None:
            with suppress(ConnectionError):  # a prober that gives up would leave a traceback among the JSON lines
                super().handle()

        def do_GET(self) -> None:  # noqa: N802 - the name is http.server's
            path = self.path.partition("?")[0]
            if path == "/metrics":
                super().do_GET()
            elif path not in checks:
                self.send_error(HTTPStatus.NOT_FOUND)
            elif checks[path]():
                self.send_response(HTTPStatus.OK)
                self.end_headers()
                self.wfile.write(b"ok\n")
            else:
                self.send_error(HTTPStatus.SERVICE_UNAVAILABLE)

    Handler.registry = registry
    try:
        server = ThreadingHTTPServer((host, port), Handler)
    except OSError as error:
        raise GaitbusError(f"cannot serve metrics on {host}:{port}: {error.strerror}") from None
    threading.Thread(target=server.serve_forever, daemon=True).start()
    return server
