"""The exact bytes that meters, loggers and the switch exchange, written from the instruments' manuals."""

import math

import pytest
from scripted import ERR, IDENTITIES, OK, scripted_fixture

from drivers.errors import InstrumentError, LinkError
from drivers.roles import Channel

scripted = scripted_fixture()
FINE = f"+{OK}"


def line(*commands):
    return ";:".join(commands).replace(";:*", ";*") + ERR


def in_lines(driver, steps):
    """Fill the driver's script with these (command, answer) pairs, as many to a line as it may send."""
    lines = [[]]
    for step in steps:
        if len(line(*(command for command, _ in [*lines[-1], step]))) > driver.longest_line:
            lines.append([])
        lines[-1].append(step)
    for own in lines:
        answers = [answer for _, answer in own if answer]
        driver.link.steps.append((line(*(command for command, _ in own)), ";".join([*answers, FINE])))


def set_and_read_back(opening, settings):
    """Each setting is (header, sent, answered)."""
    return [
        *((command, None) for command in opening),
        *((f"{header} {sent}", None) for header, sent, _ in settings),
        *((f"{header}?", answer) for header, _, answer in settings),
    ]


def dc_volts(scale, cycles, maths):
    return [
        ("FUNC", '"VOLT"', '"VOLT"'),
        ("VOLT:DC:RANG", scale, f"{float(scale):+.8E}"),
        ("VOLT:DC:RANG:AUTO", "0", "0"),
        ("VOLT:DC:NPLC", cycles, f"{float(cycles):+.8E}"),
        *((header, "0", "0") for header in maths),
        ("TRIG:COUN", "1", "+1.00000000E+00"),
    ]


@pytest.mark.parametrize(
    ("model", "maths", "more"),
    [
        ("34410a", ["VOLT:DC:NULL:STAT", "CALC:STAT"], []),
        ("34411a", ["VOLT:DC:NULL:STAT", "CALC:STAT"], [("SAMP:COUN:PRET", "0", "+0")]),
        ("34465a", ["VOLT:DC:NULL:STAT", "CALC:SCAL:STAT", "CALC:SMO:STAT"], []),  # firmware A.02 has no pretrigger
    ],
)
def test_timed_meters(model, maths, more, scripted):
    meter = scripted(model)
    triggering = [
        ("TRIG:SOUR", "EXT", "EXT"),
        ("TRIG:SLOP", "NEG", "NEG"),
        ("TRIG:DEL", "0.015", "+1.50010000E-02"),
        ("TRIG:DEL:AUTO", "0", "0"),
        ("SAMP:SOUR", "TIM", "TIM"),
        ("SAMP:TIM", "0.01", "+1.00000753E-02"),
        ("SAMP:COUN", "2", "+2"),
    ]
    opening = ["ABOR", "*CLS", "FORM:DATA ASC", "CONF:VOLT:DC 100"]
    in_lines(meter, set_and_read_back(opening, dc_volts("100", "0.2", maths) + triggering + more))
    meter.link.steps += [
        (
            "VOLT:DC:ZERO:AUTO ONCE;:SAMP:TIM?;:SAMP:TIM? MIN;:INIT;:DATA:POIN?" + ERR,
            f"+1.00000753E-02;+4.1E-03;+0;{FINE}",
        ),
        ("DATA:POIN?" + ERR, f"+2;{FINE}"),
        ("FETC?" + ERR, f"+1.23456789E+00,-2.00000000E-03;{FINE}"),
    ]
    assert meter.arm(100, 2, 0.01, skip=0.01) == 0.0100000753
    assert (meter.count(), meter.fetch(2)) == (2, [1.23456789, -0.002])


@pytest.mark.parametrize(
    ("model", "address", "opening", "maths"),
    [
        ("34401a", "GPIB0::22::INSTR", ["*CLS"], ["CALC:STAT"]),
        ("34401a", "ASRL1::INSTR", ["SYST:REM", "*CLS"], ["CALC:STAT"]),
        ("34461a", "GPIB0::22::INSTR", ["ABOR", "*CLS", "FORM:DATA ASC"], ["VOLT:DC:NULL:STAT", "CALC:SCAL:STAT"]),
    ],
)
def test_untimed_meters(model, address, opening, maths, scripted):
    meter = scripted(model, address=address)
    triggering = [("TRIG:SOUR", "IMM", "IMM"), ("TRIG:DEL:AUTO", "1", "1"), ("SAMP:COUN", "1", "+1")]
    in_lines(meter, set_and_read_back([*opening, "CONF:VOLT:DC 0.1"], dc_volts("0.1", "1", maths) + triggering))
    meter.link.steps += [("READ?" + ERR, f"+3.27000000E-02;{FINE}"), ("READ?" + ERR, f"-9.90000000E+37;{FINE}")]
    meter.configure(0.1)
    assert meter.read() == 0.0327
    with pytest.raises(InstrumentError, match="overload"):
        meter.read()


def test_fluke_8842a(scripted):
    meter = scripted(
        "8842a",
        ("X0F1R4S1T2B0Y0G0", "1412"),
        ("G5", "1110"),
        ("?", "+021.600E+0"),
        ("?", "+021.700E+0, VDC"),
        ("?", "+9.99999E+9"),
        ("?", "+1.0032E+21"),
    )
    meter.configure(200)
    assert (meter.read(), meter.read()) == (21.6, 21.7)
    for problem in ("overload", "error 32"):
        with pytest.raises(InstrumentError, match=problem):
            meter.read()


def test_a_late_reply_is_not_taken_for_the_next(scripted):
    meter = scripted("8842a", ("?",), ("G8", "+001.000E+0", IDENTITIES["8842a"]), ("?", "+002.000E+0"))
    with pytest.raises(LinkError):
        meter.read()
    assert meter.read() == 2


@pytest.mark.parametrize("model", ["34970a", "daq970a"])
def test_scanners(model, scripted):
    one = "+1.00000000E+00"
    logger = scripted(
        model,
        (
            "ABOR;*CLS;:CONF:TEMP TC,K,(@103);:TEMP:NPLC 1,(@103);:UNIT:TEMP C,(@103);:TEMP:TRAN:TC:CHEC 1,(@103);"
            ":TEMP:TRAN:TC:RJUN:TYPE INT,(@103);:CALC:SCAL:STAT 0,(@103)" + ERR,
            FINE,
        ),
        (
            "CONF:TEMP FRTD,85,(@102);:TEMP:NPLC 1,(@102);:UNIT:TEMP C,(@102);:TEMP:TRAN:FRTD:RES 1000,(@102);"
            ":CALC:SCAL:STAT 0,(@102)" + ERR,
            FINE,
        ),
        ("CONF:VOLT:DC (@101);:VOLT:DC:RANG:AUTO 1,(@101);:VOLT:DC:NPLC 1,(@101);:CALC:SCAL:STAT 0,(@101)" + ERR, FINE),
        (
            "ROUT:SCAN (@103,102,101);:TRIG:SOUR IMM;:TRIG:COUN 1;:FORM:READ:CHAN 1;:FORM:READ:UNIT 0;"
            ":FORM:READ:TIME 0;:FORM:READ:ALAR 0" + ERR,
            FINE,
        ),
        (
            "CONF? (@103);:CONF? (@102);:CONF? (@101)" + ERR,
            '"TEMP TC,K,+1.000000E+00,+3.000000E-06";"TEMP FRTD,85,+1.000000E+00,+3.000000E-06";'
            f'"VOLT +1.000000E+01,+3.000000E-05";{FINE}',
        ),
        (
            "TRIG:SOUR?;:TRIG:COUN?;:FORM:READ:CHAN?;:FORM:READ:UNIT?;:FORM:READ:TIME?;:FORM:READ:ALAR?;"
            ":TEMP:NPLC? (@103);:UNIT:TEMP? (@103);:TEMP:TRAN:TC:CHEC? (@103);:TEMP:TRAN:TC:RJUN:TYPE? (@103);"
            ":CALC:SCAL:STAT? (@103);:TEMP:NPLC? (@102);:UNIT:TEMP? (@102);:TEMP:TRAN:FRTD:RES? (@102);"
            ":CALC:SCAL:STAT? (@102);:VOLT:DC:RANG:AUTO? (@101);:VOLT:DC:NPLC? (@101);:CALC:SCAL:STAT? (@101)" + ERR,
            f"IMM;{one};1;0;0;0;{one};C;1;INT;0;{one};C;+1.00000000E+03;0;1;{one};0;{FINE}",
        ),
        ("READ?" + ERR, f"+1.4E+00,101,+4.5E+01,102,+9.9E+37,103;{FINE}"),
    )
    found = logger.read([Channel("103", "thermocouple"), Channel("102", "rtd", 1000), Channel("101", "volts")])
    assert found == pytest.approx([math.nan, 45, 1.4], nan_ok=True)


def test_hydra_with_and_without_echo(scripted):
    unscaled = "+1.0000E+0,+0.0000E+0,5"
    read_back = (
        "REVIEW_CLR;FORMAT?;RATE?;TEMP_CONFIG?;FUNC? 1;SCALE_MB? 1;FUNC? 2;SCALE_MB? 2",
        f"1;0;2;VDC,AUTO;{unscaled};TEMP,K;{unscaled}",
        "=>",
    )
    logger = scripted(
        "hydra",
        ("SCAN 0;FORMAT 1;RATE 0;TEMP_CONFIG 2;" + ";".join(f"FUNC {number},OFF" for number in range(21)), "=>"),
        ("FUNC 1,VDC,AUTO", "=>"),
        ("FUNC 2,TEMP,K", "FUNC 2,TEMP,K", "=>"),
        read_back,
        ("*TRG", "=>"),
        ("LAST? 1", "+011.000E-3", "=>"),
        ("LAST? 2", "LAST? 2", "+009.00E+9", "=>"),
        read_back,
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
