"""Each model function against a value worked out from its printed equation, or against pvlib."""

import numpy as np
import pvlib
import pytest

from tracer.models import ageing, performance, thermal
from tracer.models.diode import Circuit, thermal_voltage

G, AIR, WIND = np.array(1000.0), np.array(25.0), np.array(3.0)
WORKED = [
    (thermal.noct, (G, AIR, WIND, 45), 56.25),
    (thermal.noct_1p, (G, AIR, WIND, -1.5), 53.25),
    (thermal.noct_2p, (G, AIR, WIND, 0.8, -1.5), 47.0),
    (thermal.ross, (G, AIR, WIND, 0.03), 55.0),
    (thermal.king, (G, AIR, WIND, -3.56, -0.075), 47.709),
    (thermal.king_hourly_m, (-3.56,), 0.12888),
    (thermal.servant, (G, AIR, 1.0, 0.021, 0.016, 0.075), 52.195),
    (thermal.mattei, (G, AIR, WIND, 26.6, 2.3), 45.107),
    (thermal.faiman, (G, AIR, WIND, 25, 6.84), 46.968),
    (performance.band_gap, (25,), 1.125),
    (performance.photocurrent, (5, 0.0005, 800, 45, 1000, 25), 4.04),
    (performance.saturation_one_diode, (1, 45, 25), 23.488),
    (performance.saturation_two_diodes, (1, 2, 45, 25), 4.3374),
    (performance.series_resistance, (0.3, 500, 45, 1000, 25), 0.36828),
    (performance.shunt_resistance, (200, 500, 45, 1000, 25, 0.004), 368.0),
    (performance.linear_voc, (1.2, 1, 25, 1e10, 1), 0.60841),
    (performance.ideal_maximum_power, (5, 5e-10, 0.9), (4.7919, 17.900, 85.776)),
    (performance.efficiency, (0.15, 0.004, 100, 45, 0.1), 0.123),
    (performance.efficiency_from_air, (0.15, 0.004, 400, 25, 45), 0.144),
    (performance.air_from_module, (50, 800, 45, 1, 0.15, 0.9), 29.167),
    (performance.monthly_efficiency, (0.15, 0.004, 20, 0.9, 5000, 1.2, 12, 30), 0.144),
    (performance.power_fixed_coefficient, (800, 45, 0.1), 72.8),
    (performance.power_regression, (1000, 40, 0.1, -0.1, 0.2, -0.002, 2), 101.726),
    (performance.power_cooled, (900, 30, 0.1, 1), 89.1),
    (performance.power_from_weather, (800, 20, 2, 0.12, -1e-5, -5e-4, 1e-3), 83.2),
    (ageing.arrhenius, (90_000, 55, 45), 2.8204),
    (ageing.pid_pace, (500, 42.5, 85), 0.25),
    (ageing.pid_progress, (10, 1000), 9.9995e-5),
    (ageing.lid_pace, (500, 55), 0.82311),
    (ageing.lid_progress, (72,), 0.95021),
    (ageing.amorphous_progress, (8,), 0.45816),
    (ageing.uv_stress, (500, 55), 1.4102),
    (ageing.uv_progress, (2, 189), 1.0003),
    (ageing.yellowed, (0.3, 200, 0.01, 36), (0.303564, 130.52)),
    (ageing.peck_pace, (85, 85, 0.79, 2.66, (30, 80)), 122.14),
    (ageing.peck_power, (0.0053, 40), 0.80851),
    (ageing.braisaz_shunt, (185.2, 0.212, 2.6), 119.39),
    (ageing.braisaz_series, (0.53, 0.2, 3), 0.59081),
    (ageing.braisaz_series_linear, (0.53, 0.2, 1, 1.1), 0.63),
    (ageing.braisaz_rate, (600, 80, 25, 2, 3, 0.1, -80, 0.1), 36.721),
]


@pytest.mark.parametrize(("function", "arguments", "value"), WORKED, ids=[row[0].__name__ for row in WORKED])
def test_worked_values(function, arguments, value):
    assert np.array(function(*arguments)) == pytest.approx(np.array(value), rel=2e-4)


def test_one_diode_carried_and_solved_as_pvlib_does():
    vt = float(thermal_voltage(60, 25))
    moved = performance.carried(Circuit(9.0, 2e-10, 0.0, 0.35, 400.0, vt), 600, 50, 1000, 25, 5e-4)
    iph, i0, _, rsh, nvt = pvlib.pvsystem.calcparams_desoto(600, 50, 9 * 5e-4, vt, 9, 2e-10, 400, 0.35)
    expected, found = pvlib.pvsystem.singlediode(iph, i0, float(moved.rs), rsh, nvt), moved.key_points()
    assert [found[n] for n in ("isc", "voc", "pmp")] == pytest.approx([expected[n] for n in ("i_sc", "v_oc", "p_mp")])


def test_nehmes_printed_constants_age_nothing(cli):
    printed = ageing.printed_constants(36_000, 45, 1000, 65, 80)
    assert [printed[n] for n in ("pid", "lid", "uv")] == pytest.approx([7e-32, 3e-26, 2e-34], rel=0.25, abs=0)
    climate = ("--temperature", 45, "--humidity", 65, "--voltage", 80)
    found = cli.json("forecast", "--module", "isofoton-i-53", *climate, "--preset", "nehme-printed")
    assert found["years"][-1]["retained"] == pytest.approx(1, abs=1e-9)
