"""Every refusal has one shape: a `reason` for programs and a `detail` for people."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from fastapi import Response
from pydantic import BaseModel, Field

_MEANINGS = {
    400: "The body cannot be read.",
    401: "The credentials are missing, wrong or revoked.",
    403: "The token is for another study, or may only read.",
    404: "There is no such thing in this study.",
    409: "The request conflicts with what exists.",
    413: "The body is too large.",
    415: "The body is compressed.",
    422: "The request is understood, and refused. Sending it again will not help.",
    429: "The device sends too much. Send the same message again after `Retry-After` seconds.",
    503: "A server is away. Try again after `Retry-After` seconds.",
}


class Refusal(BaseModel):
    reason: str = Field(examples=["not_found"])
    detail: str
    retry_after_s: float | None = Field(None, description="Present if trying again can help.")


class Problem(Exception):  # noqa: N818
    def __init__(
        self,
        status: int,
        reason: str,
        detail: str,
        *,
        retry_after_s: float | None = None,
        headers: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(detail)
        self.status = status
        # A detail may quote the request, whose text can hold what UTF-8 cannot.
        printable = detail[:500].encode(errors="replace").decode()
        self.refusal = Refusal(reason=reason, detail=printable, retry_after_s=retry_after_s)
        self._headers = {**(headers or {}), **retry_header(retry_after_s)}

    def response(self) -> Response:
        return Response(self.refusal.model_dump_json(exclude_none=True), self.status, self._headers, "application/json")


def retry_header(retry_after_s: float | None) -> dict[str, str]:
    return {} if retry_after_s is None else {"Retry-After": str(math.ceil(retry_after_s))}


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    return {status: {"model": Refusal, "description": _MEANINGS[status]} for status in statuses}
