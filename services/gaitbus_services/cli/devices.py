import time
from typing import Annotated, Any

import typer

from gaitbus_services.attention.concerns import shift_in_words
from gaitbus_services.attention.statuses import Contact, members
from gaitbus_services.cli._instructions import broker_address, show_device
from gaitbus_services.cli._manage import AsJson, Study, group, management, moment, show_rows
from gaitbus_services.cli._sheets import Sheets, new_private_file, write_sheets
from gaitbus_services.database.queries import clocks

DeviceId = Annotated[str, typer.Argument(metavar="DEVICE", help="Its id, which is also its username.")]

command = group("List a study's devices, give one a new password, or revoke one.")


@command.command("list")
def list_devices(study: Study, as_json: AsJson = False) -> None:
    """List the devices: their status, when a message was last accepted, what was refused or lost, and wrong clocks."""
    with management() as manager:
        contacts = [
            contact for member in members(manager.engine, manager.devices, study) for contact in member.contacts
        ]
        faults = clocks.of_devices(manager.engine, study, [each.device for each in contacts], most_summarised=None)
    show_rows([_row(contact, faults[contact.device.id], as_json) for contact in contacts], as_json)


@command.command()
def password(study: Study, device: DeviceId, sheets: Sheets = None, as_json: AsJson = False) -> None:
    """Give a device a new password. The old one stops working at once."""
    with management() as manager, new_private_file(sheets) as sheet_file:
        broker_address(manager.settings)
        enrolment = manager.new_password(study, device)
        show_device(enrolment, manager.settings, as_json)
        if sheet_file:
            write_sheets([enrolment], manager.settings, sheet_file)


@command.command()
def revoke(study: Study, device: DeviceId) -> None:
    """End a device's access, at once and for good. What it has sent stays."""
    with management() as manager:
        manager.revoke(study, device)
    typer.echo(f"Revoked {device}.")


def _row(contact: Contact, faults: clocks.Faults, as_json: bool) -> dict[str, Any]:
    device, activity = contact.device, contact.activity
    reasons = dict(sorted(activity.refusals.items(), key=lambda counted: -counted[1]))
    listed = ", ".join(f"{reason} ({count})" for reason, count in reasons.items())
    return {
        "device": device.id,
        "participant": device.participant,
        "kind": f"{device.kind}'s files" if device.sends_recordings and not as_json else device.kind,
        "platform": device.platform,
        "enrolled": device.created_at,
        "last_seen": moment(contact.last_seen_s),
        "refusals": sum(reasons.values()),
        "revoked": device.revoked_at,
        "status": contact.status(time.time()),
        "lost_batches": activity.lost_batches,
        "refusal_reasons": reasons if as_json else listed or None,
        "clock": _in_words(faults),
    } | ({"sends_recordings": device.sends_recordings} if as_json else {})


def _in_words(faults: clocks.Faults) -> str | None:
    words = []
    if faults.ahead_s is not None:
        way = "ahead" if faults.ahead_s > 0 else "behind"
        last_seen = f"last seen {moment(faults.ahead_until_s):%Y-%m-%dT%H:%MZ}"
        words.append(f"{shift_in_words(faults.ahead_s)} {way}, {last_seen}")
    if faults.apart_s is not None:
        day = f"the day from {moment(faults.apart_day_s):%Y-%m-%dT%H:%MZ}"
        words.append(f"{shift_in_words(faults.apart_s)} apart from another device, last in {day}")
    return "; ".join(words) or None
