"""The default methods' rules and features, each on a signal or an input whose answer is known."""

import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest

import gaitbus
from gaitbus.core.epochs import RUN, STAIRS_DOWN, STAIRS_UP, WALK
from gaitbus.core.person import Person
from gaitbus.errors import GaitbusError
from gaitbus.methods import default
from gaitbus.methods.arrays.kernels import unnested
from gaitbus.methods.arrays.network import Network
from gaitbus.methods.choice import load_method
from gaitbus.methods.default import energy, features, gait, stairs, step_rate, steps, walking
from gaitbus.methods.default.features import Features
from gaitbus.methods.default.features.frames import EPOCH_FRAMES, FRAMES_PER_WINDOW
from gaitbus.methods.default.model import Model, Reading, inputs_of
from gaitbus.methods.energy_of_walking import steady_walks
from gaitbus.methods.weights import Weights, write_weights
from gaitbus.pipeline import Pipeline
from tests.support.gait import as_table, bouncing, clock, cut, run, tones, walker

T = clock(40)
MIDDLE = np.array([1])


def described(acceleration):
    return Features.of(cut(T, acceleration)[0][MIDDLE])


def feature(acceleration, name, step_hz=2.0):
    return described(acceleration).table([name], np.full((1, FRAMES_PER_WINDOW), step_hz, np.float32)).mean()


def test_the_rise_is_the_acceleration_integrated_twice():
    slow, quick, strong = (
        feature(bouncing(T, (hz, mps2)), "rise.log_by_vertical", hz) for hz, mps2 in [(1, 1), (2, 1), (1, 3)]
    )
    assert (slow - quick, strong - slow) == pytest.approx([np.log(2**4), np.log(3**2)], abs=0.15)


def test_bounce_and_sway_are_told_apart():
    moving = bouncing(T, (2, 2))
    moving[0] = tones(T, (1, 1))
    powers = [np.exp(feature(moving, f"waveform.log_{part}_power")) for part in ("bounce", "sway")]
    assert powers == pytest.approx([2**2 / 2, 1 / 2], rel=0.1)
    for group, at_1_hz, at_2_hz in [("spectrum", "1.000_hz", "2.000_hz"), ("short_spectrum", "1.0_hz", "2.0_hz")]:
        assert feature(moving, f"{group}.bounce_{at_2_hz}") > feature(moving, f"{group}.bounce_{at_1_hz}") + 0.4
        assert feature(moving, f"{group}.sway_{at_1_hz}") > feature(moving, f"{group}.sway_{at_2_hz}") + 0.4


def test_a_signal_repeats_after_its_period_and_is_reversed_after_half():
    wave = bouncing(T, (0.5, 1))
    after = [feature(wave, f"periodicity.bounce_after_{lag_s}_s") for lag_s in ("1.02", "1.94")]
    assert after == pytest.approx([-1, 1], abs=0.1)


def test_every_shipped_file_names_its_inputs():
    files = sorted((Path(default.__file__).parent / "weights" / "0.2").glob("*.npz"))
    assert len(files) == 5
    for arrays in map(np.load, files):
        names = [name for key in arrays if key.endswith("inputs") for name in arrays[key]]
        assert names
        assert not any(name.isdigit() for name in names)


def test_an_input_that_this_release_lacks_is_refused_by_name(tmp_path):
    arrays = Weights().read("steps_default")
    write_weights(tmp_path, "steps_default", arrays | {"inputs": ["waveform.newer", *arrays["inputs"][1:]]})
    with pytest.raises(GaitbusError, match=r"lists the input 'waveform\.newer'"):
        gaitbus.analyze(as_table(T, walker(T)), models=tmp_path)


def test_pooled_inputs_are_a_mean_and_a_log_variance():
    step_hz = np.exp(np.resize([0.2, 0.6], (1, FRAMES_PER_WINDOW))).astype(np.float32)
    evenly = np.full((1, 10, FRAMES_PER_WINDOW), 1 / FRAMES_PER_WINDOW, np.float32)
    names = [f"{pooled}.harmonics.log_step_hz" for pooled in ("mean", "log_variance")]
    assert inputs_of(names, described(walker(T)), evenly, step_hz)[0, 0] == pytest.approx([0.4, np.log(0.04)], rel=0.01)


def test_a_batch_is_described_once_for_all_five_stages():
    windows, epochs = cut(
        T, np.where(T < 22, walker(T), np.random.default_rng(0).normal([[0], [0], [9.8]], 1, (3, 2001)))
    )
    with (
        mock.patch.object(features, "split_motion", wraps=features.split_motion) as split,
        mock.patch.object(features.harmonics, "harmonics", wraps=features.harmonics.harmonics) as harmonics,
        mock.patch.object(step_rate, "refined_hz", wraps=step_rate.refined_hz) as rate,
    ):
        Pipeline().run(windows, epochs)
    assert 0 < epochs.walking.any(axis=1).mean() < 1
    assert (split.call_count, harmonics.call_count, rate.call_count) == (1, 1, 1)


@pytest.mark.parametrize(("rough_hz", "right_hz"), [(1.75, 1.83), (1.9, 1.83), (1.55, 1.55 * 1.12)])
def test_the_phase_makes_a_rough_rate_exact_within_its_reach(rough_hz, right_hz):
    rough = np.full((1, FRAMES_PER_WINDOW), rough_hz, np.float32)
    assert step_rate.refined_hz(described(bouncing(T, (1.83, 2))), rough) == pytest.approx(right_hz, abs=0.01)


def test_a_rate_lies_on_the_highest_peak_and_never_between_two():
    probabilities = np.array([0, 0.1, 0.3, 0.2, 0, 0, 0.2, 0.2], np.float32)
    assert step_rate.peak_hz(probabilities, np.arange(1, 9, dtype=np.float32)) == pytest.approx(19 / 6)


@pytest.mark.parametrize(
    ("likely", "bouts"),
    [("..xxx.........", "..xxx........."), ("xx.xx..xxxx..x", ".......xxxx..."), ("xxx........xxx", "xxx........xxx")],
)
def test_a_bout_lasts_three_seconds(likely, bouts):
    log_odds = np.array([[1 if frame == "x" else 0 for frame in likely]], np.float32)
    kept = gait.in_bouts(log_odds, described(walker(T)), gait.PARAMETERS)
    assert "".join(np.where(kept[0], "x", ".")) == bouts


def test_one_second_that_looks_like_running_does_not_break_a_walk():
    scores = np.zeros((2, FRAMES_PER_WINDOW, len(gait.CLASSES)), np.float32)
    scores[..., gait.WALKING] = 3
    scores[0, 5, gait.RUNNING] = scores[1, 7:, gait.RUNNING] = 50
    running = gait.is_running(scores, np.ones((2, FRAMES_PER_WINDOW), bool))
    assert running.tolist() == [[False] * 14, [False] * 7 + [True] * 7]


def test_a_bouts_ends_get_their_share_and_that_of_the_pause_beside_them():
    windows, epochs = (part[MIDDLE] for part in cut(T, walker(T)))
    epochs.walking[0] = [second == "x" for second in ".xxx.xxx.."]
    epochs.cadence_spm[epochs.walking], epochs.activity[0, 8:] = 120, RUN
    shares = np.zeros((1, FRAMES_PER_WINDOW, 1), np.float32)
    shares[0, EPOCH_FRAMES, 0] = [0.25, 0.5, 0.1, 1.7, 0.5, 0.75, 0.1, 0.1, 1, 1]
    counted, _ = steps.DefaultSteps(lambda _: shares).count(windows, epochs)
    assert counted[epochs.walking].tolist() == [2 * share for share in (0.75, 1, 1.25, 1, 1, 1)]


def test_stairs_cost_what_the_acsms_equations_say():
    """At 80 steps/min: 3.5 ml/kg/min of rest, 0.1 for each metre forward, and 1.8 or 0.6 for each metre up or down."""
    epochs = steady_walks([80] * 3, 0.6)
    epochs.activity[:] = [[WALK], [STAIRS_UP], [STAIRS_DOWN]]
    level_w, *stairs_w = load_method("energy", "default").method.energy_w([Person(weight_kg=60)] * 3, epochs)[:, 0]
    assert stairs_w == pytest.approx([ml * 20.1 for ml in (3.5 + 2.24 + 25.92, 3.5 + 2.24 + 8.64)], rel=0.01)
    assert level_w < 200
    assert list(epochs.notes) == [set(), {energy.ON_STAIRS}, {energy.ON_STAIRS}]


def test_step_length_follows_the_rise_in_every_placement():
    """Slowness is not a property of the waist, where nearly all patients were recorded."""
    for carriage in ("chest", "trousers", "hand_front", "hand_swing"):
        full = walker(T, 96, carriage)
        slow = full.mean(axis=1, keepdims=True)
        found = [run("speed", "default", *cut(T, slow + gain * (full - slow)), 96, carriage) for gain in (1, 0.25)]
        assert np.nanmean(found[1].speed_mps) < 0.75 * np.nanmean(found[0].speed_mps), carriage


def test_a_phone_held_up_is_known_to_feel_less_of_the_rise():
    recorded = cut(T, walker(T, 120, "hand_front"))
    held_up, at_the_ear, in_a_bag = (
        np.nanmean(run("speed", "default", *recorded, 120, pose).speed_mps)
        for pose in ("hand_front", "hand_call", "bag")
    )
    assert held_up == at_the_ear > 1.03 * in_a_bag


def test_stairs_are_smoothed_and_doubted_more_at_the_wrist():
    def activities(device, scores):
        windows = cut(T, walker(T), Person(device))[0][MIDDLE]
        model = SimpleNamespace(inputs=["mean.harmonics.log_step_hz"], network=lambda _: np.float32([scores]))
        return set(stairs.kind_of_walking(model, Features.of(windows), np.full((1, 10), 100.0)).ravel())

    assert activities("phone", [[0, 1, 0]] * 10) == {STAIRS_UP}
    assert activities("phone", [[0, 0, 1]] * 10) == {STAIRS_DOWN}
    assert activities("phone", [[0, 0.3, 0]] * 10) == activities("watch", [[0, 1, 0]] * 10) == {WALK}
    assert activities("phone", [[2, 0, 0]] * 5 + [[0, 90, 0]] + [[2, 0, 0]] * 4) == {WALK}


RELEASED_SIZES = {
    "recording": 0.148148,
    "waveform": 1.19632,
    "envelope": 0.416312,
    "spectrum": 0.280778,
    "regularity": 0.678171,
    "short_spectrum": 2.36755,
    "periodicity": 0.360648,
    "tilt": 0.206685,
    "axes": 0.816632,
    "harmonics": 0.73104,
    "rise": 8.26266,
}


def test_regression_no_released_feature_changes_its_definition():
    """Shipped weights rest on these. The size of each group, for a noisy walk sampled at 15 Hz."""
    walk = walker(T, 100, "trousers") + np.random.default_rng(0).normal(0, 0.05, (3, len(T)))
    windows = cut(T, walk)[0][MIDDLE]
    windows.sample_rate_hz[:] = 15
    batch, step_hz = Features.of(windows), np.full((1, FRAMES_PER_WINDOW), 100 / 60, np.float32)
    groups = {name: group(batch) for name, group in features.GROUPS.items()}
    groups |= {name: group(batch, step_hz) for name, group in features.GROUPS_AT_STEP_RATE.items()}
    sizes = {name: float(np.abs(list(group.values())).mean()) for name, group in groups.items()}
    assert sizes == pytest.approx(RELEASED_SIZES, rel=2e-4)


@pytest.mark.parametrize(
    ("log_odds", "rhythmic", "counted", "notes"),
    [
        (2, True, True, set()),
        (0.4, True, True, {walking.UNSURE}),
        (0.3, True, False, {walking.UNDECIDED}),
        (0.3, False, False, set()),
        (-2.5, True, False, set()),
    ],
)
def test_a_narrow_decision_is_noted_on_either_side(log_odds, rhythmic, counted, notes):
    noise = np.random.default_rng(0).normal([[0], [0], [9.8]], 1, (3, len(T)))
    with mock.patch.object(gait, "smoothed", lambda odds, *_: np.full(odds.shape[:2], log_odds, np.float32)):
        result = gaitbus.analyze(as_table(T, walker(T, 100, "chest") if rhythmic else noise))
    assert result.seconds.walking.any() == counted
    assert {walking.UNSURE, walking.UNDECIDED}.intersection(result.notes) == notes


def random_network(random):
    sizes = [(7, 6), (6, 5), (5, 2)]
    weights = {f"weights_{n}": random.normal(size=(3, *size)) for n, size in enumerate(sizes)}
    biases = {f"biases_{n}": random.normal(size=(3, 1, outputs)) for n, (_, outputs) in enumerate(sizes)}
    return {name: values.astype(np.float32) for name, values in (weights | biases).items()}


@pytest.mark.parametrize("rows", [1, 8, 10])
@pytest.mark.parametrize("roughly", [False, True])
def test_a_network_is_the_mean_of_its_members_however_its_inputs_are_given(rows, roughly):
    random = np.random.default_rng(0)
    arrays, is_common = random_network(random), np.isin(range(7), [1, 4])
    inputs = random.normal(size=(70, rows, 7)).astype(np.float32)
    inputs[..., is_common] = common = inputs[:, :1, is_common]
    values = inputs[:, None].astype(float)
    for n in range(3):
        values = (np.maximum(values, 0) if n else values) @ arrays[f"weights_{n}"] + arrays[f"biases_{n}"]
    expected = pytest.approx(values.mean(axis=1), abs=1e-4)
    assert Network(arrays)(inputs, roughly=roughly) == expected
    assert Network(arrays, is_common)(inputs[..., ~is_common], common, roughly=roughly) == expected


@pytest.fixture(scope="module")
def fidgeting():
    """Noise of changing strength with walks of 2 to 12 s in it, and some holes: a batch of several blocks."""
    random, t = np.random.default_rng(0), clock(1500)
    walks = t % 23 < 2 + t // 23 % 11
    acceleration = np.where(walks, walker(t), walker(t).mean(axis=1, keepdims=True))
    acceleration = acceleration + random.normal(size=acceleration.shape) * (0.3 + t // 100 % 3 / 2)
    kept = t % 170 > 3
    return cut(t[kept], acceleration[:, kept])


def test_a_window_is_spared_the_gait_network_only_where_that_changes_nothing(fidgeting):
    windows, epochs = fidgeting
    method, every_row = load_method("walking", "default").method, np.arange(len(windows))
    with mock.patch.object(walking, "_ROUNDING_ALLOWANCE", np.inf):
        in_full = method.detect(windows[every_row], noted_in_full := epochs[every_row])
    with mock.patch.object(Reading, "outputs", autospec=True, side_effect=Reading.outputs) as outputs:
        screened = method.detect(windows[every_row], noted := epochs[every_row])
    _, unspared = outputs.call_args_list[0].args
    assert 10 < (in_full.cadence_spm > 0).any(axis=1).sum() <= len(unspared) < len(windows) - 10
    np.testing.assert_array_equal(screened.activity, in_full.activity)
    np.testing.assert_array_equal(screened.cadence_spm, in_full.cadence_spm)
    assert list(noted.notes) == list(noted_in_full.notes)


def test_features_and_scores_have_the_same_bits_in_any_block_of_a_large_batch(fidgeting):
    windows, _ = fidgeting
    model = Model(unnested(Weights().read("walking_default"))["gait"])

    def everything(rows):
        batch, step_hz = Features.of(windows[rows]), np.full((len(rows), FRAMES_PER_WINDOW), 1.7, np.float32)
        groups = [group(batch) for group in features.GROUPS.values()]
        groups += [group(batch, step_hz) for group in features.GROUPS_AT_STEP_RATE.values()]
        return np.dstack([*(values for group in groups for values in group.values()), model(batch, batch.surroundings)])

    every_row = np.arange(len(windows))
    together = everything(every_row)
    for rows in [*every_row[::13, None], every_row[::-1], every_row[5:38]]:
        np.testing.assert_array_equal(everything(rows), together[rows])


def test_the_default_methods_do_not_import_scipy():
    code = "import sys, gaitbus.pipeline; gaitbus.pipeline.Pipeline(); sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
