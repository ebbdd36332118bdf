"""What a pattern of changes may mean. These are hints with their evidence, never findings."""

from collections.abc import Mapping, Sequence

from tracer.analysis.degradation.rates import Rate
from tracer.curve import Json

HOT_CELL = 6.0  # K between the hottest and the coldest cell


def hints(
    rates: Mapping[str, Rate], steps: Sequence[float], delta_t: float | None, coefficients: Json, substrings: int | None
) -> list[dict[str, str]]:
    """`coefficients` are the latest temperature coefficients by quantity, if any were measured."""

    def change(name: str) -> float:
        """In per cent, or 0 if it is not significant."""
        rate = rates.get(name, Rate())
        return (rate.change or 0.0) if rate.significant is not False else 0.0

    def coefficient(name: str) -> float:
        own = coefficients.get(name, {})
        value = own.get("relative") or 0.0
        return 100 * value if abs(value) > (own.get("relative_u95") or 0) else 0.0

    found = []
    isc, voc, ff, imp_slope, ff_slope = (
        change("isc"),
        change("voc"),
        change("ff"),
        coefficient("imp"),
        coefficient("ff"),
    )
    if isc < -1 and abs(ff) < max(2, -isc / 3):
        heat = "no infrared image is recorded"
        if delta_t is not None:
            heat = (
                f"the cells differ by {delta_t:.1f} K, "
                f"{'which fits' if delta_t >= HOT_CELL else 'less than is usual for it'}"
            )
        found.append(
            (
                "May be optical: browning, delamination or soiling.",
                f"Isc changed by {isc:+.1f} % with a steady fill factor; {heat}.",
            )
        )
    if change("rs") > 5:
        found.append(("May be corrosion or failing solder joints.", f"Rs rose by {change('rs'):.0f} %."))
    signs = {
        f"Rsh fell by {-change('rsh'):.0f} %": change("rsh") < -15,
        f"the coefficient of Imp is {imp_slope:+.2f} %/K": imp_slope < -0.05,
        f"the coefficient of FF is {ff_slope:+.2f} %/K": abs(ff_slope) > 0.3,
    }
    if seen := [sign for sign, present in signs.items() if present]:
        found.append(("May be potential-induced degradation or cracks.", "; ".join(seen) + "."))
    if steps:
        where = ", ".join(f"{step:.1f} V" for step in steps)
        found.append(
            ("May be mismatched cells, or shade during the sweep.", f"The latest curve steps down at {where}.")
        )
    if count := next((n for n in ([substrings] if substrings else [2, 3, 4]) if abs(voc + 100 / n) < 4), None):
        found.append(
            ("May be a shorted bypass diode.", f"Voc changed by {voc:+.0f} %, about one substring in {count}.")
        )
    return [{"hint": hint, "evidence": evidence} for hint, evidence in found]
