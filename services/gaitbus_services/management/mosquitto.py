"""Accounts in Mosquitto's dynamic security plugin: a client and a role of the same name for each."""

from __future__ import annotations

import json
import re
import secrets
import time
from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import Any

from gaitbus import GaitbusError
from gaitbus_services.management.accounts import Account, Progress, unwatched
from gaitbus_services.runtime.mqtt import Connection, Login
from gaitbus_services.runtime.outage import OutageError

ADMIN = "admin"
COMMANDS = "$CONTROL/dynamic-security/v1"
RESPONSES = f"{COMMANDS}/response"

# Mosquitto serves nobody while it rewrites its file: after each command in 2.0, and after each request in 2.1.
# So a request holds as many commands as keep it about this short.
REQUEST_S = 0.2
ANSWER_TIMEOUT_S = 15

Command = dict[str, Any]


def client_of(account: Account) -> Command:
    tied = {} if account.shared else {"clientid": account.username}
    return {"username": account.username, "roles": [{"rolename": account.username}], **tied}


def role_of(account: Account) -> Command:
    rules = [("publishClientSend", topic) for topic in account.publish]
    for topic in account.subscribe:
        rules += [("subscribePattern", topic), ("publishClientReceive", re.sub(r"^\$share/[^/]+/", "", topic))]
    acls = [{"acltype": kind, "topic": topic, "allow": True} for kind, topic in rules]
    return {"rolename": account.username, "acls": acls}


class MosquittoAccounts:
    def __init__(self, login: Login) -> None:
        self._login = login

    def put(self, accounts: Sequence[Account], on_progress: Progress = unwatched) -> None:
        commands: list[Command] = []
        for account in accounts:
            commands.append({"command": "createRole", **role_of(account)})
            commands.append({"command": "createClient", **client_of(account), "password": account.password})
        existing = [command for command in self._run(commands, "already exists", on_progress) if "username" in command]
        self._run([{**command, "command": "setClientPassword"} for command in existing])

    def delete(self, usernames: Sequence[str]) -> None:
        clients = [{"command": "deleteClient", "username": username} for username in usernames]
        roles = [{"command": "deleteRole", "rolename": username} for username in usernames]
        self._run([*clients, *roles], harmless="not found")

    def _run(self, commands: Sequence[Command], harmless: str = "", on_progress: Progress = unwatched) -> list[Command]:
        """Returns the commands that met the harmless error."""
        failed = [(command, error) for command, error in self._outcomes(commands, on_progress) if error]
        for command, error in failed:
            if not (harmless and error.endswith(harmless)):
                raise GaitbusError(f"the broker refused {command['command']}: {error}")
        return [command for command, _ in failed]

    def _outcomes(self, commands: Sequence[Command], on_progress: Progress) -> Iterator[tuple[Command, str]]:
        if not commands:
            return
        with closing(Connection(self._login, f"gaitbus:{ADMIN}:{secrets.token_hex(4)}")) as connection:
            connection.subscribe([RESPONSES])
            done, count = 0, 2
            while some := commands[done : done + count]:
                began = time.monotonic()
                yield from zip(some, _errors(connection, some), strict=True)
                count = min(2 * count, 1024) if time.monotonic() - began < REQUEST_S else max(count // 2, 1)
                done += len(some)
                on_progress(done / len(commands))


def _errors(connection: Connection, commands: Sequence[Command]) -> list[str]:
    """Every administrator hears every response, so ours is known by its tag."""
    tag = secrets.token_hex(8)
    request = {"commands": [{**command, "correlationData": tag} for command in commands]}
    connection.publish(COMMANDS, json.dumps(request).encode())
    deadline = time.monotonic() + ANSWER_TIMEOUT_S
    while connection.alive and time.monotonic() < deadline:
        connection.pump(0.2)
        heard = [json.loads(message.payload)["responses"] for message in connection.inbox]
        connection.acknowledge(len(heard))
        for responses in heard:
            if responses and responses[0].get("correlationData") == tag:
                return [response.get("error", "") for response in responses]
    raise OutageError(
        "the broker did not answer a change of accounts; if it is not Mosquitto, set GAITBUS_BROKER_ACCOUNTS=external"
    )
