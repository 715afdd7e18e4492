"""The configuration of Mosquitto and Redis: the same text for `gaitbus up`, compose and the tests."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import PurePath

from gaitbus_services.local.settings import ServerSettings

USUAL_PORTS = {"mqtt": 1883, "mqtts": 8883, "ws": 9001, "wss": 8884, "api": 8000}

MOSQUITTO = """\
# Written by gaitbus at each start. Change the GAITBUS_* settings, not this file.
allow_anonymous false
plugin {plugin}
plugin_opt_config_file {folder}/accounts.json

persistence true
persistence_location {folder}/
autosave_interval 60
# It cuts every session short, so it must be no less than preprocess asks for.
persistent_client_expiration 30d

# For each session. It holds the fleet's messages while preprocess is away.
max_queued_messages {queue}
max_queued_bytes 2000000000
# Sensor Spot drops each sample while this many await their acknowledgement. This is a minute of them at 50 Hz.
max_inflight_messages 3000
# Never true: in Mosquitto 2.0.11, each QoS 0 message in a long queue keeps one of QoS 1 from being delivered.
queue_qos0_messages false
# Far above our own limit, so that a large message gets a refusal and not an endless round of reconnections.
max_packet_size 16777216
set_tcp_nodelay true
sys_interval 5

log_dest stderr
log_timestamp_format %Y-%m-%dT%H:%M:%S
# Started by root, it would otherwise become a user that cannot read these files. Other users stay who they are.
user root

# For the workers, whose replicas share an account and so need client ids of their own.
listener {internal_port} {internal_host}
"""

REDIS = """\
# Written by gaitbus at each start. Change the GAITBUS_* settings, not this file.
bind {host}
port {port}
requirepass "{password}"
appendonly yes
appendfsync {settings.redis_appendfsync}
save ""
# Samples hardly compress, and each rewrite of the file delays results by a second or two.
rdbcompression no
auto-aof-rewrite-min-size 512mb
auto-aof-rewrite-percentage 200
maxmemory {settings.redis_maxmemory}
maxmemory-policy noeviction
# Keeps a block's chunks in one piece of memory, which is smaller than a hash table.
set-max-listpack-value 8192
# A crash report would otherwise hold the last command's samples.
hide-user-data-from-log yes
"""


def public_schemes(settings: ServerSettings) -> list[str]:
    """With a certificate there is no public listener without TLS."""
    plain = ["mqtt", "ws"] if settings.websockets else ["mqtt"]
    return [f"{scheme}s" for scheme in plain] if settings.tls_cert else plain


def mosquitto_config(
    settings: ServerSettings, ports: Mapping[str, int], plugin: PurePath, folder: PurePath, internal_host: str
) -> str:
    """`folder` is the broker's own, as the broker sees it."""
    head = MOSQUITTO.format(
        plugin=plugin, folder=folder, queue=settings.broker_queue_messages, internal_port=ports["internal"],
        internal_host=internal_host,
    )  # fmt: skip
    listeners = [_public_listener(scheme, ports[scheme], settings, folder) for scheme in public_schemes(settings)]
    return "\n".join([head, *listeners])


def _public_listener(scheme: str, port: int, settings: ServerSettings, folder: PurePath) -> str:
    lines = [f"listener {port} {settings.listen_host}", "use_username_as_clientid true"]
    if scheme.startswith("ws"):
        # Without socket_domain, Debian's build ignores the address and listens on every interface.
        lines += ["protocol websockets", "socket_domain ipv4"]
    if settings.tls_cert:
        lines += [f"certfile {folder}/tls.crt", f"keyfile {folder}/tls.key"]
    return "\n".join([*lines, ""])


def redis_config(settings: ServerSettings, host: str, port: int, password: str) -> str:
    escaped = "".join(letter if letter.isalnum() else f"\\x{ord(letter):02x}" for letter in password)
    return REDIS.format(settings=settings, host=host, port=port, password=escaped)


def public_urls(host: str, ports: Mapping[str, int]) -> dict[str, str]:
    """The settings that tell phones where the public listeners are."""
    names = {"mqtt": "public_mqtt_url", "mqtts": "public_mqtt_url", "ws": "websocket_url", "wss": "websocket_url"}
    return {names[scheme]: f"{scheme}://{host}:{port}" for scheme, port in ports.items() if scheme in names}
