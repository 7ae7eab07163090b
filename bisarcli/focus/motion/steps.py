"""The signal processing: each pulse is delayed gate by gate, and then spread over the reference's pulses.

Spreading is the transpose of interpolation. Each true pulse keeps its own weight, however the pulses bunch or fail, so
backprojecting the result from the reference tracks gives what backprojecting the echoes from the true tracks would.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from bisarcli.focus.motion.planning import Compensation
from bisarcli.kernels.interpolate import Interpolator
from bisarcli.kernels.phase import rotate
from bisarcli.kernels.spreading import spread_rows
from bisarcli.prepare.profiles import Profiles
from bisarcli.product.model import Deferred, Filling, Region
from bisarcli.runtime.arrays import SAMPLE_BYTES, Complexes, Floats, Integers
from bisarcli.runtime.blocks import spans

_ROWS = 256  # in a block, whose neighbours share a filter's length of pulses with it
_FULLEST_BAND = 0.94  # that an interpolator is designed for
_TO_PARABOLA = np.linalg.inv(np.vander(np.arange(3.0), increasing=True)).T
# The filter is fitted within the band. Beyond it lie only the spectra of the exposures' sharp ends.
_SKIRT_WEIGHT = 0.1
_SKIRT_DECAY = 0.05
_LEAST_WEIGHT = 0.002
_HELD_BEYOND = 1.2  # half bands, where the deviation's curvature is no longer followed


def compensated(compensation: Compensation, profiles: Profiles, weights: Floats) -> Deferred:
    """The echoes on the compensation's pulses and gates, with each true pulse scaled by its weight."""
    shape = compensation.tracks.pulses.count, compensation.gates.count
    regions = [(rows,) for rows in spans(shape[0], _ROWS)]
    block = _Compensator(compensation, profiles, weights)
    return Deferred(shape, regions, block, "motion", 4 * _ROWS * shape[1] * SAMPLE_BYTES)


@dataclass(frozen=True)
class _Compensator(Filling):
    compensation: Compensation
    profiles: Profiles
    weights: Floats

    def shape_of(self, region: Region) -> tuple[int, ...]:
        return *super().shape_of(region), self.compensation.gates.count

    def fill(self, region: Region, block: Complexes) -> None:
        (rows,) = region
        plan = self.compensation
        firsts = np.floor(self._places).astype(np.int64) - (plan.taps // 2 - 1) - rows.start
        if not (reaching := np.flatnonzero((firsts > -plan.taps) & (firsts < len(block)))).size:
            return
        pulses = slice(int(reaching[0]), int(reaching[-1]) + 1)
        echoes = self._read(pulses)
        filters = self._filters(pulses)
        places = plan.deviation.nodes.index(plan.gates.values())
        edges = [0, *np.searchsorted(places, np.arange(1, plan.deviation.nodes.count - 1)), len(places)]
        for node, (start, stop) in enumerate(pairwise(edges)):
            delayed = self._delayed(echoes, pulses, node - node % 2, slice(start, stop))
            spread_rows(delayed, firsts[pulses], filters[:, node : node + 2], places[start:stop] - node, block, start)

    @cached_property
    def _places(self) -> Floats:
        """Of the true pulses among the reference's."""
        return self.compensation.tracks.pulses.index(self.compensation.deviation.times_s)

    @cached_property
    def _interpolator(self) -> Interpolator:
        return Interpolator.within(self.compensation.budget / 4, min(self.profiles.band + 0.02, _FULLEST_BAND))

    def _read(self, pulses: slice) -> Complexes:
        reach = self._interpolator.reach
        return self.profiles.read(pulses, -reach, self.profiles.data.shape[1] + reach)

    def _delayed(self, echoes: Complexes, pulses: slice, node: int, gates: slice) -> Complexes:
        """The bulk and range-dependent compensation of some gates, in the segment that starts at ``node``."""
        deviation = self.compensation.deviation
        source = self.compensation.source
        ranges_m = self.compensation.gates.at(np.arange(gates.start, gates.stop))
        powers = np.vander(deviation.nodes.index(ranges_m) - node, 3, increasing=True)
        sources_m = deviation.envelopes_m[pulses, node : node + 3] + deviation.nodes.at(node + np.arange(3))
        places = source.index(sources_m) + self._interpolator.reach
        lines = self._interpolator.along_rows(echoes, places @ _TO_PARABOLA, powers)
        cycles = deviation.series[pulses, node : node + 3, 0] / deviation.true.waveform.wavelength_m
        rotate(lines, cycles @ _TO_PARABOLA, powers)
        return lines

    @cached_property
    def _lags(self) -> Integers:
        return np.arange(self.compensation.taps) - (self.compensation.taps // 2 - 1)

    @cached_property
    def _design(self) -> tuple[Floats, Complexes]:
        """The terms [frequency, term] of a filter's phase, and the matrix from its response to its taps."""
        plan = self.compensation
        wavelength_m = self.compensation.deviation.true.waveform.wavelength_m
        half = plan.deviation.half_mps / wavelength_m * plan.interval_s
        frequencies = (np.arange(3 * plan.taps) + 0.5) / (3 * plan.taps) - 0.5
        beyond = np.abs(frequencies) - half
        weights = np.where(beyond < 0, 1, _LEAST_WEIGHT + _SKIRT_WEIGHT * np.exp(-np.abs(beyond) / _SKIRT_DECAY))
        tones = np.exp(2j * np.pi * np.outer(frequencies, self._lags))
        powers = np.vander(np.clip(frequencies / half, -_HELD_BEYOND, _HELD_BEYOND), plan.deviation.series.shape[2])
        terms = np.column_stack([frequencies, frequencies / half / wavelength_m, powers[:, -3::-1] / wavelength_m])
        return terms, (np.linalg.pinv(weights[:, None] * tones) * weights).T.astype(np.complex64)

    def _filters(self, pulses: slice) -> Complexes:
        """[pulse, node, tap]: the aperture-dependent compensation, and the move to a time between pulses."""
        plan = self.compensation
        (terms, to_taps) = self._design
        series = plan.deviation.series[pulses].copy()
        series[..., 0] = self._places[pulses, None] % 1
        amounts = series.reshape(-1, series.shape[2])
        responses = np.empty((len(amounts), len(terms)), np.complex64)
        responses[:] = self.weights[pulses].repeat(series.shape[1])[:, None]
        rotate(responses, amounts, terms)
        taps = responses @ to_taps
        per_pulse = plan.deviation.centres_mps[pulses].ravel() * plan.interval_s
        per_pulse /= plan.deviation.true.waveform.wavelength_m
        moved = np.column_stack([-per_pulse, per_pulse * amounts[:, 0]])
        rotate(taps, moved, np.column_stack([self._lags, np.ones(plan.taps)]))
        return taps.reshape(*series.shape[:2], -1)
