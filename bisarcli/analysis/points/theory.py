"""The response that a perfect processor would give: the recorded band and aperture, as they were weighted."""

from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from bisarcli.analysis.points.cuts import Cut
from bisarcli.analysis.points.thinning import along_line
from bisarcli.description.schema import SPEED_OF_LIGHT_MPS
from bisarcli.dsp.chirp import Chirp
from bisarcli.dsp.fourier import phasor
from bisarcli.dsp.windows import Window
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.illumination import Illumination
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import Complexes, Floats, Integers

_LOOKS = 256  # pulses are merged into this many directions of view
_CELLS = 64  # how far the range response is tabulated
_STEPS_PER_CELL = 128
_TONES = 1024
_STEP_M = 1e-3
_PLACES = np.linspace(-0.5, 0.5, 513)  # at which the azimuth window is tabulated
_EDGE_CYCLES = 64  # an exposure: the frequency that stands for the edges of one, as it slides from pixel to pixel


def _places_in_exposure(illumination: Illumination, point_m: Floats) -> tuple[Integers, Floats]:
    """The pulses that light a point, and where each lies in its pass, from −0.5 to 0.5 and in that order."""
    runs = illumination.lit_runs(point_m)
    apertures = illumination.apertures(point_m, runs)
    run = np.repeat(np.arange(len(runs)), np.diff(runs)[:, 0])
    pulses = np.concatenate([np.arange(first, stop) for first, stop in runs])
    places = (illumination.timing.pulse_times_s[pulses] - apertures.centres_s[run]) / apertures.lengths_s[run]
    order = np.argsort(places, kind="stable")
    return pulses[order], places[order]


@dataclass(frozen=True)
class _Pulse:
    """The spectrum of a compressed pulse. An unweighted chirp keeps its skirts, up to the sample rate."""

    span_hz: float
    shape: Window | Chirp
    tones: int = _TONES

    @classmethod
    def of(cls, acquisition: Acquisition) -> "_Pulse":
        waveform = acquisition.waveform
        if waveform.periodic:
            return cls(waveform.bandwidth_hz, waveform.range_window, min(len(waveform.frequencies_hz), _TONES))
        if waveform.range_window.flat and acquisition.description.radar.pulse_duration_s:
            return cls(min(acquisition.timing.sample_rate_hz, 3 * waveform.bandwidth_hz), waveform.chirp)
        return cls(waveform.bandwidth_hz, waveform.range_window)


@lru_cache(maxsize=4)
def _compressed(pulse: _Pulse) -> tuple[Floats, Floats]:
    """Delays, and the compressed pulse there."""
    count = pulse.tones
    if isinstance(pulse.shape, Chirp):
        weights = pulse.shape.power_spectrum(pulse.span_hz * ((np.arange(count) + 0.5) / count - 0.5))
    else:
        weights = pulse.shape.sampled(count)
    steps = np.arange(_CELLS * _STEPS_PER_CELL)
    spectrum = np.fft.fft(weights, count * _STEPS_PER_CELL).take(steps, mode="wrap")
    cells = steps / _STEPS_PER_CELL
    return cells / pulse.span_hz, (spectrum * np.exp(1j * np.pi * cells * (count - 1) / count)).real.copy()


class IdealResponse:
    """At one point of an image."""

    def __init__(self, image: Product, point_m: Floats) -> None:
        self._acquisition = acquisition = image.acquisition
        self._window = None if image.azimuth_window.flat else image.azimuth_window(_PLACES)
        self._pulse = _Pulse.of(acquisition)
        illumination = acquisition.illumination
        tangents = image.surface.tangents(point_m)
        pulses, places = _places_in_exposure(illumination, point_m)
        times_s = acquisition.timing.pulse_times_s[pulses]
        nearby = illumination.apertures(point_m + np.vstack([np.zeros(3), _STEP_M * tangents]))
        # Under a moving beam a pixel beside the point has its own exposure, which holds only part of the point's.
        self._exposures_per_m = (nearby.centres_s[1:] - nearby.centres_s[0]) / _STEP_M / nearby.lengths_s[0]
        gains = image.pulse_ok[pulses] * (
            acquisition.illumination.beam.gain(point_m, times_s) if acquisition.illumination.beam else 1.0
        )
        if "beam_gains" in image.arrays:
            gains = gains * image.arrays["beam_gains"][pulses]
        looks = np.column_stack([places, acquisition.platforms.stations[pulses].gradient(point_m) @ tangents.T])
        starts = np.unique(np.arange(_LOOKS) * len(gains) // _LOOKS)
        looks = np.add.reduceat(looks, starts) / np.diff(starts, append=len(gains))[:, None]
        self._gains = np.add.reduceat(gains, starts)
        self._places = looks[:, 0]
        self._gradients = looks[:, 1:]

    def cut(self, direction: Floats, distances_m: Floats) -> Cut:
        """Along a unit xy direction."""
        waveform = self._acquisition.waveform
        delays_s_per_m = self._gradients @ direction / SPEED_OF_LIGHT_MPS
        sliding = self._exposures_per_m @ direction
        highest = (
            waveform.band_centre_hz * np.ptp(delays_s_per_m) / 2
            + self._pulse.span_hz * np.abs(delays_s_per_m).max() / 2
            + _EDGE_CYCLES * abs(sliding)
        )
        if self._acquisition.illumination.sweeps:  # each look that an exposure loses leaves a corner
            highest *= _LOOKS / len(self._places)
        amplitudes = along_line(partial(self._amplitudes, delays_s_per_m, sliding), distances_m, highest)
        return Cut(distances_m, np.abs(amplitudes) ** 2)

    def _amplitudes(self, delays_s_per_m: Floats, sliding: float, distances_m: Floats) -> Complexes:
        """Less the carrier of the middle look. ``sliding`` is in exposures a metre."""
        places = self._places - distances_m[:, None] * sliding
        weights = self._gains * np.interp(np.abs(np.outer(distances_m, delays_s_per_m)), *_compressed(self._pulse))
        if self._window is not None:
            weights *= np.interp(places, _PLACES, self._window)
        if self._acquisition.illumination.sweeps:
            # The share of each look that the pixel's exposure holds, counted from the point's own two ends.
            look = np.ptp(self._places) / (len(self._places) - 1)
            weights *= np.clip(np.minimum(places - self._places[0], self._places[-1] - places) / look + 1, 0, 1)
        about_middle = delays_s_per_m - (delays_s_per_m.min() + delays_s_per_m.max()) / 2
        carrier = phasor(np.outer(distances_m, self._acquisition.waveform.band_centre_hz * about_middle))
        return np.asarray(np.einsum("ij,ij->i", weights, carrier))

    def widths_m(self, cells_m: Floats) -> Floats:
        """The −3 dB widths along the ridges whose resolution cells are ``cells_m`` [ridge, xy]."""
        lengths_m = np.linalg.norm(cells_m, axis=1)
        cuts = (
            self.cut(cell / length, np.linspace(-3, 3, 241) * length)
            for cell, length in zip(cells_m, lengths_m, strict=True)
        )
        return np.array([cut.figures.irw_m or length for cut, length in zip(cuts, lengths_m, strict=True)])
