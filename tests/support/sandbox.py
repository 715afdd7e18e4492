"""A network, mounts and clocks of a test's own. Nothing that is broken here reaches the rest of the machine."""

import ctypes
import itertools
import os
import shutil
import subprocess
import sys
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

MIB = 2**20
CLONE_FS, CLONE_NEWNS, CLONE_NEWNET = 0x200, 0x20000, 0x40000000
NAMESPACES = [Path("/proc/thread-self/ns", kind) for kind in ("net", "mnt")]
SHARED_MEMORY = Path("/dev/shm")
SBIN_TOO = os.pathsep.join([*os.get_exec_path(), "/usr/sbin", "/sbin"])


class UnavailableError(Exception):
    """Says what this machine lacks."""


@contextmanager
def sandbox():
    """This thread, with the threads and processes that it starts, gets namespaces with no network but loopback."""
    if sys.platform != "linux":
        raise UnavailableError("needs Linux's namespaces")
    libc = ctypes.CDLL(None, use_errno=True)

    def succeed(result):
        if result:
            raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))

    with ExitStack() as opened:
        outside, folder = [opened.enter_context(path.open("rb")) for path in NAMESPACES], Path.cwd()
        if libc.unshare(CLONE_NEWNET | CLONE_NEWNS):
            raise UnavailableError("needs the right to make namespaces, as root has")
        try:
            yield Sandbox()
        finally:
            succeed(libc.unshare(CLONE_FS))  # a thread cannot leave while it shares its working folder with others
            for namespace in outside:
                succeed(libc.setns(namespace.fileno(), 0))
            os.chdir(folder)


class Sandbox:
    def __init__(self):
        self._namespaces = [path.readlink() for path in NAMESPACES]
        self.run("mount", "--make-rprivate", "/")  # or what is mounted here could appear outside
        self.run("ip", "link", "set", "lo", "up")

    def run(self, program, *arguments):
        assert [path.readlink() for path in NAMESPACES] == self._namespaces, "this thread is outside the sandbox"
        if not (found := shutil.which(program, path=SBIN_TOO)):
            raise UnavailableError(f"needs the program {program}")
        done = subprocess.run([found, *map(str, arguments)], capture_output=True, text=True)
        if done.returncode:
            raise UnavailableError(f"{program} failed: {done.stderr.strip()}")
        return done.stdout


class Disk:
    """A tmpfs, which ends with its sandbox."""

    def __init__(self, sandbox, folder, size_bytes):
        self.folder, self.size_bytes, self._sandbox = folder, size_bytes, sandbox
        folder.mkdir(exist_ok=True)
        sandbox.run("mount", "-t", "tmpfs", "-o", f"size={size_bytes}", "tmpfs", folder)

    @contextmanager
    def shrunk(self):
        """To little more than it holds, so that it is quick to fill."""
        self._resize(shutil.disk_usage(self.folder).used + 48 * MIB)
        try:
            yield
        finally:
            self._resize(self.size_bytes)

    def _resize(self, size_bytes):
        self._sandbox.run("mount", "-o", f"remount,size={size_bytes}", self.folder)

    @contextmanager
    def filled(self, free_bytes=0):
        ballast = self.folder / f"ballast-{free_bytes}"
        with ballast.open("wb") as file:
            while (surplus_bytes := shutil.disk_usage(self.folder).free - free_bytes) > 0:
                with suppress(OSError):  # others have written meanwhile
                    os.posix_fallocate(file.fileno(), ballast.stat().st_size, min(surplus_bytes, 64 * MIB))
        try:
            yield
        finally:
            ballast.unlink()


class Network:
    def __init__(self, sandbox):
        self._sandbox, self._numbers = sandbox, itertools.count()
        sandbox.run("nft", "add table ip faults")

    @contextmanager
    def partitioned(self, ports, directions=("dport", "sport")):
        """Packets to these ports (dport) or from them (sport) vanish, and neither end is told."""
        chain, listed = f"ip faults partition{next(self._numbers)}", ", ".join(map(str, ports))
        rules = "".join(f"tcp {direction} {{ {listed} }} drop; " for direction in directions)
        self._sandbox.run("nft", f"add chain {chain} {{ type filter hook input priority 0; {rules}}}")
        try:
            yield
        finally:
            self._sandbox.run("nft", f"flush chain {chain}; delete chain {chain}")


class Clocks:
    """A wall clock for each named machine, through libfaketime. As in a real step, monotonic time runs on."""

    def __init__(self, sandbox, machines):
        self._library = next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"), None)
        if not self._library:
            raise UnavailableError("needs libfaketime")
        Disk(sandbox, SHARED_MEMORY, 256 * MIB)  # libfaketime leaves files there when its process is killed
        self.offsets_s = {}
        for machine in machines:
            self.set(machine, 0)

    def environment(self, machine):
        return {
            "LD_PRELOAD": str(self._library),
            "FAKETIME_TIMESTAMP_FILE": str(SHARED_MEMORY / f"clock-{machine}"),
            "FAKETIME_CACHE_DURATION": "1",
            "FAKETIME_DONT_FAKE_MONOTONIC": "1",
            "NO_FAKE_STAT": "1",
        }

    def set(self, machine, offset_s):
        """Its processes follow within two seconds."""
        draft = SHARED_MEMORY / "clock.new"
        draft.write_text(f"{offset_s:+d}\n")
        draft.chmod(0o644)  # PostgreSQL runs as another user
        draft.replace(SHARED_MEMORY / f"clock-{machine}")
        self.offsets_s[machine] = offset_s
