"""The exact bytes that each driver exchanges, written from the instruments' manuals."""

import math
import socket
import struct
import threading
from types import SimpleNamespace

import pytest

from drivers import discovery
from drivers.errors import InstrumentError, LinkError, SetPointError, WrongInstrumentError
from drivers.link import Connection
from drivers.modbus import Register
from drivers.registry import BUILT_IN
from drivers.roles import Channel, Limits, Meter, Source
from drivers.text import TextInstrument

OK, ERR = '0,"No error"', ";:SYST:ERR?"
IDENTITIES = {
    "bop-100-10mg": "KEPCO,BOP1KW 100-10 ,E123456, 4.12",
    "bop-100-4m": "KEPCO, BIT 802E 100-4 123456 1.8-1.8",
    **{f"keithley-{n}": f"KEITHLEY INSTRUMENTS INC.,MODEL {n},1234,C32" for n in (2400, 2420, 2425, 2440, 2450)},
    **{m: f"Agilent Technologies,{m.upper()},MY1,2.41" for m in ("34401a", "34410a", "34411a", "34970a")},
    **{m: f"Keysight Technologies,{m.upper()},MY1,A.02" for m in ("34461a", "34465a", "daq970a")},
    "8842a": "FLUKE,8842A,0,V4.0",
    "hydra": "FLUKE,2620A,0,M6.3",
    "scpi-switch": "HEWLETT-PACKARD,34970A,0,13-2-2",
}
SMP = Register(5, "int16", 4, exponent_register=4, status_register=3)
GREETINGS = {"keithley-2450": [("*LANG?", "SCPI")]}


class Script:
    """A link that insists on these lines, each followed by its replies."""

    def __init__(self, steps):
        self.steps, self.replies = list(steps), []

    def open(self):
        pass

    def close(self):
        pass

    def write(self, line):
        expected, *replies = self.steps.pop(0)
        assert line == expected
        self.replies += replies

    def read(self, timeout):
        if not self.replies:
            raise LinkError("no reply")
        return self.replies.pop(0)


@pytest.fixture
def scripted():
    scripts = []

    def make(model, *steps):
        hello = ("G8" if model == "8842a" else "*IDN?", IDENTITIES[model], *["=>"] * (model == "hydra"))
        scripts.append(Script([hello, *GREETINGS.get(model, ()), *steps]))
        return BUILT_IN[model](Connection("device", "TCPIP0::127.0.0.1::1::SOCKET"), scripts[-1])

    yield make
    assert all(not script.steps and not script.replies for script in scripts)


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
        ("*CLS;:VOLT:MODE FIX;:OUTP:MODE BATTERY;:OUTP OFF" + ERR, OK),
        ("OUTP?;:OUTP:MODE?", "0;BATTERY"),
        ("OUTP?;:OUTP:MODE?", "0;ACTIVE"),
        ("LIST:CLE;:LIST:SET:TRIG 0.002,ON;:LIST:VOLT -0.1,-0.1,-0.1;:LIST:TRIG -0.1" + ERR, OK),
        ("LIST:VOLT -0.1,10.1235,20" + ERR, OK),
        ("LIST:DWEL 0.002;:LIST:COUN 1;:LIST:COUN?;:LIST:VOLT:POIN?" + ERR, f"1;7;{OK}"),
        (
            "FUNC:MODE VOLT;:CURR:PROT:MODE FIX;:CURR:PROT:POS 1.5;:CURR:PROT:NEG 4;:VOLT 20;:FUNC:MODE?;:VOLT?;"
            ":CURR:PROT?" + ERR,
            f"0;2.0E1;1.5E0,4.0E0;{OK}",
        ),
        ("OUTP ON;:OUTP?" + ERR, f"1;{OK}"),
        ("VOLT:MODE LIST" + ERR, OK),
        ("STAT:OPER:COND?" + ERR, f"16384;{OK}"),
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
        ("*CLS;:SYST:REM ON;:VOLT:MODE FIX;:CURR 0;:FUNC:MODE CURR;:VOLT 100;:OUTP ON" + ERR, OK),
        ("FUNC:MODE?;:CURR?;:VOLT?;:OUTP?", "1;0.0E0;9.99997E1;1"),
        ("VOLT 20;:FUNC:MODE VOLT;:VOLT:RANG 1;:CURR 3.9;:FUNC:MODE?" + ERR, f"0;{OK}"),
        ("VOLT 0.00001" + ERR, '-222,"Data out of range"'),
    )
    supply.open_circuit()
    assert supply.is_open()
    supply.switch_on(20, Limits(3.9, 1))
    with pytest.raises(InstrumentError, match="-222"):
        supply.set_voltage(1e-5)


@pytest.mark.parametrize(("number", "volts"), [(2400, 210), (2420, 63), (2425, 105), (2440, 42)])
def test_keithley_2400_series(number, volts, scripted):
    smu = scripted(
        f"keithley-{number}",
        ("ABOR;*CLS;:OUTP:SMOD HIMP;:OUTP OFF" + ERR, OK),
        (
            f'SYST:RSEN 1;:SOUR:FUNC CURR;:SOUR:CURR 0;:SENS:VOLT:PROT {volts};:SENS:FUNC "VOLT";'
            ":SENS:VOLT:RANG:AUTO 1;:FORM:ELEM VOLT;:TRIG:COUN 1" + ERR,
            OK,
        ),
        ("OUTP ON;:READ?;:OUTP OFF" + ERR, f"+6.900000E-01;{OK}"),
        ("SOUR:LIST:VOLT 0,0.5,0.69" + ERR, OK),
        (
            "SOUR:VOLT:MODE LIST;:SOUR:DEL 0.01;:SENS:CURR:NPLC 0.1;:FORM:ELEM VOLT,CURR;:ARM:COUN 1;:TRIG:COUN 3"
            + ERR,
            OK,
        ),
        ("READ?" + ERR, f"+0.0E+00,-1.5E-01,+5.0E-01,-1.4E-01,+6.9E-01,+0.0E+00;{OK}"),
    )
    smu.open_circuit()
    assert smu.open_circuit_voltage() == 0.69
    assert smu.sweep([0, 0.5], 0.69, 0.01) == ([0, 0.5], [0.15, 0.14])


def test_keithley_2450(scripted):
    smu = scripted(
        "keithley-2450",
        ("ABOR;*CLS;:OUTP:VOLT:SMOD HIMP;:OUTP:CURR:SMOD HIMP;:OUTP OFF" + ERR, OK),
        ("SOUR:LIST:VOLT 0.5,0.69" + ERR, OK),
        ("SENS:CURR:NPLC 0.1;:TRAC:CLE;:SOUR:SWE:VOLT:LIST 1,0.01,1,OFF" + ERR, OK),
        ("INIT;*WAI;:TRAC:ACT?" + ERR, f"2;{OK}"),
        ('TRAC:DATA? 1,2,"defbuffer1",SOUR,READ' + ERR, f"5.0E-01,-1.4E-01,6.9E-01,0.0E+00;{OK}"),
    )
    smu.open_circuit()
    assert smu.sweep([0.5], 0.69, 0.01) == ([0.5], [0.14])


@pytest.mark.parametrize("model", ["34410a", "34411a", "34465a"])
def test_timed_meters(model, scripted):
    meter = scripted(
        model,
        ("ABOR;*CLS;:CONF:VOLT:DC 100;:VOLT:DC:NPLC 0.2;:VOLT:DC:ZERO:AUTO ONCE" + ERR, f"+{OK}"),
        (
            "TRIG:SOUR EXT;:TRIG:SLOP NEG;:TRIG:COUN 1;:TRIG:DEL 0.015;:SAMP:SOUR TIM;:SAMP:TIM 0.01;:SAMP:COUN 2;"
            ":SAMP:TIM?;:SAMP:TIM? MIN" + ERR,
            f"+1.00000753E-02;+4.1E-03;+{OK}",
        ),
        ("INIT" + ERR, f"+{OK}"),
        ("DATA:POIN?" + ERR, f"+2;+{OK}"),
        ("FETC?" + ERR, f"+1.23456789E+00,-2.00000000E-03;+{OK}"),
    )
    assert meter.arm(100, 2, 0.01, skip=0.01) == 0.0100000753
    assert (meter.count(), meter.fetch(2)) == (2, [1.23456789, -0.002])


@pytest.mark.parametrize("model", ["34401a", "34461a"])
def test_untimed_meters(model, scripted):
    meter = scripted(
        model,
        ("*CLS;:CONF:VOLT:DC 0.1;:VOLT:DC:NPLC 1;:TRIG:SOUR IMM;:SAMP:COUN 1" + ERR, f"+{OK}"),
        ("READ?" + ERR, f"+3.27000000E-02;+{OK}"),
        ("READ?" + ERR, f"-9.90000000E+37;+{OK}"),
    )
    meter.configure(0.1)
    assert meter.read() == 0.0327
    with pytest.raises(InstrumentError, match="overload"):
        meter.read()


def test_fluke_8842a(scripted):
    meter = scripted(
        "8842a", ("X0F1R4S1T2Y0G0", "1412"), ("?", "+021.600E+0"), ("?", "+9.99999E+9"), ("?", "+1.0032E+21")
    )
    meter.configure(200)
    assert meter.read() == 21.6
    for problem in ("overload", "error 32"):
        with pytest.raises(InstrumentError, match=problem):
            meter.read()


@pytest.mark.parametrize("model", ["34970a", "daq970a"])
def test_scanners(model, scripted):
    logger = scripted(
        model,
        ("*CLS;:CONF:TEMP TC,K,(@103);:TEMP:TRAN:TC:CHEC ON,(@103)" + ERR, OK),
        ("*CLS;:CONF:TEMP FRTD,85,(@102);:TEMP:TRAN:FRTD:RES 1000,(@102)" + ERR, OK),
        ("*CLS;:CONF:VOLT:DC (@101)" + ERR, OK),
        ("ROUT:SCAN (@103,102,101);:FORM:READ:CHAN ON" + ERR, OK),
        ("READ?" + ERR, f"+1.4E+00,101,+4.5E+01,102,+9.9E+37,103;{OK}"),
    )
    found = logger.read([Channel("103", "thermocouple"), Channel("102", "rtd", 1000), Channel("101", "volts")])
    assert found == pytest.approx([math.nan, 45, 1.4], nan_ok=True)


def test_hydra_with_and_without_echo(scripted):
    logger = scripted(
        "hydra",
        ("SCAN 0;FORMAT 1;RATE 0;TEMP_CONFIG 2;TEMP_CONFIG?", "2", "=>"),
        ("FUNC 1,VDC,AUTO", "=>"),
        ("FUNC 2,TEMP,K", "FUNC 2,TEMP,K", "=>"),
        ("*TRG", "=>"),
        ("LAST? 1", "+011.000E-3", "=>"),
        ("LAST? 2", "LAST? 2", "+009.00E+9", "=>"),
        ("*TRG", "!>"),
    )
    channels = [Channel("1", "volts"), Channel("2", "thermocouple")]
    assert logger.read(channels) == pytest.approx([0.011, math.nan], nan_ok=True)
    with pytest.raises(InstrumentError, match="cannot do"):
        logger.read(channels)


def test_switch(scripted):
    switch = scripted(
        "scpi-switch",
        ("*CLS;:ROUT:OPEN (@201,202)" + ERR, OK),
        ("ROUT:CLOS (@202)" + ERR, OK),
        ("ROUT:CLOS? (@201,202)", "0,1"),
    )
    switch.open_all([201, 202])
    switch.connect(202)
    assert switch.closed([201, 202]) == [202]


def test_a_late_reply_is_not_taken_for_the_next(scripted):
    meter = scripted("8842a", ("?",), ("G8", "+001.000E+0", IDENTITIES["8842a"]), ("?", "+002.000E+0"))
    with pytest.raises(LinkError):
        meter.read()
    assert meter.read() == 2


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
