"""A diode fit together with the curves that it is of."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from tracer._support.lent import Lent
from tracer._support.summary import Rows, Summarised
from tracer.curve import Curve, Json
from tracer.models.diode import Circuit
from tracer.result import DiodeFit, summary_rows


@dataclass(frozen=True, repr=False)
class Fit(Summarised):
    """A diode model of one curve, or of several fitted jointly.

    `iph`, `i01` and `i02` are in A, and `rs` and `rsh` in Ω, for the whole module; `n1` and `n2` are per cell. Each
    has its `_u95`, and is None if it is unknown or the fit has an `error`. `rmse` is in A.
    `circuit.current(voltage)` gives the model's curve.
    """

    curves: Sequence[Curve]
    values: DiodeFit
    circuit: Circuit | None = None

    model = Lent[str]("values")
    iph = Lent[float | None]("values")
    iph_u95 = Lent[float | None]("values")
    i01 = Lent[float | None]("values")
    i01_u95 = Lent[float | None]("values")
    i02 = Lent[float | None]("values")
    i02_u95 = Lent[float | None]("values")
    n1 = Lent[float | None]("values")
    n1_u95 = Lent[float | None]("values")
    n2 = Lent[float | None]("values")
    n2_u95 = Lent[float | None]("values")
    rs = Lent[float | None]("values")
    rs_u95 = Lent[float | None]("values")
    rsh = Lent[float | None]("values")
    rsh_u95 = Lent[float | None]("values")
    rmse = Lent[float | None]("values")
    cells = Lent[int | None]("values")
    flags = Lent[Sequence[str]]("values")
    error = Lent[str | None]("values")

    module = Lent[str | None]("_first")
    campaign = Lent[str | None]("_first")
    time = Lent[datetime | None]("_first")
    irradiance = Lent[float | None]("_first")
    temperature = Lent[float | None]("_first")

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", DiodeFit.of(self.values))

    @property
    def _first(self) -> Curve | None:
        return self.curves[0] if self.curves else None

    @property
    def id(self) -> int | None:
        return self.curves[0].id if len(self.curves) == 1 else None

    @property
    def label(self) -> str:
        if not self.curves:
            return self.values.value("label") or ""  # of a file that could not be read
        return self.curves[0].label if len(self.curves) == 1 else f"{len(self.curves)} curves"

    @property
    def simulated(self) -> bool:
        return any(curve.simulated for curve in self.curves)

    @property
    def points(self) -> int:
        return sum(len(curve.voltage) for curve in self.curves)

    @property
    def notes(self) -> Sequence[str]:
        return self.values.value("notes") or ()

    def to_json(self) -> Json:
        about: Json = {}
        if self.curves:
            about = {name: getattr(self, name) for name in ("id", "label", "module", "campaign", "time")}
            about |= {"simulated": self.simulated, "points": self.points}
        about["time"] = self.time.isoformat() if self.time else None
        return about | self.values.to_json()

    def _summary(self) -> tuple[str, Rows]:
        subject = f"{self.model} of {f'curve {self.id}' if self.id else self.label or 'a curve'}"
        if self.simulated:
            subject += " (simulated)"
        return subject, summary_rows(self, ("rs", "rsh", "iph", "i01", "i02", "n1", "n2"))
