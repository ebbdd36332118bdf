"""Give each simulated instrument the kind of link that its table in the bench file names."""

import re
from collections.abc import Mapping
from typing import Any

from sim_instruments.lines import HAS_TERMINALS, REPLY_ENDINGS, Endpoint, PortSettings
from sim_instruments.loggers import FlukeHydra
from sim_instruments.modbus import ModbusBus, ModbusDevice
from sim_instruments.prologix import PrologixAdapter
from sim_instruments.server import Device, Faults, Server
from sim_instruments.shutters import Sc10

Spec = Mapping[str, Any]
GPIB_ADDRESSES = range(1, 31)


def wants_serial(spec: Spec) -> bool:
    """`serial` is a port of its own; Modbus devices with the same `serial:NAME` share one."""
    return str(spec.get("address", "")).partition(":")[0] == "serial"


def port_settings(spec: Spec, usual_baud: int) -> PortSettings:
    parity_bits = 0 if spec.get("parity") in (None, "none") else 1
    frame_bits = 1 + (spec.get("data_bits") or 8) + parity_bits + (spec.get("stop_bits") or 1)
    return PortSettings(spec.get("baud") or usual_baud, frame_bits, REPLY_ENDINGS.get(spec.get("reply_ending", "")))


def gpib_addresses(specs: Mapping[str, Spec]) -> dict[str, int]:
    """Those that are named, and free ones for the rest."""
    found = {name: re.match(r"(?i)GPIB\d*::(\d+)", spec.get("address", "")) for name, spec in specs.items()}
    named = {name: int(match[1]) for name, match in found.items() if match}
    if len(set(named.values())) < len(named):
        raise ValueError(f"Two of {', '.join(named)} have one GPIB address. Correct one.")
    free = (address for address in GPIB_ADDRESSES if address not in named.values())
    return {name: named[name] if name in named else next(free) for name in specs}


class Cabling:
    """The running `servers`, and each instrument's address and adapter, all by the instrument's name."""

    def __init__(self, devices: Mapping[str, Device], specs: Mapping[str, Spec], faults: Faults) -> None:
        self._devices = devices
        self._specs = specs
        self._faults = faults
        self.servers: dict[str, Endpoint] = {}
        self.addresses: dict[str, str] = {}
        self.adapters: dict[str, str] = {}
        try:
            for name, device in devices.items():
                if name in self.servers:
                    continue
                if isinstance(device, ModbusDevice):
                    self._serve_modbus(name, device)
                elif specs[name].get("adapter"):
                    self._serve_adapter(specs[name]["adapter"])
                else:
                    self._serve_alone(name, device)
        except ValueError:
            self.close()
            raise

    def _serve_alone(self, name: str, device: Device) -> None:
        spec = self._specs[name]
        serial = wants_serial(spec) or isinstance(device, FlukeHydra | Sc10)
        server = self.servers[name] = Server(device, self._faults, serial, port_settings(spec, 9600))
        self.addresses[name] = (
            f"ASRL{server.terminal}::INSTR" if server.terminal else f"TCPIP0::127.0.0.1::{server.port}::SOCKET"
        )

    def _serve_modbus(self, name: str, device: ModbusDevice) -> None:
        spec = self._specs[name]
        members = [device]
        if device.rtu and spec["address"] != "serial":
            on_port = (other for key, other in self._devices.items() if self._specs[key]["address"] == spec["address"])
            members = [other for other in on_port if isinstance(other, ModbusDevice)]
        line = device if len(members) == 1 else ModbusBus(members)
        server = Server(line, self._faults, device.rtu, port_settings(spec, 19200))
        for member in members:
            self.servers[member.name] = server
            self.addresses[member.name] = server.terminal or f"tcp://127.0.0.1:{server.port}"

    def _serve_adapter(self, adapter: str) -> None:
        behind = {name: self._specs[name] for name in self._devices if self._specs[name].get("adapter") == adapter}
        numbers = gpib_addresses(behind)
        usb = HAS_TERMINALS and adapter.lower().startswith(("usb", "prlgx-asrl"))
        server = PrologixAdapter({number: self._devices[name] for name, number in numbers.items()}, self._faults, usb)
        for name, number in numbers.items():
            self.servers[name] = server
            self.addresses[name] = f"GPIB0::{number}::INSTR"
            self.adapters[name] = (
                f"PRLGX-ASRL0::{server.terminal}::INTFC" if usb else f"PRLGX-TCPIP0::127.0.0.1::{server.port}::INTFC"
            )

    def close(self) -> None:
        for server in self.servers.values():
            server.stop()
