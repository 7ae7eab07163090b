"""`correlate` on a long capture of a mast's signal, and on a tenth of it."""

import tempfile
from itertools import pairwise
from pathlib import Path

import numpy as np
import scipy.fft
import yaml

import bisarcli
from bisarcli.description.schema import SPEED_OF_LIGHT_MPS
from bisarcli.dsp.fourier import phasor
from scripts.benchmarks.capture import import_channels
from scripts.benchmarks.streaming import Cost, run
from scripts.benchmarks.tools import Verdicts, heading, row

RATE_HZ = 8_000_000
BAND_HZ = 7.61e6
TUNED_HZ = 610e6
LENGTH_S = 30
PIECE = 250_000  # samples, after which the signal repeats. An echo's delay hardly changes within them.
NOISE = 3.0  # the rms of each channel's noise, in the converter's steps; and the rms of the three signals
DIRECT = 5000.0
LEAKAGE = 1000.0
ECHO = 1.0
MAST_M = np.array([-14000.0, 3000, 250])
RECEIVER_M = np.array([-4000.0, 0, 1000])
VELOCITY_MPS = np.array([0.0, 50, 0])


def _site(length_s: float) -> dict[str, object]:
    return {
        "radar": {"sample_rate_hz": RATE_HZ},
        "transmitter": {"position_m": MAST_M.tolist(), "velocity_mps": [0, 0, 0]},
        "receiver": {"position_m": RECEIVER_M.tolist(), "velocity_mps": VELOCITY_MPS.tolist()},
        "recording": {"kind": "stream", "tuned_frequency_hz": TUNED_HZ, "start_s": -length_s / 2},
        "scene": {"x_m": [-1000, 1000], "y_m": [-1000, 1000]},
    }


def _lag_s(time_s: float) -> float:
    """Return how much later than the direct signal the origin's echo arrives."""
    receiver_m = RECEIVER_M + time_s * VELOCITY_MPS
    longer_m = np.linalg.norm(MAST_M) + np.linalg.norm(receiver_m) - np.linalg.norm(MAST_M - receiver_m)
    return float(longer_m / SPEED_OF_LIGHT_MPS)


def write_capture(folder: Path, length_s: float) -> None:
    """Write interleaved 16-bit samples: the reference, and the origin's echo 60 dB under the leakage."""
    (folder / "site.yaml").write_text(yaml.safe_dump(_site(length_s)))
    random = np.random.default_rng(0)
    noise = random.standard_normal((5 * PIECE, 4), np.float32).view(np.complex64) / np.float32(np.sqrt(2))
    frequencies_hz = scipy.fft.fftfreq(PIECE, 1 / RATE_HZ)
    spectrum = noise[:PIECE, 0] * (np.abs(frequencies_hz) < BAND_HZ / 2) * (PIECE * RATE_HZ / BAND_HZ) ** 0.5
    direct = np.outer(scipy.fft.ifft(spectrum), np.array([DIRECT, 1j * LEAKAGE], np.complex64))
    ends_s = np.arange(round(length_s * RATE_HZ / PIECE) + 1) * PIECE / RATE_HZ - length_s / 2
    with (folder / "capture.iq").open("wb") as file:
        for start_s, end_s in pairwise(ends_s):
            lags_s = np.linspace(_lag_s(start_s), _lag_s(end_s), PIECE)
            echo = scipy.fft.ifft(spectrum * phasor(-frequencies_hz * lags_s[PIECE // 2]))
            piece = direct + NOISE * noise[random.integers(PIECE, 4 * PIECE) :][:PIECE]
            piece[:, 1] += ECHO * echo * phasor(-TUNED_HZ * lags_s)
            np.rint(piece.view(np.float32)).astype("<i2").tofile(file)


def _costs(length_s: float) -> tuple[float, Cost, float]:
    """Return the time to import both channels, what `correlate` cost, and the error of the origin's pixel in dB."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_capture(folder, length_s)
        import_s = import_channels(folder)
        cost = run("correlate 1.h5 --reference-channel 0.h5 -o echoes.h5", folder)
        image = bisarcli.backproject(bisarcli.read_product(folder / "echoes.h5"), grid="-1:1:1,-1:1:1")
        error_db = float(20 * np.log10(abs(image.data[1, 1] / ECHO - 1)))
    row(f"import, both channels of {length_s:g} s", import_s)
    row(f"correlate, {length_s:g} s", cost.seconds, f"{cost.gigabytes:.2f} GB")
    return import_s, cost, error_db


def broadcast(verdicts: Verdicts) -> None:
    """Hold `correlate`'s time on a long capture against that of importing it, and its memory against a tenth's."""
    heading(f"{LENGTH_S} s of a mast in two channels at {RATE_HZ / 1e6:g} MS/s, with 60 dB of leakage")
    _, tenth, _ = _costs(LENGTH_S / 10)
    import_s, whole, error_db = _costs(LENGTH_S)
    verdicts.at_most("the error of the target's complex pixel in dB", error_db, -30)
    verdicts.at_most("correlate's memory in GB", whole.gigabytes, 1)
    verdicts.at_most("its memory over that for a tenth of the length", whole.gigabytes / tenth.gigabytes, 1.3)
    verdicts.at_most("correlate's time over import's", whole.seconds / import_s, 2)
