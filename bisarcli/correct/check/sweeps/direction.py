"""Sweeps that go up and down by turns. A down-sweep has each beat on the other side of zero."""

from collections.abc import Iterator

import numpy as np
import scipy

from bisarcli.correct.check.finding import Finding, Harm
from bisarcli.dsp.statistics import spread_over
from bisarcli.geometry.sweep import scene_delays_s
from bisarcli.product.model import Product
from bisarcli.product.screening import usable_rows
from bisarcli.runtime.arrays import Complexes, Floats

# The sizes of the work: the sweeps in a run, which is a multiple of four, the most runs, and their most samples.
_RUN = 32
_MOST_RUNS = 16
_MOST_SAMPLES = 1 << 19
# With fewer samples, noise could agree by chance.
_FEWEST_SAMPLES = 32
# In beat bins. A Doppler shift moves both directions' beats the same way, so the spectra are smoothed this far.
_BLUR_BINS = 2.0
# A correlation of two spectra's asymmetry, which three pairs of them must each pass. Noise gives 0 ± √(10/samples).
_ALIKE = 0.7  # needed by test_noise_has_no_direction
# Times the coherence of neighbours as they are, for those with one conjugated. Noise gives one.
_DECISIVE = 3.0


def direction_findings(product: Product) -> Iterator[Finding]:
    """Yield a finding if dechirped sweeps go up and down by turns and are not described so, or the reverse."""
    if product.kind != "dechirped":
        return
    pulses, samples = product.data.shape
    if pulses < 4 or samples < _FEWEST_SAMPLES:
        return
    spectra = _runs_of_spectra(product)
    power = np.sum(np.abs(spectra.reshape(-1, 4, samples)) ** 2, axis=0, dtype=float)  # [sweep number modulo 4, bin]
    likeness = _likeness_of_neighbours(power)
    if product.acquisition.description.radar.triangular:
        if likeness > _ALIKE:
            message = "Every sweep has its beats on the same side of zero, and triangular sweeps alternate."
            yield Finding("triangular", message, "remove radar.triangular", likeness, -1, "", Harm.BLUR)
    elif likeness < -_ALIKE:
        message = (
            "The sweeps are triangular: every other one has the opposite slope, so that its beats are mirrored about "
            "zero. They are described as all alike."
        )
        fix = f"set radar.triangular: true and radar.chirp: {_first_direction(product, power[0] + power[2])}"
        yield Finding("triangular", message, fix, likeness, 1, "", Harm.BLUR)
    elif (
        any(step["settings"].get("real") for step in product.history) and (gain := _conjugate_gain(spectra)) > _DECISIVE
    ):
        message = (
            f"The sweeps are triangular: neighbours agree {gain:.2g} times better with every other one conjugated, as "
            "the real beats of opposite slopes do. They are described as all alike."
        )
        fix = "set radar.triangular: true, with radar.chirp as the first sweep goes, and import again"
        yield Finding("triangular", message, fix, gain, 1, "", Harm.BLUR)


def _runs_of_spectra(product: Product) -> Complexes:
    """Return the beat spectra [run, sweep, bin] of runs from all over the recording, each from an even sweep."""
    pulses, samples = product.data.shape
    length = min(_RUN, pulses // 4 * 4)
    count = min(pulses // length, _MOST_RUNS, max(1, _MOST_SAMPLES // (length * samples)))
    firsts = length * spread_over(pulses // length, count)
    runs = [usable_rows(product.data, product.pulse_ok, slice(first, first + length)) for first in firsts.tolist()]
    return np.asarray(scipy.fft.fft(np.stack(runs) * np.hanning(samples)))


def _likeness_of_neighbours(power: Floats) -> float:
    """Return how alike the odd and the even sweeps are in what mirroring their spectra would change, from −1 to 1.

    ``power`` is [sweep number modulo 4, bin]. The result is 0 unless the even agree among themselves, and the odd.
    """
    smooth = scipy.ndimage.gaussian_filter1d(power, _BLUR_BINS, mode="wrap")
    asymmetry = smooth - np.roll(smooth[:, ::-1], 1, axis=1)
    sizes = np.linalg.norm(asymmetry, axis=1, keepdims=True)
    if not sizes.all():
        return 0.0
    likeness = (asymmetry / sizes) @ (asymmetry / sizes).T
    return float(likeness[::2, 1::2].mean()) if min(likeness[0, 2], likeness[1, 3]) > _ALIKE else 0.0


def _first_direction(product: Product, even_power: Floats) -> str:
    """Return the direction that puts the even sweeps' beats, with this power [bin], nearer to the scene's."""
    acquisition = product.acquisition
    slope = abs(acquisition.waveform.chirp.rate_hz_per_s)
    rising = -slope * sum(scene_delays_s(acquisition)) / 2 / acquisition.timing.sample_rate_hz  # in cycles a sample
    mean_beat = np.sum(even_power * np.exp(2j * np.pi * scipy.fft.fftfreq(len(even_power))))
    # An origin at the antenna has no beat. The echoes are then taken to be at short delays.
    return "up" if mean_beat.imag * (np.sin(2 * np.pi * rising) or -1) > 0 else "down"


def _conjugate_gain(spectra: Complexes) -> float:
    """Return how much better each even sweep of spectra [run, sweep, bin] agrees with the next one's conjugate."""
    even = spectra[:, ::2]
    odd = spectra[:, 1::2]
    plain, conjugated = (np.sum(np.abs(np.sum(even * other, axis=1)) ** 2) for other in (odd.conj(), odd))
    return float(conjugated / plain) if plain else 1.0
