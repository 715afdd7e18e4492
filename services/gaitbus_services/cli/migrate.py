from __future__ import annotations

import typer

from gaitbus_services.database import connect_with, migrate
from gaitbus_services.database.engine import outage_as_refusal
from gaitbus_services.database.schema import VERSIONS
from gaitbus_services.runtime.settings import Settings


def command() -> None:
    """Create the tables, or bring them up to this release. Running it again, or twice at once, does no harm."""
    with outage_as_refusal():
        migrate(connect_with(Settings.load()))
    typer.echo(f"The database has schema version {VERSIONS[-1]}.")
