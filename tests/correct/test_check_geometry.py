"""`check` on where the echoes lie, and on their azimuth FM rate. Each fix is applied as it is worded."""

import re
from dataclasses import replace

import numpy as np
import pytest
from support.scenarios import SPOTLIGHT, platform, points, scenario, simulated, track_text
from support.thresholds import needs

import bisarcli
from bisarcli.correct.check.excerpt import Excerpt
from bisarcli.correct.check.fm_rate import fm_rate_findings
from bisarcli.correct.check.outside_scene import outside_scene_findings
from bisarcli.correct.doppler.heights import Heights
from bisarcli.description.schema import Area
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.surface import Surface

PACKAGE = "bisarcli.correct.check"
C = 299_792_458.0
SCENE = Area(x_m=(-40, 40), y_m=(-30, 30))
slow = pytest.mark.slow


def recording(**changes):
    return simulated(scenario(**{"noise": {"snr_db": 0}, "targets": points((0, 0), (25, 15))} | changes)).ready()


@pytest.fixture(scope="module")
def sound():
    return described(recording(), scene=SCENE)


def described(product, **sections):
    return replace(product, acquisition=Acquisition(product.acquisition.description.changed(**sections)))


def with_recording(product, **keys):
    return replace(product, acquisition=product.acquisition.with_recording(**keys))


def with_radar(product, **keys):
    return replace(product, acquisition=product.acquisition.with_radar(**keys))


def only(product):
    (finding,) = bisarcli.check(product)["findings"]
    return finding


def peak_db(product):
    image = bisarcli.backproject(bisarcli.rangecomp(product), grid="-40:40:0.5,-30:30:0.5")
    return 20 * np.log10(np.abs(image.data[...]).max())


def geometry_findings(product):
    outside = outside_scene_findings(product, Heights.of(product, 0.0))
    return [one.code for one in (*outside, *fm_rate_findings(Excerpt.thorough(product), Surface()))]


def noise(shape, seed=0):
    return (np.random.default_rng(seed).standard_normal((*shape, 2)) @ [1, 1j]).astype(np.complex64)


@pytest.mark.parametrize("targets", [True, pytest.param(False, marks=slow)])
def test_a_window_that_counts_from_the_pulses_start(sound, targets):
    sound = sound if targets else described(sound, targets=())
    left_out = with_recording(sound, window_start_s=sound.acquisition.timing.first_delay_s + 1e-6)
    finding = only(left_out)
    assert (finding["code"], finding["fix"]) == ("outside_scene", "set recording.window_from: pulse_start")
    assert bisarcli.check(with_recording(left_out, window_from="pulse_start"))["findings"] == []


@slow
def test_a_window_that_starts_elsewhere(sound):
    start_s = sound.acquisition.timing.first_delay_s - 3e-6
    added_s = float(re.match(r"add (\S+) s", only(with_recording(sound, window_start_s=start_s))["fix"])[1])
    assert peak_db(with_recording(sound, window_start_s=start_s + added_s)) > -1.5


def test_a_receiver_that_is_left_out(sound):
    assert only(described(sound, receiver=None))["fix"].startswith("describe the receiver")


@slow
def test_a_plateau_is_not_outside_its_scene():
    plateau = described(recording(targets=points((0, 0, 500), (25, 15, 500))), targets=(), scene=SCENE)
    report = bisarcli.check(plateau)
    assert report["findings"] == []
    assert "--height" in report["unchecked"]["scene"]
    assert bisarcli.check(plateau, height_m=500) == {"findings": [], "unchecked": {}}


@slow
def test_a_faint_point_in_the_scene_outweighs_a_bright_one_outside():
    targets = [{"position_m": [0, 0, 0], "amplitude": 0.05}, {"position_m": [400, 0, 0], "amplitude": 2}]
    assert geometry_findings(described(recording(targets=targets), targets=(), scene=SCENE)) == []


@slow
def test_a_dark_scene_between_echoes_is_no_finding():
    product = recording(targets=points((-200, 0), (300, 0)))
    assert geometry_findings(described(product, targets=(), scene=SCENE)) == []


@slow
def test_clutter_in_the_scene_outweighs_a_brighter_point_outside():
    clutter = [{"x_m": [-60, 60], "y_m": [-60, 60], "scatterers": 3000, "amplitude": 0.006}]
    product = recording(targets=points((400, 0)), clutter=clutter)
    assert geometry_findings(described(product, targets=(), scene=SCENE)) == []


@slow
@needs(PACKAGE, _OVER_SIDELOBES=0.0)
def test_a_direct_signal_is_not_the_scene():
    for start_s in (-5e-7, 1.4e-6):  # the window holds all of it, or only its end
        assert findings_of_a_direct_signal(start_s) == []


def findings_of_a_direct_signal(start_s):
    pair = {"transmitter": platform([-300, 0, 200], [0, 40, 0]), "receiver": platform([-60, 20, 30])}
    window = {"window_start_s": start_s, "samples": 512}
    product = recording(**pair, recording=window, illumination={"duration_s": 0.6}, targets=points((0, 0)))
    times_s = product.acquisition.timing.pulse_times_s[:, None]
    delay_s = np.hypot(np.hypot(240, 170), 40 * times_s - 20) / C
    u_s = start_s + np.arange(512) / 125e6 - delay_s
    direct = 100 * (np.abs(u_s) <= 1e-6) * np.exp(1j * np.pi * 5e13 * u_s**2 - 2j * np.pi * 9.6e9 * delay_s)
    alone = replace(product, data=direct + noise(direct.shape)).ready()
    return geometry_findings(described(alone, targets=(), scene=Area(x_m=(150, 160), y_m=(-5, 5))))


@pytest.mark.parametrize("factor", [1.25, *(pytest.param(factor, marks=slow) for factor in (0.75, 0.93, 2))])
def test_a_wrong_prf_is_measured(sound, factor, caplog):
    wrong = with_radar(sound, prf_hz=250 * factor)
    finding = only(wrong)
    assert finding["code"] == "fm_rate"
    assert finding["measured"] / finding["expected"] == pytest.approx(factor**2, rel=0.03)
    mended = with_radar(sound, prf_hz=float(re.search(r"prf_hz: ([\d.]+)", finding["fix"])[1]))
    assert peak_db(wrong) < -6
    assert "bisar doppler" not in caplog.text
    assert peak_db(mended) > -1.5
    assert bisarcli.check(mended)["findings"] == []


@slow
def test_a_rail_whose_steps_are_wrong():
    def rail(step_m):
        return {"track": track_text(None, np.array([-30, 0, 0]) + np.arange(-100, 101)[:, None] * [0, step_m, 0])}

    radar = {"carrier_frequency_hz": 24e9, "bandwidth_hz": 2e8, "pulse_duration_s": 1e-4, "sample_rate_hz": 1.28e6}
    values = {"radar": radar, "transmitter": rail(0.02), "recording": {"kind": "dechirped"}, "targets": points((0, 0))}
    product = simulated(values).ready()
    transmitter = product.acquisition.description.transmitter
    finding = only(described(product, transmitter=transmitter.changed(**rail(0.025))))
    assert float(re.search(r"move (\S+) times", finding["fix"])[1]) == pytest.approx(0.8, abs=0.01)


@slow
@needs(PACKAGE, _DECISIVE=1.0)
def test_speckle_shows_no_fm_rate(sound):
    clutter = [{"x_m": [-60, 60], "y_m": [-150, 150], "scatterers": 8000}]
    assert geometry_findings(recording(targets=None, clutter=clutter, illumination={"duration_s": 0.5})) == []
    for seed in range(4):
        assert geometry_findings(replace(sound, data=noise(sound.data.shape, seed))) == []


@slow
def test_a_wide_angle_is_no_wrong_rate():
    radar = {"carrier_frequency_hz": 3e9, "bandwidth_hz": 1e9, "pulse_duration_s": 1e-7, "sample_rate_hz": 1.25e9}
    for along_m in (0, 6, 12, -20):
        product = recording(
            radar=radar | {"prf_hz": 100},
            transmitter=platform([-20, 0, 5], [0, 5, 0]),
            receiver=None,
            illumination=SPOTLIGHT | {"duration_s": 8},
            targets=points((3, along_m)),
        )
        assert geometry_findings(product) == []


def test_fixed_platforms_and_noise_alone_have_no_finding(sound):
    fixed = {"transmitter": platform([-800, 0, 400]), "receiver": platform([-300, 100, 50])}
    assert geometry_findings(recording(**fixed, illumination=SPOTLIGHT | {"duration_s": 0.2})) == []
    assert geometry_findings(replace(sound, data=noise(sound.data.shape))) == []
