"""What is stored of the bench with each curve: enough to calibrate its raw readings again.

An `origin` is equal between two curves only if that part was the same one, under the same calibration.
"""

from collections.abc import Mapping, Sequence

from tracer._support.record import Record

DAYS_PER_MONTH = 30.44  # of a calibration interval


class CalibratedPart(Record):
    serial: str = ""
    calibrated: str | None = None  # an ISO date
    calibration_months: int = 12


class InstrumentSnapshot(CalibratedPart):
    title: str
    identity: str | None = None
    model: str


class ShuntSnapshot(CalibratedPart):
    resistance: float  # Ω
    tolerance: float  # %
    max_current: float  # A
    origin: str


class SensorSnapshot(CalibratedPart):
    """The keys of a bench file's sensor, with its defaults filled in."""

    name: str
    quantity: str
    kind: str
    logger: str
    channel: int | str
    signal: str
    module: str | None
    sensitivity: float | None
    span: Sequence[float]
    loop_resistor: float | None
    alpha: float
    cell_temperature: str | None
    cold_junction: str | None
    gain: float
    offset: float
    uncertainty: float
    logger_uncertainty: float
    tolerance: float
    back_sheet: float
    drift: float
    origin: str = ""


class MeterAccuracy(Record):
    """On this `range`, a reading x errs by at most `reading`·x + `offset`; in volts if it is across a shunt."""

    range: float
    reading: float
    offset: float
    origin: str


class Snapshot(Record):
    bench: str | None = None
    instruments: Mapping[str, InstrumentSnapshot]
    shunt: ShuntSnapshot | None = None
    sensors: Sequence[SensorSnapshot] = ()
    voltage: MeterAccuracy | None = None
    current: MeterAccuracy | None = None
