"""Fujinami's classifier on 40 features of the vertical series, chosen by correlation-based selection.

The series is the linear one along gravity. See `fujinami` for the paper and the departures.
"""

from gaitbus.models import Weights
from gaitbus.pose.fujinami import FujinamiPose


def load(weights: Weights) -> FujinamiPose:
    return FujinamiPose(weights.read("pose_fujinami_vertical"))
