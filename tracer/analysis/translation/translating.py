"""Translate curves to other conditions and carry every input's uncertainty along."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tracer.analysis.batch import Batch, batches
from tracer.analysis.diode_fit.fitting import guess_cells
from tracer.analysis.key_points.extraction import add_fill_factor, extract
from tracer.analysis.translation.coefficient_choice import Coefficient
from tracer.analysis.uncertainty.estimates import Budget, Estimates, column_of, combine
from tracer.analysis.uncertainty.type_b import SourceTable
from tracer.curve import STC_IRRADIANCE, STC_TEMPERATURE, Array, Curve
from tracer.models.translation import PROCEDURES, Inputs

TRANSLATED = ("isc", "voc", "imp", "vmp", "pmp", "ff")
PEAK_STEP = 0.01
SINGLE_CURVE_RS_SHARE = 0.15  # the method takes one ideal diode, which a real knee is not


@dataclass(frozen=True)
class Target:
    """Conditions to translate to. Measured ones bring their own budgets."""

    irradiance: Any = STC_IRRADIANCE  # one value, or one for each curve
    temperature: Any = STC_TEMPERATURE
    irradiance_parts: Budget = field(default_factory=dict)
    temperature_parts: Budget = field(default_factory=dict)


def move(procedure: str, v: Array, i: Array, inputs: Inputs) -> tuple[Array, Array]:
    """Apply the meters' errors, which are zero unless perturbed, and then the procedure."""
    p = dict(inputs)
    warm = p["t1"] - STC_TEMPERATURE
    for name, level in (("alpha", p["isc"] * STC_IRRADIANCE / p["g1"]), ("beta", p["voc"])):
        if name in p and f"{name}_rel" not in p:
            p[f"{name}_rel"] = p[name] / (level - p[name] * warm)
        elif name not in p and f"{name}_rel" in p:
            p[name] = p[f"{name}_rel"] * level / (1 + p[f"{name}_rel"] * warm)
    v, i = (v * (1 + p["voltage_gain"]) + p["voltage_offset"], i * (1 + p["current_gain"]) + p["current_offset"])
    return PROCEDURES[procedure](v, i, p)


@dataclass(frozen=True)
class Translation:
    """Every input of one procedure for a set of curves, as columns with their budgets."""

    curves: Sequence[Curve]
    procedure: str
    inputs: Estimates
    method: str = "emery"

    @classmethod
    def plan(
        cls,
        curves: Sequence[Curve],
        keys: Estimates,
        procedure: str,
        coefficients: Mapping[str, Coefficient],
        target: Target,
        method: str = "emery",
    ) -> "Translation":
        sources, ones = SourceTable(curves), np.ones(len(curves))
        inputs = Estimates(len(curves), errors=dict(keys.errors))
        inputs.values = {
            "g1": sources.conditions["irradiance"], "t1": sources.conditions["temperature"],
            "g2": target.irradiance * ones, "t2": target.temperature * ones, "isc": keys["isc"], "voc": keys["voc"],
        }  # fmt: skip
        inputs.parts = {
            "g1": keys.parts.get("irradiance", {}), "t1": keys.parts.get("temperature", {}),
            "g2": target.irradiance_parts, "t2": target.temperature_parts,
            "isc": keys.parts.get("isc", {}), "voc": keys.parts.get("voc", {}),
        }  # fmt: skip
        for channel in ("voltage", "current"):
            for index, kind in enumerate(("gain", "offset")):
                inputs.values[f"{channel}_{kind}"] = 0 * ones
                inputs.parts[f"{channel}_{kind}"] = {n: t[index] for n, t in sources.terms(channel).items()}
        for name, coefficient in coefficients.items():
            inputs.values[name] = coefficient.value * ones
            inputs.parts[name] = {source: part * ones for source, part in coefficient.parts.items()}
        if procedure == "4":
            _read_from_curve(inputs, curves, keys)
        inputs.flag("fit_uncertainty_only", keys.flagged("fit_uncertainty_only"))
        inputs.flag("typical_coefficients", ones * any(c.origin == "typical" for c in coefficients.values()) > 0)
        inputs.flag("far_translation", np.abs(inputs["g1"] / target.irradiance - 1) > 0.3)
        lacking = {
            "A dark curve cannot be translated.": keys.flagged("dark"),
            "The curve's irradiance is unknown or not positive; give it with --irradiance.": ~(inputs["g1"] > 0),
            "The curve's temperature is unknown; give it with --temperature, or ask for "
            "--temperature-from-voc.": np.isnan(inputs["t1"]),
            "alpha or beta is more than 1 % of this curve's Isc or Voc per kelvin. Give them in A/K and V/K, not in "
            "%/K or mV/K, and check the module's type.": (np.abs(inputs["alpha"]) * inputs["g1"] > 10 * inputs["isc"])
            | (np.abs(inputs["beta"]) > 0.01 * inputs["voc"]),
            "The curve stops too far from an axis to be translated.": np.isnan(inputs["isc"] + inputs["rs"])
            | (np.isnan(inputs["voc"]) & (procedure[0] == "2" or "beta_rel" in coefficients)),
        }
        for reason, where in lacking.items():
            inputs.fail(where, reason)
        return cls(curves, procedure, inputs, method)

    def _columns(self, rows: Array) -> dict[str, Array]:
        return {name: column[rows, None] for name, column in self.inputs.values.items()}

    def curve(self, row: int) -> Curve:
        source, p = self.curves[row], self._columns(np.array([row]))
        v, i = move(self.procedure, source.voltage[None], source.current[None], p)
        conditions = {"irradiance": float(p["g2"][0, 0]), "temperature": float(p["t2"][0, 0])}
        return replace(source, voltage=v[0], current=i[0], sources=(), **conditions)  # type: ignore[arg-type]

    def key_points(self) -> Estimates:
        """Extracted again from the translated curves, with the full budget."""
        table = Estimates(len(self.curves), errors=dict(self.inputs.errors))
        usable = np.flatnonzero(np.isfinite(self.inputs["g1"]))
        for rows, batch in batches([self.curves[row] for row in usable.tolist()]):
            v, i = move(self.procedure, batch.voltage, batch.current, self._columns(usable[rows]))
            table.place(usable[rows], extract(Batch.sorted(np.where(batch.valid, v, np.nan), i), self.method))
        table.flags = {k: v for k, v in table.flags.items() if not k.startswith("rsh0")} | self.inputs.flags
        table.parts["irradiance"], table.parts["temperature"] = (self.inputs.parts["g2"], self.inputs.parts["t2"])
        if "isc" in table.values:
            for name, budget in self.inputs.parts.items():
                if budget:
                    for quantity, slope in self.sensitivities(table, name).items():
                        table.parts[quantity] = combine((1.0, table.parts[quantity]), (slope, budget))
            add_fill_factor(table)
        return table

    def _anchors(self, table: Estimates) -> tuple[Array, Array, Array]:
        """Both intercepts and three points on the power peak, with the curve's slope at the latter."""
        offset = table["vmp"][:, None] * PEAK_STEP * np.array([-1, 0, 1])
        curvature, v = table["curvature"][:, None], table["vmp"][:, None] + offset
        i = (table["pmp"][:, None] + curvature * offset**2 / 2) / v
        zero = np.zeros(table.size)
        voltage, current = np.column_stack([zero, table["voc"], v]), np.column_stack([table["isc"], zero, i])
        return voltage, current, (curvature * offset - i) / v

    def sensitivities(self, table: Estimates, name: str) -> dict[str, Array]:
        """d(key point)/d(input). Sliding along the curve changes no key point, so anchors are enough."""
        v2, i2, slope = self._anchors(table)
        p = self._columns(np.arange(table.size))
        # Every procedure is affine in (V, I), so three points give its inverse.
        v0, i0 = move(self.procedure, np.array([[0.0, 1, 0]]), np.array([[0.0, 0, 1]]), p)
        i1 = (i2 - i0[:, :1]) / (i0[:, 2:] - i0[:, :1])
        v1 = (v2 - v0[:, :1] - (v0[:, 2:] - v0[:, :1]) * i1) / (v0[:, 1:2] - v0[:, :1])
        step = 1e-6 * np.maximum(np.abs(p[name]), 1e-2)
        moved_v, moved_i = move(self.procedure, v1, i1, p | {name: p[name] + step})
        dv, di = (moved_v - v2) / step, (moved_i - i2) / step
        power = v2[:, 2:] * (di[:, 2:] - slope * dv[:, 2:])
        vmp = (power[:, 0] - power[:, 2]) / (2 * PEAK_STEP * table["vmp"] * table["curvature"])
        return {
            "isc": di[:, 0] + dv[:, 0] * np.nan_to_num(1 / table["rsh0"]),
            "voc": dv[:, 1] + di[:, 1] * np.nan_to_num(table["rs0"]),
            "pmp": power[:, 1],
            "vmp": vmp,
            "imp": (power[:, 1] - table["imp"] * vmp) / table["vmp"],
        }

    def monte_carlo(self, row: int, draws: int) -> dict[str, Array]:
        """GUM supplement 1: draw every source, then translate and extract again. Returns the draws."""
        rng, normal = np.random.default_rng(0), {}

        def drawn(budget: Budget, index: int) -> Array:
            for source in budget:
                if source not in normal:
                    normal[source] = rng.standard_normal(draws)
            return sum((np.nan_to_num(part[index]) * normal[s] for s, part in budget.items()), np.zeros(draws))

        p = {n: (c[row] + drawn(self.inputs.parts.get(n, {}), row))[:, None] for n, c in self.inputs.values.items()}
        source, table = self.curves[row], Estimates(draws)
        for rows in np.array_split(np.arange(draws), min(draws, 1 + draws * len(source.voltage) // 50_000)):
            v, i = move(self.procedure, source.voltage[None], source.current[None], {n: c[rows] for n, c in p.items()})
            table.place(rows, extract(Batch.sorted(v, i), self.method))
        own = extract(Batch.of([self.curve(row)]), self.method)
        return {name: table[name] + drawn(own.parts.get(name, {}), 0) for name in TRANSLATED}


def _read_from_curve(inputs: Estimates, curves: Sequence[Curve], keys: Estimates) -> None:
    """Procedure 4 takes Rs from the curve itself, and the cell count from Voc if nobody gave it."""
    cells = column_of([curve.cells for curve in curves])
    inputs.flag("cells_assumed", np.isnan(cells))
    warm = np.nan_to_num(inputs["t1"] - STC_TEMPERATURE)
    inputs.values["cells"] = np.where(np.isnan(cells), guess_cells(keys["voc"] / (1 - 0.0035 * warm)), cells)
    inputs.parts["cells"] = {"assumed cell count": 0.08 * inputs["cells"] * np.isnan(cells)}
    if "rs" not in inputs.values:
        inputs.values["rs"] = keys["rs_single"]
        method = {"Rs method": SINGLE_CURVE_RS_SHARE * keys["rs_single"]}
        inputs.parts["rs"] = keys.parts.get("rs_single", {}) | method
