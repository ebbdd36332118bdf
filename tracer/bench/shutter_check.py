"""Open and close a bench's shutter once, and see whether the light follows."""

from drivers import roles
from tracer.bench.engine import Bench
from tracer.bench.shutter_polarity import LIT_IRRADIANCE, Witness, compare

UNSEEN = "It reads back open and closed, but nothing shows that the light follows"


def _witnesses(bench: Bench) -> list[Witness]:
    # Without a limit in the bench file, reading Voc would raise a source meter's open terminals to its highest voltage.
    may_read_voc = not isinstance(bench.source, roles.SourceMeter) or bench.spec.source.max_voltage
    return [found for found in (bench.light_sensor(), bench.voc_witness() if may_read_voc else None) if found]


def try_shutter(bench: Bench) -> tuple[bool, str]:
    """Whether the light was seen to follow, and the evidence. Raises ShutterError for a wrong polarity."""
    shutter = bench.shutter
    assert shutter
    seen = []
    with bench.connected_to(next(iter(bench.spec.positions), "")):
        for witness in _witnesses(bench):
            found = compare(shutter, witness)
            shutter.open()
            if found.is_right:
                return True, str(found)
            seen.append(str(found))
    if not seen:
        return False, f"{UNSEEN}: that takes an irradiance sensor, or source.max_voltage and a cell."
    return False, f"{UNSEEN}: {'; '.join(seen)}. Check the lamp and the shutter's wiring."


def doubt_of_darkness(bench: Bench) -> str | None:
    """With the shutter closed: why its digital line's word may not be enough. Moves nothing."""
    if not (bench.shutter and bench.shutter.spec.is_line and bench.light_sensor()):
        return None
    irradiance = bench.conditions(bench.read_sensors(strict=False)).get("irradiance", 0.0)
    if irradiance < LIT_IRRADIANCE:
        return None
    return (
        f"The shutter's line is at its closed level, but the irradiance is {irradiance:.0f} W/m². Unless that sensor "
        "is in front of the shutter, its polarity may be wrong: `tracer bench check` tells."
    )
