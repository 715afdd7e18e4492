"""Keep a window that crashes a process from crashing its worker again each time that it is sent.

The ledger cannot tell a crash from an outage. So a window that has been long on its way is worked on in a child
process, whose death is then an error like any other.
"""

from __future__ import annotations

import os
import pickle
import select
import signal
import sys
import time
from collections.abc import Callable, Iterable
from typing import NoReturn, TypeVar

from gaitbus import GaitbusError
from gaitbus_services.runtime.logs import cause_of
from gaitbus_services.runtime.parcels import Ticket

Done = TypeVar("Done")

SUSPECT_AFTER_S = 10  # far over a window's usual way, and under the default time at which it is first sent again
HUNG_AFTER_S = 20  # under the default time at which the worker itself counts as stuck


def shielded(tickets: Iterable[Ticket], work: Callable[[], Done]) -> Done:
    """`work` must only compute: a child's side effects are lost, and it shares its parent's connections."""
    suspect_before_ms = (time.time() - SUSPECT_AFTER_S) * 1000
    # A ticket's sequence is the time of its first sending. Only Linux forks safely once numpy has run.
    is_suspect = any(ticket.sequence < suspect_before_ms and not ticket.reprocess_ms for ticket in tickets)
    return _in_child(work) if is_suspect and sys.platform == "linux" else work()


def _in_child(work: Callable[[], Done]) -> Done:
    reading, writing = os.pipe()
    with os.fdopen(reading, "rb") as from_child:
        with os.fdopen(writing, "wb") as to_parent:
            if (child := os.fork()) == 0:
                from_child.close()
                _answer(work, to_parent.fileno())
        # Even sound work can hang in a child, on a lock that another thread held at the fork.
        if has_hung := not _speaks_in_time(reading):
            os.kill(child, signal.SIGKILL)
        answer = from_child.read()
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    if has_hung:
        raise GaitbusError(f"the process hung for {HUNG_AFTER_S} s")
    if code:
        raise GaitbusError(f"the process crashed ({signal.strsignal(-code) if code < 0 else f'exit code {code}'})")
    done: Done
    done, cause = pickle.loads(answer)
    if cause is not None:
        raise GaitbusError(cause)
    return done


def _speaks_in_time(descriptor: int) -> bool:
    poller = select.poll()
    poller.register(descriptor, select.POLLIN)
    return bool(poller.poll(HUNG_AFTER_S * 1000))


def _answer(work: Callable[[], object], descriptor: int) -> NoReturn:
    """Leaves without Python's clean-up, which would close the parent's connections politely."""
    code = 1
    try:
        try:
            answer = pickle.dumps((work(), None), pickle.HIGHEST_PROTOCOL)
        except Exception as error:
            answer = pickle.dumps((None, cause_of(error)))
        with os.fdopen(descriptor, "wb") as to_parent:
            to_parent.write(answer)
        code = 0
    finally:
        os._exit(code)
