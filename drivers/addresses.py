"""One name for an instrument, however its address is spelt."""

import ipaddress
import os
import re
import sys
from contextlib import suppress

LOOPBACK = "127.0.0.1"
# Raw SCPI and telnet ports of instruments (Keysight, Keithley, Kepco). They reach what inst0 reaches.
OWN_PORTS = {23, 5024, 5025, 5044}
PROLOGIX_PORT = "1234"
RESOURCE_CLASSES = {"instr", "socket", "intfc", "raw"}


def canonical(address: str, adapter: str | None = None) -> str:
    """Equal for every spelling of one instrument. It is a key, not an address to open.

    `adapter` is the address of the Prologix adapter that a GPIB address lies behind. No name is looked up,
    so a host's name and its IP address differ here.
    """
    # An IPv6 host stands in brackets, and its colons separate nothing.
    head, *parts = (part.strip() for part in re.split(r"::(?![^\[]*\])", address.strip()))
    kind = parts.pop().lower() if parts and parts[-1].lower() in RESOURCE_CLASSES else "instr"
    if head.lower().startswith("prlgx-tcpip") and len(parts) == 1:
        parts.append(PROLOGIX_PORT)
    head = re.sub(r"(?i)^prlgx-", "", head)
    if head.lower().startswith("asrl"):
        return _serial(parts[0] if parts and re.fullmatch(r"(?i)asrl\d*", head) else head[len("asrl") :])
    if re.fullmatch(r"(?i)(\\\\\.\\)?com\d+|/.+", head):
        return _serial(head)
    interface = re.fullmatch(r"(tcpip|gpib|usb)(\d*)", head.lower())
    parts = [part.lower() for part in parts]
    if interface and parts:
        if interface[1] == "tcpip":
            return _network(parts, is_socket=kind == "socket")
        if interface[1] == "usb":
            return _usb(parts)
        bus = canonical(adapter) if adapter else f"gpib{int(interface[2] or 0)}"
        return "::".join([bus, *map(_number, parts)])
    if host_and_port := re.fullmatch(r"(\[.+\]|[\w.-]+):(\d+)", head.lower()):
        return _network(list(host_and_port.groups()), is_socket=True)
    return "::".join([head.lower(), *parts])


def host_of(key: str) -> str | None:
    """The host in a canonical address, if the instrument is on a network."""
    found = re.match(r"tcpip::(\[.+?\]|[^:]+)", key)
    return found[1] if found else None


def _number(text: str) -> str:
    with suppress(ValueError):
        return str(int(text, 16 if text.startswith("0x") else 10))
    return text


def _serial(port: str) -> str:
    port = port.removeprefix("\\\\.\\")
    if numbered := re.fullmatch(r"(?i)(?:com)?(\d*)", port):
        number = int(numbered[1] or 0)
        if sys.platform != "linux" or number == 0:
            return f"asrl::com{number}"
        port = f"/dev/ttyS{number - 1}"  # as VISA libraries count them
    if sys.platform == "win32":
        return f"asrl::{port.lower()}"
    # macOS has two device files for each port.
    return "asrl::" + os.path.realpath(port).replace("/dev/cu.", "/dev/tty.")


def _usb(parts: list[str]) -> str:
    """Maker, model and serial number. The board and the interface number tell no two instruments apart."""
    return "::".join(["usb", *map(_number, parts[:2]), *parts[2:3]])


def _host(name: str) -> str:
    name = name.strip("[]").rstrip(".")
    if re.fullmatch(r"\d+(\.\d+){3}", name):
        name = ".".join(map(_number, name.split(".")))
    try:
        numeric = ipaddress.ip_address(name)
    except ValueError:
        return LOOPBACK if name == "localhost" else name
    if isinstance(numeric, ipaddress.IPv4Address):
        return str(numeric)
    if numeric.ipv4_mapped:
        return str(numeric.ipv4_mapped)
    return LOOPBACK if numeric.is_loopback else f"[{numeric}]"


def _network(parts: list[str], is_socket: bool) -> str:
    host = _host(parts[0].partition(",")[0])
    device = parts[1] if len(parts) > 1 else "inst0"
    if is_socket or device.isdigit():
        port = _number(device)
        # Any other port may be one of many on a serial-device server; on loopback, one of many simulators.
        if port.isdigit() and int(port) in OWN_PORTS and not host.startswith("127."):
            return f"tcpip::{host}"
        return f"tcpip::{host}::{port}"
    if re.fullmatch(r"(inst|hislip)0*(,\d+)?", device):
        return f"tcpip::{host}"
    # A device behind a gateway, such as gpib0,5.
    name, *numbers = (part.strip() for part in device.split(","))
    name = re.sub(r"\d*$", lambda digits: str(int(digits[0] or 0)), name, count=1)
    return f"tcpip::{host}::" + ",".join([name, *map(_number, numbers)])
