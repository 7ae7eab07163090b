"""`calibrate` where the scatterers are not where it first looks: it finds them, or it changes nothing."""

from dataclasses import replace

import numpy as np
import pytest
from support.scenarios import compressed, loaded, platform, points, scenario, track_text
from support.thresholds import needs

import bisarcli
from bisarcli.description.schema import Area
from bisarcli.geometry.acquisition import Acquisition

C = 299_792_458.0
PACKAGE = "bisarcli.correct.calibrate"

pytestmark = pytest.mark.slow


def recording(bias_m, listed=False, snr_db=5):
    """A swaying flight past a mast, whose echoes are recorded ``bias_m`` further than they are."""
    times_s = np.arange(-1.5, 1.5, 0.05)
    flown_m = np.column_stack([-1400 + 0.15 * np.sin(1.7 * times_s + 1), 45 * times_s, 700 + 0 * times_s])
    values = scenario(
        radar={"carrier_frequency_hz": 6e9, "bandwidth_hz": 30e6, "sample_rate_hz": 36e6, "pulse_duration_s": 5e-6},
        transmitter={"track": track_text(times_s, flown_m)},
        receiver=platform([-450, -80, 35]),
        illumination={"mode": "spotlight", "beam": None, "duration_s": 1.3},
        recording={"window_start_s": 3.6e-6, "samples": 240},
        targets=points((0, 0), (35, -18), (-30, 25)),
        noise={"snr_db": snr_db},
    )
    values["radar"]["prf_hz"] = 100
    echoes = loaded(compressed(values))
    description = echoes.acquisition.description
    changes = {"scene": Area(x_m=(-40, 40), y_m=(-30, 30)), "targets": description.targets if listed else ()}
    acquisition = Acquisition(description.model_copy(update=changes))
    start_s = acquisition.recording.window_start_s + bias_m / C
    return replace(echoes, acquisition=acquisition.with_recording(window_start_s=start_s))


def check_found(report, bias_m, within_m):
    bias = report["range_bias_m"]
    assert bias["applied"]
    assert abs(bias["value"] - bias_m) < min(within_m, 4 * bias["uncertainty"])
    assert not report["time_offset_s"]["transmitter"]["applied"]


def check_unchanged(echoes, grid):
    result = bisarcli.calibrate(echoes, grid=grid)
    assert not result.report["shown"]
    assert result.product.acquisition is echoes.acquisition


def test_a_large_bias_is_found_by_sharpness(caplog):
    caplog.set_level("INFO")
    check_found(bisarcli.calibrate(recording(5e-6 * C / 2)).report, 5e-6 * C / 2, within_m=30)
    assert "recording.window_from: pulse_start" in caplog.text
    assert "WARNING" not in caplog.text


@pytest.mark.parametrize("bias_m", [540, -900])
@needs(PACKAGE, FAR_GAIN_DB=np.inf)
def test_surveyed_points_are_found_beyond_the_usual_bias(bias_m):
    check_found(bisarcli.calibrate(recording(bias_m, listed=True)).report, bias_m, within_m=0.5)


@pytest.mark.parametrize("y_m", [70, 110])
def test_nothing_is_fitted_to_an_empty_grid(y_m, caplog):
    check_unchanged(recording(0, snr_db=-10), f"200:400:4,{y_m}:{y_m + 20}:0.7")
    assert "Nothing is changed" in caplog.text


@needs(PACKAGE, FITTED_NOISE_MARGIN=-np.inf)
def test_nothing_is_fitted_to_azimuth_sidelobes():
    check_unchanged(recording(0, snr_db=60), "-40:40:3,45:60:0.7")


@needs(PACKAGE, SIDELOBE_DB=np.inf)
def test_nothing_is_fitted_to_range_sidelobes():
    check_unchanged(recording(0, snr_db=60), "150:190:3,-8:8:0.7")
