"""The servers behind the routes. Nothing else outlives a request, so any replica can answer any request."""

from __future__ import annotations

import logging
import threading
from functools import cached_property
from typing import Annotated

from fastapi import Depends, Request
from sqlalchemy import Engine, exc

from gaitbus import GaitbusError
from gaitbus_services.api.logins import Logins
from gaitbus_services.api.relay import Relay
from gaitbus_services.api.settings import ApiSettings
from gaitbus_services.api.uploads import Uploads
from gaitbus_services.database import check_schema, connect_with
from gaitbus_services.database.schema import NotMigratedError
from gaitbus_services.management.reconciling import Reconciler
from gaitbus_services.runtime.metrics import Metrics
from gaitbus_services.runtime.mqtt import Login
from gaitbus_services.runtime.outage import OutageError
from gaitbus_services.runtime.state.client import State
from gaitbus_services.runtime.state.devices import Devices

DATABASE_AWAY = (exc.OperationalError, exc.InterfaceError, exc.TimeoutError)

log = logging.getLogger(__name__)


class Servers:
    def __init__(self, settings: ApiSettings, metrics: Metrics) -> None:
        self.settings = settings
        self.metrics = metrics
        self._engine = connect_with(settings)
        self._outage: str | None = None
        self._state = State(settings)
        self.devices = Devices(self._state)
        self.logins = Logins(self._state)
        self.uploads = Uploads(settings.max_upload_bytes)
        self.relay = Relay(Login.of_service(settings, "api"), metrics, settings.api_receipt_timeout_s)
        self._stopping = threading.Event()
        Reconciler(self._engine, settings).start(self._stopping)

    @cached_property
    def database(self) -> Engine:
        self.check_database()
        return self._engine

    def check_database(self) -> None:
        try:
            check_schema(self._engine)
        except NotMigratedError as behind:
            raise OutageError(str(behind)) from None
        except DATABASE_AWAY:
            raise OutageError("the database is unavailable") from None

    def are_ready(self) -> bool:
        """The database need only have answered once: a replica that is not ready gets no samples either."""
        try:
            _ = self.database
        except GaitbusError as outage:
            if str(outage) != self._outage:
                log.warning("waiting", extra={"cause": str(outage)})
            self._outage = str(outage)
            return False
        self._outage = None
        return self.relay.connected

    def close(self) -> None:
        self._stopping.set()
        self.relay.close()
        self._state.close()
        self._engine.dispose()


async def _servers(request: Request) -> Servers:
    servers: Servers = request.app.state.servers
    return servers


Backing = Annotated[Servers, Depends(_servers)]
