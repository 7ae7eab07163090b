"""The response that a perfect processor would give: the recorded band and aperture, as they were weighted.

It is backprojection of one ideal point. At a small offset from the point, each part of the aperture contributes the
compressed pulse at the offset's delay, with the carrier's phase at that delay.
"""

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
from bisarcli.geometry.patterns import two_way_pattern
from bisarcli.geometry.radar_equation import path_gain
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import Complexes, Floats, Integers

# The pulses are merged into this many subapertures. Their sum repeats after as many cells, far beyond any cut.
_SUBAPERTURES = 256
# The compressed pulse is a sum over this many frequencies, so it too repeats only far beyond any cut.
_FREQUENCIES = 1024
# It is tabulated out to this many times 1 / span. That is 21 range cells or more, where a cut needs about 10.
_TABLE_CELLS = 64
_TABLE_STEPS_PER_CELL = 128  # linear interpolation is then good to 3e-5 of the peak
# An unweighted chirp's skirts are followed out to this many bandwidths in all, if the sample rate holds them.
_CHIRP_SPAN_BANDWIDTHS = 3
_WINDOW_PLACES = np.linspace(-0.5, 0.5, 513)  # at which the azimuth window is tabulated, two to a subaperture
_DIFFERENCE_STEP_M = 1e-3  # of the finite difference that gives how fast the exposure slides
# A pixel's exposure has sharp ends, which slide over the point's own. They count as this many cycles an exposure when a
# cut's highest frequency is estimated.
_EXPOSURE_EDGE_CYCLES = 64
_WIDTH_SEARCH_CELLS = np.linspace(
    -3, 3, 241
)  # the distances at which the IRW is sought; 3 cells hold any usual window's


class IdealResponse:
    """The impulse response that a point at ``point_m`` (xyz) would have in ``image``, if it were focused perfectly.

    It follows from the image's geometry, windows, antenna patterns and masked pulses. It reads no pixel. With
    ``spreading``, the echoes also vary over the exposure as the radar equation has it.
    """

    def __init__(self, image: Product, point_m: Floats, spreading: bool = False) -> None:
        acquisition = image.acquisition
        self._point_m = point_m
        self._acquisition = acquisition
        self._window = None if image.azimuth_window.flat else image.azimuth_window(_WINDOW_PLACES)
        self._pulse = _PulseSpectrum.of(acquisition)
        self._tangents = image.surface.tangents(point_m)
        self._exposures_per_m = _exposures_per_m(acquisition.illumination, point_m, self._tangents)

        pulses, places = _places_in_exposure(acquisition.illumination, point_m)
        gradients = acquisition.platforms.stations[pulses].gradient(point_m)
        gains = image.pulse_ok[pulses] * beam_amplitudes(image, point_m, pulses, spreading)
        starts = np.unique(np.arange(_SUBAPERTURES) * len(pulses) // _SUBAPERTURES)
        counts = np.diff(starts, append=len(pulses))
        means = np.add.reduceat(np.column_stack([places, gradients]), starts) / counts[:, None]
        # Each subaperture has a gain, a place in the exposure, and a gradient (xyz) of bistatic range.
        self._gains = np.add.reduceat(gains, starts)
        self._places = means[:, 0]
        self._gradients = means[:, 1:]

    def cut(self, direction: Floats, distances_m: Floats) -> Cut:
        """Return the power, on an arbitrary scale, at ``distances_m`` from the point along a unit xy ``direction``."""
        delays_s_per_m = self._gradients @ (direction @ self._tangents) / SPEED_OF_LIGHT_MPS
        exposures_per_m = float(self._exposures_per_m @ direction)
        highest_cycles_per_m = (
            self._acquisition.waveform.band_centre_hz * np.ptp(delays_s_per_m) / 2
            + self._pulse.span_hz * np.abs(delays_s_per_m).max() / 2
            + _EXPOSURE_EDGE_CYCLES * abs(exposures_per_m)
        )
        if self._acquisition.illumination.sweeps:
            # Each subaperture that an exposure loses leaves a corner, and with few pulses the corners are sharper.
            highest_cycles_per_m *= _SUBAPERTURES / len(self._places)
        amplitudes_at = partial(self._amplitudes, delays_s_per_m, exposures_per_m)
        amplitudes = along_line(amplitudes_at, distances_m, highest_cycles_per_m)
        return Cut(distances_m, np.abs(amplitudes) ** 2)

    def power_at(self, points_m: Floats) -> Floats:
        """Return the power [point] at nearby points [point, xyz] of the image's surface, as a share of the peak's."""
        offsets_m = np.vstack([np.zeros(3), points_m - self._point_m])
        delays_s = offsets_m @ self._gradients.T / SPEED_OF_LIGHT_MPS
        carrier = phasor(self._acquisition.waveform.band_centre_hz * delays_s)
        weights = self._weights(delays_s, offsets_m[:, :2] @ self._exposures_per_m)
        power = np.abs(np.einsum("ij,ij->i", weights, carrier)) ** 2
        return np.asarray(power[1:] / power[0])

    def widths_m(self, cells_m: Floats) -> Floats:
        """Return the IRW along each ridge, given the ridges' resolution cells [ridge, xy] in metres.

        Where the response does not fall to half power, the cell's length stands in.
        """
        widths_m = []
        for cell_m, length_m in zip(cells_m, np.linalg.norm(cells_m, axis=1), strict=True):
            cut = self.cut(cell_m / length_m, _WIDTH_SEARCH_CELLS * length_m)
            widths_m.append(cut.figures.irw_m or length_m)
        return np.array(widths_m)

    def _amplitudes(self, delays_s_per_m: Floats, exposures_per_m: float, distances_m: Floats) -> Complexes:
        """Return the response at some distances along a line, less the carrier in the middle of its spectrum.

        A metre along the line changes each subaperture's delay by ``delays_s_per_m``, and slides the exposure by
        ``exposures_per_m`` of its length. The arrays within are [distance, subaperture].
        """
        weights = self._weights(np.outer(distances_m, delays_s_per_m), distances_m * exposures_per_m)
        about_middle = delays_s_per_m - (delays_s_per_m.min() + delays_s_per_m.max()) / 2
        carrier = phasor(np.outer(distances_m, self._acquisition.waveform.band_centre_hz * about_middle))
        return np.asarray(np.einsum("ij,ij->i", weights, carrier))

    def _weights(self, delays_s: Floats, slides: Floats) -> Floats:
        """Return each subaperture's amplitude [place, subaperture] at places with these delays from the point's.

        The places' exposures have slid by ``slides`` [place] of their length.
        """
        table_delays_s, table_amplitudes = _compressed_pulse(self._pulse)
        weights = self._gains * np.interp(np.abs(delays_s), table_delays_s, table_amplitudes)
        places = self._places - slides[:, None]
        if self._window is not None:
            weights *= np.interp(places, _WINDOW_PLACES, self._window)
        if self._acquisition.illumination.sweeps:
            # Only a share of each subaperture may lie in the pixel's exposure, whose ends are the point's own, moved.
            spacing = np.ptp(self._places) / (len(self._places) - 1)
            from_nearer_end = np.minimum(places - self._places[0], self._places[-1] - places)
            weights *= np.clip(from_nearer_end / spacing + 1, 0, 1)
        return np.asarray(weights)


def _places_in_exposure(illumination: Illumination, point_m: Floats) -> tuple[Integers, Floats]:
    """Return the pulses that light a point, and where each lies in its pass, from −0.5 to 0.5 and in that order."""
    runs = illumination.lit_runs(point_m)
    apertures = illumination.apertures(point_m, runs)
    pulses = np.concatenate([np.arange(first, stop) for first, stop in runs])
    run_of_pulse = np.repeat(np.arange(len(runs)), np.diff(runs)[:, 0])
    from_centre_s = illumination.timing.pulse_times_s[pulses] - apertures.centres_s[run_of_pulse]
    places = from_centre_s / apertures.lengths_s[run_of_pulse]
    order = np.argsort(places, kind="stable")
    return pulses[order], places[order]


def _exposures_per_m(illumination: Illumination, point_m: Floats, tangents: Floats) -> Floats:
    """Return how far the exposure slides for a metre along x and along y, as shares of its length.

    Under a moving beam, a pixel beside the point has its own exposure, which holds only a part of the point's.
    """
    nearby = illumination.apertures(point_m + np.vstack([np.zeros(3), _DIFFERENCE_STEP_M * tangents]))
    return np.asarray((nearby.centres_s[1:] - nearby.centres_s[0]) / _DIFFERENCE_STEP_M / nearby.lengths_s[0])


def beam_amplitudes(image: Product, points_m: Floats, pulses: Integers, spreading: bool = False) -> Floats:
    """Return the relative amplitudes [...] that the beams in azimuth give the echoes of points [..., xyz] in pulses.

    With ``spreading`` they hold all the patterns, and both slant ranges.
    """
    acquisition = image.acquisition
    times_s = acquisition.timing.pulse_times_s[pulses]
    gains = np.ones(pulses.shape)
    if beam := acquisition.illumination.beam:
        gains = gains * beam.gain(points_m, times_s)
    if spreading:
        gains = gains * np.sqrt(path_gain(acquisition, points_m, times_s))
    elif any(one.antenna and one.antenna.azimuth_pattern for one in acquisition.description.platforms.values()):
        pattern = two_way_pattern(acquisition, points_m, times_s)
        gains = gains * np.sqrt(pattern) if pattern.any() else gains  # nothing is known beyond a table's angles
    if "beam_gains" in image.arrays:
        gains = gains * image.arrays["beam_gains"][pulses]
    return gains


@dataclass(frozen=True)
class _PulseSpectrum:
    """The spectrum of a compressed pulse: a window, or the power spectrum of a chirp with its skirts."""

    span_hz: float
    shape: Window | Chirp
    frequencies: int = _FREQUENCIES

    @classmethod
    def of(cls, acquisition: Acquisition) -> "_PulseSpectrum":
        waveform = acquisition.waveform
        if waveform.periodic:
            return cls(waveform.bandwidth_hz, waveform.range_window, min(len(waveform.frequencies_hz), _FREQUENCIES))
        if waveform.range_window.flat and acquisition.description.radar.pulse_duration_s:
            span_hz = min(acquisition.timing.sample_rate_hz, _CHIRP_SPAN_BANDWIDTHS * waveform.bandwidth_hz)
            return cls(span_hz, waveform.chirp)
        return cls(waveform.bandwidth_hz, waveform.range_window)


def compressed_pulse(acquisition: Acquisition) -> tuple[Floats, Floats]:
    """Return delays [step] in seconds from zero up, and the ideal compressed pulse's amplitude [step] on any scale."""
    return _compressed_pulse(_PulseSpectrum.of(acquisition))


@lru_cache(maxsize=4)
def _compressed_pulse(spectrum: _PulseSpectrum) -> tuple[Floats, Floats]:
    """Return delays in seconds from zero up, and the compressed pulse's amplitude there, which is real and even."""
    count = spectrum.frequencies
    if isinstance(spectrum.shape, Chirp):
        weights = spectrum.shape.power_spectrum(spectrum.span_hz * ((np.arange(count) + 0.5) / count - 0.5))
    else:
        weights = spectrum.shape.sampled(count)
    steps = np.arange(_TABLE_CELLS * _TABLE_STEPS_PER_CELL)
    cells = steps / _TABLE_STEPS_PER_CELL
    transform = np.fft.fft(weights, count * _TABLE_STEPS_PER_CELL).take(steps, mode="wrap")
    centred = transform * np.exp(1j * np.pi * cells * (count - 1) / count)  # the FFT counts from the first frequency
    return cells / spectrum.span_hz, centred.real.copy()
