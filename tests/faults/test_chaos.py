"""`make chaos FAULTS=200 SEED=0`: rounds of mixed faults on one stack, each under a new fleet that is then judged."""

import math
import os
import random
import shutil
import time
import warnings
from collections import Counter

import pytest

from tests.faults import injection, poison
from tests.faults.chaos import BACKLOG_S, Chaos, available_means
from tests.faults.streaming import assert_nothing_is_left_in_redis, judged_fleet
from tests.support.fleet import assert_live_equals_offline
from tests.support.stack import eventually

FAULTS, SEED = int(os.environ.get("FAULTS", 200)), int(os.environ.get("SEED", 0))
ROUNDS = max(2, math.ceil(FAULTS / 100))
LONGEST_ROUND_S = 240 + 6 * FAULTS // ROUNDS


def is_drained(stack):
    """The failure that sets a poisoned window aside may come long after the poison has gone."""
    backlog = stack.backlog()
    if backlog.set_aside:
        stack.run("retry")
    return backlog.unfinished + backlog.set_aside == 0


def play_round(stack, chaos, count):
    """Gives the faults by kind, and the seconds of samples by what became of them."""
    with judged_fleet(stack, plain=chaos.spare_the_broker, longest_s=LONGEST_ROUND_S) as fleet:
        faults = chaos.run(count)
        fleet.flow(10)
        fleet.stop()
        eventually(lambda: is_drained(stack), 180, "an empty ledger")
    with chaos.publisher as publisher:
        publisher.publish(chaos.uploader.table)
        publisher.flush(120)
    assert_live_equals_offline(stack, [chaos.uploader], timeout_s=120)
    chaos.bring_clocks_forward()
    assert_nothing_is_left_in_redis(stack)
    with stack.state.redis() as redis:
        redis.bgrewriteaof()  # or each of Redis's restarts would take longer than the last
    phones = [*fleet.phones, chaos.uploader]
    seconds = {
        "sent": fleet.sent_s * len(fleet.phones) + BACKLOG_S,
        "receipted (plain publishers ask for no receipts)": fleet.receipted_s + BACKLOG_S,
        "in the analysis of the same samples as files": sum(len(phone.expected()) for phone in phones),
        "stored, and equal to that analysis": sum(len(phone.stored(stack)) for phone in phones),
    }
    return faults, seconds


def listed(counts):
    return "".join(f"\n{count:10,}  {name}" for name, count in counts)


@pytest.mark.long
@pytest.mark.timeout(ROUNDS * (LONGEST_ROUND_S + 300))
def test_mixed_faults_lose_nothing(tmp_path):
    began, faults, seconds = time.monotonic(), Counter(), Counter()
    dice, switch, folder = random.Random(SEED), tmp_path / "poison", tmp_path / "disk"
    with available_means(folder) as means:
        left_out = "".join(f"\nLEFT OUT: {fault} ({reason})" for fault, reason in means.left_out.items())
        if left_out:
            warnings.warn(left_out, stacklevel=1)
        print(f"{left_out}\nThe faults and the processes' logs are kept in {tmp_path}")
        try:
            with injection.breakable_stack(folder / "stack", poison.environment(switch), means.clocks) as stack:
                for number in range(ROUNDS):
                    chaos = Chaos(stack, means, dice, switch, spare_the_broker=number % 2 == 0)
                    struck, counted = play_round(stack, chaos, len(range(number, FAULTS, ROUNDS)))
                    faults.update(struck)
                    seconds.update(counted)
                    print(f"{faults.total()} faults in {time.monotonic() - began:.0f} s, nothing lost", flush=True)
        finally:
            shutil.copytree(folder / "stack/logs", tmp_path / "logs")  # the disk ends with the sandbox
    print(f"Faults, with seed {SEED}:{listed(faults.most_common())}{left_out}")
    print(f"Seconds of samples:{listed(seconds.items())}")
