"""Exact backprojection of one block of pixels: every pulse onto every pixel that it lights."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev

from bisarcli.dsp.windows import Window
from bisarcli.focus.backprojection.chirp_stretch import rate_groups
from bisarcli.focus.backprojection.rates import SampleRates
from bisarcli.focus.backprojection.tiles import Tiles, TileShape
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.delay import Stations
from bisarcli.geometry.divisor import DivisorFloor, window_gain
from bisarcli.geometry.in_pulse import Coupling, PulseMotion, velocities_mps
from bisarcli.geometry.lit_pixels import lit_pixels
from bisarcli.kernels.backprojection import kernel, operands
from bisarcli.kernels.backprojection.operands import (
    BATCH,
    LONG,
    SPARE,
    WHOLE,
    KernelSettings,
    ProfileRows,
    Scratch,
    TileArrays,
    new_scratch,
)
from bisarcli.kernels.lanes import WIDE, aligned_zeros
from bisarcli.prepare.profiles import Profiles
from bisarcli.runtime import crew
from bisarcli.runtime.arrays import SAMPLE_BYTES, Complexes, Floats, Integers

_WINDOW_TERMS = 96
_WINDOW_ERROR = 3e-6
_FINE_BYTES = 4_000_000  # of the profiles that are added at once
_READ_BYTES = 4_000_000  # of those that are read at once
_FEWEST_SHARED = 16  # tiles for one thread


@dataclass(frozen=True)
class ExactProjector:
    """The exact method for one recording's range profiles, with what all its blocks of pixels share."""

    acquisition: Acquisition
    profiles: Profiles
    window: Window  # in azimuth
    budget: float  # the rms error allowed, relative to the signal
    passed: float = 1.5  # times the signal's band: what is interpolated truly, with noise and skirts

    @property
    def tolerance_m(self) -> float:
        """The error of bistatic range whose phase uses up the budget. Only a tile's corners come near it."""
        return self.budget * self.acquisition.waveform.wavelength_m / (2 * np.pi)

    @cached_property
    def _usual_exposure_s(self) -> tuple[Floats, float]:
        usual = self.acquisition.illumination.apertures(self.acquisition.anchor_m)
        return usual.centres_s, float(usual.lengths_s)

    @cached_property
    def motion(self) -> PulseMotion | None:
        """The recording's motion within the pulse, or None if it is neglected."""
        return PulseMotion.of(self.acquisition)

    @cached_property
    def coupling(self) -> Coupling:
        """How motion within the pulse moves and rotates a compressed echo; all zeros without it."""
        return self.motion.coupling if self.motion else Coupling()

    def velocities(self, times_s: Floats) -> Floats:
        """Return both platforms' velocities [time, 6], in m/s; empty without motion within the pulse."""
        return velocities_mps(self.acquisition, times_s) if self.motion else np.zeros((0, 0))

    def in_exposures(self, times_s: Floats) -> Floats:
        """Return slow times in exposures of the scene's reference point, from that exposure's centre."""
        centre_s, length_s = self._usual_exposure_s
        return (times_s - centre_s) / length_s

    @cached_property
    def timing(self) -> Floats:
        """The kernel's table [pulse, NUMBER | TIME | SHARE]. In spotlight mode the shares hold the window."""
        acquisition = self.acquisition
        phase = self.in_exposures(acquisition.timing.pulse_times_s)
        windowed = not (acquisition.illumination.sweeps or self.window.flat)
        shares = self.profiles.pulse_ok * (self.window(phase) if windowed else 1.0)
        return np.column_stack([np.arange(acquisition.timing.pulses), phase, shares])

    @cached_property
    def pulse_velocities(self) -> Floats:
        """The `velocities` at each recorded pulse."""
        return self.velocities(self.acquisition.timing.pulse_times_s)

    @cached_property
    def rates(self) -> SampleRates:
        """The rates to which the profiles are upsampled."""
        return SampleRates.of(self.profiles, self.budget, min(self.passed * self.profiles.band, 1))

    def lines(
        self, rows: slice | Integers, samples: Complexes, starts_m: Floats | float, margin: int = 0
    ) -> ProfileRows:
        """Return some recorded pulses as the kernel takes them, given their samples at the working rate.

        ``samples`` is [row, sample]. ``starts_m`` and ``margin`` are as in `ProfileRows`.
        """
        acquisition = self.acquisition
        velocities = self.pulse_velocities
        return ProfileRows(
            samples,
            starts_m + np.zeros(len(samples)),
            acquisition.reference_ranges_m[rows],
            acquisition.platforms.stations.table[rows],
            self.timing[rows],
            velocities[rows] if len(velocities) else velocities,
            True,
            margin,
        )

    @cached_property
    def window_series(self) -> Floats:
        """The azimuth window as the Chebyshev series that ``TileArrays.window`` holds."""
        if self.window.flat:
            return np.zeros(0, np.float32)
        places = chebyshev.chebpts1(_WINDOW_TERMS)
        series = chebyshev.chebfit(places, self.window(np.sqrt((places + 1) / 8)), _WINDOW_TERMS - 1)
        return np.asarray(chebyshev.chebtrim(series, _WINDOW_ERROR), np.float32)

    @cached_property
    def _some_stations(self) -> Stations:
        return self.acquisition.platforms.stations[:: max(1, self.acquisition.timing.pulses // 64)]

    def tiles(self, points_m: Floats) -> Tiles:
        """Return pixels [row, column, xyz] cut into the largest tiles that meet the budget."""
        return Tiles.shaped(points_m, TileShape.of(points_m, self._some_stations, self.tolerance_m))

    def exposures(self, points_m: Floats) -> Floats:
        """Return the kernel's layers [run, layer, row, column] for each run of pulses that lights pixels.

        The pixels are [row, column, xyz]. `operands` names the layers.
        """
        aperture_error = None if self.window.flat else self.budget / 4
        runs, apertures = lit_pixels(self.acquisition.illumination, points_m, aperture_error)
        layers = np.ones((operands.SHORTNESS + 1, *runs.shape[:-1]), np.float32)
        layers[operands.FIRST] = runs[..., 0]
        layers[operands.STOP] = runs[..., 1]
        if apertures:
            layers[operands.PHASE_OF_EXPOSURE] = self.in_exposures(apertures.centres_s)
            layers[operands.SHORTNESS] = self._usual_exposure_s[1] / apertures.lengths_s
        return np.moveaxis(layers, -1, 0)

    @cached_property
    def window_gain(self) -> float:
        """What the azimuth window adds to a peak under a composite beam, as a factor."""
        return window_gain(self.acquisition, self.window)

    @cached_property
    def _floor(self) -> DivisorFloor:
        return DivisorFloor.of(self.acquisition, self.profiles.pulse_ok, self.window)

    @cached_property
    def _usual_floor(self) -> Floats:
        return self._floor.at(self._usual_exposure_s[1])

    def raise_to_floor(self, weights: Floats, points_m: Floats, exposures: Floats) -> None:
        """Raise the total ``weights`` [row, column] of pixels that lost most of their exposures.

        They are raised in place, to `DivisorFloor`'s. ``exposures`` is what the method of that name returns for
        ``points_m``.
        """
        illumination = self.acquisition.illumination
        times_s = self.acquisition.timing.pulse_times_s
        if not illumination.footprint:
            np.maximum(weights, self._usual_floor, out=weights)
            return
        # An antenna's exposures are slow to find, and only one that is cut short or has masked pulses can fall so low.
        firsts = exposures[:, operands.FIRST].astype(int)
        stops = exposures[:, operands.STOP].astype(int)
        first = firsts[0]
        stop = stops[0]
        masked = np.r_[0, np.cumsum(~self.profiles.pulse_ok)]
        low = (stop > first) & ((first == 0) | (stop == len(times_s)) | (masked[stop] > masked[first]))
        if not low.any():
            return
        firsts = firsts[:, low]
        stops = stops[:, low]
        beyond_s = np.r_[-np.inf, times_s, np.inf]
        earliest = np.where(stops > firsts, firsts, first[low]).min(axis=0)
        longest_s = beyond_s[stops.max(axis=0) + 1] - beyond_s[earliest]
        low[low.copy()] = weights[low] < self._floor.at(longest_s)
        if low.any():
            weights[low] = np.maximum(weights[low], self._floor.at(illumination.exposures(points_m[low]).lengths_s))

    def image(self, points_m: Floats) -> Complexes:
        """Return the image [row, column] at the pixels [row, column, xyz], as complex64.

        Each value is the weighted mean over the pulses that light its pixel.
        """
        pixel_sums = PixelSums(self, self.tiles(points_m), points_m)
        pixel_sums.add(pixel_sums.lit)
        return pixel_sums.mean()


class PixelSums:
    """A block of pixels [row, column, xyz], and the sums of the pulses that have been backprojected onto it."""

    def __init__(self, projector: ExactProjector, tiles: Tiles, points_m: Floats) -> None:
        self._projector = projector
        self.tiles = tiles
        self.points_m = points_m
        acquisition = projector.acquisition
        rates = projector.rates
        self.lit = slice(0, acquisition.timing.pulses)  # the pulses that light any of the pixels
        exposures = np.zeros((0,) * 4, np.float32)
        bounds = np.zeros((0,) * 3)
        window = np.zeros(0, np.float32)
        self._exposures = projector.exposures(points_m) if acquisition.illumination.sweeps else exposures
        if len(self._exposures):
            exposures = np.array([tiles.cut(layers) for layers in self._exposures])
            bounds = np.array([_bounds(run, self.lit.stop) for run in exposures])
            window = projector.window_series
            self.lit = slice(int(bounds[..., 0].min()), int(bounds[..., 3].max()))
        sums = aligned_zeros(tiles.offsets_m.shape, np.float32)
        self.tile_arrays = TileArrays(
            tiles.centres_m,
            tiles.radii_m,
            tiles.offsets_m,
            tiles.bunches_m,
            tiles.extents_m,
            sums,
            exposures,
            bounds,
            window,
        )
        samples_per_m = rates.ratio * projector.profiles.samples_per_m
        stretch = 1.1 * tiles.tile.spread_m * samples_per_m * rates.finer + SPARE  # the fine samples that a bunch reads
        self.settings = KernelSettings(
            1 / acquisition.waveform.wavelength_m,
            projector.tolerance_m,
            projector.coupling,
            samples_per_m,
            rates.filters,
            rates.step,
            rates.lead,
            tiles.tile.turned,
            bool(operands.CAN_READ_STRETCHES and stretch < LONG),
        )
        self._scratch_samples = 0
        self._scratch_pulses = 0
        self._scratches: list[Scratch] = []

    def scratches(self, samples: int, count: int) -> list[Scratch]:
        """Return working memory for ``count`` threads, for profiles of up to ``samples`` at the working rate.

        All are alike, so that they round alike.
        """
        if not samples <= self._scratch_samples <= 2 * samples:
            self._scratch_samples = samples + samples // 8
            self._scratches = []
            fine_bytes = samples * self._projector.rates.finer * SAMPLE_BYTES
            self._scratch_pulses = int(np.clip(_FINE_BYTES / fine_bytes, WIDE, BATCH))
        self._scratches += [self.new_scratch() for _ in range(count - len(self._scratches))]
        return self._scratches[:count]

    def new_scratch(self) -> Scratch:
        """Return working memory for one more thread, like that which `scratches` last returned."""
        return new_scratch(self.settings, self._scratch_samples, self._scratch_pulses)

    def add(self, pulses: slice) -> None:
        """Backproject these pulses onto the pixels that they light, reading their profiles a batch at a time."""
        projector = self._projector
        tiles = self.tiles
        rates = self._projector.rates
        tile_samples = 4 * tiles.radii_m.max() * self.settings.samples_per_m
        spare = math.ceil(tile_samples + LONG / rates.finer) + len(rates.filters)
        start = pulses.start
        batch = 256 if projector.profiles.data.shape[1] < 1024 else 32
        while start < pulses.stop:
            rows = slice(start, min(start - start % batch + batch, pulses.stop))
            unread = projector.lines(rows, np.zeros((rows.stop - rows.start, 1), np.complex64), 0.0)
            groups = rate_groups(
                projector.motion, tiles.centres_m, unread.stations, unread.velocities, projector.budget
            )
            for group in groups:
                span_m = kernel.range_span(self.tile_arrays, group.tiles, unread, projector.coupling)
                read = projector.profiles.resampled(rows, span_m, rates.ratio, spare, group.adjustment)
                lines = unread  # pulses that recorded nothing of these pixels still count in their mean
                if read:
                    lines = projector.lines(rows, read.samples, read.start_m, read.margin * read.periodic)
                count, width = lines.samples.shape
                # Tiles of like range follow one another, and so find their samples in the cache.
                ranges_m = Stations(lines.stations[count // 2]).range_m(tiles.centres_m[group.tiles])
                self._project(group.tiles[ranges_m.argsort()], lines)
            start = rows.stop
            batch = 1 << int(np.clip(np.log2(_READ_BYTES / (width * SAMPLE_BYTES)), 3, 8))

    def _project(self, chosen: Integers, lines: ProfileRows) -> None:
        """Add rows to the chosen tiles. Each thread that helps upsamples them again, so only idle ones are asked."""
        count, width = lines.samples.shape
        threads = max(min(crew.threads_per_block(), len(chosen) // _FEWEST_SHARED), 1)
        scratches = self.scratches(width, threads)

        def project(thread: int) -> None:
            own = chosen[len(chosen) * thread // threads : len(chosen) * (thread + 1) // threads]
            kernel.project(self.tile_arrays, own, lines, (0, count), WHOLE, self.settings, scratches[thread])

        crew.share_out(project, range(threads))

    def take(self) -> tuple[Complexes, Floats]:
        """Return the complex sums and their total weights, each [row, column], and start again from zero."""
        return self.tiles.take(self.tile_arrays.sums)

    def mean(self) -> Complexes:
        """Return the image [row, column], each sum over its total weight, and start again from zero."""
        total, weights = self.take()
        np.copyto(weights, np.inf, where=weights <= 1e-3)
        self._projector.raise_to_floor(weights, self.points_m, self._exposures)
        total *= np.divide(1 / self._projector.window_gain, weights, out=weights)
        return total


def _bounds(exposures: Floats, pulses: int) -> Floats:
    """Return each tile's earliest and latest first pulse, and its earliest and latest stop, as [tile, 4].

    Unlit pixels do not count towards the earliest first pulse.
    """
    first = exposures[:, operands.FIRST]
    stop = exposures[:, operands.STOP]
    earliest = np.where(stop > first, first, pulses).min(axis=1)
    return np.column_stack([earliest, first.max(axis=1), stop.min(axis=1), stop.max(axis=1)]).astype(float)
