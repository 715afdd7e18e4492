"""What the commands on stored results share: their options, and the database."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime
from typing import Annotated

from sqlalchemy import Engine
from typer import Argument, Option

from gaitbus import GaitbusError
from gaitbus_services.database import check_schema, connect_with
from gaitbus_services.database.engine import outage_as_refusal
from gaitbus_services.database.spans import Bound, span_s
from gaitbus_services.runtime.settings import Settings

_WHEN = "A date in each participant's own zone, a time with its offset, or Unix seconds."

Study = Annotated[str, Argument(metavar="STUDY", show_default=False)]
OneParticipant = Annotated[str | None, Option("--participant", metavar="P", help="Only this participant.")]
From = Annotated[str | None, Option("--from", metavar="WHEN", help=f"Only from then on. {_WHEN}")]
Before = Annotated[str | None, Option("--before", metavar="WHEN", help="Only what starts before then.")]


@contextmanager
def migrated_database(settings: Settings) -> Iterator[Engine]:
    engine = connect_with(settings)
    try:
        with outage_as_refusal():
            check_schema(engine)
            yield engine
    finally:
        engine.dispose()


def parse_span(start: str | None, before: str | None) -> tuple[Bound, Bound]:
    bounds = _bound("--from", start), _bound("--before", before)
    from_s, until_s = span_s(*bounds)
    if type(bounds[0]) is type(bounds[1]) and from_s >= until_s:
        raise GaitbusError("--from must be earlier than --before, and both must lie between 1970 and 2242")
    return bounds


def _bound(option: str, when: str | None) -> Bound:
    if when is None:
        return None
    try:
        if re.fullmatch(r"\d{4}-\d\d-\d\d", when):
            return date.fromisoformat(when)
        if re.fullmatch(r"0|\d{9,10}", when):  # neither 20270115 nor milliseconds can pass for these
            return int(when)
        if (moment := datetime.fromisoformat(when)).tzinfo is not None:
            return math.ceil(moment.timestamp())
    except ValueError:
        pass
    raise GaitbusError(f"{option} takes 2027-01-15, 2027-01-15T08:00+01:00 or Unix seconds, not {when!r}")
