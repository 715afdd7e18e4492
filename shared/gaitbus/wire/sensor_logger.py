"""Sensor Logger's push message, the same over MQTT and HTTP.

Only motion entries are decoded. The values of all others, which include location and network, are never parsed.
"""

from __future__ import annotations

from codecs import BOM_UTF8
from collections.abc import Sequence
from typing import Annotated

import msgspec
import numpy as np

from gaitbus.core.samples import US_PER_S, Samples, Stream
from gaitbus.wire.message import MAX_SPAN_S, Decoded, MessageId, RefusedError, check_count, checked_values

SENSORS = {
    "totalacceleration": "acceleration",
    "accelerometer": "linear",
    "gravity": "gravity",
    "gyroscope": "gyroscope",
}
_SIGNED = ("acceleration", "linear", "gravity")


class Entry(msgspec.Struct, gc=False):
    name: str = ""
    time: int | float | str | None = None
    values: msgspec.Raw = msgspec.Raw(b"null")


class _Push(msgspec.Struct, rename="camel", omit_defaults=True):
    payload: list[Entry]
    message_id: int | None = None
    session_id: str = ""
    id: MessageId | None = None


class _Axes(msgspec.Struct, gc=False):
    x: float
    y: float
    z: float


_decode_axes = msgspec.json.Decoder(list[_Axes]).decode
_Nanoseconds = list[Annotated[int, msgspec.Meta(ge=0, le=2**63 - 1)]]


def decoded(entries: Sequence[Entry], session: str, number: int | None, message_id: MessageId | None) -> Decoded:
    """The test button's message, like any other without motion, holds no samples and is accepted."""
    by_sensor: dict[str, list[Entry]] = {}
    for entry in entries:
        if entry.name in SENSORS:
            by_sensor.setdefault(SENSORS[entry.name], []).append(entry)
    samples = {sensor: _stream(sensor, found) for sensor, found in by_sensor.items()}
    is_numbered = number is not None and 0 <= number < 2**40 and not any(entry.name == "test" for entry in entries)
    batch = (session[:64], number or 0) if is_numbered else None
    return Decoded(message_id, samples, sign_by_platform=True, batch=batch)


def with_android_sign(samples: Samples) -> Samples:
    """Undo the sign that an iPhone gives acceleration unless the app's standardisation is on."""
    return {name: Stream(s.t_us, -s.values) if name in _SIGNED else s for name, s in samples.items()}


def only_motion(payload: bytes) -> bytes:
    """A push message without its other entries. Any other message comes back as it is."""
    try:
        push = msgspec.json.decode(payload.removeprefix(BOM_UTF8), type=_Push)
    except (msgspec.DecodeError, ValueError, RecursionError):
        return payload
    push.payload = [entry for entry in push.payload if entry.name in SENSORS or entry.name == "test"]
    return msgspec.json.encode(push)


def _stream(sensor: str, entries: list[Entry]) -> Stream:
    check_count(len(entries))
    try:
        axes = _decode_axes(b"[%b]" % b",".join([entry.values for entry in entries]))
        t_ns = msgspec.convert([entry.time for entry in entries], _Nanoseconds, strict=False)
    except (msgspec.DecodeError, ValueError, RecursionError):
        raise RefusedError("malformed", f"a {entries[0].name} entry lacks a time in ns, or finite x, y and z") from None
    t_us = np.array(t_ns, np.int64) // 1000
    values = np.array([[each.x for each in axes], [each.y for each in axes], [each.z for each in axes]])
    stream = Stream(t_us, checked_values(sensor, values))
    # A recording can open with a sample that is days old. The app never resends, so the rest must not go with it.
    earliest_us = max(t_ns) // 1000 - MAX_SPAN_S * US_PER_S
    return stream if min(t_ns) // 1000 >= earliest_us else stream[np.flatnonzero(t_us >= earliest_us)]
