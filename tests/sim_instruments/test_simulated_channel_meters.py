"""The simulated 2600B and B2900 are as strict, and as treacherous, as their manuals say."""

import pytest
from simulated_sources import Desk

TSP, SCPI = "keithley-2602b", "keysight-b2902a"
HOLD = {
    TSP: "smua.source.limiti = 0.2 smua.source.levelv = 0.69 smua.source.output = 1",
    SCPI: "SENS:CURR:PROT 0.2;:VOLT 0.69;:OUTP ON",
}
LIST = {
    TSP: "smua.trigger.source.listv({{0.1, 0.5}}) smua.trigger.measure.iv(smua.nvbuffer1, smua.nvbuffer2) "
    "smua.trigger.source.action = 1 smua.trigger.measure.action = 1 smua.measure.delay = 1 smua.trigger.count = {}",
    SCPI: "VOLT:MODE LIST;:LIST:VOLT 0.1,0.5;:FORM:ELEM:SENS VOLT;:TRIG:ACQ:DEL 1;:TRIG:COUN {}",
}
START = {TSP: "smua.trigger.initiate()", SCPI: "INIT (@1)"}


def running(model, count=2):
    desk = Desk(model)
    for line in (HOLD[model], LIST[model].format(count), START[model]):
        desk.send(line)
    return desk


@pytest.mark.parametrize(
    ("model", "lines", "code"),
    [
        (TSP, ["OUTP ON"], -285),
        (TSP, ["smua.source.levelv = "], -285),
        (TSP, ["smua.source.level = 1"], -286),
        (TSP, ["smua.measure.volts()"], -286),
        (TSP, ["smua.abort(1)"], -286),
        (TSP, ["smua.source.levelv = 41"], 1101),
        (TSP, ["smua.source.limiti = 0"], 1102),
        (TSP, ["smua.source.func = smua.OUTPUT_VOLTS"], 1104),
        (TSP, ["smua.source.rangev = 1", HOLD[TSP], "smua.source.levelv = 1.02"], 5005),
        (TSP, ["smua.source.rangev = 40 smua.source.limiti = 2", "smua.source.output = 1"], 5007),
        (TSP, ["smua.trigger.source.action = 1", START[TSP]], -286),
        (TSP, [HOLD[TSP], LIST[TSP].format(2), START[TSP], "smua.source.levelv = 0"], 5042),
        (TSP, ["x = 1 " * 200], -363),
        ("keithley-2601b", ["print(smub.source.output)"], -286),
        ("keithley-2604b", ["digio.writebit(1, 0)"], -286),
        (SCPI, ["OUTP:SMOD HIMP"], -113),
        (SCPI, ["OUTP:OFF:MODE HIMP"], -224),
        (SCPI, ["VOLT 211"], -222),
        (SCPI, ["VOLT:RANG 2", "VOLT 2.2"], -222),
        (SCPI, ["SENS:CURR:PROT 2", "VOLT 7"], -221),
        (SCPI, ["SENS:CURR:RANG 1"], -221),
        (SCPI, ["LIST:VOLT " + ",".join(["0"] * 2501)], -223),
        (SCPI, ["TRIG:ACQ:COUN 2", "INIT"], -221),
        (SCPI, [HOLD[SCPI], LIST[SCPI].format(2), START[SCPI], START[SCPI]], -213),
        ("keysight-b2901a", ["OUTP2?"], -113),
        ("keysight-b2901a", ["INIT (@2)"], -222),
    ],
)
def test_refusals(model, lines, code):
    desk = Desk(model)
    for line in lines[:-1]:
        desk.send(line)
    desk.device.handle(lines[-1].encode())
    assert desk.device.errors == [code]


def test_how_much_of_a_line_survives_each_kind_of_error():
    for wrong, levels in (("x = =", [0, 0]), ("nothing()", [0.1, 0]), ("smua.sense = 9", [0.1, 0.2])):
        device = Desk(TSP).device
        device.handle(f"smua.source.levelv = 0.1 {wrong} smub.source.levelv = 0.2".encode())
        assert [device.state[f"{smu}.source.levelv"] for smu in ("smua", "smub")] == levels
    assert device.handle(b"print(errorqueue.next())") == b"1.10100e+03\tParameter too big\t2.00000e+01\t1.00000e+00\n"


@pytest.mark.parametrize(
    ("model", "amperes", "remedy"),
    [(TSP, 1e-3, "smua.source.offmode = smua.OUTPUT_HIGH_Z"), (SCPI, 1e-4, "OUTP:OFF:MODE HIZ")],
)
def test_the_default_off_state_loads_a_cell(model, amperes, remedy):
    desk = Desk(model)
    assert desk.wiring.current_now() == pytest.approx(amperes)
    desk.send(remedy)
    assert desk.wiring.is_open()
    desk.send("*RST")
    assert not desk.wiring.is_open()


@pytest.mark.parametrize(("model", "abort"), [(TSP, "smua.abort()"), (SCPI, "ABOR:ALL (@1)")])
def test_an_abort_leaves_the_output_on(model, abort):
    desk = running(model)
    desk.clock.sleep(0.5)
    desk.send(abort)
    desk.clock.sleep(10)
    assert desk.wiring.current_now() == pytest.approx(0.155, rel=0.01)


@pytest.mark.parametrize(
    ("model", "poll", "busy", "fetch"),
    [
        (TSP, "print(status.operation.sweeping.condition)", (2, 0), "printbuffer(1, 9, smua.nvbuffer2.readings)"),
        (SCPI, "STAT:OPER:COND?", (1152, 1170), "FETC:ARR?"),
    ],
)
def test_a_larger_count_begins_the_list_again_and_it_ends_at_the_fixed_level(model, poll, busy, fetch):
    desk = running(model, count=5)
    assert desk.numbers(poll) == [busy[0]]
    desk.clock.sleep(6)
    assert desk.numbers(poll) == [busy[1]]
    assert desk.numbers(fetch) == pytest.approx([0.1, 0.5, 0.1, 0.5, 0.1], abs=1e-3)
    assert abs(desk.wiring.current_now()) < 0.01


def test_a_2600b_gives_the_current_first_and_only_that_unless_the_call_comes_last():
    desk = Desk(TSP)
    desk.send(HOLD[TSP] + " smua.source.levelv = 0.3")
    amperes, volts = map(float, desk.send("print(smua.measure.iv())").split("\t"))
    assert (amperes, volts) == pytest.approx((-0.155, 0.3), abs=3e-3)
    assert desk.send("print(smua.measure.iv(), nil)").split("\t")[1:] == ["nil"]


def test_a_2600b_prompts_and_shows_errors_when_told_to():
    device = Desk(TSP).device
    assert device.handle(b"localnode.prompts = 1 localnode.showerrors = 1") == b"TSP>\n"
    assert device.handle(b"nothing()") == b"-286, TSP Runtime error at line 1\nTSP>\n"


@pytest.mark.parametrize("command", ["INIT", "MEAS?", "MEAS:CURR? (@1)"])
@pytest.mark.parametrize("automatic", [0, 1])
def test_a_b2900_switches_itself_on(command, automatic):
    desk = Desk(SCPI)
    assert desk.send("OUTP:ON:AUTO?") == "1"
    desk.send(f"OUTP:ON:AUTO {automatic}", command)
    assert desk.numbers("OUTP?") == [automatic]


def test_a_b2900_can_switch_itself_off_at_its_limit():
    desk = Desk(SCPI)
    desk.send("OUTP:PROT ON", "MEAS?")
    assert desk.send("OUTP?") == "0"


@pytest.mark.parametrize(
    ("model", "line"), [(TSP, "smub.source.levelv = 5 smub.source.output = 1"), (SCPI, "SOUR2:VOLT 5;:OUTP2 ON")]
)
def test_the_second_channel_does_not_reach_the_module(model, line):
    desk = Desk(model)
    desk.send(desk.device.high_impedance_line.decode())
    desk.send(line)
    assert desk.wiring.is_open() and desk.device.channels[2].output.level == 5
