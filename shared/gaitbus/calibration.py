"""Personal constants, as `gaitbus calibrate` writes them and `Person.calibration` holds them.

A key is `stage.method`. Its value is one factor on the method's answer, unless `_LENGTHS` says otherwise.
"""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import msgspec
import numpy as np
from numpy.typing import NDArray

from gaitbus.epochs import Epochs
from gaitbus.errors import GaitbusError
from gaitbus.methods import method_names
from gaitbus.person import Person

Calibration = dict[str, list[float]]

FORMAT_VERSION = 1
FACTOR_RANGE = (0.5, 2.0)

CHEN = "speed.chen"  # the factor c, then b if walks at several paces gave one
HIERARCHICAL = "energy.vathsangam"  # measurements: their count, mean Hz, mean watts, variance of Hz, covariance
_LENGTHS = {CHEN: (1, 2), HIERARCHICAL: (5,)}


class _File(msgspec.Struct):
    format_version: int
    calibration: Calibration


def key_of(stage: str, method: str) -> str:
    """Guo's speed method is Chen's step length, so one calibration serves both names."""
    return CHEN if (stage, method) == ("speed", "guo") else f"{stage}.{method}"


def read_calibration(path: Path) -> Calibration:
    try:
        file = msgspec.json.decode(path.read_bytes(), type=_File)
    except OSError as error:
        raise GaitbusError(f"cannot read {path}: {error.strerror}") from error
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise GaitbusError(f"{path} is not a file written by `gaitbus calibrate`: {error}") from error
    if file.format_version != FORMAT_VERSION:
        raise GaitbusError(
            f"{path} has calibration format version {file.format_version}; this release reads version {FORMAT_VERSION}"
        )
    return checked(file.calibration)


def write_calibration(path: Path, calibration: Calibration) -> None:
    text = json.dumps({"format_version": FORMAT_VERSION, "calibration": checked(calibration)}, indent=2)
    try:
        path.write_text(text + "\n")
    except OSError as error:
        raise GaitbusError(f"cannot write {path}: {error.strerror}") from error


def checked(calibration: Mapping[str, Sequence[float]]) -> Calibration:
    known = {key_of(stage, method) for stage in ("speed", "energy") for method in method_names(stage)}
    for key, values in calibration.items():
        if key not in known:
            raise GaitbusError(f"the calibration is for {key!r}, which is none of {', '.join(sorted(known))}")
        if len(values) not in _LENGTHS.get(key, (1,)) or not all(map(math.isfinite, values)) or not _sane(key, values):
            raise GaitbusError(f"the calibration for {key} holds numbers that `gaitbus calibrate` cannot have written")
    return {key: [float(value) for value in values] for key, values in calibration.items()}


def _sane(key: str, values: Sequence[float]) -> bool:
    if key == HIERARCHICAL:
        return min(values[:3]) > 0 and values[3] >= 0
    return FACTOR_RANGE[0] <= values[0] <= FACTOR_RANGE[1] and all(0 <= slope <= 1 for slope in values[1:])


def personal(people: Sequence[Person], epochs: Epochs, key: str) -> list[list[float]]:
    """Each person's constants for one method: empty without any, with a note if they were made for another."""
    stage = key.partition(".")[0]
    values = [person.calibration.get(key, []) for person in people]
    has_any = np.array([any(k.startswith(f"{stage}.") for k in person.calibration) for person in people], bool)
    unused = has_any & np.array([not own for own in values], bool)
    epochs.note(unused, f"The personal {stage} calibration was made for another method, and is not used.")
    return values


def personal_factor(people: Sequence[Person], epochs: Epochs, key: str) -> NDArray[np.float64]:
    """What to multiply a method's (epoch, second) answer by: 1 for a person without a calibration."""
    return np.array([own[0] if own else 1.0 for own in personal(people, epochs, key)]).reshape(-1, 1)
