"""Pieces that follow each other are cut as one signal, so that no file's end breaks a walk."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from gaitbus import GaitbusError
from gaitbus.core.samples import US_PER_S, Samples, concatenate
from gaitbus.core.windows import WINDOW_S
from gaitbus.readers import Recording
from gaitbus_services.importing.pieces import Piece

# How far a piece can change results beyond its own span: a recording keeps lone samples up to 30 s outside that.
REACH_S = 30 + WINDOW_S
# What the windows within that reach need of a neighbour.
EDGE_US = (REACH_S + WINDOW_S) * US_PER_S
_REMEMBERED_EDGES = 8


class Edges(NamedTuple):
    head: Samples
    tail: Samples


class Neighbours:
    """The edges of the pieces whose files are still here."""

    def __init__(self) -> None:
        self.at_hand: dict[str, Piece] = {}  # by content
        self._edges: dict[str, Edges] = {}

    def edges(self, contents: Iterable[str]) -> list[Edges]:
        found = []
        for content in filter(self.at_hand.__contains__, contents):
            if content not in self._edges:
                try:
                    with self.at_hand[content].open() as recording:
                        self.remember(content, recording)
                except GaitbusError:
                    continue
            found.append(self._edges[content])
        return found

    def remember(self, content: str, recording: Recording) -> None:
        self._edges = dict([*self._edges.items(), (content, _edges_of(recording))][-_REMEMBERED_EDGES:])


def _edges_of(recording: Recording) -> Edges:
    heads, tails = [], []
    for chunk in recording.chunks():
        heads.append(_copy_between(chunk, 0, recording.first_us + EDGE_US))
        tails.append(_copy_between(chunk, recording.last_us - EDGE_US, 2**62))
    return Edges(concatenate(heads), concatenate(tails))


def joined(before: Iterable[Edges], recording: Recording, after: Iterable[Edges]) -> Iterator[Samples]:
    """A neighbour's samples ride with the nearest chunk, since a cut of their own would cost as much as an hour's."""
    held = concatenate(edges.tail for edges in before)
    for number, chunk in enumerate(recording.chunks()):
        if number:
            yield held
        held = chunk if number else concatenate([held, chunk])
    yield concatenate([held, *(edges.head for edges in after)])


def _copy_between(chunk: Samples, from_us: int, until_us: int) -> Samples:
    """A slice would keep its whole chunk in memory."""
    return {sensor: each[(each.t_us >= from_us) & (each.t_us < until_us)] for sensor, each in chunk.items()}
