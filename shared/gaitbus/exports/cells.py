"""Keeping users' text from becoming a spreadsheet's formula."""

import re

# Spreadsheets skip leading white space, and some split a CSV line at semicolons or tabs whatever its quotes say.
_FORMULA_START = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@\uff1d\uff0b\uff0d\uff20])|^(?=[\t\r])")


def as_text(cell: str) -> str:
    """Put an apostrophe before what a spreadsheet would run, and make a lone carriage return one that gets quoted."""
    return re.sub(r"\r(?!\n)", "\r\n", _FORMULA_START.sub(r"\1'", cell))
