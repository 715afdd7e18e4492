"""Cells into numbers, exactly, however they are spelled."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from gaitbus.readers.tables.base import Cells

_NUMBER = r"^[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?$"
_EMPTY = r"(?i)^(|-|[-+]?nan|na|n/a|null|none|[-+]?(inf|infinity|∞))$"
_WHOLE = re.compile(r"-?[0-9]{1,19}")
_PLAIN = re.compile(_NUMBER)


@dataclass(frozen=True)
class Parsed:
    values: NDArray[Any]  # NaN where a cell is empty or unreadable
    unreadable: NDArray[np.bool_] | None = None


def parse_numbers(cells: Cells, *, keep_integers: bool = False) -> Parsed:
    """`keep_integers` is for nanoseconds, too many for a float to count: NaN may then be the least integer."""
    if isinstance(cells, np.ndarray):
        return Parsed(cells)
    if pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type):
        return Parsed(cells.to_numpy(zero_copy_only=False))
    cells = as_text(cells)
    # A cast that fails is slow, so only likely ones are tried.
    tried = cells[:20].to_pylist() + cells[-2:].to_pylist()
    kinds = {_WHOLE: pa.int64(), _PLAIN: pa.float64()} if keep_integers else {_PLAIN: pa.float64()}
    for spelling, kind in kinds.items():
        if all(map(spelling.fullmatch, tried)):
            try:
                return Parsed(pc.cast(cells, kind).to_numpy())
            except pa.ArrowInvalid:
                continue
    return _parse_leniently(cells, keep_integers)


def as_text(cells: Cells) -> Cells:
    if isinstance(cells, pa.StringArray) and not cells.null_count:
        return cells
    try:
        return pc.fill_null(pc.cast(cells, pa.string()), "")
    except pa.ArrowException:
        return pa.array([str(cells.type)] * len(cells), pa.string())


def _parse_leniently(cells: Cells, keep_integers: bool) -> Parsed:
    if not pc.all(pc.string_is_ascii(cells), min_count=0).as_py():
        cells = pc.replace_substring(pc.utf8_normalize(cells, "NFKC"), "\N{MINUS SIGN}", "-")
    cells = pc.replace_substring(pc.utf8_trim(cells, " \t\"';\0"), ",", ".")
    is_number = pc.match_substring_regex(cells, _NUMBER)
    values = pc.cast(pc.if_else(is_number, cells, "nan"), pa.float64()).to_numpy()
    if keep_integers:
        with suppress(pa.ArrowInvalid):
            values = pc.cast(pc.if_else(is_number, cells, str(np.iinfo(np.int64).min)), pa.int64()).to_numpy()
    if pc.all(is_number, min_count=0).as_py():
        return Parsed(values)
    readable = pc.or_(is_number, pc.match_substring_regex(cells, _EMPTY))
    return Parsed(values, ~readable.to_numpy(zero_copy_only=False))
