"""What the commands on stored results share: their options, and the database."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

from sqlalchemy import Engine
from typer import Argument, Option

from gaitbus_services.database import check_schema, connect_with
from gaitbus_services.database.engine import outage_as_refusal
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
