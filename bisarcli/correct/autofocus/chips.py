"""The phase history of the few cells around each of some points, with the point's own range history taken out.

A scatterer at the point is then a constant, and an error of the track is a delay that can be tried out cheaply.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.fft

from bisarcli.description.schema import SPEED_OF_LIGHT_MPS
from bisarcli.dsp.fourier import fast_length, phasor
from bisarcli.dsp.windows import edge_taper
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.delay import BETA, Stations, solve_pairs
from bisarcli.geometry.in_pulse import PulseMotion, rates_mps, velocities_mps
from bisarcli.geometry.surface import Surface
from bisarcli.prepare.profiles import Profiles
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import Complexes, Floats, Integers, Mask
from bisarcli.runtime.blocks import map_blocks, spans

RANGE_CELLS = 24
POINTS_AT_ONCE = 64
_BLOCK_PULSES = 512


@dataclass(frozen=True)
class Chips:
    """Each point's exposure is cut into as many segments, which are even in azimuth wavenumber."""

    acquisition: Acquisition
    surface: Surface
    frequencies_hz: Floats  # from the carrier
    points_m: Floats  # [point, xyz]
    spectra: Complexes  # [point, segment, frequency]
    heard: Mask  # [point, segment]
    times_s: Floats  # [point, segment]
    stations: Stations  # [point, segment]

    def __len__(self) -> int:
        return len(self.points_m)

    def __getitem__(self, points: Integers | Mask | slice) -> "Chips":
        names = ("points_m", "spectra", "heard", "times_s", "stations")
        return replace(self, **{name: getattr(self, name)[points] for name in names})

    @property
    def wavelength_m(self) -> float:
        return self.acquisition.waveform.wavelength_m

    @property
    def cell_m(self) -> float:
        """The bistatic range from one gate to the next."""
        return float(SPEED_OF_LIGHT_MPS / (len(self.frequencies_hz) * np.diff(self.frequencies_hz[:2])[0]))

    @cached_property
    def places(self) -> Floats:
        """Of the segments in the aperture, from −½ to ½."""
        count = self.spectra.shape[1]
        return np.linspace(0.5 / count - 0.5, 0.5 - 0.5 / count, count, dtype=np.float64)

    @cached_property
    def gradients(self) -> Floats:
        """[point, segment, xy]: the bistatic range per metre that the point moves."""
        return self.stations.gradient(self.points_m[:, None])[..., :2]

    @cached_property
    def cells_per_m(self) -> Floats:
        """[point, (range, azimuth), xy]."""
        parts = (self[some].gradients for some in spans(len(self), POINTS_AT_ONCE))
        mean, slope = np.concatenate([self.mean_and_slope(np.moveaxis(part, -1, 0)) for part in parts], axis=-1)
        return np.stack([mean.T / self.cell_m, slope.T / self.wavelength_m], axis=1)

    def mean_and_slope(self, values: Floats) -> tuple[Floats, Floats]:
        """Over the segments, which are the last axis. The slope is across the whole aperture."""
        return values.mean(axis=-1), values @ self.places / (self.places @ self.places)

    def moved(self, cells: Floats) -> Floats:
        """The points, once moved by [point, (range, azimuth)] cells."""
        step_m = np.nan_to_num(solve_pairs(self.cells_per_m, cells), posinf=0, neginf=0)
        return self.surface.points(*(self.points_m[:, :2] + step_m).T)

    def farther_m(self, points_m: Floats) -> Floats:
        """[point, segment]: the bistatic range of a point near each chip's own, less the chip's."""
        return self.stations.range_m(points_m[:, None]) - self._ranges_m

    @cached_property
    def _ranges_m(self) -> Floats:
        return self.stations.range_m(self.points_m[:, None])

    def gates(self, envelope_m: Floats, phase_m: Floats, reach: int, finer: int = 1) -> Complexes:
        """[point, gate, segment], for ``reach`` cells each side, of echoes that come from so much farther."""
        turns = envelope_m[..., None].astype(np.float32) * (self.frequencies_hz / SPEED_OF_LIGHT_MPS).astype(np.float32)
        spectra = self.spectra * phasor(turns) * phasor(phase_m / self.wavelength_m)[..., None]
        lags_m = np.arange(-reach * finer, reach * finer + 1) * self.cell_m / finer
        inverse = phasor(np.outer(lags_m, self.frequencies_hz) / SPEED_OF_LIGHT_MPS) / np.float32(spectra.shape[-1])
        return np.asarray(inverse @ spectra.transpose(0, 2, 1))


def segments_for(acquisition: Acquisition, points_m: Floats, most: int) -> int:
    """No more than the usual point has pulses."""
    first, stop = acquisition.illumination.lit_pulses(points_m)
    return int(min(most, np.median(stop - first)))


def cut_chips(echoes: Product, surface: Surface, points_m: Floats, most_segments: int) -> Chips:
    return chips_in_segments(echoes, surface, points_m, segments_for(echoes.acquisition, points_m, most_segments))


def chips_in_segments(echoes: Product, surface: Surface, points_m: Floats, count: int) -> Chips:
    acquisition = echoes.acquisition
    profiles = Profiles.of(echoes)
    first, stop = acquisition.illumination.lit_pulses(points_m)
    length = fast_length(math.ceil(RANGE_CELLS / profiles.band))
    half = min(int(length * profiles.band / 2), (length - 1) // 2)
    bins = np.arange(-half, half + 1)
    apertures = [_Aperture.of(acquisition, *one, count) for one in zip(points_m, first, stop, strict=True)]
    taper = edge_taper(length, length // 8, length // 8)

    def cut(rows: slice) -> list[tuple[int, slice, Complexes, Floats]]:
        lit = [(n, both) for n, one in enumerate(apertures) if (both := _common(rows, one.pulses))]
        sought = [_sought(acquisition, points_m[n], both) for n, both in lit]
        places = [(range_m - profiles.start_m) * profiles.samples_per_m for range_m, _ in sought]
        if not lit:
            return []
        low, high = (int(end(np.concatenate(places))) for end in (np.min, np.max))
        samples = profiles.read(rows, low - length, high + length)
        parts = []
        for (n, both), (_, cycles), place in zip(lit, sought, places, strict=True):
            starts = np.floor(place).astype(int) - length // 2
            numbers = np.arange(both.start, both.stop)[:, None] - rows.start
            crops = samples[numbers, starts[:, None] - (low - length) + np.arange(length)] * taper
            spectra = scipy.fft.fft(crops)[:, bins] * phasor(cycles[:, None] + np.outer(place - starts, bins / length))
            segments, shares = apertures[n].shares(both)
            shares *= profiles.pulse_ok[both]
            parts.append((n, segments, np.asarray(shares @ spectra, np.complex64), shares.sum(axis=1)))
        return parts

    sums = np.zeros((len(points_m), count, len(bins)), np.complex64)
    totals = np.zeros((len(points_m), count))
    blocks = [rows for rows in spans(int(stop.max()), _BLOCK_PULSES) if rows.stop > first.min()]
    for parts in map_blocks(cut, blocks, "chips"):
        for n, segments, spectra, shares in parts:
            sums[n, segments] += spectra
            totals[n, segments] += shares
    heard = totals > 0.1
    sums *= (len(bins) / length * heard / np.maximum(totals, 0.1))[..., None]
    times_s = np.array([one.times_s for one in apertures])
    frequencies_hz = bins / length * acquisition.timing.sample_rate_hz
    stations = Stations(np.empty((*times_s.shape, BETA.stop)))
    for some in spans(len(times_s), POINTS_AT_ONCE):
        stations.table[some] = acquisition.platforms.stations_at(times_s[some]).table
    return Chips(acquisition, surface, frequencies_hz, points_m, sums, heard, times_s, stations)


def _common(one: slice, other: slice) -> slice | None:
    both = slice(max(one.start, other.start), min(one.stop, other.stop))
    return both if both.start < both.stop else None


def _sought(acquisition: Acquisition, point_m: Floats, pulses: slice) -> tuple[Floats, Floats]:
    """Where in each profile the point's echo lies, and by how many cycles its phase is behind."""
    stations = acquisition.platforms.stations[pulses]
    range_m = stations.range_m(point_m) - acquisition.reference_ranges_m[pulses]
    cycles = range_m / acquisition.waveform.wavelength_m
    if (motion := PulseMotion.of(acquisition)) is None:
        return range_m, cycles
    coupling = motion.coupling
    velocities = velocities_mps(acquisition, acquisition.timing.pulse_times_s[pulses])
    excess = rates_mps(stations, velocities, point_m) - coupling.matched_mps
    return range_m + excess * coupling.lead_s, cycles + excess * (
        coupling.cycles_per_mps + excess * coupling.cycles_per_mps2
    )


@dataclass(frozen=True)
class _Aperture:
    """One point's pulses, and where each falls among the segments."""

    pulses: slice
    places: Floats
    times_s: Floats  # of the segments

    @classmethod
    def of(cls, acquisition: Acquisition, point_m: Floats, first: int, stop: int, count: int) -> "_Aperture":
        pulses = slice(first, stop)
        numbers = np.arange(stop - first)
        some = np.unique(np.linspace(0, len(numbers) - 1, 33).round().astype(int))  # jitter would lengthen the arc
        gradients = acquisition.platforms.stations[first + some].gradient(point_m)[:, :2]
        arcs = np.cumsum([0, *np.linalg.norm(np.diff(gradients, axis=0), axis=1) + 1e-30])
        places = np.interp(numbers, some, arcs / arcs[-1] * (count - 1))
        # Of pulses that hover at one place, the segment takes the middle time.
        return cls(pulses, places, np.interp(np.arange(count), places, acquisition.timing.pulse_times_s[pulses]))

    def shares(self, pulses: slice) -> tuple[slice, Floats]:
        """Some segments, and the weights [segment, pulse] of these pulses in them."""
        places = self.places[pulses.start - self.pulses.start : pulses.stop - self.pulses.start]
        width = max(1.0, len(self.times_s) / len(self.places))
        segments = slice(max(int(places[0] - width), 0), min(int(places[-1] + width) + 1, len(self.times_s)))
        distances = np.abs(np.arange(segments.start, segments.stop)[:, None] - places).astype(np.float32)
        return segments, np.maximum(1 - distances / np.float32(width), 0)
