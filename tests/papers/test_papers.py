"""The papers' equations against closed forms, and their algorithms against the fitted focusers and backprojection."""

import inspect
import json
import re
import runpy
from functools import cache, partial

import numpy as np
import pytest
import yaml
from click.testing import CliRunner
from support.paths import ROOT
from support.reference import C, error_db
from support.scenarios import (
    GEOMETRIES,
    SPOTLIGHT,
    compressed,
    compressed_config,
    config,
    differences,
    loaded,
    mirrored,
    platform,
    random_geometry,
    scenario,
    worst,
)

import bisarcli
from bisarcli.dsp import series
from bisarcli.dsp.ramps import Ramp
from bisarcli.dsp.windows import Window
from bisarcli.focus.nlcs.design import design_region
from bisarcli.focus.nlcs.filters import coupling_cycles
from bisarcli.focus.nlcs.settings import NlcsSettings
from bisarcli.focus.omegak import design as omegak_design
from bisarcli.focus.omegak.stolt import stolt_wavenumbers
from bisarcli.focus.regions.axes import ImageAxes
from bisarcli.focus.regions.paper_targets import target_at
from bisarcli.focus.regions.planner import Planner
from bisarcli.geometry.delay import ORIGIN
from bisarcli.geometry.radar_frame import RadarCoordinates, Walk
from bisarcli.geometry.range_history import taylor_coefficients
from bisarcli.geometry.surface import Surface
from bisarcli.papers import neo2004, omegak2019, signals, wong2008
from bisarcli.papers.legs import Leg, Target
from bisarcli.papers.signals import Signal


def target(*legs):
    return Target(*(Leg(speed, np.radians(squint_deg), range_m) for speed, squint_deg, range_m in legs))


TABLE_ONE, C_BAND = target((200, 30, 16533), (np.hypot(20, 220), 47.3, 13498)), 0.0566
CURVED, L_BAND = target((200, 30, 13400), (200, 45.3, 13900)), 0.235
FORWARD = target((200, 7, 4300), (200, 33, 3600))
PARALLEL = {"receiver": platform([-3500, -3000, 1500], [0, 150, 0]), "radar": {"prf_hz": 400}}


def ks(A):
    return wong2008.k1(A), wong2008.k2(A), wong2008.k3(A), wong2008.k4(A)


def rate(history, eta):
    return (history(eta + 1e-3) - history(eta - 1e-3)) / 2e-3


def straightened(A, eta):
    return wong2008.R(eta, A) - A.R_cen - wong2008.k1(A) * eta


@cache
def acquisition_of(name):
    return bisarcli.simulate_echoes(config(name)).acquisition


# The equations


def test_table_one_from_the_papers_values_and_from_the_geometry():
    acquisition, wanted = acquisition_of("wong2008-table1"), [-262.348, 1.73863, 0.0154868, 1.0296e-4]
    # The paper's receiver stands still while the echo travels, which shows in the fifth digit.
    for found in (ks(TABLE_ONE), ks(target_at(acquisition, ORIGIN)), taylor_coefficients(acquisition, ORIGIN)[1:]):
        np.testing.assert_allclose(found, wanted, rtol=3e-4)
    for paper in (wong2008, neo2004):
        assert paper.alpha(TABLE_ONE, C_BAND) == pytest.approx(0.1789, abs=1e-4)
    assert neo2004.K_a(TABLE_ONE, C_BAND) * 1.71 == pytest.approx(105.05, abs=0.05)


def test_an_orbits_legs_keep_its_range_history():
    acquisition = compressed(GEOMETRIES["orbit to aircraft"]).acquisition
    orbit = target_at(acquisition, ORIGIN)
    np.testing.assert_allclose(ks(orbit)[:3], taylor_coefficients(acquisition, ORIGIN)[1:4], rtol=1e-4)
    # Falling towards the scene lowers the effective speed.
    assert pytest.approx(np.sqrt(7600**2 + 0.8 * 672e3 - 8.3 * 514e3), rel=1e-4) == orbit.T.V


def test_the_three_papers_ranges_are_distances():
    eta = np.linspace(-4, 4, 5)
    wanted = sum(
        np.hypot(leg.R_cen * np.cos(leg.theta_sq), leg.R_cen * np.sin(leg.theta_sq) - leg.V * eta)
        for leg in CURVED.legs
    )
    for paper in (wong2008, neo2004, omegak2019):
        np.testing.assert_allclose(paper.R(eta, CURVED), wanted, rtol=1e-14)


def test_eq_16_becomes_eq_19_for_one_radar():
    one = target((200, 30, 14000), (200, 30, 14000))
    assert wong2008.alpha(one, C_BAND) == pytest.approx(wong2008.alpha_m(200, np.radians(30), 14000, C_BAND))


def test_the_perturbation_cancels_the_change_of_fm_rate_along_a_gate():
    change = neo2004.K_a(CURVED, L_BAND, *(neo2004.delta_R(0.5, leg, CURVED) for leg in CURVED.legs))
    change -= neo2004.K_a(CURVED, L_BAND)
    assert neo2004.delta_K_aL(0.5, CURVED, L_BAND) == pytest.approx(change, rel=0.01)
    # The second derivative of eq. 13 adds 3αη to the FM rate.
    assert 3 * neo2004.alpha(CURVED, L_BAND) * 0.5 == pytest.approx(-change, rel=0.01)


def test_eq_18_is_the_perturbations_frequency_and_eq_28_its_delay():
    frequency = rate(partial(wong2008.phi_pert, alpha=0.179), 8.0) / (2 * np.pi)
    assert wong2008.f_shift(8.0, 0.179) == pytest.approx(frequency) == pytest.approx(17.2, abs=0.05)
    late = wong2008.misregistration(8.0, TABLE_ONE, 0.179, C_BAND)
    roots = np.roots([3 * 0.179, -4 * wong2008.k2(TABLE_ONE) / C_BAND, 3 * 0.179 * 8.0**2])
    assert late == pytest.approx(roots.min()) == pytest.approx(0.28, abs=0.005)


def test_eq_21_is_the_range_at_each_doppler_frequency():
    eta = np.linspace(-2, 2, 9)
    f_eta = -rate(partial(straightened, CURVED), eta) / L_BAND
    np.testing.assert_allclose(wong2008.R_curv(f_eta, CURVED, L_BAND), straightened(CURVED, eta), rtol=1e-4, atol=1e-6)
    np.testing.assert_allclose(neo2004.qrcm(f_eta, CURVED, L_BAND), straightened(CURVED, eta), rtol=0.05, atol=1e-6)


def test_the_filters_are_the_perturbed_historys_stationary_phase():
    eta, alpha = np.linspace(-2, 2, 9), 0.1

    def phase(eta):
        return -2 * np.pi * straightened(CURVED, eta) / L_BAND + np.pi * alpha * eta**3

    f_eta, terms = rate(phase, eta) / (2 * np.pi), (*ks(CURVED)[1:], alpha, L_BAND)
    np.testing.assert_allclose(wong2008.f_eta_of(eta, *terms), f_eta, atol=1e-3)
    np.testing.assert_allclose(wong2008.eta_of(f_eta, *terms), eta, atol=1e-4)
    for filter_phase in (wong2008.phi_amf, neo2004.phi_reference):
        found = filter_phase(f_eta, CURVED, alpha, L_BAND)
        np.testing.assert_allclose(found, phase(eta) - 2 * np.pi * f_eta * eta, atol=1e-3)


def exact_coupling(f_tau, f_eta):
    """The 2-D spectrum's phase, less its constant and linear terms in range frequency."""
    eta = np.linspace(-8, 8, 160_001)

    def phase(f):
        return -2 * np.pi * np.min((1 / L_BAND + f / C) * straightened(CURVED, eta) + f_eta * eta)

    return phase(f_tau) - phase(0) - f_tau * (phase(5e6) - phase(-5e6)) / 1e7


@pytest.mark.parametrize("f_eta", [-50, 50])
def test_eqs_29_and_30_are_the_coupling(f_eta):
    above, below = exact_coupling(60e6, f_eta), exact_coupling(-60e6, f_eta)
    np.testing.assert_allclose(wong2008.phi_src(np.array([60e6, -60e6]), f_eta, CURVED, L_BAND), [above, below], 6e-3)
    # Eq. 30 is even in range frequency. Its second term is 8 % of it here, so it cannot be left out or turned.
    assert wong2008.phi_src_dominant(60e6, f_eta, CURVED, L_BAND) == pytest.approx((above + below) / 2, rel=0.015)
    assert abs(exact_coupling(60e6, -f_eta) / above - 1) > 0.1


def test_appendix_c():
    offsets = np.linspace(0, 2000, 2001)
    A = target((200, 30, 14000), (200, 30, 14000))
    along = 7000 + offsets
    leg = Leg(200, np.arctan2(along, 14000 * np.cos(np.radians(30))), np.hypot(along, 14000 * np.cos(np.radians(30))))
    P = Target(leg, leg)
    # To first order the squint grows by δy cos θ / R.
    turn = np.cos(np.radians(30)) / 14000
    linear, quadratic = 2 * 200 * np.cos(np.radians(30)) * turn * 2, -(200**2) * np.sin(np.radians(60)) * turn / 14000
    assert wong2008.delta_R_lrcm(P, A, 2)[10] == pytest.approx(10 * linear, rel=2e-3)
    assert wong2008.delta_R_qrcm(P, A, 2)[10] == pytest.approx(10 * quadratic, rel=2e-3)
    size = partial(wong2008.invariance_size, offsets, P, A, 2)
    assert size(3.0, C_BAND) == pytest.approx(2 * 3 / (linear - quadratic), rel=0.02)
    assert size(1e3, C_BAND) == pytest.approx(2 * C_BAND / 4 / -quadratic, rel=0.02)


def test_the_five_parameter_range():
    model, eta = omegak2019.range_model(FORWARD), np.array([-5.0, 5.0])
    found = model.R_e, model.V_e, np.degrees(model.theta_e), model.E, model.F
    np.testing.assert_allclose(found, [3950, 194.876, 20.0, 4.781e-4, 6.536e-4], rtol=1e-3)
    errors = [
        np.abs(2 * omegak2019.R_e(eta, one) - omegak2019.R(eta, FORWARD)).max() for one in (model, model.traditional)
    ]
    assert errors == pytest.approx([0.21, 1.09], abs=0.01)
    assert omegak2019.phi_high_order(omegak2019.wavenumber(0, 9e9), model.V_e / 2, model) == pytest.approx(
        0.04, abs=3e-3
    )


def test_the_corrected_stationary_point_of_eq_22():
    model, eta, k_r = omegak2019.range_model(FORWARD).traditional, np.linspace(-3, 3, 7), 377.0
    k_x = -k_r * rate(partial(omegak2019.R_e, model=model), eta) / model.V_e
    np.testing.assert_allclose(omegak2019.X_star(k_r, k_x, model), model.V_e * eta, atol=1e-4)
    wanted = k_r * omegak2019.R_e(eta, model) + k_x * model.V_e * eta
    np.testing.assert_allclose(omegak2019.phi_rf(k_r, k_x, model, model.R_e), wanted, atol=1e-4)


def test_the_interpolator():
    columns, frequency = np.random.default_rng(0).uniform(-50, 150, (2, 100)), np.array([[0.3], [-0.17]])
    found = signals.interpolate(np.exp(2j * np.pi * frequency * np.arange(100)), np.asarray, columns)
    assert error_db(found, np.exp(2j * np.pi * frequency * columns)) < -45


# The fitted focuser against the equations


def fitted_design(acquisition, design=None, walk=True):
    range_m, k1, *_ = taylor_coefficients(acquisition, ORIGIN)
    axes = ImageAxes.covering(
        RadarCoordinates(acquisition, Surface(), Walk(k1 * walk, 0)), (range_m - 500, range_m + 500)
    )
    row, column = np.rint(axes.frame.locate(ORIGIN)[:2]).astype(int)
    planner = Planner(axes, design or partial(design_region, NlcsSettings()), 0.03)
    return planner.designed((slice(row - 8, row + 9), slice(column - 8, column + 9)), 0.03)[0]


def test_the_fitted_perturbation_is_the_papers_cubic_where_that_is_exact():
    acquisition = acquisition_of("wong2008-cubic")
    wavelength = acquisition.waveform.wavelength_m
    alpha = wong2008.alpha(target_at(acquisition, ORIGIN), wavelength)
    assert fitted_design(acquisition).alpha == pytest.approx(alpha, rel=0.02)


def test_the_fitted_curvature_and_src_follow_eqs_21_29_and_30():
    acquisition = acquisition_of("wong2008-curvature")
    design, wavelength = fitted_design(acquisition), acquisition.waveform.wavelength_m
    # The fitted focuser has removed its bulk delay by then, which bends the history and moves its zero Doppler.
    own, model = target_at(acquisition, ORIGIN), design.model
    removed = series.shifted(model.bulk, -model.middle_s)[:5]
    left = np.array([0, 0, *ks(own)[1:]]) - removed
    left = series.shifted(left, -left[1] / (2 * left[2]))
    A, curvature = Target(own.T, own.R, tuple(left[2:] - ks(own)[1:] + own.bend)), model.curvature.middle
    f_eta, f_tau = np.linspace(-40, 40, 9), 0.01 * C / wavelength
    found = np.polynomial.Polynomial([0, 0, *curvature])(wavelength * f_eta)
    np.testing.assert_allclose(found, wong2008.R_curv(f_eta, A, wavelength), atol=5e-3)
    src = curvature * coupling_cycles(Ramp(f_tau / C, 0, 1), 1 / wavelength, rcmc=False, src=True)[0]
    found = -2 * np.pi * np.vander(wavelength * f_eta, 7, True)[:, 2:] @ src
    np.testing.assert_allclose(found, wong2008.phi_src(f_tau, f_eta, A, wavelength), rtol=2e-3, atol=1e-9)
    eq_30 = wong2008.phi_src_dominant(133e6 / 2, -model.pixels.rates_mps / wavelength, A, wavelength).max()
    assert design.src_phase_rad == pytest.approx(eq_30, rel=0.01)


def test_the_fitted_stolt_mapping_is_eq_28_for_one_radar():
    """There the paper's hyperbola is exact. Its k_r and k_y are 4π times the wavenumbers in cycles a metre."""
    acquisition = acquisition_of("wong2008-cubic")
    fitted = fitted_design(acquisition, partial(omegak_design.design_region, Window()), walk=False)
    model = omegak2019.range_model(target_at(acquisition, fitted.reference.point_m))
    k = np.array(fitted.histories.band)[:, None]
    f_a = -k * fitted.histories.rates_mps[0]
    k_y = omegak2019.k_y(4 * np.pi * k, omegak2019.azimuth_wavenumber(f_a, model), model)
    found = stolt_wavenumbers(fitted.reference.range_shift, k_y / (4 * np.pi), f_a)
    moved = np.abs(k_y / (4 * np.pi) - k).max()
    assert moved > 1e-6 * k.max()
    # The paper's line of sight is that at the beam's centre, and ours that at the mean Doppler frequency. So the two
    # differ by a multiple of the Doppler frequency, which only skews the image's coordinates.
    skew = np.linalg.lstsq(np.column_stack([f_a.ravel(), k.repeat(f_a.shape[1])]), (found - k).ravel())
    assert np.sqrt(skew[1][0] / found.size) < 1e-4 * moved


# The algorithms on plain arrays


def echo(A, wavelength, prf, pulses, duration, pulse=np.sinc, step=1.0, gates=256):
    """One target at η = 0 and in the middle gate, with a resolution of three gates."""
    eta, ranges = (np.arange(pulses)[:, None] - pulses // 2) / prf, A.R_cen + step * (np.arange(gates) - gates // 2)
    history = wong2008.R(eta, A)
    samples = pulse((ranges - history) / (3 * step)) * np.exp(-2j * np.pi * history / wavelength)
    return samples * (np.abs(eta) < duration / 2), eta, ranges, wavelength


def middle_peak(image, A, wavelength, duration):
    """The peak, which must lie in the middle, over the ideal √(time-bandwidth product) · exp(−jπ/4)."""
    peak = image[image.shape[0] // 2, image.shape[1] // 2]
    assert abs(peak) == pytest.approx(np.abs(image).max())
    return peak / (duration * np.sqrt(neo2004.K_a(A, wavelength))) * np.exp(1j * np.pi / 4)


@pytest.mark.parametrize(
    "focus", [wong2008.focus, partial(wong2008.focus, src=True), neo2004.focus], ids=["fig. 2", "fig. 12", "2004"]
)
def test_nlcs_on_plain_arrays(focus):
    image = focus(Signal(*echo(TABLE_ONE, C_BAND, 279.3, 1024, 2.5, step=0.7, gates=1024)), TABLE_ONE, TABLE_ONE)
    wanted = np.exp(-2j * np.pi * TABLE_ONE.R_cen / C_BAND)
    assert middle_peak(image, TABLE_ONE, C_BAND, 2.5) == pytest.approx(wanted, abs=0.02)


def test_omegak_on_plain_raw_echoes():
    model, wavelength, length_s = omegak2019.range_model(FORWARD), C / 9e9, 1e-6
    gamma = C / 3 / length_s

    def chirp(cells):
        return np.exp(1j * np.pi * gamma * (3 * cells / C) ** 2) * (np.abs(3 * cells / C) < length_s / 2)

    centroid_hz = -wong2008.k1(FORWARD) / wavelength
    signal = Signal(*echo(FORWARD, wavelength, 1000, 1024, 0.6, chirp, gates=512), f_eta_c=centroid_hz)
    peak = middle_peak(omegak2019.focus(signal, model, model.R_e, gamma), FORWARD, wavelength, 0.6)
    assert peak == pytest.approx(length_s * np.sqrt(gamma) * np.exp(1j * np.pi / 4), rel=0.03)


# The algorithms as stages


def by_paper(echoes, name, **options):
    if name in ("paper", "three-parameter"):
        return loaded(bisarcli.omegak(echoes, model=name, **options))
    return loaded(bisarcli.nlcs(bisarcli.lrcmc(echoes), paper=name, **options))


@pytest.mark.parametrize(
    ("name", "options", "side"),
    [
        ("wong2008", {}, dict),
        ("wong2008", {"src": "on", "window": "hamming", "height_m": 3}, mirrored),
        ("neo2004", {}, mirrored),
        ("paper", {}, dict),
        ("three-parameter", {"window": "hamming"}, mirrored),
    ],
)
def test_each_paper_gives_the_image_of_backprojection_and_of_the_fitted_focuser(name, options, side):
    """In spotlight mode, where a filter that passes every Doppler frequency sums the same pulses as they do."""
    echoes = loaded(compressed(side(scenario(**PARALLEL, illumination=SPOTLIGHT | {"duration_s": 0.6}))))
    image, shared = by_paper(echoes, name, **options), {key: options[key] for key in options.keys() - {"src"}}
    assert max(differences(image, echoes, **shared)) < -35
    fitted = bisarcli.nlcs(bisarcli.lrcmc(echoes), **shared) if "200" in name else bisarcli.omegak(echoes, **shared)
    assert error_db(*(bisarcli.register(one, grid="-20:50:1,-20:40:1").data[...] for one in (image, fitted))) < -30


@pytest.mark.parametrize(
    "geometry",
    ["non-parallel", "fixed receiver", "fixed transmitter", pytest.param("orbit to aircraft", marks=pytest.mark.slow)],
)
@pytest.mark.parametrize("name", ["wong2008", "neo2004"])
def test_stripmap_targets_are_sharp_in_place_and_phase_true(name, geometry):
    image = by_paper(compressed(GEOMETRIES[geometry]), name)
    found = worst(image)
    assert found["irw"] < 1
    assert found["offset"] < 0.02
    for x, y, wanted in ((1.3, -0.6, 1), (37.7, 21.1, 0.5 * np.exp(1j * np.pi / 3))):
        assert bisarcli.register(image, grid=f"{x}:{x}:1,{y}:{y}:1").data[0, 0] == pytest.approx(wanted, abs=0.02)


@pytest.mark.slow
def test_a_fourth_order_filter_alone_leaves_a_fixed_receivers_scene_sharp():
    """The paper's cubic cannot equalise these FM rates over the default's regions, so they must be cut further."""
    found = worst(bisarcli.nlcs(bisarcli.lrcmc(compressed(random_geometry(1))), order=4))
    assert found["irw"] < 1
    assert max(found["pslr"], found["islr"]) < 0.5


def test_more_regions_lower_the_predicted_error():
    straight = loaded(bisarcli.lrcmc(compressed(GEOMETRIES["fixed receiver"])))
    one, four = (
        bisarcli.nlcs(straight, paper="wong2008", regions=count).history[-1]["settings"] for count in (None, 4)
    )
    assert (one["regions"], four["regions"]) == (1, 4)
    assert four["predicted_error_db"] < one["predicted_error_db"] - 3


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"paper": "neo2004"}, {"order": 4}])
def test_a_nominal_squint_widens_the_papers_response_too(options):
    echoes = compressed_config("neo2004-tandem")
    assert worst(bisarcli.nlcs(bisarcli.lrcmc(echoes), **options))["irw"] < 1
    assert 3 < worst(bisarcli.nlcs(bisarcli.lrcmc(echoes, squint="nominal"), **options))["irw"] < 15


def test_the_command(chain):
    chain("lrcmc rc.h5 -o straight.h5")
    chain("nlcs straight.h5 --paper neo2004 --no-rcmc -o radar.h5")
    assert "neo2004" in chain("info radar.h5").out
    assert "--paper wong2008" in chain("nlcs straight.h5 --paper neo2004 --order 3 -o x.h5", status=1).err


def test_the_manuals_index_names_every_equation():
    sections = (ROOT / "docs" / "methods" / "papers.md").read_text().split("\n## ")[2:5]
    for section, paper in zip(sections, (wong2008, neo2004, omegak2019), strict=True):
        own = {name for name, one in inspect.getmembers(paper, inspect.isfunction) if one.__module__ == paper.__name__}
        assert set(re.findall(r"`(\w+)`", section)) - {"rangecomp"} == {name for name in own if name[0] != "_"}


# The report


def report_status(folder, row, value):
    (folder / "ours.json").write_text(json.dumps({"value": value, "pair": {"value": value, "theory": 3}}))
    rows = [{"what": "a figure", "from": "ours.json", "key": "value", **row}]
    experiments = [{"title": "an experiment", "scenario": "demo", "rows": rows}]
    (folder / "published.yaml").write_text(json.dumps([{"paper": "a paper", "experiments": experiments}]))
    main = runpy.run_path(str(ROOT / "scripts" / "reproduction" / "report.py"))["main"]
    return CliRunner().invoke(main, [str(folder / "published.yaml"), str(folder)]).exit_code


def test_every_row_of_the_report_can_fail(tmp_path):
    for kind in ("differs", "assumed"):
        row = {kind: "Why.", "pinned": [3, 0.1]}
        assert [report_status(tmp_path, row, value) for value in (3.05, 3.2, 2.8)] == [0, 3, 3]
    row = {"paired": "pair", "off_theory": 0.1}
    assert [report_status(tmp_path, row, value) for value in (3.05, 3.2, 2.8)] == [0, 3, 3]
    assert report_status(tmp_path, {"off_theory": 0.1}, 3) == 3  # which has no theory
    papers = yaml.safe_load((ROOT / "scripts" / "reproduction" / "published.yaml").read_text())
    for row in (row for paper in papers for experiment in paper["experiments"] for row in experiment["rows"]):
        assert row.keys() & {"at_least", "at_most", "near", "off_theory", "pinned"}
        assert ("pinned" in row) == bool(row.keys() & {"differs", "assumed"})
