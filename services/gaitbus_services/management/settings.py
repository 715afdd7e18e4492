"""What management needs to know beyond the common settings."""

from __future__ import annotations

from typing import Literal, Self

from gaitbus import GaitbusError
from gaitbus_services.management.accounts import BrokerAccounts, ManagedElsewhere
from gaitbus_services.management.mosquitto import ADMIN, MosquittoAccounts
from gaitbus_services.runtime.mqtt import Login
from gaitbus_services.runtime.settings import Settings


class ManagementSettings(Settings):
    broker_accounts: Literal["mosquitto", "external"] = "mosquitto"
    websocket_url: str | None = None

    @classmethod
    def extending(cls, settings: Settings) -> Self:
        return settings if isinstance(settings, cls) else cls.load(**settings.model_dump())

    def accounts(self) -> BrokerAccounts:
        if self.broker_accounts == "external":
            return ManagedElsewhere()
        url, password = self.url("mqtt_url"), self.secret(f"mqtt_{ADMIN}")
        if password is None:
            raise GaitbusError(
                f"changing the broker's accounts needs the secret mqtt_{ADMIN}; "
                "if they are managed elsewhere, set GAITBUS_BROKER_ACCOUNTS=external"
            )
        return MosquittoAccounts(Login(url, ADMIN, password, self.mqtt_ca_file))
