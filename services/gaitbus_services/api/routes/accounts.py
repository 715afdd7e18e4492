"""A study's devices and backend accounts, and the record of who changed them."""

import time
from datetime import datetime
from typing import Annotated, Any, Literal, Self

from fastapi import Query
from pydantic import BaseModel, Field

from gaitbus_services.api.access import Manager, Managing, Reader, study_router
from gaitbus_services.api.problems import documented
from gaitbus_services.api.queries import NumberedPaging, Strict
from gaitbus_services.api.servers import Backing
from gaitbus_services.api.shapes import Page
from gaitbus_services.attention.statuses import Contact, DeviceStatus
from gaitbus_services.attention.troubles import Trouble, troubles
from gaitbus_services.database import audit, devices, participants
from gaitbus_services.database.queries import clocks
from gaitbus_services.management import Enrolment, ManagementSettings
from gaitbus_services.runtime.state.devices import Activity

router = study_router("accounts")


class Device(BaseModel):
    """Times are Unix seconds."""

    device: str
    participant: str
    kind: Literal["phone", "watch"]
    platform: Literal["android", "ios"]
    sends_recordings: bool = Field(description="Whether it was enrolled to hold imported or replayed files.")
    enrolled: int
    revoked: int | None
    status: DeviceStatus
    last_seen: float | None = Field(description="When a message was last accepted.")
    results_until: int | None = Field(description="The end of the newest stored epoch, on the device's clock.")
    last_refused: float | None
    refusals: dict[str, int] = Field(description="By reason, since enrolment.")
    lost_batches: int = Field(description="Sensor Logger messages that never came.")
    troubles: list[Trouble] = Field(description="The last two in words, with what to do about each.")
    clock_ahead_s: int | None = Field(
        description="How far its live samples steadily led their arrival; below 0 if behind."
    )
    clock_ahead_until: int | None = Field(description="When that was last seen.")
    clocks_apart_s: int | None = Field(description="How far apart the participant's devices dated the same walks.")
    clocks_apart_day: int | None = Field(description="The start of the last day on which they did.")

    @classmethod
    def of(cls, row: devices.Device, activity: Activity, faults: clocks.Faults) -> Self:
        return cls.model_validate(
            {
                "device": row.id,
                "participant": row.participant,
                "kind": row.kind,
                "platform": row.platform,
                "sends_recordings": row.sends_recordings,
                "enrolled": _unix_s(row.created_at),
                "revoked": _unix_s(row.revoked_at),
                "status": Contact(row, activity).status(time.time()),
                "last_seen": activity.last_seen_s,
                "results_until": row.latest_s,
                "last_refused": activity.last_refused_s,
                "refusals": activity.refusals,
                "lost_batches": activity.lost_batches,
                "troubles": troubles(activity),
                "clock_ahead_s": faults.ahead_s,
                "clock_ahead_until": faults.ahead_until_s,
                "clocks_apart_s": faults.apart_s,
                "clocks_apart_day": faults.apart_day_s,
            }
        )


class BrokerLogin(BaseModel):
    mqtt_url: str | None
    username: str = Field(description="Also the client id.")
    password: str
    topic: str


class DeviceLogin(BrokerLogin):
    participant: str
    device: str
    receipt_topic: str
    sensor_link: str | None = Field(description="Opens the page that makes a phone's browser this device.")

    @classmethod
    def of(cls, enrolment: Enrolment, settings: ManagementSettings) -> Self:
        return cls(
            mqtt_url=settings.public_mqtt_url,
            username=enrolment.device,
            password=enrolment.password,
            topic=enrolment.topic,
            participant=enrolment.participant,
            device=enrolment.device,
            receipt_topic=enrolment.receipt_topic,
            sensor_link=settings.api_url and enrolment.sensor_link(settings.api_url),
        )


class Backend(BaseModel):
    username: str
    label: str
    created: int | None
    revoked: int | None


class Labelled(Strict):
    label: str = Field(default="", max_length=200)


class Action(BaseModel):
    at: int | None
    actor: str
    action: str
    participant: str | None = Field(description="Null once erased.")
    detail: dict[str, Any]


class Owned(Strict):
    participant: str | None = Field(None, description="Only this participant's devices.")


@router.get("/devices")
def list_devices(servers: Backing, token: Reader, query: Annotated[Owned, Query()]) -> Page[Device]:
    rows = devices.of_study(servers.database, token.study)
    if query.participant is not None:
        owner = participants.find(servers.database, token.study, query.participant)
        rows = [row for row in rows if row.participant == owner.id]
    activity = servers.devices.activity([row.id for row in rows])
    faults = clocks.of_devices(servers.database, token.study, rows, clocks.MOST_SUMMARISED)
    return Page(items=[Device.of(row, activity[row.id], faults[row.id]) for row in rows], next=None)


@router.post("/devices/{device}/password", responses=documented(409))
def renew_password(management: Managing, token: Reader, device: str) -> DeviceLogin:
    """The old password stops working at once."""
    return DeviceLogin.of(management.new_password(token.study, device), management.settings)


@router.delete("/devices/{device}", status_code=204)
def revoke_device(management: Managing, token: Reader, device: str) -> None:
    """End the device's access at once and for good. What it has sent stays."""
    management.revoke(token.study, device)


@router.get("/backends")
def list_backends(management: Managing, token: Reader) -> Page[Backend]:
    items = [
        Backend(username=row.id, label=row.label, created=_unix_s(row.created_at), revoked=_unix_s(row.revoked_at))
        for row in management.backends(token.study)
    ]
    return Page(items=items, next=None)


@router.post("/backends", status_code=201, responses=documented(400, 413, 415))
def create_backend(management: Managing, token: Reader, wish: Labelled = Labelled()) -> BrokerLogin:  # noqa: B008
    """A broker account that reads this study's results topic, and nothing else. The password is shown once."""
    backend = management.create_backend(token.study, wish.label)
    url = management.settings.public_mqtt_url
    return BrokerLogin(mqtt_url=url, username=backend.username, password=backend.password, topic=backend.topic)


@router.delete("/backends/{username}", status_code=204)
def revoke_backend(management: Managing, token: Reader, username: str) -> None:
    management.revoke_backend(token.study, username)


@router.get("/audit")
def list_actions(servers: Backing, token: Manager, query: Annotated[NumberedPaging, Query()]) -> Page[Action]:
    """Management actions, oldest first."""
    rows = audit.entries(servers.database, token.study, int(query.cursor or 0), query.limit + 1)
    items = [
        Action(at=_unix_s(row.at), actor=row.actor, action=row.action, participant=row.participant, detail=row.detail)
        for row in rows[: query.limit]
    ]
    return Page(items=items, next=str(rows[query.limit - 1].key) if len(rows) > query.limit else None)


def _unix_s(moment: datetime | None) -> int | None:
    return None if moment is None else int(moment.timestamp())
