"""Take the snapshot of a bench that is stored with each curve."""

from collections.abc import Mapping

from tracer.bench.instrument_specs import Calibrated, InstrumentSpec
from tracer.bench.spec import BenchSpec
from tracer.snapshot import InstrumentSnapshot, MeterAccuracy, SensorSnapshot, ShuntSnapshot, Snapshot


def sensor_tables(spec: BenchSpec) -> list[SensorSnapshot]:
    return [SensorSnapshot.of(sensor.model_dump(mode="json")) for sensor in spec.sensors]


def _origin(spec: BenchSpec, name: str, part: Calibrated, identity: str) -> str:
    seed = f"seed {spec.simulation.seed}" if spec.simulation else ""
    return "|".join((spec.name, name, identity, part.serial, str(part.calibrated or ""), seed))


def _instrument(own: InstrumentSpec, identity: str | None) -> InstrumentSnapshot:
    stated = own.model_dump(mode="json", include={"model", "serial", "calibrated", "calibration_months"})
    return InstrumentSnapshot(title=own.driver.title, identity=identity, **stated)


def _accuracy(spec: BenchSpec, identities: Mapping[str, str], channel: str, name: str, scale: float) -> MeterAccuracy:
    """Of the meter called `name`, or of the source if that measures by itself."""
    if meter := getattr(spec, name):
        stated = meter.accuracy
        by_range = meter.driver.accuracy
        origin = _origin(spec, name, meter, identities.get(name, ""))
    else:
        stated = getattr(spec.source, f"{channel}_accuracy")
        by_range = getattr(spec.source.driver, f"{channel}_accuracy")
        origin = _origin(spec, name, spec.source, identities.get("source", ""))
    reading, offset = (stated.reading, stated.offset) if stated else by_range[scale]
    return MeterAccuracy(range=scale, reading=reading, offset=offset, origin=origin)


def snapshot(spec: BenchSpec, identities: Mapping[str, str], voltage_range: float, current_range: float) -> Snapshot:
    shunt = None
    if spec.shunt:
        shunt = ShuntSnapshot(**spec.shunt.model_dump(mode="json"), origin=_origin(spec, "shunt", spec.shunt, ""))
    sensors = [
        table.replace(origin=_origin(spec, sensor.name, sensor, identities.get(sensor.logger, "")))
        for sensor, table in zip(spec.sensors, sensor_tables(spec))
    ]
    return Snapshot(
        bench=spec.name,
        instruments={name: _instrument(own, identities.get(name)) for name, own in spec.instruments.items()},
        shunt=shunt,
        sensors=sensors,
        voltage=_accuracy(spec, identities, "voltage", "voltmeter", voltage_range),
        current=_accuracy(spec, identities, "current", "ammeter", current_range),
    )
