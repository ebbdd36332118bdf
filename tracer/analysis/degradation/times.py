"""Time in years, as rates count it."""

import math
from datetime import datetime

import numpy as np

from tracer.curve import SECONDS_PER_YEAR, Array

DAYS_PER_YEAR = 365.25


def years_of(time: datetime | None) -> float:
    """Since 1970."""
    return time.timestamp() / SECONDS_PER_YEAR if time else math.nan


def split_days(years: Array) -> list[Array]:
    """The rows of each day; `years` is sorted."""
    day = np.floor(years * DAYS_PER_YEAR)
    return np.split(np.arange(len(years)), np.flatnonzero(np.diff(day)) + 1)
