"""Curves and histories with known truth. Nothing here imports the product or its simulators."""

from proving_ground.catalogue import KINDS, draw
from proving_ground.circuits import Diode, TrueCurve
from proving_ground.devices import Device, DiodeModule, Substring
from proving_ground.histories import Ageing, Event, Fault, History, Site, history
from proving_ground.matrices import MatrixModule, MissingDataError, matrix_modules
from proving_ground.measuring import Meter, Sensors, Sweep, cloud_edge, drift, flicker, measure

__all__ = [
    "KINDS",
    "Ageing",
    "Device",
    "Diode",
    "DiodeModule",
    "Event",
    "Fault",
    "History",
    "MatrixModule",
    "Meter",
    "MissingDataError",
    "Sensors",
    "Site",
    "Substring",
    "Sweep",
    "TrueCurve",
    "cloud_edge",
    "draw",
    "drift",
    "flicker",
    "history",
    "matrix_modules",
    "measure",
]
