"""Fleets on stacks of their own: python -m tests.benchmarks.fleet --day FILE [SCENARIO...]"""

from tests.benchmarks import workload  # isort: skip - limits the threads before NumPy loads

import argparse
import resource
import time
from collections import defaultdict

import numpy as np

import gaitbus
from gaitbus_services.runtime.state.ledger import Ledger
from tests.benchmarks import backlogs, meters
from tests.benchmarks.fleet_run import fleet
from tests.benchmarks.phones import Messages
from tests.support.fleet import TRAITS

HOUR_S = 3600
SHORT_HORIZON = {"GAITBUS_HORIZON_S": "20"}  # so that a short run pays for deleting samples, as a long one does
PAST_SHORT_HORIZON_S = 40
SPARE_DESCRIPTORS = 100  # beside the one that each phone takes, in the broker and in the generator
LAST_WINDOWS = 2  # a device's last windows close only after a silence


def costs(cores, count):
    by_process = {f"{name}, µs a phone and second": used / count * 1e6 for name, used in cores.items()}
    return {"cores": sum(cores.values()), "all, µs a phone and second": sum(by_process.values()), **by_process}


def held(count, messages, duration_s, with_floor=False):
    with fleet(count, messages, SHORT_HORIZON) as run:
        floor_cores = sum(run.floor_cores().values()) if with_floor else None
        run.start(PAST_SHORT_HORIZON_S)
        figures = costs(run.hold(duration_s), count)
        run.finish()
    beside_floor = (
        {"the floor's cores": floor_cores, "times the floor": figures["cores"] / floor_cores} if with_floor else {}
    )
    return beside_floor | figures | run.delays()


def steady(day, options):
    yield held(options.phones or 3000, Messages(day, batched=False), options.seconds or 60, with_floor=True)


def walking(day, options):
    minutes = gaitbus.analyze(day).seconds["walking"].to_numpy().reshape(-1, 60).mean(axis=1) > 0.95
    walked = day[np.repeat(minutes, 60 * workload.RATE_HZ)]
    yield held(options.phones or 3000, Messages(walked, batched=False), options.seconds or 30)


def batched(day, options):
    _, most_descriptors = resource.getrlimit(resource.RLIMIT_NOFILE)
    count = options.phones or min(20_000, most_descriptors - SPARE_DESCRIPTORS)
    yield {"phones": count} | held(count, Messages(day, batched=True), options.seconds or 60)


def crowded(day, options):
    """At the default settings, and for as long as the horizon, so that Redis ends as full as it gets."""
    with fleet(count := options.phones or 6000, Messages(day, batched=False)) as run:
        run.start()
        figures = costs(run.hold(options.seconds or 300), count)
        memory_mb = meters.memory_mb(run.stack)
        run.finish()
    memory = {f"{name}, MB": size for name, size in memory_mb.items()}
    yield figures | memory | {"Redis's data, kB a phone": memory_mb["Redis's data"] * 1000 / count} | run.delays()


def upload(day, options):
    """Five phones each upload a day, one after the other, while the others go on."""
    with fleet(options.phones or 3000, Messages(day, batched=False)) as run:
        uploaders = [run.stack.enroll("uploads", **TRAITS) for _ in range(5)]
        run.start()
        uploads = [_upload(run, [uploader], day, 24 * HOUR_S) for uploader in uploaders]
        run.finish()
        assert run.stored_s(uploaders) == len(uploaders) * 24 * HOUR_S
    for figures, span_s in uploads:
        yield figures | run.delays(*span_s)


def morning(day, options):
    """300 phones upload eight hours each, all at once, while the others go on."""
    with fleet(options.phones or 3000, Messages(day, batched=False)) as run:
        uploaders, duration_s = run.stack.enroll_fleet("uploads", 300, **TRAITS), options.seconds or 8 * HOUR_S
        run.start()
        figures, span_s = _upload(run, uploaders, day, duration_s)
        run.finish()
        assert run.stored_s(uploaders) == len(uploaders) * duration_s
    yield figures | run.delays(*span_s)


def _upload(run, accounts, day, duration_s):
    """The upload's figures, and the span of the others' windows that closed during it."""
    ledger, devices = Ledger(run.stack.state), [account.device for account in accounts]
    from_s, began, redis_mb = run.sent_until_s - 15, time.monotonic(), 0
    with backlogs.uploading(run.stack.settings.public_mqtt_url, accounts, day, duration_s) as phones:
        while phones.is_alive() or ledger.unfinished(devices) > LAST_WINDOWS * len(devices):
            run.send(1)
            redis_mb = max(redis_mb, meters.redis_mb(run.stack))
        assert phones.exitcode == 0
    figures = {"stored after, s": time.monotonic() - began, "Redis's peak, MB": redis_mb}
    run.send(10)
    return figures, (from_s, run.sent_until_s)


def outage(day, options):
    """`preprocess` is away for a minute."""
    with fleet(options.phones or 3000, Messages(day, batched=False)) as run:
        run.start(10)
        (preprocess,) = run.stack.workers["preprocess"]
        preprocess.kill()
        run.send(60)
        preprocess.start(wait=False)
        began, last_missed_s = time.monotonic(), run.sent_until_s // 10 * 10 - 20
        while not all((account.device, last_missed_s) in run.results.arrived_s for account in run.accounts):
            run.send(1)
        caught_up_s = time.monotonic() - began
        run.finish()
    yield {"the minute is stored after, s": caught_up_s}


def soak(day, options):
    """Each process's memory once the horizon has passed twice, and at the end."""
    with fleet(options.phones or 1000, Messages(day, batched=False)) as run:
        run.start()
        sizes_mb = []
        for minute in range(5, (options.seconds or HOUR_S) // 60 + 1, 5):
            run.send(300)
            sizes_mb.append(meters.memory_mb(run.stack))
            print(f"  minute {minute}, MB: {sizes_mb[-1]}", flush=True)
        run.finish()
    _, settled, *_ = sizes_mb
    yield {f"{name}, growth in MB": sizes_mb[-1][name] - size for name, size in settled.items()} | run.delays()


RUNS = {steady: 3, crowded: 3, walking: 3, batched: 3, upload: 1, morning: 1, outage: 3, soak: 1}
SCENARIOS = {scenario.__name__: scenario for scenario in RUNS}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    workload.add_day_option(parser)
    parser.add_argument("scenarios", nargs="*", help=f"of {', '.join(SCENARIOS)}; all by default")
    for option in ("--phones", "--seconds", "--runs"):
        parser.add_argument(option, type=int)
    options = parser.parse_args()
    day = workload.read_day(options.day)
    for scenario in map(SCENARIOS.__getitem__, options.scenarios or SCENARIOS):
        print(f"== {scenario.__name__}: {workload.machine()}", flush=True)
        measured = defaultdict(list)
        for _ in range(options.runs or RUNS[scenario]):
            for figures in scenario(day, options):
                for name, value in figures.items():
                    measured[name].append(value)
        for name, values in measured.items():
            print(
                f"  {name}: {np.median(values):.2f} ({min(values):.2f} to {max(values):.2f}, of {len(values)})",
                flush=True,
            )


if __name__ == "__main__":
    main()
