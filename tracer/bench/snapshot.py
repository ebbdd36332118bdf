"""What is stored of the bench with each curve: enough to calibrate its raw readings again."""

from collections.abc import Mapping

from tracer.bench.spec import BenchSpec, Calibrated
from tracer.curve import Json


def sensor_tables(spec: BenchSpec) -> list[Json]:
    return [sensor.model_dump(mode="json") for sensor in spec.sensors]


def snapshot(spec: BenchSpec, identities: Mapping[str, str], voltage_range: float, current_range: float) -> Json:
    def origin(part: str, own: Calibrated, instrument: str) -> str:
        """Equal between two curves only if that part was the same one, under the same calibration."""
        seed = f"seed {spec.simulation.seed}" if spec.simulation else ""
        return "|".join((spec.name, part, identities.get(instrument, ""), own.serial, str(own.calibrated or ""), seed))

    taken: Json = {
        "bench": spec.name,
        "instruments": {
            name: {"title": own.driver.title, "identity": identities.get(name)}
            | own.model_dump(mode="json", include={"model", "serial", "calibrated", "calibration_months"})
            for name, own in spec.instruments.items()
        },
        "shunt": spec.shunt and spec.shunt.model_dump(mode="json") | {"origin": origin("shunt", spec.shunt, "")},
        "sensors": [
            table | {"origin": origin(sensor.name, sensor, sensor.logger)}
            for sensor, table in zip(spec.sensors, sensor_tables(spec))
        ],
    }
    for channel, name, scale in (("voltage", "voltmeter", voltage_range), ("current", "ammeter", current_range)):
        if meter := getattr(spec, name):
            stated, table, source = meter.accuracy, meter.driver.accuracy, origin(name, meter, name)
        else:
            stated, table = (getattr(owner, f"{channel}_accuracy") for owner in (spec.source, spec.source.driver))
            source = origin(name, spec.source, "source")
        reading, offset = (stated.reading, stated.offset) if stated else table[scale]
        taken[channel] = {"range": scale, "reading": reading, "offset": offset, "origin": source}
    return taken
