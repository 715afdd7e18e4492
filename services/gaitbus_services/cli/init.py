import os
from pathlib import Path
from typing import Annotated

import typer

from gaitbus import GaitbusError
from gaitbus_services.local.containers import PARTS, SECRETS
from gaitbus_services.local.folder import ensure_secrets
from gaitbus_services.local.settings import ServerSettings


def command(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="The servers must see it under the same path.")],
    only: Annotated[str | None, typer.Option(metavar="secrets|broker|redis", help="Write this part alone.")] = None,
) -> None:
    """Generate the secrets that are missing, and write the configuration of Mosquitto and Redis for containers."""
    if only not in (None, "secrets", "broker", "redis"):
        raise GaitbusError(f"--only takes secrets, broker or redis, not {only!r}")
    settings = ServerSettings.read(os.environ)
    try:
        secrets = ensure_secrets(Path(os.environ.get("GAITBUS_SECRETS_DIR") or folder / "secrets"), SECRETS)
        for name, write in PARTS.items():
            if only in (None, name):
                write(folder.absolute(), settings, secrets)
    except OSError as error:
        raise GaitbusError(f"cannot use {error.filename}: {error.strerror}") from None
    typer.echo(f"Prepared {folder}.")
