"""The process: its port, its probes and its shutdown."""

from __future__ import annotations

import gc
import logging
import signal
import socket
import time
from contextlib import closing, suppress

import uvicorn

from gaitbus import GaitbusError
from gaitbus_services.api.app import create_app
from gaitbus_services.api.gauges import Gauges
from gaitbus_services.api.protocol import Protocol
from gaitbus_services.api.servers import Servers
from gaitbus_services.api.settings import ApiSettings
from gaitbus_services.runtime import logs
from gaitbus_services.runtime.metrics import Metrics
from gaitbus_services.runtime.outage import OutageError
from gaitbus_services.runtime.workers import probes
from gaitbus_services.runtime.workers.worker import DRAIN_S

KEEP_ALIVE_S = 75  # longer than the 60 s of common proxies, so that they are the side that closes

log = logging.getLogger(__name__)


class _Pulse:
    """Tells whether the event loop is turning."""

    def __init__(self, stuck_after_s: float) -> None:
        self._stuck_after_s = stuck_after_s
        self._beat_at = time.monotonic()

    async def beat(self) -> None:
        self._beat_at = time.monotonic()

    def is_beating(self) -> bool:
        return time.monotonic() - self._beat_at < self._stuck_after_s


def serve(settings: ApiSettings) -> None:
    """Answer requests until SIGTERM or SIGINT, then finish those under way."""
    logs.configure("api", settings.log_level)
    metrics, pulse = Metrics("api"), _Pulse(settings.stuck_after_s)
    with closing(Servers(settings, metrics)) as servers, _listener(settings) as listener:
        with suppress(OutageError):  # an outage is waited out, but an unknown schema version stops us here
            servers.check_database()
        server = uvicorn.Server(_config(servers, pulse))
        checks = {
            "/health": lambda: pulse.is_beating() and servers.relay.is_running(),
            "/ready": lambda: server.started and not server.should_exit and servers.are_ready(),
        }
        probe = probes.serve(settings.metrics_host, settings.metrics_port, metrics.registry, checks)
        # uvicorn hands the signal on once it has stopped, which would otherwise end the process as a failure.
        for stop_signal in (signal.SIGTERM, signal.SIGINT):
            signal.signal(stop_signal, server.handle_exit)
        log.info("started", extra={"metrics_port": probe.server_port, "api_port": listener.getsockname()[1]})
        gc.freeze()
        Gauges(servers).start()
        server.run([listener])
    log.info("stopped")


def _listener(settings: ApiSettings) -> socket.socket:
    host, port = settings.api_host, settings.api_port
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise GaitbusError(f"cannot serve the API on {host}:{port}: {error.strerror}") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # inherited by each connection
    return listener


def _config(servers: Servers, pulse: _Pulse) -> uvicorn.Config:
    settings = servers.settings
    config = uvicorn.Config(
        create_app(servers),
        log_config=None,
        log_level="warning",
        access_log=False,  # a URL can hold a participant's id or a device's password
        server_header=False,
        ws="none",
        proxy_headers=False,  # nothing reads a client's address or scheme
        http=Protocol,
        timeout_keep_alive=KEEP_ALIVE_S,
        timeout_graceful_shutdown=DRAIN_S,
        timeout_notify=0,
        callback_notify=pulse.beat,
        ssl_certfile=settings.api_tls_cert,
        ssl_keyfile=settings.api_tls_key,
    )
    try:
        config.load()
    except (OSError, AssertionError):
        raise GaitbusError(
            "GAITBUS_API_TLS_CERT and GAITBUS_API_TLS_KEY must name a readable PEM certificate and its key"
        ) from None
    return config
