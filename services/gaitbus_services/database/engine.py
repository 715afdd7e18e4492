"""Connections that notice a dead server, and that a stalled process cannot hold locks through."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import Connection, Engine, create_engine, event, make_url
from sqlalchemy.engine.interfaces import DBAPIConnection
from sqlalchemy.exc import ArgumentError, DataError, DBAPIError, IntegrityError

from gaitbus.errors import GaitbusError
from gaitbus_services.runtime.outage import OutageError
from gaitbus_services.runtime.settings import Settings

_CONNECTION_DEFAULTS = {
    "application_name": "gaitbus",
    "connect_timeout": "5",
    "keepalives_idle": "10",
    "keepalives_interval": "5",
    "keepalives_count": "3",
    "tcp_user_timeout": "30000",
}

# Compiling a plan costs more than any of our queries.
_SESSION = "SET jit = off; SET idle_in_transaction_session_timeout = '15s'"


def connect(url: str) -> Engine:
    """A pool of connections, opened on first use. The URL's own options, such as `sslmode`, win over ours."""
    try:
        parsed = make_url(url)
    except (ArgumentError, ValueError):
        raise GaitbusError("the database URL must look like postgresql://user:password@host:port/name") from None
    if parsed.get_backend_name() not in ("postgresql", "postgres"):
        raise GaitbusError(f"the database must be PostgreSQL, not {parsed.get_backend_name()}")
    parsed = parsed.set(drivername="postgresql+psycopg", query={**_CONNECTION_DEFAULTS, **parsed.query})
    # Nothing is prepared: a plan made while a partition was empty would go on scanning it whole.
    engine = create_engine(parsed, pool_pre_ping=True, hide_parameters=True, connect_args={"prepare_threshold": None})
    event.listen(engine, "connect", _prepare_session)
    return engine


def connect_with(settings: Settings) -> Engine:
    return connect(settings.url_with_password("database_url", "postgres"))


def _prepare_session(connection: DBAPIConnection, _record: object) -> None:
    connection.cursor().execute(_SESSION)
    connection.commit()


@contextmanager
def snapshot(engine: Engine) -> Iterator[Connection]:
    """A connection whose queries all see the same commits."""
    with engine.connect().execution_options(isolation_level="REPEATABLE READ") as connection, connection.begin():
        yield connection


@contextmanager
def outage_as_refusal() -> Iterator[None]:
    """Turn every error that the data did not cause into an OutageError: a command's one line, a worker's wait."""
    try:
        yield
    except (DataError, IntegrityError):
        raise
    except DBAPIError as outage:
        cause = str(outage.orig).partition("\n")[0]
        raise OutageError(f"the database is not available: {cause}") from None
