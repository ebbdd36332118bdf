"""PyMeasure's and QCoDeS's drivers, which have met real instruments, against the simulated ones.

A call that raises or queues an error is a refusal. A wrong value fails the test outright.
"""

import importlib
import socket
from contextlib import ExitStack, closing
from functools import partial, reduce

import numpy as np
import pytest
from helpers import bench_file

from tracer.services.open_bench import open_bench

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")
PATIENT, IMPATIENT = 3000, 100  # ms; the second for a call that is known to get no reply
LEAST_SHARE = 0.9
NO_TIMER = "the 34461A has no sample timer, though the library offers it on every model"
KNOWN_REFUSALS = {
    ("Keysight34461A", "sample.timer"): NO_TIMER,
    ("Keysight34461A", "sample.timer_minimum"): NO_TIMER,
    ("Keysight34461A", "reset"): f"it ends by reading every parameter, and {NO_TIMER}",
}
ANY = object()


class Peer:
    """A library's driver on a simulated instrument. Names are dotted paths from the driver."""

    def __init__(self, driver, resource, device):
        self.driver, self.resource, self.device, self.wiring = driver, resource, device, device.wiring
        self.title, self.calls, self.refused = type(driver).__name__, 0, {}
        # Otherwise each query that follows a write waits 40 ms for an acknowledgement.
        resource.visalib.sessions[resource.session].interface.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._attempt("connecting", lambda: None)

    def _find(self, name):
        return reduce(getattr, name.split("."), self.driver)

    def _attempt(self, name, action, expected=ANY):
        self.calls += 1
        self.resource.timeout = IMPATIENT if (self.title, name) in KNOWN_REFUSALS else PATIENT
        problems, value = [], None
        try:
            value = action()
        except Exception as error:
            problems.append(repr(error))
        self.resource.timeout = PATIENT
        self.resource.write("*IDN?")
        while self.resource.read().strip() != self.device.identity:  # past any late reply
            pass
        problems += self.device.errors
        self.device.errors.clear()
        if problems:
            self.refused[name] = problems
        elif expected is not ANY:
            assert value == (expected() if callable(expected) else expected), name

    def do(self, name, *arguments, gives=ANY):
        self._attempt(name, lambda: self._find(name)(*arguments), gives)

    def _read(self, name):
        found = self._find(name)
        return found() if callable(found) else found

    def get(self, name, expected):
        """`expected` may be a function, which is asked afterwards."""
        self._attempt(name, lambda: self._read(name), expected)

    def put(self, name, value, reads_back=ANY):
        """Set and read back, as one call."""

        def action():
            if name in vars(self.driver).get("parameters", ()) or "." in name:
                self._find(name)(value)
            else:
                setattr(self.driver, name, value)
            return None if reads_back is None else self._read(name)

        expected = value if reads_back is ANY else reads_back
        self._attempt(name, action, pytest.approx(expected, rel=1e-4) if isinstance(expected, float) else expected)

    def volts(self):
        return pytest.approx(self.wiring.operating_points(np.array([self.wiring.clock.now()]))[0][0], rel=5e-3)

    def amperes_sourced(self):
        return pytest.approx(-self.wiring.current_now(), rel=5e-3, abs=1e-4)

    def verdict(self):
        print(f"{self.title}: {self.calls - len(self.refused)} of {self.calls} calls work")
        known = {name for title, name in KNOWN_REFUSALS if title == self.title}
        assert set(self.refused) == known, self.refused
        assert len(self.refused) <= (1 - LEAST_SHARE) * self.calls


@pytest.fixture
def connect(tmp_path, monkeypatch):
    """The libraries are imported only here, with an empty home folder: QCoDeS takes its telemetry settings from it."""
    home = tmp_path / "empty home"
    home.mkdir()
    with ExitStack() as stack:

        def make(path, role, model, bench="sim"):
            opened = stack.enter_context(open_bench(bench_file(bench, {f"{role}.model": model}), seed=1))
            for name in ("HOME", "USERPROFILE", "QCODES_USER_PATH"):
                monkeypatch.setenv(name, str(home))
            monkeypatch.delenv("QCODES_CONFIG", raising=False)
            module, _, name = path.rpartition(".")
            kind, address = getattr(importlib.import_module(module), name), opened.rig.address(role)
            assert "::127.0.0.1::" in address
            if module.startswith("qcodes"):
                assert not importlib.import_module("qcodes").config.telemetry.enabled
                driver = stack.enter_context(closing(kind("peer", address, visalib="@py", device_clear=False)))
                return Peer(driver, driver.visa_handle, opened.rig.devices[role])
            adapter = importlib.import_module("pymeasure.adapters").VISAAdapter(
                address, "@py", read_termination="\n", write_termination="\n"
            )
            stack.callback(adapter.close)
            return Peer(kind(adapter), adapter.connection, opened.rig.devices[role])

        yield make
    assert not list(home.iterdir())


def several(peer, count):
    return lambda: pytest.approx(np.full(count, peer.volts().expected), rel=1e-3)


def test_pymeasure_34401a(connect):
    meter = connect("pymeasure.instruments.hp.HP34401A", "voltmeter", "34401a")
    meter.get("id", meter.device.identity)
    meter.do("reset")
    meter.get("self_test_result", 0)
    meter.get("terminals_used", "FRONT")
    meter.get("reading", meter.volts)
    meter.get("range_", 100)
    meter.put("range_", 3, reads_back=10)
    meter.get("autorange", False)
    meter.get("reading", 9.9e37)
    meter.put("autorange", True)
    meter.put("range_", "MAX", reads_back=1000)
    meter.put("nplc", 0.2)
    meter.get("resolution", pytest.approx(0.01))
    meter.put("resolution", 0.001)
    meter.get("nplc", 10)
    meter.put("nplc", "MIN", reads_back=0.02)
    meter.put("range_", 100)
    meter.put("nplc", 1)
    meter.do("trigger_single_autozero")
    meter.get("autozero_enabled", False)
    for name in ("autozero_enabled", "auto_input_impedance_enabled", "beeper_enabled", "display_enabled"):
        meter.put(name, False)
        meter.put(name, True)
    meter.put("displayed_text", "VOC")
    meter.put("remote_control_enabled", True, reads_back=None)
    meter.put("remote_lock_enabled", False, reads_back=None)
    meter.do("beep")
    meter.put("trigger_delay", 0.5)
    meter.get("trigger_auto_delay_enabled", False)
    meter.put("trigger_auto_delay_enabled", True)
    meter.put("sample_count", 3)
    meter.put("trigger_count", 2)
    meter.get("reading", several(meter, 6))
    meter.put("trigger_source", "BUS")
    meter.do("init_trigger")
    meter.get("stored_readings_count", 0)
    meter.do("write", "*TRG;*TRG")
    meter.get("stored_reading", several(meter, 6))
    meter.get("stored_readings_count", 6)
    meter.get("current_dc", pytest.approx(0, abs=1e-5))
    meter.get("voltage_ac", pytest.approx(0, abs=1e-4))
    meter.get("function_", "ACV")
    meter.put("detector_bandwidth", 200)
    meter.put("function_", "FREQ")
    meter.put("gate_time", 1)
    meter.put("range_", 100)
    meter.put("function_", "R4W")
    meter.put("range_", 1000)
    meter.put("nplc", 100)
    meter.get("resistance", 9.9e37)
    meter.verdict()


@pytest.mark.parametrize("model", ["34410a", "34411a"])
def test_pymeasure_34410a(model, connect):
    meter = connect("pymeasure.instruments.agilent.Agilent34410A", "voltmeter", model)
    meter.do("clear")
    meter.get("voltage_dc", meter.volts)
    for name in ("voltage_ac", "current_dc", "current_ac"):
        meter.get(name, pytest.approx(0, abs=1e-4))
    for name in ("resistance", "resistance_4w"):
        meter.get(name, 9.9e37)
    meter.do("check_errors", gives=[])
    meter.get("complete", "1")
    meter.verdict()


@pytest.mark.parametrize("model", ["34401A", "34410A", "34411A"])
def test_qcodes_agilent_meters(model, connect):
    meter = connect(f"qcodes.instrument_drivers.agilent.Agilent{model}", "voltmeter", model.lower())
    meter.do("reset")
    meter.get("terminals", "FRON")
    meter.put("range", 100.0)
    meter.get("range_auto", "off")
    meter.put("NPLC", 0.2)
    meter.put("resolution", 3e-4)
    meter.get("NPLC", 1 if model == "34401A" else 0.02)
    meter.get("volt", meter.volts)
    meter.put("range_auto", "on")
    meter.do("init_measurement")
    meter.get("fetch", meter.volts)
    meter.do("display_clear")
    meter.do("clear_errors")
    meter.verdict()


@pytest.mark.parametrize("model", ["34410A", "34411A", "34461A", "34465A"])
def test_qcodes_keysight_meters(model, connect):
    meter = connect(f"qcodes.instrument_drivers.Keysight.Keysight{model}", "voltmeter", model.lower())
    meter.do("reset")
    meter.get("line_frequency", 50)
    meter.put("range", 1)
    meter.get("volt", np.inf)
    meter.do("autorange_once")
    meter.get("range", 100)
    meter.get("autorange", "OFF")
    meter.do("increase_range")
    meter.get("range", 1000)
    meter.do("decrease_range")
    for cycles in meter.driver.NPLC_list:
        meter.put("NPLC", cycles)
    meter.put("resolution", 3e-4)
    meter.get("NPLC", 1 if model == "34461A" else 0.02)
    meter.put("autozero", "ONCE", reads_back="OFF")
    meter.get("volt", meter.volts)
    for name in ("curr", "ac_curr", "ac_volt"):
        meter.get(name, pytest.approx(0, abs=1e-3))
    for name in ("res", "four_wire_res"):
        meter.get(name, np.inf)
    meter.get("sense_function", "DC Voltage")
    meter.put("display.text", "sweep; 1")
    meter.do("display.clear")
    meter.get("display.text", "")
    meter.put("display.enabled", False)
    meter.put("sample.count", 4)
    meter.do("read", gives=several(meter, 4))
    meter.put("trigger.slope", "POS")
    meter.put("trigger.delay", 0.25)
    meter.get("trigger.auto_delay_enabled", False)
    meter.put("trigger.source", "EXT")
    meter.put("trigger.count", "INF", reads_back=9.9e37)
    meter.do("init_measurement")
    meter.wiring.pulse(meter.wiring.clock.now())
    meter.wiring.clock.sleep(1)
    meter.do("abort_measurement")
    meter.do("fetch", gives=several(meter, 4))
    meter.put("trigger.count", 1)
    meter.put("trigger.source", "BUS")
    meter.do("init_measurement")
    meter.do("trigger.force")
    meter.do("fetch", gives=several(meter, 4))
    meter.put("sample.timer", 0.05)
    meter.get("sample.timer_minimum", pytest.approx(0.02 / 50, rel=0.1))
    if model != "34461A":
        meter.put("aperture_time", 0.003)
        meter.get("aperture_mode", "ON")
        meter.put("NPLC", 1)
        meter.get("aperture_mode", "OFF")
        meter.put("timetrace_npts", 20)
        began = meter.wiring.clock.now()
        meter.get("timetrace", several(meter, 20))
        assert meter.wiring.clock.now() - began == pytest.approx(0.25 + 19 * 0.1, abs=0.05)
    if model in ("34411A", "34465A"):
        meter.put("sample.pretrigger_count", 2)
        meter.put("trigger.level", 1.5)
    meter.do("error", gives=(0, "No error"))
    meter.verdict()


def test_pymeasure_bop(connect):
    supply = connect("pymeasure.instruments.kepco.KepcoBOP3612", "source", "bop-100-4m", "sim-1996")
    supply.get("id", supply.device.identity)
    supply.get("confidence_test", 0)
    supply.put("output_enabled", False)
    supply.put("operating_mode", "VOLT")
    supply.put("current_setpoint", 3.5, reads_back=pytest.approx(3.5, abs=0.01))
    supply.put("voltage_setpoint", 15, reads_back=pytest.approx(15, abs=0.01))
    supply.put("output_enabled", True)
    assert supply.wiring.current_now() > 2.5
    supply.do("wait_to_continue")
    supply.get("voltage", pytest.approx(15, abs=0.1))
    supply.get("current", supply.amperes_sourced)
    supply.put("current_setpoint", 1, reads_back=pytest.approx(1, abs=0.01))
    assert supply.wiring.current_now() == pytest.approx(1, abs=0.01)
    supply.get("current", pytest.approx(-1, abs=0.02))
    supply.do("beep")
    supply.get("complete", "1")
    supply.do("check_errors", gives=[])
    supply.do("clear")
    supply.do("reset")
    supply.get("output_enabled", False)
    supply.verdict()


def assert_cell_held_at(smu, volts):
    assert smu.volts().expected == pytest.approx(volts, abs=0.02) and smu.wiring.current_now() > 0.1


def test_pymeasure_2400(connect):
    smu = connect("pymeasure.instruments.keithley.Keithley2400", "source", "keithley-2400", "sim-smu")
    smu.do("reset")
    smu.put("output_off_state", "disconnected")
    smu.put("front_terminals_enabled", True)
    smu.put("wires", 4)
    smu.put("line_frequency", 50)
    smu.put("display_enabled", True)
    smu.put("auto_zero_enabled", True)
    smu.do("auto_zero_once")
    smu.put("filter_count", 3)
    smu.put("repeat_filter_enabled", True)
    smu.put("source_delay", 0.02)
    smu.get("source_delay_auto_enabled", False)
    smu.put("trigger_delay", 0.001)
    smu.put("arm_count", 1)
    smu.put("source_mode", "voltage")
    smu.put("compliance_current", 0.3)
    smu.put("current_range_auto_enabled", True)
    smu.put("current_nplc", 0.5)
    smu.put("source_voltage_range_auto_enabled", True)
    smu.put("source_voltage", 0.45)
    smu.put("source_enabled", True)
    assert_cell_held_at(smu, 0.45)
    smu.get("current", smu.amperes_sourced)
    smu.get("voltage", smu.volts)
    smu.do("ramp_to_voltage", 0.2, 3, 0)
    assert_cell_held_at(smu, 0.2)
    smu.do("disable_source")
    smu.put("source_mode", "current")
    smu.put("compliance_voltage", 1.5)
    smu.put("source_current", -0.05)
    smu.do("enable_source")
    assert smu.wiring.current_now() == pytest.approx(0.05, rel=0.01)
    smu.get("voltage", smu.volts)
    smu.do("beep", 440, 0.1)
    smu.do("check_errors", gives=[])
    smu.do("shutdown")
    assert smu.wiring.is_open()
    smu.verdict()


def test_pymeasure_2450(connect):
    smu = connect("pymeasure.instruments.keithley.Keithley2450", "source", "keithley-2450", "sim-smu")
    smu.do("reset")
    smu.put("voltage_output_off_state", "HIMP")
    smu.put("current_output_off_state", "HIMP")
    smu.do("use_front_terminals")
    smu.do("apply_voltage", None, 0.3)
    smu.get("source_mode", "voltage")
    smu.do("measure_current", 0.5)
    smu.get("current_nplc", 0.5)
    smu.put("current_range", 1.0)
    smu.put("compliance_current", 0.25)
    smu.put("current_filter_count", 3)
    smu.put("source_voltage_delay", 0.02)
    smu.get("source_voltage_delay_auto", False)
    smu.put("source_voltage", 0.45)
    smu.do("enable_source")
    smu.get("source_enabled", True)
    assert_cell_held_at(smu, 0.45)
    smu.get("current", smu.amperes_sourced)
    smu.do("ramp_to_voltage", 0.2, 3, 0)
    assert_cell_held_at(smu, 0.2)
    smu.do("disable_source")
    smu.do("apply_current", 0.1, 1.5)
    smu.get("compliance_voltage", 1.5)
    smu.do("measure_voltage")
    smu.put("source_current", -0.05)
    smu.do("enable_source")
    assert smu.wiring.current_now() == pytest.approx(0.05, rel=0.01)
    smu.get("voltage", smu.volts)
    smu.do("beep", 440, 0.1)
    smu.do("shutdown")
    assert smu.wiring.is_open()
    smu.verdict()


def test_qcodes_2400(connect):
    smu = connect("qcodes.instrument_drivers.Keithley.Keithley2400", "source", "keithley-2400", "sim-smu")
    smu.put("mode", "VOLT")
    smu.put("compliancei", 0.3)
    smu.put("rangev", 2, reads_back=None)  # it sets the source's range, and reads the meter's
    smu.put("nplci", 0.5)
    smu.get("nplcv", 0.5)
    smu.put("volt", 0.45, reads_back=None)
    smu.put("output", True)
    assert_cell_held_at(smu, 0.45)
    smu.get("curr", smu.amperes_sourced)
    smu.get("volt", pytest.approx(0.45, abs=2e-3))
    smu.get("resistance", lambda: pytest.approx(0.45 / smu.amperes_sourced().expected, rel=0.01))
    smu.put("output", False)
    smu.put("mode", "CURR")
    smu.put("compliancev", 1.5)
    smu.put("rangei", 0.1, reads_back=None)
    smu.put("curr", -0.05, reads_back=None)
    smu.put("output", True)
    assert smu.wiring.current_now() == pytest.approx(0.05, rel=0.01)
    smu.get("volt", lambda: pytest.approx(smu.volts().expected, abs=0.01))
    smu.do("reset")
    smu.get("output", False)
    smu.verdict()


def test_qcodes_2450(connect):
    smu = connect("qcodes.instrument_drivers.Keithley.Keithley2450", "source", "keithley-2450", "sim-smu")
    smu.do("reset")
    smu.get("line_frequency", "60")
    smu.put("terminals", "rear", reads_back="REAR")
    smu.put("terminals", "front", reads_back="FRON")
    smu.put("source_function", "voltage")
    smu.put("sense_function", "current")
    smu.put("sense.four_wire_measurement", True)
    smu.put("sense.auto_range", True)
    smu.put("sense.auto_zero_enabled", False)
    smu.put("sense.nplc", 0.5, reads_back="5.000000E-01")  # the library hands on the text
    smu.put("source.range", 2.0)
    smu.put("source.limit", 0.3)
    smu.put("source.voltage", 0.45)
    smu.put("output_enabled", True)
    assert_cell_held_at(smu, 0.45)
    smu.get("sense.current", smu.amperes_sourced)
    smu.get("source.limit_tripped", False)
    smu.put("source.limit", 0.05)
    smu.get("sense.current", pytest.approx(-0.05, rel=0.01))
    smu.get("source.limit_tripped", True)
    smu.put("source.limit", 0.3)
    smu.do("sense.clear_trace")
    smu.do("source.sweep_setup", 0.1, 0.6, 6)
    now, wiring = smu.wiring.clock.now(), smu.wiring
    curve = wiring.specimen.new.current(np.linspace(0.1, 0.6, 6), wiring.sky.irradiance(now), wiring.temperature(now))
    smu.get("sense.sweep", pytest.approx(-curve, abs=1e-3))
    smu.do("abort")
    smu.do("clear_event_register")
    smu.put("output_enabled", False)
    smu.verdict()


def test_pymeasure_2600(connect):
    smu = connect("pymeasure.instruments.keithley.Keithley2600", "source", "keithley-2602b", "sim-smu")
    channel = smu.driver.ChA
    for name, value in (("source_mode", "voltage"), ("compliance_current", 0.3), ("source_voltage", 0.45)):
        smu._attempt(name, partial(setattr, channel, name, value))
        smu.get(f"ChA.{name}", value)
    smu._attempt("source_output", partial(setattr, channel, "source_output", "ON"))
    assert_cell_held_at(smu, 0.45)
    smu.get("ChA.current", smu.amperes_sourced)
    smu.get("ChA.voltage", smu.volts)
    smu.get("ChB.source_output", "OFF")
    smu.do("ChA.shutdown")
    smu.get("ChA.source_output", "OFF")
    smu.get("next_error", (0, "Queue Is Empty"))
    smu.verdict()


def test_qcodes_2602b(connect):
    smu = connect("qcodes.instrument_drivers.Keithley.Keithley2602B", "source", "keithley-2602b", "sim-smu")
    smu.do("smua.reset")
    smu.get("smua.linefreq", 50)
    smu.put("smua.mode", "voltage")
    smu.put("smua.nplc", 0.5)
    smu.put("smua.sourcerange_v", 1.0)
    smu.put("smua.measurerange_i", 1.0)
    smu.put("smua.limiti", 0.3)
    smu.put("smua.volt", 0.45, reads_back=None)
    smu.put("smua.output", True)
    assert_cell_held_at(smu, 0.45)
    smu.get("smua.curr", smu.amperes_sourced)
    smu.get("smua.volt", smu.volts)
    assert smu.driver.smua.volt.measurement_status.name == "NORMAL"
    smu.put("smua.limiti", 0.05)
    smu.get("smua.curr", pytest.approx(-0.05, abs=2e-3))
    assert smu.driver.smua.curr.measurement_status.name == "CURRENT_COMPLIANCE_ERROR"
    smu.get("smub.output", False)
    smu.put("smua.output", False)
    smu.verdict()


def test_qcodes_b2962a_on_a_b2902a(connect):
    """Neither library has the B2902A. The B2962A is its sister, with the same commands for all of this."""
    smu = connect("qcodes.instrument_drivers.Keysight.KeysightB2962A", "source", "keysight-b2902a", "sim-smu")
    smu.put("ch1.source_mode", "voltage")
    smu.put("ch1.remote_sensing", True)
    smu.put("ch1.current_limit", 0.3)
    smu.put("ch1.voltage_limit", 2.0)
    smu.put("ch1.source_voltage", 0.45)
    smu.put("ch1.enable", True)
    assert_cell_held_at(smu, 0.45)
    smu.get("ch1.current", smu.amperes_sourced)
    smu.get("ch1.voltage", smu.volts)
    smu.get("ch2.enable", False)
    smu.put("ch2.source_mode", "current")
    smu.put("ch2.source_current", 0.001)
    smu.put("ch1.enable", False)
    smu.verdict()
