"""The exact bytes of the Keithley 2600B and the Keysight B2900."""

import pytest
from scripted import IDENTITIES, TSP_GREETING, Script, line, scripted_fixture, settings

from drivers.errors import InstrumentError, LinkError, RefusedError, SetPointError, WrongInstrumentError
from drivers.link import Connection
from drivers.registry import BUILT_IN
from drivers.roles import Limits

scripted = scripted_fixture()
NO_ERROR = "0.00000e+00\tQueue Is Empty\t0.00000e+00\t1.00000e+00"
VOC_READINGS = [(0.1, 0, 1.5), (1, 1, 0.859)]  # PLC, four wires, voltage limit


def sweep_a_cell(smu):
    smu.open_circuit()
    assert smu.is_open()
    assert smu.open_circuit_voltage(1.5) == 0.69
    smu.prepare([0, 0.5], 0.69, 0.01, Limits(0.2, 0.2), 1)
    smu.run()
    assert smu.is_running()
    assert not smu.is_running(), "the other channel's list is not ours"
    assert smu.fetch() == ([0, 0.5], [0.15, 0.14])
    assert smu.read_point() == (0.5, 0.14)


def lua(statements, asked="", answers=""):
    """Statements apart by " | ", and what is printed behind them."""
    printed = ", ".join(filter(None, [asked, "errorqueue.next()"]))
    sent = [*filter(None, statements.split(" | ")), f"print({printed})"]
    return "; ".join(sent), "\t".join([*answers.split(), NO_ERROR])


def attributes(assignments, answers, before=""):
    """Each is an attribute of channel A, and is read back on the same line."""
    own = [f"smua.{assignment}" for assignment in assignments.split(" | ")]
    return lua(" | ".join([before, *own]), ", ".join(text.split(" = ")[0] for text in own), answers)


def plain_2600(cycles, sense):
    return (
        f"sense = smua.SENSE_{'REMOTE' if sense else 'LOCAL'} | source.limitp = 0 | source.sink = 0 | "
        f"source.delay = 0 | measure.delay = 0 | measure.count = 1 | measure.nplc = {cycles} | "
        "measure.autozero = smua.AUTOZERO_AUTO | measure.filter.enable = 0 | measure.rel.enablev = 0 | "
        "measure.rel.enablei = 0"
    ), f"{sense} 0 0 0 0 1 {cycles} 2 0 0 0"


def test_keithley_2600b(scripted, monkeypatch):
    monkeypatch.setattr(BUILT_IN["keithley-2602b"], "longest_line", 2000)  # the simulator checks their length
    other_is_off = ("print(smub.source.output)", "0.00000e+00")
    steps = [
        lua(
            "smua.abort() | errorqueue.clear() | smua.source.output = smua.OUTPUT_HIGH_Z | "
            "smua.source.offmode = smua.OUTPUT_HIGH_Z | format.asciiprecision = 7",
            "smua.source.offmode, format.asciiprecision",
            "2.000000e+00 7.000000e+00",
        ),
        ("print(smua.source.output, smua.source.offmode)", "0.000000e+00\t2.000000e+00"),
    ]
    for (cycles, sense, limit), scale in zip(VOC_READINGS, (6, 1)):
        plain, answers = plain_2600(cycles, sense)
        steps += [
            attributes(
                "source.leveli = 0 | source.rangei = 0.000001 | source.autorangei = 0 | "
                f"source.func = smua.OUTPUT_DCAMPS | source.limitv = {limit} | measure.rangev = {scale} | "
                f"measure.autorangev = 0 | {plain}",
                f"0 1e-06 0 0 {limit} {scale} 0 {answers}",
            ),
            other_is_off,
            lua(
                "smua.source.output = 1 | local on = smua.source.output | local volts = smua.measure.v() | "
                "smua.source.output = 0",
                "on, volts, smua.source.output",
                "1 6.9e-01 0",
            ),
        ]
    plain, answers = plain_2600(0.1, 1)
    steps += [
        attributes(
            f"source.rangev = 1 | source.autorangev = 0 | source.func = smua.OUTPUT_DCVOLTS | {plain}",
            f"1 0 1 {answers}",
            before="smua.source.levelv = 0 | smua.source.limiti = 0.00001",
        ),
        attributes("source.limiti = 0.2 | measure.rangei = 1 | measure.autorangei = 0", "0.2 1 0"),
        attributes("source.levelv = 0.69", "6.9e-01"),
        lua("tracer_levels = {}"),
        lua("for _, level in ipairs({0,0.5,0.69}) do table.insert(tracer_levels, level) end"),
        attributes(
            "nvbuffer1.fillmode = smua.FILL_ONCE | nvbuffer2.fillmode = smua.FILL_ONCE | measure.delay = 0.01 | "
            "trigger.count = 3 | trigger.arm.count = 1 | trigger.arm.stimulus = 0 | trigger.source.stimulus = 0 | "
            "trigger.measure.stimulus = 0 | trigger.endpulse.stimulus = 0 | trigger.source.limiti = smua.LIMIT_AUTO | "
            "trigger.source.action = smua.ENABLE | trigger.measure.action = smua.ENABLE | "
            "trigger.endpulse.action = smua.SOURCE_HOLD | trigger.endsweep.action = smua.SOURCE_IDLE",
            "0 0 0.01 3 1 0 0 0 0 0 1 1 1 0",
            before="smua.nvbuffer1.clear() | smua.nvbuffer1.clearcache() | smua.nvbuffer2.clear() | "
            "smua.nvbuffer2.clearcache() | smua.trigger.source.listv(tracer_levels) | "
            "smua.trigger.measure.iv(smua.nvbuffer1, smua.nvbuffer2)",
        ),
        lua("format.data = format.ASCII", "format.data", "1"),
        lua("", "table.getn(tracer_levels), smua.nvbuffer1.n, smua.nvbuffer2.n", "3 0 0"),
        other_is_off,
        attributes("source.output = 1", "1.000000e+00"),
        lua("smua.trigger.initiate()"),
        lua("", "status.operation.sweeping.condition", "2.000000e+00"),
        lua("", "status.operation.sweeping.condition", "4.000000e+00"),
        lua("", "smua.nvbuffer1.n, smua.nvbuffer2.n", "3 3"),
        ("printbuffer(1, 3, smua.nvbuffer2.readings, smua.nvbuffer1.readings)", "0, -1.5e-01, 0.5, -1.4e-01, 0.69, 0"),
        lua("local amperes, volts = smua.measure.iv()", "smua.source.output, volts, amperes", "1 0.5 -0.14"),
    ]
    sweep_a_cell(scripted("keithley-2602b", *steps))


def plain_b2900(cycles, sense):
    return [
        settings("FORM:DATA ASC | FORM:ELEM:SENS VOLT,CURR", "ASC;VOLT,CURR"),
        settings(
            "OUTP1:ON:AUTO 0 | OUTP1:OFF:AUTO 0 | OUTP1:PROT 0 | SOUR1:FUNC:SHAP DC | SOUR1:VOLT:MODE FIX | "
            'SOUR1:CURR:MODE FIX | SENS1:RES:MODE MAN | SENS1:FUNC "VOLT","CURR" | SENS1:CURR:NPLC:AUTO 0 | '
            f"SENS1:CURR:NPLC {cycles} | SENS1:REM {sense} | TRIG1:ACQ:DEL 0",
            f'0;0;0;DC;FIX;FIX;MAN;"VOLT","CURR";0;{cycles};{sense};+0.0E+00',
            before="SENS1:FUNC:OFF:ALL",
        ),
    ]


def test_keysight_b2900(scripted):
    steps = [
        settings(
            "OUTP1:OFF:MODE HIZ | OUTP1:ON:AUTO 0", "HIZ;0", "ABOR:ALL (@1) | *CLS | OUTP1:OFF:MODE HIZ | OUTP1 OFF"
        ),
        ("OUTP1?;:OUTP1:OFF:MODE?", "0;HIZ"),
    ]
    for cycles, sense, limit in VOC_READINGS:
        steps += [
            *plain_b2900(cycles, sense),
            settings(
                "SOUR1:CURR 0 | SOUR1:CURR:RANG:AUTO 0 | SOUR1:CURR:RANG 0.000001 | SOUR1:FUNC:MODE CURR | "
                f"SENS1:VOLT:PROT {limit} | SENS1:VOLT:RANG:AUTO 0 | SENS1:VOLT:RANG 2",
                f"0;0;+1E-006;CURR;{limit};0;+2E+000",
            ),
            ("OUTP2?", "0"),
            line("OUTP1 ON | OUTP1? | MEAS? (@1) | OUTP1 OFF | OUTP1?", "1;+6.9E-01,+1.0E-10;0"),
        ]
    triggers = (
        "ARM1:{0}:SOUR AINT | ARM1:{0}:COUN 1 | ARM1:{0}:DEL 0 | "
        "TRIG1:{0}:SOUR AINT | TRIG1:{0}:COUN 3 | TRIG1:{0}:DEL {1}"
    )
    steps += [
        *plain_b2900(0.1, 1),
        settings(
            "SOUR1:VOLT:RANG:AUTO 0 | SOUR1:VOLT:RANG 2 | SOUR1:FUNC:MODE VOLT",
            "0;2;VOLT",
            before="SOUR1:VOLT 0 | SENS1:CURR:PROT 0.00001",
        ),
        settings("SENS1:CURR:PROT 0.2 | SENS1:CURR:RANG:AUTO 0 | SENS1:CURR:RANG 1", "0.2;0;1"),
        settings("SOUR1:VOLT 0.69", "0.69"),
        settings("SOUR1:LIST:VOLT 0", "0"),
        line("SOUR1:LIST:VOLT:APP 0.5,0.69"),
        line("SOUR1:LIST:VOLT:POIN?", "+3"),
        settings(
            "SOUR1:VOLT:MODE LIST | SOUR1:LIST:VOLT:STAR 1 | SOUR1:SWE:RANG FIX | SOUR1:SWE:DIR UP | "
            "SOUR1:SWE:STA SING | SOUR1:FUNC:TRIG:CONT 0 | "
            f"{triggers.format('TRAN', 0)} | {triggers.format('ACQ', 0.01)}",
            "LIST;+1;FIX;UP;SING;0;AINT;+1;0;AINT;+3;0;AINT;+1;0;AINT;+3;0.01",
        ),
        ("OUTP2?", "0"),
        settings("OUTP1 1", "1"),
        line("INIT (@1)"),
        line("STAT:OPER:COND?", "1154"),  # its source is done, but not its meter
        line("STAT:OPER:COND?", "18"),
        line("FETC:ARR? (@1)", "+0.0E+00,-1.5E-01,+5.0E-01,-1.4E-01,+6.9E-01,+0.0E+00"),
        line("OUTP1? | MEAS? (@1)", "1;+5.0E-01,-1.4E-01"),
    ]
    sweep_a_cell(scripted("keysight-b2902a", *steps))


def test_digital_lines(scripted):
    keithley = scripted(
        "keithley-2601b",
        lua(
            "errorqueue.clear() | digio.writebit(3, 0) | digio.trigger[3].mode = digio.TRIG_BYPASS",
            "digio.trigger[3].mode",
            "0",
        ),
        lua("", "digio.readbit(3)", "0"),
        ("print(digio.readbit(3))", "0.00000e+00"),
    )
    keysight = scripted(
        "keysight-b2901a",
        line("*CLS | SOUR:DIG:DATA?", "+21"),
        settings("SOUR:DIG:EXT3:POL POS | SOUR:DIG:DATA 17 | SOUR:DIG:EXT3:FUNC DIO", "POS;+17;DIO"),
        ("SOUR:DIG:DATA?;:SOUR:DIG:EXT3:POL?;:SOUR:DIG:EXT3:FUNC?", "+17;POS;DIO"),
    )
    for smu in (keithley, keysight):
        smu.set_line(3, False)
        assert not smu.line_is_high(3)
        with pytest.raises(SetPointError, match="digital lines from 1 to"):
            smu.set_line(15, True)


def test_a_line_that_lua_drops_is_named_with_its_error(scripted):
    failure = "-2.86000e+02\tTSP Runtime error at line 1\t2.00000e+01\t1.00000e+00"
    sent, _ = lua("smua.trigger.initiate()")
    hello = [("*IDN?", IDENTITIES["keithley-2601b"]), TSP_GREETING]
    smu = scripted("keithley-2601b", (sent,), *hello, ("print(errorqueue.next())", failure))
    with pytest.raises(RefusedError, match=r'refused `smua.trigger.initiate\(\)`: error -286, "TSP Runtime'):
        smu.send("smua.trigger.initiate()")


@pytest.mark.parametrize("reply", [NO_ERROR, f"0.5\t0.5\t{NO_ERROR}", "0.5\t0.00000e+00\tQueue Is", "TSP>"])
def test_a_tsp_reply_that_is_not_whole_is_no_answer(reply, scripted):
    sent, _ = attributes("source.levelv = 0.5", "")
    with pytest.raises(LinkError, match="broken reply"):
        scripted("keithley-2601b", (sent, reply)).set_voltage(0.5)


def test_an_attribute_that_the_firmware_lacks_is_named(scripted):
    with pytest.raises(InstrumentError, match=r"did not take `smua.source.levelv = 0.5`: it reads back 'nil'"):
        scripted("keithley-2601b", attributes("source.levelv = 0.5", "nil")).set_voltage(0.5)


@pytest.mark.parametrize(
    ("model", "identity"),
    [
        ("keithley-2600b", IDENTITIES["keithley-2612b"]),
        ("keithley-2600b", "Keithley Instruments, Model 2601B-PULSE, 1, 4.0"),
        ("keithley-2602b", "Keithley Instruments Inc., Model 2602A, 1, 2.2"),
        ("keysight-b2900", "Keysight Technologies,B2901BL,MY1,5.0"),
        ("keysight-b2900", "Keysight Technologies,B2962A,MY1,3.4"),
    ],
)
def test_a_relative_with_other_ratings_is_refused(model, identity):
    with pytest.raises(WrongInstrumentError, match="Correct its model"):
        BUILT_IN[model](Connection("source", "x"), Script([("*IDN?", identity)])).identify()
