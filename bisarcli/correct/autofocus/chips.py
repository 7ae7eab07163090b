"""Chips: the phase history of the few range cells around a point, with the point's own range history taken out.

A scatterer at the point is then a constant, and an error of the track is a delay that can be tried out cheaply.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.fft

from bisarcli.description.schema import SPEED_OF_LIGHT_MPS
from bisarcli.dsp.fourier import fast_length, phasor
from bisarcli.dsp.windows import edge_taper
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.delay import BETA, RECEIVER, TRANSMITTER, Stations, solve_pairs, unit
from bisarcli.geometry.in_pulse import PulseMotion, rates_mps, velocities_mps
from bisarcli.geometry.surface import Surface
from bisarcli.prepare.profiles import Profiles
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import Complexes, Floats, Integers, Mask
from bisarcli.runtime.blocks import map_blocks, spans

# Added to a divisor that is zero in silent echoes. The first is safe in float32, and the second is for fourth powers.
TINY = 1e-30
TINY_POWER = 1e-300
# The range cells each side through which an error may carry a scatterer. Needed by
# test_a_chip_holds_an_echo_eight_cells_from_its_point.
MOST_GATES = 9
# A chip has a further eighth of its length at each end, over which it is tapered.
_RANGE_CELLS = 2 * MOST_GATES * 8 // 6
# A segment whose good pulses have less weight than this is a gap, since the nearest is almost a segment away. Needed by
# test_dropped_pulses_leave_a_gap_in_a_chip.
_LEAST_FILL = 0.1
# The pulses between which an aperture's angle is measured. From every pulse, a log's jitter would add to it. Needed by
# test_jitter_in_a_log_does_not_crowd_the_segments.
_ANGLE_NODES = 33
# The points and the pulses that are worked on at one time. They bound the memory, and decide nothing.
_POINTS_AT_ONCE = 64
_PULSES_AT_ONCE = 512


@dataclass(frozen=True)
class Delays:
    """The bistatic ranges [point, segment] by which echoes are taken to come from beyond their chips' points.

    An error of a track delays the envelope and the phase alike. An oscillator's error delays only the phase.
    """

    envelope_m: Floats
    phase_m: Floats

    def __getitem__(self, points: slice) -> "Delays":
        return Delays(self.envelope_m[points], self.phase_m[points])


@dataclass(frozen=True)
class Chips:
    """The chips of some points. Each exposure is cut into as many segments, evenly spaced in azimuth wavenumber."""

    acquisition: Acquisition
    surface: Surface
    frequencies_hz: Floats  # [frequency], from the carrier
    points_m: Floats  # [point, xyz]
    spectra: Complexes  # [point, segment, frequency]
    filled: Mask  # [point, segment]: false where the segment has no good pulse
    times_s: Floats  # [point, segment]
    stations: Stations  # [point, segment]

    def __len__(self) -> int:
        return len(self.points_m)

    def __getitem__(self, points: Integers | Mask | slice) -> "Chips":
        return replace(
            self,
            points_m=self.points_m[points],
            spectra=self.spectra[points],
            filled=self.filled[points],
            times_s=self.times_s[points],
            stations=self.stations[points],
        )

    @property
    def segments(self) -> int:
        """The number of segments in each chip."""
        return int(self.spectra.shape[1])

    @property
    def wavelength_m(self) -> float:
        """The carrier's wavelength."""
        return self.acquisition.waveform.wavelength_m

    @property
    def cell_m(self) -> float:
        """The bistatic range from one gate to the next, which is about one resolution cell."""
        step_hz = self.frequencies_hz[1] - self.frequencies_hz[0]
        return float(SPEED_OF_LIGHT_MPS / (len(self.frequencies_hz) * step_hz))

    @property
    def exposure_s(self) -> float:
        """The median time for which the points are lit."""
        return float(np.median(np.ptp(self.times_s, axis=1)))

    @property
    def no_delays(self) -> Delays:
        """Delays of zero, which leave the echoes as they are."""
        return Delays(np.zeros(self.filled.shape), np.zeros(self.filled.shape))

    @property
    def batches(self) -> list[slice]:
        """Runs of points that are short enough to be imaged at one time."""
        return spans(len(self), _POINTS_AT_ONCE)

    @cached_property
    def positions(self) -> Floats:
        """The position [segment] of each segment's middle in the aperture, which runs from −½ to ½."""
        half_step = 0.5 / self.segments
        return np.linspace(half_step - 0.5, 0.5 - half_step, self.segments, dtype=np.float64)

    @cached_property
    def gradients(self) -> Floats:
        """The bistatic range [point, segment, xy] that is added for each metre that a point moves."""
        return self.stations.gradient(self.points_m[:, None])[..., :2]

    @cached_property
    def cells_per_m(self) -> Floats:
        """The resolution cells [point, (range, azimuth), xy] that a point crosses for each metre that it moves."""
        cells_per_m = np.empty((len(self), 2, 2))
        for some in self.batches:
            gradients = np.moveaxis(self[some].gradients, -1, 0)
            cells_per_m[some, 0] = gradients.mean(axis=-1).T / self.cell_m
            cells_per_m[some, 1] = self.slope(gradients).T / self.wavelength_m
        return cells_per_m

    def slope(self, values: Floats) -> Floats:
        """Return the rise [...] across the whole aperture of the straight line that best fits values [..., segment]."""
        return np.asarray(values @ self.positions / (self.positions @ self.positions))

    def moved_m(self, cells: Floats) -> Floats:
        """Return the points [point, xyz] after a move over the surface by ``cells`` [point, (range, azimuth)].

        A point where the ground is not resolved in two directions stays where it is.
        """
        step_m = np.nan_to_num(solve_pairs(self.cells_per_m, cells), posinf=0, neginf=0)
        x_m, y_m = (self.points_m[:, :2] + step_m).T
        return self.surface.points(x_m, y_m)

    def extra_ranges_m(self, points_m: Floats) -> Floats:
        """Return the bistatic ranges [point, segment] of ``points_m`` [point, xyz], less those of the chips' points."""
        return self.stations.range_m(points_m[:, None]) - self._ranges_m

    @cached_property
    def _ranges_m(self) -> Floats:
        return self.stations.range_m(self.points_m[:, None])

    def platform_gradients(self, role: str) -> Floats:
        """Return the bistatic range [point, segment, xyz] that is added for each metre that a platform moves."""
        platform_m = self.stations.table[..., TRANSMITTER if role == "transmitter" else RECEIVER]
        legs = 2 if self.acquisition.description.receiver is None else 1
        return legs * unit(platform_m - self.points_m[:, None])

    def arm_gradients(self, role: str) -> Floats:
        """Return the bistatic range [point, segment, (forward, right, down)] that each metre of a lever arm adds."""
        axes = self.acquisition.platforms.axes(role, self.times_s)
        return np.asarray((axes @ self.platform_gradients(role)[..., None])[..., 0])

    def gates(self, delays: Delays, reach: int, oversampling: int = 1) -> Complexes:
        """Return the echoes [point, gate, segment] within ``reach`` range cells of each point, less the ``delays``."""
        cycles_per_m = (self.frequencies_hz / SPEED_OF_LIGHT_MPS).astype(np.float32)
        envelope_shift = phasor(delays.envelope_m[..., None].astype(np.float32) * cycles_per_m)
        spectra = self.spectra * envelope_shift * phasor(delays.phase_m / self.wavelength_m)[..., None]
        lags_m = np.arange(-reach * oversampling, reach * oversampling + 1) * self.cell_m / oversampling
        inverse_dft = phasor(np.outer(lags_m, self.frequencies_hz) / SPEED_OF_LIGHT_MPS) / np.float32(spectra.shape[-1])
        return np.asarray(inverse_dft @ spectra.transpose(0, 2, 1))


def segments_for(acquisition: Acquisition, points_m: Floats, most: int) -> int:
    """Return ``most``, or the median number of pulses that light the points [point, xyz] if that is smaller."""
    first, stop = acquisition.illumination.lit_pulses(points_m)
    return int(min(most, np.median(stop - first)))


def cut_chips(echoes: Product, surface: Surface, points_m: Floats, most_segments: int) -> Chips:
    """Cut the chips of points [point, xyz] from compressed echoes, in no more segments than they have pulses."""
    return chips_in_segments(echoes, surface, points_m, segments_for(echoes.acquisition, points_m, most_segments))


def chips_in_segments(echoes: Product, surface: Surface, points_m: Floats, segments: int) -> Chips:
    """Cut the chips of points [point, xyz] from compressed echoes, in exactly so many segments."""
    acquisition = echoes.acquisition
    first, stop = acquisition.illumination.lit_pulses(points_m)
    apertures = [_Aperture.of(acquisition, points_m[n], slice(first[n], stop[n]), segments) for n in range(len(first))]
    cutter = _Cutter.of(echoes, apertures)

    spectra = np.zeros((len(points_m), segments, len(cutter.bins)), np.complex64)
    weights = np.zeros((len(points_m), segments))
    blocks = [rows for rows in spans(int(stop.max()), _PULSES_AT_ONCE) if rows.stop > first.min()]
    for partial_sums in map_blocks(cutter.partial_sums, blocks, "chips"):
        for part in partial_sums:
            spectra[part.point, part.segments] += part.spectra
            weights[part.point, part.segments] += part.weights
    filled = weights > _LEAST_FILL
    spectra *= (len(cutter.bins) / cutter.length * filled / np.where(filled, weights, 1))[..., None]

    times_s = np.array([aperture.times_s for aperture in apertures])
    stations = Stations(np.empty((*times_s.shape, BETA.stop)))
    for some in spans(len(times_s), _POINTS_AT_ONCE):
        stations.table[some] = acquisition.platforms.stations_at(times_s[some]).table
    frequencies_hz = cutter.bins / cutter.length * acquisition.timing.sample_rate_hz
    return Chips(acquisition, surface, frequencies_hz, points_m, spectra, filled, times_s, stations)


@dataclass(frozen=True)
class _Aperture:
    """One point's pulses, and where each falls among the segments."""

    point_m: Floats
    pulses: slice
    places: Floats  # [pulse], in segments
    times_s: Floats  # [segment]

    @classmethod
    def of(cls, acquisition: Acquisition, point_m: Floats, pulses: slice, segments: int) -> "_Aperture":
        numbers = np.arange(pulses.stop - pulses.start)
        nodes = np.unique(np.linspace(0, len(numbers) - 1, _ANGLE_NODES).round().astype(int))
        gradients = acquisition.platforms.stations[pulses.start + nodes].gradient(point_m)[:, :2]
        steps = np.linalg.norm(np.diff(gradients, axis=0), axis=1) + TINY
        angles = np.append(0, np.cumsum(steps))
        places = np.interp(numbers, nodes, angles / angles[-1] * (segments - 1))
        # Of pulses that hover at one place, the segment takes the middle time.
        times_s = np.interp(np.arange(segments), places, acquisition.timing.pulse_times_s[pulses])
        return cls(point_m, pulses, places, times_s)

    def weights(self, pulses: slice) -> tuple[slice, Floats]:
        """Return the segments that these pulses fall in, and their triangular weights [segment, pulse] there."""
        places = self.places[pulses.start - self.pulses.start : pulses.stop - self.pulses.start]
        width = max(1.0, len(self.times_s) / len(self.places))
        segments = slice(max(int(places[0] - width), 0), min(int(places[-1] + width) + 1, len(self.times_s)))
        distances = np.abs(np.arange(segments.start, segments.stop)[:, None] - places).astype(np.float32)
        return segments, np.maximum(1 - distances / np.float32(width), 0)


class _EchoPath(NamedTuple):
    """Where one point's echo lies in some pulses."""

    point: int
    pulses: slice
    samples: Floats  # [pulse]: the fractional sample of its peak
    cycles: Floats  # [pulse]: how far its phase is behind


class _PartialSum(NamedTuple):
    """What one block of pulses adds to one chip."""

    point: int
    segments: slice
    spectra: Complexes  # [segment, frequency]
    weights: Floats  # [segment]


@dataclass(frozen=True)
class _Cutter:
    """Cuts ``length`` samples around each echo from each pulse, and keeps the ``bins`` of their DFT in the band."""

    acquisition: Acquisition
    profiles: Profiles
    apertures: list[_Aperture]
    length: int
    bins: Integers
    taper: Floats

    @classmethod
    def of(cls, echoes: Product, apertures: list[_Aperture]) -> "_Cutter":
        profiles = Profiles.of(echoes)
        length = fast_length(math.ceil(_RANGE_CELLS / profiles.band))
        half = min(int(length * profiles.band / 2), (length - 1) // 2)
        taper = edge_taper(length, length // 8, length // 8)
        return cls(echoes.acquisition, profiles, apertures, length, np.arange(-half, half + 1), taper)

    def partial_sums(self, rows: slice) -> list[_PartialSum]:
        """Return what a block of pulses adds to the chip of each point that it lights."""
        paths = []
        for point, aperture in enumerate(self.apertures):
            pulses = slice(max(rows.start, aperture.pulses.start), min(rows.stop, aperture.pulses.stop))
            if pulses.start < pulses.stop:
                paths.append(self._echo_path(point, pulses))
        if not paths:
            return []
        first = int(min(path.samples.min() for path in paths)) - self.length
        stop = int(max(path.samples.max() for path in paths)) + self.length
        block = self.profiles.read(rows, first, stop)

        sums = []
        for path in paths:
            starts = np.floor(path.samples).astype(int) - self.length // 2
            block_rows = np.arange(path.pulses.start, path.pulses.stop)[:, None] - rows.start
            block_columns = starts[:, None] - first + np.arange(self.length)
            spectra = scipy.fft.fft(block[block_rows, block_columns] * self.taper)[:, self.bins]
            centring = phasor(path.cycles[:, None] + np.outer(path.samples - starts, self.bins / self.length))
            segments, weights = self.apertures[path.point].weights(path.pulses)
            weights *= self.profiles.pulse_ok[path.pulses]
            summed = np.asarray(weights @ (spectra * centring), np.complex64)
            sums.append(_PartialSum(path.point, segments, summed, weights.sum(axis=1)))
        return sums

    def _echo_path(self, point: int, pulses: slice) -> _EchoPath:
        acquisition = self.acquisition
        point_m = self.apertures[point].point_m
        stations = acquisition.platforms.stations[pulses]
        range_m = stations.range_m(point_m) - acquisition.reference_ranges_m[pulses]
        cycles = range_m / acquisition.waveform.wavelength_m
        if motion := PulseMotion.of(acquisition):
            coupling = motion.coupling
            velocities = velocities_mps(acquisition, acquisition.timing.pulse_times_s[pulses])
            excess_mps = rates_mps(stations, velocities, point_m) - coupling.matched_mps
            range_m = range_m + excess_mps * coupling.lead_s
            cycles = cycles + excess_mps * (coupling.cycles_per_mps + excess_mps * coupling.cycles_per_mps2)
        return _EchoPath(point, pulses, (range_m - self.profiles.start_m) * self.profiles.samples_per_m, cycles)
