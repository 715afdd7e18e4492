"""Gravity and movement along the device's own axes, which only the pose model reads.

None changes when all axes are negated, so both platforms look alike.
"""

from __future__ import annotations

import numpy as np

from gaitbus.methods.default.features.frames import FRAME_SECONDS, Named, frame_sums
from gaitbus.methods.default.features.moments import Moments
from gaitbus.methods.default.features.motion import AXES, AXIS_PAIRS, NOISE_POWER, TINY, Floats, Motion, jerk_of


def tilt(motion: Motion, moments: Moments) -> Named:
    """The products of the upward vector's components, and the share of the sway's covariance between two axes."""
    up, sway_power = motion.up[..., FRAME_SECONDS], moments.in_frame["sway_power"] + NOISE_POWER
    return {
        **{f"up_{pair}": up[first] * up[second] for pair, (first, second) in AXIS_PAIRS.items()},
        **{f"sway_{pair}": moments.in_frame[f"sway_{pair}"] / sway_power for pair in AXIS_PAIRS},
    }


def axes(motion: Motion) -> Named:
    """Along each axis: its share of the movement, and how sharp and one-sided its knocks are."""
    observed_samples = frame_sums(motion.observed) + TINY

    def mean(values: Floats) -> Floats:
        return frame_sums(values) / observed_samples

    up, squared = motion.up[..., FRAME_SECONDS], motion.dynamic * motion.dynamic
    jerk_squared = np.square(jerk_of(motion.dynamic, motion.observed_twice))
    power, jerk_power = mean(squared) + NOISE_POWER, mean(jerk_squared) + NOISE_POWER
    total_power = power.sum(axis=0)
    skewness = np.arcsinh(mean(squared * motion.dynamic) / (power * np.sqrt(power)))
    measures = {
        "log_power_share": np.log(power / total_power),
        "sharpness": np.log(jerk_power / power),
        "kurtosis": np.log(1 + mean(squared * squared) / power**2),
        "jerk_kurtosis": np.log(1 + mean(jerk_squared * jerk_squared) / jerk_power**2),
        "absolute_skewness": abs(skewness),
        "upward_skewness": skewness * up,
        "uprightness": abs(up),
        "upward_sway_with_bounce": mean(motion.sway * motion.bounce) * up / total_power,
    }
    return {f"{name}_{axis}": values[place] for name, values in measures.items() for place, axis in enumerate(AXES)}
