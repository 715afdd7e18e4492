"""A fleet that keeps streaming, in a thread, while a test breaks things."""

import threading
import time
from contextlib import contextmanager

from gaitbus_services.runtime.mqtt import Connection
from tests.support.fleet import (
    as_message,
    assert_live_equals_offline,
    assert_redis_is_released,
    enrol_phones,
    hours_ago,
    simulated_table,
)
from tests.support.stack import eventually, new_study

RATE_HZ = 25
SPEED = 10  # seconds of samples in a second, each in a message of its own


class Fleet:
    """Half the phones use our publisher. With `plain`, the others send QoS 1 and never look back."""

    def __init__(self, stack, *, plain, longest_s):
        tables = [simulated_table(longest_s * SPEED, n, hours_ago(12), RATE_HZ) for n in range(4)]
        self.phones = enrol_phones(stack, new_study(), tables)
        ours = self.phones[:2] if plain else self.phones
        self._publishers = [(phone, phone.publisher(stack)) for phone in ours]
        self._plain = [
            (phone, Connection(stack.login(phone.account), phone.account.device, keepalive_s=600))
            for phone in self.phones[len(ours) :]
        ]
        self.sent_s, self._longest_s, self._error = 0, longest_s * SPEED, None
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._stream, daemon=True)
        self._thread.start()

    def flow(self, seconds):
        """Let this many more seconds of samples go out."""
        until_s = self.sent_s + seconds
        eventually(lambda: self.sent_s >= until_s or not self._thread.is_alive())

    def stop(self):
        self._stopping.set()
        self._thread.join()
        if self._error:
            raise self._error

    def finish(self):
        assert self.sent_s < self._longest_s, "the fleet ran out of samples before the faults ended"
        for _, publisher in self._publishers:
            publisher.flush(120)
            publisher.close()
        for _, connection in self._plain:
            connection.close()
        self.receipted_s = self.sent_s * len(self._publishers)  # or a flush would have raised
        for phone in self.phones:
            phone.table = phone.table.iloc[: self.sent_s * RATE_HZ]

    def _stream(self):
        try:
            while self.sent_s < self._longest_s and not self._stopping.wait(1 / SPEED):
                rows = slice(self.sent_s * RATE_HZ, (self.sent_s + 1) * RATE_HZ)
                for phone, publisher in self._publishers:
                    publisher.publish(phone.table.iloc[rows])
                for phone, connection in self._plain:
                    connection.publish(phone.account.topic, as_message(phone.table.iloc[rows]))
                    connection.confirm()
                self.sent_s += 1
        except Exception as error:
            self._error = error


@contextmanager
def judged_fleet(stack, *, plain, longest_s=200):
    """Stream around the block. Afterwards, PostgreSQL must hold exactly what a file analysis gives."""
    fleet = Fleet(stack, plain=plain, longest_s=longest_s)
    try:
        fleet.flow(17)
        yield fleet
        fleet.flow(10)
    finally:
        fleet.stop()
    fleet.finish()
    for server in stack.servers.values():
        server.wait_ready()
    assert_live_equals_offline(stack, fleet.phones, timeout_s=120)
    assert stack.backlog().set_aside == 0
    assert [process.name for process in stack.processes if not process.running] == []


def assert_nothing_is_left_in_redis(stack):
    """Bring the horizon forward, in place of waiting for it."""
    replica = stack.workers["preprocess"][0]
    usual = replica.env
    replica.env = usual | {"GAITBUS_HORIZON_S": "1"}
    replica.restart()
    assert_redis_is_released(stack)
    eventually(lambda: leases(stack) == len(stack.workers["preprocess"]), what="one session for each replica")
    replica.env = usual
    replica.restart()


def leases(stack):
    with stack.state.redis() as redis:
        return redis.hlen(f"{stack.state.prefix(0)}leases")


def hold(seconds):
    """A fault's duration: the fleet streams on meanwhile."""
    time.sleep(seconds)
