"""Focused images after `radiometry`, against the RCS, the σ⁰ and the noise that went into their echoes."""

import subprocess
from dataclasses import replace

import numpy as np
import pytest
import sarkit.sicd
from numpy.polynomial.polynomial import polyval2d
from support.backscatter import POINTS_M, RADAR, echoes_of, image_of, rcs_of
from support.scenarios import platform, scenario, simulated

import bisarcli
from scripts.trials.radar_model import BUDGET
from scripts.trials.radiometry import FIELD_LIMIT_DB, REFLECTOR_LIMIT_DB, Trial

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    "trial",
    [
        Trial(101, "exact", "stripmap", "rect", "scattered", sloping=True),
        Trial(102, "fast", "antenna", "taylor", "gap"),
        Trial(103, "nlcs", "stripmap", "hamming", "gap", sloping=True),
        Trial(104, "omegak", "spotlight", "kaiser", "scattered"),
    ],
    ids=lambda trial: trial.focuser,
)
def test_reflectors_and_fields_across_the_swath(trial):
    reflectors_db, fields_db = np.abs(trial.errors_db())
    assert reflectors_db.max() < REFLECTOR_LIMIT_DB
    assert fields_db.max() < FIELD_LIMIT_DB


def test_reflectors_give_the_recorders_gain_and_their_scatter():
    image = image_of(echoes_of([30.3, 19.7, 25], listed_dbsm=[30, 20, 25], gain_db=83))
    result = bisarcli.radiometry(image)
    report = result.report
    assert report["source"] == "reflectors"
    assert report["constant_db"] - report["budget_constant_db"] == pytest.approx(83, abs=0.05)
    assert report["scatter_db"] == pytest.approx(0.3, abs=0.03)
    assert rcs_of(result.product) == pytest.approx([30.3, 19.7, 25], abs=0.05)
    # A part that holds only the brightest keeps the constant of all three.
    part = bisarcli.crop(result.product, grid="-300:-200,-45:45")
    assert rcs_of(bisarcli.radiometry(part, to="gamma0").product) == pytest.approx([30.3], abs=0.05)


def test_a_reflector_that_the_others_contradict_is_left_out(caplog):
    result = bisarcli.radiometry(image_of(echoes_of([30, 24, 30], listed_dbsm=[30, 30, 30])))
    assert "Reflector 2 is left out: it is -6.0 dB from the others" in caplog.text
    assert rcs_of(result.product) == pytest.approx([30, 24, 30], abs=0.05)


def test_a_missing_reflector_gives_no_constant(caplog):
    echoes = echoes_of([-90, 30, 30], listed_dbsm=[30, None], power_budget=None)
    noise = np.random.default_rng(3).standard_normal((*echoes.data.shape, 2)) @ [1e-7, 1e-7j]
    relative = bisarcli.radiometry(image_of(bisarcli.from_array(echoes.data + noise, echoes))).product
    assert "Reflector 1 is left out" in caplog.text
    assert relative.unit == "relative sigma0"
    assert "rcs_dbsm" not in bisarcli.measure(relative)["targets"][1]


def test_a_blur_and_a_height_leave_the_rcs_alone():
    echoes = echoes_of(30, np.add(POINTS_M, [[0, 0, 0], [0, 0, 0], [40, 0, 60]]), listed_dbsm=[None] * 3)
    blur = np.exp(4j * np.linspace(-1, 1, len(RADAR.times_s)) ** 2)[:, None]
    sharp, blurred = (
        bisarcli.radiometry(image_of(bisarcli.from_array(echoes.data * one, echoes))).product for one in (1, blur)
    )
    assert rcs_of(blurred, "peak_db")[1] < rcs_of(sharp, "peak_db")[1] - 4
    assert rcs_of(sharp) + rcs_of(blurred) == pytest.approx([30] * 6, abs=0.1)


def test_an_echo_that_the_window_cuts_keeps_its_rcs():
    echoes = echoes_of(30, listed_dbsm=[None] * 3)
    radar = RADAR.values["radar"]
    cut = round(radar["sample_rate_hz"] * (60 / radar["bandwidth_hz"] + 0.4 * radar["pulse_duration_s"]))
    short = bisarcli.crop(echoes, samples=(cut, None))
    assert min(rcs_of(image_of(short), "peak_db") - np.array(rcs_of(image_of(echoes), "peak_db"))) < -3
    assert rcs_of(bisarcli.radiometry(image_of(short)).product) == pytest.approx([30] * 3, abs=0.2)


def test_a_passing_beam_that_sync_has_weighted_is_allowed_for():
    echoes = echoes_of(30, listed_dbsm=[None] * 3)
    gains = np.sinc(np.linspace(-0.9, 0.7, len(RADAR.times_s))) ** 2
    gains /= gains.mean()
    weighted = replace(echoes, data=echoes.data * gains[:, None], arrays={"beam_gains": gains})
    sigma0 = bisarcli.radiometry(image_of(weighted)).product.ready()
    assert rcs_of(sigma0) == pytest.approx([30] * 3, abs=0.05)
    assert 10 * np.log10(np.sum(np.abs(sigma0.data) ** 2) * 0.7 * 0.5 / 3) == pytest.approx(30, abs=0.1)


def noise_images(count, window):
    echoes = echoes_of(0)
    rms = np.sqrt(1.380649e-23 * 290 * 10**0.4 * RADAR.values["radar"]["sample_rate_hz"] / 2)
    for seed in range(count):
        noise = np.random.default_rng(seed).standard_normal((*echoes.data.shape, 2)) @ [rms, 1j * rms]
        yield image_of(bisarcli.from_array(noise, echoes), window=window)


@pytest.mark.parametrize("window", ["rect", "hann"])
def test_the_noise_is_plans_nesz_across_the_swath(window):
    (image,) = noise_images(1, window)
    maps = bisarcli.plan(image)["maps"]
    columns = [5, 10, 14]
    areas = [f"{maps['x_m'][k] - 30}:{maps['x_m'][k] + 30},-45:45" for k in columns]
    found = bisarcli.measure(bisarcli.radiometry(image).product, areas=areas)["areas"]
    assert [area["mean_db"] for area in found] == pytest.approx(
        np.take(maps["nesz_db"]["values"][10], columns), abs=0.5
    )


def test_the_stated_uncertainties_are_the_scatter_that_speckle_gives():
    clean = image_of(echoes_of(0, listed_dbsm=[None] * 3), window="taylor")
    areas = [f"{x_m}:{x_m + 29},{y_m}:{y_m + 29}" for x_m in range(-300, 300, 30) for y_m in (-45, -15, 15)]
    fields = []
    points = []
    for noise in noise_images(10, "taylor"):
        calibrated = bisarcli.radiometry(noise).product.ready()
        level = 12 * np.abs(noise.data).mean() / 10 ** (rcs_of(clean, "peak_db")[1] / 20)
        both = bisarcli.radiometry(bisarcli.from_array(clean.data + noise.data / level, clean)).product
        points += bisarcli.measure(both)["targets"]
        fields.append(
            [[area["mean_db"], area["uncertainty_db"]] for area in bisarcli.measure(calibrated, areas=areas)["areas"]]
        )
    means_db, stated_db = np.moveaxis(fields, -1, 0)
    assert np.sqrt(means_db.var(axis=0, ddof=1).mean()) == pytest.approx(stated_db.mean(), rel=0.15)
    found_db, stated_db, clear_db = np.array(
        [[one[key] for one in points] for key in ("rcs_dbsm", "rcs_uncertainty_db", "signal_to_clutter_db")]
    )
    assert clear_db.mean() == pytest.approx(20 * np.log10(12 * np.sqrt(np.pi) / 2), abs=1)
    # Left in, the clutter would add over 2 dB.
    assert abs(found_db.mean()) < 3 * stated_db.mean() / np.sqrt(30)
    assert found_db.std(ddof=1) == pytest.approx(stated_db.mean(), rel=0.35)


FIELD = [{"x_m": [-90, 90], "y_m": [-60, 10], "sigma0_db": -11}]
ANTENNA = {"depression_deg": 23, "elevation_beamwidth_deg": 9}
SIMULATED = {
    "stripmap": {"clutter": FIELD},
    "composite": {"illumination": {"beam": "composite"}},
    "tops": {"illumination": {"mode": "tops", "steering_factor": 2}},
    "phase history": {
        "illumination": {"mode": "spotlight", "beam": None},
        "recording": {"kind": "phase_history", "phase_reference": "origin"},
    },
    "dechirped": {"recording": {"kind": "dechirped"}, "radar": {"pulse_duration_s": 1e-3, "sample_rate_hz": 1e6}},
}


@pytest.mark.parametrize("name", SIMULATED)
def test_a_simulation_is_calibrated_by_its_power_budget_alone(name):
    targets = [{"position_m": [x_m, 50, 0], "rcs_dbsm": 35} for x_m in (-70, 70)]
    receiver = platform([-3500, -300, 1500], [0, 150, 0], antenna=ANTENNA)
    echoes = simulated(scenario(receiver=receiver, targets=targets, power_budget=BUDGET, **SIMULATED[name]))
    description = echoes.acquisition.description
    unknown = description.changed(targets=tuple(target.without("rcs_dbsm") for target in description.targets))
    echoes = replace(echoes, acquisition=replace(echoes.acquisition, description=unknown))
    result = bisarcli.radiometry(image_of(echoes, "-110:110:0.8,-70:80:0.4", "hamming"))
    assert result.report["source"] == "power_budget"
    assert rcs_of(result.product) == pytest.approx([35, 35], abs=0.2)
    if "clutter" in SIMULATED[name]:
        (field,) = bisarcli.measure(result.product, areas="-80:80,-55:5")["areas"]
        nesz_db = bisarcli.plan(result.product)["sensitivity"]["nesz_db"]
        assert field["mean_db"] == pytest.approx(10 * np.log10(10**-1.1 + 10 ** (nesz_db / 10)), abs=0.3)


def test_a_sicd_gives_each_backscatter_and_the_rcs(tmp_path):
    origin = {"latitude_deg": 47.0, "longitude_deg": 11.0, "height_m": 500}
    image = image_of(echoes_of(30, listed_dbsm=[None] * 3, origin=origin))
    gamma0 = bisarcli.radiometry(image, to="gamma0").product.ready()
    bisarcli.export(gamma0, tmp_path / "a.sicd")
    checked = subprocess.run(["sicdcheck", "-v", tmp_path / "a.sicd"], capture_output=True, text=True, check=False)
    assert checked.returncode == 0, checked.stdout
    with (tmp_path / "a.sicd").open("rb") as file:
        xml = sarkit.sicd.ElementWrapper(sarkit.sicd.NitfReader(file).metadata.xmltree.getroot())
    factors = xml["Radiometric"]
    np.testing.assert_array_equal(factors["GammaZeroSFPoly"], [[1]])
    middle = tuple(size // 2 for size in image.data.shape)
    for key, name in (("SigmaZeroSFPoly", "sigma0"), ("BetaZeroSFPoly", "beta0")):
        ratio = abs(bisarcli.radiometry(image, to=name).product.data[middle] / gamma0.data[middle]) ** 2
        assert factors[key][0, 0] == pytest.approx(ratio, rel=0.005)
    rows_m = (POINTS_M[:, 0] - image.grid.x.at(middle[1])) * -np.sign(RADAR.values["transmitter"]["position_m"][0])
    factors_db = 10 * np.log10(polyval2d(rows_m, np.zeros(3), factors["RCSSFPoly"]))
    np.testing.assert_allclose(rcs_of(gamma0, "peak_db") + factors_db, 30, atol=0.1)


def test_a_coarse_grid_is_warned_of_or_gives_no_constant(caplog):
    echoes = echoes_of(30, listed_dbsm=[30], power_budget=None)
    assert bisarcli.radiometry(image_of(echoes, "-300:-220:0.8,-45:45:0.8")).product.unit == "sigma0"
    assert "undersamples reflector 1" in caplog.text
    assert bisarcli.radiometry(image_of(echoes, "-300:-220:3,-45:45:3")).product.unit == "relative sigma0"
    assert "too coarse" in caplog.text
