"""A recording: its samples in time order, a chunk at a time, and what is known about them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from typing import Self
from weakref import finalize

import pyarrow as pa

from gaitbus.core.samples import US_PER_S, Samples, Stream
from gaitbus.errors import GaitbusError
from gaitbus.readers.ordering.shared_stamps import separate
from gaitbus.readers.ordering.spool import Arrival, Spool
from gaitbus.readers.ordering.tally import Tally, duration
from gaitbus.readers.reading import Findings, NoDataError
from gaitbus.readers.sources import naming
from gaitbus.readers.times.base import DOUBTFUL_DATE, SMARTPHONES_US, UNIX_US
from gaitbus.signal.damage import SHORTEST_RUN_US

_ACCELERATIONS = ("acceleration", "linear")
_STRAY_US = 30 * US_PER_S  # further from the rest than any window reaches
_UNTIMED = "samples are lost or late, and the clock is too coarse to say where"
_SEPARATED_SENSORS = (*_ACCELERATIONS, "gravity", "gyroscope")


class Recording(ABC):
    def __init__(self, name: str, findings: Findings) -> None:
        self.name = name
        self._findings, self._shift_us = findings, 0

    @abstractmethod
    def chunks(self) -> Iterator[Samples]:
        """Each chunk is later than all before it. This may be called again."""

    @property
    @abstractmethod
    def tally(self) -> Tally: ...

    @property
    def notes(self) -> list[str]:
        """What was recognised, assumed and dropped."""
        coverage = self.tally.sentence()
        dropped = [f"{rows:,} {reason}" for reason, rows in self._findings.dropped.items()]
        doubts = [DOUBTFUL_DATE] if not self.counts_from_zero and self.first_us < SMARTPHONES_US else []
        return [
            *self._findings.sentences,
            *doubts,
            coverage,
            *([f"Rows dropped: {'; '.join(dropped)}."] if dropped else []),
        ]

    @property
    def first_us(self) -> int:
        return self.tally.first_us + self._shift_us

    @property
    def last_us(self) -> int:
        return self.tally.last_us + self._shift_us

    @property
    def counts_from_zero(self) -> bool:
        """Whether the clock gives the time since a start, such as the recording's or the phone's, and not the date."""
        return self.last_us < UNIX_US[0]

    @property
    def timezone(self) -> str | None:
        return self._findings.timezone

    @property
    def device(self) -> str | None:
        """ "watch", where the format says that this is no phone."""
        return self._findings.device

    @property
    def is_at_wrist(self) -> bool:
        """By the file's own word, where the user gave none."""
        return self._findings.is_at_wrist

    def close(self) -> None:  # noqa: B027
        """Free what was kept for `chunks`."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class OrderedRecording(Recording):
    """Rows in memory whose times already rise. They are converted as they are asked for, and never copied whole."""

    def __init__(self, name: str, read: Callable[[Findings], Iterator[Samples]]) -> None:
        super().__init__(name, Findings())
        self._read = read
        self._tally: Tally | None = None

    def chunks(self) -> Iterator[Samples]:
        findings, tally = Findings(), Tally()
        with naming(self.name):
            for samples in self._read(findings):
                for sensor in samples.keys() & _ACCELERATIONS:
                    tally.add(samples[sensor].t_us)
                yield samples
            tally.check()
        self._findings, self._tally = findings, tally

    @property
    def tally(self) -> Tally:
        while self._tally is None:
            for _ in self.chunks():
                pass
        return self._tally


class SpooledRecording(Recording):
    """Samples in any order, read once and checked whole before any is handed on."""

    def __init__(self, name: str, blocks: Iterable[Samples], findings: Findings, start_us: int | None) -> None:
        super().__init__(name, findings)
        self._spool, self._tally = Spool(), Tally()
        self._close = finalize(self, self._spool.close)
        try:
            for samples in blocks:
                self._spool.add(samples)
            pa.default_memory_pool().release_unused()  # or the parser's memory would lie idle through the analysis
            self._survey()
        except BaseException:
            self.close()
            raise
        if start_us is not None:
            self._shift_us = start_us - self._tally.first_us
            findings.say("Its times were moved so that its first sample is at the given start.")

    def chunks(self) -> Iterator[Samples]:
        span_us = self._tally.first_us - _STRAY_US, self._tally.last_us + _STRAY_US
        for samples, before_us in self._spool.chunks(by_hour=self._findings.is_hourly):
            for sensor in samples.keys() & _SEPARATED_SENSORS:
                samples[sensor] = separate(samples[sensor], before_us).stream
            if kept := {sensor: part for sensor, stream in samples.items() if len(part := stream.between(*span_us))}:
                yield {sensor: Stream(part.t_us + self._shift_us, part.values) for sensor, part in kept.items()}

    @property
    def tally(self) -> Tally:
        return self._tally

    def close(self) -> None:
        self._close()

    def _survey(self) -> None:
        arrivals = {sensor: self._spool.arrivals[sensor] for sensor in _ACCELERATIONS if sensor in self._spool.arrivals}
        if not arrivals:
            raise NoDataError("no data: it holds no acceleration. Turn on the accelerometer's stream")
        sensor = max(arrivals, key=lambda sensor: arrivals[sensor].rows)
        repeats, untimed, tick_us = 0, 0, 0.0
        for samples, before_us in self._spool.chunks(by_hour=self._findings.is_hourly):
            if sensor in samples:
                separated = separate(samples[sensor], before_us)
                self._tally.add(separated.stream.t_us)
                repeats, untimed = repeats + separated.repeats, untimed + separated.untimed
                tick_us = max(tick_us, separated.tick_us)
        if untimed and self._tally.covered_us < SHORTEST_RUN_US:
            raise GaitbusError(f"no second of it can be measured, since {_UNTIMED}. If none is lost, give --rate-hz")
        self._tally.check()
        self._check_overlap(arrivals[sensor], repeats + untimed)
        self._report(arrivals[sensor], tick_us)
        self._findings.drop(repeats, "that repeated another")
        self._findings.drop(untimed, f"in movement, whose seconds are unobserved, since {_UNTIMED}")

    def _check_overlap(self, arrival: Arrival, repeats: int) -> None:
        """Two stretches with the same times and different samples would be shuffled into one."""
        excused_us = (1.5 * repeats / self._tally.rate_hz + 2 * arrival.steps_back + 1) * US_PER_S
        overlap_us = arrival.covered_us - self._tally.covered_us
        cause = f"its clock goes back, and {duration(overlap_us)} of it is recorded twice with different samples"
        if overlap_us - excused_us > self._tally.covered_us / 4:
            raise GaitbusError(
                f"{cause}: if it joins several recordings, split it; if summer time ended, give --timezone"
            )
        if overlap_us > excused_us:
            self._findings.say(f"The results are doubtful where {cause}.")

    def _report(self, arrival: Arrival, tick_us: float) -> None:
        if tick_us > US_PER_S / 9 and arrival.steps_back > arrival.rows / 10:
            raise GaitbusError("its rows are shuffled and many share a timestamp, so their order is lost")
        if arrival.steps_back:
            self._findings.say("Rows were out of order, and were sorted by time.")
        if tick_us:
            self._findings.say(
                f"Samples shared timestamps {round(tick_us / 1000, 1):g} ms apart, and were spaced evenly."
            )
        lone = self._tally.rows - self._tally.covered_steps - self._tally.runs
        self._findings.drop(lone, "dated over a second from any other")
