"""Reads devices' logins from Redis, many in one round trip. Nothing is remembered, so a revocation holds at once."""

from __future__ import annotations

import asyncio
import time

import msgspec

from gaitbus_services.management import password_matches
from gaitbus_services.runtime.outage import OutageError
from gaitbus_services.runtime.state.client import State

REST_S = 0.05  # between readings: a round trip costs far more than one more device in it

_Reading = dict[str, tuple[bytes | None, bytes | None]]  # each device's profile and password hash


class _Profile(msgspec.Struct):
    """Without the person, whose traits would be checked at each decoding."""

    study: str


_decode_profile = msgspec.msgpack.Decoder(_Profile).decode


class Logins:
    def __init__(self, state: State) -> None:
        self._state = state
        self._asked: set[str] = set()
        self._next_reading: asyncio.Task[_Reading] | None = None
        self._turn = asyncio.Lock()
        self._rested_at = 0.0

    async def study_of(self, device: str, password: str) -> str | None:
        """From a reading that begins after this call. None if Redis does not have this login, or is away."""
        self._asked.add(device)
        if self._next_reading is None:
            self._next_reading = asyncio.create_task(self._read_asked())
        reading = await asyncio.shield(self._next_reading)  # other requests wait for it too
        profile, password_hash = reading.get(device, (None, None))
        if profile and password_hash and password_matches(password, password_hash.decode()):
            return _decode_profile(profile).study
        return None

    async def _read_asked(self) -> _Reading:
        """Not on FastAPI's threads, all of which may be waiting for a database that hangs."""
        async with self._turn:
            await asyncio.sleep(max(self._rested_at - time.monotonic(), 0))
            devices, self._asked, self._next_reading = list(self._asked), set(), None
            self._rested_at = time.monotonic() + REST_S
            return await asyncio.to_thread(self._read, devices)

    def _read(self, devices: list[str]) -> _Reading:
        try:
            with self._state.redis() as client:
                pipeline = client.pipeline(transaction=False)
                for device in devices:
                    pipeline.hmget(self._state.device_key(device), "profile", "login")
                return dict(zip(devices, pipeline.execute(), strict=True))
        except OutageError:
            return {}
