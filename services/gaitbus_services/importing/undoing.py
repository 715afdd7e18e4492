"""Taking back an import. It asks for the files themselves, so what it removes can be imported again."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

from gaitbus import GaitbusError
from gaitbus.core.samples import US_PER_S
from gaitbus_services.database import audit, imports, participants
from gaitbus_services.database.imports import Imported
from gaitbus_services.database.retraction import retract
from gaitbus_services.importing.finding import check_exists
from gaitbus_services.importing.importer import alone
from gaitbus_services.importing.listing import pieces_in
from gaitbus_services.importing.outcome import Order, Outcome, local_span
from gaitbus_services.importing.pieces import have_same_bytes
from gaitbus_services.importing.placing import Placing
from gaitbus_services.management import Management


@dataclass
class Undone:
    recordings: list[str] = field(default_factory=list)
    touched: list[str] = field(default_factory=list)  # the times of other files, which are to be imported again
    refusals: list[str] = field(default_factory=list)


def undo_import(management: Management, study: str, name: str, path: Path, order: Order) -> Undone:
    """All or none of what can be taken back. A withdrawn participant's imports can be too."""
    check_exists(path)
    engine, participant = management.engine, participants.find(management.engine, study, name)
    with alone(engine, participant):
        placing, listed = Placing(management, participant), Outcome()
        found = _imports_of(path, order, placing, listed)
        if not found and not listed.refusals:
            raise GaitbusError(f"nothing in {path} has been imported for {name!r}")
        wrong = {each.content: each for pieces in found.values() for each in pieces}
        touched = {near.content: near for each in wrong.values() for near in placing.near(each)}
        others = [each for content, each in touched.items() if content not in wrong]
        if wrong and not order.dry_run:
            with engine.begin() as connection:
                retract(connection, participant.key, list(wrong.values()))
                imports.forget(connection, participant.key, [each.content for each in _covered(touched, wrong)])
                imports.reopen(connection, participant.key, [each.content for each in others])
                audit.record(connection, study, order.actor, "undo_import", participant.key, {"recordings": len(found)})

    def span(pieces: list[Imported]) -> str:
        return local_span(participant, min(each.first_us for each in pieces), max(each.last_us for each in pieces))

    recordings = [f"{recording}: {span(pieces)}" for recording, pieces in found.items()]
    return Undone(recordings, sorted({span([each]) for each in others}), listed.refusals)


def _imports_of(path: Path, order: Order, placing: Placing, listed: Outcome) -> dict[str, list[Imported]]:
    """By the recording's name. As whichever kind of device it was taken."""
    found: dict[str, list[Imported]] = {}
    for entry, piece in pieces_in(path, order.reading, placing, listed):
        same = [each for each in placing.imported.values() if have_same_bytes(each.content, piece.content)]
        if not same and any(each.place == piece.place for each in placing.imported.values()):
            listed.refusals.append(
                f"{piece.name} differs from the file of that name that was imported, whose results stay: "
                "if it has grown since, import it and then take it back"
            )
        for imported in same:
            device = placing.device(imported.device_key)
            if device.sends_recordings:
                found.setdefault(entry.name, []).append(imported)
            else:
                listed.refusals.append(
                    f"{piece.name} matched, or was sent by, their own device {device.id}, and is now part of its "
                    "results: `gaitbus participants exclude` leaves that time out"
                )
    return found


def _covered(touched: dict[str, Imported], wrong: dict[str, Imported]) -> list[Imported]:
    """Those of which no second is left, such as a file's earlier and shorter versions."""
    return [
        each
        for each in touched.values()
        if any(
            other.device_key == each.device_key
            and max(other.first_us - each.first_us, each.last_us - other.last_us) < US_PER_S
            for other in wrong.values()
        )
    ]
