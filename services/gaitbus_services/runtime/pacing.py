"""How much of a backlog a publisher may send ahead of its receipts."""

from __future__ import annotations

LEAST_BYTES = 2**15
MOST_BYTES = 2**20
PROMPT_S = 1.0


class Allowance:
    """What is sent ahead waits in the broker's queue, where every other phone's messages wait behind it.

    So the allowance grows while receipts are prompt, and shrinks while they are slow or ask for a retry.
    """

    def __init__(self) -> None:
        self.size_bytes = LEAST_BYTES

    def answered(self, batch_bytes: int, after_s: float) -> None:
        change = batch_bytes if after_s < PROMPT_S else -batch_bytes
        self.size_bytes = min(max(self.size_bytes + change, LEAST_BYTES), MOST_BYTES)

    def deferred(self) -> None:
        self.size_bytes = LEAST_BYTES
