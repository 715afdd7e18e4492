"""The tables as this release knows them. A change here needs a migration; a test holds the two together.

An `id` is the name that users see. A `key` is a small private number, which the large tables use instead.
"""

from __future__ import annotations

from datetime import datetime
from typing import Any

from sqlalchemy import (
    BigInteger,
    CheckConstraint,
    Column,
    DateTime,
    ForeignKey,
    Identity,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    SmallInteger,
    Table,
    Text,
    UniqueConstraint,
    func,
    text,
)
from sqlalchemy.dialects.postgresql import BIT, JSONB

metadata = MetaData()


def _required(name: str, *details: Any, **options: Any) -> Column[Any]:
    return Column(name, *details, nullable=False, **options)


def _now(name: str) -> Column[datetime]:
    return _required(name, DateTime(timezone=True), server_default=func.now())


def _study() -> Column[str]:
    return _required("study", Text, ForeignKey("studies.id"))


def _participant(**options: Any) -> Column[int]:
    return _required("participant_key", Integer, ForeignKey("participants.key", ondelete="CASCADE"), **options)


studies = Table(
    "studies",
    metadata,
    Column("id", Text, primary_key=True),
    _required("key", Integer, Identity(), unique=True),
    _now("created_at"),
)

participants = Table(
    "participants",
    metadata,
    Column("key", Integer, Identity(), primary_key=True),
    _study(),
    _required("id", Text(collation="C")),
    _required("traits", JSONB, server_default="{}"),  # a Person's fields, but for `device`
    _required("timezone", Text, server_default="UTC"),
    _now("created_at"),
    UniqueConstraint("study", "id"),
)

devices = Table(
    "devices",
    metadata,
    Column("key", Integer, Identity(), primary_key=True),
    _required("id", Text, unique=True),  # random, so never used twice; also the broker's username
    _participant(index=True),
    _required("kind", Text, CheckConstraint("kind IN ('phone', 'watch')")),
    _required("platform", Text, CheckConstraint("platform IN ('android', 'ios')"), server_default="android"),
    _required("password_hash", Text),
    _now("created_at"),
    Column("revoked_at", DateTime(timezone=True)),
)

tokens = Table(
    "tokens",
    metadata,
    Column("id", Text, primary_key=True),
    _study(),
    _required("secret_hash", Text, unique=True),
    _required("scope", Text, CheckConstraint("scope IN ('read', 'manage')")),
    _required("label", Text, server_default=""),
    _now("created_at"),
    Column("revoked_at", DateTime(timezone=True)),
)

backends = Table(
    "backends",
    metadata,
    Column("id", Text, primary_key=True),  # the broker's username
    _study(),
    _required("password_hash", Text),
    _required("label", Text, server_default=""),
    _now("created_at"),
    Column("revoked_at", DateTime(timezone=True)),
)

audit = Table(
    "audit",
    metadata,
    Column("key", BigInteger, Identity(), primary_key=True),
    _now("at"),
    _study(),
    _required("actor", Text),
    _required("action", Text),
    Column("participant_key", Integer),  # outlives an erasure, when it no longer leads to anyone
    _required("detail", JSONB, server_default="{}"),
    Index("ix_audit_study", "study", "key"),
)

# Each distinct set of methods and notes, once.
provenances = Table(
    "provenances",
    metadata,
    Column("key", BigInteger, primary_key=True, autoincrement=False),  # a digest of the rest
    _required("methods", JSONB),
    _required("notes", JSONB),
)

# The three tables that `store` writes have no foreign keys, whose checks would cost as much as the write.
# It locks the participant's row instead, and so does erasure.
epochs = Table(
    "epochs",
    metadata,
    _required("start_s", BigInteger),
    _required("position", BigInteger),  # in the change feed
    _required("provenance_key", BigInteger),
    _required("device_key", Integer),
    _required("study_key", Integer),
    _required("revision", Integer),
    _required("observed", SmallInteger),  # a bit for each second, the first second highest
    _required("walking", SmallInteger),
    _required("sources", LargeBinary),  # which windows supplied which seconds
    _required("measures", LargeBinary),  # a record for each walking second
    Index("ix_epochs_identity", "device_key", "start_s", unique=True),
    Index("ix_epochs_walking", "device_key", "start_s", postgresql_where=text("walking <> 0")),
    Index("ix_epochs_feed", "study_key", "position"),
    postgresql_partition_by="RANGE (start_s)",
)

signals = Table(
    "signals",
    metadata,
    _required("start_s", BigInteger),
    _required("lineage", BigInteger),
    _required("sequence", BigInteger),
    _required("reprocess_ms", BigInteger),  # the latest reprocessing whose result has been stored
    _required("stored_s", BigInteger, index=True),
    _required("device_key", Integer),
    _required("observed", SmallInteger),
    _required("signal", LargeBinary),
    Index("ix_signals_identity", "device_key", "start_s", "lineage", unique=True),
    postgresql_partition_by="RANGE (start_s)",
)

# A participant's UTC hour: the seconds that any device observed, and how often a write has touched it.
coverage = Table(
    "coverage",
    metadata,
    Column("participant_key", Integer, primary_key=True),
    Column("start_s", BigInteger, primary_key=True),
    _required("changes", BigInteger),
    _required("observed", BIT(3600)),
)

# A local day's summary. It holds while `coverage` still counts as many changes around the day.
days = Table(
    "days",
    metadata,
    _participant(primary_key=True),
    Column("start_s", BigInteger, primary_key=True),
    _required("timezone", Text),
    _required("changes", BigInteger),
    _required("definitions", Integer),
    _required("summary", LargeBinary),
)

# One row: what is added to a transaction's id to give its position in the change feed.
feed_origin = Table("feed_origin", metadata, Column("origin", BigInteger, primary_key=True, autoincrement=False))
