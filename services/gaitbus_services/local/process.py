"""One server or worker: a process that can be stopped and started again, and that never outlives its parent."""

from __future__ import annotations

import logging
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import psutil

from gaitbus import GaitbusError
from gaitbus_services.local import reaper
from gaitbus_services.local.folder import private_opener

START_TIMEOUT_S = 120
STOP_TIMEOUT_S = 30
RESTART_PAUSE_S = 2
STUCK_S = 90
LOG_LIMIT_BYTES = 50_000_000

log = logging.getLogger(__name__)


class Reaper:
    """Our end of `reaper.py`."""

    def __init__(self) -> None:
        command = [sys.executable, "-I", "-S", reaper.__file__]
        self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, bufsize=0,
            start_new_session=True,
        )  # fmt: skip

    def watch(self, pid: int, stop_signal: int) -> None:
        self._tell(f"+{pid} {stop_signal:d}\n")

    def forget(self, pid: int) -> None:
        self._tell(f"-{pid}\n")

    def close(self) -> None:
        self._process.communicate()

    def _tell(self, line: str) -> None:
        assert self._process.stdin
        with suppress(BrokenPipeError):
            self._process.stdin.write(line.encode())


@dataclass(frozen=True)
class Launch:
    """How to start a process. `options` are Popen's; `addresses` are the settings through which it is then found."""

    command: list[str]
    is_ready: Callable[[], bool]
    is_healthy: Callable[[], bool] = lambda: True
    env: Mapping[str, str] = field(default_factory=dict, repr=False)
    options: Mapping[str, Any] = field(default_factory=dict)
    stop_signal: int = signal.SIGTERM
    prepare: Callable[[], None] = lambda: None
    addresses: Mapping[str, str] = field(default_factory=dict)


class Process:
    """`wanted` says whether it should be running. It inherits `lock`, and so holds that for as long as it lives."""

    def __init__(self, name: str, launch: Launch, log: Path, reaper: Reaper, lock: int) -> None:
        self.name, self.log, self.command, self.env = name, log, launch.command, dict(launch.env)
        self.wanted = False
        self._launch, self._reaper, self._lock = launch, reaper, lock
        self._child: subprocess.Popen[bytes] | None = None
        self._started_at = self._checked_at = self._healthy_at = 0.0

    @property
    def running(self) -> bool:
        return self._child is not None and self._child.poll() is None

    @property
    def pid(self) -> int | None:
        return self._child.pid if self._child and self.running else None

    def start(self, wait: bool = True) -> None:
        if not self.running:
            self._spawn()
        self.wanted = True
        if wait:
            self.wait_ready()

    def wait_ready(self, timeout_s: float = START_TIMEOUT_S) -> None:
        deadline = time.monotonic() + timeout_s
        while not (self.running and self._launch.is_ready()):
            if not self.running:
                raise GaitbusError(f"{self.name} ended while starting: {self.last_words()}")
            if time.monotonic() > deadline:
                raise GaitbusError(f"{self.name} was not ready after {timeout_s:g} s: {self.last_words()}")
            time.sleep(0.03)

    def ask_to_stop(self) -> None:
        if self.wanted and self._child and self.running:
            self.wanted = False
            self._child.send_signal(self._launch.stop_signal)
            self.resume()
        self.wanted = False

    def stop(self, timeout_s: float = STOP_TIMEOUT_S) -> int | None:
        """Stop it gracefully, or by force after the timeout. Returns its exit status."""
        self.ask_to_stop()
        if self._child is None:
            return None
        with suppress(subprocess.TimeoutExpired):
            self._child.wait(timeout_s)
        self.kill()
        return self._child.returncode

    def kill(self) -> None:
        """As in a crash: it stays wanted."""
        if child := self._child:
            self._signal_family(signal.SIGKILL)
            child.wait()
            self._reaper.forget(child.pid)

    def restart(self) -> None:
        self.stop()
        self.start()

    def pause(self) -> None:
        self._signal_family(signal.SIGSTOP)

    def resume(self) -> None:
        self._signal_family(signal.SIGCONT)

    def read_log(self) -> str:
        return self.log.read_text(errors="replace")

    def last_words(self) -> str:
        lines = self.read_log().strip().splitlines() or ["it logged nothing"]
        return f"{' | '.join(line.strip() for line in lines[-3:])} (see {self.log})"

    def revive(self) -> None:
        """Start it again if it has ended, or has been failing its health check for long."""
        if self.wanted and self.running and self._is_stuck():
            log.warning("%s is stuck, and is being killed", self.name)
            self.kill()
        if self.wanted and not self.running and time.monotonic() - self._started_at > RESTART_PAUSE_S:
            log.warning("%s ended, and is starting again (see %s)", self.name, self.log)
            self._spawn()

    def trim_log(self) -> None:
        if self.log.exists() and self.log.stat().st_size > LOG_LIMIT_BYTES:
            shutil.copy(self.log, self.log.with_suffix(".old"))
            self.log.write_bytes(b"")

    def _is_stuck(self) -> bool:
        if time.monotonic() - self._checked_at < STUCK_S / 10:
            return False
        self._checked_at = time.monotonic()
        if self._launch.is_healthy():
            self._healthy_at = self._checked_at
        return self._checked_at - self._healthy_at > STUCK_S

    def _spawn(self) -> None:
        if self._child:
            self._reaper.forget(self._child.pid)
        # A session of its own keeps Ctrl-C from reaching it, so that we can stop the workers before the servers.
        with open(self.log, "ab", opener=private_opener) as output:
            self._child = subprocess.Popen(
                self.command, env=self.env, stdin=subprocess.DEVNULL, stdout=output, stderr=output, umask=0o077,
                start_new_session=True, pass_fds=[self._lock], **self._launch.options,
            )  # fmt: skip
        self._reaper.watch(self._child.pid, self._launch.stop_signal)
        self._started_at = self._healthy_at = time.monotonic()

    def _signal_family(self, number: int) -> None:
        """PostgreSQL's children leave its process group, so they are found by descent."""
        if (pid := self.pid) is None:
            return
        with suppress(psutil.NoSuchProcess):
            parent = psutil.Process(pid)
            for member in [parent, *parent.children(recursive=True)]:
                with suppress(psutil.NoSuchProcess):
                    member.send_signal(number)
