"""The file of Mosquitto's dynamic security plugin. The broker owns it while it runs, so edit it only before."""

from __future__ import annotations

import hashlib
import json
import secrets
from base64 import b64encode
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gaitbus import GaitbusError
from gaitbus_services.local.folder import write_private
from gaitbus_services.management.accounts import Account
from gaitbus_services.management.mosquitto import client_of, role_of

DEFAULT_ACCESS = {"publishClientSend": False, "publishClientReceive": False, "subscribe": False, "unsubscribe": True}
# Mosquitto's own figure. Our passwords are long and random, so more rounds would only slow a fleet's reconnection.
ITERATIONS = 101


class AccountsFile:
    def __init__(self, path: Path) -> None:
        self._path = path

    def put(self, accounts: Sequence[Account]) -> None:
        clients, roles = self._read()
        for account in accounts:
            clients[account.username] = {
                **client_of(account),
                **_hashed(account.password),
                "textname": _digest(account),
            }
            roles[account.username] = role_of(account)
        self._write(clients, roles)

    def delete(self, usernames: Sequence[str]) -> None:
        clients, roles = self._read()
        for username in usernames:
            clients.pop(username, None)
            roles.pop(username, None)
        self._write(clients, roles)

    def ensure(self, accounts: Sequence[Account]) -> None:
        """Leave the file alone if it has these accounts already, since compose runs `init` beside a live broker."""
        clients, _ = self._read()
        if any(clients.get(account.username, {}).get("textname") != _digest(account) for account in accounts):
            self.put(accounts)

    def _read(self) -> tuple[dict[str, Any], dict[str, Any]]:
        if not self._path.exists():
            return {}, {}
        try:
            saved = json.loads(self._path.read_bytes())
            return {c["username"]: c for c in saved["clients"]}, {role["rolename"]: role for role in saved["roles"]}
        except (ValueError, KeyError, TypeError):
            raise GaitbusError(f"the broker's accounts in {self._path} are damaged: restore that file") from None

    def _write(self, clients: dict[str, Any], roles: dict[str, Any]) -> None:
        listed = {"clients": list(clients.values()), "roles": list(roles.values()), "groups": []}
        write_private(self._path, json.dumps({**listed, "defaultACLAccess": DEFAULT_ACCESS}))


def _hashed(password: str) -> dict[str, Any]:
    salt = secrets.token_bytes(12)
    digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, ITERATIONS)
    return {"password": b64encode(digest).decode(), "salt": b64encode(salt).decode(), "iterations": ITERATIONS}


def _digest(account: Account) -> str:
    described = json.dumps([client_of(account), role_of(account), account.password])
    return hashlib.sha256(described.encode()).hexdigest()[:16]
