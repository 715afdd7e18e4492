"""From phones' messages to samples in Redis, with a verdict on each message."""

from __future__ import annotations

import logging
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from gaitbus import wire
from gaitbus.core.samples import US_PER_S
from gaitbus.core.windows import WINDOW_S
from gaitbus.wire.message import Decoded, Receipt, RefusedError
from gaitbus_services.preprocess.apps import Apps
from gaitbus_services.preprocess.packing import pack_messages
from gaitbus_services.preprocess.profiles import Profiles, unknown_device
from gaitbus_services.preprocess.settings import PreprocessSettings
from gaitbus_services.runtime.metrics import Metrics
from gaitbus_services.runtime.state.client import State
from gaitbus_services.runtime.state.devices import Devices

MAX_BLOCK_BYTES = 2 * 2**20  # 10 s of every sensor at 1 kHz is at most 1.1 MB
LIVE_BYTES_PER_S = 12_000  # more than every sensor at 100 Hz gives

log = logging.getLogger(__name__)


@dataclass(slots=True)
class Arrival:
    study: str
    device: str
    payload: bytes
    decoded: Decoded | None = None
    refusal: RefusedError | None = None

    def receipt(self) -> Receipt:
        message_id = self.decoded.id if self.decoded else wire.id_of_refused(self.payload)
        if self.refusal is None:
            return Receipt(message_id, accepted=True)
        return Receipt(message_id, False, self.refusal.reason, self.refusal.detail, self.refusal.retry_after_s)


class Intake:
    def __init__(self, state: State, settings: PreprocessSettings, metrics: Metrics) -> None:
        self._state, self._settings, self._metrics = state, settings, metrics
        self._devices = Devices(state)
        self._profiles = Profiles(self._devices, settings)
        self._apps = Apps(state, metrics)
        self._was_interrupted = False

    def take(self, arrivals: Sequence[Arrival], *, is_tight: bool = False) -> None:
        """Once this returns, Redis has the samples of every arrival that has no refusal.

        While Redis's memory is tight, backlogs that can be sent again are put off, so that live samples keep flowing.
        """
        self._decode(arrivals)
        decoded = [(arrival.device, arrival.decoded) for arrival in arrivals if arrival.decoded]
        self._apps.to_unix_time(decoded)
        self._apps.count_lost_batches(decoded)
        strangers = self._append([arrival for arrival in arrivals if not arrival.refusal], is_tight)
        self._append([arrival for arrival in strangers if self._is_enrolled(arrival)], is_tight)
        self._count_refusals(arrivals)

    def _decode(self, arrivals: Sequence[Arrival]) -> None:
        for arrival, outcome in zip(arrivals, _outcomes(arrivals), strict=True):
            if isinstance(outcome, RefusedError):
                arrival.refusal = outcome
                continue
            arrival.decoded = outcome
            if (outcome.sign_by_platform or outcome.since_boot) and self._is_enrolled(arrival):
                platform = self._profiles.find(arrival.study, arrival.device).platform
                if outcome.sign_by_platform:
                    self._apps.to_android_sign(outcome, platform)

    def _is_enrolled(self, arrival: Arrival) -> bool:
        try:
            self._profiles.find(arrival.study, arrival.device)
            arrival.refusal = None
        except RefusedError as refusal:
            arrival.refusal = refusal
        return arrival.refusal is None

    def _append(self, arrivals: Sequence[Arrival], is_tight: bool) -> list[Arrival]:
        """Returns the arrivals whose device Redis does not know."""
        latest_us = round((time.time() + self._settings.max_future_s) * US_PER_S)
        sent, calls = [], []
        samples = [arrival.decoded.samples if arrival.decoded else {} for arrival in arrivals]
        for arrival, packed in zip(arrivals, pack_messages(samples, latest_us), strict=True):
            if packed.refusal:
                arrival.refusal = packed.refusal
                continue
            limit_bytes = self._buffer_limit_bytes(arrival, is_tight)
            calls.append((arrival.device, arrival.study, limit_bytes, packed.reach_s, packed.chunks))
            sent.append(arrival)
        given = self._settings
        limits = (MAX_BLOCK_BYTES, given.max_messages_per_minute, given.quiet_s * 1000)
        # An outage may have let some shards count these messages already. Our own retries are not the phone's rate.
        counts_as, self._was_interrupted = int(not self._was_interrupted), True
        verdicts = self._state.run_each("append", calls, (*limits, counts_as))
        self._was_interrupted = False
        for arrival, verdict in zip(sent, verdicts, strict=True):
            if verdict:
                arrival.refusal = self._refusal(verdict.decode(), self._buffer_limit_bytes(arrival, is_tight))
        return [arrival for arrival in sent if arrival.refusal and arrival.refusal.reason == "unknown_device"]

    def _buffer_limit_bytes(self, arrival: Arrival, is_tight: bool) -> int:
        settings = self._settings
        if is_tight and arrival.decoded and arrival.decoded.id is not None:
            return min(settings.max_buffered_bytes, round((settings.horizon_s + WINDOW_S) * LIVE_BYTES_PER_S))
        return settings.max_buffered_bytes

    def _refusal(self, verdict: str, buffer_limit_bytes: int) -> RefusedError:
        settings = self._settings
        match verdict:
            case "too_frequent":
                detail = f"the device sent over {settings.max_messages_per_minute} messages this minute"
                return RefusedError(verdict, detail, round(61 - time.time() % 60))
            case "buffer_full":
                detail = f"the device has over {buffer_limit_bytes} bytes of samples in the buffer"
                return RefusedError(verdict, detail, min(settings.horizon_s, 30))
            case "too_dense":
                return RefusedError(verdict, f"the device sent over {MAX_BLOCK_BYTES} bytes of samples for one 10 s")
        return unknown_device()

    def _count_refusals(self, arrivals: Sequence[Arrival]) -> None:
        counts = Counter((arrival.device, arrival.refusal.reason) for arrival in arrivals if arrival.refusal)
        self._devices.tally(counts)
        for (_, reason), count in counts.items():
            self._metrics.refused(reason, count)


def _outcomes(arrivals: Sequence[Arrival]) -> list[Decoded | RefusedError]:
    """A fault of ours in decoding one message must not cost the others."""
    try:
        return wire.decode_all([arrival.payload for arrival in arrivals])
    except Exception:
        if len(arrivals) > 1:
            return [outcome for arrival in arrivals for outcome in _outcomes([arrival])]
        log.exception("a message broke the decoder", extra={"device": arrivals[0].device})
        return [RefusedError("malformed", "the message cannot be read")]
