"""A simulated source on one module, spoken to directly."""

from sim_instruments.chance import Chance
from sim_instruments.clock import VirtualClock
from sim_instruments.keithley import Keithley2400
from sim_instruments.kepco import Bop1004M, Bop10010MG
from sim_instruments.loads import LOADS, build_load
from sim_instruments.module import module_like
from sim_instruments.rig import DIALECTS
from sim_instruments.sky import SteadySky
from sim_instruments.source_meters import SOURCE_METERS, build_source_meter
from sim_instruments.wiring import Specimen, Wiring

START = 1.7e9
CELL, PANEL = (0.155, 0.69, 0.084, 1), (3.27, 21.6, 53, 36)  # Isc, Voc, Pmp, cells
LARGE = (18.0, 50.0, 720.0, 72)


class Desk:
    def __init__(self, model, module=CELL, seed=1):
        specimens = {1: Specimen(module_like(*module))}
        self.clock = VirtualClock(START)
        self.wiring = Wiring(self.clock, SteadySky(temperature=25), Chance(seed, seed, START), specimens, leads=0)
        if model in LOADS:
            self.device = build_load(self.wiring, "source", "1", model)
        elif model in SOURCE_METERS:
            self.device = build_source_meter(self.wiring, "source", "1", model)
        elif model.startswith("24"):
            self.device = DIALECTS.get(model, Keithley2400)(self.wiring, "source", "1", model)
        else:
            self.device = {"10MG": Bop10010MG, "4M": Bop1004M}[model](self.wiring, "source", "1")
        self.device.power_on()
        self.wiring.forget()

    def send(self, *commands):
        """The reply to a line that must cause no error."""
        reply = self.device.handle(";:".join(commands).encode())
        assert not self.device.errors
        return reply.decode("latin-1").removesuffix("\n")

    def numbers(self, *commands):
        return [float(text) for text in self.send(*commands).replace(";", ",").split(",")]

    def error(self, *commands):
        self.device.handle(";:".join(commands).encode())
        return int(self.device.handle(b"SYST:ERR?").split(b",")[0])
