"""Taking white noise of a known size out of a series, and as little else as possible.

The smoother is that of Eilers and Marx, "Flexible Smoothing with B-splines and Penalties" (1996). Its bandwidth and
order are those with the least expected error, by Mallows, "Some Comments on Cp" (1973).
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy.fft
from scipy.interpolate import BSpline
from scipy.linalg import cho_solve_banded, cholesky_banded

from bisarcli.runtime.arrays import Floats

_DEGREE = 5
_ORDERS = (2, 3, 5)  # of the differences that are penalised: the higher, the sharper the cut-off
_KNOTS_PER_PERIOD = 8  # at the cut-off. Knots that follow it keep every system well conditioned
_PERIODS_PER_OCTAVE = 4
# Each degree of freedom counts 1.4 times, or chance would often choose too rough a curve: Kim and Gu, "Smoothing
# Spline Gaussian Regression: More Scalable Computation via Efficient Approximation" (2004).
_COST_OF_FREEDOM = 2 * 1.4
_LONGEST_GAP = 100  # in usual steps; the parts on either side of a longer one are smoothed apart
_FRAMES = (1024, 128, 16)  # rows, over which a vibration or a jolt is looked for
_FALSE_ALARMS = 1e-3  # the chance that noise alone is taken for one


@dataclass(frozen=True)
class _Fit:
    values: Floats  # [row, column]
    freedom: float  # the fit's effective degrees of freedom


def denoised(times: Floats, values: Floats, noise: float) -> Floats:
    """Return ``values`` [row, column] less their white noise, whose rms is ``noise`` in the same unit.

    The ``times`` [row] must increase, and may be uneven. A smooth curve is fitted to each column, and any vibration or
    jolt that stands above the noise is added back.
    """
    steps = np.diff(times)
    if len(times) < 3:
        return values
    ends = [0, *(np.flatnonzero(steps > _LONGEST_GAP * np.median(steps)) + 1), len(times)]
    if len(ends) > 2:
        return np.concatenate(
            [denoised(times[first:stop], values[first:stop], noise) for first, stop in pairwise(ends)]
        )
    places = (times - times[0]) / steps.mean()
    line = np.polynomial.polynomial.polyval(places, np.polynomial.polynomial.polyfit(places, values, 1)).T
    rest = (values - line) / noise
    smooth = _best_curve(places, rest)
    for frame in _frames_within(len(times)):
        smooth += _above_the_noise(rest - smooth, frame)
    return np.asarray(line + noise * smooth)


def _frames_within(rows: int) -> list[int]:
    """Return the lengths of frame to try, longest first. Each is a multiple of four, which is four hops."""
    if rows < min(_FRAMES):
        return []
    return sorted({min(frame, rows // 4 * 4) for frame in _FRAMES}, reverse=True)


def _best_curve(places: Floats, values: Floats) -> Floats:
    """Return each column's curve of least expected error, for values with unit noise and no straight-line trend."""
    best = np.zeros_like(values)
    least = np.sum(values**2, axis=0) + _COST_OF_FREEDOM * 2
    for fit in _curves(places, values):
        risk = np.sum((values - fit.values) ** 2, axis=0) + _COST_OF_FREEDOM * fit.freedom
        better = risk < least
        best[:, better] = fit.values[:, better]
        least[better] = risk[better]
        if _COST_OF_FREEDOM * fit.freedom > 2 * least.max():
            break
    return best


def _curves(places: Floats, values: Floats) -> Iterator[_Fit]:
    """Yield penalised splines through the values, from the smoothest to the rows themselves."""
    span = places[-1]
    for period in np.geomspace(4 * span, 2, math.ceil(_PERIODS_PER_OCTAVE * math.log2(2 * span))):
        pieces = math.ceil(span / max(period / _KNOTS_PER_PERIOD, 1))
        spacing = span / pieces
        knots = np.arange(-_DEGREE, pieces + _DEGREE + 1.0)
        basis = BSpline.design_matrix(np.minimum(places / spacing, pieces), knots, _DEGREE)
        gram = basis.T @ basis
        projected = basis.T @ values
        bands = np.array([np.pad(gram.diagonal(k), (k, 0)) for k in range(_DEGREE, -1, -1)])
        for order in _ORDERS:
            stiffness = spacing * (period / spacing / (2 * np.pi)) ** (2 * order)
            penalty = stiffness * _difference_bands(pieces + _DEGREE, order)
            penalty[-1] += 1e-11 * (spacing + stiffness)  # holds the coefficients within a gap
            factor = cholesky_banded(bands + penalty)
            # The trace of the hat matrix is the rate of the log determinant with the data's weight.
            nudged = cholesky_banded(1.001 * bands + penalty)
            freedom = 2 * np.sum(np.log(nudged[-1] / factor[-1])) / math.log(1.001)
            yield _Fit(np.asarray(basis @ cho_solve_banded((factor, False), projected)), float(freedom))
    yield _Fit(values, len(values))


def _difference_bands(count: int, order: int) -> Floats:
    """Return the upper bands of DᵀD, where D takes differences of this order."""
    taps = np.diff(np.eye(order + 1), order)[:, 0]
    bands = np.zeros((_DEGREE + 1, count))
    for k in range(order + 1):
        bands[_DEGREE - k, k:] = np.convolve(np.ones(count - order), taps[k:] * taps[: order + 1 - k])
    return bands


def _above_the_noise(rest: Floats, frame: int) -> Floats:
    """Return the part of a residual that is too strong to be noise, in short-time spectra of ``frame`` rows."""
    window = np.hanning(frame + 1)[:-1]
    hop = frame // 4
    padded = np.pad(rest, ((frame, frame), (0, 0)))
    spectra = scipy.fft.rfft(np.lib.stride_tricks.sliding_window_view(padded, frame, axis=0)[::hop] * window)
    power = np.abs(spectra) ** 2 / np.sum(window**2)
    found = power > math.log(spectra.size / _FALSE_ALARMS)
    found[..., [0, -1]] = power[..., [0, -1]] > 2 * math.log(spectra.size / _FALSE_ALARMS)  # these bins are real
    near = found | np.roll(found, 1, axis=-1) | np.roll(found, -1, axis=-1)  # the window's main lobe
    kept = scipy.fft.irfft(spectra * near * (1 - 1 / np.maximum(power, 1)), frame) * window
    total = np.zeros_like(padded)
    for index in np.flatnonzero(found.any(axis=(1, 2))):
        total[index * hop : index * hop + frame] += kept[index].T
    return np.asarray(total[frame:-frame] * hop / np.sum(window**2))
