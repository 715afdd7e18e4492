from contextlib import closing
from typing import Annotated

import typer

from gaitbus_services.cli._manage import AsJson, moment, show_rows
from gaitbus_services.runtime.settings import Settings
from gaitbus_services.runtime.state.client import State
from gaitbus_services.runtime.state.ledger import Ledger


def command(
    only_list: Annotated[bool, typer.Option("--list", help="Show them with their errors, and change nothing.")] = False,
    as_json: AsJson = False,
) -> None:
    """Try again the windows that were set aside because a stage kept raising on them. Their samples are kept."""
    with closing(State(Settings.load())) as state:
        ledger = Ledger(state)
        rows = [{"device": w.device, "start": moment(w.start_s), "error": w.error} for w in ledger.set_aside()]
        show_rows(rows, as_json)
        if not only_list:
            typer.echo(f"{ledger.retry()} windows are being tried again.", err=True)
