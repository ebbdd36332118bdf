"""Sockets, serial ports, RS-485 and Prologix adapters, against simulated ones and stand-ins."""

import os
import signal
import threading
import time
from contextlib import ExitStack, closing, nullcontext
from types import SimpleNamespace

import pytest
import serial
from helpers import bench_file, wait_for
from pyvisa.constants import ControlFlow, StatusCode
from pyvisa.errors import VisaIOError

from drivers.errors import LinkError, NoReplyError
from drivers.interrupts import uninterrupted
from drivers.link import Connection, VisaLink
from sim_instruments.clock import RealClock, VirtualClock
from sim_instruments.lines import HAS_TERMINALS, REPLY_ENDINGS, PortSettings
from sim_instruments.prologix import PrologixAdapter
from sim_instruments.server import Device, Faults, Server
from tracer.bench.spec import load_bench

terminals = pytest.mark.skipif(not HAS_TERMINALS, reason="needs pseudo-terminals")
ADAPTERS = ["ethernet", pytest.param("usb", marks=terminals)]
KINDS = ["socket", pytest.param("serial", marks=terminals), *ADAPTERS]
PATIENT = 20.0  # s, for what must arrive


class Parrot(Device):
    """Repeats a message, or gives `LIST n` as many numbers. `*OPC?` waits until `busy_until`."""

    def __init__(self, clock=None):
        super().__init__(SimpleNamespace(clock=clock or RealClock(), lock=threading.RLock(), busy_time=0.0), "parrot")
        self.busy_until, self.asked, self.clears, self.heard = 0.0, 0, 0, []

    def power_on(self):
        self.busy_until = 0.0

    def busy_for(self, message):
        self.asked += 1
        return max(self.busy_until - self.wiring.clock.now(), 0) if message == b"*OPC?" else 0.0

    def clear(self):
        self.clears += 1

    def handle(self, message):
        self.heard.append(message)
        return (b"1.5," * int(message[5:]) if message.startswith(b"LIST") else message) + b"\n"


@pytest.fixture
def stack():
    with ExitStack() as cleanup:
        yield cleanup


def opened(stack, address, terminator="\n", trace=None, timeout=PATIENT, library="@py", **options):
    link = VisaLink(Connection("meter", address, timeout, library, options, trace), terminator)
    stack.enter_context(closing(link)).open()
    return link


def adapter_for(stack, devices, form):
    server = PrologixAdapter(devices, Faults(), usb=form == "usb")
    stack.callback(server.stop)
    place = f"ASRL0::{server.terminal}" if server.terminal else f"TCPIP0::127.0.0.1::{server.port}"
    return server, f"PRLGX-{place}::INTFC"


def linked(stack, kind, device, baud=115200, ending=None, **more):
    if kind in ("ethernet", "usb"):
        return opened(stack, "GPIB0::5::INSTR", adapter=adapter_for(stack, {5: device}, kind)[1], **more)
    server = Server(device, Faults(), kind == "serial", PortSettings(baud, reply_ending=ending))
    stack.callback(server.stop)
    address = f"ASRL{server.terminal}::INSTR" if server.terminal else f"TCPIP0::127.0.0.1::{server.port}::SOCKET"
    return opened(stack, address, baud=baud, **more)


def ask(link, line):
    link.write(line)
    return link.read(PATIENT)


@pytest.mark.parametrize("kind", KINDS)
def test_short_reads_are_repeated_until_a_slow_reply_comes(kind, stack):
    device = Parrot()
    link, device.busy_until = linked(stack, kind, device), float("inf")
    link.write("*OPC?")
    for _ in range(3):
        with pytest.raises(NoReplyError, match="no reply in time"):
            link.read(0.06)
    assert device.wiring.lock.acquire(timeout=PATIENT), "the rest of the bench goes on meanwhile"
    device.wiring.lock.release()
    device.busy_until = 0.0
    assert link.read(PATIENT) == "*OPC?"
    assert ask(link, "+1.0E+3") == "+1.0E+3"


@pytest.mark.parametrize("kind", KINDS)
def test_a_clear_drops_the_waiting_query(kind, stack):
    device, traced = Parrot(), []
    link = linked(stack, kind, device, trace=lambda *event: traced.append(event))
    device.busy_until = float("inf")
    link.write("*OPC?")
    wait_for(lambda: device.asked > 1)
    link.clear()
    assert traced[-1] == ("meter", ">", b"\x03")
    assert ask(link, "next") == "next"
    assert device.heard == [b"next"] and device.clears == (0 if kind == "socket" else 1)


@pytest.mark.parametrize("kind", KINDS)
def test_a_clear_drops_an_unread_reply(kind, stack):
    device = Parrot()
    link = linked(stack, kind, device)
    link.write("LIST 50000")
    wait_for(lambda: device.heard)
    link.clear()
    assert ask(link, "next") == "next"


def test_a_held_message_advances_a_virtual_clock(stack):
    device = Parrot(VirtualClock(1.7e9))
    device.busy_until = 1.7e9 + 3600.1
    assert ask(linked(stack, "socket", device), "*OPC?") == "*OPC?"
    assert device.wiring.clock.now() == pytest.approx(device.busy_until, abs=1e-3)


@terminals
@pytest.mark.parametrize("baud", [2400, 115200])  # an ending's two bytes come apart, or together
@pytest.mark.parametrize("ending", REPLY_ENDINGS.values())
def test_serial_replies_may_end_in_any_way(ending, baud, stack):
    traced = []
    link = linked(stack, "serial", Parrot(), baud, ending, trace=lambda *event: traced.append(event[2]))
    assert [ask(link, word) for word in ("a", "bb", "ccc")] == ["a", "bb", "ccc"]
    assert traced[1][1] == ending[0]


@terminals
def test_lf_alone_runs_nothing_on_a_device_that_needs_cr(stack):
    device = Parrot()
    device.runs_on_cr = True
    link = linked(stack, "serial", device)
    link.write("a")
    with pytest.raises(NoReplyError):
        link.read(0.1)
    assert ask(link, "b\r") == "a b"


@terminals
def test_a_simulated_port_takes_the_time_of_its_baud_rate(stack):
    device = Parrot(VirtualClock(0.0))
    assert len(ask(linked(stack, "serial", device, 9600), "LIST 16750")) == 67000
    assert device.wiring.clock.now() == device.wiring.busy_time == pytest.approx((11 + 67001) / 960)
    link, began = linked(stack, "serial", Parrot(), 9600), time.monotonic()
    ask(link, "x" * 47)
    assert time.monotonic() - began >= 96 / 960, "it cannot be faster than the wire"


@terminals
@pytest.mark.parametrize("holding", [uninterrupted, nullcontext])
def test_ctrl_c_ends_a_long_transfer(holding, stack):
    device = Parrot()
    link = linked(stack, "serial", device, 9600)
    link.write("LIST 16750")

    def interrupt():
        wait_for(lambda: device.wiring.busy_time > 0.4)
        os.kill(os.getpid(), signal.SIGINT)

    with pytest.raises(KeyboardInterrupt), holding():
        threading.Thread(target=interrupt).start()
        link.read(PATIENT)
    assert ask(link, "next") == "next"
    assert device.clears == 1 and device.wiring.busy_time < 60, "the list of 70 s was cut"


class StandInPort:
    """pyserial's port on a clock of its own. `arrivals` yields (time, bytes)."""

    in_waiting, dsr = 0, True

    def __init__(self):
        self.now, self.arrivals, self.next, self.written, self.changes = 0.0, iter(()), None, b"", []

    def open(self, name, **settings):
        self.name, self.settings = name, settings
        return self

    def __setattr__(self, name, value):
        if "timeout" in name:
            self.changes.append(name)
        super().__setattr__(name, value)

    def sleep(self, seconds):
        self.now += seconds

    def write(self, data):
        self.written += data

    def read(self, count):
        self.next = self.next or next(self.arrivals, None)
        if not self.next or self.next[0] > self.now + self.settings["timeout"]:
            self.sleep(self.settings["timeout"])
            return b""
        (due, data), self.next = self.next, None
        self.now = max(self.now, due)
        return data

    def close(self):
        pass


@pytest.fixture
def port(monkeypatch):
    stand_in = StandInPort()
    monkeypatch.setattr(serial, "serial_for_url", stand_in.open)
    for module in ("link", "ports"):
        clock = SimpleNamespace(monotonic=lambda: stand_in.now, sleep=stand_in.sleep)
        monkeypatch.setattr(f"drivers.{module}.time", clock)
    return stand_in


def at_9600(piece, count, start=0.0):
    return ((start + (k + 1) * len(piece) / 960, piece) for k in range(count))


def test_time_outs_include_the_transfer_both_ways_and_the_port_keeps_its_own(port, stack):
    link = opened(stack, "ASRL3::INSTR", timeout=1.0)
    port.arrivals = iter([*at_9600(b"1.5," * 25, 670, start=5.5), (75.4, b"\r")])
    link.write("x" * 4799)  # 5 s on the wire
    assert len(link.read(1.0)) == 67000
    link.clear()
    assert port.written == b"x" * 4799 + b"\n\x03" and not port.changes


def test_a_time_out_loses_no_part_of_a_reply(port, stack):
    link = opened(stack, "ASRL3::INSTR")
    port.arrivals = iter([(0.0, b"\x1312"), (1.0, b"\x1134\r\n")])
    with pytest.raises(NoReplyError):
        link.read(0.1)
    assert link.read(3.0) == "1234"


@pytest.mark.parametrize(
    ("piece", "count", "limit"),
    [(b"", 0, 1.1), (b"1.5," * 25, 100, 11.6), (b"\xf8\x80x", 10**7, 1.7), (b"1" * 500, 10**5, 420)],
    ids=["dead", "dies in the reply", "wrong baud rate", "endless digits"],
)
def test_a_dead_or_babbling_port_ends_a_read_and_a_clear(piece, count, limit, port, stack):
    link, port.arrivals = opened(stack, "ASRL3::INSTR", timeout=1.0), at_9600(piece, count)
    with pytest.raises(NoReplyError, match="serial settings"):
        link.read(1.0)
    assert port.now < limit
    link.clear()
    assert port.now < limit + 2


@pytest.mark.parametrize(
    ("keys", "flag"),
    [
        ({"handshake": "none"}, None),
        ({"xon_xoff": True}, "xonxoff"),
        ({"handshake": "xon-xoff"}, "xonxoff"),
        ({"handshake": "rts-cts"}, "rtscts"),
        ({"handshake": "dtr-dsr"}, "dsrdtr"),
    ],
)
def test_the_bench_files_serial_keys_reach_the_port(keys, flag, port, stack, monkeypatch):
    monkeypatch.setattr("drivers.ports.WINDOWS", True)
    keys = keys | {"baud": 4800, "data_bits": 7, "parity": "even", "stop_bits": 2}
    own = load_bench(bench_file("sim", {f"voltmeter.{key}": value for key, value in keys.items()})).voltmeter
    opened(stack, "ASRL3::INSTR", **{key: getattr(own, key) for key in keys})
    assert port.name == "COM3"
    assert [port.settings[key] for key in ("baudrate", "bytesize", "parity", "stopbits")] == [4800, 7, "E", 2]
    assert [key for key in ("xonxoff", "rtscts", "dsrdtr") if port.settings[key]] == ([flag] if flag else [])


def test_nothing_but_a_clear_is_written_while_dsr_is_off(port, stack, monkeypatch):
    monkeypatch.setattr("drivers.ports.WINDOWS", False)
    link = opened(stack, "ASRL/dev/stand-in::INSTR", handshake="dtr-dsr")
    link.write("SYST:REM;*CLS")
    port.dsr = False
    with pytest.raises(LinkError, match="DSR"):
        link.write("READ?")
    link.clear()
    assert port.written == b"SYST:REM;*CLS\n\x03"


class StandInResource:
    """A VISA resource whose bytes take 1 ms each. Like VISA, it discards a read that times out."""

    session = 1

    def __init__(self):
        self.visalib, self.output, self.timeouts = self, b"", []

    timeout = property(lambda self: self.timeouts[-1], lambda self, value: self.timeouts.append(value))
    bytes_in_buffer = property(lambda self: len(self.output))

    def ignore_warning(self, *codes):
        return nullcontext()

    def write_raw(self, data):
        self.output = data

    def read_bytes(self, count):
        data, self.output = self.output[:count], self.output[count:]
        return data

    def read(self, session, count):
        data = self.read_bytes(count)
        if not data or len(data) > self.timeout:
            raise VisaIOError(StatusCode.error_timeout)
        return data, StatusCode.success_max_count_read if self.output else StatusCode.success

    def clear(self):
        self.output = b""

    def close(self):
        pass


@pytest.fixture
def resource(monkeypatch):
    stand_in = StandInResource()
    manager = SimpleNamespace(open_resource=lambda *_, **__: stand_in)
    monkeypatch.setattr("drivers.link.resource_manager", lambda library: manager)
    return stand_in


def test_a_short_read_on_gpib_gets_a_long_reply_whole_and_a_clear_is_a_real_one(resource, stack):
    link = opened(stack, "GPIB0::24::INSTR")
    link.write("1.5," * 3000)
    assert link.read(0.1) == "1.5," * 3000
    link.write("stale")
    link.clear()
    with pytest.raises(NoReplyError):
        link.read(0.01)


def test_a_vendors_serial_port_gets_its_time_out_once(resource, stack):
    link = opened(stack, "ASRL3::INSTR", "\r", library="@ivi", data_bits=7, handshake="dtr-dsr")
    assert [ask(link, word) for word in "ab"] == ["a", "b"]
    assert (len(resource.timeouts), resource.data_bits, resource.flow_control) == (1, 7, ControlFlow.dtr_dsr)


@pytest.mark.parametrize("form", ADAPTERS)
def test_a_late_reply_behind_an_adapter_goes_to_its_own_instrument(form, stack):
    slow, other = Parrot(), Parrot()
    server, adapter = adapter_for(stack, {5: slow, 6: other}, form)
    first, second, absent = (opened(stack, f"GPIB0::{number}::INSTR", adapter=adapter) for number in (5, 6, 7))
    for adapter_waits in (100, 3000):  # ms; the second stands for a reply that the network delays
        server.settings["read_tmo_ms"], slow.busy_until = adapter_waits, float("inf")
        first.write("*OPC?")
        with pytest.raises(NoReplyError):
            first.read(0.01)
        slow.busy_until = time.time() + 0.25
        assert ask(second, "other") == "other"
        assert first.read(PATIENT) == "*OPC?"
    assert server.empty_reads and not server.refused
    absent.write("*IDN?")
    with pytest.raises(NoReplyError, match="GPIB0::7::INSTR behind PRLGX"):
        absent.read(0.05)
    first.close()
    assert ask(second, "still") == "still"


def test_something_else_at_the_adapters_address_is_named(stack):
    server = Server(Parrot(), Faults())
    stack.callback(server.stop)
    with pytest.raises(LinkError, match="no Prologix adapter answers"):
        opened(stack, "GPIB0::5::INSTR", timeout=0.1, adapter=f"PRLGX-TCPIP0::127.0.0.1::{server.port}::INTFC")
