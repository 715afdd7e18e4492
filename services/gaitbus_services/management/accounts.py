"""Broker accounts. MQTT has no standard for them, so this interface is all that a different broker must offer."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Protocol

# Told what fraction of the work is done.
Progress = Callable[[float], object]


def unwatched(_fraction: float) -> None:
    pass


@dataclass(frozen=True)
class Account:
    """It may use these topic filters and no others. Unless it is `shared`, its client id must be its username."""

    username: str
    password: str = field(repr=False)
    publish: Sequence[str] = ()
    subscribe: Sequence[str] = ()
    shared: bool = False


class BrokerAccounts(Protocol):
    def put(self, accounts: Sequence[Account], on_progress: Progress = unwatched) -> None:
        """Create each account. One that exists gets the new password, and loses its connection."""

    def delete(self, usernames: Sequence[str]) -> None:
        """Remove each account that exists, and end its connection."""


class ManagedElsewhere:
    """For a broker that has its own accounts, or that looks ours up in PostgreSQL."""

    def put(self, accounts: Sequence[Account], on_progress: Progress = unwatched) -> None:
        pass

    def delete(self, usernames: Sequence[str]) -> None:
        pass
