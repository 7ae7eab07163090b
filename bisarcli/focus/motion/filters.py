"""The short filters along slow time, which remove the deviation's change with Doppler and move pulses between rows.

A filter's frequency is the range rate in wavelengths a pulse, which is minus the Doppler frequency over the PRF. Each
filter is fitted about the band's centre by weighted least squares, and is then moved to that centre.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bisarcli.focus.motion.compensation import Compensation
from bisarcli.kernels.phase import rotate
from bisarcli.runtime.arrays import Complexes, Floats, Integers

_FREQUENCIES_A_TAP = 3  # at which the response is fitted
# The fit's weight is one within the band. Beyond it lie only the spectra of the exposures' sharp ends, which die away.
_SKIRT_WEIGHT = 0.1  # at the band's edge
_SKIRT_DECAY = 0.05  # of the PRF, over which that falls by e
_LEAST_WEIGHT = 0.002  # which keeps the gain from growing where nothing else holds it
_HELD_BEYOND = 1.2  # half bands; further out the series' higher powers would run away, so they are held


@dataclass(frozen=True)
class ApertureFilters:
    """The aperture-dependent compensation, as a filter for each true pulse at each node of range."""

    compensation: Compensation

    @cached_property
    def _places(self) -> Floats:
        """The fractional indices [pulse] of the true pulses among the compensated ones."""
        return self.compensation.tracks.pulses.index(self.compensation.deviation.times_s)

    @cached_property
    def _lags(self) -> Integers:
        """Each tap's row, counted from the compensated pulse at or before the true one."""
        return np.arange(self.compensation.taps) - (self.compensation.taps // 2 - 1)

    @cached_property
    def first_rows(self) -> Integers:
        """The compensated pulse [pulse] on which each true pulse's first tap falls."""
        return np.asarray(np.floor(self._places).astype(np.int64) + self._lags[0])

    def taps(self, pulses: slice, weights: Floats) -> Complexes:
        """Return the taps [pulse, node, tap] for some of the true pulses, each scaled by its weight [pulse]."""
        deviation = self.compensation.deviation
        nodes = deviation.nodes.count
        # There is one row for each pulse and node. The delay removes the series' constant, so the move takes its place.
        fractions = np.repeat(self._places[pulses] % 1, nodes)
        series_m = deviation.series_m[pulses].reshape(len(fractions), -1)
        amounts = np.column_stack([fractions, series_m[:, 1:]])
        responses = np.empty((len(amounts), len(self._frequencies)), np.complex64)
        responses[:] = np.repeat(weights, nodes)[:, None]
        rotate(responses, amounts, self._phase_terms)
        taps = responses @ self._to_taps

        # exp(−j2π · centre · (lag − fraction)) moves each filter to the band's centre.
        centres = deviation.centres_mps[pulses].ravel() * self.compensation.interval_s / self._wavelength_m
        row_terms = np.column_stack([-centres, centres * fractions])
        rotate(taps, row_terms, np.column_stack([self._lags, np.ones(len(self._lags))]))
        return taps.reshape(-1, nodes, len(self._lags))

    @property
    def _wavelength_m(self) -> float:
        return self.compensation.deviation.true.waveform.wavelength_m

    @property
    def _half_band(self) -> float:
        """Half the Doppler band, in cycles a pulse."""
        return self.compensation.deviation.half_band_mps / self._wavelength_m * self.compensation.interval_s

    @cached_property
    def _frequencies(self) -> Floats:
        """The frequencies at which the response is fitted, in cycles a pulse from the band's centre."""
        count = _FREQUENCIES_A_TAP * self.compensation.taps
        return (np.arange(count) + 0.5) / count - 0.5

    @cached_property
    def _phase_terms(self) -> Floats:
        """The cycles [frequency, term] for a move of one pulse, and for a metre of each of the powers 1 and up."""
        places = self._frequencies / self._half_band
        held = np.clip(places, -_HELD_BEYOND, _HELD_BEYOND)
        higher_powers = np.vander(held, self.compensation.deviation.series_m.shape[2], increasing=True)[:, 2:]
        return np.column_stack([self._frequencies, places / self._wavelength_m, higher_powers / self._wavelength_m])

    @cached_property
    def _to_taps(self) -> Complexes:
        """The matrix [frequency, tap] from a wanted response to the taps that fit it best."""
        beyond = np.abs(self._frequencies) - self._half_band
        skirt = _LEAST_WEIGHT + _SKIRT_WEIGHT * np.exp(-np.abs(beyond) / _SKIRT_DECAY)
        weights = np.where(beyond < 0, 1, skirt)
        tones = np.exp(2j * np.pi * np.outer(self._frequencies, self._lags))
        return np.asarray((np.linalg.pinv(weights[:, None] * tones) * weights).T, np.complex64)
