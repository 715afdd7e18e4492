"""What a cohort's enrolment costs, by restarting the broker and one by one: python -m tests.benchmarks.enrolment"""

import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import psutil

from gaitbus_services.management import Recruit
from tests.support.stack import Stack


@contextmanager
def measured(stack, what):
    def used_s():
        own = psutil.Process().cpu_times()
        servers = [psutil.Process(server.pid) for server in stack.servers.values()]
        family = [each.cpu_times() for server in servers for each in (server, *server.children())]
        return sum(sum(times[:4]) for times in (own, *family))

    began, before_s = time.monotonic(), used_s()
    yield
    print(f"{what:<40}{used_s() - before_s:7.2f} s of CPU{time.monotonic() - began:7.2f} s", flush=True)


@contextmanager
def new_stack():
    with tempfile.TemporaryDirectory() as folder, Stack(Path(folder), {}) as stack:
        yield stack


def main():
    for count in (200, 1000):
        with new_stack() as stack, measured(stack, f"{count} one by one"), stack.management() as management:
            management.enroll_many("cohort", [Recruit(str(number)) for number in range(count)])
    for count in (3000, 10_000):
        with new_stack() as stack:
            with measured(stack, f"{count} through a restart"):
                stack.enroll_fleet("cohort", count)
            with measured(stack, f"one more beside {count}"):
                stack.enroll("cohort", "late")


if __name__ == "__main__":
    main()
