"""A file's cuts are joined into larger batches. No result shows it, and only a few cuts are held at once."""

from dataclasses import fields

import numpy as np
import pytest

from gaitbus.core.epochs import Epochs
from gaitbus.core.samples import Stream, to_us
from gaitbus.methods.choice import method_names
from gaitbus.methods.stages import STAGES
from gaitbus.pipeline import Pipeline
from gaitbus.signal.cutting import cut_windows
from tests.support.gait import ADULT, bouncing, clock, tones, walker

T = clock(40)


def cut_of(t, **sensors):
    samples = {name: Stream(to_us(t), values.astype(np.float32)) for name, values in sensors.items()}
    start_s = np.arange(0, int(t[-1]), 10)
    return cut_windows(samples, start_s, [ADULT] * len(start_s))


def unlike_cuts():
    return [
        cut_of(T, acceleration=np.where(T < 25, bouncing(T), walker(T, 90))),
        cut_of(T, acceleration=bouncing(T)),
        cut_of(T, acceleration=walker(T, 120), gyroscope=np.array([tones(T, (1, 2))] * 3)),
        cut_of(T, linear=walker(T) - walker(T).mean(axis=1, keepdims=True)),
    ]


@pytest.mark.parametrize(("stage", "name"), [(stage, name) for stage in STAGES for name in method_names(stage)])
def test_joined_cuts_give_what_each_gives_alone(stage, name):
    pipeline = Pipeline({stage: name})
    (joined,) = pipeline.finish_all(unlike_cuts())
    alone = Epochs.concatenate([pipeline.finish(cut) for cut in unlike_cuts()])
    assert 0 < alone.walking.mean() < 1
    for field in fields(Epochs):
        np.testing.assert_array_equal(getattr(joined, field.name), getattr(alone, field.name))


@pytest.mark.parametrize(
    ("duration_s", "movement", "joined"), [(2000, [(2, 3)], [400, 200]), (12_000, [], [2400, 1200])]
)
def test_answers_come_before_the_last_cut_is_read_whether_the_phone_moves_or_not(duration_s, movement, joined):
    t = clock(duration_s, rate_hz=20)
    cuts = iter([cut_of(t, acceleration=bouncing(t, *movement)) for _ in range(4)])
    answers = Pipeline().finish_all(cuts)
    first = next(answers)
    assert next(cuts, None) is not None
    assert [len(epochs) for epochs in (first, *answers)] == joined
