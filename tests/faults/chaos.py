"""Faults drawn at random. Some last while the next ones strike, and none waits for the stack to get over the last."""

import time
from collections import Counter
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field

from tests.faults import injection
from tests.faults.injection import MACHINES, PIPELINE, URLS
from tests.faults.streaming import hold
from tests.support.fleet import enrol_phones, hours_ago, simulated_table
from tests.support.sandbox import MIB, Clocks, Disk, Network, UnavailableError, sandbox
from tests.support.stack import new_study

PARTITION, FULL_DISK, CLOCK_STEP = "partition the network", "fill the disk", "step a clock"
DISK_BYTES = 2048 * MIB
LONGEST_PARTITION_S = 20  # past a worker's keepalive, and its wait for Redis
LARGEST_OFFSET_S = 600
LULL_EVERY_FAULTS, LULL_S = 15, 6  # or some stage would always be starting, and few faults would hit one at work
UPLOAD_RATE_HZ, UPLOAD_S, BACKLOG_S = 25, 900, 3600


@dataclass
class Means:
    """What the faults of a machine need. `left_out` gives the reason for each that this one cannot have."""

    network: Network | None = None
    disk: Disk | None = None
    clocks: Clocks | None = None
    left_out: dict = field(default_factory=dict)


@contextmanager
def available_means(folder):
    with ExitStack() as entered:
        try:
            box = entered.enter_context(sandbox())
        except UnavailableError as lack:
            box, left_out = None, dict.fromkeys((PARTITION, FULL_DISK, CLOCK_STEP), str(lack))
        else:
            left_out = {}

        def attempt(fault, kind, *arguments):
            try:
                return box and kind(box, *arguments)
            except UnavailableError as lack:
                left_out[fault] = str(lack)

        yield Means(
            attempt(PARTITION, Network),
            attempt(FULL_DISK, Disk, folder, DISK_BYTES),
            attempt(CLOCK_STEP, Clocks, MACHINES),
            left_out,
        )


class Chaos:
    """One round. A plain publisher is promised nothing when the broker fails, so some rounds spare that."""

    def __init__(self, stack, means, random, switch, *, spare_the_broker):
        self.stack, self.means, self.random, self.switch = stack, means, random, switch
        self.spare_the_broker = spare_the_broker
        backlog = simulated_table(BACKLOG_S, 0, hours_ago(48), UPLOAD_RATE_HZ)
        (self.uploader,) = enrol_phones(stack, new_study(), [backlog])
        self.publisher = self.uploader.publisher(stack)
        self._partitions = []  # each with the time at which it heals

    def faults(self):
        """Each kind's weight, and how it strikes for some seconds."""
        stack, choose = self.stack, self.random.choice
        servers = [name for name in stack.servers if name != "broker" or not self.spare_the_broker]
        table = {
            "kill a worker": (6, lambda s: injection.kill(self.worker(), s)),
            "stop a worker": (2, lambda s: injection.stop(self.worker(), s)),
            "freeze a worker": (4, lambda s: injection.freeze(self.worker(), 2 * s)),
            "scale": (2, lambda s: stack.scale(choose(PIPELINE), choose([1, 1, 2, 3]), wait=False)),
            "lose a preprocess replica": (1, self.lose_a_replica),
            "kill a server": (3, lambda s: injection.kill(stack.servers[choose(servers)], s)),
            "stop a server": (2, lambda s: injection.stop(stack.servers[choose(servers)], s)),
            "fill Redis": (1, self.fill_redis),
            "cut a connection": (4, lambda s: choose(list(stack.proxies.values())).cut_next(choose([100, 1000]))),
            "upload old data": (1, self.upload),
            "poison windows": (1, self.poison),
            PARTITION: (4, self.partition),
            FULL_DISK: (1.5, lambda s: injection.fill_disk(stack, self.means.disk, 2 * s)),
            CLOCK_STEP: (2, self.step_a_clock),
        }
        if not self.spare_the_broker:
            table["restart in any order"] = (0.4, self.restart_in_any_order)
            table["restart the stack"] = (0.4, self.restart_the_stack)
        return {name: fault for name, fault in table.items() if name not in self.means.left_out}

    def run(self, count):
        """Every kind strikes once, if there is room, and the rest are drawn by weight."""
        table, done = self.faults(), Counter()
        names = self.random.sample(list(table), min(count, len(table)))
        names += self.random.choices(list(table), [weight for weight, _ in table.values()], k=count - len(names))
        for name in self.random.sample(names, count):
            with self.switch.with_name("faults.log").open("a") as log:
                print(time.strftime("%T"), name, file=log)
            table[name][1](self.random.uniform(0.2, 1.5))
            done[name] += 1
            self.publisher.exchange(0)
            hold(self.random.uniform(0, 1) if done.total() % LULL_EVERY_FAULTS else LULL_S)
            self.heal_partitions(time.monotonic())
            assert [process.name for process in self.stack.processes if not process.running] == [], f"after: {name}"
        self.heal_partitions()
        injection.wait_for_all(self.stack)
        return done

    def worker(self):
        return self.random.choice(self.stack.workers[self.random.choice(PIPELINE)])

    def lose_a_replica(self, hold_s):
        """It is killed and never comes back. It is not awaited first, since a partition may keep it from starting."""
        count = max(2, len(self.stack.workers["preprocess"]))
        self.stack.scale("preprocess", count, wait=False)
        hold(2 * hold_s)
        self.stack.workers["preprocess"][-1].kill()
        self.stack.scale("preprocess", count - 1, wait=False)

    def fill_redis(self, hold_s):
        with injection.full_redis(self.stack):
            hold(hold_s)

    def upload(self, _):
        """Any part of a backlog, so that its clock jumps back and forth and much of it comes twice."""
        first = self.random.randrange((BACKLOG_S - UPLOAD_S) * UPLOAD_RATE_HZ)
        self.publisher.publish(self.uploader.table.iloc[first : first + UPLOAD_S * UPLOAD_RATE_HZ])

    def poison(self, hold_s):
        self.switch.write_text("all")
        hold(hold_s)
        self.switch.unlink()

    def partition(self, _):
        stack, choose = self.stack, self.random.choice
        everyone = [replica for replicas in stack.workers.values() for replica in replicas]
        cuts = [
            injection.ports_between(stack, [self.worker()]),
            injection.ports_between(stack, everyone, [choose(URLS)]),
            injection.ports_between(stack, [choose(stack.workers["preprocess"])], [choose(["mqtt_url", "redis_url"])]),
        ]
        if not self.spare_the_broker:
            cuts.append([stack.site.ports["mqtt"]])  # the phones' side
        partition, directions = ExitStack(), choose([["dport", "sport"], ["dport"], ["sport"]])
        partition.enter_context(self.means.network.partitioned(choose(cuts), directions))
        self._partitions.append((time.monotonic() + self.random.triangular(1, LONGEST_PARTITION_S, 1), partition))

    def heal_partitions(self, due_by=float("inf")):
        for heals_at, partition in self._partitions:
            if heals_at <= due_by:
                partition.close()

    def step_a_clock(self, _):
        machine, offset_s = self.random.choice(MACHINES), self.random.randint(-LARGEST_OFFSET_S, LARGEST_OFFSET_S)
        self.means.clocks.set(machine, offset_s)

    def bring_clocks_forward(self):
        """After Redis's clock steps back, stored windows are kept that much longer. This spares the test that wait."""
        for machine in MACHINES if self.means.clocks else ():
            self.means.clocks.set(machine, LARGEST_OFFSET_S)

    def restart_in_any_order(self, _):
        injection.restart_in_order(self.stack, self.random.sample(self.stack.processes, len(self.stack.processes)), 0.2)

    def restart_the_stack(self, _):
        self.heal_partitions()  # a start waits until every worker is ready
        injection.restart_whole_stack(self.stack)
