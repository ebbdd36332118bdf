"""The link keys of a bench file: what is refused, and whole benches over each form of link."""

from dataclasses import replace
from pathlib import Path

import pytest
from helpers import bench_file

from sim_instruments.lines import HAS_TERMINALS
from tracer.bench.spec import load_bench
from tracer.errors import InputError
from tracer.services.open_bench import open_bench
from tracer.workflows.serve_simulation import served

terminals = pytest.mark.skipif(not HAS_TERMINALS, reason="needs pseudo-terminals")
LAN_ADAPTER = "PRLGX-TCPIP0::127.0.0.1::1234::INTFC"  # read from bench files, never opened


def on_gpib(form, *names):
    return {"adapter": form} | {f"{name}.address": f"GPIB0::{k}::INSTR" for k, name in enumerate(names, 1)}


def on_serial(*names):
    return {f"{name}.{key}": value for name in names for key, value in (("address", "serial"), ("baud", 115200))}


def pyranometers(address="serial:roof", **second):
    """sim-smu with two more Modbus devices."""
    sensors = [s.model_dump(exclude_none=True) for s in load_bench("sim-smu").sensors]
    light = {"quantity": "irradiance", "kind": "value", "channel": "irradiance"}
    common = {"model": "modbus", "address": address}
    return {
        "loggers.east": common | {"map": "kipp-zonen-smp", "unit": 1},
        "loggers.west": common | {"map": "eko-ms-80s", "unit": 2} | second,
        "sensors": [*sensors, *(light | {"name": name, "logger": name} for name in ("east", "west"))],
    }


FORMS = {
    "8842As by Ethernet adapter": ("sim-1996", on_gpib("ethernet", "source", "voltmeter", "ammeter"), "GPIB0::3"),
    "8842As by USB adapter": ("sim-1996", on_gpib("usb", "source", "voltmeter", "ammeter"), "PRLGX-ASRL"),
    "timed sweep by adapter": ("sim", on_gpib("ethernet", "source", "voltmeter", "ammeter"), "PRLGX-TCPIP"),
    "Keithley by adapter": ("sim-smu", {"source.adapter": "ethernet"}, "PRLGX-TCPIP"),
    "Keithley on RS-232": ("sim-smu", on_serial("source") | {"simulation.reply_ending": "lf-cr"}, "ASRL"),
    "meters on RS-232": ("sim", on_serial("voltmeter", "ammeter") | {"ammeter.data_bits": 7}, "ASRL"),
    "RS-485": ("sim-smu", pyranometers(), 'address = "/dev/'),
}


@terminals
@pytest.mark.parametrize("form", FORMS)
def test_a_sweep_over_each_form_of_link(form, cli):
    name, changes, written = FORMS[form]
    path = bench_file(name, changes)
    plan = ("--points", 12, "--duration", 0.2)
    [plain] = cli.json("sweep", "--bench", name, *plan)
    [direct] = cli.json("sweep", "--bench", path, *plan)
    with served(path, Path("served.toml")) as rig:
        assert written in Path("served.toml").read_text()
        [real_time] = cli.json("sweep", "--bench", "served.toml", *plan)
        assert rig.wiring.is_open() and not rig.wiring.abuses
    assert [direct["pmp"], real_time["pmp"]] == pytest.approx([plain["pmp"]] * 2, rel=0.02)


@terminals
def test_a_dead_device_on_rs485_leaves_its_neighbour_working():
    traced = []
    with open_bench(bench_file("sim-smu", pyranometers(timeout=0.3)), seed=1) as at:
        assert at.rig.address("east") == at.rig.address("west")
        for name in ("east", "west"):
            logger = at.bench.all[name]
            logger.connection = replace(logger.connection, trace=lambda *event: traced.append(event))
        at.rig.faults.dead.add("west")
        signals = at.bench.read_signals(strict=False)
        assert signals["west"] is None and signals["east"] == pytest.approx(1000, rel=0.1)
        at.rig.faults.dead.clear()
        assert at.bench.read_signals()["west"] == pytest.approx(1000, rel=0.1)
    assert {(name, data[0]) for name, way, data in traced if way == ">"} == {("east", 1), ("west", 2)}


@pytest.mark.parametrize(("address", "unit_at"), [("", 6), pytest.param("serial", 0, marks=terminals)])
def test_unit_0_is_sent_as_it_is(address, unit_at):
    with open_bench(bench_file("sim-smu", pyranometers(address, unit=0)), seed=1) as at:
        assert at.bench.all["west"].identify().endswith("unit 0")
        assert at.rig.faults.log[-1][1][unit_at] == 0


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        (pyranometers(unit=1), "both have unit 1"),
        (pyranometers(unit=0), "unit 0 addresses every device"),
        (pyranometers(baud=9600), r"differ in `baud` \(19200 and 9600"),
        (pyranometers(map="eko-ms-60s"), r"differ in `parity` \(even and none"),
        (pyranometers("COM4") | {"loggers.west.address": "com4", "loggers.west.unit": 1}, "both have unit 1"),
        (pyranometers(data_bits=7), "8 data bits"),
        ({"source.xon_xoff": True, "source.handshake": "rts-cts"}, "remove one"),
        ({"source.adapter": "prologix"}, "must be written as PRLGX"),
        ({"source.adapter": "usb", "simulation": None}, "must be written as PRLGX"),
        ({"source.adapter": LAN_ADAPTER, "source.address": "GPIB0::31::INSTR"}, "0 to 30"),
    ],
)
def test_link_keys_that_do_not_fit_are_refused(changes, complaint):
    with pytest.raises(InputError, match=complaint):
        load_bench(bench_file("sim-smu", changes))


def test_the_benchs_adapter_goes_to_the_gpib_instruments_that_name_none():
    changes = on_gpib(LAN_ADAPTER, "source", "voltmeter") | {"voltmeter.adapter": ""}
    spec = load_bench(bench_file("sim", changes))
    assert (spec.source.adapter, spec.voltmeter.adapter, spec.ammeter.adapter) == (LAN_ADAPTER, None, None)


def test_two_meters_at_one_address_are_refused_in_any_spelling():
    def meters(voltmeter, ammeter, **more):
        changes = {"source.address": "GPIB0::6::INSTR", "loggers.logger.address": "GPIB0::9::INSTR"}
        changes |= {"voltmeter.address": voltmeter, "ammeter.address": ammeter}
        return load_bench(bench_file("sim", changes | more))

    with pytest.raises(InputError, match="one address"):
        meters("TCPIP0::127.0.0.1::5025::SOCKET", "TCPIP::127.0.0.1::5025::SOCKET").require_addresses()
    meters("GPIB0::1::INSTR", "GPIB0::1::INSTR", **{"ammeter.adapter": LAN_ADAPTER}).require_addresses()
    with (
        pytest.raises(InputError, match="one GPIB address"),
        open_bench(bench_file("sim", on_gpib("ethernet", "source") | {"ammeter.address": "GPIB::1"})),
    ):
        pass
