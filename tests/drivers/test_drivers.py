"""The rules of all drivers, and the exact bytes of the sources and Modbus, written from their manuals."""

import math
import socket
import struct
import threading
from types import SimpleNamespace

import pytest
from scripted import ERR, IDENTITIES, OK, Script, line, scripted_fixture, settings

from drivers import discovery
from drivers.errors import InstrumentError, LinkError, SetPointError, WrongInstrumentError
from drivers.link import Connection
from drivers.modbus import Register
from drivers.registry import BUILT_IN, models_for
from drivers.roles import Channel, Limits, Load, Meter, Source
from drivers.text import TextInstrument

SMP = Register(5, "int16", 4, exponent_register=4, status_register=3)
scripted = scripted_fixture()


def test_every_text_driver_is_covered_here():
    assert set(IDENTITIES) == {model for model, driver in BUILT_IN.items() if issubclass(driver, TextInstrument)}


@pytest.mark.parametrize("model", IDENTITIES)
def test_every_driver_knows_its_model_and_refuses_another(model, scripted):
    assert scripted(model).identify() == IDENTITIES[model]
    driver = BUILT_IN[model]
    with pytest.raises(WrongInstrumentError, match="ACME"):
        driver(Connection("device", "x"), Script([(driver.identity_query, "ACME,1,2,3")])).identify()


@pytest.mark.parametrize("model", [m for m, driver in BUILT_IN.items() if issubclass(driver, Source | Meter)])
def test_values_out_of_range_are_refused_before_anything_is_sent(model):
    device = BUILT_IN[model](Connection("device", "x"), Script([]))
    attempts = [lambda: device.configure(7.0)]
    if isinstance(device, Source):
        attempts = [
            lambda: device.set_voltage(device.max_voltage + 0.1),
            lambda: device.set_voltage(math.nan),
            lambda: device.switch_on(1, Limits(device.max_current + 0.1, 0.1)),
        ]
    for attempt in attempts:
        with pytest.raises(SetPointError):
            attempt()


def test_bop_100_10mg(scripted):
    supply = scripted(
        "bop-100-10mg",
        ("*CLS;:VOLT:MODE FIX;:OUTP:MODE BATTERY;:OUTP:MODE?" + ERR, f"BATTERY;{OK}"),
        settings("VOLT:PROT 101", "1.01E2,1.01E2", before="OUTP OFF"),
        ("OUTP?;:OUTP:MODE?;:VOLT:PROT?", "0;BATTERY;1.01E2,1.01E2"),
        ("OUTP?;:OUTP:MODE?;:VOLT:PROT?", "0;ACTIVE;1.01E2,1.01E2"),
        line("LIST:CLE | LIST:SET:TRIG 0.002,ON"),
        line("LIST:VOLT -0.1,-0.1,-0.1"),
        line("LIST:TRIG -0.1"),
        line("LIST:VOLT -0.1,10.1235,20"),
        line("LIST:DWEL 0.002"),
        settings("LIST:COUN 1", "1"),
        line("LIST:VOLT:POIN? | LIST:DWEL?", "7;2.0E-3"),
        settings(
            "FUNC:MODE VOLT | CURR:PROT:MODE FIX | VOLT 20", "0;FIXED;2.0E1", "CURR:PROT:POS 1.5 | CURR:PROT:NEG 4"
        ),
        line("CURR:PROT? | OUTP:CONT?", "1.5E0,4.0E0;STANDBY"),
        settings("OUTP 1", "1"),
        line("VOLT:MODE LIST"),
        line("STAT:OPER:COND?", "16384"),
    )
    supply.open_circuit()
    assert supply.is_open()
    assert not supply.is_open(), "off in the ACTIVE mode is a short circuit"
    assert supply.load([-0.1, 10.123456789], 20, 0.002) == pytest.approx(0.014)
    supply.switch_on(20, Limits(sink=4, source=1.5))
    supply.run()
    assert supply.is_running()


def test_bop_100_4m(scripted):
    supply = scripted(
        "bop-100-4m",
        settings("CURR 0", "0.0E0", before="*CLS | SYST:REM ON | VOLT:MODE FIX"),
        line("VOLT:RANG 1 | VOLT 100 | FUNC:MODE CURR"),
        line("VOLT? | FUNC:MODE?", "9.99997E1;1"),
        line("OUTP ON"),
        ("FUNC:MODE?;:CURR?;:VOLT?;:OUTP?", "1;0.0E0;9.99997E1;1"),
        settings("FUNC:MODE VOLT | VOLT:RANG 1 | VOLT 20", "0;1;1.99997E1"),
        settings("CURR 0.5", ".5E0"),
        settings("VOLT 14", "1.39997E1"),
    )
    supply.open_circuit()
    assert supply.is_open()
    supply.switch_on(20, Limits(3.9, 0.5))
    supply.set_voltage(14)


def plain_2400(functions, cycles):
    named = ",".join(f'"{function}"' for function in functions.split(","))
    answered = ",".join(f'"{function}:DC"' for function in functions.split(","))
    return settings(
        f"SENS:RES:MODE MAN | SOUR:CLE:AUTO 0 | SENS:FUNC:CONC 1 | SENS:FUNC {named} | SENS:VOLT:NPLC {cycles} | "
        f"SENS:AVER:STAT 0 | SYST:AZER:STAT 1 | CALC:STAT 0 | FORM:DATA ASC | FORM:ELEM {functions} | ARM:SOUR IMM | "
        "ARM:COUN 1 | TRIG:SOUR IMM | TRIG:DEL 0 | TRIG:COUN 1 | SOUR:DEL:AUTO 0 | SOUR:DEL 0",
        f"MAN;0;1;{answered};{cycles};0;1;0;ASC;{functions};IMM;1;IMM;0.0;1;0;0.0",
        before="SENS:FUNC:OFF:ALL",
    )


def plain_2450(function, cycles, sense):
    unit = "AMP" if function == "CURR" else "VOLT"
    own = [f"UNIT {unit}", f"NPLC {cycles}", f"RSEN {sense}", "AZER 1", "AVER 0", "REL:STAT 0"]
    return settings(
        f'SENS:FUNC "{function}" | {" | ".join(f"SENS:{function}:{setting}" for setting in own)} | '
        f"CALC:{function}:MATH:STAT 0 | SENS:COUN 1 | FORM:DATA ASC",
        f'"{function}:DC";{unit};{cycles};{sense};1;0;0;0;1;ASC',
    )


READ_VOC = line("OUTP ON | OUTP? | READ? | OUTP OFF | OUTP?", "1;+6.900000E-01;0")
LOAD_LIST = [
    settings("SOUR:LIST:VOLT 0", "0.0"),
    line("SOUR:LIST:VOLT:APP 0.5,0.69"),
    line("SOUR:LIST:VOLT:POIN?", "3"),
]
POINTS = "+0.0E+00,-1.5E-01,+5.0E-01,-1.4E-01,+6.9E-01,+0.0E+00"
VOC_READINGS = [(0.1, 0, 1.5), (1, 1, 0.859)]  # PLC, four wires, voltage limit


def sweep_a_cell(smu):
    smu.open_circuit()
    assert smu.open_circuit_voltage(1.5) == 0.69
    smu.prepare([0, 0.5], 0.69, 0.01, Limits(0.2, 0.2), 2)
    smu.run()
    assert not smu.is_running()
    assert smu.fetch() == ([0, 0.5], [0.15, 0.14])


@pytest.mark.parametrize(("number", "protection"), [(2400, 20), (2401, 20), (2420, 6), (2425, 10), (2440, 4)])
def test_keithley_2400_series(number, protection, scripted):
    steps = [settings("OUTP:SMOD HIMP", "HIMP", before="ABOR | *CLS | OUTP OFF")]
    for cycles, sense, limit in VOC_READINGS:
        steps += [
            plain_2400("VOLT", cycles),
            settings(
                f"SOUR:FUNC CURR | SOUR:CURR:MODE FIX | SOUR:CURR 0 | SOUR:CURR:RANG MIN | SYST:RSEN {sense} | "
                f"SOUR:VOLT:PROT {protection}",
                f"CURR;FIX;0.0;1.05E-06;{sense};{protection}",
            ),
            settings(
                f"SENS:VOLT:PROT {limit} | SENS:VOLT:RANG 2 | SENS:VOLT:RANG:AUTO 0",
                f"{limit};2.1;0",
                before="SENS:VOLT:RANG MIN",
            ),
            READ_VOC,
        ]
    steps += [
        plain_2400("VOLT,CURR", 0.1),
        settings(
            f"SOUR:FUNC VOLT | SOUR:VOLT:MODE FIX | SOUR:VOLT:RANG 2 | SOUR:VOLT:PROT {protection} | SYST:RSEN 1",
            f"VOLT;FIX;2.1;{protection};1",
            before="SOUR:VOLT 0 | SOUR:FUNC VOLT | SENS:CURR:RANG MIN | SENS:CURR:PROT 0.00001",
        ),
        settings("SENS:CURR:PROT 0.2 | SENS:CURR:RANG 1 | SENS:CURR:RANG:AUTO 0", "0.2;1.05;0", "SENS:CURR:RANG MIN"),
        settings("SOUR:VOLT 0.69", "6.9E-01"),
        *LOAD_LIST,
        settings(
            "SOUR:VOLT:MODE LIST | SOUR:SWE:RANG FIX | SOUR:SWE:DIR UP | SOUR:SWE:CAB NEV | "
            "SOUR:DEL 0.01 | TRIG:COUN 3",
            "LIST;FIX;UP;NEV;0.01;3",
        ),
        settings("OUTP 1", "1"),
        ("INIT",),
        ("*OPC?", "1"),
        ("SYST:ERR?", OK),
        line("FETC?", POINTS),
    ]
    sweep_a_cell(scripted(f"keithley-{number}", *steps))


@pytest.mark.parametrize("number", [2450, 2460])
def test_keithley_2450(number, scripted):
    steps = [settings("OUTP:VOLT:SMOD HIMP | OUTP:CURR:SMOD HIMP", "HIMP;HIMP", before="ABOR | *CLS | OUTP OFF")]
    for cycles, sense, limit in VOC_READINGS:
        steps += [
            settings(
                "SOUR:FUNC CURR | SOUR:CURR 0 | SOUR:CURR:RANG MIN | SOUR:CURR:DEL:AUTO 0 | SOUR:CURR:DEL 0 | "
                "SOUR:VOLT:PROT PROT2",
                "CURR;0;1E-08;0;0;PROT2",
            ),
            plain_2450("VOLT", cycles, sense),
            settings(
                f"SOUR:CURR:VLIM {limit} | SENS:VOLT:RANG 2 | SENS:VOLT:RANG:AUTO 0",
                f"{limit};2;0",
                before="SENS:VOLT:RANG MIN",
            ),
            READ_VOC,
        ]
    steps += [
        settings("SOUR:FUNC VOLT", "VOLT"),
        plain_2450("CURR", 0.1, 1),
        settings(
            "SOUR:VOLT:RANG 2 | SOUR:VOLT:PROT PROT2 | SOUR:VOLT:READ:BACK 1 | SOUR:VOLT:DEL:AUTO 0 | SOUR:VOLT:DEL 0",
            "2;PROT2;1;0;0",
            before="SOUR:VOLT 0 | SENS:CURR:RANG MIN | SOUR:VOLT:ILIM 0.00001",
        ),
        settings("SOUR:VOLT:ILIM 0.2 | SENS:CURR:RANG 1 | SENS:CURR:RANG:AUTO 0", "0.2;1;0", "SENS:CURR:RANG MIN"),
        settings("SOUR:VOLT 0.69", "0.69"),
        *LOAD_LIST,
        line('TRIG:LOAD "Empty"'),
        ("TRIG:STAT?", "EMPTY;EMPTY;0"),
        line("TRAC:CLE"),
        line("TRAC:ACT?", "0"),
        line("SOUR:SWE:VOLT:LIST 1,0.01,1,OFF"),
        settings("OUTP 1", "1"),
        ("INIT" + ERR, '0,"No error;0;0 0"'),
        ("TRIG:STAT?", "IDLE;IDLE;9"),
        line("TRAC:ACT?", "3"),
        line('TRAC:DATA? 1,3,"defbuffer1",SOUR,READ', POINTS),
    ]
    sweep_a_cell(scripted(f"keithley-{number}", *steps))


def test_after_a_dropped_line_the_command_and_its_error_are_named(scripted):
    hello, refusal = ("*IDN?", IDENTITIES["bop-100-4m"]), '-222,"Data out of range"'
    supply = scripted(
        "bop-100-4m", ("VOLT 14;:VOLT?" + ERR,), hello, ("SYST:ERR?", refusal), ("VOLT 14",), ("SYST:ERR?", refusal)
    )
    with pytest.raises(InstrumentError, match=r'refused `VOLT 14`: error -222, "Data out of range"\.$'):
        supply.set_voltage(14)


def test_silence_with_no_error_behind_it_is_the_links(scripted):
    supply = scripted("bop-100-4m", ("VOLT 14;:VOLT?" + ERR,), ("*IDN?", IDENTITIES["bop-100-4m"]), ("SYST:ERR?", OK))
    with pytest.raises(LinkError, match="no reply"):
        supply.set_voltage(14)


@pytest.mark.parametrize("model", models_for(Source))
def test_a_limit_below_the_least_is_refused_and_never_raised(model):
    device = BUILT_IN[model](Connection("device", "x"), Script([]))
    too_low = device.least_current / 2
    with pytest.raises(SetPointError):
        device.switch_on(1, Limits(too_low, 0) if isinstance(device, Load) else Limits(1, too_low))


@pytest.mark.parametrize(
    ("register", "asked", "answer", "value"),
    [
        (Register(2), "01 03 0002 0002", "01 03 04 4145 851e", 12.345),  # the example of EKO's manual
        (Register(2, word_order="little"), "01 03 0002 0002", "01 03 04 851e 4145", 12.345),
        (SMP, "01 04 0003 0003", "01 04 06 0000 0001 2710", 1000),
        (SMP, "01 04 0003 0003", "01 04 06 0002 0001 2710", math.nan),
    ],
)
def test_modbus(register, asked, answer, value):
    seen, body = [], bytes.fromhex(answer)

    def reply(server):
        with server.accept()[0] as client:
            seen.append(client.recv(12))
            client.sendall(seen[0][:4] + struct.pack(">H", len(body)) + body)

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=reply, args=(server,), daemon=True).start()
        address = f"tcp://127.0.0.1:{server.getsockname()[1]}"
        logger = BUILT_IN["modbus"](Connection("sensor", address, options={"registers": {"g": register}}))
        assert logger.read([Channel("g", "value")]) == pytest.approx([value], abs=1e-5, nan_ok=True)
        logger.close()
    assert seen[0][2:] == bytes.fromhex("0000 0006" + asked)


def test_scan_asks_the_lan_only_on_request(cli, monkeypatch):
    asked = []

    def session(interface):
        return SimpleNamespace(list_resources=lambda: asked.append(interface) or [f"{interface}0::1::INSTR"])

    stand_ins = [((SimpleNamespace(name=name.lower()),), session(name)) for name in ("GPIB", "TCPIP", "ASRL")]
    discovery.resource_manager("@py")
    monkeypatch.setattr("pyvisa_py.sessions.Session.iter_valid_session_classes", lambda: stand_ins)
    assert [found["address"] for found in cli.json("bench", "scan")] == ["ASRL0::1::INSTR", "GPIB0::1::INSTR"]
    assert "TCPIP" not in asked
    assert len(cli.json("bench", "scan", "--network")) == 3
