"""The simulated SourceMeters against their manuals."""

import math
import re

import numpy as np
import pytest
from pytest import approx
from simulated_sources import PANEL, Desk

VOLTAGE_SOURCE = {
    "2400": ("OUTP:SMOD HIMP", "SENS:CURR:PROT 0.2", "SENS:FUNC 'VOLT'", "FORM:ELEM CURR,VOLT", "SYST:RSEN ON"),
    "2450": ("OUTP:SMOD HIMP", "SOUR:VOLT:ILIM 0.2", "SENS:CURR:RSEN ON"),
}
LIST = {
    "2400": ("SOUR:LIST:VOLT 0.7,0.6,0.5,0", "SOUR:VOLT:MODE LIST", "TRIG:COUN 4", "SOUR:DEL 1", "OUTP ON"),
    "2450": ("SOUR:LIST:VOLT 0.7,0.6,0.5,0", "SOUR:SWE:VOLT:LIST 1,1,1,OFF", "OUTP ON"),
}
VOLTMETER = ("OUTP:SMOD HIMP", "SOUR:FUNC CURR", "SENS:FUNC 'VOLT'")
both = pytest.mark.parametrize("model", ["2400", "2450"])


def ready(model):
    desk = Desk(model)
    desk.send(*VOLTAGE_SOURCE[model], "SOUR:VOLT 0.69", *LIST[model])
    desk.wiring.forget()
    return desk


def test_a_reset_2400_loads_the_module_and_reports_five_elements():
    desk = ready("2400")
    assert desk.send("*RST", "OUTP:SMOD?", "SENS:FUNC?", "SENS:VOLT:PROT?") == 'NORM;"CURR:DC";2.100000E+01'
    assert desk.wiring.current_now() == approx(0.005 * 1e-4)
    volts, amperes, ohms, _, status = desk.numbers("OUTP ON", "READ?")
    assert (volts, ohms) == (0, 9.91e37) and amperes == approx(-1.05e-4, rel=1e-3) and int(status) & 8


@pytest.mark.parametrize(
    ("model", "commands", "code"),
    [
        ("2400", ["READ?"], 803),
        ("2400", ["SENS:CURR:PROT 1", "SENS:CURR:RANG 1", "SENS:CURR:PROT 1e-4"], 822),
        ("2400", ["SENS:VOLT:RANG 2"], 823),
        ("2400", ["SENS:CURR:RANG 1"], 824),
        ("2400", ["SENS:RES:MODE AUTO", "SENS:FUNC 'RES'", "SOUR:FUNC VOLT"], 825),
        ("2400", ["SENS:CURR:PROT 0.2", "SOUR:VOLT 22"], 826),
        ("2440", ["SOUR:VOLT:RANG 40", "SENS:CURR:PROT 2"], 826),
        ("2400", ["SOUR:VOLT:RANG 2", "SOUR:VOLT 2.2"], -222),
        ("2400", ["TRIG:COUN 2500", "ARM:COUN 2"], -221),
        ("2400", ["SENS:FUNC:CONC OFF", "SENS:FUNC 'VOLT','CURR'"], -221),
        ("2401", ["SOUR2:TTL 1"], -113),
        ("2450", ["SENS:CURR:RANG 1", "SOUR:VOLT:ILIM 0.1"], -221),
        ("2450", ["SOUR:LIST:VOLT 0", "SOUR:SWE:VOLT:LIST 1,1e-5"], -222),
        ("2450", ["SOUR:VOLT:PROT 20"], -224),
        ("2450", ["INIT"], -221),
    ],
)
def test_only_the_last_command_is_refused(model, commands, code):
    desk = Desk(model)
    desk.send(*commands[:-1])
    assert desk.error(commands[-1]) == code


@pytest.mark.parametrize(("model", "setting", "code"), [("2400", "OUTP:ENAB ON", 802), ("2450", "SOUR:VOLT 50", -221)])
def test_an_open_interlock_blocks_the_output(model, setting, code):
    desk = Desk(model)
    desk.device.interlock_closed = False
    assert desk.error(setting, "OUTP ON") == code and desk.wiring.output_ons == 0


@pytest.mark.parametrize(
    ("settings", "seconds"),
    [
        ([], 4 * 2.185e-3 + 2.3e-3),
        (["SENS:FUNC:OFF 'VOLT'"], 3 * 2.185e-3 + 1.8e-3),
        (["SENS:FUNC:OFF 'VOLT'", "SYST:AZER OFF"], 2.185e-3 + 0.3e-3),
        (["SENS:AVER ON", "TRIG:DEL 0.5"], 0.5 + 40 * 2.185e-3 + 2.3e-3),
    ],
)
def test_the_time_of_a_point(settings, seconds):
    desk = ready("2400")
    desk.send("SENS:VOLT:NPLC 0.1", "SOUR:DEL 0", *settings)
    before, busy = desk.clock.now(), desk.wiring.busy_time
    desk.send("READ?")
    assert [desk.clock.now() - before, desk.wiring.busy_time - busy] == approx([4 * seconds] * 2, rel=1e-3)


@pytest.mark.parametrize(
    ("setting", "volts"),
    [
        ("DISP:ENAB OFF", [0.7, 0.6, 0.5, 0]),
        ("SOUR:SWE:DIR DOWN", [0, 0.5, 0.6, 0.7]),
        ("ARM:COUN 2", [0.7, 0.6, 0.5, 0] * 2),
        ("SENS:AVER:TCON MOV;COUN 2;STAT ON", [0.7, 0.65, 0.55, 0.25]),
        ("SOUR:VOLT:RANG 0.2;:SOUR:SWE:RANG FIX", [0.21, 0.21, 0.21, 0]),
        ("SOUR:VOLT:MODE SWE;STAR 0;STOP 0.3;STEP 0.1", [0, 0.1, 0.2, 0.3]),
    ],
)
def test_settings_left_behind_change_a_2400s_list(setting, volts):
    assert ready("2400").numbers(setting, "READ?")[::2] == approx(volts, abs=2e-3)


def test_the_2400_can_abort_at_compliance_switch_itself_off_and_send_binary():
    desk = ready("2400")
    reply = desk.send("SOUR:SWE:CAB LATE", "SENS:CURR:PROT 0.11", "SOUR:CLE:AUTO ON", "FORM SREAL", "READ?")
    amperes = np.frombuffer(reply.encode("latin-1")[2:], ">f4")[1::2]
    assert len(amperes) < 4 and amperes[-1] == approx(-0.11, abs=2e-3)
    assert desk.wiring.is_open() and desk.send("OUTP?") == "0"


@both
def test_the_rear_terminals_reach_no_module(model):
    desk = ready(model)
    assert desk.send("ROUT:TERM REAR", "OUTP?") == "0"
    assert desk.numbers("SOUR:VOLT 0", "OUTP ON", "READ?")[-1] == approx(0, abs=1e-6) and desk.wiring.is_open()


def test_a_2400s_list_runs_on_the_clock_and_queries_wait():
    desk = ready("2400")
    before = desk.clock.now()
    assert desk.send("INIT") == "" and desk.clock.now() == before
    assert desk.device.busy_for(b"*STB?") == approx(4.33, abs=0.01) and desk.device.busy_for(b":ABORt") == 0
    assert desk.send("*OPC?") == "1" and desk.clock.now() - before == approx(4.33, abs=0.01)
    assert desk.numbers("FETC?")[-1] == approx(-0.155, abs=2e-3)
    assert desk.wiring.drive.levels == (0.69,)


def test_a_2400_waits_for_its_trigger():
    desk = ready("2400")
    desk.send("ARM:SOUR BUS", "INIT")
    assert desk.device.busy_for(b"FETC?") == math.inf
    assert len(desk.numbers("*TRG", "FETC?")) == 8
    desk.send("TRIG:SOUR TLIN", "INIT")
    desk.device.clear()
    assert desk.device.busy_for(b"OUTP OFF") == 0


@both
def test_an_aborted_list_counts_up_to_the_abort_and_leaves_the_output_on(model):
    desk = ready(model)
    desk.send("INIT")
    assert desk.wiring.peak_currents()[1] == approx(0.155, abs=1e-3)
    desk.clock.sleep(1.5)
    assert desk.send("ABOR", "OUTP?") == "1"
    desk.clock.sleep(10)
    assert 0.05 < desk.wiring.current_now() == approx(desk.wiring.peak_currents()[1], abs=1e-3)
    assert desk.wiring.current_now() < 0.15


def test_a_running_2450_answers_but_takes_no_setting():
    desk = ready("2450")
    desk.send("INIT")
    desk.clock.sleep(2.5)
    assert desk.send("TRIG:STAT?", "TRAC:ACT?") == "RUNNING;RUNNING;9;2"
    assert desk.error("OUTP OFF") == -221 and desk.device.busy_for(b"*OPC?") > 1
    assert desk.send("*WAI", "TRIG:STAT?").startswith("IDLE;")
    assert desk.numbers("TRAC:DATA? 3,4,'defbuffer1',SOUR,READ")[2:] == approx([0, -0.155], abs=1e-3)


def test_the_2450s_replies():
    desk = Desk("2450")
    assert desk.send("*IDN?").startswith("KEITHLEY INSTRUMENTS,MODEL 2450,")
    assert desk.send("OUTP:CURR:SMOD HIMP", "OUTP:VOLT:SMOD?", "SYST:ERR?") == 'NORM;0,"No error;0;0 0"'
    desk.device.handle(b"FLY")
    assert re.fullmatch(rb'-113,"Undefined header;1;[\d/]+ [\d:.]+"\n', desk.device.handle(b"SYST:ERR?"))


def test_a_2450s_readings_follow_unit_offset_and_count():
    desk = ready("2450")
    (amperes,) = desk.numbers("SOUR:VOLT 0.5", "READ?")
    assert desk.numbers("CURR:UNIT WATT", "CURR:REL 1", "CURR:REL:STAT ON", "COUN 3", "READ?", "TRAC:ACT?") == approx(
        [0.5 * amperes - 1, 4], abs=1e-3
    )


@pytest.mark.parametrize(("rule", "limit"), [(0.106, 0.106), (0.001, 0.01)])
def test_a_large_range_can_raise_a_2450s_limit(rule, limit):
    desk = Desk("2450")
    desk.device.least_limit = rule
    assert desk.numbers("SOUR:VOLT:ILIM 0.01", "SENS:CURR:RANG 1", "SOUR:VOLT:ILIM?") == [limit]


@pytest.mark.parametrize(
    ("model", "settings", "draws", "abused"),
    [
        ("2420", ["SENS:VOLT:PROT 30", "SENS:VOLT:RANG 60"], False, False),
        ("2420", ["SENS:VOLT:PROT 30"], False, True),
        ("2420", ["SENS:VOLT:PROT 30", "SENS:VOLT:RANG 20"], True, True),
        ("2420", ["SENS:VOLT:PROT 30", "SENS:VOLT:RANG 60", "SOUR:VOLT:PROT 18"], True, False),
        ("2440", ["SENS:VOLT:PROT 15", "SENS:VOLT:RANG 40"], True, False),
        ("2450", ["SOUR:CURR:VLIM 30", "SENS:VOLT:RANG 200"], False, False),
        ("2450", ["SOUR:CURR:VLIM 30", "SENS:VOLT:RANG 200", "SOUR:VOLT:PROT PROT20"], True, False),
    ],
)
def test_as_a_voltmeter_on_a_lit_module(model, settings, draws, abused):
    desk = Desk(model, PANEL)
    desk.send(*VOLTMETER, *settings)
    desk.wiring.forget()
    desk.send("OUTP ON", "OUTP OFF")
    assert (desk.wiring.peak_currents()[1] > 0.1, bool(desk.wiring.abuses)) == (draws, abused)
    assert desk.wiring.output_ons == 1


def test_open_terminals_drift_to_the_compliance():
    desk = Desk("2400")
    desk.wiring.module_connected = False
    assert desk.numbers(*VOLTMETER, "SENS:VOLT:PROT 5", "OUTP ON", "READ?")[0] == approx(5, abs=0.01)
    assert not desk.wiring.abuses


@pytest.mark.parametrize(("protection", "volts"), [("NONE", 210), ("20", 20), ("1", 20)])
def test_a_lost_sense_lead_raises_the_output(protection, volts):
    desk = ready("2400")
    desk.send(f"SOUR:VOLT:PROT {protection}")
    desk.wiring.sense_lead_lost = True
    assert desk.wiring.current_now() == approx(-0.2) and desk.numbers("READ?")[0] == approx(0, abs=1e-3)
    desk.wiring.module_connected = False
    assert desk.wiring.peak_voltage() == volts


def test_errors_at_a_tenth_of_a_cycle_exceed_the_one_cycle_table_but_not_the_manual():
    errors = []
    for seed in range(20):
        desk = Desk("2400", seed=seed)
        desk.wiring.module_connected = False
        desk.send("SENS:CURR:PROT 1", "SENS:CURR:RANG 1", "SENS:CURR:NPLC 0.1", "FORM:ELEM CURR", "TRIG:COUN 50")
        errors.append(abs(np.mean(desk.numbers("OUTP ON", "READ?"))))
    assert 5.7e-4 * 1.2 < max(errors) < 5.7e-4 + 5e-4


@both
@pytest.mark.parametrize("lies", [False, True])
def test_a_stuck_output(model, lies):
    desk = ready(model)
    desk.device.pending.add("stuck_output")
    desk.device.lies = lies
    assert desk.send("SOUR:VOLT 0", "OUTP OFF", "OUTP?") == str(int(not lies))
    assert desk.numbers("READ?")[-1] == approx(-0.155, abs=2e-3)
    desk.device.pending.clear()
    assert desk.send("OUTP?", "OUTP OFF", "OUTP?") == "1;0" and desk.wiring.is_open()


@both
def test_measure_gives_volts_and_amperes_at_each_level(model):
    desk = ready(model)
    before = desk.clock.now()
    near_voc, at_zero = desk.device.measure([0.69, 0.0], delay=1.0)
    assert near_voc == approx((0.69, 0), abs=2e-3) and at_zero == approx((0, -0.155), abs=2e-3)
    assert desk.clock.now() - before == approx(2, abs=0.1)


def test_a_2450s_own_buffer_marks_readings_at_the_limit():
    desk = ready("2450")
    desk.send(
        "TRACe:MAKE 'own', 10, standard", "SOUR:VOLT:ILIM 0.1", "TRAC:TRIG 'own'", "SOUR:VOLT 0", "TRAC:TRIG 'own'"
    )
    free, limited = desk.numbers("TRAC:DATA? 1, 2, 'own', SOURSTATus")
    assert limited - free == 32 and desk.send("TRAC:ACT?") == "0"
