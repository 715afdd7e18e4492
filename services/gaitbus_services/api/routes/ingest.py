"""Samples over HTTP. A message goes onto the same bus, and succeeds only once its receipt has come back.

These routes are called directly, past FastAPI's routing and dependencies, which cost more than all the rest of a
message. So each takes only the request, and states its login for the OpenAPI document itself.
"""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import PlainTextResponse
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException

from gaitbus.wire.sensor_logger import only_motion
from gaitbus_services.api.access import Sender, sending_device
from gaitbus_services.api.problems import documented, retry_header
from gaitbus_services.api.servers import Servers
from gaitbus_services.runtime.outage import OutageError

SHOWN_BY_SENSOR_LOGGER = 499  # the app shows this status's text to whoever holds the phone

_STATUS_BY_REASON = {"too_large": 413, "unknown_device": 401, "too_frequent": 429, "buffer_full": 429}
_COLUMN = {"type": "array", "items": {"type": "number"}}
_MESSAGE = {
    "type": "object",
    "description": "Samples, in any form that the broker takes. `t0` and `rate_hz` may stand for `t`.",
    "properties": {
        "id": {"description": "Comes back in the receipt."},
        **dict.fromkeys(("t", "ax", "ay", "az"), _COLUMN),
    },
    "examples": [{"id": "1", "t": [1.7e9, 1.7e9 + 0.02], "ax": [0.1, 0.2], "ay": [0.3, 0.2], "az": [9.8, 9.7]}],
}
_OPERATION: dict[str, Any] = {
    "requestBody": {"required": True, "content": {"application/json": {"schema": _MESSAGE}}},
    "security": [{"device": []}],
}
_QUERY = {"in": "query", "required": False}
_TEXT = {"type": "string", "default": ""}
_WHY_IN_URL = {"description": "With `password`, for an app that cannot send a header."}
_LOGIN_IN_URL = [
    {"name": "device", **_QUERY, "schema": {**_TEXT, "title": "Device", **_WHY_IN_URL}, **_WHY_IN_URL},
    {"name": "password", **_QUERY, "schema": {**_TEXT, "title": "Password"}},
]

router = APIRouter(prefix="/v1/ingest", tags=["devices"], responses=documented(401, 413, 415, 422, 429, 503))


class Receipt(BaseModel):
    id: str | int | None = None
    accepted: bool
    reason: str | None = Field(None, description="Only in a refusal, as are the next two.")
    detail: str | None = None
    retry_after_s: float | None = None

    @property
    def status(self) -> int:
        if self.accepted:
            return 200
        return _STATUS_BY_REASON.get(self.reason or "", 422 if self.retry_after_s is None else 503)


@router.post("", response_model=Receipt, openapi_extra=_OPERATION)
async def ingest(request: Request) -> Response:
    """Send a message, as JSON or MessagePack. Keep it until the answer is 200; sending it twice does no harm."""
    return _answer(await _relayed(request, login_by_url=False))


@router.post(
    "/sensor-logger",
    response_model=Receipt,
    openapi_extra=_OPERATION | {"parameters": _LOGIN_IN_URL},
    responses={
        SHOWN_BY_SENSOR_LOGGER: {"description": "Refused, in words that the app shows.", "content": {"text/plain": {}}}
    },
)
async def ingest_sensor_logger(request: Request) -> Response:
    """The push URL for the Sensor Logger app."""
    payload = await _relayed(request, login_by_url=True)
    receipt = Receipt.model_validate_json(payload)
    if receipt.status in (413, 422):
        return PlainTextResponse(f"gaitbus refused the data: {receipt.detail}", SHOWN_BY_SENSOR_LOGGER)
    return _answer(payload)


async def _relayed(request: Request, *, login_by_url: bool) -> bytes:
    """Sensor Logger's location and network entries go no further than this."""
    servers: Servers = request.app.state.servers
    sender = await sending_device(request, servers, by_url=login_by_url)
    try:
        body = await request.body()
    except HTTPException as refusal:
        if refusal.status_code != 413:
            raise
        await run_in_threadpool(_count_too_large, sender, servers)
        return (
            Receipt(accepted=False, reason="too_large", detail=refusal.detail)
            .model_dump_json(exclude_none=True)
            .encode()
        )
    return await servers.relay.exchange(sender.study, sender.device, only_motion(body))


def _count_too_large(sender: Sender, servers: Servers) -> None:
    """`preprocess` counts every other refusal, but never sees this message."""
    servers.metrics.refused("too_large")
    with suppress(OutageError):
        servers.devices.tally({(sender.device, "too_large"): 1})


def _answer(payload: bytes) -> Response:
    receipt = Receipt.model_validate_json(payload)
    return Response(payload, receipt.status, retry_header(receipt.retry_after_s), "application/json")
