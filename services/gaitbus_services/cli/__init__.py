"""The `gaitbus` command: one module per command, each offering `command`, a function or a Typer group.

Only the module of the command being run is imported, so `--help` does not wait for NumPy.
"""

from __future__ import annotations

import atexit
import gc
import os
import sys
from importlib import import_module
from keyword import iskeyword

import typer

from gaitbus import GaitbusError, __version__

_OBJECTS_BETWEEN_COLLECTIONS = 20_000

COMMANDS = {
    "analyze": "Measure walking in recordings on disk.",
    "demo": "Start a stack, stream a small fleet through it, and show the results.",
    "up": "Run the whole stack on this machine, without Docker.",
    "status": "Show health, backlog and addresses.",
    "attention": "List the participants who need attention, and why.",
    "enroll": "Record a participant and create a device's account.",
    "studies": "List studies, blind one, or remove an empty one.",
    "devices": "List devices, give one a new password, or revoke one.",
    "participants": "List, correct or erase participants.",
    "calibrate": "Fit a method to one person's own measurements.",
    "token": "Create, list or revoke a study's API tokens.",
    "backend": "Create or revoke a broker account that reads a study's results.",
    "import": "Put recordings into a study's enrolled participants.",
    "replay": "Stream recordings to the stack.",
    "simulate": "Stream simulated phones to the stack.",
    "export": "Write a study's results.",
    "reprocess": "Send kept signal through the workers again.",
    "retry": "List the windows that were set aside, and try them again.",
    "backup": "Write the database, secrets, accounts and ports to one file.",
    "restore": "Replace a stopped stack's data with a backup's.",
    "train": "Fit the models on a labelled corpus.",
    "validate": "Measure accuracy on people that the models never saw.",
    "worker": "Run one worker.",
    "migrate": "Bring the database up to this release.",
    "init": "Generate the secrets and server configuration for compose.",
}


def main() -> None:
    # Batches are small and the work is spread over processes, so more threads would only compete.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    chosen = sys.argv[1] if len(sys.argv) > 1 else ""
    if chosen == "analyze":
        _collect_garbage_seldom()
    try:
        application(chosen)()
    except GaitbusError as refusal:
        sys.exit(f"gaitbus: {refusal}")


def _collect_garbage_seldom() -> None:
    """Searching the imported modules for cycles, as they load and again at exit, takes a tenth of a day's file.

    The command turns collection on again when it has loaded them.
    """
    gc.disable()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)


def application(chosen: str) -> typer.Typer:
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(_global_options)
    for name, summary in COMMANDS.items():
        command = (
            import_module(f"{__name__}.{name}{'_' * iskeyword(name)}").command if name == chosen else _global_options
        )
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name, short_help=summary)
        else:
            app.command(name, short_help=summary)(command)
    return app


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(__version__)
        raise typer.Exit


def _global_options(
    version: bool = typer.Option(False, "--version", callback=_print_version, is_eager=True, help="Print the version."),
) -> None:
    """Walking, phone pose, steps, speed and energy from the phones people carry."""
