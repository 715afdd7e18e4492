import json
from typing import Annotated

import typer

from gaitbus_services.cli._instructions import broker_address
from gaitbus_services.cli._manage import AsJson, Study, group, management, show_rows

command = group("Broker accounts that read one study's results, and nothing else.")


@command.command()
def create(
    study: Study,
    label: Annotated[str, typer.Option(metavar="TEXT", help="What it is for.")] = "",
    as_json: AsJson = False,
) -> None:
    """Create an account, for one connection at a time. Its password is shown only now."""
    with management() as manager:
        address = broker_address(manager.settings)
        backend = manager.create_backend(study, label)
    known = {**address, "username": backend.username, "password": backend.password, "topic": backend.topic}
    typer.echo(json.dumps(known, indent=2) if as_json else "\n".join(f"{name:<10}{known[name]}" for name in known))


@command.command("list")
def list_backends(study: Study, as_json: AsJson = False) -> None:
    """List the study's accounts."""
    with management() as manager:
        listed = manager.backends(study)
    show_rows([dict(zip(("username", "label", "created", "revoked"), row, strict=True)) for row in listed], as_json)


@command.command()
def revoke(study: Study, username: Annotated[str, typer.Argument(metavar="USERNAME")]) -> None:
    """End an account's access, at once and for good."""
    with management() as manager:
        manager.revoke_backend(study, username)
    typer.echo(f"Revoked {username}.")
