"""The power that a focused pixel shows of uniform ground, of a point and of noise. `plan` and `radiometry` share it.

A pulse at the frequency f samples the spatial frequency (f / c) g, where g is the gradient of bistatic range. With the
band B, it covers a strip of the area (B f / c²) |g × Δg|, where Δg is the step to the next pulse. The strips lie in the
*slant plane*, whose normal is along g × Δg. By Parseval's theorem, a point's response has in that plane the energy

    Σ (w a)² mean(H²) / strip / (Σ w)²,

for the azimuth window w, the echo's amplitude a and the range window H. Ground of the radar brightness β⁰ gives every
pixel β⁰ times that energy. No focuser appears in this, since all of them make the same image.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bisarcli.description.schema import SPEED_OF_LIGHT_MPS
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.delay import lengths, unit
from bisarcli.geometry.divisor import window_gain
from bisarcli.geometry.patterns import two_way_pattern
from bisarcli.geometry.radar_equation import lit_amplitude
from bisarcli.geometry.subapertures import Pulses, Subapertures
from bisarcli.runtime.arrays import Floats

_BAND_PARTS = 4096  # which follow the ripples of every chirp whose ripples matter
_BAND_PLACES = (np.arange(_BAND_PARTS) + 0.5) / _BAND_PARTS - 0.5
# Of the mean. A platform that pauses samples one frequency many times, and that energy spreads beyond any field.
_LEAST_RATE = 0.1
_TINY = 1e-150  # keeps the ratios finite at a point that is not lit, or that no pulse resolves


@dataclass(frozen=True)
class Brightness:
    """How an image shows some points [point] of the ground, if the radar's constant is one."""

    field: Floats  # the mean |pixel|² of ground whose β⁰ is one, in m⁻²
    point: Floats  # the peak's |pixel|² for one square metre whose whole echoes were recorded, in m⁻⁴
    noise: Floats  # the mean |pixel|² of thermal noise, over k T₀ F / T. It leaves out the pulses' ``beam_gains``
    cell_m2: Floats  # in the slant plane: the energy of a point's response, over its peak's power
    slant_normals: Floats  # [point, xyz]: the slant plane's upward unit normal, averaged over the exposure
    bisectors: Floats  # [point, xyz]: the unit bistatic bisector, towards the platforms, averaged likewise
    pattern: Floats  # the mean of the antennas' two-way power pattern
    exposure: Floats  # the pulses' weight over the least that a focuser divides by: below one, too few were recorded
    recorded: Floats  # the share of the echoes' energy that lay in the receive window


@dataclass(frozen=True, eq=False)
class Imaging:
    """The model of one ground image's levels. It follows from the geometry, windows and masks, and reads no pixel."""

    acquisition: Acquisition
    pulses: Pulses
    edge_s: float | None = None  # the delay over which echoes fade at the window's ends. None ignores them

    def at(self, points_m: Floats) -> Brightness:
        """Return how the image shows points [point, xyz], in metres in the scene's frame."""
        acquisition = self.acquisition
        parts = self.pulses.subapertures(points_m)
        points_m = points_m[:, None, None]
        stations = acquisition.platforms.stations_at(parts.edges_s)
        gradients = stations.gradient(points_m)
        sweeps = np.cross(gradients[..., :-1, :], gradients[..., 1:, :])  # g × Δg over each part
        sweeps *= np.where(sweeps[..., 2:] < 0, -1, 1)
        durations_s = np.maximum(np.diff(parts.edges_s), _TINY)
        mean_rates = _total(lengths(sweeps)) / _total(durations_s)
        rates = np.maximum(lengths(sweeps) / durations_s, _LEAST_RATE * mean_rates[:, None, None])
        strips_per_s = self._strip_per_m2 * rates

        weighted = parts.window * lit_amplitude(acquisition, points_m, parts.middles_s)
        whole_energies = weighted**2 * parts.energies_per_s / np.maximum(strips_per_s, _TINY)
        energies = whole_energies * self._recorded_shares(stations.range_m(points_m), parts)
        weights = parts.window * parts.counts
        total_weights = _total(weights) + _TINY
        divisors = self._window_gain * total_weights
        peaks = _total(weighted * parts.amplitudes)
        return Brightness(
            field=_total(energies) / divisors**2,
            point=(peaks / divisors) ** 2,
            noise=self._range_noise * _total(parts.window * weights) / divisors**2,
            cell_m2=_total(whole_energies) / (peaks**2 + _TINY),
            slant_normals=_mean(unit(sweeps), whole_energies),
            bisectors=_mean(-unit(gradients[..., :-1, :] + gradients[..., 1:, :]), whole_energies),
            pattern=_total(weights * self._pattern(points_m, parts.middles_s)) / total_weights,
            exposure=total_weights / np.maximum(parts.least_divisors, 1),
            recorded=_total(energies) / (_total(whole_energies) + _TINY),
        )

    def _pattern(self, points_m: Floats, times_s: Floats) -> Floats:
        """Return the two-way power pattern [...], with a composite beam's, towards points at slow times [...]."""
        pattern = two_way_pattern(self.acquisition, points_m, times_s)
        beam = self.acquisition.illumination.beam
        return pattern * beam.gain(points_m, times_s) ** 2 if beam and beam.shaped else pattern

    def _recorded_shares(self, ranges_m: Floats, parts: Subapertures) -> Floats:
        """Return the share [point, run, part] of the echoes' energy in the window, from their ranges at the edges."""
        acquisition = self.acquisition
        timing = acquisition.timing
        if self.edge_s is None or acquisition.waveform.periodic:
            return np.ones(parts.counts.shape)
        ranges_m = ranges_m - np.interp(parts.edges_s, timing.pulse_times_s, acquisition.reference_ranges_m)
        delays_s = (ranges_m[..., 1:] + ranges_m[..., :-1]) / 2 / SPEED_OF_LIGHT_MPS - timing.first_delay_s
        spans_s = np.maximum(np.abs(np.diff(ranges_m)) / SPEED_OF_LIGHT_MPS, self.edge_s)
        # A chirp's time is its frequency, so the window's ends cut the band.
        places = np.linspace(-0.5, 0.5, _BAND_PARTS + 1)
        below = np.r_[0.0, np.cumsum(self._band_energies)] / self._band_energies.sum()
        window_s = timing.samples / timing.sample_rate_hz
        before_the_end = np.interp((window_s - delays_s) / spans_s, places, below)
        return np.asarray(before_the_end - np.interp(-delays_s / spans_s, places, below))

    @cached_property
    def _band_energies(self) -> Floats:
        """The square [part] of the range window, in equal parts of the band.

        A matched filter's ripples give back the energy that its soft edges lose: to 0.015 dB at a time-bandwidth
        product of 50.
        """
        return self.acquisition.waveform.range_window.sampled(_BAND_PARTS) ** 2

    @cached_property
    def _strip_per_m2(self) -> float:
        """B f / c² over mean(H²). The strips widen with f, which counts where the band is wide."""
        waveform = self.acquisition.waveform
        frequencies_hz = waveform.band_centre_hz + waveform.bandwidth_hz * _BAND_PLACES
        return float(waveform.bandwidth_hz / SPEED_OF_LIGHT_MPS**2 / np.mean(self._band_energies / frequencies_hz))

    @cached_property
    def _range_noise(self) -> float:
        """The noise over a matched filter's. A window replaces a chirp's rippled spectrum, and so divides by it."""
        waveform = self.acquisition.waveform
        if waveform.range_window.flat or waveform.periodic or not waveform.radar.pulse_duration_s:
            return float(np.mean(self._band_energies))
        return float(np.mean(self._band_energies / waveform.chirp.power_spectrum(waveform.bandwidth_hz * _BAND_PLACES)))

    @cached_property
    def _window_gain(self) -> float:
        return window_gain(self.acquisition, self.pulses.window)


def _total(values: Floats) -> Floats:
    """Return the sums [point, ...] of values [point, run, part, ...]."""
    return np.asarray(values.sum(axis=(1, 2)))


def _mean(vectors: Floats, weights: Floats) -> Floats:
    """Return the means [point, xyz] of vectors [point, run, part, xyz], under weights [point, run, part]."""
    return np.asarray(np.einsum("prk,prki->pi", weights, vectors) / (_total(weights)[:, None] + _TINY))
