"""Work whose arrays would outgrow the processor's cache is done on a few windows at a time."""

_BLOCK_WINDOWS = 32


def blocks(windows: int) -> list[slice]:
    return [slice(first, first + _BLOCK_WINDOWS) for first in range(0, windows, _BLOCK_WINDOWS)]
