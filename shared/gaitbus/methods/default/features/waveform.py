"""The size and shape of the movement in each frame, and how its size changes. None depends on the device's axes."""

from __future__ import annotations

import numpy as np
from numpy import arcsinh, log, sqrt

from gaitbus.methods.default.features.frames import FRAME_SECONDS, Named
from gaitbus.methods.default.features.moments import Moments
from gaitbus.methods.default.features.motion import AXES, AXIS_PAIRS, NOISE_POWER, Floats, Motion, scalar_product

ENVELOPE_OFFSETS_S = range(-3, 4)
_NEARBY_SECONDS = np.add.outer(ENVELOPE_OFFSETS_S, FRAME_SECONDS)  # (offset, frame)

_LEAST_TURN = 1e-3  # floors the logarithms of swing and drift at about 2 degrees
_LEAST_OBSERVED = 0.3  # of a second, for its size to count
_LOWEST_LOG_RATIO = -5


def waveform(motion: Motion, moments: Moments) -> Named:
    """Sizes are logarithms. Skewness and kurtosis are compressed, since one knock makes them huge."""
    mean = moments.in_frame
    bounce_power, sway_power = mean["bounce_power"] + NOISE_POWER, mean["sway_power"] + NOISE_POWER
    jerk_power, vertical_power = mean["jerk_power"] + NOISE_POWER, mean["vertical_power"] + NOISE_POWER
    bounce_rms, jerk_rms = sqrt(bounce_power), sqrt(jerk_power)
    tilt_change = motion.up[..., FRAME_SECONDS + 1] - motion.up[..., FRAME_SECONDS - 1]
    return {
        "log_bounce_power": log(bounce_power),
        "log_sway_power": log(sway_power),
        "log_vertical_over_bounce": log(vertical_power / bounce_power),
        "bounce_sharpness": log(jerk_power / bounce_power),
        "sway_sharpness": log((mean["sway_jerk_power"] + NOISE_POWER) / sway_power),
        "bounce_kurtosis": log(1 + mean["bounce_fourth"] / bounce_power**2),
        "jerk_kurtosis": log(1 + mean["jerk_fourth"] / jerk_power**2),
        "sway_kurtosis": log(1 + mean["sway_fourth"] / sway_power**2),
        "bounce_skewness": arcsinh(mean["bounce_cubed"] / (bounce_power * bounce_rms)),
        "jerk_skewness": arcsinh(mean["jerk_cubed"] / (jerk_power * jerk_rms)),
        "jerk_bounce_coskewness": arcsinh(mean["jerk_squared_by_bounce"] / (jerk_power * bounce_rms)),
        "sway_bounce_coskewness": arcsinh(mean["sway_squared_by_bounce"] / (sway_power * bounce_rms)),
        "sway_jerk_coskewness": arcsinh(mean["sway_squared_by_jerk"] / (sway_power * jerk_rms)),
        "vertical_bounce_correlation": mean["vertical_by_bounce"] / sqrt(vertical_power * bounce_power),
        "free_fall": mean["free_fall"],
        "sway_bounce_correlation": sqrt(_squared_length(mean, "bounce_by_sway") / (bounce_power * sway_power)),
        "sway_jerk_correlation": sqrt(_squared_length(mean, "jerk_by_sway") / (jerk_power * sway_power)),
        "sway_linearity": _linearity({pair: mean[f"sway_{pair}"] / sway_power for pair in AXIS_PAIRS}),
        "log_swing": log(abs(motion.swing[:, FRAME_SECONDS]) + _LEAST_TURN),
        "log_tilt_drift": log(scalar_product(tilt_change, tilt_change) + _LEAST_TURN),
        "observed_share": moments.observed_in_frame,
        "log_surrounding_bounce": log((moments.in_surroundings["bounce_power"] + NOISE_POWER) / bounce_power),
        "log_surrounding_sway": log((moments.in_surroundings["sway_power"] + NOISE_POWER) / sway_power),
    }


def envelope(moments: Moments) -> Named:
    """The log power of each nearby second over the frame's. One that was not observed is taken to be like the frame."""
    features, observed = {}, moments.observed_in_second.T[_NEARBY_SECONDS] > _LEAST_OBSERVED
    for part in ("bounce", "sway"):
        of_second = log(moments.in_second[f"{part}_power"] + NOISE_POWER)
        of_frame = log(moments.in_frame[f"{part}_power"] + NOISE_POWER)
        ratios = np.maximum((of_second.T[_NEARBY_SECONDS] - of_frame.T) * observed, _LOWEST_LOG_RATIO)
        features[f"log_{part}_power"] = of_second[:, FRAME_SECONDS]
        for offset_s, ratio in zip(ENVELOPE_OFFSETS_S, ratios, strict=True):
            features[f"{part}_at_{offset_s:+d}_s"] = ratio.T
    return features


def _squared_length(mean: Named, vector: str) -> Floats:
    components = np.array([mean[f"{vector}_{axis}"] for axis in AXES])
    return scalar_product(components, components)


def _linearity(covariance: Named) -> Floats:
    """The sum of the squared eigenvalues: 1 for sway along a line, and a half for sway in a circle."""
    square = {pair: value * value for pair, value in covariance.items()}
    return np.asarray(square["xx"] + square["yy"] + square["zz"] + 2 * (square["xy"] + square["xz"] + square["yz"]))
