"""A summary's rows one by one, for the formats that give each its own JSON object."""

from __future__ import annotations

import uuid
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timedelta
from typing import Any

import msgspec
import pandas as pd

Record = dict[str, Any]

_NAMESPACE = uuid.UUID("6f1d3c52-8a0e-4b57-9c43-2e7b5d90a1f8")


def records(table: pd.DataFrame) -> list[Record]:
    """Plain Python values, with None for what is empty."""
    columns = {str(name): column.astype(object).where(column.notna(), None).tolist() for name, column in table.items()}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def observed_records(tables: Iterable[pd.DataFrame]) -> Iterator[list[Record]]:
    for table in tables:
        if observed := records(table[table["observed_s"] > 0]):
            yield observed


def subject(record: Record) -> str:
    return str(record.get("participant") or record.get("file") or "unknown")


def span(record: Record) -> tuple[str, str]:
    """Start and end in ISO 8601, both at the start's UTC offset."""
    start = datetime.fromisoformat(record["local_start"])
    if (start.utcoffset() or timedelta()) % timedelta(minutes=1):
        start = start.astimezone(UTC)  # neither standard can write the odd seconds of an old offset
    return start.isoformat(), (start + timedelta(seconds=record["duration_s"])).isoformat()


def stable_id(record: Record, *distinguishing: object) -> str:
    """The same in every export."""
    name = msgspec.json.encode([record.get("study"), subject(record), record["start"], *distinguishing])
    return str(uuid.uuid5(_NAMESPACE, name.decode()))
