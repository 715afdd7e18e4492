"""Who is asking. Credentials are looked up for every request, so a revocation holds at once on every replica.

A device that brings samples is looked up in Redis first, so that they are taken while PostgreSQL is away.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

from fastapi import APIRouter, Depends, Path, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.security import HTTPAuthorizationCredentials, HTTPBasic, HTTPBasicCredentials, HTTPBearer
from sqlalchemy import bindparam, select

from gaitbus_services.api.problems import Problem, documented
from gaitbus_services.api.servers import Backing, Servers
from gaitbus_services.database.tables import devices, participants, studies
from gaitbus_services.management import Management, password_matches
from gaitbus_services.management.tokens import Token, Tokens

_BEARER = HTTPBearer(scheme_name="token", description="A study's token, from `gaitbus token`.", auto_error=False)
_BASIC = HTTPBasic(scheme_name="device", description="A device's username and password.", auto_error=False)

_DEVICE = (
    select(participants.c.study, participants.c.id, studies.c.blinded, devices.c.password_hash)
    .join_from(devices, participants)
    .join(studies)
    .where(devices.c.id == bindparam("device"), devices.c.revoked_at.is_(None))
)


@dataclass(frozen=True, slots=True)
class Sender:
    study: str
    device: str


@dataclass(frozen=True, slots=True)
class SenderOnRecord(Sender):
    participant: str
    blinded: bool  # it may not read its own results


def _any_token(servers: Backing, given: Annotated[HTTPAuthorizationCredentials | None, Depends(_BEARER)]) -> Token:
    token = Tokens(servers.database).find(given.credentials) if given else None
    if token is None:
        missing = "send a study's token as `Authorization: Bearer TOKEN`"
        detail = "the token is wrong or revoked, or has expired" if given else missing
        raise Problem(401, "unauthorized", detail, headers={"WWW-Authenticate": "Bearer"})
    return token


AnyToken = Annotated[Token, Depends(_any_token)]


async def _reader(token: AnyToken, study: Annotated[str, Path(description="The token's study.")]) -> Token:
    """The answer is the same whether or not the other study exists."""
    if token.study != study:
        raise Problem(403, "forbidden", f"this token is for the study {token.study!r}")
    return token


Reader = Annotated[Token, Depends(_reader)]


async def _manager(token: Reader) -> Token:
    if token.scope != "manage":
        raise Problem(403, "forbidden", "this token may only read: make one with `gaitbus token STUDY --manage`")
    return token


Manager = Annotated[Token, Depends(_manager)]


def _management(servers: Backing, token: Manager) -> Iterator[Management]:
    with Management(servers.settings, servers.database, actor=f"token:{token.id}") as management:
        yield management


Managing = Annotated[Management, Depends(_management)]


def study_router(tag: str) -> APIRouter:
    """Every route of a study hangs on one of these, so that none can be without the check of its token."""
    refusals = documented(401, 403, 404, 422, 503)
    return APIRouter(prefix="/v1/studies/{study}", tags=[tag], dependencies=[Depends(_reader)], responses=refusals)


def _sender(servers: Backing, login: Annotated[HTTPBasicCredentials | None, Depends(_BASIC)]) -> SenderOnRecord:
    if login is not None and login.username.isprintable():
        with servers.database.connect() as connection:
            found = connection.execute(_DEVICE, {"device": login.username}).first()
        if found is not None and password_matches(login.password, found.password_hash):
            return SenderOnRecord(found.study, login.username, found.id, found.blinded)
    detail = "the device's username or password is missing, wrong or revoked"
    raise Problem(401, "unauthorized", detail, headers={"WWW-Authenticate": 'Basic realm="gaitbus"'})


Device = Annotated[SenderOnRecord, Depends(_sender)]


async def sending_device(request: Request, servers: Servers, *, by_url: bool = False) -> Sender:
    """With `by_url`, the query's `device` and `password` stand in for a missing header."""
    login = await _BASIC(request)
    if login is None and by_url:
        query = request.query_params
        login = HTTPBasicCredentials(username=query.get("device", ""), password=query.get("password", ""))
    if login is not None and login.username.isprintable():
        study = await servers.logins.study_of(login.username, login.password)
        if study is not None:
            return Sender(study, login.username)
    return await run_in_threadpool(_sender, servers, login)


async def confirm_access(request: Request, servers: Servers) -> None:
    """For a request that lasts: refuses it if its token or password has stopped working since it began."""
    if bearer := await _BEARER(request):
        await run_in_threadpool(_any_token, servers, bearer)
    else:
        await run_in_threadpool(_sender, servers, await _BASIC(request))
