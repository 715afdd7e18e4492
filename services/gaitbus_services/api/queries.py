"""What a URL may ask. An unknown parameter is refused: a misspelt `from` would otherwise give other numbers."""

from __future__ import annotations

import math
import re
from contextlib import suppress
from datetime import date, datetime
from typing import Annotated
from urllib.parse import unquote

from fastapi import Path
from pydantic import AfterValidator, BaseModel, Field

from gaitbus import GaitbusError
from gaitbus.summaries import ValidDay
from gaitbus_services.database.spans import Bound, span_s

ParticipantId = Annotated[str, Path(description="Percent-encoded, slashes too."), AfterValidator(unquote)]

_TIME = "Unix seconds, ISO 8601 with an offset, or a date, which means the participant's own midnight."
_SPACE_FOR_PLUS = re.compile(r"(:[0-9.]+) ([0-9:]{2,5})$")  # how an offset arrives unless the client encoded it


class Strict(BaseModel, extra="forbid"):
    pass


class Paging(Strict):
    cursor: str | None = Field(None, description="The `next` of the page before.")
    limit: int = Field(1000, ge=1, le=10_000)


class NumberedPaging(Paging):
    cursor: str | None = Field(None, pattern=r"^[0-9]{1,18}$", description="The `next` of the page before.")


class Span(Strict):
    from_: str | None = Field(None, alias="from", description=f"Rows that start at or after this. {_TIME}")
    before: str | None = Field(None, description=f"Rows that start before this. {_TIME}")

    @property
    def bounds(self) -> tuple[Bound, Bound]:
        start, before = (text and _SPACE_FOR_PLUS.sub(r"\1+\2", text) for text in (self.from_, self.before))
        bounds = _bound("from", start), _bound("before", before)
        from_s, until_s = span_s(*bounds)
        if type(bounds[0]) is type(bounds[1]) and from_s >= until_s:
            raise GaitbusError("from must be earlier than before, and both must lie between 1970 and 2242")
        return bounds


class Validity(Strict):
    valid_day_h: float = Field(ValidDay().observed_h, ge=0, le=25, description="Observed hours that make a valid day.")

    @property
    def valid_day(self) -> ValidDay:
        return ValidDay(self.valid_day_h)


def _bound(name: str, when: str | None) -> Bound:
    if when is None:
        return None
    with suppress(ValueError):
        if re.fullmatch(r"\d{4}-\d\d-\d\d", when):
            return date.fromisoformat(when)
        if re.fullmatch(r"0|\d{9,10}", when):
            return int(when)
        if (moment := datetime.fromisoformat(when)).tzinfo is not None:
            return math.ceil(moment.timestamp())
    raise GaitbusError(f"{name} takes 2027-01-15, 2027-01-15T08:00+01:00 or Unix seconds, not {when!r}")
