"""Drivers by the model name used in a bench file, including those of other packages."""

from functools import cache
from importlib.metadata import entry_points

from drivers import (
    fluke_8842a,
    keithley,
    kepco,
    keysight_meters,
    loads,
    loggers,
    modbus,
    shutters,
    source_meters,
    switch,
)
from drivers.roles import Instrument

ENTRY_POINT_GROUP = "tracer.instruments"
BUILT_IN: dict[str, type[Instrument]] = {
    "bop-100-10mg": kepco.Bop10010MG,
    "bop-20-50mg": kepco.Bop2050MG,
    "bop-36-28mg": kepco.Bop3628MG,
    "bop-50-20mg": kepco.Bop5020MG,
    "bop-72-14mg": kepco.Bop7214MG,
    "bop-100-4m": kepco.Bop1004M,
    "keithley-2400": keithley.Keithley2400,
    "keithley-2401": keithley.Keithley2401,
    "keithley-2420": keithley.Keithley2420,
    "keithley-2425": keithley.Keithley2425,
    "keithley-2440": keithley.Keithley2440,
    "keithley-2450": keithley.Keithley2450,
    "keithley-2460": keithley.Keithley2460,
    "keithley-2600b": source_meters.Keithley2600B,
    "keithley-2601b": source_meters.Keithley2601B,
    "keithley-2602b": source_meters.Keithley2602B,
    "keithley-2604b": source_meters.Keithley2604B,
    "keithley-2611b": source_meters.Keithley2611B,
    "keithley-2612b": source_meters.Keithley2612B,
    "keithley-2614b": source_meters.Keithley2614B,
    "keysight-b2900": source_meters.KeysightB2900,
    "keysight-b2901a": source_meters.KeysightB2901A,
    "keysight-b2901b": source_meters.KeysightB2901B,
    "keysight-b2902a": source_meters.KeysightB2902A,
    "keysight-b2902b": source_meters.KeysightB2902B,
    "bk-8600": loads.Bk8600,
    "bk-8601": loads.Bk8601,
    "bk-8602": loads.Bk8602,
    "bk-8610": loads.Bk8610,
    "bk-8612": loads.Bk8612,
    "bk-8614": loads.Bk8614,
    "bk-8616": loads.Bk8616,
    "it8813": loads.It8813,
    "sdl1020x": loads.Sdl1020X,
    "sdl1030x": loads.Sdl1030X,
    "dl3021": loads.Dl3021,
    "dl3031": loads.Dl3031,
    "34401a": keysight_meters.Keysight34401A,
    "34410a": keysight_meters.Keysight34410A,
    "34411a": keysight_meters.Keysight34411A,
    "34461a": keysight_meters.Keysight34461A,
    "34465a": keysight_meters.Keysight34465A,
    "8842a": fluke_8842a.Fluke8842A,
    "34970a": loggers.Keysight34970A,
    "daq970a": loggers.KeysightDAQ970A,
    "hydra": loggers.FlukeHydra,
    "modbus": modbus.ModbusLogger,
    "manual": loggers.ManualEntry,
    "scpi-switch": switch.ScpiSwitch,
    "digital-line": shutters.DigitalLine,
    "sc10": shutters.ThorlabsSc10,
}


@cache
def _plug_in(model: str) -> type[Instrument] | None:
    for entry in entry_points(group=ENTRY_POINT_GROUP):
        if entry.name.lower() == model:
            driver: type[Instrument] = entry.load()
            return driver
    return None


def find_driver(model: str) -> type[Instrument] | None:
    return BUILT_IN.get(model.lower()) or _plug_in(model.lower())


def models_for(role: type) -> list[str]:
    return [model for model, driver in BUILT_IN.items() if issubclass(driver, role)]
