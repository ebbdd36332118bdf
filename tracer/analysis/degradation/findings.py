"""What is found of one module's degradation."""

from dataclasses import dataclass, field, fields

from tracer._support.record import Record
from tracer._support.summary import Rows, Summarised
from tracer.analysis.degradation.hints import Hint
from tracer.analysis.degradation.losses import Losses
from tracer.analysis.degradation.pairwise import Comparison
from tracer.analysis.degradation.rates import Rate, rate_rows, rates_to_json
from tracer.curve import Json
from tracer.module_records import HistoryPoint


class CoefficientChange(Record):
    """A temperature coefficient then and now, per kelvin, and its `rate` in per cent a year."""

    then: float
    now: float
    now_u95: float | None = None
    then_rel: float | None
    now_rel: float | None
    rate: float


@dataclass(frozen=True, repr=False)
class Degradation(Summarised):
    """`history` is Pmp at STC by date; `losses` are watts at the conditions of `total.now`."""

    module: str
    method: str
    rates: dict[str, Rate]
    years: float
    total: Comparison | None = None
    periods: list[Comparison] = field(default_factory=list)
    linear: dict[str, Rate] = field(default_factory=dict)
    level: float | None = None  # Pmp at STC on the first date
    history: list[HistoryPoint] = field(default_factory=list)
    losses: Losses | None = None
    coefficients: dict[str, CoefficientChange] = field(default_factory=dict)  # by symbol: alpha, beta, gamma
    hints: list[Hint] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    simulated: bool = False

    @property
    def rate(self) -> float | None:
        """Pmp's, in per cent a year."""
        return self.rates["pmp"].rate

    @property
    def rate_u95(self) -> float | None:
        return self.rates["pmp"].rate_u95

    def to_json(self) -> Json:
        return {item.name: getattr(self, item.name) for item in fields(self)} | {
            "rates": rates_to_json(self.rates),
            "linear": rates_to_json(self.linear),
            "total": self.total.to_json() if self.total else None,
            "periods": [period.to_json() for period in self.periods],
        }

    def _summary(self) -> tuple[str, Rows]:
        subject = f"of {self.module} over {self.years:.1f} years" + (" (simulated)" if self.simulated else "")
        return subject, rate_rows(self.rates) + [("Hint", hint.hint) for hint in self.hints]
