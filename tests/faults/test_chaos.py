"""`make chaos FAULTS=200 SEED=0`: every kind of fault, each begun before the stack has got over the last."""

import os
import random
import time
from collections import Counter

import pytest

from tests.faults import injection, poison
from tests.faults.injection import PIPELINE
from tests.faults.streaming import assert_nothing_is_left_in_redis, hold, judged_fleet
from tests.support.fleet import assert_live_equals_offline, enrol_phones, hours_ago, simulated_table
from tests.support.stack import eventually

FAULTS, SEED = int(os.environ.get("FAULTS", 200)), int(os.environ.get("SEED", 0))
LONGEST_S = 60 + 6 * FAULTS


class Chaos:
    def __init__(self, stack, study, switch):
        self.stack, self.random, self.switch = stack, random.Random(SEED), switch
        (self.uploader,) = enrol_phones(stack, study, [simulated_table(4 * 3600, 0, hours_ago(48), 25)])
        self.publisher = self.uploader.publisher(stack)

    def faults(self, *, spare_the_broker):
        stack, choose = self.stack, self.random.choice
        servers = [name for name in stack.servers if name != "broker" or not spare_the_broker]
        table = {
            "kill a worker": (6, lambda s: injection.kill(self.worker(), s)),
            "stop a worker": (2, lambda s: injection.stop(self.worker(), s)),
            "freeze a worker": (4, lambda s: injection.freeze(self.worker(), 2 * s)),
            "scale": (2, lambda s: stack.scale(choose(PIPELINE), choose([1, 2, 3]), wait=False)),
            "lose a preprocess replica": (1, lambda s: injection.lose_a_replica(stack, "preprocess", s)),
            "kill a server": (3, lambda s: injection.kill(stack.servers[choose(servers)], s)),
            "stop a server": (2, lambda s: injection.stop(stack.servers[choose(servers)], s)),
            "fill Redis": (1, self.fill_redis),
            "cut a connection": (4, lambda s: choose(list(stack.proxies.values())).cut_next(choose([100, 1000]))),
            "upload old data": (1, self.upload),
            "poison windows": (1, self.poison),
        }
        if not spare_the_broker:
            table["restart in any order"] = (0.5, self.restart_in_any_order)
            table["restart the stack"] = (0.5, lambda s: injection.restart_whole_stack(stack))
        return table

    def worker(self):
        return self.random.choice(self.stack.workers[self.random.choice(PIPELINE)])

    def fill_redis(self, hold_s):
        with injection.full_redis(self.stack):
            hold(hold_s)

    def upload(self, _):
        """Any hour of a backlog, so that its clock jumps back and forth and much of it comes twice."""
        first = self.random.randrange(len(self.uploader.table) * 3 // 4)
        self.publisher.publish(self.uploader.table.iloc[first : first + 3600 * 25])

    def poison(self, hold_s):
        self.switch.write_text("all")
        hold(hold_s)
        self.switch.unlink()

    def restart_in_any_order(self, _):
        injection.restart_in_order(self.stack, self.random.sample(self.stack.processes, len(self.stack.processes)), 0.2)

    def run(self, count, *, spare_the_broker):
        table, done = self.faults(spare_the_broker=spare_the_broker), Counter()
        for name in self.random.choices(list(table), [weight for weight, _ in table.values()], k=count):
            table[name][1](self.random.uniform(0.2, 2))
            done[name] += 1
            self.publisher.exchange(0)
            hold(self.random.uniform(0, 1.5))
            assert [process.name for process in self.stack.processes if not process.running] == [], f"after: {name}"
        injection.wait_for_all(self.stack)
        return done


@pytest.mark.long
@pytest.mark.timeout(2 * LONGEST_S + 600)
def test_mixed_faults_lose_nothing(tmp_path, study):
    """A plain publisher is promised nothing when the broker fails, so it takes part in the half that spares it."""
    began, done, switch = time.monotonic(), Counter(), tmp_path / "poison"
    with injection.breakable_stack(tmp_path / "stack", poison.environment(switch)) as stack:
        chaos = Chaos(stack, study, switch)
        for plain, count in ((True, FAULTS // 2), (False, FAULTS - FAULTS // 2)):
            with judged_fleet(stack, plain=plain, longest_s=LONGEST_S // 2):
                done += chaos.run(count, spare_the_broker=plain)
                eventually(lambda: stack.run("retry") and not stack.backlog().set_aside)
        chaos.publisher.publish(chaos.uploader.table)
        chaos.publisher.flush(120)
        assert_live_equals_offline(stack, [chaos.uploader], timeout_s=120)
        assert_nothing_is_left_in_redis(stack)
    print(f"\nseed {SEED}: {done.total()} faults in {time.monotonic() - began:.0f} s, nothing lost: {dict(done)}")
