"""What the apps' messages need before they are like our own: Unix time, Android's sign, and a count of lost ones."""

from __future__ import annotations

from collections.abc import Sequence

from gaitbus.core.samples import Stream
from gaitbus.wire import sensor_logger
from gaitbus.wire.message import Decoded
from gaitbus_services.runtime.metrics import Metrics
from gaitbus_services.runtime.state.client import State

FromDevice = tuple[str, Decoded]


class Apps:
    def __init__(self, state: State, metrics: Metrics) -> None:
        self._state = state
        batches = metrics.counter(
            "batches", "Numbered messages seen to be missing, and those that came after all", "fate"
        )
        self._missing, self._recovered = (batches.labels(metrics.worker, fate) for fate in ("missing", "recovered"))

    def to_unix_time(self, messages: Sequence[FromDevice]) -> None:
        since_boot = [(device, message) for device, message in messages if message.since_boot]
        uptimes = [(device, int(next(iter(m.samples.values())).t_us[0]) // 1000) for device, m in since_boot]
        for (_, message), offset_ms in zip(since_boot, self._state.run_each("boot", uptimes), strict=True):
            message.samples = {name: Stream(s.t_us + offset_ms * 1000, s.values) for name, s in message.samples.items()}

    def count_lost_batches(self, messages: Sequence[FromDevice]) -> None:
        numbered = [(device, m.batch[0], str(m.batch[1])) for device, m in messages if m.batch]  # it may be of any size
        for change in self._state.run_each("batches", numbered):
            (self._missing if change > 0 else self._recovered).inc(abs(change))

    @staticmethod
    def to_android_sign(message: Decoded, platform: str) -> None:
        if platform == "ios":
            message.samples = sensor_logger.with_android_sign(message.samples)
