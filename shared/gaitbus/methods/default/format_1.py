"""What model files of format 1 leave unsaid: the names of their inputs, in order. These lists must never change."""

from collections.abc import Sequence

import numpy as np

from gaitbus.methods.default.features.spectra import SPECTRUM_NAMES

RATES_HZ = np.geomspace(0.58, 3.4, 46).astype(np.float32)  # the classes of the step-rate network

_PAIRS = ("xx", "xy", "xz", "yy", "yz", "zz")


def _of(group: str, names: str | Sequence[str]) -> list[str]:
    return [f"{group}.{name}" for name in (names.split() if isinstance(names, str) else names)]


SPECTRUM = _of("spectrum", SPECTRUM_NAMES)
SHAPE = [
    *_of(
        "waveform",
        """log_bounce_power log_sway_power log_vertical_over_bounce bounce_sharpness sway_sharpness
        bounce_kurtosis jerk_kurtosis sway_kurtosis bounce_skewness jerk_skewness
        jerk_bounce_coskewness sway_bounce_coskewness sway_jerk_coskewness vertical_bounce_correlation free_fall
        sway_bounce_correlation sway_jerk_correlation sway_linearity log_swing log_tilt_drift""",
    ),
    *_of(
        "regularity",
        """bounce_step_regularity sway_step_regularity bounce_stride_regularity sway_stride_regularity
        bounce_steadiness sway_steadiness""",
    ),
    *_of("waveform", "observed_share log_surrounding_bounce log_surrounding_sway"),
    *_of("recording", "lacks_gravity slow_sampling"),
]
ENVELOPE = [
    *(f"envelope.{part}_at_{offset_s:+d}_s" for part in ("bounce", "sway") for offset_s in range(-3, 4)),
    "envelope.log_bounce_power",
]
_PHASES = (
    *(f"sway_{n}_against_bounce_{n}" for n in range(1, 5)),
    *("sway_1_1_against_bounce_2", "bounce_1_1_against_bounce_2", "sway_1_3_against_bounce_4"),
    *("bounce_2_2_against_bounce_4", "bounce_1_2_against_bounce_3", "sway_1_2_against_bounce_3"),
)
STEP_RATE = "harmonics.log_step_hz"
HARMONICS = [
    *(f"harmonics.log_{part}_power_{n}" for part in ("bounce", "sway") for n in range(1, 7)),
    *(f"harmonics.{function}_{phase}" for function in ("cos", "sin") for phase in _PHASES),
    "harmonics.stride_and_step_sway_alignment",
]
_ALONG_AXES = (
    *("log_power_share", "sharpness", "kurtosis", "jerk_kurtosis"),
    *("absolute_skewness", "upward_skewness", "uprightness", "upward_sway_with_bounce"),
)

WALKING_INPUTS = [
    *(*SPECTRUM, *SHAPE, *ENVELOPE, "recording.is_watch"),
    *(f"mean.{name}" for name in (*SPECTRUM, *SHAPE, STEP_RATE, *HARMONICS)),
]
STEP_RATE_INPUTS = [*SPECTRUM, *SHAPE]
POSE_INPUTS = [
    f"mean.{name}"
    for name in (
        *SHAPE,
        *(f"tilt.{part}_{pair}" for part in ("up", "sway") for pair in _PAIRS),
        *(STEP_RATE, *HARMONICS),
        *(f"harmonics.sway_{n}_along_{pair}" for pair in _PAIRS for n in (1, 2)),
        *(f"axes.{measure}_{axis}" for measure in _ALONG_AXES for axis in "xyz"),
    )
]
SPEED_INPUTS = [
    *(f"mean.{name}" for name in (STEP_RATE, "rise.log_by_bounce", "rise.log_by_vertical", *HARMONICS, *SHAPE)),
    f"log_variance.{STEP_RATE}",
]
