"""Finding devices."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import Connection, Engine, bindparam, func, select

from gaitbus.core.epochs import EPOCH_S
from gaitbus_services.database.engine import outage_as_refusal
from gaitbus_services.database.participants import is_storable, person_of
from gaitbus_services.database.tables import devices, epochs, participants
from gaitbus_services.runtime.state.devices import Profile

_BY_PRECEDENCE = (
    select(*devices.c["key", "id", "kind", "sends_recordings"])
    .where(devices.c.participant_key == bindparam("participant_key"))
    .order_by(devices.c.kind != "phone", devices.c.key)
)


@dataclass(frozen=True, slots=True)
class Device:
    id: str
    participant: str
    kind: str
    platform: str
    created_at: datetime
    revoked_at: datetime | None
    latest_s: int | None  # the end of its newest stored epoch
    sends_recordings: bool


def profile(engine: Engine, device: str) -> Profile | None:
    """None for a device that is unknown, revoked or erased. Raises OutageError while the database is away."""
    query = (
        select(participants.c.study, participants.c.traits, devices.c.kind, devices.c.platform)
        .join_from(devices, participants)
        .where(devices.c.id == device, devices.c.revoked_at.is_(None))
    )
    with outage_as_refusal(), engine.connect() as connection:
        row = connection.execute(query).first() if is_storable(device) else None
    return None if row is None else Profile(row.study, person_of(row.traits, row.kind), row.platform)


def of_study(engine: Engine, study: str) -> list[Device]:
    latest_s = select(func.max(epochs.c.start_s) + EPOCH_S).where(epochs.c.device_key == devices.c.key)
    latest_s = latest_s.where((epochs.c.observed != 0) | ~devices.c.sends_recordings)  # an import may be taken back
    query = (
        select(devices.c.id, participants.c.id, *devices.c["kind", "platform", "created_at", "revoked_at"])
        .add_columns(latest_s.scalar_subquery(), devices.c.sends_recordings)
        .join_from(devices, participants)
        .where(participants.c.study == study)
        .order_by(participants.c.id, devices.c.key)
    )
    with engine.connect() as connection:
        return [Device(*row) for row in connection.execute(query)]


def key_of(connection: Connection, device: str) -> int | None:
    return connection.scalar(select(devices.c.key).where(devices.c.id == device)) if is_storable(device) else None


def by_precedence(connection: Connection, participant_key: int) -> dict[int, str]:
    """A participant's device ids by key: phones before watches, and then in the order of enrolment."""
    return {key: device for sharing in by_clock(connection, participant_key) for key, device in sharing.items()}


def by_clock(connection: Connection, participant_key: int) -> list[dict[int, str]]:
    """The same, with those that send recordings of one kind together: two like walks in them are two walks."""
    sharing: dict[str | int, dict[int, str]] = {}
    for row in connection.execute(_BY_PRECEDENCE, {"participant_key": participant_key}):
        sharing.setdefault(row.kind if row.sends_recordings else row.key, {})[row.key] = row.id
    return list(sharing.values())
