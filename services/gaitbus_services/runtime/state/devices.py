"""What Redis knows of each device. With the profile here, samples are taken in while PostgreSQL is away."""

from __future__ import annotations

import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import msgspec

from gaitbus.core.person import Person
from gaitbus_services.runtime.state.client import State, binary

SCANNED_AT_ONCE = 1000
_CURSOR_SEEN_MS = struct.Struct("<d")  # see lua/keys.lua


class Profile(msgspec.Struct, frozen=True):
    study: str
    person: Person
    platform: Literal["android", "ios"] = "android"  # ios: Sensor Logger's messages come with Apple's sign


@dataclass(frozen=True)
class Activity:
    last_seen_s: float | None  # when a message was last accepted
    last_refused_s: float | None
    refusals: dict[str, int]  # by reason, since enrolment; the faults found in cutting windows count epochs
    lost_batches: int  # Sensor Logger messages that never came
    last_refused_by_reason_s: dict[str, float]


@dataclass(frozen=True)
class Held:
    """All that Redis has of a device's enrolment. The profile is None while the mark of an erasure lasts."""

    profile: Profile | None
    password_hash: str  # empty if it may not log in


decode_profile = msgspec.msgpack.Decoder(Profile).decode


class Devices:
    def __init__(self, state: State) -> None:
        self._state = state

    def put(self, profiles: Mapping[str, Profile], *, replace: bool = True) -> None:
        """Windows cut from now on carry these profiles. An erased device stays erased."""
        calls = [(device, each.study, binary(msgspec.msgpack.encode(each))) for device, each in profiles.items()]
        self._state.run_each("put", calls, [int(replace)])

    def profile(self, device: str) -> Profile | None:
        with self._state.redis() as client:
            packed = client.hget(self._state.device_key(device), "profile")
        return None if packed is None else decode_profile(packed)

    def put_logins(self, password_hashes: Mapping[str, str]) -> None:
        """For devices that have a profile. An empty hash ends the login."""
        self._state.run_each("login", list(password_hashes.items()))

    def all_held(self) -> dict[str, Held]:
        with self._state.redis() as client:
            keys = [key.decode() for key in client.scan_iter("gaitbus:{*}:device:*", count=SCANNED_AT_ONCE)]
            pipeline = client.pipeline(transaction=False)
            for key in keys:
                pipeline.hmget(key, "profile", "login")
            found = pipeline.execute()
        return {key.partition(":device:")[2]: _held(*fields) for key, fields in zip(keys, found, strict=True)}

    def reinstate(self, wanted: Mapping[str, Held]) -> None:
        """Unlike `put`, this also brings back an erased device that may log in again, as after a restore."""
        with self._state.redis() as client:
            pipeline = client.pipeline(transaction=False)
            for key in [self._state.device_key(device) for device, held in wanted.items() if held.password_hash]:
                pipeline.persist(key).hdel(key, "erased")
            pipeline.execute()
        self.put({device: held.profile for device, held in wanted.items() if held.profile})
        self.put_logins({device: held.password_hash for device, held in wanted.items()})

    def erase(self, device: str) -> None:
        """Remove the profile, samples and windows. Messages still on their way are refused."""
        self._state.run_each("erase", [[device]])

    def tally(self, counts: Mapping[tuple[str, str], int]) -> None:
        """Add to the refusals, which are keyed by device and reason."""
        self._state.run_each("tally", [(device, reason, count) for (device, reason), count in counts.items()])

    def activity(self, devices: Sequence[str]) -> dict[str, Activity]:
        with self._state.redis() as client:
            pipeline = client.pipeline(transaction=False)
            for device in devices:
                pipeline.hgetall(self._state.device_key(device))
                pipeline.hget(f"{self._state.prefix(self._state.shard_of(device))}cursors", device)
            found = pipeline.execute()
        return dict(zip(devices, map(_activity, found[::2], found[1::2]), strict=True))


def _held(profile: bytes | None, login: bytes | None) -> Held:
    return Held(None if profile is None else decode_profile(profile), (login or b"").decode())


def _activity(found: dict[bytes, bytes], cursor: bytes | None) -> Activity:
    def seconds(name: bytes) -> float | None:
        return int(found[name]) / 1000 if name in found else None

    def by_reason(prefix: bytes) -> dict[str, int]:
        return {name.removeprefix(prefix).decode(): int(n) for name, n in found.items() if name.startswith(prefix)}

    return Activity(
        last_seen_s=_CURSOR_SEEN_MS.unpack_from(cursor)[0] / 1000 if cursor else seconds(b"seen_ms"),
        last_refused_s=seconds(b"refused_ms"),
        refusals=by_reason(b"refused:"),
        lost_batches=int(found.get(b"lost_batches", 0)),
        last_refused_by_reason_s={reason: at_ms / 1000 for reason, at_ms in by_reason(b"refused_ms:").items()},
    )
