"""One participant's recordings into the study. What is already there is neither read nor sent again."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Engine

from gaitbus import GaitbusError
from gaitbus.analysis import unmeasurable
from gaitbus.core.epochs import EPOCH_S
from gaitbus.core.person import Person
from gaitbus.core.samples import US_PER_S
from gaitbus.readers import Recording
from gaitbus.signal.cutting import cut_recording
from gaitbus_services.database import audit, imports, participants
from gaitbus_services.database.imports import Holder, Imported
from gaitbus_services.database.participants import NotFoundError, Participant, person_of
from gaitbus_services.importing import seams
from gaitbus_services.importing.checks import Checks
from gaitbus_services.importing.listing import pieces_in
from gaitbus_services.importing.outcome import Entry, Order, Outcome
from gaitbus_services.importing.pieces import ChangedError, Piece
from gaitbus_services.importing.placing import Placing
from gaitbus_services.importing.remarks import Remarks
from gaitbus_services.importing.sending import Sending
from gaitbus_services.management import ConflictError, Management
from gaitbus_services.management.participation import check_takes_data
from gaitbus_services.runtime.mqtt import Login
from gaitbus_services.runtime.outage import OutageError


def import_recordings(
    management: Management,
    participant: Participant,
    path: Path,
    order: Order,
    on_progress: Callable[[float], None] = lambda _: None,
) -> Outcome:
    """`path` is one recording, or a folder of them. One that is refused costs no other."""
    check_takes_data(participant)
    with alone(management.engine, participant):
        return _Import(management, participant, order).run(path, on_progress)


@contextmanager
def alone(engine: Engine, participant: Participant) -> Iterator[None]:
    with imports.turn(engine, participant.key) as is_our_turn:
        if not is_our_turn:
            raise ConflictError(f"other recordings of {participant.id!r} are being imported: try again later")
        yield


class _Survey(NamedTuple):
    observed_t: NDArray[np.int64]
    notes: list[str]


def _surveyed(recording: Recording) -> _Survey:
    seconds, notes = [np.empty(0, np.int64)], set[str]()
    for cut in cut_recording(recording.chunks(), Person()):
        seconds.append((cut.epochs.start_s[:, None] + np.arange(EPOCH_S))[cut.epochs.observed])
        notes.update(*set(cut.epochs.notes))
    if not any(map(len, seconds)):
        raise unmeasurable(recording, sorted(notes))
    return _Survey(np.concatenate(seconds), sorted(notes))


class _Import:
    def __init__(self, management: Management, participant: Participant, order: Order) -> None:
        self._engine, self._participant, self._order = management.engine, participant, order
        self._placing = Placing(management, participant)
        self._checks = Checks(self._engine, participant, order, self._placing)
        login = Login.of_service(management.settings, "reprocess")
        self._sending = Sending(self._engine, login, self._check_still_enrolled)
        self._outcome, self._remarks, self._neighbours = Outcome(), Remarks(), seams.Neighbours()

    def run(self, path: Path, on_progress: Callable[[float], None]) -> Outcome:
        new = list(self._new_pieces(path))
        for done, (entry, piece) in enumerate(new):
            on_progress(done / len(new))
            self._attempt(entry, piece)
        self._sending.finish()
        self._outcome.say(self._remarks.lines())
        self._outcome.say_what_was_left_out()
        self._audit()
        return self._outcome

    def _new_pieces(self, path: Path) -> Iterator[tuple[Entry, Piece]]:
        order, zone = self._order, self._participant.timezone
        own_zone = None if zone == "UTC" else zone  # UTC stands for none as well
        reading = replace(order.reading, timezone=order.reading.timezone or own_zone)
        for entry, piece in pieces_in(path, reading, self._placing, self._outcome, order.own_device):
            known = self._placing.imported.get(piece.content)
            is_copy = self._neighbours.at_hand.setdefault(piece.content, piece) is not piece
            if not is_copy and (known is None or known.reading != piece.how_read):
                yield entry, piece
                continue
            entry.known += 1
            entry.kind = self._placing.device(known.device_key).kind if known else entry.kind
            if known and known.stamp != piece.stamp and not is_copy and not order.dry_run:
                self._placing.record(known._replace(stamp=piece.stamp))

    def _attempt(self, entry: Entry, piece: Piece) -> None:
        is_readable = False
        try:
            with piece.open() as recording:
                survey, is_readable = _surveyed(recording), True
                self._take(entry, piece, recording, survey)
        except (OutageError, ConflictError, NotFoundError):
            raise
        except GaitbusError as refusal:
            is_bad_hour = piece.part.is_hour and not is_readable and not isinstance(refusal, ChangedError)
            (entry.bad_hours if is_bad_hour else self._outcome.refusals).append(str(refusal))

    def _take(self, entry: Entry, piece: Piece, recording: Recording, survey: _Survey) -> None:
        kind = "watch" if recording.is_at_wrist else piece.kind
        doubts = self._checks.of(piece, recording, kind)
        if not self._order.dry_run:
            device = self._device_for(piece, recording, kind, entry, doubts)
            if kept_s := self._placing.kept_of_earlier_version(device, piece.place, recording, survey.observed_t):
                doubts.append(f"{kept_s:,} s that an earlier file of this name had, and this one lacks, still count.")
            self._send(piece, recording, device)
        entry.add_piece(kind, survey.observed_t, self._participant.participation.left_out())
        read = [note for note in recording.notes if note != recording.tally.sentence()]
        self._remarks.add(piece.name, [*read, *survey.notes, *doubts])

    def _device_for(self, piece: Piece, recording: Recording, kind: str, entry: Entry, doubts: list[str]) -> Holder:
        placing, span_us = self._placing, (recording.first_us, recording.last_us)
        if known := placing.imported.get(piece.content):
            return placing.device(known.device_key)
        if placing.overlapping(*span_us):
            self._sending.finish()  # their signal is compared with this one's
        if same := placing.with_same_signal(recording, kind):
            entry.completes = entry.completes if same.sends_recordings else same.id
            return same
        if earlier := placing.of_earlier_version(recording, kind, piece.place):
            doubts.append("It replaces the results of an earlier file of the same name and time.")
            return earlier
        return placing.with_room(kind, *span_us, self._order.own_device) or placing.new_device(kind)

    def _send(self, piece: Piece, recording: Recording, device: Holder) -> None:
        """It is on record before it is sent, so that a run which was cut short is taken up on the same device."""
        first_us, last_us = recording.first_us, recording.last_us
        imported = Imported(piece.content, piece.place, piece.stamp, None, device.key, first_us, last_us)
        self._check_still_enrolled()
        self._placing.record(imported)
        near = [each for each in self._placing.near(imported) if not each.overlaps(first_us, last_us)]
        before = self._neighbours.edges([each.content for each in near if each.first_us < first_us])
        after = self._neighbours.edges([each.content for each in near if each.first_us > first_us])
        span_s = first_us // US_PER_S - seams.REACH_S, last_us // US_PER_S + seams.REACH_S - EPOCH_S
        person = person_of(self._participant.traits, device.kind)
        for cut in cut_recording(seams.joined(before, recording, after), person):
            self._sending.send(cut, device, *span_s)
        self._sending.once_stored(partial(self._placing.record, imported._replace(reading=piece.how_read)))
        self._neighbours.remember(piece.content, recording)

    def _check_still_enrolled(self) -> None:
        """They may have withdrawn, or been erased, since the import began."""
        now = participants.find(self._engine, self._participant.study, self._participant.id)
        if now.key != self._participant.key:
            raise NotFoundError(f"participant {now.id!r} was erased meanwhile")
        check_takes_data(now)

    def _audit(self) -> None:
        participant, taken = self._participant, [entry for entry in self._outcome.entries if entry.new]
        if taken and not self._order.dry_run:
            detail = {"recordings": len(taken), "observed_s": sum(entry.observed_s for entry in taken)}
            with self._engine.begin() as connection:
                audit.record(connection, participant.study, self._order.actor, "import", participant.key, detail)
