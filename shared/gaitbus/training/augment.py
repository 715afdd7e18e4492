"""Make one recording stand for other people, phones and moments. Signals are (window, axis, sample)."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from gaitbus.signal.motion import Floats
from gaitbus.signal.windows import RATE_HZ, WINDOW_S, WINDOW_SAMPLES

SAMPLE_S = ((np.arange(WINDOW_SAMPLES) + 0.5) / RATE_HZ - WINDOW_S / 2).astype(np.float32)  # from the window's middle

_SAMPLES = np.arange(WINDOW_SAMPLES, dtype=np.float32)

Mask = NDArray[np.bool_]


def played_at(values: Floats, mask: Mask, tempo: Floats) -> tuple[Floats, Mask]:
    """Each window played `tempo` times as fast, about its middle."""
    places = (_SAMPLES - WINDOW_SAMPLES / 2) * tempo[:, None] + WINDOW_SAMPLES / 2
    inside = (places >= 0) & (places <= WINDOW_SAMPLES - 1)
    nearest = np.clip(places, 0, WINDOW_SAMPLES - 1).astype(np.intp)
    played = [[np.interp(at, _SAMPLES, axis) for axis in window] for window, at in zip(values, places, strict=True)]
    return np.array(played, np.float32), inside & np.take_along_axis(mask, nearest, axis=1)


def sampled_at(values: Floats, rate_hz: Floats) -> Floats:
    """As a slower phone would give it: no filter, so that sharp footfalls alias, then straight lines between."""
    sampled = values.copy()
    for row in np.flatnonzero(rate_hz < RATE_HZ):
        kept = np.arange(0, WINDOW_SAMPLES, RATE_HZ / rate_hz[row])
        sampled[row] = [np.interp(_SAMPLES, kept, np.interp(kept, _SAMPLES, axis)) for axis in values[row]]
    return sampled


def scaled(values: Floats, gain: Floats) -> Floats:
    """The movement times `gain`, which is (window, sample) or (window, 1), with gravity as it was."""
    slow = trend(values)
    return slow + (values - slow) * gain[:, None]


def trend(values: Floats) -> Floats:
    return np.asarray(uniform_filter1d(values, 2 * RATE_HZ, axis=2))


def cushioned(random: np.random.Generator, values: Floats, step_hz: Floats) -> Floats:
    """As a very steady hand or a soft bag passes a walk on: little sway, and often little but the step's own wave."""
    mean = values.mean(axis=2, keepdims=True)
    up = mean / (np.linalg.norm(mean, axis=1, keepdims=True) + 1e-6)
    vertical = ((values - mean) * up).sum(axis=1, keepdims=True)
    multiple = np.fft.rfftfreq(WINDOW_SAMPLES, 1 / RATE_HZ) / step_hz[:, None, None]
    overtones, sway = random.random((2, len(values), 1, 1)) ** 3
    passed = np.where(abs(multiple - 1) < 0.2, 1, overtones * (multiple > 1))
    smooth = np.fft.irfft(np.fft.rfft(vertical) * passed) * random.uniform(1, 1.5, sway.shape)
    return np.asarray(mean + smooth * up + 0.5 * sway * (values - mean - vertical * up), np.float32)


def fidgeting(random: np.random.Generator, count: int) -> Floats:
    """Movement without rhythm, from none to that of a phone being put away."""
    shapes = np.cumsum(random.standard_normal((count, 4, WINDOW_SAMPLES // 5), np.float32), axis=2)
    shapes -= uniform_filter1d(shapes, 9, axis=2)
    bursts = np.exp(0.8 * uniform_filter1d(shapes[:, 3:], 5, axis=2))
    size = np.exp(random.uniform(np.log(0.02), np.log(2.5), (count, 1, 1)) + random.normal(0, 0.3, (count, 3, 1)))
    return np.asarray(uniform_filter1d((shapes[:, :3] * bursts * size).repeat(5, axis=2), 7, axis=2), np.float32)


def road(random: np.random.Generator, count: int) -> Floats:
    """The jolts that a bicycle has and an exercise bike lacks."""
    noise = random.standard_normal((count, 3, WINDOW_SAMPLES), np.float32)
    shaking = uniform_filter1d(uniform_filter1d(noise, 4, axis=2), 3, axis=2) - uniform_filter1d(noise, 15, axis=2)
    bursts = np.exp(4 * uniform_filter1d(noise[:, :1, ::-1], RATE_HZ, axis=2))
    return np.asarray(shaking * bursts * random.uniform(0.3, 2.5, (count, 3, 1)), np.float32)


def miscalibrated(random: np.random.Generator, values: Floats) -> Floats:
    """With another sensor's offsets, scale and noise."""
    count = len(values)
    noise = (random.random(values.shape, np.float32) - 0.5) * random.uniform(0, 0.2, (count, 1, 1)).astype(np.float32)
    scale, offset = random.normal(1, 0.02, (count, 1, 1)), random.normal(0, 0.15, (count, 3, 1))
    return np.asarray(values * scale.astype(np.float32) + offset.astype(np.float32) + noise)


def stretch_of_time(random: np.random.Generator, count: int) -> Floats:
    """(window, sample): seconds inside a stretch that starts or ends within the epoch; negative outside it."""
    edge_s = random.uniform(-4, 4, (count, 1))
    inside_s = (SAMPLE_S - edge_s) * random.choice([-1, 1], (count, 1))
    length_s = np.where(random.random((count, 1)) < 0.3, random.uniform(5, 9, (count, 1)), np.inf)
    return np.asarray(np.minimum(inside_s, length_s - inside_s), np.float32)
