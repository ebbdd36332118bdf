"""One instrument has one holder, and no signal leaves the module driven."""

import json
import os
import signal
import socket
import subprocess
import sys
import tomllib
import urllib.request
from datetime import UTC, datetime
from pathlib import Path

import pytest
import tomli_w
from helpers import wait_for, write

from drivers.interrupts import STOP_SIGNALS, uninterrupted
from tracer._support import shared_files
from tracer._support.locks import exclusive
from tracer._support.signals import OTHER_SIGNALS
from tracer.errors import BusyError
from tracer.services.instrument_locks import keys_of
from tracer.services.open_bench import open_bench
from tracer.workflows.serve_simulation import served

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and files")
SLOW_SWEEP = "import tracer; tracer.sweep('served.toml', stepped=True, settle=0.2)"


@pytest.fixture
def rig():
    with served("sim", Path("served.toml")) as running:
        yield running


def table(path):
    return tomllib.loads(Path(path).read_text(encoding="utf-8"))


def test_another_spelling_in_another_environment_is_refused(rig, spawn, tmp_path):
    text = Path("served.toml").read_text(encoding="utf-8")
    write("other.toml", text.replace("TCPIP0::127.0.0.1::", "TCPIP::localhost::0"))
    (elsewhere := tmp_path / "elsewhere").mkdir()
    moved = dict.fromkeys(("TMPDIR", "TEMP", "TMP", "HOME", "TRACER_HOME", "TRACER_MARKS"), str(elsewhere))
    with open_bench("served.toml"):
        refusal = spawn("sweep", "--bench", "other.toml", env=os.environ | moved).communicate()[1]
    assert f"held by process {os.getpid()}" in refusal
    assert rig.faults.count == 0


def test_a_shared_meter_is_held_but_keeps_no_supply_live(rig, cli):
    with served("sim", Path("second.toml")) as second:
        write("mixed.toml", tomli_w.dumps(table("second.toml") | {"ammeter": table("served.toml")["ammeter"]}))
        with open_bench("served.toml"):
            assert "The ammeter of bench" in cli("sweep", "--bench", "mixed.toml", status=1).err
            assert second.faults.count == 0
            second.devices["source"].power_on()
            assert not second.wiring.is_open()
            assert "supply reads back as open" in cli("bench", "safe", "--bench", "mixed.toml", status=1).err
        assert second.wiring.is_open() and rig.faults.count == 0


def test_a_host_name_and_its_ip_address_share_a_key(monkeypatch):
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_: [(0, 0, 0, "", ("192.0.2.7", 0))])
    assert set(keys_of("TCPIP::Tcpip::5025::SOCKET")) > set(keys_of("TCPIP0::192.0.2.7::inst0::INSTR"))
    behind = [keys_of("GPIB0::6::INSTR", f"PRLGX-TCPIP0::{host}::INTFC") for host in ("bridge", "192.0.2.7")]
    assert set(behind[0]) > set(behind[1])


def test_one_folder_in_common_is_enough(monkeypatch, tmp_path):
    """As for a service with a private /tmp."""
    for name in ("common", "private"):
        Path(name).mkdir()
    monkeypatch.setattr(shared_files, "running_folders", lambda: [tmp_path / "private", tmp_path / "common"])
    with exclusive("key", "It"):
        monkeypatch.setattr(shared_files, "running_folders", lambda: [tmp_path / "absent", tmp_path / "common"])
        with pytest.raises(BusyError), exclusive("key", "It"):
            pass
    with exclusive("key", "It"):
        assert len(list(Path("common").iterdir())) == 1


def test_a_lock_file_of_another_user_serves(monkeypatch, tmp_path):
    monkeypatch.setattr(shared_files, "running_folders", lambda: [tmp_path])
    write(shared_files.file_name("key", ".lock"), "")
    really_open = os.open

    def read_only(path, flags, *mode):
        if flags & (os.O_CREAT | os.O_RDWR):
            raise PermissionError
        return really_open(path, flags, *mode)

    monkeypatch.setattr(os, "open", read_only)
    with exclusive("key", "It"), pytest.raises(BusyError), exclusive("key", "It"):
        pass


def assert_ends_open(process, rig, number):
    wait_for(lambda: rig.wiring.current_now() > 1)
    process.send_signal(signal.SIGTSTP)
    assert any("Ctrl-Z is ignored" in wait_for(process.stderr.readline) for _ in range(4))
    process.send_signal(number)
    assert "Traceback" not in process.communicate(timeout=60)[1]
    assert rig.wiring.is_open() and process.returncode == 128 + number


@posix
@pytest.mark.parametrize("name", ["SIGQUIT", "SIGXCPU"])
def test_signals_to_the_command(name, rig, spawn):
    process = spawn("sweep", "--bench", "served.toml", "--stepped", "--settle", 0.2)
    assert_ends_open(process, rig, getattr(signal, name))


@posix
@pytest.mark.parametrize("name", ["SIGTERM", "SIGALRM"])
@pytest.mark.long
def test_signals_to_a_script(name, rig):
    with subprocess.Popen([sys.executable, "-c", SLOW_SWEEP], stderr=subprocess.PIPE, text=True) as process:
        try:
            assert_ends_open(process, rig, getattr(signal, name))
        finally:
            process.kill()


@posix
@pytest.mark.long
def test_signals_to_a_campaign(rig, spawn):
    schedule = {"every_minutes": 0.1, "window": "always"}
    site = {"latitude": 0.0, "longitude": 0.0, "timezone": "UTC"}
    plan = {"bench": "served.toml", "modules": ["isofoton-i-53"], "start": datetime.now(UTC).date()}
    write("c.toml", tomli_w.dumps(plan | {"site": site, "schedule": schedule, "sweep": {"duration": 2.0}}))
    process = spawn("campaign", "run", "c.toml")
    wait_for(lambda: rig.wiring.current_now() > 1 or process.poll() is not None)
    process.send_signal(signal.SIGQUIT)
    said = process.communicate(timeout=60)[1]
    assert process.returncode == 0 and rig.wiring.times_driven and rig.wiring.is_open(), said


@posix
@pytest.mark.long
def test_signals_to_the_web_server(rig, spawn):
    slow = table("served.toml") | {"sweep": {"duration": 60.0}}
    write("slow.toml", tomli_w.dumps(slow))
    process = spawn("serve", "--port", 0, "--control", "--bench", "slow.toml", "--json")
    site = json.loads(process.stdout.readline())
    request = urllib.request.Request(f"{site['url']}/api/sweeps", b"", {"Authorization": f"Bearer {site['token']}"})
    urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request).close()
    assert_ends_open(process, rig, signal.SIGQUIT)


@posix
def test_the_guard_waits_for_an_exchange_and_leaves_handlers_as_they_were():
    def handlers():
        return [signal.getsignal(number) for number in (*STOP_SIGNALS, *OTHER_SIGNALS, signal.SIGTSTP)]

    before, alarm, finished = handlers(), signal.getsignal(signal.SIGALRM), []
    with pytest.raises(SystemExit), open_bench("sim") as opened:
        assert alarm is signal.SIG_DFL or signal.getsignal(signal.SIGALRM) is alarm
        assert signal.getsignal(signal.SIGUSR1) is not signal.SIG_DFL
        opened.bench.driving = True
        opened.rig.devices["source"].power_on()
        with uninterrupted():
            signal.raise_signal(signal.SIGUSR1)
            finished.append(not opened.rig.wiring.is_open())
    assert finished == [True] and opened.rig.wiring.is_open()
    assert handlers() == before
