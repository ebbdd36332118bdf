"""One instrument, one holder."""

import ipaddress
import re
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from drivers.addresses import canonical, host_of
from tracer._support.locks import exclusive
from tracer.bench.instrument_specs import InstrumentSpec
from tracer.bench.spec import BenchSpec


def _with_numeric_host(address: str) -> list[str]:
    """The address with each IP address that its host's name stands for."""
    host = host_of(canonical(address))
    if host is None:
        return []
    with suppress(ValueError):
        ipaddress.ip_address(host.strip("[]"))
        return []
    try:
        found = sorted({str(entry[4][0]) for entry in socket.getaddrinfo(host, None)})
    except (OSError, UnicodeError):  # then the instrument cannot be reached by this name either
        return []
    name = re.compile(rf"(?:^(?!.*::)|(?<=::)){re.escape(host)}\.?(?=[:,]|$)", re.IGNORECASE)
    return [name.sub(f"[{number}]" if ":" in number else number, address, count=1) for number in found]


def keys_of(address: str, adapter: str | None = None) -> list[str]:
    """Every key that the instrument goes by: under its host's name, and under that host's IP addresses."""
    if adapter:
        keys = [canonical(address, spelling) for spelling in (adapter, *_with_numeric_host(adapter))]
    else:
        keys = [canonical(spelling) for spelling in (address, *_with_numeric_host(address))]
    return list(dict.fromkeys(keys))


def instrument_keys(instrument: InstrumentSpec) -> list[str]:
    return keys_of(instrument.address, instrument.adapter)


def _serves_many(instrument: InstrumentSpec) -> bool:
    """Reading a Modbus TCP device changes nothing in it, so benches may share a weather station."""
    return not instrument.has_link or instrument.address.lower().startswith("tcp://")


@contextmanager
def holding(spec: BenchSpec) -> Iterator[list[str]]:
    """Lock the bench's instruments, the source first. Gives the source's keys."""
    source_keys = instrument_keys(spec.source)
    wanted = dict.fromkeys(source_keys, f'Bench "{spec.name}"')
    for name, instrument in spec.instruments.items():
        keys = [] if name == "source" or _serves_many(instrument) else instrument_keys(instrument)
        # An adapter remembers whom it addresses, so it cannot serve two processes either.
        if adapter := instrument.adapter:
            keys += keys_of(adapter)
        for key in keys:
            wanted.setdefault(key, f'The {name} of bench "{spec.name}"')
    with ExitStack() as stack:
        for key, what in wanted.items():
            stack.enter_context(exclusive(key, what))
        yield source_keys
