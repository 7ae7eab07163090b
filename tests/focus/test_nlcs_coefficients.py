"""The α and k₁ to k₄ that `info --json` gives for each region, against a float64 model of the geometry."""

import json

import numpy as np
import pytest
import yaml
from scipy.optimize import fsolve
from support.paths import ROOT
from support.reference import C, Model
from support.scenarios import compressed, loaded, random_geometry

import bisarcli
from bisarcli.dsp.series import powers
from bisarcli.focus.nlcs import filters, model, prediction

TABLE_ONE = ROOT / "configs" / "wong2008-table1.yaml"
MODEL = Model(yaml.safe_load(TABLE_ONE.read_text()))
WAVELENGTH = C / 5.2967e9


def centre_s(point):
    return -MODEL.exposure(point, 0.0) * 1.71


def taylor(point):
    """R_cen and k₁ to k₄."""
    eta = np.linspace(-0.855, 0.855, 41)
    return np.polynomial.polynomial.polyfit(eta, C * MODEL.delay(point, centre_s(point) + eta), 6)[:5]


def fm_rate_slope_along_the_gate(point):
    """dk₂/dη, between the points that the beam crosses a little earlier and later, and that share the gate."""
    range_m, k1, *_ = taylor(point)

    def k2_later(later_s):
        def miss(place):
            there = np.array([*place, 0])
            return centre_s(there) - centre_s(point) - later_s, taylor(there)[0] - range_m - k1 * later_s

        return taylor(np.array([*fsolve(miss, point[:2], epsfcn=1e-8, xtol=1e-6), 0]))[2]

    return k2_later(0.5) - k2_later(-0.5)


@pytest.fixture(scope="module")
def straight():
    return loaded(bisarcli.lrcmc(bisarcli.rangecomp(bisarcli.simulate_echoes(TABLE_ONE))))


def regions_of(image):
    return image.history[-1]["settings"]["region_coefficients"]


def test_each_region_has_its_reference_targets_ks_and_the_alpha_that_levels_its_fm_rate(straight):
    regions = [one for one in regions_of(bisarcli.nlcs(straight)) if np.abs(one["reference_m"]).max() < 500]
    assert len(regions) >= 3
    for region in regions:
        point = np.array(region["reference_m"])
        misses = np.array([region[f"k{n}"] for n in range(1, 5)]) - taylor(point)[1:]
        assert np.abs(misses) @ 0.855 ** np.arange(1, 5) < WAVELENGTH / 1000  # at the ends of the exposure
        assert np.abs(misses / taylor(point)[1:]).max() < 0.01
        assert region["azimuth_time_s"][0] < centre_s(point) < region["azimuth_time_s"][1]
        # A cubic range of (λα/2)η³ takes (3λα/2)η from the k₂ of a target at η.
        assert region["alpha"] == pytest.approx(2 * fm_rate_slope_along_the_gate(point) / (3 * WAVELENGTH), rel=0.01)


def test_the_papers_algorithm_reports_the_papers_values(straight):
    regions = regions_of(bisarcli.nlcs(straight, paper="wong2008"))
    region = min(regions, key=lambda one: abs(one["k2"] - 1.73863))
    assert region["k1"] == pytest.approx(-262.348, rel=1e-5)
    range_share = region["k2"] / 1.73863  # its strip's reference target is nearer or further than the paper's
    assert region["alpha"] == pytest.approx(0.179 * range_share**2, rel=0.03)
    assert {one["alpha"] for one in regions_of(bisarcli.nlcs(straight, perturbation="none"))} == {0}


def test_only_the_json_lists_them_and_they_cover_the_image(bisar):
    bisarcli.write_product(bisarcli.nlcs(bisarcli.lrcmc(compressed(random_geometry(0)))), "slc.h5")
    assert "alpha" not in bisar("info slc.h5").out
    summary = json.loads(bisar("info slc.h5 --json").out)
    settings = summary["history"][-1]["settings"]
    assert len(settings["region_coefficients"]) == settings["regions"]
    for axis, key in zip(summary["axes"], ("azimuth_time_s", "range_m"), strict=True):
        ends = [region[key] for region in settings["region_coefficients"]]
        assert [np.min(ends), np.max(ends)] == pytest.approx([axis["first"], axis["last"]])


def test_plan_gives_those_of_the_scenes_middle(straight):
    middle = bisarcli.plan(TABLE_ONE)["algorithms"]["nlcs"]["middle_region"]
    assert middle["in_scene"]
    assert middle in regions_of(bisarcli.nlcs(straight))


@pytest.mark.parametrize("orders", [range(2, 8), range(3, 4), range(3, 8, 2)], ids=["more", "cubic", "odd"])
def test_the_perturbation_may_have_other_terms(monkeypatch, orders):
    """As the manual says that it may. One of them here is no power. Without a cubic it would not be NLCS."""

    def terms(eta_s):
        return np.concatenate([powers(eta_s, orders), [np.sin(5 * eta_s)]])

    monkeypatch.setattr(model, "PERTURBATION_ORDERS", orders)
    for module in (model, prediction, filters):
        monkeypatch.setattr(module, "perturbation_terms", terms)
    echoes = compressed(random_geometry(0))
    image = bisarcli.register(bisarcli.nlcs(bisarcli.lrcmc(echoes)))
    assert bisarcli.compare(image, bisarcli.backproject(echoes))["difference_db"] < -27
