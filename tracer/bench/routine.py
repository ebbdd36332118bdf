"""The order of one run: a dark curve, light, the soak, and then each direction."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from tracer.bench.plan import NOTHING_ON, SweepPlan
from tracer.bench.shutter import ShutterControl
from tracer.curve import Recording
from tracer.errors import InputError
from tracer.module import Module
from tracer.recording import RecordingDetails


@dataclass(frozen=True)
class Routine:
    """`dark` goes before the light, and `passes` has a plan for each direction."""

    dark: SweepPlan | None
    soak: float  # s
    passes: Sequence[SweepPlan]
    has_shutter: bool
    was_lit: bool  # the shutter was open before this run

    @classmethod
    def of(cls, plan: SweepPlan, module: Module, shutter: ShutterControl | None) -> "Routine":
        soak, dark = 0.0 if plan.dark else plan.soak, None
        if plan.with_dark and not plan.dark:
            if shutter is None:
                raise InputError(
                    "A dark sweep in the same run needs a [shutter] in the bench file. Without one, cover the device "
                    f"and sweep it with --dark; --no-dark overrules `with_dark` in [sweep]. {NOTHING_ON}"
                )
            dark = replace(plan, dark=True, direction="forward")
        # A cell that has rested at open circuit is swept down from there first.
        if not plan.dark and (shutter or (soak and module.is_cell)):
            plan = replace(plan, reverse_first=True)
        passes = [replace(plan, direction=way) for way in plan.directions]
        return cls(dark, soak, passes, shutter is not None, shutter is not None and shutter.may_be_open)

    def describe(self, details: RecordingDetails, earlier: Sequence[Recording]) -> None:
        """Note what led up to a lit curve. Without a shutter or a soak, the light before it is unknown."""
        if details.dark or not (self.has_shutter or self.soak):
            return
        if self.dark:
            steps = ["dark sweep"]
        else:
            steps = ["shutter closed" if self.has_shutter and not self.was_lit else "in the light"]
        steps.append(f"{self.soak:g} s of light soak at open circuit" if self.soak else "no light soak")
        steps += [f"{own.label} sweep" for own in earlier if not own.details.dark]
        details.soak = self.soak
        details.preconditioning = ", ".join(steps)
