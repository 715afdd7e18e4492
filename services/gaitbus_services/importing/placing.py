"""Which of a participant's devices a recording goes to.

Imported seconds take the place of those that their device has. So a recording goes where it replaces nothing, or
only the same signal, which a phone has already sent in part. It never erases what another sensor measured.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from gaitbus.core.person import Person
from gaitbus.core.samples import US_PER_S
from gaitbus.core.windows import RATE_HZ, Windows
from gaitbus.readers import Recording
from gaitbus.signal.cutting import Cut, cut_recording
from gaitbus_services.database import imports
from gaitbus_services.database.imports import Holder, Imported
from gaitbus_services.database.participants import Participant
from gaitbus_services.database.queries import seconds
from gaitbus_services.database.stored import signal_codec, signals
from gaitbus_services.importing.seams import EDGE_US
from gaitbus_services.management import Management, Recruit

LEAST_CORRELATION = 0.9  # the same samples give 1
LEAST_SHARE_ALIKE = 0.8
LEAST_COMPARED_S = 3
COMPARED_PER_CUT = 20  # a cut is about an hour
# A phone may have sent fewer streams than its file has, and total and linear acceleration are not alike.
SENT_STREAMS = ({"acceleration", "linear", "gravity"}, {"linear", "gravity"}, {"linear"})


class Placing:
    """One participant's devices, and what has been imported into them."""

    def __init__(self, management: Management, participant: Participant) -> None:
        self._management, self._engine, self._participant = management, management.engine, participant
        self.imported = imports.of_participant(self._engine, participant.key)
        self.devices = imports.holders(self._engine, participant.key)

    @property
    def usual_kind(self) -> str:
        return "watch" if {each.kind for each in self.devices if not each.sends_recordings} == {"watch"} else "phone"

    def device(self, key: int) -> Holder:
        return next(each for each in self.devices if each.key == key)

    def record(self, imported: Imported) -> None:
        imports.save(self._engine, self._participant.key, imported)
        self.imported[imported.content] = imported

    def overlapping(self, first_us: int, last_us: int) -> list[Imported]:
        return [each for each in self.imported.values() if each.overlaps(first_us, last_us)]

    def near(self, imported: Imported) -> list[Imported]:
        """Those of its device that its samples have a part in, itself among them."""
        found = self.overlapping(imported.first_us - EDGE_US, imported.last_us + EDGE_US)
        return [each for each in found if each.device_key == imported.device_key]

    def kept_of_earlier_version(
        self, device: Holder, place: str, recording: Recording, observed_t: NDArray[np.int64]
    ) -> int:
        """The seconds within a changed file's span that it no longer has. An import replaces only those that it has."""
        earlier = self.overlapping(recording.first_us, recording.last_us)
        if not device.sends_recordings or not any(each.place == place for each in earlier):
            return 0
        with self._engine.connect() as connection:
            stored = seconds.of_device(connection, device.key, int(observed_t[0]), int(observed_t[-1]))
        return len(np.setdiff1d(stored["t"], observed_t))

    def of_earlier_version(self, recording: Recording, kind: str, place: str) -> Holder | None:
        """Where a file went that has since grown, or been corrected."""
        earlier = [each for each in self.overlapping(recording.first_us, recording.last_us) if each.place == place]
        devices = [self.device(each.device_key) for each in earlier]
        return next((each for each in devices if each.kind == kind and each.sends_recordings), None)

    def with_same_signal(self, recording: Recording, kind: str) -> Holder | None:
        alike = (each for each in self.devices if each.kind == kind and self._has_same_signal(each, recording))
        return next(alike, None)

    def with_room(self, kind: str, first_us: int, last_us: int, own_device: str | None = None) -> Holder | None:
        """A device for recordings that has nothing of that time. The uploader's own device comes first."""
        taken = {each.device_key for each in self.overlapping(first_us, last_us)}
        for each in sorted(self.devices, key=lambda each: each.id != own_device):
            is_open = each.kind == kind and not each.is_revoked and (each.sends_recordings or each.id == own_device)
            if is_open and each.key not in taken and not imports.has_results(self._engine, each.key, first_us, last_us):
                return each
        return None

    def new_device(self, kind: str) -> Holder:
        recruit = Recruit(self._participant.id, Person(kind), sends_recordings=True)
        (enrolment,) = self._management.enroll_many(self._participant.study, [recruit])
        self.devices = imports.holders(self._engine, self._participant.key)
        return next(each for each in self.devices if each.id == enrolment.device)

    def _has_same_signal(self, device: Holder, recording: Recording) -> bool:
        span_s = recording.first_us // US_PER_S, recording.last_us // US_PER_S
        if not next(signals.of_device(self._engine, device.key, *span_s), None):
            return False
        return any(self._matches(device, recording, sensors) for sensors in SENT_STREAMS)

    def _matches(self, device: Holder, recording: Recording, sensors: set[str]) -> bool:
        chunks = ({name: stream for name, stream in chunk.items() if name in sensors} for chunk in recording.chunks())
        cuts = cut_recording(chunks, Person(device.kind))
        verdicts = [verdict for cut in cuts for verdict in _compared(cut, self._kept(device, cut))]
        return bool(verdicts) and sum(verdicts) >= LEAST_SHARE_ALIKE * len(verdicts)

    def _kept(self, device: Holder, cut: Cut) -> list[signals.Kept]:
        start_s = cut.epochs.start_s[cut.epochs.observed.all(axis=1)].tolist()
        if not start_s:
            return []
        hours, whole = signals.of_device(self._engine, device.key, start_s[0], start_s[-1] + 1), set(start_s)
        kept = [each for hour in hours for each in hour if each.start_s in whole]
        return kept[:: max(len(kept) // COMPARED_PER_CUT, 1)]


def _compared(cut: Cut, kept: Iterable[signals.Kept]) -> Iterator[bool]:
    """For each kept window with clear movement, whether the recording shows the same."""
    rows = {start_s: row for row, start_s in enumerate(cut.epochs.start_s[cut.moving].tolist())}
    for each in kept:
        theirs, _, _ = signal_codec.decode(each.signal, Person())
        if theirs.faint[0] or theirs.mask[0].sum() < LEAST_COMPARED_S * RATE_HZ:
            continue
        yield each.start_s in rows and _correlation(cut.windows, rows[each.start_s], theirs) >= LEAST_CORRELATION


def _correlation(ours: Windows, row: int, theirs: Windows) -> float:
    """Without its sign, which an iPhone's messages have reversed unless it was enrolled as one."""
    seen = ours.mask[row] & theirs.mask[0]
    if not seen.any():
        return 0
    first, second = (each[:, seen].astype(float) for each in (ours.acceleration[row], theirs.acceleration[0]))
    first, second = (each - each.mean(axis=1, keepdims=True) for each in (first, second))
    return float(abs((first * second).sum()) / max(np.linalg.norm(first) * np.linalg.norm(second), 1e-9))
