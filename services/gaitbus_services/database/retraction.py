"""Taking imported results back.

An epoch is emptied and not deleted, so that the change feed gives it again, without seconds and as a higher revision.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import msgspec
from sqlalchemy import Connection, delete, select, update

from gaitbus.core.epochs import EPOCH_S
from gaitbus.core.samples import US_PER_S
from gaitbus_services.database.imports import LINEAGE, Imported
from gaitbus_services.database.queries import feed
from gaitbus_services.database.stored import coverage, provenances
from gaitbus_services.database.stored.packing import Packed, bits_between, splice
from gaitbus_services.database.stored.provenances import Provenance
from gaitbus_services.database.tables import days, epochs, participants, signals

TAKEN_BACK = Provenance.of({}, ["The import of these seconds was taken back."])

_NO_SECONDS = Packed(observed=0, walking=0, measures=b"")
_EMPTY = {
    **_NO_SECONDS._asdict(),
    "provenance_key": TAKEN_BACK.key,
    # As store/merging.py lays a source out. This one has no second, and any later import outranks it.
    "sources": msgspec.msgpack.encode([[LINEAGE, 0, 0, 0, TAKEN_BACK.key]]),
}
_decode_sources = msgspec.msgpack.Decoder(list[tuple[int, int, int, int, int]]).decode


def retract(connection: Connection, participant_key: int, imported: Sequence[Imported]) -> None:
    """The imported seconds of their spans, in the caller's transaction. It takes its locks in the order of `store`."""
    position = feed.take_position(connection)
    connection.execute(select(participants.c.key).where(participants.c.key == participant_key).with_for_update())
    provenances.save(connection, {TAKEN_BACK.key: TAKEN_BACK})
    revise = update(epochs).values(revision=epochs.c.revision + 1, position=position)
    for each in imported:
        first_s, last_s = each.first_us // US_PER_S, each.last_us // US_PER_S
        span_s = first_s // EPOCH_S * EPOCH_S, last_s
        its_epochs = epochs.c.device_key == each.device_key, epochs.c.start_s.between(*span_s), epochs.c.observed != 0
        rows = connection.execute(select(*epochs.c["start_s", "sources", *Packed._fields]).where(*its_epochs))
        shared = {row.start_s: rest for row in rows if (rest := _rest_of(row, first_s, last_s))}
        connection.execute(revise.where(*its_epochs, epochs.c.start_s.not_in(shared)).values(_EMPTY))
        for start_s, rest in shared.items():
            connection.execute(revise.where(*its_epochs, epochs.c.start_s == start_s).values(rest))
        its_signal = delete(signals).filter_by(device_key=each.device_key, lineage=LINEAGE)
        connection.execute(its_signal.where(signals.c.start_s.between(*span_s)))
        coverage.rebuild(connection, participant_key, *span_s)
    connection.execute(delete(days).where(days.c.participant_key == participant_key))


def _rest_of(row: Sequence[Any], first_s: int, last_s: int) -> dict[str, Any] | None:
    """The columns of an epoch that also has seconds of a neighbouring file, or replayed ones."""
    start_s, stored_sources, *columns = row
    in_span, sources, kept = bits_between(start_s, first_s, last_s), [], 0
    for lineage, sequence, reprocess_ms, seconds, provenance_key in _decode_sources(stored_sources):
        if left := seconds & ~in_span if lineage == LINEAGE else seconds:
            sources.append((lineage, sequence, reprocess_ms, left, provenance_key))
            kept |= left
    if not kept:
        return None
    return splice(_NO_SECONDS, Packed(*columns), kept)._asdict() | {"sources": msgspec.msgpack.encode(sources)}
