"""The simulators' SCPI parser, on a small made-up instrument."""

import pytest

from sim_instruments.scpi import ScpiDevice, choice, integer, quoted, real, switch


class Gadget(ScpiDevice):
    spellings = ("[:SENS]:{VOLT,CURR}[:DC]:RANG[:UPP]", "OUTP[:STAT]")

    def __init__(self):
        super().__init__(None, "gadget", "GADGET")
        self.settings = {
            "VOLT:RANG": (real(1, 100), 10.0),
            "SENS:CURR:DC:RANG": (real(0, 3), 1.0),
            "OUTP": (switch, 0),
            "TRIG:COUN": (integer(1, 50), 1),
            "TRIG:SOUR": (choice("IMM", "BUS"), "IMM"),
            "DISP:TEXT": (quoted, ""),
        }
        self.aliases["ARM:COUN"] = "TRIG:COUN"
        self.power_on()

    def ask(self, line):
        return self.handle(line.encode()).decode().strip()


@pytest.mark.parametrize(
    ("line", "reply"),
    [
        (":sense1:voltage:dc:range:upper 2;:VOLT:RANG?", "+2.00000000E+00"),
        ("CURR:RANG 2;RANG?", "+2.00000000E+00"),
        ("OUTPut:STATe ON;;:OUTP?;", "1"),
        ("ARM:COUN 6.8;:TRIG:COUN?", "7"),
        ("TRIG:COUN MAX;COUN?;COUN? MINimum;COUN DEF;COUN?", "50;1;1"),
        ("DISP:TEXT 'a;\"b';TEXT?", 'a;"b'),
        ("*ESE 1;*SRE 32;*OPC;*STB?;*ESR?;*ESR?;*STB?", "96;1;0;0"),
    ],
)
def test_spellings(line, reply):
    gadget = Gadget()
    assert (gadget.ask(line), gadget.errors) == (reply, [])


@pytest.mark.parametrize(
    ("command", "code", "event"),
    [("OUTP:DC 1", -113, 32), ("VOLTA:RANG 1", -113, 32), ("VOLT:RANG 101", -222, 16), ("TRIG:SOUR DEF", -224, 16)],
)
def test_any_error_drops_the_rest_of_the_line(command, code, event):
    gadget = Gadget()
    assert gadget.ask(f"*IDN?;:{command};:OUTP ON;:SYST:ERR?") == "GADGET"
    assert gadget.ask("*STB?;*ESR?;OUTP?;:SYST:ERR:NEXT?").startswith(f"4;{event};0;{code},")


@pytest.mark.parametrize(("number", "reply"), [(0, "0;5"), (1, "1;1"), (2, "1;5")])
def test_an_ignored_command_leaves_no_trace(number, reply):
    gadget = Gadget()
    gadget.pending.add("ignored")
    gadget.ignored_command = number
    assert gadget.ask("OUTP ON;:TRIG:COUN 5;:OUTP?;:TRIG:COUN?") == reply
    assert not gadget.errors and not gadget.pending


def test_a_deaf_instrument_drops_every_spelling():
    gadget = Gadget()
    gadget.deaf_to.add("OUTP")
    assert gadget.ask("OUTP ON;:OUTPUT:STATE 1;:OUTP?;:SYST:ERR?") == '0;+0,"No error"'
