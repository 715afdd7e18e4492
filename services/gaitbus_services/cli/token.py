from datetime import UTC
from typing import Annotated

import typer

from gaitbus import GaitbusError
from gaitbus_services.cli._stored import migrated_database
from gaitbus_services.management.tokens import Scope, Token, Tokens
from gaitbus_services.runtime.settings import Settings


def command(
    study: Annotated[str, typer.Argument(help="The only study that the token reaches.")],
    manage: Annotated[bool, typer.Option("--manage", help="Let the token also enrol, correct and erase.")] = False,
    label: Annotated[str, typer.Option(metavar="TEXT", help="Who or what the token is for.")] = "",
    listing: Annotated[bool, typer.Option("--list", help="List the study's tokens instead.")] = False,
    revoke: Annotated[str | None, typer.Option(metavar="ID", help="Revoke this token instead, at once.")] = None,
) -> None:
    """Print a new token for the API and the dashboard. Only its hash is kept, so it is shown once."""
    if sum((manage or bool(label), listing, revoke is not None)) > 1:
        raise GaitbusError("do one thing at a time: create a token, --list or --revoke")
    with migrated_database(Settings.load()) as engine:
        tokens = Tokens(engine)
        if listing:
            _print_list(tokens.of_study(study))
        elif revoke is not None:
            tokens.revoke(study, revoke)
            typer.echo("The token is revoked.")
        else:
            _create(tokens, study, "manage" if manage else "read", label)


def _create(tokens: Tokens, study: str, scope: Scope, label: str) -> None:
    token = tokens.create(study, scope, label)
    if token.founded_study:
        typer.echo(f"The study {study} is new, and has no participants yet.", err=True)
    typer.echo(token.secret)


def _print_list(tokens: list[Token]) -> None:
    line = "{:<16}{:<8}{:<22}{:<22}{}".format
    typer.echo(line("id", "scope", "created", "revoked", "label"))
    for token in tokens:
        times = (
            f"{at.astimezone(UTC):%Y-%m-%d %H:%M} UTC" if at else "-" for at in (token.created_at, token.revoked_at)
        )
        typer.echo(line(token.id, token.scope, *times, token.label))
