"""Whatever ordinary damage is done to a walk's timing, its step rate stays near the truth, or there is no number."""

import json
from itertools import pairwise

import msgspec
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gaitbus
from gaitbus import wire
from gaitbus.core.epochs import Epochs
from gaitbus.core.person import Person
from gaitbus.core.samples import Stream, concatenate, to_us
from gaitbus.pipeline import Pipeline
from gaitbus.signal import cutting, timing
from gaitbus.signal.cutting import cut_recording, cut_windows
from gaitbus_services.preprocess import chunks, emission
from gaitbus_services.runtime.parcels import Ticket
from gaitbus_services.runtime.state.devices import Profile
from gaitbus_services.runtime.state.ledger import Claim
from tests.support import gait
from tests.support.app_files import AXES, START_S, STEP_HZ
from tests.support.buffering import chunks_by_block, chunks_of_window, windows_from
from tests.support.damaged_timing import (
    held,
    in_bursts,
    in_uneven_bursts,
    jittered,
    stored_again,
    thinned,
    with_holes,
    with_holes_filled,
)
from tests.unit.test_windowing import summary


def walk(seconds, rate_hz=50, carriage="chest"):
    t = np.arange(seconds * rate_hz) / rate_hz
    return gait.as_table(START_S + t, gait.walker(t, 60 * STEP_HZ, carriage))


WALK = walk(60)


def samples_of(table, sensor="acceleration"):
    return {sensor: Stream(to_us(table["t"].to_numpy()), np.float32(table[AXES].T))}


def epochs_of(table):
    return Epochs.concatenate([cut.epochs for cut in cut_recording([samples_of(table)], Person())])


def damages(kind, *ranges):
    return st.tuples(st.just(kind), st.tuples(*ranges))


DAMAGES = st.one_of(
    damages(in_bursts, st.floats(0.05, 6), st.floats(0, 0.04), st.sampled_from([0, 2e-5, 1e-3, 3e-3])),
    damages(in_uneven_bursts, st.floats(0.1, 3)),
    damages(held, st.floats(1, 25)),
    damages(with_holes, st.floats(0.1, 8), st.floats(0.05, 6)),
    damages(with_holes_filled, st.floats(0.3, 3), st.floats(0.05, 1)),
    damages(stored_again, st.sampled_from([0.05, 0.1, 0.2, 0.5, 1]), st.integers(1, 12)),
    damages(jittered, st.floats(0, 0.1)),
    damages(thinned, st.floats(0.1, 1)),
)


def from_a_file(table):
    return gaitbus.analyze(table).seconds


def from_messages(table):
    """Decoded, buffered and cut as the fleet does it."""
    messages = (json.dumps(table[first : first + 50].to_dict("list")).encode() for first in range(0, len(table), 50))
    arrived = concatenate(wire.decode(message).samples for message in messages)["acceleration"]
    cut = cut_live({"acceleration": arrived[np.argsort(arrived.t_us, kind="stable")]})
    return Pipeline().finish(cut).seconds()


@pytest.mark.parametrize("measured", [from_a_file, from_messages])
@settings(max_examples=150, derandomize=True)
@given(DAMAGES, st.sampled_from([25, 50, 100]), st.sampled_from(["chest", "trousers"]))
def test_the_step_rate_is_near_the_truth_or_there_is_none(measured, damage, rate_hz, carriage):
    kind, amounts = damage
    try:
        seconds = measured(kind(walk(60, rate_hz, carriage), *amounts))
    except gaitbus.GaitbusError:
        return
    # A few steps may go at each end, whatever is left between.
    assert seconds["steps"].sum() == pytest.approx(STEP_HZ * len(seconds), rel=0.2, abs=6), (kind.__name__, amounts)


@pytest.mark.parametrize(
    ("table", "note"),
    [
        (in_bursts(WALK, 0.5), timing.RESPACED),
        (in_bursts(WALK, 0.2, jitter_s=0.1), timing.RESPACED),
        (in_bursts(WALK, 2), timing.RESPACED),
        (in_bursts(WALK.assign(**(WALK[AXES] - WALK[AXES].mean())), 1), timing.RESPACED),
        (in_uneven_bursts(WALK, 1), "were spaced evenly"),
        (held(WALK, 10), timing.REPEATS),
        (stored_again(WALK, 1, 5), "12,000 that repeated another"),
    ],
)
def test_what_can_be_repaired_gives_the_whole_walk(table, note):
    result = gaitbus.analyze(table)
    assert len(result.seconds) == pytest.approx(60, abs=2)
    assert result.seconds["steps"].mean() == pytest.approx(STEP_HZ, rel=0.05)
    assert note in " ".join(result.notes)


@pytest.mark.parametrize(
    ("table", "note"),
    [
        (held(WALK, 5), cutting.TOO_SLOW),
        (with_holes(WALK, 0.3, 0.7), timing.HOLES),
        (with_holes(walk(60, 400), 0.3, 0.7), timing.HOLES),
        (with_holes(walk(60, 25), 1, 0.992), timing.HOLES),  # only some of these holes are short enough to bridge
        (with_holes_filled(WALK, 0.3, 0.7), timing.HOLES),
        (with_holes_filled(WALK, 0.1, 0.7), timing.HOLES),
        (with_holes(WALK, 2, 3), timing.SHORT),
        (in_bursts(WALK, 5), timing.SHORT),
    ],
)
def test_the_rest_is_unobserved_and_a_note_names_the_cause(table, note):
    epochs = epochs_of(table)
    assert not epochs.observed.any()
    assert note in frozenset().union(*epochs.notes)


@pytest.mark.parametrize(
    ("table", "tick_s"), [(with_holes(WALK, 0.6, 0.7), 1), (with_holes(WALK, 2, 3), 5), (in_bursts(WALK, 0.7), 1)]
)
def test_a_coarse_clock_does_not_hide_holes(table, tick_s):
    with pytest.raises(gaitbus.GaitbusError, match="too coarse to say where"):
        gaitbus.analyze(stored_again(table, tick_s, 1))


def test_damage_costs_only_the_seconds_near_it():
    elapsed_s = WALK["t"] - START_S
    seconds = gaitbus.analyze(WALK[~elapsed_s.between(20, 40) | (elapsed_s % 1 < 0.3)]).seconds
    observed = set(seconds["t"] - START_S)
    assert {*range(17), *range(43, 60)} <= observed <= {*range(21), *range(40, 60)}


def test_a_slow_sensor_is_not_observed_at_rest_either():
    """Otherwise its day would hold only the seconds without steps."""
    noise = np.random.default_rng(0).normal(0, 0.02, (len(WALK), 3))
    resting = WALK.assign(**dict(zip(AXES, (noise + np.array([0, 0, 9.8])).T, strict=True)))
    assert not epochs_of(held(resting, 5)).observed.any()


@pytest.mark.parametrize("noise_mps2", [0, 0.01, 0.02, 0.03, 0.05])
@pytest.mark.parametrize("rate_hz", [10, 50])
def test_a_coarse_sensor_at_rest_is_not_taken_for_a_slow_one(noise_mps2, rate_hz):
    table = walk(300, rate_hz)
    noise = np.random.default_rng(0).normal(0, noise_mps2, (len(table), 3))
    coarse = (noise + np.array([0.02, 0.13, 9.8])).round(1)
    assert epochs_of(table.assign(**dict(zip(AXES, coarse.T, strict=True)))).observed.mean() > 0.99


@settings(max_examples=60)
@given(DAMAGES, st.floats(0, 40), st.floats(5, 60), st.floats(3, 40), st.booleans())
def test_damaged_windows_are_the_same_live_and_in_chunks(damage, from_s, length_s, chunk_s, has_gravity_apart):
    kind, amounts = damage
    is_damaged = (WALK["t"] - START_S).between(from_s, from_s + length_s)
    pieces = [
        samples_of(WALK[~is_damaged])["acceleration"],
        samples_of(kind(WALK[is_damaged], *amounts))["acceleration"],
    ]
    whole = Stream(np.concatenate([p.t_us for p in pieces]), np.concatenate([p.values for p in pieces], axis=1))
    whole = whole[np.argsort(whole.t_us, kind="stable")]
    samples = (
        {"linear": whole, "gravity": Stream(whole.t_us, whole.values / 9)}
        if has_gravity_apart
        else {"acceleration": whole}
    )
    expected = summary(list(cut_recording([samples], Person())))

    edges_us = to_us(START_S + np.arange(-10, 80 + chunk_s, chunk_s))
    parts = [{name: s.between(*span) for name, s in samples.items()} for span in pairwise(edges_us)]
    assert summary(list(cut_recording(parts, Person()))) == expected

    assert summary([cut_live(samples)]) == expected


def cut_live(samples):
    start_s = START_S + np.arange(-10, 80, 10)
    buffered = windows_from(chunks_by_block([samples]), start_s)
    live = cut_windows(buffered, np.arange(9) * chunks.SPACING_S, [Person()] * 9)
    live.epochs.start_s = start_s
    return live


@pytest.mark.parametrize(
    ("table", "reason"),
    [
        (with_holes(WALK, 0.3, 0.7), "frequent_holes"),
        (with_holes(WALK, 2, 3), "short_bursts"),
        (held(WALK, 5), "under_10_hz"),
    ],
)
def test_the_fleet_counts_the_epochs_for_the_dashboard(table, reason):
    start_s = START_S + np.arange(0, 60, 10)
    profile = msgspec.msgpack.encode(Profile("study", Person()))
    blocks = chunks_by_block([samples_of(table)])
    claims = [
        Claim(Ticket("phone", start, 0, 0, False, 0.0), profile, chunks_of_window(blocks, start))
        for start in start_s.tolist()
    ]
    assert emission.cut(claims).unusable == {("phone", reason): 6}
