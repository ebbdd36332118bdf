"""How many cells are in series: the given count held against Voc, or else a guess with its uncertainty."""

from dataclasses import dataclass

import numpy as np

from tracer.curve import STC_IRRADIANCE, STC_TEMPERATURE, Array
from tracer.models.diode import ZERO_CELSIUS
from tracer.technology import SILICON, by_code

# The usual counts of silicon cells, each with a rough weight: the CEC list's, and more for today's 54, 66 and 78.
USUAL_COUNTS = {
    **dict.fromkeys((1, 2, 3, 4, 6, 9, 12, 18, 24, 32, 40, 48, 80, 128, 144), 1.0),
    **{36: 5.0, 54: 3.0, 60: 20.0, 66: 2.0, 72: 20.0, 78: 1.0, 96: 3.0},
}
HALF_CUT_COUNTS = (108, 132, 144, 156)  # never thirds: at a third of the voltage, a bypass diode is shorted
# The least count that can be of this many parallel strings. Smaller modules lose as much to shorted bypass diodes.
LEAST_COUNT_OF_STRINGS = {2: 64, 3: 99, 4: 200, 5: 200, 6: 200}
LEAST_COUNT_IN_UNKNOWN_CONDITIONS = 100  # a hot module with one of three diodes shorted also gives half the voltage
LEFT_BY_A_SHORTED_DIODE = 2 / 3
NEAR_A_THIRD = 0.2  # the count that Voc tells may be this far from it, as silicon's Voc a cell is from the usual
RANGE_SLACK = (0.92, 1.025)  # on a technology's range of Voc a cell: for age, and for the sensors' errors
UNKNOWN_TEMPERATURE_SLACK = (0.85, 1.03)  # 70 °C and 15 °C
UNKNOWN_IRRADIANCE_SLACK = 0.93  # 200 W/m²
HIGH_VOC_RELIEF = 0.22  # the cells of highest Voc lose this share less to heat and dim light than the typical ones
DIMMEST = 1.0  # W/m²; below it, the shunt and not the junction sets Voc
LEAST_GUESS_SHARE = 0.03  # standard uncertainty of a guess that only one usual count fits; some modules have others
WIDEST_TELLING_RANGE = 1.5  # of Voc a cell, top over bottom; in a wider one, half of the voltage may be a sound cell's

_COUNTS = np.array(list(USUAL_COUNTS), dtype=float)
_LOG_WEIGHTS = np.log(list(USUAL_COUNTS.values()))
_CELL_VOC = by_code(lambda typical: typical.cell_voc)
_LOWEST = by_code(lambda typical: typical.cell_voc_range[0])
_HIGHEST = by_code(lambda typical: typical.cell_voc_range[1])
_CRYSTALLINE = by_code(lambda typical: typical.crystalline) > 0
# Datasheets name the kinds of crystalline silicon loosely, so only what none of them gives is too high.
_TO_THE_TOP = np.where(_CRYSTALLINE, np.fmax(SILICON.cell_voc_range[1] / _HIGHEST, 1), 1)
# Only to judge a count, for which silicon's are near enough where a technology has none.
_BETA = by_code(lambda typical: (typical.beta_rel or SILICON.beta_rel or (0,))[0])
_IRRADIANCE_FACTOR = by_code(lambda typical: (typical.irradiance_factor or SILICON.irradiance_factor or (0,))[0])


@dataclass(frozen=True)
class CellCounts:
    """One row for each curve. The errors are standard uncertainties, in cells."""

    in_series: Array
    error: Array  # zero for a given count
    working: Array  # those that give voltage: fewer than `in_series` behind a shorted bypass diode
    working_error: Array
    guessed: Array
    divided: Array  # the given count was that of cut cells in parallel strings
    too_high: Array  # Voc a cell is above the technology's: another technology, a tandem, or too small a count
    too_low: Array
    voc_at_stc: Array  # roughly, by the technology's typical coefficients


@dataclass(frozen=True)
class _Expected:
    """The Voc of one cell at STC, with the range widened where the conditions are unknown."""

    usual: Array
    lowest: Array
    highest: Array

    def take(self, rows: Array) -> "_Expected":
        return _Expected(self.usual[rows], self.lowest[rows], self.highest[rows])

    def holds(self, cell_voc: Array) -> Array:
        return np.asarray((cell_voc >= RANGE_SLACK[0] * self.lowest) & (cell_voc <= RANGE_SLACK[1] * self.highest))


def settle_cells(voc: Array, irradiance: Array, temperature: Array, given: Array, technology: Array) -> CellCounts:
    """NaN is unknown, and `technology` holds codes. Without a Voc, as for a dark curve, a given count stands."""
    share = _share_of_stc_voc(irradiance, temperature, technology)
    at_stc = voc / share
    no_temperature, no_irradiance = np.isnan(temperature), ~(irradiance > 0)
    hot, cold = UNKNOWN_TEMPERATURE_SLACK
    overcorrected = HIGH_VOC_RELIEF * np.fmax(1 / share - 1, 0)
    expected = _Expected(
        _CELL_VOC[technology],
        _LOWEST[technology] * np.where(no_temperature, hot, 1) * np.where(no_irradiance, UNKNOWN_IRRADIANCE_SLACK, 1),
        _HIGHEST[technology] * np.where(no_temperature, cold, 1) * (1 + overcorrected),
    )
    guessed = np.isnan(given)
    in_series, error = given.astype(float), np.zeros(len(given))
    if len(rows := np.flatnonzero(guessed)):
        in_series[rows], error[rows] = _guess(at_stc[rows], expected.take(rows), _CRYSTALLINE[technology[rows]])

    def is_too_low() -> Array:
        return np.asarray(~guessed & (at_stc > 0) & (at_stc < RANGE_SLACK[0] * expected.lowest * in_series))

    too_low = is_too_low()
    working, working_error = in_series, error
    if too_low.any():
        rows = np.flatnonzero(too_low & (_HIGHEST[technology] < WIDEST_TELLING_RANGE * _LOWEST[technology]))
        unsure = (no_temperature | no_irradiance)[rows]
        in_series[rows] /= _parallel_strings(at_stc[rows], given[rows], expected.take(rows), unsure)
        too_low = is_too_low()
        working, working_error = in_series.copy(), error.copy()
        rows = np.flatnonzero(too_low)
        working[rows], working_error[rows] = _working(at_stc[rows], in_series[rows], expected.take(rows))
    too_high = at_stc > RANGE_SLACK[1] * expected.highest * _TO_THE_TOP[technology] * in_series
    return CellCounts(in_series, error, working, working_error, guessed, in_series < given, too_high, too_low, at_stc)


def _share_of_stc_voc(irradiance: Array, temperature: Array, technology: Array) -> Array:
    warmth = np.where(np.isnan(temperature), 0.0, temperature - STC_TEMPERATURE)
    light = np.log(np.where(irradiance > 0, np.fmax(irradiance, DIMMEST), STC_IRRADIANCE) / STC_IRRADIANCE)
    kelvin_share = 1 + warmth / (STC_TEMPERATURE + ZERO_CELSIUS)
    return np.asarray(1 + _BETA[technology] * warmth + _IRRADIANCE_FACTOR[technology] * kelvin_share * light)


def _guess(voc: Array, expected: _Expected, crystalline: Array) -> tuple[Array, Array]:
    """The likeliest count, and an error of which two reach every count that Voc allows."""
    voc = np.fmax(voc, expected.usual)
    fewest, most = np.fmax(voc / expected.highest, 1), voc / expected.lowest
    count = np.round(voc / expected.usual)

    allowed = crystalline[:, None] & (fewest[:, None] <= _COUNTS) & (most[:, None] >= _COUNTS)
    width = np.log(expected.highest / expected.lowest)[:, None] / 2
    distance = np.log((voc / expected.usual)[:, None] / _COUNTS) / width
    likeliest = _COUNTS[np.where(allowed, _LOG_WEIGHTS - distance**2, -np.inf).argmax(axis=1)]
    farthest = np.where(allowed, np.abs(_COUNTS - likeliest[:, None]), 0).max(axis=1)
    # A string can have any count, and from two modules on it passes for one large module.
    usual = allowed.any(axis=1)
    count = np.where(usual, likeliest, count)
    reach = np.where(usual & (count <= min(HALF_CUT_COUNTS)), farthest, np.maximum(count - fewest, most - count))
    return count, np.hypot(reach / 2, LEAST_GUESS_SHARE * count)


def _parallel_strings(voc: Array, given: Array, expected: _Expected, unsure: Array) -> Array:
    """The number of strings that brings Voc a cell nearest to the usual one; 1 if none fits."""
    strings, nearest = np.ones(len(given)), np.full(len(given), np.inf)
    half_cut = np.isin(given, HALF_CUT_COUNTS)
    for number, least in LEAST_COUNT_OF_STRINGS.items():
        cell_voc = voc * number / given
        possible = (given % number == 0) & (given >= least) & (~unsure | (given >= LEAST_COUNT_IN_UNKNOWN_CONDITIONS))
        distance = np.abs(np.log(cell_voc**2 / (expected.lowest * expected.highest)))
        better = possible & expected.holds(cell_voc) & (distance < nearest)
        strings[better], nearest[better] = number, distance[better]
    shorted = half_cut & expected.holds(2 * voc / given / LEFT_BY_A_SHORTED_DIODE)
    return np.where(shorted, 2, strings)


def _working(voc: Array, in_series: Array, expected: _Expected) -> tuple[Array, Array]:
    """Whole thirds of the cells where that fits, as bypass diodes leave them; else as many as Voc tells."""
    count = voc / expected.usual
    error = np.maximum(count - voc / expected.highest, voc / expected.lowest - count) / 2
    thirds = np.fmax(np.round(3 * count / in_series), 1) * in_series / 3
    by_diodes = expected.holds(voc / thirds) & (in_series % 3 == 0) & (np.abs(count / thirds - 1) < NEAR_A_THIRD)
    return np.where(by_diodes, thirds, count), np.where(by_diodes, LEAST_GUESS_SHARE * thirds, error)
