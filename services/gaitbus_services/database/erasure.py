"""The database's part of erasing a participant."""

from __future__ import annotations

from sqlalchemy import Connection, delete, select, update

from gaitbus_services.database.tables import audit, coverage, devices, epochs, participants, signals


def erase_participant(connection: Connection, participant_key: int) -> None:
    """Remove the participant, their devices and all their data, in the caller's transaction.

    `store` holds the participant's row while it writes. So what it committed before we have that row is deleted
    here, and whatever it tries afterwards finds no device.
    """
    connection.execute(select(participants.c.key).where(participants.c.key == participant_key).with_for_update())
    device_keys = connection.scalars(select(devices.c.key).where(devices.c.participant_key == participant_key)).all()
    for table in (epochs, signals):
        connection.execute(delete(table).where(table.c.device_key.in_(device_keys)))
    connection.execute(delete(coverage).where(coverage.c.participant_key == participant_key))
    connection.execute(update(audit).where(audit.c.participant_key == participant_key).values(detail={}))
    connection.execute(delete(participants).where(participants.c.key == participant_key))
