"""Keithley SourceMeters: the 2400 series and the 2450's own dialect."""

from sim_instruments.keithley.model_2450 import Keithley2450
from sim_instruments.keithley.model_2460 import Keithley2460
from sim_instruments.keithley.series_2400 import Keithley2400
from sim_instruments.keithley.shared import Keithley
from sim_instruments.keithley.specifications import AMPERE_LIMITS, RATINGS, VOLT_LIMITS

__all__ = ["AMPERE_LIMITS", "RATINGS", "VOLT_LIMITS", "Keithley", "Keithley2400", "Keithley2450", "Keithley2460"]
