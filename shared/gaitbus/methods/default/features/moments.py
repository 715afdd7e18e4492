"""The means of products of the motion's parts, from which the waveform, envelope and tilt features are made."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from gaitbus.core.windows import WINDOW_S
from gaitbus.methods.default.features.frames import FRAME_S, SECOND_TO_FRAME_S, SHARE_IN_FRAME, Named
from gaitbus.methods.default.features.motion import (
    AXES,
    AXIS_PAIRS,
    MOTION_HZ,
    TINY,
    Floats,
    Motion,
    jerk_of,
    scalar_product,
)

_SURROUNDINGS_S = 4  # on each side of a frame's middle second
_FREE_FALL_MPS2 = np.float32(-6)  # falling faster than this nears free fall, which a walking body never does
_FULL_FREE_FALL_MPS2 = 2  # this much further counts in full

_OBSERVED, _UP_TO_POWERS = 0, slice(3)  # places in `_factors`, which goes on with the powers of bounce and sway

_IN_SURROUNDINGS = (SECOND_TO_FRAME_S <= _SURROUNDINGS_S).astype(np.float32)
_MEAN_OF_SECOND = np.ones((MOTION_HZ, 1), np.float32) / MOTION_HZ


@dataclass(frozen=True)
class Moments:
    """Each mean is over the observed samples, and is named as in `_factors`."""

    in_frame: Named  # (window, frame)
    in_surroundings: Named  # (window, frame), over 9 s; the powers of bounce and sway only
    in_second: Named  # (window, second); the same two
    observed_in_frame: Floats  # (window, frame), as a share
    observed_in_second: Floats  # (window, second), as a share


def moments_of(motion: Motion) -> Moments:
    factors = _factors(motion)
    sums = np.empty((len(motion.observed), len(factors), WINDOW_S, 1), np.float32)
    for place, signals in enumerate(factors.values()):
        product = reduce(np.multiply, signals)
        np.matmul(product.reshape(-1, WINDOW_S, MOTION_HZ), _MEAN_OF_SECOND, out=sums[:, place])
    by_second = sums[..., 0]

    def means(totals: Floats, names: Sequence[str]) -> Named:
        by_moment = totals.swapaxes(0, 1)[: len(names)].copy()
        return dict(zip(names, by_moment / (by_moment[_OBSERVED] + TINY), strict=True))

    names, in_frame = list(factors), by_second @ SHARE_IN_FRAME
    return Moments(
        in_frame=means(in_frame, names),
        in_surroundings=means(by_second[:, _UP_TO_POWERS] @ _IN_SURROUNDINGS, names[_UP_TO_POWERS]),
        in_second=means(by_second, names[_UP_TO_POWERS]),
        observed_in_frame=in_frame[:, _OBSERVED] / np.float32(FRAME_S),
        observed_in_second=by_second[:, _OBSERVED].copy(),
    )


def _factors(motion: Motion) -> dict[str, tuple[Floats, ...]]:
    """Each moment is the mean of the product of its signals. A power is a mean square; `jerk` is the bounce's."""
    observed, bounce, vertical, sway = motion.observed, motion.bounce, motion.vertical, motion.sway
    jerk, sway_jerk = motion.jerk, jerk_of(sway, motion.observed_twice)
    bounce_squared, jerk_squared, sway_squared = bounce * bounce, jerk * jerk, scalar_product(sway, sway)
    return {
        "observed": (observed,),
        "bounce_power": (bounce_squared,),
        "sway_power": (sway_squared,),
        "vertical_power": (vertical, vertical),
        "vertical_by_bounce": (vertical, bounce),
        "bounce_cubed": (bounce_squared, bounce),
        "bounce_fourth": (bounce_squared, bounce_squared),
        "jerk_power": (jerk_squared,),
        "jerk_cubed": (jerk_squared, jerk),
        "jerk_fourth": (jerk_squared, jerk_squared),
        "jerk_squared_by_bounce": (jerk_squared, bounce),
        "sway_jerk_power": (scalar_product(sway_jerk, sway_jerk),),
        "sway_fourth": (sway_squared, sway_squared),
        "sway_squared_by_bounce": (sway_squared, bounce),
        "sway_squared_by_jerk": (sway_squared, jerk),
        "free_fall": (np.clip(_FREE_FALL_MPS2 - vertical, 0, _FULL_FREE_FALL_MPS2),),
        **{f"bounce_by_sway_{axis}": (bounce, along) for axis, along in zip(AXES, sway, strict=True)},
        **{f"jerk_by_sway_{axis}": (jerk, along) for axis, along in zip(AXES, sway, strict=True)},
        **{f"sway_{pair}": (sway[first], sway[second]) for pair, (first, second) in AXIS_PAIRS.items()},
    }
