"""Every topic, and who may use it. Those under gaitbus/v1 are public; those under gaitbus/internal are private."""

from __future__ import annotations

from dataclasses import dataclass

RAW = "gaitbus/v1/raw"
RECEIPT = "gaitbus/v1/receipt"
RESULTS = "gaitbus/v1/results"
INGEST = "gaitbus/internal/ingest"
REPLY = "gaitbus/internal/reply"
MARKER = "gaitbus/internal/marker"

# Mosquitto's own counters. Other brokers refuse or ignore these subscriptions, and the workers go on without them.
BROKER_DROPPED = "$SYS/broker/publish/messages/dropped"
BROKER_STORED = "$SYS/broker/store/messages/count"


def raw(study: str, device: str) -> str:
    return f"{RAW}/{study}/{device}"


def receipt(study: str, device: str) -> str:
    return f"{RECEIPT}/{study}/{device}"


def results(study: str, device: str) -> str:
    return f"{RESULTS}/{study}/{device}"


def stage(name: str) -> str:
    return f"gaitbus/internal/{name}"


def ingest(study: str, device: str, replica: str, request: str) -> str:
    """Where `api` hands on a device's message. A receipt always comes, on `reply(replica, request)`."""
    return f"{INGEST}/{study}/{device}/{replica}/{request}"


def reply(replica: str, request: str) -> str:
    return f"{REPLY}/{replica}/{request}"


def shared(group: str, topic_filter: str) -> str:
    return f"$share/{group}/{topic_filter}"


def stage_subscription(name: str) -> str:
    return shared(name, stage(name))


SAMPLE_SUBSCRIPTIONS = (shared("preprocess", f"{RAW}/+/+"), shared("preprocess", f"{INGEST}/+/+/+/+"))


@dataclass(frozen=True)
class Grant:
    publish: tuple[str, ...]
    subscribe: tuple[str, ...] = ()


def _stage_grant(name: str, following: str) -> Grant:
    return Grant(tuple(dict.fromkeys([stage(following), stage("store")])), (stage_subscription(name),))


# Each service's broker account is named for it, and its password is the secret `mqtt_<account>`.
ACCOUNTS = {
    "preprocess": Grant(
        publish=(stage("walk"), f"{RECEIPT}/+/+", f"{REPLY}/+/+", f"{MARKER}/+"),
        subscribe=(*SAMPLE_SUBSCRIPTIONS, f"{MARKER}/+", BROKER_DROPPED, BROKER_STORED),
    ),
    "walk": _stage_grant("walk", "pose"),
    "pose": _stage_grant("pose", "speed"),
    "speed": _stage_grant("speed", "energy"),
    "energy": _stage_grant("energy", "store"),
    "store": Grant(publish=(f"{RESULTS}/+/+",), subscribe=(stage_subscription("store"),)),
    "api": Grant(publish=(f"{INGEST}/+/+/+/+",), subscribe=(f"{REPLY}/+/+",)),
    "reprocess": Grant(publish=(stage("walk"),)),
}
