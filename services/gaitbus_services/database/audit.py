"""The record of management actions."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, Engine, insert, select

from gaitbus_services.database.tables import audit, participants


@dataclass(frozen=True, slots=True)
class Entry:
    key: int
    at: datetime
    actor: str
    action: str
    participant_key: int | None
    participant: str | None  # None once erased
    detail: dict[str, Any]


def record(
    connection: Connection,
    study: str,
    actor: str,
    action: str,
    participant_key: int | None = None,
    detail: Mapping[str, Any] | None = None,
) -> None:
    """Call this in the action's own transaction. `detail` may name a trait, but never holds its value or a secret."""
    entry = {"study": study, "actor": actor, "action": action, "participant_key": participant_key}
    connection.execute(insert(audit).values(**entry, detail=dict(detail or {})))


def entries(engine: Engine, study: str, after: int = 0, limit: int | None = None) -> list[Entry]:
    """A study's entries, oldest first, from the one after the key `after`."""
    query = (
        select(
            *audit.c["key", "at", "actor", "action", "participant_key", "detail"],
            participants.c.id.label("participant"),
        )
        .outerjoin(participants, participants.c.key == audit.c.participant_key)
        .where(audit.c.study == study, audit.c.key > after)
        .order_by(audit.c.key)
        .limit(limit)
    )
    with engine.connect() as connection:
        return [Entry(**row._asdict()) for row in connection.execute(query)]
