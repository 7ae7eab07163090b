"""The power that a focused pixel shows of uniform ground, and of a point, by the radar equation.

A pulse at the frequency f samples the spatial frequency (f / c) g, where g is the gradient of bistatic range. With the
band B, it covers a strip of the area (B f / c²) |g × Δg|, where Δg is the step to the next pulse. The strips lie in the
*slant plane*, whose normal is along g × Δg. By Parseval's theorem, a point's response has in that plane the energy

    Σ (w a)² mean(H²) / strip / (Σ w)²,

for the azimuth window w, the echo's amplitude a and the range window H. Ground of the radar brightness β⁰ gives every
pixel β⁰ times that energy. No focuser appears in this, since all of them make the same image.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile

import numpy as np

from bisarcli.analysis.radiometry.subapertures import Pulses, Subapertures
from bisarcli.description.schema import SPEED_OF_LIGHT_MPS
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.delay import lengths, unit
from bisarcli.geometry.divisor import window_gain
from bisarcli.geometry.patterns import two_way_pattern
from bisarcli.geometry.radar_equation import lit_amplitude
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import Floats

_FOCUSERS = ("backproject", "nlcs", "omegak")
_BAND_PARTS = 256
_TINY = 1e-150  # keeps the ratios finite at a point that is not lit, or that no pulse resolves


@dataclass(frozen=True)
class Imaged:
    """How an image shows some points [point] of the ground, if the radar's constant is one."""

    brightness: Floats  # the mean |pixel|² of ground whose β⁰ is one, in m⁻²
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
    edge_s: float  # the span of delay over which an echo fades at each end of the receive window

    @classmethod
    def of(cls, image: Product) -> "Imaging":
        """Return the model of a ground image."""
        acquisition = image.acquisition
        beam_gains = image.arrays.get("beam_gains", np.ones(acquisition.timing.pulses))
        return cls(acquisition, Pulses(acquisition, image.pulse_ok, beam_gains, image.azimuth_window), _edge_s(image))

    def at(self, points_m: Floats) -> Imaged:
        """Return how the image shows points [point, xyz], in metres in the scene's frame."""
        acquisition = self.acquisition
        parts = self.pulses.subapertures(points_m)
        points_m = points_m[:, None, None]
        stations = acquisition.platforms.stations_at(parts.edges_s)
        gradients = stations.gradient(points_m)
        sweeps = np.cross(gradients[..., :-1, :], gradients[..., 1:, :])  # g × Δg over each part
        sweeps *= np.where(sweeps[..., 2:] < 0, -1, 1)
        strips_per_s = self._strip_per_m2 * lengths(sweeps) / np.maximum(np.diff(parts.edges_s), _TINY)

        weighted = parts.window * lit_amplitude(acquisition, points_m, parts.middles_s)
        whole_energies = weighted**2 * parts.energies_per_s / np.maximum(strips_per_s, _TINY)
        energies = whole_energies * self._recorded_shares(stations.range_m(points_m), parts)
        weights = parts.window * parts.counts
        total_weights = _total(weights) + _TINY
        return Imaged(
            brightness=_total(energies) / (self._window_gain * total_weights) ** 2,
            cell_m2=_total(whole_energies) / (_total(weighted * parts.amplitudes) ** 2 + _TINY),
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
        if acquisition.waveform.periodic:
            return np.ones(parts.counts.shape)
        ranges_m = ranges_m - np.interp(parts.edges_s, timing.pulse_times_s, acquisition.reference_ranges_m)
        delays_s = (ranges_m[..., 1:] + ranges_m[..., :-1]) / 2 / SPEED_OF_LIGHT_MPS - timing.first_delay_s
        spans_s = np.maximum(np.abs(np.diff(ranges_m)) / SPEED_OF_LIGHT_MPS, self.edge_s)
        # A chirp's time is its frequency, so the window's ends cut the band.
        places = np.linspace(-0.5, 0.5, _BAND_PARTS + 1)
        below = np.r_[0.0, np.cumsum(self._band_energies)] / self._band_energies.sum()
        window_s = timing.samples / timing.sample_rate_hz
        return np.interp((window_s - delays_s) / spans_s, places, below) - np.interp(-delays_s / spans_s, places, below)

    @cached_property
    def _band_energies(self) -> Floats:
        """The square [part] of the range window, in equal parts of the band."""
        return self.acquisition.waveform.range_window.sampled(_BAND_PARTS) ** 2

    @cached_property
    def _strip_per_m2(self) -> float:
        """B f / c² over mean(H²). The strips widen with f, which counts where the band is wide."""
        waveform = self.acquisition.waveform
        places = (np.arange(_BAND_PARTS) + 0.5) / _BAND_PARTS - 0.5
        frequencies_hz = waveform.band_centre_hz + waveform.bandwidth_hz * places
        return float(waveform.bandwidth_hz / SPEED_OF_LIGHT_MPS**2 / np.mean(self._band_energies / frequencies_hz))

    @cached_property
    def _window_gain(self) -> float:
        return window_gain(self.acquisition, self.pulses.window)


def _edge_s(image: Product) -> float:
    """Return the pulse's length if the receive window is that of raw echoes, and otherwise a compressed pulse's.

    The window of compressed echoes, as they were imported or cropped, says nothing of how much of a chirp was recorded.
    """
    acquisition = image.acquisition
    of_echoes = takewhile(lambda step: step["stage"] not in _FOCUSERS, image.history)
    windowing = [step for step in of_echoes if step["stage"] in ("rangecomp", "crop")]
    if windowing and windowing[-1]["stage"] == "rangecomp":
        dechirped = acquisition.recording.carrier_sent_s is not None or "triangular" in windowing[-1]["settings"]
        if not (dechirped or acquisition.waveform.periodic):
            return acquisition.waveform.chirp.duration_s
    return 1 / acquisition.waveform.bandwidth_hz


def _total(values: Floats) -> Floats:
    """Return the sums [point, ...] of values [point, run, part, ...]."""
    return np.asarray(values.sum(axis=(1, 2)))


def _mean(vectors: Floats, weights: Floats) -> Floats:
    """Return the means [point, xyz] of vectors [point, run, part, xyz], under weights [point, run, part]."""
    return np.asarray(np.einsum("prk,prki->pi", weights, vectors) / (_total(weights)[:, None] + _TINY))
