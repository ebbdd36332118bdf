"""Time in years, as rates count it."""

import math
from datetime import datetime

from tracer.curve import SECONDS_PER_YEAR

DAYS_PER_YEAR = 365.25


def years_of(time: datetime | None) -> float:
    """Since 1970."""
    return time.timestamp() / SECONDS_PER_YEAR if time else math.nan
