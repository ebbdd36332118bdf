"""IEC 60891 translation of curves from files or the database. Nothing is stored."""

from collections.abc import Mapping
from itertools import groupby
from typing import Any

from tracer.analysis.translation.translate_curves import INTERPOLATION, Request, interpolated, translated
from tracer.analysis.translation.translated import Translated as Translated
from tracer.analysis.translation.translating import Target
from tracer.curve import STC_IRRADIANCE, STC_TEMPERATURE
from tracer.result import Result
from tracer.services.finding_curves import Curves, Db, sources_of


def translate(
    curves: Curves,
    *,
    procedure: str | int | None = None,
    irradiance: float = STC_IRRADIANCE,
    temperature: float = STC_TEMPERATURE,
    bnpi: bool = False,
    coefficients: Mapping[str, float] | None = None,
    monte_carlo: int = 0,
    from_voc: bool = False,
    budget: bool = False,
    module: str | None = None,
    cells: int | None = None,
    measured_irradiance: float | None = None,
    measured_temperature: float | None = None,
    db: Db = None,
    **reading: Any,
) -> list[Translated]:
    """Translate curves to another irradiance and temperature, following IEC 60891. Nothing is stored.

    Parameters
    ----------
    curves : path, int, Curve, result, Selection, or an iterable of those
        Files, folders, globs, stored curves' ids, curves, or the results of stored curves.
    procedure : {1, 2, "2-2009", 3, 4}, optional
        Default: 1 where its coefficients are known, else 4; for a load's curve, 2 goes before 1.
        Procedure 3 interpolates one curve from several.
    irradiance, temperature : float
        The target, in W/m² and °C.
    bnpi : bool
        Translate a bifacial module to its nameplate irradiance: 1000 W/m² in front and 135 behind.
    coefficients : dict, optional
        In place of the module's own: `alpha` in A/K and `beta` in V/K (or `alpha_rel` and `beta_rel` in 1/K), `rs` in
        Ω, `kappa` in Ω/K, `a`, `b1` and `b2`. Each may have its 95 % half-width, such as `beta_u95`.
    monte_carlo : int
        Check the intervals with this many draws, from 100.
    from_voc : bool
        Estimate a missing temperature from Voc.
    budget : bool
        Also give each line of the uncertainty, as `translated.budget`.
    module : str, optional
        The module that the curves are of: a stored one's name, or a datasheet's name or TOML file.
    cells : int, optional
        Cells in series, in place of what the file or the module says.
    measured_irradiance, measured_temperature : float, optional
        In W/m² and °C, for curves that have none.
    db : path or URL, optional
        The database. Default: `TRACER_DB`, else the file in your data folder.
    **reading
        `bench`, the bench that measured the files, or any argument of `ReadOptions`, such as `current_unit="mA"`.

    Returns
    -------
    list of Translated
        One for each curve, with the translated `curve` and its key points in A, V and W.
        A curve or file that fails has its `error` set.

    References
    ----------
    IEC 60891:2021, "Photovoltaic devices: procedures for temperature and irradiance corrections to measured I-V
    characteristics". Procedure 2-2009 is from its 2009 edition.
    """
    sources = sources_of(
        curves,
        db,
        module=module,
        cells=cells,
        irradiance=measured_irradiance,
        temperature=measured_temperature,
        **reading,
    )
    name = None if procedure is None else str(procedure).removesuffix(".0")
    request = Request(name, Target(irradiance, temperature), coefficients or {}, monte_carlo, from_voc, budget, bnpi)
    done = []
    if request.procedure == INTERPOLATION:
        found = interpolated(sources.counting(sources.curves()), request)
        found.result.extra["notes"] += sources.exclusion_notes()
        done.append(found)
    else:
        for batch in sources.batches(told_apart=True):
            for owner, own in groupby(batch, lambda curve: curve.module):
                done += translated(list(own), sources.modules.get(owner or ""), request)
    return done + [Translated(Result(label=file, error=reason)) for file, reason in sources.failures]
