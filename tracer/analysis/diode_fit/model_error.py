"""The diode model's own error: how far each parameter would move if the curve had its way.

Every model is a part of one wider model: two diodes whose idealities may scale together. The fixed diodes lack that
scale, and the single diode lacks its partner. One linear step along what is lacking tells, from the curve itself,
how far off the parameters are and how well that is known. A prior stands in where the curve cannot tell.
"""

from dataclasses import dataclass

import numpy as np

from tracer.analysis.diode_fit.equation import A2, K1, K2, LOG_K
from tracer.analysis.uncertainty.lines import Kind, Line
from tracer.curve import Array

MODEL = Line("diode model", Kind.METHOD, in_paper=False)
CELLS = Line("guessed cells", Kind.ASSUMPTION, in_paper=False)
TEMPERATURE = Line("assumed temperature", Kind.ASSUMPTION, in_paper=False)

IDEALITY_SPREAD = 0.07  # relative; 95 % of the CEC list's silicon modules lie within twice this of n = 1
SECOND_DIODE_SPREAD = 0.15  # its share of the current at open circuit
ASSUMED_TEMPERATURE_ERROR = 18.0  # K; lit modules work between about 10 and 60 °C
# A bias that was measured needs no coverage factor of 2. With this share the interval is 1.4 times the bias, and
# together with the bias's own uncertainty it holds the truth at least 92 % of the time for any size of it.
BIAS_SHARE = 0.7
CLEAR_EVIDENCE = 3.0  # standard errors
LEAST_UNSUITED = 0.005  # of the ideality, or of the current; less changes a saturation current by about a tenth


def lacking_columns(free: list[int]) -> list[int]:
    """The column of the Jacobian that the wider model has beside these, if any."""
    if K1 not in free:
        return [LOG_K]
    return [] if A2 in free else [A2]


def with_partner(theta: Array, free: list[int]) -> Array:
    """Beside a single diode, the absent second one gets twice its ideality. The current stays the same."""
    if A2 in free:
        return theta
    theta = theta.copy()
    theta[:, K2] = theta[:, K1] / 2
    return theta


@dataclass(frozen=True)
class Lacking:
    """The size of what the model lacks, as each curve tells it, and its variance."""

    size: Array
    variance: Array

    @property
    def evident(self) -> Array:
        clear = self.size**2 > CLEAR_EVIDENCE**2 * self.variance
        return np.asarray(clear & (np.abs(self.size) > LEAST_UNSUITED))

    def given(self, prior_variance: Array) -> "Lacking":
        """With the prior, which gives way to a curve that contradicts it."""
        prior_variance = np.maximum(prior_variance, self.size**2 - self.variance)
        trust = prior_variance / (prior_variance + self.variance)
        return Lacking(trust * self.size, trust * self.variance)


def standard_error(bias: Array, spread: Array) -> Array:
    """Of a parameter with this measured bias. It takes the sign of `spread`, so that it cancels between like curves."""
    return np.asarray(np.copysign(np.hypot(BIAS_SHARE * bias, spread), spread))
