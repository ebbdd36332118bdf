"""A link that plays the instrument from a script. In a test file: `scripted = scripted_fixture()`."""

import pytest

from drivers.errors import NoReplyError
from drivers.link import Connection
from drivers.registry import BUILT_IN

OK, ERR = '0,"No error"', ";:SYST:ERR?"
TSP_MODELS = (2601, 2602, 2604, 2611, 2612, 2614)
IDENTITIES = {
    "bop-100-10mg": "KEPCO,BOP1KW 100-10 ,E123456, 4.12",
    **{f"bop-{r}mg": f"KEPCO,BOP1KW {r} ,E123456, 4.12" for r in ("20-50", "36-28", "50-20", "72-14")},
    **{f"bk-{n}": f"B&K Precision, {n}, 6021, 1.32-1.37" for n in (8600, 8601, 8602, 8610, 8612, 8614, 8616)},
    "it8813": "ITECH Ltd., IT8813, 6021, 1.39-1.42",
    "sdl1020x": "Siglent Technologies,SDL1020X-E,SDL13,1.1.1.21",
    "sdl1030x": "Siglent Technologies,SDL1030X,SDL13,1.1.1.21",
    "dl3021": "RIGOL TECHNOLOGIES,DL3021,DL3A1,00.01.05.00.01",
    "dl3031": "RIGOL TECHNOLOGIES,DL3031A,DL3D1,00.01.05.00.01",
    "bop-100-4m": "KEPCO, BIT 802E 100-4 123456 1.8-1.8",
    "keithley-2401": "KEITHLEY INSTRUMENTS INC.,MODEL 2401,1234,A01",
    "keithley-2460": "KEITHLEY INSTRUMENTS,MODEL 2460,1234,1.7.12b",
    **{f"keithley-{n}": f"KEITHLEY INSTRUMENTS INC.,MODEL {n},1234,C32" for n in (2400, 2420, 2425, 2440, 2450)},
    **{f"keithley-{n}b": f"Keithley Instruments Inc., Model {n}B, 4012345, 3.2.2" for n in TSP_MODELS},
    "keithley-2600b": "Keithley Instruments, Model 2602B, 4012345, 4.0.4",
    **{f"keysight-{m}": f"Keysight Technologies,{m.upper()},MY1,5.0.2029.1911" for m in ("b2901b", "b2902b")},
    **{f"keysight-{m}": f"Agilent Technologies,{m.upper()},MY1,2.0.1225.1717" for m in ("b2901a", "b2902a")},
    "keysight-b2900": "Keysight Technologies,B2912A,MY1,3.4.2011.5100",
    **{m: f"Agilent Technologies,{m.upper()},MY1,2.41" for m in ("34401a", "34410a", "34411a", "34970a")},
    **{m: f"Keysight Technologies,{m.upper()},MY1,A.02" for m in ("34461a", "34465a", "daq970a")},
    "8842a": "FLUKE,8842A,0,V4.0",
    "sc10": "THORLABS SC10 VERSION 1.07",
    "hydra": "FLUKE,2620A,0,M6.3",
    "scpi-switch": "HEWLETT-PACKARD,34970A,0,13-2-2",
}
GREETINGS = {"keithley-2450": [("*LANG?", "SCPI")], "keithley-2460": [("*LANG?", "SCPI")]}
TSP_GREETING = ('localnode.prompts = 0; localnode.showerrors = 0; print("ready")', "ready")
GREETINGS |= {f"keithley-{n}b": [TSP_GREETING] for n in (2600, *TSP_MODELS)}


def line(commands, answers=None):
    """Commands apart by " | " as one line, and the reply to it."""
    joined = ";".join(own if own.startswith("*") else f":{own}" for own in commands.split(" | "))
    return joined.removeprefix(":") + ERR, f"{answers};{OK}" if answers else OK


def settings(commands, answers, before=""):
    """Each of the commands is read back on the same line."""
    queries = [command.split(" ")[0] + "?" for command in commands.split(" | ")]
    return line(" | ".join(filter(None, [before, commands, *queries])), answers)


class Script:
    """A link that insists on these lines, each followed by its replies."""

    def __init__(self, steps):
        self.steps, self.replies = list(steps), []

    def open(self):
        pass

    def close(self):
        pass

    def write(self, line):
        expected, *replies = self.steps.pop(0)
        assert line == expected
        self.replies += replies

    def read(self, timeout):
        if not self.replies:
            raise NoReplyError("no reply")
        return self.replies.pop(0)


def scripted_fixture():
    """A fixture that makes a model's driver from its steps, and checks afterwards that all were taken."""

    @pytest.fixture
    def scripted():
        scripts = []

        def make(model, *steps, address="TCPIP0::127.0.0.1::1::SOCKET"):
            hello = ({"8842a": "G8", "sc10": "id?"}.get(model, "*IDN?"), IDENTITIES[model])
            if model == "hydra":
                hello += ("=>",)
            scripts.append(Script([hello, *GREETINGS.get(model, ()), *steps]))
            return BUILT_IN[model](Connection("device", address), scripts[-1])

        yield make
        assert all(not script.steps and not script.replies for script in scripts)

    return scripted
