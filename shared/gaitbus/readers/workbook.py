"""A workbook's sheets as CSV text, so that they are read as the files of a zip are."""

from __future__ import annotations

import csv
import io
from datetime import timedelta
from typing import IO

from gaitbus.errors import GaitbusError

# phyphox writes as sheets what its zip holds under meta/.
_FILE_NAMES = {"Metadata Time": "meta/time", "Metadata Device": "meta/device"}


def sheets_as_csv(stored: IO[bytes]) -> dict[str, bytes]:
    """By a file's name, each sheet that has cells."""
    try:
        from python_calamine import CalamineWorkbook
    except ImportError:
        raise GaitbusError(
            "an Excel workbook needs the files extra: in gaitbus's clone, pip install '.[files]'"
        ) from None
    texts = {}
    try:
        workbook = CalamineWorkbook.from_filelike(stored)
        for name in workbook.sheet_names:
            if (sheet := workbook.get_sheet_by_name(name)).start is not None:
                csv.writer(text := io.StringIO()).writerows(map(_cell, row) for row in sheet.iter_rows())
                texts[_FILE_NAMES.get(name, name.replace("/", " ").strip(". ") or "sheet") + ".csv"] = (
                    text.getvalue().encode()
                )
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the library's Rust is no Exception
        raise GaitbusError(f"it cannot be read as an Excel workbook ({str(error)[:80]!r})") from error
    return texts


def _cell(value: object) -> object:
    """A workbook keeps every number as a float, and a time as a share of a day."""
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**63:
        return int(value)
    return value.total_seconds() if isinstance(value, timedelta) else value
