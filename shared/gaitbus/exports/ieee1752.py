"""IEEE 1752.1: a JSON array of data points whose bodies are `physical-activity` 1.0."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from typing import Any

import msgspec
import pandas as pd

from gaitbus.exports.records import Record, observed_records, span, stable_id, subject

_QUANTITIES = {
    "base_movement_quantity": ("steps", "steps"),
    "duration": ("walking_s", "sec"),
    "distance": ("distance_m", "m"),
    "average_cadence": ("cadence_mean_spm", "steps/min"),
    "average_speed": ("speed_mean_mps", "m/s"),
    "kcal_burned": ("gross_kcal", "kcal"),
    "observed_duration": ("observed_s", "sec"),  # ours: the schema allows more properties
}


def encode(tables: Iterable[pd.DataFrame], per: str) -> Iterator[bytes]:
    created = datetime.now(UTC).isoformat(timespec="seconds")
    yield b"["
    for place, records in enumerate(observed_records(tables)):
        points = (msgspec.json.encode(_data_point(record, per, created)) for record in records)
        yield (b",\n" if place else b"\n") + b",\n".join(points)
    yield b"\n]\n"


def _data_point(record: Record, per: str, created: str) -> dict[str, Any]:
    body = _body(record)
    header = {
        "uuid": stable_id(record, per, body),  # the standard gives a recalculated point a new id
        "schema_id": {"namespace": "ieee", "name": "physical-activity", "version": "1.0"},
        "source_creation_date_time": created,
        "modality": "sensed",
        "user_id": subject(record),  # Open mHealth's name for it: IEEE's header has none
    }
    return {"header": header, "body": body}


def _body(record: Record) -> dict[str, Any]:
    start, end = span(record)
    return {
        "activity_name": "walking",
        "effective_time_frame": {"time_interval": {"start_date_time": start, "end_date_time": end}},
        **{
            name: {"value": record[column], "unit": unit}
            for name, (column, unit) in _QUANTITIES.items()
            if record[column] is not None
        },
    }
