"""Recognising an OFDM broadcast in a stream, whose pilots would pass for tones or for a DC offset.

Each symbol begins with a copy of its end: the cyclic prefix, or guard. So the stream correlates with itself at the lag
of the symbol's useful part, but only during the guards, which come once a symbol. Its power has no such beat, as that
of pulses has.
"""

import numpy as np

from bisarcli.correct.clean.lines import Lines
from bisarcli.dsp.statistics import noise_floor
from bisarcli.runtime.arrays import Complexes, Floats

# The samples that are read. They show a guard of 1/32 by 24 dB, and hold sixteen of the longest symbols of DVB-T2.
_SAMPLES = 1 << 19
# The spectrum is cut off at this quantile, which takes the power out of pilots and tones.
_CEILING = 0.95
# The shortest useful part that is sought, which is that of Wi-Fi; and the fewest such parts in the samples.
_SHORTEST = 64
_FEWEST_SYMBOLS = 12
# The peaks of the autocorrelation that are tried. Multipath and scattered pilots give peaks too.
_CANDIDATES = 48  # needed by test_check_and_clean_leave_the_pilots_of_a_broadcast
# The longest guard, as a share of the useful part.
_LONGEST_GUARD = 0.5
# The beat's power against the noise, which one of 10⁴ bins passes once in 10⁹; and against that in the stream's power.
_OVER_NOISE = 30.0
_OVER_POWER = 4.0  # needed by test_pulses_and_sweeps_are_no_broadcast
# Its share of the strongest beat. A guard's harmonics are no stronger than the first, unlike those of repeated sweeps.
_OF_THE_STRONGEST = 0.4  # needed by test_pulses_and_sweeps_are_no_broadcast
# A pilot's greatest power against that of a mean bin of the useful part: 8.5 dB of boost, in a band that is half used.
_PILOT_BINS = 16.0


def strongest_pilot(lines: Lines) -> float:
    """Return the most of a stream's power that one pilot may have, or zero if it holds no OFDM broadcast."""
    if not lines.stream or lines.switch:
        return 0.0
    count = min(lines.count, _SAMPLES // lines.length)
    first = (lines.count - count) // 2
    spectrum = np.fft.fft(lines.read(slice(first, first + count)).samples.ravel())
    sizes = np.abs(spectrum)
    ceiling = np.quantile(sizes, _CEILING)
    if not ceiling:
        return 0.0
    spectrum /= np.maximum(sizes, ceiling)
    samples = np.fft.ifft(spectrum, norm="ortho")
    power_beats = _beats(samples, 0)
    for lag in _likely_lags(spectrum):
        if _has_guards(samples, lag, power_beats):
            return _PILOT_BINS / lag
    return 0.0


def _likely_lags(spectrum: Complexes) -> list[int]:
    """Return the lags at which the autocorrelation stands highest over its surroundings."""
    runs = len(spectrum) // _FEWEST_SYMBOLS // _SHORTEST
    autocorrelation = np.fft.ifft(np.abs(spectrum) ** 2)
    power = np.abs(autocorrelation[_SHORTEST : runs * _SHORTEST]).reshape(-1, _SHORTEST) ** 2  # [run, lag within it]
    contrast = power.max(axis=1) / np.maximum(np.median(power, axis=1), np.median(power))
    return [int((run + 1) * _SHORTEST + power[run].argmax()) for run in np.argsort(-contrast)[:_CANDIDATES]]


def _has_guards(samples: Complexes, lag: int, power_beats: Floats) -> bool:
    """Return whether the samples' likeness at a lag comes and goes once in a little more than that lag."""
    beats = _beats(samples, lag)
    bins = np.arange(int(len(samples) / lag / (1 + _LONGEST_GUARD)), len(samples) // lag + 1)
    both_signs = np.minimum(beats[bins], beats[-bins])  # a sweep's beat has only one
    noise = max(noise_floor(beats), noise_floor(beats[1 : bins[-1]]))  # the ends of the samples raise the lowest bins
    least = max(_OVER_NOISE * noise, _OF_THE_STRONGEST * beats[1:].max())
    return bool(np.any(both_signs > np.maximum(least, _OVER_POWER * power_beats[bins])))


def _beats(samples: Complexes, lag: int) -> Floats:
    """Return the power [bin] at the low frequencies of the samples times their conjugate ``lag`` samples before."""
    runs = (-1, _SHORTEST // 4)
    delayed = np.roll(samples, lag)
    lag_products = np.vecdot(delayed.reshape(runs), samples.reshape(runs))  # summed over each run
    return np.asarray(np.abs(np.fft.fft(lag_products)) ** 2)
