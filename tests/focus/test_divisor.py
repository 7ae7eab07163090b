import pytest
from support.scenarios import SPOTLIGHT, compressed, loaded, platform, points, scenario

import bisarcli
from bisarcli.focus.accuracy import BACKPROJECTION_DB, NLCS_DB, OMEGAK_DB, error_budget

ANTENNA = {"antenna": {"look": "right", "squint_deg": 0, "beamwidth_deg": 0.6}}
ILLUMINATIONS = {
    "composite": {"beam": "composite", "duration_s": None},
    "composite, out to its nulls": {"beam": "composite", "duration_s": 1.0},
    "one beam": {"duration_s": 0.5},
    "spotlight": SPOTLIGHT | {"duration_s": 0.5},
    "antenna": {"mode": "antenna", "beam": None, "duration_s": None},
    "dwell": {
        "mode": "dwell",
        "beam": None,
        "duration_s": None,
        "centre_polynomial_s": [[0, 0.01]],
        "duration_polynomial_s": [[0.5]],
    },
}
SKIRTS = 0.003  # of the chirp's energy lies beyond the sample rate
PIXEL = "0:0:1,0:0:1"


def tandem(illumination):
    return scenario(
        radar={"bandwidth_hz": 30e6, "sample_rate_hz": 40e6, "pulse_duration_s": 1e-5},
        transmitter=platform([-4000, 0, 2000], [0, 100, 0], **ANTENNA),
        receiver=platform([-4500, 0, 2500], [0, 100, 0], **ANTENNA),
        illumination=illumination,
        targets=points([0, 0]),
    )


@pytest.mark.parametrize(
    "name", ["composite", *(pytest.param(name, marks=pytest.mark.slow) for name in list(ILLUMINATIONS)[1:])]
)
@pytest.mark.any_device
def test_a_unit_target_peaks_at_one_under_any_window_from_every_focuser(name):
    echoes = loaded(compressed(tandem(ILLUMINATIONS[name])))
    for window in ("hann", "kaiser:6"):
        images = [
            (BACKPROJECTION_DB, bisarcli.backproject(echoes, grid=PIXEL, window=window, method="exact")),
            (BACKPROJECTION_DB, bisarcli.backproject(echoes, grid=PIXEL, window=window, method="fast")),
            (NLCS_DB, bisarcli.register(bisarcli.nlcs(bisarcli.lrcmc(echoes), window=window), grid=PIXEL)),
            (OMEGAK_DB, bisarcli.register(bisarcli.omegak(echoes, window=window), grid=PIXEL)),
        ]
        for accuracy_db, image in images:
            assert image.data[0, 0] == pytest.approx(1, abs=SKIRTS + error_budget(accuracy_db))
