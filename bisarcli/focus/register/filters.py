"""The filter along the azimuth ridge that turns an SLC's samples into one pixel of another surface.

Each *tap* of the filter is a pixel of the SLC: a sum over the looks of its own aperture, which slides along the ridge.
The taps' weights are fitted by least squares, so that together they give each look the window and the phase that
backprojection onto the wanted pixel gives it. That takes out the residual phase. It also restores looks that the
laid-over place's aperture lacks, since its neighbours' apertures hold them.
"""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from bisarcli.dsp import fields
from bisarcli.dsp.fourier import phasor
from bisarcli.dsp.windows import Window
from bisarcli.focus.regions.errors import edge_energy
from bisarcli.focus.register.pulse_weights import PulseWeights
from bisarcli.focus.register.residuals import SHARES, Residuals
from bisarcli.geometry.exposures import Exposures
from bisarcli.runtime.arrays import Complexes, Floats, Integers

# Taps that are s cells apart cannot tell looks 1 / s apart. These steps leave half a look between the repeats of all
# looks out to ±0.58, ±0.86 and ±1.18.
_STEPS_CELLS = np.array([0.6, 0.45, 0.35])
_FURTHEST_LOOKS = (1 / _STEPS_CELLS - 0.5) / 2
_REACHES = np.array([12, 24, 48, 80, 128])  # taps each way. The last undoes a blur of ±70 cells
_SPARE_TAPS = 10  # beyond the blur, each way, which is what an interpolator needs
_EDGE_TAPS = 56  # each way, that move the sharp ends of an aperture to within about −30 dB
_TELLING_EDGE = 10 ** (-35 / 10)  # the energy that misplaced ends must spoil to be worth those
_NEGLIGIBLE = 5e-4  # in cycles of residual phase or in looks, below which a pixel needs no filter
# An SLC's spectrum reaches this many Fresnel widths beyond its band, if its sample rate holds them.
_HELD_FRESNEL_WIDTHS = 3.5
_HELD_CYCLES_A_ROW = 0.48
_LOOKS_A_CYCLE = 4  # of the furthest tap's phase, at which the fit is made
# Slides that differ by this share, or by this share of the least that matters, have the same fit.
_SLIDE_STEP = 0.005
_LEAST_SLIDE = 5e-4
_TO_EVEN_SHARES = (chebyshev.chebvander(np.linspace(-1, 1, 257), len(SHARES) - 1) @ fields.to_series(len(SHARES))).T


class Filter(NamedTuple):
    """The filters of some points that have the same taps."""

    points: Integers  # their numbers
    cells: Floats  # [tap]: the distances along the ridge
    weights: Complexes  # [point, tap]

    def part(self, chosen: slice | Integers) -> "Filter":
        """Return the filters of some of these points."""
        return Filter(self.points[chosen], self.cells, self.weights[chosen])


class _Fit(NamedTuple):
    """The least squares that filters with the same taps and the same slide share."""

    cells: Floats  # [tap]
    edges: Floats  # [look + 1]: of the even parts of the looks that a pixel may want
    responses: Complexes  # [tap, look]: what each tap gives each of those looks
    to_weights: Complexes  # [look, tap]: from a wanted response to the taps' weights
    at_rest: Complexes  # [tap]: what is added to those, which keeps the middle tap where the fit has no say


@dataclass(frozen=True)
class FilterDesigner:
    """Designs the refocusing filters for one SLC."""

    pulses: PulseWeights
    slc_error: float  # as a share of the amplitude. Looks that the SLC holds more faintly than this are not restored

    def filters(self, residuals: Residuals) -> Iterator[Filter]:
        """Yield the filters of those points that have a place in the SLC. Each depends on its own point alone."""
        placed = np.flatnonzero(residuals.placed)
        reaches, steps = self.taps(residuals[placed])
        slides = np.rint(np.arcsinh(residuals.slides[placed] / _LEAST_SLIDE) / _SLIDE_STEP).astype(int)
        kinds, kind_of = np.unique(np.stack([reaches, steps, slides * (reaches > 0)]), axis=1, return_inverse=True)
        for number, (reach, step, slide) in enumerate(kinds.T.tolist()):
            points = placed[kind_of == number]
            if not reach:
                yield Filter(points, np.zeros(1), np.ones((len(points), 1), np.complex64))
                continue
            fit = _fit(reach, step, _LEAST_SLIDE * math.sinh(slide * _SLIDE_STEP), self.pulses.window, self.slc_error)
            yield Filter(points, fit.cells, self._weights(residuals[points], fit))

    def taps(self, residuals: Residuals) -> tuple[Integers, Integers]:
        """Return how many taps [point] each filter needs either way, and the number of their step.

        With no taps, a pixel is only interpolated.
        """
        cycles = residuals.cycles
        slides = np.abs(residuals.slides)
        furthest = np.abs(_restored_looks(residuals)).max(axis=0)
        steps = np.searchsorted(_FURTHEST_LOOKS[:-1], furthest)
        blur_cells = np.abs(np.diff(cycles) / np.diff(SHARES)).max(axis=1) / residuals.spans
        lacking_cells = np.maximum(furthest - 0.5, 0) / np.maximum(slides, 1e-9)  # to the first tap that holds them

        shifts = np.abs(residuals.end_looks - [[-0.5], [0.5]]).max(axis=0)
        end_weight = float(self.pulses.window(np.array(0.5)))
        edges = end_weight**2 * 2 * edge_energy(shifts + slides * blur_cells, 1.0, 1 / np.maximum(slides, 1e-9))
        edge_taps = np.where(edges > _TELLING_EDGE, _EDGE_TAPS, _SPARE_TAPS)
        needed = (blur_cells + lacking_cells) / _STEPS_CELLS[steps] + edge_taps
        matters = np.maximum(np.abs(cycles).max(axis=1), shifts) > _NEGLIGIBLE
        return _REACHES[np.searchsorted(_REACHES[:-1], needed)] * matters, steps * matters

    def _weights(self, residuals: Residuals, fit: _Fit) -> Complexes:
        """Return the weights [point, tap] that make each pixel the weighted mean over its pulses."""
        starts = residuals.end_looks[0, :, None]
        spans = residuals.spans[:, None]
        shares = ((fit.edges[1:] + fit.edges[:-1]) / 2 - starts) / spans - 0.5  # of each point's own aperture
        phases = phasor(_at_shares(residuals.cycles, shares))
        covered = np.diff(np.clip(fit.edges, *_restored_looks(residuals)[..., None])) / np.diff(fit.edges)
        wanted = (covered * self.pulses.window_at(shares)).astype(np.float32) * phases
        weights = wanted @ fit.to_weights + fit.at_rest

        # The taps are means, so they are made sums again, and then divided by the weight that the pulses really get.
        apertures = residuals.apertures
        edges_s = apertures.starts_s[:, None] + apertures.lengths_s[:, None] * np.clip(
            (fit.edges - starts) / spans, 0, 1
        )
        given = (weights @ fit.responses * phases.conj()).real
        totals = np.sum(given * np.diff(self.pulses.count_before(edges_s)), axis=1)
        divisors = np.maximum(totals, self.pulses.least_divisors(apertures.lengths_s))
        gains = self._tap_divisors(residuals, fit.cells) / divisors[:, None]
        return np.asarray(weights * gains.astype(np.float32))

    def _tap_divisors(self, residuals: Residuals, cells: Floats) -> Floats:
        """Return what the focuser divided the sums [point, tap] by. Their apertures have nearly one length."""
        apertures = residuals.apertures
        lengths_s = apertures.lengths_s / residuals.spans
        centre_looks = residuals.slides[:, None] * cells - residuals.end_looks.mean(axis=0)[:, None]
        centres_s = apertures.centres_s[:, None] + lengths_s[:, None] * centre_looks
        if np.ptp(lengths_s) > _SLIDE_STEP * lengths_s.min():
            return self.pulses.divisors(Exposures(centres_s, np.broadcast_to(lengths_s[:, None], centres_s.shape)))
        length_s = float(lengths_s.mean())
        return self.pulses.sliding_divisors(centres_s, length_s) * (lengths_s[:, None] / length_s)


def _restored_looks(residuals: Residuals) -> Floats:
    """Return the first and last looks [(start, end), point] of each point's aperture that the SLC has a trace of."""
    rows_a_cell = np.ptp(residuals.places(np.array([-0.5, 0.5]))[0], axis=0)
    held = np.minimum(0.5 + _HELD_FRESNEL_WIDTHS * np.sqrt(np.abs(residuals.slides)), _HELD_CYCLES_A_ROW * rows_a_cell)
    held = np.clip(held, 0.5, _FURTHEST_LOOKS[-1])
    return np.asarray(np.clip(residuals.end_looks, -held, held))


def _at_shares(cycles: Floats, shares: Floats) -> Floats:
    """Return values [point, one of SHARES] at other shares [point, share]. Beyond an end they keep the value there."""
    even = cycles @ _TO_EVEN_SHARES
    places = np.clip(shares + 0.5, 0, 1 - 1e-9) * (even.shape[1] - 1)
    below = places.astype(int)
    lower = np.take_along_axis(even, below, axis=1)
    return np.asarray(lower + (places - below) * (np.take_along_axis(even, below + 1, axis=1) - lower))


@functools.lru_cache(maxsize=32)
def _fit(reach: int, step: int, slide: float, window: Window, slc_error: float) -> _Fit:
    """Return the least squares for ``reach`` taps each way, whose apertures move by ``slide`` looks a cell."""
    cells = _STEPS_CELLS[step] * np.arange(-reach, reach + 1)
    width = 0.5 / math.ceil(0.5 * _LOOKS_A_CYCLE * cells[-1])
    count = math.ceil(max(0.5 + abs(slide) * cells[-1], _FURTHEST_LOOKS[step]) / width)
    edges = width * np.arange(-count, count + 1)
    looks = (edges[1:] + edges[:-1]) / 2

    centres = slide * cells[:, None]
    covered = np.diff(np.clip(edges, centres - 0.5, centres + 0.5)) / width
    responses = covered * window(np.clip(looks - centres, -0.5, 0.5)) * np.exp(2j * np.pi * np.outer(cells, looks))
    # The SLC's error is taken as white, and as a share of one tap's energy. This is Wiener's solution.
    noise = slc_error**2 * np.sum(np.abs(responses[reach]) ** 2) / _STEPS_CELLS[step]
    inverse = np.linalg.inv(responses @ responses.conj().T + noise * np.eye(len(cells)))

    outer = count - math.ceil(_FURTHEST_LOOKS[step] / width)  # looks at each side that no pixel wants
    wanted = responses[:, outer : 2 * count - outer]
    return _Fit(
        cells,
        edges[outer : len(edges) - outer],
        wanted.astype(np.complex64),
        (wanted.conj().T @ inverse).astype(np.complex64),
        (noise * inverse[reach]).astype(np.complex64),
    )
