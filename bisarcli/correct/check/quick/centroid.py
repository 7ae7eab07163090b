"""The quick check of the Doppler centroid, from pairs of pulses. It spares most sound echoes the full estimate."""

import numpy as np

from bisarcli.correct.doppler.echoes import Echoes
from bisarcli.correct.doppler.pointing import Pointing
from bisarcli.correct.doppler.prediction import beam_centres
from bisarcli.dsp.statistics import noise_floor, spread_over
from bisarcli.geometry.surface import Surface
from bisarcli.product.model import Product

# The sizes of the work: the pairs of pulses, the blocks of range that each have a prediction of their own, and the
# samples of a pair that give the noise.
_PAIRS = 48
_RANGE_BLOCKS = 4
_NOISE_SAMPLES = 256
# Of the Doppler bandwidth. An error of this much loses that share of a target's exposure, or 0.9 dB.
_SUSPECT = 0.1
# Times the correlation that the noise floor gives. The floor of products of two samples is 0.91 of the noise's power,
# so this is 2.5 times the rms, and white noise passes it once in 500 times.
_DETECTION = 2.77


def centroid_is_suspect(product: Product, surface: Surface) -> bool:
    """Return whether pairs of compressed pulses clearly show another centroid than the described one on a surface.

    Raise ``BisarError`` if the echoes' geometry or size gives no centroid.
    """
    pointing = Pointing.described(product.acquisition, surface)
    if not pointing.antennas:
        return False
    echoes = Echoes.of(product)
    usable = np.concatenate([np.arange(run.start, run.stop - 1) for run in echoes.runs])
    usable = usable[product.pulse_ok[usable] & product.pulse_ok[usable + 1]]
    if len(usable) < _PAIRS:
        return False
    firsts = usable[spread_over(len(usable), _PAIRS)]
    pairs = np.stack([product.data[first : first + 2] for first in firsts.tolist()]).astype(complex)
    increments = pairs[:, 1] * pairs[:, 0].conj()  # [pair, sample]
    sizes = np.abs(increments) + 1e-300

    starts = np.arange(_RANGE_BLOCKS) * echoes.samples // _RANGE_BLOCKS
    moments = np.add.reduceat(sizes * np.arange(echoes.samples), starts, axis=1)
    centre_samples = moments / np.add.reduceat(sizes, starts, axis=1)  # [pair, block]
    times_s = echoes.time_s(firsts + 0.5)
    centres = beam_centres(pointing, times_s, echoes.ranges_m(times_s, centre_samples), echoes.interval_s)
    bandwidths_hz = np.abs(centres.rate_hz_per_s * centres.exposure_s)
    seen = np.isfinite(centres.doppler_hz * bandwidths_hz)
    if not seen.any():
        return False

    pulse_times_s = product.acquisition.timing.pulse_times_s
    reference_step_m = echoes.reference_m(pulse_times_s[firsts + 1]) - echoes.reference_m(pulse_times_s[firsts])
    predicted_turns = centres.doppler_hz * echoes.interval_s + reference_step_m[:, None] / pointing.wavelength_m
    by_block = np.add.reduceat(increments, starts, axis=1)
    harmonic = np.sum(by_block[seen] * np.exp(-2j * np.pi * predicted_turns[seen]))
    noise = noise_floor(sizes[:, :: 1 + echoes.samples // _NOISE_SAMPLES]) * np.sqrt(sizes.size)
    error_hz = np.angle(harmonic) / (2 * np.pi) * echoes.prf_hz
    return bool(abs(harmonic) > _DETECTION * noise and abs(error_hz) > _SUSPECT * np.median(bandwidths_hz[seen]))
