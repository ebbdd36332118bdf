"""A whole simulated bench: instrument servers around one wiring."""

from collections.abc import Mapping, Sequence
from typing import Any

from sim_instruments.cabling import Cabling, wants_serial
from sim_instruments.keithley import Keithley, Keithley2400, Keithley2450, Keithley2460
from sim_instruments.kepco import KILOWATT_RATINGS, Bop1004M, Bop10010MG
from sim_instruments.lines import HAS_TERMINALS
from sim_instruments.loads import LOADS, Load, build_load
from sim_instruments.loggers import FlukeHydra, Keysight34970A
from sim_instruments.meters import MEMORY, Converter, Fluke8842A, Input, KeysightMeter
from sim_instruments.meters.converter import Signal
from sim_instruments.modbus import ModbusDevice
from sim_instruments.scpi import ScpiDevice
from sim_instruments.sensors import Sensor
from sim_instruments.server import Device, Faults
from sim_instruments.shutters import Blade, Sc10
from sim_instruments.source_meters import SOURCE_METERS, ChannelMeter, build_source_meter
from sim_instruments.wiring import Wiring

Spec = Mapping[str, Any]
DIALECTS: dict[str, type[Keithley]] = {"2450": Keithley2450, "2460": Keithley2460}
WITHOUT_LINK = ("manual", "digital-line")


class Rig:
    """`instruments` maps each name to its table of the bench file; `sensors` are the sensors' tables."""

    def __init__(
        self, wiring: Wiring, instruments: Mapping[str, Spec], sensors: Sequence[Spec], shunt: Spec | None
    ) -> None:
        self.wiring = wiring
        self.faults = Faults()
        self.sensors: dict[str, Sensor] = {}
        self.sensors.update({spec["name"]: Sensor(wiring, spec, self.sensors) for spec in sensors})
        error = wiring.chance.calibration("shunt").uniform(-1, 1)
        self.shunt = shunt["resistance"] * (1 + error * shunt["tolerance"] / 100) if shunt else 0.0
        has_shutter = instruments.get("shutter", {}).get("model") in ("digital-line", "sc10")
        self.blade = Blade(wiring) if has_shutter else None
        self.devices = {
            name: self._build(name, spec) for name, spec in instruments.items() if spec["model"] not in WITHOUT_LINK
        }
        for device in self.devices.values():
            device.power_on()
        self._leave_as_an_operator_would()
        if self.blade and "shutter" not in self.devices:
            self._wire_to_line(self.blade, instruments["shutter"])
        self.cabling = Cabling(self.devices, instruments, self.faults)
        self.servers = self.cabling.servers

    def _build(self, name: str, spec: Spec) -> Device:
        wiring = self.wiring
        model = spec["model"].upper()
        serial = f"SIM{self.wiring.chance.seed:05d}"
        sensors = {str(s.spec["channel"]): s for s in self.sensors.values() if s.spec["logger"] == name}
        if model.lower() in LOADS:
            return build_load(wiring, name, serial, model.lower(), self.shunt)
        if model.lower() in KILOWATT_RATINGS:
            return Bop10010MG(wiring, name, serial, KILOWATT_RATINGS[model.lower()])
        if model.startswith("BOP"):
            return (Bop1004M if model.endswith("4M") else Bop10010MG)(wiring, name, serial)
        if model.lower() in SOURCE_METERS:
            return build_source_meter(wiring, name, serial, model.lower(), spec.get("options", {}).get("channel", 1))
        if model.startswith("KEITHLEY"):
            return DIALECTS.get(model[-4:], Keithley2400)(wiring, name, serial, model[-4:])
        if model in (*MEMORY, "8842A"):
            limits = (spec["accuracy"]["reading"], spec["accuracy"]["offset"]) if spec.get("accuracy") else None
            source = Input(self._signal(name, spec), Converter(wiring, name, limits))
            if model == "8842A":
                return Fluke8842A(wiring, name, source)
            return KeysightMeter(wiring, name, serial, model, source)
        if model in ("34970A", "DAQ970A", "SCPI-SWITCH"):
            return Keysight34970A(wiring, name, serial, model.replace("SCPI-SWITCH", "34970A"), sensors)
        if model == "SC10" and self.blade:
            return Sc10(wiring, name, self.blade)
        if model == "HYDRA":
            return FlukeHydra(wiring, name, sensors)
        if model == "MODBUS":
            rtu = wants_serial(spec) and HAS_TERMINALS
            return ModbusDevice(wiring, name, spec["registers"], sensors, spec["unit"], rtu)
        raise ValueError(f'There is no simulator for the model "{spec["model"]}".')

    def _wire_to_line(self, blade: Blade, spec: Spec) -> None:
        port = getattr(self.devices["source"], "digital_port", None)
        if port is None:
            raise ValueError("The simulator of this source has no digital lines.")
        blade.follow(port, spec["line"], (spec.get("shutter_open_level") or spec["open_level"]) == "high")

    def _signal(self, name: str, spec: Spec) -> Signal:
        """What a meter's terminals are wired to: a sensor, the shunt or the module."""
        for sensor in self.sensors.values():
            if sensor.spec["name"] == spec.get("sensor") or sensor.spec["logger"] == name:
                return sensor.volts_at
        index, factor = (1, self.shunt) if name == "ammeter" else (0, 1.0)
        return lambda times: self.wiring.operating_points(times)[index] * factor

    def _leave_as_an_operator_would(self) -> None:
        """The first-connection checklist is done: the supply is at open circuit. A power cycle undoes it."""
        source = self.devices["source"]
        setup = {
            Bop10010MG: b"OUTP:MODE BATT",
            Bop1004M: b"FUNC:MODE CURR;:VOLT 100;:OUTP ON",
            Keithley2400: b"OUTP:SMOD HIMP",
            Keithley2450: b"OUTP:VOLT:SMOD HIMP;:OUTP:CURR:SMOD HIMP",
            Keithley2460: b"OUTP:SMOD HIMP",
        }
        assert isinstance(source, ScpiDevice)
        if isinstance(source, ChannelMeter):
            source.handle(source.high_impedance_line)
        elif not isinstance(source, Load):  # a load starts off
            source.handle(setup[type(source)])
        self.wiring.forget()
        self.wiring.times_driven = 0

    def address(self, name: str) -> str:
        return self.cabling.addresses[name]

    def truth(self, time: float) -> dict[str, float]:
        """The connected module's real key points and conditions, and its key points at STC."""
        with self.wiring.lock:
            specimen = self.wiring.specimen
            module = specimen.at(time)
            sky = self.wiring.sky
            light = float(self.wiring.light(time))
            lights = {
                "irradiance": 0.0 if specimen.covered else float(sky.irradiance(time)),
                "rear_irradiance": 0.0 if specimen.covered else float(sky.rear_irradiance(time)),
                "effective_irradiance": light,
            }
            heat = self.wiring.temperature(time)
        stc = {f"stc_{name}": value for name, value in module.key_points(1000, 25).items()}
        return module.key_points(light, heat) | stc | lights | {"temperature": heat}

    def close(self) -> None:
        self.cabling.close()
