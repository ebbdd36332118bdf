"""Which instruments are attached to this computer."""

import re
import warnings
from contextlib import closing, suppress
from functools import partial
from typing import Any

from drivers.errors import LinkError
from drivers.link import Connection, VisaLink, resource_manager
from drivers.registry import BUILT_IN

LOCAL = ("GPIB", "USB", "ASRL")


def _python_listers() -> list[tuple[str, Any]]:
    from pyvisa_py.sessions import Session

    resource_manager("@py")  # registers the session classes
    return [(key[0].name.upper(), session.list_resources) for key, session in Session.iter_valid_session_classes()]


def list_resources(visa_library: str = "@py", network: bool = False) -> list[str]:
    """PyVISA-py broadcasts on the LAN whatever the query, so its interfaces are asked one by one."""
    wanted = (*LOCAL, "TCPIP") if network else LOCAL
    found: set[str] = set()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about optional backends that are not installed
        try:
            manager = resource_manager(visa_library)
        except (OSError, ValueError) as error:
            raise LinkError(f'The VISA library "{visa_library}" cannot be loaded: {error}') from error
        if type(manager.visalib).__module__.startswith("pyvisa_py"):
            listers = _python_listers()
        else:
            listers = [(interface, partial(manager.list_resources, f"{interface}?*")) for interface in wanted]
        for interface, lister in listers:
            if interface in wanted:
                with suppress(Exception):  # some libraries raise when an interface has nothing
                    found.update(lister())
    return sorted(found)


def ask_identity(connection: Connection, query: str = "*IDN?") -> tuple[str, list[str]]:
    """The reply to an identity query, and the models that it fits."""
    with closing(VisaLink(connection, "\r\n" if connection.serial else "\n")) as link:
        link.open()
        link.write(query)
        reply = link.read(connection.timeout)
        if reply in (query, ""):  # an echo, or the end of an earlier reply
            with suppress(LinkError):
                reply = link.read(connection.timeout)
    patterns = {model: getattr(driver, "identity_pattern", None) for model, driver in BUILT_IN.items()}
    return reply, [model for model, pattern in patterns.items() if pattern and re.search(pattern, reply, re.I)]
