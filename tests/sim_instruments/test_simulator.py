"""The simulated physics against pvlib, and the simulated instruments' strictness."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pvlib
import pytest
from helpers import I53

from sim_instruments.module import SolarModule
from sim_instruments.sky import OutdoorSky
from tracer.models.sensors import rtd_resistance, thermocouple_millivolts
from tracer.services.open_bench import open_bench


@pytest.mark.parametrize(("g", "t"), [(1000, 25), (300, 10), (1100, 70)])
def test_one_diode_module_is_de_sotos(g, t):
    module = SolarModule(60, 9.0, 2e-10, 0, 0.35, 400, alpha=5e-4, band_gap=1.121)
    nvt = 60 * 8.617333262e-5 * 298.15
    iph, i0, rs, _, nvt = pvlib.pvsystem.calcparams_desoto(g, t, 9 * 5e-4, nvt, 9, 2e-10, 400, 0.35, 1.121, 0)
    expected, found = pvlib.pvsystem.singlediode(iph, i0, rs, 400, nvt), module.key_points(g, t)
    assert [found[n] for n in ("isc", "voc", "pmp")] == pytest.approx(
        [expected[n] for n in ("i_sc", "v_oc", "p_mp")], rel=1e-6
    )
    v = np.linspace(0, 1.02 * found["voc"], 50)
    assert module.current(v, g, t) == pytest.approx(pvlib.pvsystem.i_from_v(v, iph, i0, rs, 400, nvt), abs=1e-6)


def test_the_module_meets_its_datasheet_and_bypasses_a_shaded_half():
    found = I53.key_points(1000, 25)
    assert [found["isc"], found["voc"], found["pmp"]] == pytest.approx([3.27, 21.6, 53], rel=1e-3)
    shaded = replace(I53, light=(1, 0.4)).current(np.array([3.0, 16.0]), 1000, 25)
    assert shaded == pytest.approx([3.27, 0.4 * 3.27], rel=0.04)


def test_the_sky_follows_pvlibs_sun():
    times = pd.date_range("2017-01-01", "2018-01-01", freq="97min", tz="UTC")
    elevation = pvlib.solarposition.get_solarposition(times, 36.715, -4.478)["elevation"].to_numpy()
    light = OutdoorSky(cloudiness=0).irradiance(np.array([time.timestamp() for time in times]))
    assert (light[elevation > 2] > 0).all() and (light[elevation < -2] < 1e-6).all()


@pytest.mark.parametrize(
    ("device", "lines", "code"),
    [
        ("source", ["FLY"], -100),
        ("source", ["VOLT 101"], -222),
        ("source", ["LIST:TRIG 1"], -221),
        ("source", ["LIST:DWEL 0.05"], -222),
        ("source", ["VOLT:MODE LIST"], -221),
        ("source", ["LIST:VOLT " + "1," * 130 + "1"], -363),
        ("voltmeter", ["FETC?"], -230),
        ("voltmeter", ["TRIG:SOUR EXT", "INIT", "INIT"], -213),
        ("voltmeter", ["TRIG:SOUR BUS", "READ?"], -214),
        ("logger", ["CONF:FRES (@115)"], -221),
    ],
)
def test_instruments_are_strict(device, lines, code):
    with open_bench("sim") as opened:
        instrument = opened.rig.devices[device]
        for line in lines:
            instrument.handle(line.encode())
        assert instrument.handle(b"SYSTem:ERRor?").startswith(b"%d," % code)


def test_output_off_shorts_a_lit_module_in_the_default_mode():
    with open_bench("sim") as opened:
        opened.rig.devices["source"].handle(b"*RST;OUTP OFF")
        assert opened.rig.wiring.current_now() == pytest.approx(3.29, abs=0.02)


def test_sensor_conversions_match_the_standard_tables():
    assert rtd_resistance(np.array([-40, 25, 50, 100]), 100) == pytest.approx(
        [84.2707, 109.7347, 119.3971, 138.5055], abs=1e-4
    )
    celsius = np.array([-40.0, -20, 25, 50, 85, 100])
    tables = {"k": [-1.527, -0.778, 1.000, 2.023, 3.474, 4.096], "t": [-1.475, -0.757, 0.992, 2.036, 3.585, 4.279]}
    for kind, millivolts in tables.items():
        assert thermocouple_millivolts(kind, celsius) == pytest.approx(millivolts, abs=6e-4)
