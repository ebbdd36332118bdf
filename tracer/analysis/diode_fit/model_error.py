"""The diode model's own error: how far each parameter would move if the curve had its way.

Every model is a part of one wider model: two diodes whose idealities may scale together. The fixed diodes lack that
scale, and the single diode lacks its partner. One linear step along what is lacking tells, from the curve itself,
how far off the parameters are and how well that is known. A prior stands in where the curve cannot tell.
"""

from dataclasses import dataclass

import numpy as np

from tracer.analysis.cell_count import CellCounts
from tracer.analysis.diode_fit.covariance import Noise
from tracer.analysis.diode_fit.equation import A2, K1, K2, LOG_K
from tracer.analysis.uncertainty.estimates import COVERAGE_FACTOR, Budget, Estimates, combine
from tracer.analysis.uncertainty.lines import Kind, Line
from tracer.curve import STC_TEMPERATURE, Array
from tracer.models.diode import ZERO_CELSIUS
from tracer.technology import by_code

MODEL = Line("diode model", Kind.METHOD, in_paper=False)
CELLS = Line("cell count", Kind.ASSUMPTION, in_paper=False)
TEMPERATURE = Line("assumed temperature", Kind.ASSUMPTION, in_paper=False)
IDEALITIES, SATURATION_CURRENTS = {"n1", "n2"}, {"i01", "i02"}

IDEALITY_SPREAD = 0.07  # relative; 95 % of the CEC list's silicon modules lie within twice this of n = 1
THIN_FILM_SPREAD = 0.3  # likewise; their idealities run from under 1 to over 3
SECOND_DIODE_SPREAD = 0.4  # its share of the current at open circuit, which is large in weak light
ASSUMED_TEMPERATURE_ERROR = 22.0  # K; lit modules are often 40 K warmer than the 25 °C that is taken
# A bias that was measured needs no coverage factor of 2. With this share the interval is 1.6 times the bias, and
# together with the bias's own uncertainty it holds the truth at least 92 % of the time for any size of it.
BIAS_SHARE = 0.8
FREE_BIAS_SHARE = 1.0  # from a single diode, the linear step finds only about two thirds of the way to two
LEAST_PARTNER_RATIO = 1.5  # of two idealities; nearer ones make the same curve
CLEAR_EVIDENCE = 3.0  # standard errors
LEAST_UNSUITED = 0.005  # of the ideality, or of the current; less changes a saturation current by about a tenth
LEAST_CONDUCTANCE_LEFT = 0.05  # of the fitted one

_IDEALITY_SPREADS = by_code(lambda typical: IDEALITY_SPREAD if typical.crystalline else THIN_FILM_SPREAD)


def lacking_columns(free: list[int]) -> list[int]:
    """The column of the Jacobian that the wider model has beside these, if any."""
    if K1 not in free:
        return [LOG_K]
    return [] if A2 in free else [A2]


def with_partner(theta: Array, free: list[int]) -> Array:
    """Beside a single diode, the absent second one keeps n = 2 unless that is too near. The current stays the same."""
    if A2 in free:
        return theta
    theta = theta.copy()
    theta[:, K2] = np.minimum(theta[:, K2], theta[:, K1] / LEAST_PARTNER_RATIO)
    return theta


def making_up(theta: Array, free: list[int], solver: Array, wide: Array) -> Array:
    """How the parameters change for one unit of what the model lacks, which is the last column of `wide`."""
    shift = np.zeros(theta.shape)
    if lacking_columns(free):
        shift[:, free] = -(solver @ wide[:, -1, :, None])[:, :, 0]
    if K1 not in free:
        shift[:, K1:] = theta[:, K1:]
    return shift


@dataclass(frozen=True)
class Lacking:
    """The size of what the model lacks, as each curve tells it, and its variance."""

    size: Array
    variance: Array

    @classmethod
    def of(cls, noise: Noise, inflation: Array) -> "Lacking":
        """From the refit with the wider model."""
        return cls(noise.step[:, -1], np.einsum("np,np->n", noise.refit[:, -1] ** 2, noise.variance) * inflation)

    @property
    def evident(self) -> Array:
        clear = self.size**2 > CLEAR_EVIDENCE**2 * self.variance
        return np.asarray(clear & (np.abs(self.size) > LEAST_UNSUITED))

    def given(self, prior_variance: Array) -> "Lacking":
        """With the prior, which gives way to a curve that contradicts it."""
        prior_variance = np.maximum(prior_variance, self.size**2 - self.variance)
        trust = prior_variance / (prior_variance + self.variance)
        return Lacking(trust * self.size, trust * self.variance)


def ideality_doubts(cells: CellCounts, temperature: Array, technology: Array) -> Budget:
    """Before the curve is seen: how far, relatively, each cause may take n·Vt from that of the fixed diodes."""
    # A Voc that the technology cannot give leaves the ideality open as well.
    doubts: Budget = {MODEL: np.where(cells.too_high, THIN_FILM_SPREAD, _IDEALITY_SPREADS[technology])}
    # Cells behind a shorted bypass diode are counted, but give no voltage.
    miscounted = np.hypot(cells.error, cells.in_series - cells.working)
    if miscounted.any():
        # An error in the count weighs most against the fewest cells that it allows.
        fewest = np.fmax(cells.in_series - COVERAGE_FACTOR * cells.error, cells.in_series / 2)
        doubts[CELLS] = miscounted / np.fmax(fewest, 1)
    if (assumed := np.isnan(temperature)).any():
        doubts[TEMPERATURE] = np.where(assumed, ASSUMED_TEMPERATURE_ERROR / (STC_TEMPERATURE + ZERO_CELSIUS), 0.0)
    return doubts


def add_model_error(table: Estimates, fitted: dict[str, tuple[Array, Array]], lacking: Lacking, doubts: Budget) -> None:
    """`fitted` has each parameter's change for one unit of what is lacking, and the change that bounds hold back."""
    guesses = {line: doubt for line, doubt in doubts.items() if line != MODEL}
    if "n1" in fitted:
        # Free idealities take up a wrong thermal voltage, and nothing else notices it.
        for name in fitted.keys() & IDEALITIES:
            table.parts[name] |= combine((table[name], guesses))
        priors: Budget = {MODEL: np.full(table.size, SECOND_DIODE_SPREAD)}
        bias_share = FREE_BIAS_SHARE
    else:
        priors = {MODEL: np.full(table.size, IDEALITY_SPREAD)} | doubts
        bias_share = BIAS_SHARE
    prior = np.sqrt(sum(spread**2 for spread in priors.values()))
    # The curve tells only the sum of the causes, so each takes the share that it had beforehand.
    shares = {line: spread / prior for line, spread in priors.items()}
    likely = lacking.given(prior**2)
    for name in fitted.keys() - IDEALITIES:
        by_lacking, held_back = fitted[name]
        bias = held_back + by_lacking * likely.size
        spread = by_lacking * np.sqrt(likely.variance)
        if name == "rsh":
            stretch = _shunt_stretch(table[name], bias + np.abs(spread))
            bias, spread = bias * stretch, spread * np.maximum(stretch, 1)
        # The sign is the same in like curves, so that the line cancels between them.
        parts = combine((np.copysign(np.hypot(bias_share * bias, spread), spread), shares))
        if name in SATURATION_CURRENTS:
            # These are defined by their idealities, and so are right until the curve speaks against those.
            parts[MODEL] = np.where(lacking.evident, parts[MODEL], 0.0)
        table.parts[name] |= parts


def _shunt_stretch(rsh: Array, linear: Array) -> Array:
    """The step is linear in the conductance, so Rsh rises by more, and falls by less, than its slope says."""
    return np.asarray(1 / np.maximum(1 - linear / rsh, LEAST_CONDUCTANCE_LEFT))
