"""What every kind of message decodes to, the limits that it must keep, and the receipt that answers it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

import msgspec
import numpy as np
from numpy.typing import NDArray

from gaitbus.core.samples import Samples
from gaitbus.errors import GaitbusError

MAX_BYTES = 2**20
MAX_SAMPLES = 20_000
MAX_SPAN_S = 600
MAX_ID_LENGTH = 128
EARLIEST_S = 946_684_800  # the year 2000: anything earlier is a clock that was never set, or time since some start

# Beyond any phone's range (16 g, 35 rad/s), yet under what mg, cm/s², degrees or raw counts would give.
LARGEST = {
    "acceleration": (400, "m/s²"),
    "linear": (400, "m/s²"),
    "gravity": (20, "m/s²"),
    "gyroscope": (80, "rad/s"),
    "quaternion": (1.1, "parts of a unit quaternion"),
    "light": (1e7, "lux"),
    "proximity": (1e5, "cm"),
}

MessageId = Annotated[str, msgspec.Meta(max_length=MAX_ID_LENGTH)] | int


class RefusedError(GaitbusError):
    """`reason` is one of a few fixed words; `detail` is for people, and quotes no sample."""

    def __init__(self, reason: str, detail: str, retry_after_s: float | None = None) -> None:
        super().__init__(detail)
        self.reason, self.detail, self.retry_after_s = reason, detail, retry_after_s


class Receipt(msgspec.Struct, omit_defaults=True):
    id: str | int | None
    accepted: bool
    reason: str | None = None
    detail: str | None = None
    retry_after_s: float | None = None


@dataclass(slots=True)
class Decoded:
    id: MessageId | None
    samples: Samples
    since_boot: bool = False  # times count from the phone's boot, not from 1970
    sign_by_platform: bool = False  # from an iPhone, acceleration comes with the opposite sign
    batch: tuple[str, int] | None = None  # a recording's name, and this message's number in it


def checked_values(sensor: str, values: NDArray[np.float64]) -> NDArray[np.float32]:
    """For one message, whose values are shaped (axis, sample)."""
    for _, refusal in value_refusals(sensor, values[None]):
        raise refusal
    return values.astype(np.float32)


def value_refusals(sensor: str, values: NDArray[np.float64]) -> Iterator[tuple[int, RefusedError]]:
    """For many messages, whose values are shaped (message, axis, sample)."""
    largest, unit = LARGEST[sensor]
    if (is_in_range := np.abs(values) <= largest).all():
        return
    for row in rows_where(~np.all(is_in_range, axis=(1, 2))):
        if np.isfinite(values[row]).all():
            yield row, RefusedError("implausible_units", f"{sensor} values go beyond {largest:g}: send them in {unit}")
        else:
            yield row, RefusedError("non_finite", f"a {sensor} value is NaN or infinite: leave such samples out")


def rows_where(condition: NDArray[np.bool_]) -> list[int]:
    return list(condition.nonzero()[0].tolist())


def check_count(count: int) -> None:
    if count > MAX_SAMPLES:
        raise RefusedError("too_large", f"the message has {count} samples; the limit is {MAX_SAMPLES}")
