"""The Keysight 34970A as a scanner and as a switch, and the Fluke Hydra."""

from sim_instruments.loggers.channels import measure
from sim_instruments.loggers.hydra import FlukeHydra
from sim_instruments.loggers.keysight import Keysight34970A

__all__ = ["FlukeHydra", "Keysight34970A", "measure"]
