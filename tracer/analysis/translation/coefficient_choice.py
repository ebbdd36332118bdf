"""Which coefficients a translation uses: the user's, the module's measured set, or its datasheet's."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from tracer.errors import InputError
from tracer.models.translation import SILICON_ALPHA, SILICON_EPSILON
from tracer.module import Module

NEEDS = {
    "1": ("alpha", "beta", "rs", "kappa"),
    "2": ("alpha_rel", "beta_rel", "rs", "kappa", "b1", "b2"),
    "2-2009": ("alpha_rel", "beta_rel", "rs", "kappa", "a"),
    "4": ("alpha_rel", "epsilon"),
}
# Relative standard uncertainty of a value that comes with none; α, β and Rs as in Piliougine et al.
DEFAULT_SHARE = {"alpha": 0.25, "beta": 0.10, "rs": 0.05, "kappa": 0.25, "a": 0.2, "b1": 0.2, "b2": 0.5}
# Value and standard uncertainty of the small terms, for crystalline silicon.
TYPICAL = {"kappa": (0.0, 1e-3), "a": (0.05, 0.012), "b1": (0.045, 0.012), "b2": (0.0, 0.004)}
SILICON = {"alpha_rel": (SILICON_ALPHA, 0.25 * SILICON_ALPHA), "epsilon": (SILICON_EPSILON, 0.025)}


@dataclass(frozen=True)
class Coefficient:
    value: float
    origin: str  # given, measured, datasheet or typical
    parts: dict[str, float] = field(default_factory=dict)


def _labelled(name: str, value: float, origin: str, error: float | None = None) -> Coefficient:
    name = name.removesuffix("_rel")
    error = abs(value) * DEFAULT_SHARE[name] if error is None else error
    return Coefficient(value, origin, {f"coefficient {name}": error})


def _given(given: Mapping[str, float]) -> dict[str, Coefficient]:
    for name, value in given.items():
        if name.removesuffix("_u95").removesuffix("_rel") not in DEFAULT_SHARE:
            raise InputError(f'There is no coefficient "{name}"; they are {", ".join(DEFAULT_SHARE)}.')
        if not math.isfinite(value) or (value < 0 and name.endswith(("rs", "_u95"))):
            raise InputError(f"The coefficient {name} cannot be {value:g}.")
    if max(given.get("beta", 0), given.get("beta_rel", 0)) > 0:
        raise InputError("beta is negative for every solar cell: Voc falls with heat. Give it in V/K, with its sign.")
    errors = {name[:-4]: value / 2 for name, value in given.items() if name.endswith("_u95")}
    return {
        name: _labelled(name, value, "given", errors.get(name))
        for name, value in given.items()
        if not name.endswith("_u95")
    }


def _measured(module: Module | None, procedure: str) -> dict[str, Coefficient]:
    record = module.records.get("coefficients", {}) if module else {}
    own = record.get("procedures", {}).get(procedure, {})
    values = {**record, "rs": None, "kappa": None, **own}
    found = {
        name: _labelled(name, values[name], "measured", (values.get(f"{name}_u95") or 0) / 2 or None)
        for name in (*DEFAULT_SHARE, "alpha_rel", "beta_rel")
        if values.get(name) is not None
    }
    if (rho := own.get("correlation")) and "kappa" in found:
        error = found["kappa"].parts["coefficient kappa"]
        parts = {"coefficient rs": rho * error, "coefficient kappa": math.sqrt(1 - rho**2) * error}
        found["kappa"] = Coefficient(found["kappa"].value, "measured", parts)
    return found


def _datasheet(module: Module | None) -> dict[str, Coefficient]:
    if module is None or (sheet := module.datasheet) is None:
        return {}
    values = {
        "alpha": sheet.alpha, "beta": sheet.beta, "rs": sheet.rs, "kappa": sheet.kappa,
        "alpha_rel": None if sheet.alpha is None else sheet.alpha / sheet.isc,
        "beta_rel": None if sheet.beta is None else sheet.beta / sheet.voc,
    }  # fmt: skip
    return {name: _labelled(name, value, "datasheet") for name, value in values.items() if value is not None}


def choose(procedure: str, module: Module | None, given: Mapping[str, float]) -> dict[str, Coefficient]:
    """α and β may come back in their other form, absolute or relative; the curve then converts them."""
    typical = TYPICAL | (SILICON if procedure == "4" else {})
    flags = _given(given)
    offers = (flags, _measured(module, procedure), _datasheet(module))
    chosen, missing = {}, []
    for name in NEEDS[procedure]:
        forms = (name, name.removesuffix("_rel"), f"{name}_rel")
        found = next(((form, offer[form]) for offer in offers for form in forms if form in offer), None)
        if found:
            chosen[found[0]] = found[1]
        elif name in typical:
            chosen[name] = _labelled(name, typical[name][0], "typical", typical[name][1])
        else:
            missing.append(name.removesuffix("_rel"))
    if missing:
        raise InputError(
            f"Procedure {procedure} needs {', '.join(missing)}, which neither a flag nor the module gives. Pass "
            f"{', '.join(f'--{name}' for name in missing)}, measure them with `tracer coefficients --save`, "
            "or use --procedure 4, which needs no coefficients for crystalline silicon."
        )
    return chosen | ({"rs": flags["rs"]} if procedure == "4" and "rs" in flags else {})


def best_procedure(module: Module | None, given: Mapping[str, float]) -> str:
    """Procedure 1 where its coefficients are known, else 4."""
    _given(given)
    try:
        choose("1", module, given)
    except InputError:
        return "4"
    return "1"
