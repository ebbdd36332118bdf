"""A blade between the light and the rack, and what moves it: a digital line or a Thorlabs SC10."""

from sim_instruments.digital_port import DigitalPort
from sim_instruments.server import Device
from sim_instruments.wiring import Wiring

TRAVEL_TIME = 0.005  # s
MANUAL_MODE = 1
MODES = ("1", "2", "3", "4", "5")
UNKNOWN_COMMAND = "Command error CMD_NOT_DEFINED"
BAD_ARGUMENT = "Command error CMD_ARG_INVALID"


class Blade:
    """Tests ask this, not a driver, whether light falls on the module. One that is `stuck` stays where it is."""

    def __init__(self, wiring: Wiring) -> None:
        self.wiring = wiring
        self.stuck = False
        self.is_open = False
        self.openings = 0
        wiring.sky.set_shutter(-float("inf"), is_open=False)

    def move(self, to_open: bool) -> None:
        if self.stuck:
            return
        if to_open != self.is_open:
            self.wiring.work(TRAVEL_TIME)
            self.wiring.light_changes()
        if to_open and not self.is_open:
            self.openings += 1
        self.is_open = to_open
        self.wiring.sky.set_shutter(self.wiring.clock.now(), to_open)

    def follow(self, port: DigitalPort, line: int, opens_high: bool) -> None:
        """Wire it to a line, which was left at the level that closes it."""
        port.drive(line, not opens_high)
        port.watchers.append(lambda: self.move(port.is_high(line) == opens_high))


class Sc10(Device):
    """Outside the manual mode it waits for a trigger that never comes, so `ens` opens nothing."""

    runs_on_cr = True
    one_client = True

    def __init__(self, wiring: Wiring, name: str, blade: Blade) -> None:
        super().__init__(wiring, name)
        self.blade = blade
        self.mode = MANUAL_MODE
        self.enabled = False

    def split(self, received: bytes) -> tuple[bytes | None, bytes]:
        line, found, rest = received.partition(b"\r")
        return (line, rest) if found else (None, received)

    def power_on(self) -> None:
        self.enabled = False
        self._move()

    def _move(self) -> None:
        self.blade.move(self.enabled and self.mode == MANUAL_MODE)

    def _run(self, command: str) -> str | None:
        answers = {
            "id?": "THORLABS SC10 VERSION 1.07",
            "mode?": str(self.mode),
            "ens?": str(int(self.enabled)),
            "closed?": str(int(not self.blade.is_open)),
        }
        ignored = self.strikes("ignored") or command in self.deaf_to
        if self.strikes("error"):
            return UNKNOWN_COMMAND
        if command in answers:
            return answers[command]
        if ignored:
            return None
        if command == "ens":
            self.enabled = not self.enabled
        elif command.startswith("mode="):
            if (mode := command.removeprefix("mode=")) not in MODES:
                return BAD_ARGUMENT
            self.mode = int(mode)
        else:
            return UNKNOWN_COMMAND
        self._move()
        return None

    def handle(self, message: bytes) -> bytes:
        answer = self._run(message.decode("latin-1"))
        return message + b"\r" + (f"{answer}\r".encode() if answer else b"") + b"> "
