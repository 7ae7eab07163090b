"""The stages that follow `correlate`, on its echoes as they are."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from support.broadcasts import C, Mast

import bisarcli

pytestmark = pytest.mark.slow

# A short wavelength gives a long aperture in few samples. NLCS and omega-K need the scene many cells from the track.
FINE = Mast(
    tuned_hz=10e9,
    count=1 << 19,
    transmitter=((-30000, 500, 300), (0, 0, 0)),
    receiver=((-14000, 0, 2500), (0, 450, 0)),
    places=((0, 0), (500, 8), (-450, -9)),
    scene=((-700, 700), (-14, 14)),
)
MOVING = {
    "receiver": FINE,
    "transmitter": replace(FINE, transmitter=FINE.receiver, receiver=((-16000, 300, 200), (0, 0, 0))),
    "both": replace(FINE, transmitter=((-19000, 100, 3000), (0, 450, 0))),
}
FOCUSERS = {
    "fast": lambda echoes, grid: bisarcli.backproject(echoes, grid=grid, method="fast"),
    "nlcs": lambda echoes, grid: bisarcli.register(bisarcli.nlcs(bisarcli.lrcmc(echoes)), grid=grid),
    "omegak": lambda echoes, grid: bisarcli.register(bisarcli.omegak(echoes), grid=grid),
}


@pytest.mark.parametrize(
    ("focuser", "moving"), [("fast", "receiver"), ("nlcs", "receiver"), ("nlcs", "transmitter"), ("omegak", "both")]
)
def test_each_focuser_gives_the_ideal_image(focuser, moving, caplog):
    mast = MOVING[moving]
    echoes = mast.correlated().product
    image = FOCUSERS[focuser](echoes, mast.grid).data[...]
    assert np.abs(image - mast.image(echoes, mast.ideal_echoes(echoes))).max() < 0.05
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


@dataclass(frozen=True)
class Swaying(Mast):
    """The receiver sways towards the scene, which its description does not know."""

    def position(self, role, times):
        sway_m = 0.006 * np.cos(30 * np.asarray(times)) * (role == "receiver")
        return super().position(role, times) + sway_m[..., None] * [1, 0, 0]


def test_autofocus_mends_a_sway_and_leaves_sound_echoes_alone():
    sound = FINE.correlated().product
    assert FINE.worst_pixel_db(bisarcli.autofocus(sound)) < -35
    swayed = FINE.correlated(Swaying(**{key: getattr(FINE, key) for key in FINE.__dataclass_fields__}).channels).product
    before, after = (np.abs(FINE.peaks(echoes)) for echoes in (swayed, bisarcli.autofocus(swayed)))
    assert before.max() < 0.7
    assert after.min() > 0.95


def test_two_passes_over_a_field_are_coherent_and_show_its_displacement():
    """Each has its own signal, noise, clock and 60 dB of leakage. The second is a hundredth of a wavelength lower."""

    def image(seed, error_ppm, height_m):
        places = np.random.default_rng(0).uniform([-900, -100], [900, 100], (300, 2)).tolist()
        mast = Mast()
        scenario = mast.geometry | {
            "radar": {"carrier_frequency_hz": mast.tuned_hz, "bandwidth_hz": mast.band_hz, "sample_rate_hz": 2e6},
            "recording": {"kind": "stream", "duration_s": 0.15},
            "targets": [{"position_m": [x, y, height_m]} for x, y in places],
            "noise": {"snr_db": 0, "seed": seed},
            "stream": {
                "broadcast": {"signal": "ofdm", "seed": seed},
                "clock": {"error_ppm": error_ppm, "seed": seed},
                "direct_signal": {"amplitude": 1000},
                "reference_channel": {"amplitude": 3000},
            },
        }
        streams = [bisarcli.simulate_echoes(scenario, reference_channel=which) for which in (False, True)]
        echoes = bisarcli.correlate_stream(streams[0], reference_channel=streams[1]).product
        return bisarcli.backproject(echoes, grid="-700:700:40,-80:80:5")

    pixels = bisarcli.interfere(image(1, 0.0, 0.0), image(2, 0.05, -0.05)).data[...]
    longer_m = 0.05 * (900 / np.hypot(2400, 900) + 300 / 20000)
    assert np.median(np.abs(pixels)) > 0.97
    assert np.angle(pixels.mean()) == pytest.approx(2 * np.pi * 2.4e9 * longer_m / C, abs=0.06)
