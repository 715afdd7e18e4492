"""The rollup of what is known of every second, still ones too: bits for a participant's UTC hour.

Writes nearly always just set bits. They may come twice, in any order, from any device. Only a revision, or an import
that is taken back, can clear one, and its hour is then rebuilt. An emptied hour stays, for its count of changes.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, Engine, bindparam, func, select

from gaitbus.core.epochs import EPOCH_S
from gaitbus.summaries.timeline import HAS_ACTIVITY, HAS_MOTION_RECORD, WAS_MOVED
from gaitbus_services.database.arrays import execute_on_rows
from gaitbus_services.database.stored.packing import Packed
from gaitbus_services.database.tables import coverage, participants

HOUR_S = 3600

_FLAGS = {
    "with_activity": (HAS_ACTIVITY, 1),
    "with_motion": (HAS_MOTION_RECORD, EPOCH_S),
    "moved": (WAS_MOVED, EPOCH_S),
}
_BY_SECOND = "bit_or(e.{}::int::bit(10)::bit(3600) >> mod(e.start_s, 3600)::int)"
_BY_EPOCH = "bit_or((e.{} <> 0)::int::bit(1)::bit(360) >> mod(e.start_s, 3600)::int / 10)"
_FLAG_BITS = ", ".join([_BY_SECOND.format("with_activity"), _BY_EPOCH.format("with_motion"), _BY_EPOCH.format("moved")])

_ADD = f"""
    INSERT INTO coverage (participant_key, start_s, changes, observed, with_activity, with_motion, moved)
    SELECT participant_key, start_s / 3600 * 3600, 1, {_BY_SECOND.format("observed")}, {_FLAG_BITS}
    FROM (SELECT * FROM {{given}}) e GROUP BY 1, 2
    ON CONFLICT (participant_key, start_s) DO UPDATE
    SET changes = coverage.changes + 1, observed = coverage.observed | excluded.observed,
        with_activity = coverage.with_activity | excluded.with_activity,
        with_motion = coverage.with_motion | excluded.with_motion, moved = coverage.moved | excluded.moved
"""
_REBUILD = f"""
    UPDATE coverage c SET changes = changes + 1, (observed, with_activity, with_motion, moved) = (
        SELECT {_BY_SECOND.format("observed")}, {_FLAG_BITS} FROM devices d JOIN epochs e ON e.device_key = d.key
        WHERE d.participant_key = c.participant_key AND e.start_s >= c.start_s AND e.start_s < c.start_s + 3600
    )
    FROM {{given}} WHERE (c.participant_key, c.start_s) = (given.participant_key, given.start_s)
"""
_HOURS = select(coverage.c.start_s, coverage.c.changes, func.varbit_send(coverage.c.observed).label("observed"))
_OBSERVED_HOURS = _HOURS.where(func.bit_count(coverage.c.observed) > 0)
_HOURS_WITH_FLAGS = (
    _HOURS.add_columns(*(func.varbit_send(coverage.c[name]).label(name) for name in _FLAGS))
    .where(coverage.c.participant_key == bindparam("participant_key"))
    .where(coverage.c.start_s > bindparam("from_s"), coverage.c.start_s < bindparam("until_s"))
    .order_by(coverage.c.start_s)
)


class Observed(NamedTuple):
    t: NDArray[np.int64]
    flags: NDArray[np.uint8]
    changes: int  # of the hours that the span touches


class Change(NamedTuple):
    participant_key: int
    start_s: int
    before: Packed | None
    after: Packed


def add(connection: Connection, changes: Collection[Change]) -> None:
    """Call this once the epochs are written."""
    if changes:
        columns = "participant_key int, start_s bigint, observed int, with_activity int, with_motion int, moved int"
        rows = [
            (key, at_s, new.observed, new.with_activity, new.with_motion, new.moved) for key, at_s, _, new in changes
        ]
        execute_on_rows(connection, _ADD, columns, rows)
    hours = {
        (key, start_s // HOUR_S * HOUR_S)
        for key, start_s, before, after in changes
        if before and any(getattr(before, name) & ~getattr(after, name) for name in _FLAGS)
    }
    if hours:
        execute_on_rows(connection, _REBUILD, "participant_key int, start_s bigint", list(hours))


def rebuild(connection: Connection, participant_key: int, first_s: int, last_s: int) -> None:
    hours = [(participant_key, start_s) for start_s in range(first_s // HOUR_S * HOUR_S, last_s + 1, HOUR_S)]
    execute_on_rows(connection, _REBUILD, "participant_key int, start_s bigint", hours)


def observed(connection: Connection, participant_key: int, from_s: int, until_s: int) -> Observed:
    span = {"participant_key": participant_key, "from_s": from_s - HOUR_S, "until_s": until_s}
    hours = connection.execute(_HOURS_WITH_FLAGS, span).all()
    flags = np.zeros((len(hours) * HOUR_S // EPOCH_S, EPOCH_S), np.uint8)
    for name, (flag, bit_s) in _FLAGS.items():
        flags |= flag * _bits(hours, name, bit_s).reshape(-1, EPOCH_S // bit_s)
    t, flags = _seconds(hours), flags.ravel()[_bits(hours, "observed").view(bool)]
    wanted = slice(*np.searchsorted(t, [from_s, until_s]))
    return Observed(t[wanted], flags[wanted], sum(hour.changes for hour in hours))


def first_observed_s(connection: Connection, participant_key: int, from_s: int) -> int | None:
    hours = _OBSERVED_HOURS.where(coverage.c.participant_key == participant_key, coverage.c.start_s > from_s - HOUR_S)
    t = _seconds(connection.execute(hours.order_by(coverage.c.start_s).limit(2)).all())
    return int(t[t >= from_s][0]) if (t >= from_s).any() else None


def last_observed_s(connection: Connection, participant_key: int, until_s: int) -> int | None:
    hours = _OBSERVED_HOURS.where(coverage.c.participant_key == participant_key, coverage.c.start_s < until_s)
    t = _seconds(connection.execute(hours.order_by(coverage.c.start_s.desc()).limit(2)).all())
    return int(t[t < until_s].max()) if (t < until_s).any() else None


def observed_s(engine: Engine, study: str, from_s: int, until_s: int) -> dict[str, int]:
    """By participant, for the whole UTC hours that the span touches."""
    total = select(func.coalesce(func.sum(func.bit_count(coverage.c.observed)), 0))
    total = total.where(coverage.c.participant_key == participants.c.key, *_touching(from_s, until_s))
    query = select(participants.c.id, total.scalar_subquery()).where(participants.c.study == study)
    with engine.connect() as connection:
        return {participant: int(seconds) for participant, seconds in connection.execute(query)}


def _touching(from_s: int, until_s: int) -> tuple[Any, ...]:
    return coverage.c.start_s > from_s - HOUR_S, coverage.c.start_s < until_s


def _seconds(hours: Sequence[Any]) -> NDArray[np.int64]:
    t = np.array([hour.start_s for hour in hours], np.int64)[:, None] + np.arange(HOUR_S)
    return np.asarray(t.ravel()[_bits(hours, "observed").view(bool)])


def _bits(hours: Sequence[Any], name: str, bit_s: int = 1) -> NDArray[np.uint8]:
    size = HOUR_S // bit_s // 8  # the server sends a length first
    return np.unpackbits(np.frombuffer(b"".join(getattr(hour, name)[-size:] for hour in hours), np.uint8))
