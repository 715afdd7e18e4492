"""How each of the three servers is launched from a data folder."""

from __future__ import annotations

import os
import signal
import socket
import sys
from ctypes.util import find_library
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from gaitbus_services.local.folder import Ports, accepts, ensure_secrets, private_folder, write_private
from gaitbus_services.local.process import Launch
from gaitbus_services.local.servers import binaries, configs, postgres
from gaitbus_services.local.servers.preparation import BROKER_SECRETS, prepare_broker
from gaitbus_services.local.settings import ServerSettings
from gaitbus_services.runtime.descriptors import raise_descriptor_limit

LOOPBACK = "127.0.0.1"

# The wheel's Valkey uses glibc's allocator, whose defaults are slow on our batches' many small blocks.
# Only the smallest are cached: a cache of larger ones too can keep hundreds of MB that hold nothing.
_ALLOCATOR = ("mxfast=0", "tcache_count=8000", "tcache_max=128", "top_pad=16777216")


@dataclass(frozen=True)
class Site:
    folder: Path
    secrets: Path
    settings: ServerSettings
    ports: Ports

    @property
    def public_host(self) -> str:
        listening = self.settings.listen_host
        return self.settings.public_host or (socket.getfqdn() if listening.is_unspecified else str(listening))

    @property
    def api_url(self) -> str:
        return f"{'https' if self.settings.tls_cert else 'http'}://{self.public_host}:{self.ports['api']}"

    def api_variables(self, port_name: str) -> dict[str, str]:
        values = {
            "GAITBUS_API_HOST": self.settings.listen_host,
            "GAITBUS_API_PORT": self.ports[port_name],
            "GAITBUS_API_TLS_CERT": self.settings.tls_cert,
            "GAITBUS_API_TLS_KEY": self.settings.tls_key,
        }
        return {name: str(value) for name, value in values.items() if value}

    def secret(self, name: str) -> str:
        return ensure_secrets(self.secrets, [name])[name]


def plan_broker(site: Site) -> Launch:
    mosquitto, folder = binaries.find_mosquitto(site.folder), site.folder / "broker"
    schemes = configs.public_schemes(site.settings)
    ports = {name: site.ports[name] for name in ("internal", *schemes)}
    # Its paths are relative, because its configuration has no way to quote a folder's name.
    config = configs.mosquitto_config(site.settings, ports, mosquitto.plugin, Path(), LOOPBACK)
    prepare_broker(folder, config, site.settings, ensure_secrets(site.secrets, BROKER_SECRETS))
    raise_descriptor_limit()  # the broker inherits it
    url = f"mqtt://{LOOPBACK}:{ports['internal']}"
    addresses = {"mqtt_url": url, "own_mqtt_url": url, **configs.public_urls(site.public_host, ports)}
    command = [str(mosquitto.program), "-c", "mosquitto.conf"]
    return Launch(
        command, partial(accepts, ports["internal"]), env=mosquitto.env, options={"cwd": folder}, addresses=addresses
    )


def plan_redis(site: Site) -> Launch:
    folder, port, password = private_folder(site.folder / "redis"), site.ports["redis"], site.secret("redis")
    write_private(folder / "redis.conf", configs.redis_config(site.settings, LOOPBACK, port, password))
    command = [str(binaries.valkey_server()), "redis.conf"]
    addresses = {"redis_url": f"redis://{LOOPBACK}:{port}"}
    is_ready = partial(redis_answers, port, password)
    return Launch(command, is_ready, env=valkey_env(), options={"cwd": folder}, addresses=addresses)


def valkey_env() -> dict[str, str]:
    """jemalloc, with which Valkey is meant to be built, saves it a third of its time. Not every system has it."""
    if sys.platform == "linux" and "LD_PRELOAD" not in os.environ and (jemalloc := find_library("jemalloc")):
        return {"LD_PRELOAD": jemalloc}
    return {"GLIBC_TUNABLES": ":".join(f"glibc.malloc.{tunable}" for tunable in _ALLOCATOR)}


def plan_postgres(site: Site) -> Launch:
    port = site.ports["postgres"]
    server = postgres.Postgres(site.folder / "postgres", port, site.secret("postgres"))
    addresses = {"database_url": f"postgresql://{postgres.USER}@{LOOPBACK}:{port}/{postgres.DATABASE}"}
    return Launch(
        server.command(),
        server.is_ready,
        env=postgres.ENV,
        options=server.popen_options(server.folder),
        stop_signal=signal.SIGINT,  # on SIGTERM it would wait for its clients to leave
        prepare=server.prepare,
        addresses=addresses,
    )


# Each server, with the variable that names one to use in its place.
SERVERS = {
    "broker": ("GAITBUS_MQTT_URL", plan_broker),
    "redis": ("GAITBUS_REDIS_URL", plan_redis),
    "postgres": ("GAITBUS_DATABASE_URL", plan_postgres),
}


def redis_answers(port: int, password: str) -> bool:
    try:
        with redis.Redis(LOOPBACK, port, password=password, socket_timeout=2, retry=Retry(NoBackoff(), 0)) as client:
            return bool(client.ping())
    except redis.RedisError:
        return False
