"""What has been taken in from files, and the devices that hold it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection, Engine, delete, func, select, update
from sqlalchemy.dialects.postgresql import insert

from gaitbus.core.epochs import EPOCH_S
from gaitbus.core.samples import US_PER_S
from gaitbus_services.database import locks
from gaitbus_services.database.stored.packing import unpack_bits
from gaitbus_services.database.tables import devices, epochs, imports, participants

# `store` gives each second to the earliest lineage, and within it to the latest sequence. So a file wins over what
# came live, and a later import over an earlier one.
LINEAGE = 0


class Imported(NamedTuple):
    """A file, an app's folder, or one hour of an hourly folder. A name may say who someone is, so none is kept."""

    content: str  # a digest of its bytes, and the kind of device that it was given as
    place: str  # a digest of its name
    stamp: str  # a digest of its files' names, sizes and times, which spares reading them again
    reading: str | None  # a digest of how it was read; None until all of it is stored
    device_key: int
    first_us: int
    last_us: int

    def overlaps(self, first_us: int, last_us: int) -> bool:
        return self.first_us < last_us and first_us < self.last_us


class Holder(NamedTuple):
    key: int
    id: str
    kind: str
    sends_recordings: bool
    is_revoked: bool


def of_participant(engine: Engine, participant_key: int) -> dict[str, Imported]:
    """By content."""
    query = select(*imports.c[Imported._fields]).where(imports.c.participant_key == participant_key)
    with engine.connect() as connection:
        return {row.content: Imported(*row) for row in connection.execute(query)}


def save(engine: Engine, participant_key: int, imported: Imported) -> None:
    row = imported._asdict()
    upsert = insert(imports).values(participant_key=participant_key, **row)
    with engine.begin() as connection:
        connection.execute(upsert.on_conflict_do_update(index_elements=["participant_key", "content"], set_=row))


def forget(connection: Connection, participant_key: int, contents: Sequence[str]) -> None:
    connection.execute(
        delete(imports).filter_by(participant_key=participant_key).where(imports.c.content.in_(contents))
    )


def reopen(connection: Connection, participant_key: int, contents: Sequence[str]) -> None:
    """As if they had been cut short, so that the next import of their files reads them again."""
    theirs = update(imports).filter_by(participant_key=participant_key).where(imports.c.content.in_(contents))
    connection.execute(theirs.values(reading=None))


def holders(engine: Engine, participant_key: int) -> list[Holder]:
    """A participant's devices, in the order of enrolment."""
    query = select(*devices.c["key", "id", "kind", "sends_recordings"], devices.c.revoked_at.is_not(None))
    with engine.connect() as connection:
        rows = connection.execute(query.where(devices.c.participant_key == participant_key).order_by(devices.c.key))
        return list(map(Holder._make, rows))


def has_results(engine: Engine, device_key: int, first_us: int, last_us: int) -> bool:
    """For a second that lies wholly within the span. One at its edge may be shared with a neighbouring recording."""
    from_s, until_s = -(-first_us // US_PER_S), last_us // US_PER_S
    query = select(epochs.c.start_s, epochs.c.observed).where(epochs.c.device_key == device_key, epochs.c.observed != 0)
    query = query.where(epochs.c.start_s > from_s - EPOCH_S, epochs.c.start_s < until_s).order_by(epochs.c.start_s)
    with engine.connect() as connection:
        rows = connection.execute(query.limit(2)).all()  # only the first can have all of its seconds before the span
    seconds = [row.start_s + each for row in rows for each in np.flatnonzero(unpack_bits([row.observed])[0])]
    return any(from_s <= second < until_s for second in seconds)


def sources(engine: Engine, device_key: int, start_s: Sequence[int]) -> dict[int, bytes]:
    """Of the stored epochs from the first of these starts to the last."""
    query = select(epochs.c.start_s, epochs.c.sources).where(epochs.c.device_key == device_key)
    with engine.connect() as connection:
        rows = connection.execute(query.where(epochs.c.start_s.between(min(start_s), max(start_s))))
        return {row.start_s: row.sources for row in rows}


def other_owner(engine: Engine, study: str, participant_key: int, content: str) -> str | None:
    """Another participant of the study for whom this was imported."""
    others = select(participants.c.id).where(participants.c.study == study, participants.c.key != participant_key)
    with engine.connect() as connection:
        other: str | None = connection.scalar(others.join(imports).where(imports.c.content == content).limit(1))
    return other


def now_ms(engine: Engine) -> int:
    """The server's clock orders runs from different machines."""
    with engine.connect() as connection:
        return round(connection.execute(select(func.now())).scalar_one().timestamp() * 1000)


@contextmanager
def turn(engine: Engine, participant_key: int) -> Iterator[bool]:
    """Whether nobody else is importing for this participant, which then holds until the block or the process ends."""
    with engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
        try:
            yield bool(connection.scalar(select(func.pg_try_advisory_lock(locks.IMPORTING, participant_key))))
        finally:
            if not connection.invalidated:
                connection.execute(select(func.pg_advisory_unlock_all()))
