"""From windows claimed in the ledger to parcels for `walk`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from gaitbus.core.person import Person
from gaitbus.signal.cutting import IMPLAUSIBLE, TOO_SLOW, cut_windows
from gaitbus.signal.timing import HOLES, SHORT
from gaitbus_services.preprocess import chunks
from gaitbus_services.runtime.parcels import Parcel, Ticket
from gaitbus_services.runtime.state.devices import decode_profile
from gaitbus_services.runtime.state.ledger import Claim

# Such epochs may leave no row to carry their note, so they are counted with the device's refusals.
_REASONS = {TOO_SLOW: "under_10_hz", IMPLAUSIBLE: "implausible_signal", HOLES: "frequent_holes", SHORT: "short_bursts"}


@dataclass(frozen=True)
class Emission:
    parcels: list[Parcel]
    empty: list[Ticket]  # windows in whose epoch no second was observed
    unusable: Counter[tuple[str, str]]  # epochs by device and reason
    conflicts: int


def cut(claims: Sequence[Claim]) -> Emission:
    """Windows of many devices are laid side by side in time, so that one call cuts them all."""
    tickets = [claim.ticket for claim in claims]
    start_s = np.array([ticket.start_s for ticket in tickets])
    samples = chunks.unpack([claim.chunks for claim in claims], start_s)
    result = cut_windows(samples, np.arange(len(claims)) * chunks.SPACING_S, [_person(c.profile) for c in claims])
    result.epochs.start_s = start_s

    everything = Parcel(tickets, result.epochs)
    moving = everything[result.moving]
    moving.windows = result.windows
    observed = result.epochs.observed.any(axis=1)
    still = everything[np.setdiff1d(np.flatnonzero(observed), result.moving)]
    noted = [
        (ticket.device, note) for ticket, notes in zip(tickets, result.epochs.notes, strict=True) for note in notes
    ]
    return Emission(
        parcels=[moving, still],
        empty=[tickets[row] for row in np.flatnonzero(~observed)],
        unusable=Counter((device, _REASONS[note]) for device, note in noted if note in _REASONS),
        conflicts=result.conflicts,
    )


@lru_cache(maxsize=16_384)
def _person(profile: bytes) -> Person:
    return decode_profile(profile).person
