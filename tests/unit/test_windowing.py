"""Samples to windows: known answers, and the properties that make live results equal a file's."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gaitbus.core.epochs import Epochs
from gaitbus.core.person import Person
from gaitbus.core.samples import Stream, concatenate, settle
from gaitbus.core.windows import Windows
from gaitbus.signal import cutting
from gaitbus.signal.cutting import cut_recording, cut_windows
from gaitbus_services.preprocess import chunks
from tests.support.buffering import chunks_by_block, windows_from

T0 = 1_790_000_000


def stream(t_s, frequency_hz=2.0, size=3.0, axes=3):
    values = np.zeros((axes, len(t_s)))
    values[-1] = 9.8 + size * np.sin(2 * np.pi * frequency_hz * t_s)
    return Stream(T0 * 10**6 + np.rint(t_s * 1e6).astype(np.int64), np.float32(values))


def cut_one(samples, start_s=10):
    return cut_windows(samples, np.array([T0 + start_s]), [Person()])


@pytest.mark.parametrize(("rate_hz", "tolerance"), [(10, 0.6), (25, 0.1), (50, 0.005), (100, 0.05), (400, 0.05)])
def test_a_sine_is_resampled_in_place(rate_hz, tolerance):
    windows = cut_one({"acceleration": stream(np.arange(0, 30, 1 / rate_hz))}).windows
    expected = 9.8 + 3 * np.sin(2 * np.pi * 2 * (5 + np.arange(1000) / 50))
    assert windows.mask.sum() >= 995
    assert windows.sample_rate_hz[0] == pytest.approx(rate_hz)
    np.testing.assert_allclose(windows.acceleration[0, 2][windows.mask[0]], expected[windows.mask[0]], atol=tolerance)


def test_a_vibration_does_not_fold_into_the_gait_band():
    windows = cut_one({"acceleration": stream(np.arange(0, 30, 1 / 400), frequency_hz=48)}).windows
    assert windows.acceleration[0, 2].std() < 0.06 * 3 / np.sqrt(2)


@pytest.mark.parametrize(("gap_s", "observed"), [(0.9, 10), (1.2, 9), (3, 7)])
def test_only_a_short_gap_is_bridged(gap_s, observed):
    t_s = np.arange(0, 30, 0.02)
    cut = cut_one({"acceleration": stream(t_s[(t_s < 13) | (t_s >= 13 + gap_s)])})
    assert cut.epochs.observed.sum() == observed
    assert cut.windows.mask[0, 8 * 50 + 10] == (gap_s < 1)


@pytest.mark.parametrize(
    ("samples", "note"),
    [
        (stream(np.arange(0, 30, 0.2)), cutting.TOO_SLOW),
        (Stream((whole := stream(np.arange(0, 30, 0.02))).t_us, whole.values / np.float32(9.8)), cutting.IMPLAUSIBLE),
    ],
)
def test_unusable_seconds_are_unobserved_with_a_note(samples, note):
    epochs = cut_one({"acceleration": samples}).epochs
    assert (epochs.observed.any(), epochs.notes[0]) == (False, {note})


def test_a_still_epoch_is_observed_and_has_no_window():
    cut = cut_one({"acceleration": stream(np.arange(0, 30, 0.02), size=0.2)})
    assert (cut.epochs.observed.all(), len(cut.windows)) == (True, 0)


def test_linear_acceleration_gets_its_gravity_or_a_note():
    total = stream(np.arange(0, 30, 0.02))
    gravity = stream(np.arange(0.007, 30, 0.05), size=0)
    linear = Stream(total.t_us, total.values - gravity.values[:, :1])
    joined, alone = cut_one({"linear": linear, "gravity": gravity}), cut_one({"linear": linear})
    seen = joined.windows.mask[0]
    expected = cut_one({"acceleration": total}).windows.acceleration[0]
    np.testing.assert_allclose(joined.windows.acceleration[0][:, seen], expected[:, seen], atol=0.01)
    assert (joined.epochs.notes[0], alone.epochs.notes[0]) == (set(), {cutting.NO_GRAVITY})


def test_the_smallest_of_rival_samples_wins_in_any_order():
    rivals = Stream(np.array([5, 1, 5, 5, 5]), np.float32([[2, 0, 1, 1, 2], [0, 0, 9, 8, 0]]))
    for order in ([0, 1, 2, 3, 4], [4, 3, 2, 1, 0], [2, 0, 3, 1, 4]):
        settled, lost_us = settle(rivals[np.array(order)])
        assert (settled.t_us.tolist(), settled.values.tolist(), lost_us.tolist()) == ([1, 5], [[0, 1], [0, 8]], [5, 5])


@st.composite
def recordings(draw):
    """Any sensors, each on its own uneven clock, with gaps, changes of rate and rival samples."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    sources = draw(st.sampled_from([["acceleration"], ["linear"], ["linear", "gravity"], ["acceleration", "linear"]]))
    extras = draw(st.sets(st.sampled_from(["gyroscope", "quaternion", "light"])))
    runs = draw(
        st.lists(
            st.tuples(st.floats(0, 12), st.floats(0.1, 25), st.sampled_from([6, 10, 50, 130])), min_size=1, max_size=4
        )
    )
    samples = {}
    for sensor in [*sources, *sorted(extras)]:
        steps = [np.r_[gap_s, random.uniform(0.5, 1.5, int(length_s * hz)) / hz] for gap_s, length_s, hz in runs]
        t_s = np.cumsum(np.concatenate(steps)).round(draw(st.sampled_from([2, 6])))
        clean = stream(t_s, axes={"quaternion": 4, "light": 1}.get(sensor, 3))
        samples[sensor] = Stream(clean.t_us, clean.values + np.float32(random.normal(0, 0.3, clean.values.shape)))
    return samples


def summary(cuts):
    """All that the stages would see, for the epochs that have an observed second."""
    epochs, windows = Epochs.concatenate([c.epochs for c in cuts]), Windows.concatenate([c.windows for c in cuts])
    epochs = epochs[epochs.observed.any(axis=1)]
    extras = {name: np.nan_to_num(v, nan=-99).tobytes() for name, v in windows.extras.items() if not np.isnan(v).all()}
    arrays = (
        epochs.start_s,
        epochs.observed,
        windows.acceleration,
        windows.mask,
        windows.has_gravity,
        windows.sample_rate_hz,
    )
    return [array.tobytes() for array in arrays], list(epochs.notes), extras


@settings(max_examples=60)
@given(recordings(), st.floats(0.5, 40))
def test_chunking_a_file_changes_nothing(samples, chunk_s):
    edges = T0 * 10**6 + (np.arange(0, 200 + chunk_s, chunk_s) * 1e6).astype(np.int64)
    pieces = [{name: s.between(*span) for name, s in samples.items()} for span in pairwise(edges)]
    assert summary(list(cut_recording(pieces, Person()))) == summary(list(cut_recording([samples], Person())))


@settings(max_examples=60)
@given(recordings(), st.integers(0, 99))
def test_windows_out_of_the_buffer_equal_a_files(samples, seed):
    random = np.random.default_rng(seed)
    repeated = concatenate([samples, {name: s[::3] for name, s in samples.items()}])
    blocks = chunks_by_block(
        {name: whole[rows]}
        for name, whole in repeated.items()
        for rows in np.array_split(random.permutation(len(whole)), min(len(whole), 7))
    )
    start_s = T0 + np.arange(-10, 200, 10)
    side_by_side = np.arange(len(start_s)) * chunks.SPACING_S
    live = cut_windows(windows_from(blocks, start_s), side_by_side, [Person()] * len(start_s))
    live.epochs.start_s = start_s
    assert summary([live]) == summary(list(cut_recording([samples], Person())))


@pytest.mark.parametrize("limit_us", [10_000, 80_000, 150_000, 1_000_000])
def test_a_stream_finds_its_gaps_over_any_limit(limit_us):
    gaps_us = np.array([20_000, 80_000, 80_001, 10_000, 150_000, 2_000_000, 150_001])
    stream = Stream(np.r_[0, gaps_us.cumsum()], np.zeros((3, 8), np.float32))
    assert stream.gaps_over(limit_us).tolist() == [place for place, gap in enumerate(gaps_us) if gap > limit_us]


@pytest.mark.parametrize("shuffled", [False, True])
def test_a_recording_has_an_epoch_wherever_it_has_a_sample(shuffled):
    t_us = np.array([-1, 0, 10_000_000, 19_999_999, 30_000_000, 39_000_000, 49_000_000, 55_000_000, 10**12])
    t_us = t_us[::-1] if shuffled else t_us
    cuts = cut_recording([{"acceleration": Stream(t_us, np.ones((3, len(t_us)), np.float32))}], Person())
    assert np.concatenate([each.epochs.start_s for each in cuts]).tolist() == [-10, 0, 10, 30, 40, 50, 10**6]
