"""Why a recording that can be read is still refused, and what may be doubted about one that is taken."""

from __future__ import annotations

import time
from collections.abc import Iterator

from sqlalchemy import Engine

from gaitbus import GaitbusError
from gaitbus.analysis import NOT_A_PHONE
from gaitbus.core.samples import US_PER_S
from gaitbus.readers import Recording
from gaitbus.readers.times.zones import local_time_sentence, zone_label
from gaitbus.summaries.periods import zone_named
from gaitbus.wire.message import EARLIEST_S
from gaitbus_services.database import imports
from gaitbus_services.database.participants import Participant
from gaitbus_services.importing.outcome import Order, local_span
from gaitbus_services.importing.pieces import Piece, have_same_bytes
from gaitbus_services.importing.placing import Placing

FUTURE_S = 3600
_TAKE_BACK = "take that back with `gaitbus import --undo`"


class Checks:
    def __init__(self, engine: Engine, participant: Participant, order: Order, placing: Placing) -> None:
        self._engine, self._participant, self._order, self._placing = engine, participant, order, placing

    def of(self, piece: Piece, recording: Recording, kind: str) -> list[str]:
        """Raises a refusal, or gives the doubts."""
        self._check_date(recording)
        self._check_owner(piece, recording)
        doubts = [NOT_A_PHONE] if recording.device not in (None, kind) else []
        return [*doubts, *self._about_zone(piece, recording), *self._against_earlier(piece, recording, kind)]

    def _advice(self, for_staff: str) -> str:
        return "ask your study's staff" if self._order.own_device else for_staff

    def _check_date(self, recording: Recording) -> None:
        if recording.counts_from_zero:
            advice = self._advice("`gaitbus import --start` can give it one")
            raise GaitbusError(f"{recording.name}: it has no date: {advice}")
        if recording.first_us < EARLIEST_S * US_PER_S:
            raise GaitbusError(f"{recording.name}: it is dated before the year 2000, so its clock was not set")
        if recording.last_us > (time.time() + FUTURE_S) * US_PER_S:
            raise GaitbusError(f"{recording.name}: it is dated in the future, so its clock or time zone is wrong")

    def _check_owner(self, piece: Piece, recording: Recording) -> None:
        if other := imports.other_owner(self._engine, self._participant.study, self._participant.key, piece.content):
            advice = self._advice(f"if it is not {other}'s, {_TAKE_BACK}")
            raise GaitbusError(f"{recording.name}: it has been imported for another participant: {advice}")

    def _about_zone(self, piece: Piece, recording: Recording) -> Iterator[str]:
        local = self._participant.participation.zones.local(recording.first_us // US_PER_S)

        def is_elsewhere(zone: str) -> bool:
            return local.astimezone(zone_named(zone)).utcoffset() != local.utcoffset()

        if recording.timezone and is_elsewhere(recording.timezone):
            yield (
                f"A recording was made in {zone_label(recording.timezone)}, "
                f"but the participant's days are counted in {local.tzinfo}."
            )
        # Only staff know whether a traveller's device kept the time of home, so this is no refusal.
        given = piece.reading.timezone
        of_clock_times = local_time_sentence(zone_named(given) if given else None)
        if is_elsewhere(given or "UTC") and any(note.endswith(of_clock_times) for note in recording.notes):
            yield (
                f"Its clock times were read in {given or 'UTC'}, but the participant was in {local.tzinfo} then. "
                f"If the device kept that time, {self._advice(f'{_TAKE_BACK}, and give --timezone')}."
            )

    def _against_earlier(self, piece: Piece, recording: Recording, kind: str) -> Iterator[str]:
        """An import replaces only the seconds that it has, so the same samples at another time would count twice."""
        for earlier in self._placing.imported.values():
            if not have_same_bytes(earlier.content, piece.content) and earlier.place != piece.place:
                continue
            uncovered_us = max(recording.first_us - earlier.first_us, earlier.last_us - recording.last_us)
            earlier_kind = self._placing.device(earlier.device_key).kind
            if uncovered_us < US_PER_S and earlier_kind == kind:
                continue
            was = f"as a {earlier_kind}'s, {local_span(self._participant, earlier.first_us, earlier.last_us)}"
            if earlier.content == piece.content:
                now = f"as a {kind}'s, {local_span(self._participant, recording.first_us, recording.last_us)}"
                raise GaitbusError(
                    f"{recording.name}: it was imported {was}, and now reads {now}. That would count it twice: "
                    + self._advice(f"if the first was wrong, {_TAKE_BACK}")
                )
            yield f"A file of this name or content was imported before {was}. Those results stay beside the new ones."
