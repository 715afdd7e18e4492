"""From phones' messages to samples in Redis, with a verdict on each message."""

from __future__ import annotations

import logging
import time
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from gaitbus import wire
from gaitbus.core.samples import US_PER_S, Stream
from gaitbus.core.windows import WINDOW_S
from gaitbus.wire.message import EARLIEST_S, Decoded, Receipt, RefusedError, extremes
from gaitbus_services.preprocess import chunks
from gaitbus_services.preprocess.apps import Apps
from gaitbus_services.preprocess.profiles import Profiles, unknown_device
from gaitbus_services.preprocess.settings import PreprocessSettings
from gaitbus_services.runtime.metrics import Metrics
from gaitbus_services.runtime.state.client import Arguments, State
from gaitbus_services.runtime.state.devices import Devices

MAX_BLOCK_BYTES = 2**20  # 5 s of every sensor at 1 kHz is at most 560 kB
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
        for arrival in arrivals:
            self._decode(arrival)
        decoded = [(arrival.device, arrival.decoded) for arrival in arrivals if arrival.decoded]
        self._apps.to_unix_time(decoded)
        self._apps.count_lost_batches(decoded)
        strangers = self._append([arrival for arrival in arrivals if not arrival.refusal], is_tight)
        self._append([arrival for arrival in strangers if self._is_enrolled(arrival)], is_tight)
        self._count_refusals(arrivals)

    def _decode(self, arrival: Arrival) -> None:
        try:
            arrival.decoded = wire.decode(arrival.payload)
        except RefusedError as refusal:
            arrival.refusal = refusal
            return
        except Exception:
            log.exception("a message broke the decoder", extra={"device": arrival.device})
            arrival.refusal = RefusedError("malformed", "the message cannot be read")
            return
        if (arrival.decoded.sign_by_platform or arrival.decoded.since_boot) and self._is_enrolled(arrival):
            platform = self._profiles.find(arrival.study, arrival.device).platform
            if arrival.decoded.sign_by_platform:
                self._apps.to_android_sign(arrival.decoded, platform)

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
        sent, batch = [], _Batch(latest_us)
        for arrival in arrivals:
            try:
                batch.add(arrival, self._buffer_limit_bytes(arrival, is_tight))
                sent.append(arrival)
            except RefusedError as refusal:
                arrival.refusal = refusal
        given = self._settings
        limits = (MAX_BLOCK_BYTES, given.max_messages_per_minute, given.quiet_s * 1000)
        # An outage may have let some shards count these messages already. Our own retries are not the phone's rate.
        counts_as, self._was_interrupted = int(not self._was_interrupted), True
        verdicts = self._state.run_each("append", batch.calls(), (*limits, counts_as))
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
                return RefusedError(verdict, f"the device sent over {MAX_BLOCK_BYTES} bytes of samples for one 5 s")
        return unknown_device()

    def _count_refusals(self, arrivals: Sequence[Arrival]) -> None:
        counts = Counter((arrival.device, arrival.refusal.reason) for arrival in arrivals if arrival.refusal)
        self._devices.tally(counts)
        for (_, reason), count in counts.items():
            self._metrics.refused(reason, count)


class _Batch:
    """The arguments of lua/append.lua for many messages, whose samples are packed together."""

    def __init__(self, latest_us: int) -> None:
        self._latest_us = latest_us
        self._calls: list[list[str | int | bytes]] = []
        self._pieces: dict[str, list[tuple[list[str | int | bytes], int, Stream]]] = defaultdict(list)

    def add(self, arrival: Arrival, buffer_limit_bytes: int) -> None:
        samples = arrival.decoded.samples if arrival.decoded else {}
        reach_us, pieces = 0, []
        for sensor, stream in samples.items():
            first_us, last_us = extremes(stream.t_us)
            self._check_dates(first_us, last_us)
            pieces += [(sensor, *piece) for piece in chunks.by_block(stream, first_us, last_us)]
            if sensor in ("acceleration", "linear"):  # windows that end before its next sample is due can close
                reach_us = last_us + min((last_us - first_us) // max(len(stream.t_us) - 1, 1), US_PER_S // 10)
        call: list[str | int | bytes] = [arrival.device, arrival.study, buffer_limit_bytes]
        call += reach_us // US_PER_S, len(pieces)
        self._calls.append(call)
        for sensor, block_s, piece in pieces:
            self._pieces[sensor].append((call, block_s, piece))

    def calls(self) -> Sequence[Arguments]:
        while self._pieces:
            sensor, placed = self._pieces.popitem()
            packed = chunks.pack(sensor, [piece for _, _, piece in placed])
            for (call, block_s, _), chunk in zip(placed, packed, strict=True):
                call += block_s, chunk
        return self._calls

    def _check_dates(self, first_us: int, last_us: int) -> None:
        if last_us > self._latest_us:
            raise RefusedError(
                "in_future", "the samples are dated in the future: check the clock, and use Unix seconds"
            )
        if first_us < EARLIEST_S * US_PER_S:
            raise RefusedError("too_old", "the samples are dated before the year 2000: use Unix seconds")
