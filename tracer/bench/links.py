"""Whether the link keys of a bench file fit together. Each check raises ValueError."""

from collections.abc import Mapping
from dataclasses import asdict
from itertools import combinations

from drivers.addresses import canonical
from drivers.prologix import adapter_place, bus_address
from drivers.rs485 import MODBUS_BAUD
from drivers.serial_settings import SerialSettings
from tracer.bench.instrument_specs import InstrumentSpec, LoggerSpec

SIMULATED_ADAPTERS = ("ethernet", "usb")


def check_links(instruments: Mapping[str, InstrumentSpec], simulated: bool) -> None:
    modbus = {name: spec for name, spec in instruments.items() if isinstance(spec, LoggerSpec) and spec.is_modbus}
    for name, spec in instruments.items():
        if spec.xon_xoff and spec.handshake not in (None, "xon-xoff"):
            raise ValueError(f'"{name}" has both xon_xoff and handshake = "{spec.handshake}"; remove one')
        if name in modbus and (spec.adapter or spec.data_bits == 7 or spec.handshake not in (None, "none")):
            raise ValueError(f'"{name}" speaks Modbus, which takes 8 data bits, no handshake and no adapter')
        if spec.adapter:
            _check_adapter(name, spec, simulated)
    ports = {name: spec for name, spec in modbus.items() if _may_share_port(spec.address, simulated)}
    for first, second in combinations(ports, 2):
        if canonical(ports[first].address) == canonical(ports[second].address):
            _check_neighbours(f'"{first}" and "{second}" share {ports[first].address}', ports[first], ports[second])


def _check_adapter(name: str, spec: InstrumentSpec, simulated: bool) -> None:
    try:
        if spec.adapter and not (simulated and spec.adapter in SIMULATED_ADAPTERS):
            adapter_place(spec.adapter)
        if spec.address:
            bus_address(spec.address)
    except ValueError as error:
        raise ValueError(f'for "{name}", {error}') from error


def _may_share_port(address: str, simulated: bool) -> bool:
    own_simulated_port = simulated and address == "serial"
    return bool(address) and not address.startswith("tcp://") and not own_simulated_port


def _check_neighbours(sharing: str, first: LoggerSpec, second: LoggerSpec) -> None:
    if first.unit == second.unit:
        raise ValueError(f"{sharing} and both have unit {first.unit}; give each device a unit of its own")
    if 0 in (first.unit, second.unit):
        raise ValueError(f"{sharing}, where unit 0 addresses every device; give each a unit from 1 up")
    ours, theirs = (asdict(SerialSettings.of(dict(spec), MODBUS_BAUD)) for spec in (first, second))
    for key in ("baud", "parity", "stop_bits"):
        if ours[key] != theirs[key]:
            raise ValueError(
                f"{sharing} but differ in `{key}` ({ours[key]} and {theirs[key]}, which may come from their maps); "
                "set the devices alike and give both that value"
            )
