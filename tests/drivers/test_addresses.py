"""Every spelling of one instrument gives one key, and no two instruments share one."""

import sys

import pytest

from drivers.addresses import canonical

INSTRUMENTS = [
    [
        "TCPIP0::192.0.2.7::inst0::INSTR",
        "tcpip::192.0.2.7",
        " TCPIP1::192.000.002.007::INSTR",
        "TCPIP::192.0.2.7::5025::SOCKET",
        "TCPIP::192.0.2.7::05024::socket",
        "TCPIP::192.0.2.7::hislip0,4880::INSTR",
        "TCPIP::[::ffff:192.0.2.7]::INSTR",
    ],
    ["TCPIP::192.0.2.7::4001::SOCKET", "192.0.2.7:4001"],
    ["TCPIP::192.0.2.7::4002::SOCKET"],
    ["TCPIP::192.0.2.7::gpib0,5::INSTR", "TCPIP0::192.0.2.7::GPIB,05"],
    ["TCPIP::192.0.2.7::gpib0,6::INSTR"],
    ["TCPIP::192.0.2.7::gpib1,5::INSTR"],
    ["TCPIP::Supply.Example.::INSTR", "TCPIP0::supply.example::5025::SOCKET"],
    ["TCPIP::localhost::5025::SOCKET", "TCPIP0::127.0.0.1::5025::SOCKET", "TCPIP::[::1]::5025::SOCKET"],
    ["TCPIP::localhost::5024::SOCKET"],
    ["GPIB::6", "GPIB0::06::INSTR", "gpib00::6::instr"],
    ["GPIB1::6::INSTR"],
    ["GPIB0::6::1::INSTR"],
    ["ASRL3::INSTR", "COM3", "ASRLCOM3::INSTR", "asrl03", "\\\\.\\COM3"],
    ["ASRL4::INSTR"],
    ["USB0::0x05E6::0x2450::0440::INSTR", "USB::1510::9296::0440::0::INSTR", "usb1::0x5e6::0X2450::0440"],
    ["USB0::0x05E6::0x2450::0441::INSTR"],
]


def test_spellings_agree_and_instruments_differ():
    keys = [{canonical(address) for address in spellings} for spellings in INSTRUMENTS]
    assert [len(each) for each in keys] == [1] * len(INSTRUMENTS), keys
    assert len(set.union(*keys)) == len(INSTRUMENTS)


def test_an_adapter_is_a_bus_of_its_own():
    behind = canonical("GPIB0::6::INSTR", "TCPIP::192.0.2.9::1234::SOCKET")
    assert behind == canonical("GPIB1::06", "PRLGX-TCPIP0::192.0.2.9::1234::INTFC")
    assert behind == canonical("GPIB0::6::INSTR", "PRLGX-TCPIP::192.0.2.9::INTFC")
    assert behind != canonical("GPIB0::6::INSTR")
    assert behind != canonical("GPIB0::7::INSTR", "TCPIP::192.0.2.9::1234::SOCKET")
    assert behind != canonical("GPIB0::6::INSTR", "COM3")


@pytest.mark.skipif(sys.platform == "win32", reason="Serial ports are not files there.")
def test_a_link_to_a_serial_device_is_that_device(tmp_path):
    (tmp_path / "by-id").symlink_to(tmp_path / "ttyUSB0")
    assert canonical(f"ASRL{tmp_path}/by-id::INSTR") == canonical(f"{tmp_path}/ttyUSB0")
    assert canonical(f"ASRL{tmp_path}/by-id::INSTR") != canonical(f"{tmp_path}/ttyUSB1")
