"""Apply ageing modes to the double-diode model under a climate, and fit their sizes to a history."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from tracer.analysis.uncertainty.regression import correlation_penalty, widening
from tracer.curve import Array
from tracer.errors import InputError
from tracer.models import ageing
from tracer.models.diode import Circuit, Number

HOURS_PER_YEAR = 8766.0
DAYLIGHT = 20.0  # W/m²; below it the system is at no voltage, and nothing counts as lit
DAMP_HEAT_REFERENCE, CHAMBER = (30.0, 80.0), (85.0, 85.0)  # °C and per cent
# Each mode's illustrative size, its largest, and what the size is.
MODES = {
    "pid": (0.03, 0.9, "share of the current that leaks once saturated"),
    "lid": (0.03, 0.5, "share of the power lost once saturated"),
    "lid-amorphous": (0.30, 0.5, "share of the power lost once saturated"),
    "uv": (0.30, 50.0, "share of Rsh lost after 36,000 h at 1000 W/m² and 45 °C"),
    "peck": (0.0035, 0.2, "share of the power lost each year at 30 °C and 80 % humidity"),
    "braisaz": (0.0035, 0.2, "rate R a year at 30 °C and 80 % humidity"),
    "braisaz-linear": (0.0035, 0.2, "rate R a year at 30 °C and 80 % humidity"),
}
DEFAULT_MODES = ("pid", "lid", "uv", "peck")
HUMID_MODES = ("pid", "peck", "braisaz", "braisaz-linear")
# The papers print none of these: Peck's usual energy (eV) and exponent, and values that give the damp-heat
# paper's ranges.
CONSTANTS = {"pid_hours": 1000.0, "energy": 0.79, "exponent": 2.66, "a": 2.6, "rs_share": 0.36}
DRAWS = 300


@dataclass(frozen=True)
class Stress:
    """A climate as the equivalent hours that each law sees in one hour."""

    pid: float
    lid: float
    amorphous: float
    uv: float
    lit: float
    damp: float
    chamber: float

    @classmethod
    def of(
        cls, g: Array, t: Array, humidity: Array, hours: Array, voltage: float, constants: Mapping[str, float]
    ) -> "Stress":
        known = np.isfinite(g + t + humidity)
        if not known.any():
            raise InputError("The climate has no complete row of irradiance, temperature and humidity.")
        g, t, humidity, weight = g[known], t[known], humidity[known], hours[known] / hours[known].sum()
        # A chamber holds its voltage in the dark; a system has none at night.
        lit = g > DAYLIGHT
        biased = lit if lit.any() else ~lit
        damp, chamber = (
            weight @ ageing.peck_pace(t, humidity, constants["energy"], constants["exponent"], reference)
            for reference in (DAMP_HEAT_REFERENCE, CHAMBER)
        )
        return cls(
            weight @ (ageing.pid_pace(voltage, humidity, t) * biased),
            weight @ ageing.lid_pace(g, t),
            weight @ (g / 1000) ** 2,
            weight @ (ageing.uv_stress(g, t) * lit) / max(weight @ lit, 1e-12),
            weight @ lit,
            damp,
            chamber,
        )

    @property
    def years_per_damp_heat_test(self) -> float | None:
        """Years in this climate that equal 1000 h at 85 °C and 85 %."""
        return float(1000 / self.chamber / HOURS_PER_YEAR) if self.chamber > 0 else None


@dataclass(frozen=True)
class Ageing:
    """`new` is the circuit at STC before any ageing."""

    new: Circuit
    cells: float
    constants: Mapping[str, float] = field(default_factory=lambda: CONSTANTS)

    @cached_property
    def power(self) -> float:
        return float(self.new.key_points()["pmp"])

    @cached_property
    def _costs(self) -> dict[str, tuple[Array, Array]]:
        """For sizes given as lost power: that loss against the added I01 (its logarithm) or Rs."""
        new = self.new
        ideal = new.iph * np.exp(-new.voc() / new.vt)
        growth, added = np.linspace(0, 16, 160), np.linspace(0, 1, 400) ** 2 * 20 * new.voc() / new.iph
        circuits = {"i01": replace(new, i01=new.i01 + ideal * np.expm1(growth)), "rs": replace(new, rs=new.rs + added)}
        lost = {name: 1 - circuit.key_points()["pmp"] / self.power for name, circuit in circuits.items()}
        return {"i01": (lost["i01"], ideal * np.expm1(growth)), "rs": (lost["rs"], added)}

    def circuit(self, sizes: Mapping[str, Number], stress: Stress, hours: Array) -> Circuit:
        new, constants = self.new, self.constants
        size = dict.fromkeys(MODES, 0.0) | dict(sizes)
        leakage = size["pid"] * ageing.pid_progress(stress.pid * hours, constants["pid_hours"])
        i01 = new.i01 + np.interp(size["lid"], *self._costs["i01"]) * ageing.lid_progress(stress.lid * hours)
        i01 = i01 + np.interp(size["lid-amorphous"], *self._costs["i01"]) * ageing.amorphous_progress(
            stress.amorphous * hours
        )
        yellowness = (
            size["uv"] * new.rsh / self.cells / ageing.UV_SHUNT * ageing.uv_progress(stress.uv, stress.lit * hours)
        )
        rs, rsh = ageing.yellowed(new.rs, new.rsh, yellowness, self.cells)
        years = stress.damp * hours / HOURS_PER_YEAR
        # Peck's law loses power at steady Isc and Voc, which is what a series resistance does.
        rs = rs + np.interp(1 - ageing.peck_power(size["peck"], years), *self._costs["rs"])
        # Braisaz's laws add a step at time zero; it is taken off, so that a new module is new.
        curved, straight = np.minimum(size["braisaz"] * years, 8), size["braisaz-linear"] * years
        growth = ageing.braisaz_series(-1.0, curved, 0) + ageing.braisaz_series_linear(0.0, straight, 0, 0)
        rsh = ageing.braisaz_shunt(rsh, curved + straight, constants["a"])
        return replace(
            new, iph=new.iph * (1 - leakage), i01=i01, rs=rs + constants["rs_share"] * new.rs * growth, rsh=rsh
        )

    def retained(self, sizes: Mapping[str, Number], stress: Stress, hours: Array) -> Array:
        """The normalised efficiency, equation 8 of Nehme et al."""
        return self.circuit(sizes, stress, hours).key_points()["pmp"] / self.power


@dataclass(frozen=True)
class Calibrated:
    """`draws` are sizes that the history cannot tell from the best, each with its `scales` for the first power."""

    sizes: dict[str, float]
    scale: float
    draws: dict[str, Array]
    scales: Array
    confounded: list[str]
    rmse: float


def calibrate(
    model: Ageing, modes: Sequence[str], stress: Stress, hours: Array, power: Array, error: Array, drift: float = 0.0
) -> Calibrated:
    """Fit the sizes and the first power to Pmp at STC. `error` and `drift` (a year) are relative and standard."""
    from scipy.optimize import least_squares, nnls

    if len(hours) < 3:
        raise InputError("Calibration needs Pmp on at least three dates. Measure again later, or give --chamber-test.")
    unit, most = (np.array([MODES[mode][k] for mode in modes]) for k in (0, 1))
    observed = np.log(power / model.power)

    def predicted(x: Array) -> Array:
        return np.asarray(np.log(model.retained(dict(zip(modes, x * unit)), stress, hours)))

    def residuals(x: Array) -> Array:
        # The faint pull toward small sizes only settles what the data leave open.
        return np.concatenate([predicted(x[1:]) + x[0] - observed, 1e-6 * x[1:]])

    best = least_squares(
        residuals,
        [observed[0], *np.full(len(modes), 0.5)],
        bounds=([-np.inf, *0 * unit], [np.inf, *most / unit]),
        diff_step=1e-4,
    )
    x, misfit = best.x[1:], best.fun[: len(hours)]
    rmse = float(np.sqrt(np.mean(misfit**2)))
    freedom = len(hours) - 1 - int((x > 1e-3).sum())
    noise = float(np.sqrt(misfit @ misfit / max(freedom, 1)) * widening(max(freedom, 1)) * correlation_penalty(misfit))
    if freedom < 4 and error.any():
        noise = max(rmse, float(np.mean(error)))
    at_best = predicted(x)
    slopes = np.column_stack([(predicted(x + 0.05 * step) - at_best) / 0.05 for step in np.eye(len(modes))])
    centred, target = slopes - slopes.mean(axis=0), observed - at_best + slopes @ x
    rng, found = np.random.default_rng(0), []
    for _ in range(DRAWS):
        shaken = target + rng.normal(0, noise, len(hours)) + rng.normal(0, drift) * (hours - hours[0]) / HOURS_PER_YEAR
        # A weak prior, drawn too, lets a mode that the history has not yet felt widen the band.
        system = np.vstack([centred, noise / 4 * np.eye(len(modes))])
        sizes = nnls(
            system,
            np.concatenate([shaken - shaken.mean(), noise / 4 * np.abs(rng.normal(0, 2, len(modes)))]),
            maxiter=1000,
        )[0]
        found.append([(shaken - slopes @ sizes).mean(), *np.minimum(sizes * unit, most)])
    draws, sizes = np.array(found).T, np.linalg.norm(centred, axis=0)
    # The draws came from a straight-line model. Those that leave its range are pulled back toward the best fit.
    centre = np.append(best.x[0], x * unit)[:, None]
    for _ in range(8):
        exact = np.log(model.retained(dict(zip(modes, draws[1:, :, None])), stress, hours))
        straight = at_best + (draws[1:].T / unit - x) @ slopes.T
        if not (astray := np.abs(exact - straight).max(axis=1) > max(noise, 1e-3)).any():
            break
        draws[:, astray] = centre + 0.7 * (draws[:, astray] - centre)
    unseen = [k for k in range(len(modes)) if sizes[k] < noise / 2]
    confounded = [f"{modes[k]} leaves no mark on this history that the first power would not" for k in unseen]
    for a, b in combinations(sorted(set(range(len(modes))) - set(unseen)), 2):
        if abs(centred[:, a] @ centred[:, b]) > 0.97 * sizes[a] * sizes[b]:
            confounded.append(f"{modes[a]} and {modes[b]} cannot be told apart")
    return Calibrated(
        dict(zip(modes, (x * unit).tolist())),
        float(np.exp(best.x[0])),
        dict(zip(modes, draws[1:])),
        np.exp(draws[0]),
        confounded,
        rmse,
    )


def project(
    model: Ageing, sizes: Mapping[str, float], stress: Stress, years: int, fitted: Calibrated | None
) -> dict[str, object]:
    """Pmp, FF, Rs and Rsh by year, each mode's share of the loss at the end, and the year of 80 %."""
    grid = np.arange(max(years, 100) + 1.0)
    circuit = model.circuit(sizes, stress, grid * HOURS_PER_YEAR)
    points, scale = circuit.key_points(), fitted.scale if fitted else 1.0
    columns = {"year": grid, "pmp": points["pmp"] * scale, "retained": points["pmp"] / model.power, "ff": points["ff"]}
    columns |= {name: getattr(circuit, name) + 0 * grid for name in ("rs", "rsh", "iph", "i01")}

    def year_of_80(retained: Array) -> float | None:
        return float(np.interp(-0.8, -retained, grid)) if retained[-1] < 0.8 else None

    band: dict[str, object] = {}
    if fitted:
        drawn = model.retained(
            {mode: own[:, None] for mode, own in fitted.draws.items()}, stress, grid * HOURS_PER_YEAR
        )
        low, high = np.percentile(drawn * fitted.scales[:, None] * model.power, [2.5, 97.5], axis=0)
        columns |= {"pmp_low": np.minimum(low, columns["pmp"]), "pmp_high": np.maximum(high, columns["pmp"])}
        band = {"year_80_band": [year_of_80(edge) for edge in np.percentile(drawn, [2.5, 97.5], axis=0)]}
    end = np.array([years * HOURS_PER_YEAR])
    alone = {mode: max(1 - float(model.retained({mode: size}, stress, end)[0]), 0.0) for mode, size in sizes.items()}
    return band | {
        "years": [
            {name: float(column[year]) for name, column in columns.items()} | {"year": year}
            for year in range(years + 1)
        ],
        "shares": {mode: loss / (sum(alone.values()) or 1) for mode, loss in alone.items()},
        "year_80": year_of_80(columns["retained"]),
    }
