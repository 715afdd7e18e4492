import numpy as np
import pytest

from gaitbus import GaitbusError, walking_energy_w
from tests.support.gait import clock, cut, run, walker


def test_it_is_the_default_methods_answer():
    t = clock(20)
    expected = run("energy", "default", *cut(t, walker(t)), cadence_spm=108, speed_mps=1.3).energy_w[0, 0]
    assert walking_energy_w(108, 70, 1.3, 1.75, "male", 30) == pytest.approx(expected, abs=0.05)


def test_it_rises_with_pace_and_weight_and_stays_physiological():
    weights = np.arange(40, 151, 10)
    watts = np.array([[walking_energy_w(cadence, weight) for weight in weights] for cadence in range(50, 151, 10)])
    assert (np.diff(watts, axis=0) > 0).all()
    assert (np.diff(watts, axis=1) > 0).all()
    assert ((watts / weights > 1.44) & (watts / weights < 10)).all()


def test_a_speed_that_is_an_empty_cell_counts_as_not_given():
    assert walking_energy_w(108, 70, speed_mps=np.nan) == walking_energy_w(108, 70)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("cadence_spm", value) for value in (0, -108, 1.8, 400, np.nan, np.inf, None, "108", [108])],
        *[("weight_kg", value) for value in (None, np.nan, 0, 70_000, "70")],
        *[("speed_mps", value) for value in (-1, 0, 4.8, np.inf, True, "fast", np.array([1.0, 1.2]))],
        ("height_m", 175),
        ("sex", "m"),
        ("age", -3),
    ],
)
def test_bad_input_is_refused_by_name(name, value):
    with pytest.raises(GaitbusError, match=name):
        walking_energy_w(**{"cadence_spm": 108, "weight_kg": 70, name: value})
