"""API tokens. Each belongs to one study, and only its hash is kept."""

from __future__ import annotations

import secrets
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from sqlalchemy import Engine, bindparam, select
from sqlalchemy.dialects.postgresql import insert

from gaitbus import GaitbusError
from gaitbus_services.database import audit
from gaitbus_services.database.participants import NotFoundError, study_key
from gaitbus_services.database.tables import studies, tokens
from gaitbus_services.management import credentials, records
from gaitbus_services.management.recruit import check_study

Scope = Literal["read", "manage"]

PREFIX = "gaitbus_"  # lets a scanner of source code recognise a leaked token
LONGEST_LABEL = 200

_TOKENS = select(*tokens.c["id", "study", "scope", "label", "created_at", "revoked_at"])
_VALID = _TOKENS.where(tokens.c.secret_hash == bindparam("hash"), tokens.c.revoked_at.is_(None))


@dataclass(frozen=True, slots=True)
class Token:
    id: str
    study: str
    scope: Scope
    label: str
    created_at: datetime
    revoked_at: datetime | None


@dataclass(frozen=True, slots=True)
class NewToken:
    id: str
    secret: str = field(repr=False)
    founded_study: bool


class Tokens:
    """`actor` is who the audit table will name."""

    def __init__(self, engine: Engine, actor: str = "cli") -> None:
        self._engine = engine
        self._actor = actor

    def create(self, study: str, scope: Scope = "read", label: str = "") -> NewToken:
        """An unknown study is founded, so that a backend can enrol its first participant."""
        check_study(study)
        if not label.isprintable() or len(label) > LONGEST_LABEL:
            raise GaitbusError(f"a label must be one line of up to {LONGEST_LABEL} characters")
        token_id, secret = credentials.new_id(), PREFIX + secrets.token_hex(24)
        row = {"id": token_id, "study": study, "scope": scope, "label": label}
        with self._engine.begin() as connection:
            founded = connection.scalar(
                insert(studies).values(id=study).on_conflict_do_nothing().returning(studies.c.id)
            )
            connection.execute(insert(tokens).values(**row, secret_hash=credentials.password_hash(secret)))
            audit.record(connection, study, self._actor, "create_token", None, {"token": token_id, "scope": scope})
        return NewToken(token_id, secret, founded is not None)

    def find(self, secret: str) -> Token | None:
        """None unless the token exists and has not been revoked."""
        with self._engine.connect() as connection:
            row = connection.execute(_VALID, {"hash": credentials.password_hash(secret)}).first()
        return None if row is None else Token(*row)

    def of_study(self, study: str) -> list[Token]:
        with self._engine.connect() as connection:
            study_key(connection, study)
            rows = connection.execute(_TOKENS.where(tokens.c.study == study).order_by(tokens.c.created_at))
            return [Token(*row) for row in rows]

    def revoke(self, study: str, id_or_secret: str) -> None:
        found = self.find(id_or_secret)
        token_id = id_or_secret if found is None else found.id
        if token_id not in {token.id for token in self.of_study(study)}:
            raise NotFoundError(f"study {study!r} has no such token: `gaitbus token {study} --list` shows their ids")
        with self._engine.begin() as connection:
            if records.mark_revoked(connection, tokens, [token_id]):
                audit.record(connection, study, self._actor, "revoke_token", None, {"token": token_id})
