"""Bouts, minutes, hours and days. Files and the fleet share this code; docs/summaries.md defines each measure."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gaitbus.core.person import Person
from gaitbus.errors import GaitbusError
from gaitbus.summaries.history import HistoryInMemory
from gaitbus.summaries.participation import Participation
from gaitbus.summaries.periods import PERS, check_per
from gaitbus.summaries.tables import ValidDay

__all__ = ["PERS", "ValidDay", "summarise"]


def summarise(
    seconds: pd.DataFrame,
    per: str,
    timezone: str = "UTC",
    person: Person | None = None,
    valid_day: ValidDay = ValidDay(),  # noqa: B008
) -> pd.DataFrame:
    """Summarise one device's table of seconds. `person` gives the resting rate that active energy leaves out.

    Carried time needs a further column `motion`, from `Epochs.motion_by_second`.
    """
    check_per(per)
    participation = Participation(timezone).checked()
    if per == "second":
        return seconds
    if not seconds["t"].is_monotonic_increasing:
        seconds = seconds.sort_values("t")
    if not np.diff(seconds["t"]).all():
        raise GaitbusError("the table holds a second more than once: summarise one recording at a time")
    return HistoryInMemory([seconds], person or Person(), participation).table(per, valid_day)
