"""What is stored beside a curve's raw points."""

from collections.abc import Mapping, Sequence

from tracer._support.record import Record

MOST_HYSTERESIS = 0.005  # of Pmp, as IEC 60904-1 allows
Signals = Mapping[str, float | None]  # by sensor, in the logger's own unit; None is an open sensor


class RecordingDetails(Record):
    """A swept curve has its sensors' signals. An imported one has its conditions, each under its quantity's name."""

    dark: bool = False
    simulated: bool = False
    flags: Sequence[str] = ()

    # Of a swept curve
    mode: str | None = None  # timed, list or stepped
    direction: str | None = None
    duration: float | None = None  # s
    open_circuit_voltage: float | None = None
    sensors: Sequence[Signals] | None = None  # before and after the points
    sensor_times: Sequence[float] | None = None  # s from the first point to each of those readings
    pair: str | None = None  # the same for both directions of a two-way sweep
    hysteresis: float | None = None  # a share of Pmp; derived from the pair, and stored only by earlier versions
    hysteresis_index: float | None = None  # (reverse − forward) / reverse of Pmp; derived, and never stored
    hysteresis_index_u95: float | None = None
    truth: Mapping[str, float] | None = None  # what a simulated module really was
    scan_speed: float | None = None  # V/s, the mean
    dwell: float | None = None  # s from one point to the next, the mean
    integration_cycles: float | None = None  # of the mains, for each reading
    light_source: str | None = None  # as the bench file describes it
    soak: float | None = None  # s of light at open circuit before the run's first lit curve
    preconditioning: str | None = None  # in words, all that this run did to the device before the curve
    area_kind: str | None = None  # mask or total
    batch: str | None = None  # the same for every position of one run

    # Of an imported curve; `value(name)` gives any condition
    source: str | None = None  # the file's name
    notes: Sequence[str] = ()
    cells: int | None = None
    technology: str | None = None
    area: float | None = None  # m²
    irradiance: float | None = None
    temperature: float | None = None
    ambient: float | None = None
    wind: float | None = None
    rear_irradiance: float | None = None
    stated: Mapping[str, float] | None = None  # of a table's row, which has no points: its values, and their `_u95`
    nameplate: bool = False  # that row is the maker's rating

    # Of either. Leave out what is unknown, since a key that holds None changes the digest.
    point_time: Sequence[float | None] | None = None  # s
    point_irradiance: Sequence[float | None] | None = None  # W/m²
    point_signal: Sequence[float | None] | None = None  # V, from a third meter on a reference cell
    point_sensor: str | None = None  # that cell's name among the bench's sensors
    point_interval: float | None = None  # s between the points of a timed sweep
    lead_resistance: float | None = None  # Ω
    bifaciality: float | None = None
    spectral_factor: float | None = None
    spectral_factor_u95: float | None = None
    angle_factor: float | None = None
    angle_factor_u95: float | None = None
    angle_of_incidence: float | None = None  # degrees
    area_u95: float | None = None  # m²
    sink_only: bool | None = None  # swept by a load, which reaches neither axis
