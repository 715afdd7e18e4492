"""The messages that phones send: our own, Sensor Logger's and Sensor Spot's, told apart by their fields."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence

import msgspec

from gaitbus.wire import columns, sensor_logger, sensor_spot
from gaitbus.wire.message import MAX_BYTES, MAX_ID_LENGTH, Decoded, MessageId, RefusedError

_JSON_START = re.compile(rb"(\xef\xbb\xbf)?\s*[{\[]")
_JSON_ID = re.compile(rb'"id"\s*:\s*("(?:[^"\\]|\\.){0,%d}"|\d{1,18}\b)' % MAX_ID_LENGTH)
_NOT_FINITE = re.compile("`float`, got `(null|None)`|out of range")
_NOT_A_NUMBER = re.compile(rb"[\[,:]\s*-?(NaN|Infinity)")


class _AnyMessage(columns.Columns):
    """The fields of all three kinds, so that a message is parsed once."""

    payload: list[sensor_logger.Entry] | None = None
    message_id: int | None = msgspec.field(default=None, name="messageId")
    session_id: str = msgspec.field(default="", name="sessionId")
    type: str | None = None
    values: list[float] | None = None
    timestamp: int | None = None


class _Identified(msgspec.Struct):
    id: MessageId | None = None


_FROM_JSON, _FROM_MESSAGEPACK = msgspec.json.Decoder(_AnyMessage), msgspec.msgpack.Decoder(_AnyMessage)


def decode(payload: bytes) -> Decoded:
    """Raises RefusedError, and nothing else, for a message that cannot be taken."""
    (outcome,) = decode_all([payload])
    if isinstance(outcome, RefusedError):
        raise outcome
    return outcome


def decode_all(payloads: Sequence[bytes]) -> list[Decoded | RefusedError]:
    """As `decode` for each. Our own messages of one shape share the cost of their checks."""
    outcomes: dict[int, Decoded | RefusedError] = {}
    by_shape: dict[columns.Shape, list[tuple[int, MessageId | None, bytes]]] = defaultdict(list)
    for place, payload in enumerate(payloads):
        try:
            message = _parse(payload)
            if from_app := _from_app(message):
                outcomes[place] = from_app
            else:
                shape, numbers = columns.flattened(message)
                by_shape[shape].append((place, message.id, numbers))
        except RefusedError as refusal:
            outcomes[place] = refusal
    for shape, alike in by_shape.items():
        places, ids, all_numbers = zip(*alike, strict=True)
        outcomes.update(zip(places, columns.decoded(shape, ids, all_numbers), strict=True))
    return [outcomes[place] for place in range(len(payloads))]


def id_of_refused(payload: bytes) -> MessageId | None:
    """The id of a message that could not be decoded, if one can be made out, so that its sender stops resending."""
    try:
        if not _JSON_START.match(payload):
            return msgspec.msgpack.decode(payload, type=_Identified).id
        found = _JSON_ID.search(payload)
        return found and msgspec.json.decode(b'{"id":%b}' % found[1], type=_Identified).id
    except (msgspec.DecodeError, ValueError, RecursionError):
        return None


def _from_app(message: _AnyMessage) -> Decoded | None:
    if message.payload is not None:
        return sensor_logger.decoded(message.payload, message.session_id, message.message_id, message.id)
    if message.t is None and message.t0 is None and message.type and message.type.startswith("android."):
        return sensor_spot.decoded(message.type, message.values, message.timestamp, message.id)
    return None


def _parse(payload: bytes) -> _AnyMessage:
    if len(payload) > MAX_BYTES:
        raise RefusedError("too_large", f"the message has {len(payload)} bytes; the limit is {MAX_BYTES}")
    try:
        if start := _JSON_START.match(payload):
            return _FROM_JSON.decode(payload[3:] if start[1] else payload)
        return _FROM_MESSAGEPACK.decode(payload)
    except RecursionError:
        raise RefusedError("malformed", "the message is nested too deeply") from None
    except (msgspec.DecodeError, ValueError) as error:
        raise _why_unreadable(payload, error) from None


def _why_unreadable(payload: bytes, error: Exception) -> RefusedError:
    problem = str(error)[:200]
    if _NOT_FINITE.search(problem) or _NOT_A_NUMBER.search(payload):
        return RefusedError("non_finite", "a value is NaN, null or infinite: leave such samples out")
    if isinstance(error, msgspec.ValidationError) and (" at `$" in problem or _JSON_START.match(payload)):
        return RefusedError("malformed", problem)
    return RefusedError("malformed", "the message is not a whole JSON or MessagePack object")
