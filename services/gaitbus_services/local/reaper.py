"""Ends a stack's processes when their parent is killed before it could do so.

This file runs as a script and imports only the standard library. Its parent writes `+PID SIGNAL` when it starts a
process group and `-PID` when that has ended. The pipe closes when the parent dies, however it dies.
"""

import os
import signal
import sys
import time

GRACE_S = 10


def main() -> None:
    groups: dict[int, int] = {}
    for line in sys.stdin:
        if line.startswith("+"):
            group, stop_signal = line[1:].split()
            groups[int(group)] = int(stop_signal)
        else:
            groups.pop(int(line[1:]), None)
    end(groups)


def end(groups: dict[int, int]) -> None:
    alive = [group for group, number in groups.items() if send(group, number) and send(group, signal.SIGCONT)]
    deadline = time.monotonic() + GRACE_S
    while alive and time.monotonic() < deadline:
        time.sleep(0.05)
        alive = [group for group in alive if send(group, 0)]
    for group in alive:
        send(group, signal.SIGKILL)


def send(group: int, number: int) -> bool:
    try:
        os.killpg(group, number)
    except OSError:
        return False
    return True


if __name__ == "__main__":
    main()
