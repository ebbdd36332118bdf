"""The proving ground's truth, against pvlib and closed forms."""

import ast
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np
import proving_ground
import pvlib
import pytest
from proving_ground import (
    KINDS,
    Ageing,
    Fault,
    Meter,
    MissingDataError,
    Sensors,
    Site,
    Substring,
    cloud_edge,
    draw,
    drift,
    history,
    matrix_modules,
    measure,
)
from pvlib import pvsystem

EXACT = Meter(voltage_noise=0, current_noise=0)
MODELLED = [kind for kind in KINDS if not kind.startswith("measured")]


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture
def module(rng):
    return draw("topcon", rng)


def test_it_imports_only_itself_and_public_libraries():
    imported = set()
    for path in Path(proving_ground.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add((node.module or "").split(".")[0])
    standard = {"collections", "csv", "dataclasses", "datetime", "functools", "pathlib", "re", "typing"}
    assert imported - standard == {"numpy", "scipy", "pvlib", "proving_ground"}


@pytest.mark.parametrize("kind", ["cec silicon", "cec half cells", "cec cdte", "cec cigs", "hjt", "string"])
def test_key_points_are_pvlibs(kind, rng):
    for light, heat in [(1000, 25), (150, 5), (1100, 70)]:
        device = draw(kind, rng)
        diode, curve = device.diode(light, heat), device.curve(light, heat)
        theirs = pvsystem.singlediode(diode.iph, diode.i0, diode.rs, diode.rsh, diode.slope)
        assert [curve.isc, curve.voc, curve.pmp] == pytest.approx([theirs[k] for k in ("i_sc", "v_oc", "p_mp")], 3e-6)
        assert [curve.imp, curve.vmp] == pytest.approx([theirs["i_mp"], theirs["v_mp"]], 2e-5)


@pytest.mark.parametrize("kind", MODELLED)
def test_a_seed_gives_one_sweep_of_a_falling_curve(kind):
    first, again = (measure(draw(kind, rng), rng) for rng in map(np.random.default_rng, (5, 5)))
    assert np.array_equal(first.current, again.current)
    assert np.all(np.diff(first.truth.voltage) > 0) and np.all(np.diff(first.truth.current) < 0)
    assert first.truth.voltage[0] < 0 and first.truth.current[-1] < 0


def test_half_cells_are_listed_twice(rng):
    for kind in ("cec half cells", "topcon", "hjt"):
        device = draw(kind, rng)
        assert device.datasheet["cells"] == 2 * device.cells
        assert 0.55 < device.stc["voc"] / device.cells < 0.76


def test_two_diodes_obey_their_equation(rng):
    device = draw("two-diode", rng)
    diode, curve = device.diode(), device.curve()
    junction = curve.vmp + curve.imp * diode.rs
    second = diode.i02 * np.expm1(junction / (2 * diode.slope))
    lost = diode.i0 * np.expm1(junction / diode.slope) + second + junction / diode.rsh
    assert curve.imp == pytest.approx(diode.iph - lost, 1e-5)
    assert second > 0.003 * diode.iph


def test_a_weak_cell_adds_its_own_voltage(module):
    diode = module.diode()
    current = np.linspace(0, 0.69, 8) * diode.iph
    whole, weak = (
        pvsystem.v_from_i(current, share * diode.iph, diode.i0, diode.rs, diode.rsh, diode.slope) / module.cells
        for share in (1, 0.7)
    )
    found = module.with_faults(Substring(0.7, weak_cells=1)).curve().voltage_at(current)
    assert found == pytest.approx(weak + (module.cells - 1) * whole, 1e-5)


def test_a_bypass_diode_takes_a_dim_substring_out(module):
    current = 0.8 * module.stc["isc"]
    found = module.with_faults(Substring(0.3)).curve().voltage_at(current)
    assert 2 / 3 * module.curve().voltage_at(current) - found == pytest.approx(0.4, abs=0.03)


def test_a_shorted_diode_costs_a_third(module):
    shorted = module.with_faults(Substring(shorted=True))
    shares = [shorted.stc[name] / module.stc[name] for name in ("isc", "voc", "pmp")]
    assert shares == pytest.approx([1, 2 / 3, 2 / 3], 1e-5)
    assert shorted.steps == 0
    with pytest.raises(ValueError, match="only 3 substrings"):
        shorted.with_faults(*[Substring(0.5)] * 3)


@pytest.mark.parametrize(("kind", "steps"), [("string", 0), ("string, 1 weak", 1), ("string, 2 weak", 2)])
def test_a_string_has_a_plateau_for_each_step(kind, steps, rng):
    device = draw(kind, rng)
    curve = device.curve()
    drops = -np.diff(curve.voltage_at(np.linspace(0.1, 0.9, 21) * curve.isc))
    # Without a step the drops only grow towards the knee.
    assert device.steps == steps == np.sum((drops[1:-1] > drops[:-2]) & (drops[1:-1] > drops[2:]))


def test_an_s_shape_flattens_towards_open_circuit(rng):
    for _ in range(10):
        curve = draw("s-shaped", rng).curve()
        slopes = -np.diff(curve.current_at(np.linspace(0, curve.voc, 50)))
        assert slopes[-1] < 0.7 * slopes.max()


def test_curves_pass_through_the_measured_key_points(data):
    modules = matrix_modules(data / "multi_condition" / "mpert")
    assert {module.technology for module in modules} == {"a-si", "cdte", "cigs", "hjt", "mono-si", "multi-si"}
    for module in modules:
        assert len(module.conditions) >= len(module.matrix) - 2
        for light, heat, *measured in module.matrix:
            if (light, heat) in module.conditions:
                curve = module.curve(light, heat)
                assert [curve.isc, curve.voc, curve.imp, curve.vmp] == pytest.approx(measured, 2e-4)


def test_absent_matrices_are_reported(tmp_path):
    with pytest.raises(MissingDataError, match="are not in"):
        matrix_modules(tmp_path)


@pytest.mark.parametrize("spacing", ["voltage", "random", "arc", "capacitor", "resistor"])
def test_points_lie_on_the_curve_between_the_limits(spacing, module, rng):
    sweep = measure(module, rng, meter=replace(EXACT, spacing=spacing, points=40, start=0.05, stop=0.97, reverse=True))
    assert len(sweep.voltage) == 40 and np.all(np.diff(sweep.voltage) < 0)
    assert sweep.voltage[[0, -1]] / sweep.truth.voc == pytest.approx([0.97, 0.05])
    assert sweep.current == pytest.approx(sweep.truth.current_at(sweep.voltage))


def test_noise_and_codes_have_their_stated_size(module, rng):
    noisy = measure(module, rng, meter=replace(EXACT, points=2000, current_noise=0.01))
    assert np.std(noisy.current - noisy.truth.current_at(noisy.voltage)) == pytest.approx(0.01 * noisy.truth.isc, 0.06)
    coarse = measure(module, rng, meter=replace(EXACT, points=2000, bits=8))
    assert 1.3 <= 256 * np.diff(np.unique(coarse.current)).min() / coarse.truth.isc <= 1.43
    readings = [measure(module, rng, sensors=Sensors(temperature=2)).temperature for _ in range(100)]
    assert np.std(readings) == pytest.approx(2, 0.2)


def test_each_point_sees_its_own_light(module, rng):
    sweep = measure(module, rng, 800, meter=replace(EXACT, points=9), light=drift(0.02))
    assert (sweep.irradiance_before, sweep.true_irradiance, sweep.irradiance_after) == pytest.approx((792, 800, 808))
    own = [module.curve(light).current_at(voltage) for light, voltage in zip(np.linspace(792, 808, 9), sweep.voltage)]
    assert sweep.current == pytest.approx(own, abs=1e-4)


def test_a_cloud_edge_lifts_imp_above_isc(module, rng):
    sweep = measure(module, rng, light=cloud_edge(0.2))
    assert sweep.current[np.argmax(sweep.voltage * sweep.current)] > 1.05 * sweep.current[0]


@pytest.mark.parametrize(
    ("mechanism", "quantity"), [("photocurrent", "isc"), ("voc", "voc"), ("rs", "rs"), ("rsh", "rsh")]
)
@pytest.mark.parametrize("kind", ["cec silicon", "two-diode"])
def test_a_mechanism_moves_its_quantity_at_its_rate(kind, mechanism, quantity, rng):
    life = history(draw(kind, rng), rng, years=4, every=365, ageing=Ageing(**{mechanism: -0.01}))
    assert life.rate[quantity] == pytest.approx(-1, 0.02)
    assert life.change[quantity] == pytest.approx(-life.years, 0.02)
    assert life.events == []


def test_faults_and_early_loss_count_in_the_change_and_not_in_the_rate(module, rng):
    ageing = Ageing(-0.005, early_loss=0.02, faults=(Fault("shorted diode", 2), Fault("rs", 9)))
    life = history(module, rng, years=4, every=100, ageing=ageing, site=Site(meter=EXACT))
    (event,) = life.events
    assert event.time == life.start + timedelta(730.5)
    assert event.change["voc"] == pytest.approx(-100 / 3, 0.01)
    assert life.rate["isc"] == pytest.approx(-0.5, 1e-3)
    assert life.change["isc"] == pytest.approx(-2 - 0.5 * life.years, 1e-3)
    for sweep in life.sweeps:
        assert sweep.device.stc["pmp"] == pytest.approx(life.true_at(sweep.time)["pmp"])


def test_dirt_shade_and_spectrum_change_the_sweeps_and_not_the_truth(module, rng):
    exact = Site(irradiance_noise=0, irradiance_daily=0)

    def light_used(site):
        life = history(module, rng, years=1, every=2, site=site)
        assert life.change["pmp"] == 0
        assert life.shaded == [sweep.device.steps > 0 for sweep in life.sweeps]
        return np.array([sweep.true_irradiance / sweep.irradiance for sweep in life.sweeps]), life.shaded

    dirty, shaded = light_used(replace(exact, soiling=0.002, shade=0.1))
    assert dirty.max() == pytest.approx(1) and dirty.min() < 0.95 and np.diff(dirty).max() > 0.03
    assert 0.04 < np.mean(shaded) < 0.17
    assert np.ptp(light_used(replace(exact, spectrum=0.02))[0]) == pytest.approx(0.04, 0.01)


def test_a_days_sweeps_share_its_error(module, rng):
    life = history(module, rng, years=0.3, per_day=2, site=Site(temperature_noise=0, temperature_daily=1.5))
    errors = np.array([sweep.temperature - sweep.true_temperature for sweep in life.sweeps])
    assert errors[::2] == pytest.approx(errors[1::2])
    assert np.std(errors) == pytest.approx(1.5, 0.25)


@pytest.mark.parametrize("kind", ["cec cdte", "cec cigs"])
def test_a_listed_thin_film_has_its_listed_beta(kind):
    listed = pvlib.pvsystem.retrieve_sam("CECMod").T
    device = draw(kind, np.random.default_rng(0))
    [beta] = set(listed[(listed.I_o_ref == device.reference.i0) & (listed.R_s == device.reference.rs)].beta_oc)
    assert (device.curve(1000, 26).voc - device.curve(1000, 24).voc) / 2 == pytest.approx(beta, rel=0.005)
