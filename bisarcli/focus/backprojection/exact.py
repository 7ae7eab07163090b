"""Exact backprojection of one block of pixels: every pulse onto every pixel that it lights."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev

from bisarcli.dsp.windows import Window
from bisarcli.focus.backprojection.bending import groups
from bisarcli.focus.backprojection.rates import Rates
from bisarcli.focus.backprojection.tiles import Tiles, TileShape
from bisarcli.focus.divisor import DivisorFloor
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.delay import Stations
from bisarcli.geometry.in_pulse import Coupling, PulseMotion, velocities_mps
from bisarcli.geometry.lit_pixels import lit_pixels
from bisarcli.kernels.backprojection import kernel, operands
from bisarcli.kernels.backprojection.operands import (
    BATCH,
    LONG,
    SPARE,
    WHOLE,
    Lines,
    Scratch,
    Settings,
    Sheet,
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
    acquisition: Acquisition
    profiles: Profiles
    window: Window
    budget: float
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
        return PulseMotion.of(self.acquisition)

    @cached_property
    def coupling(self) -> Coupling:
        return self.motion.coupling if self.motion else Coupling()

    def velocities(self, times_s: Floats) -> Floats:
        return velocities_mps(self.acquisition, times_s) if self.motion else np.zeros((0, 0))

    def in_exposures(self, times_s: Floats) -> Floats:
        centre_s, length_s = self._usual_exposure_s
        return (times_s - centre_s) / length_s

    @cached_property
    def timing(self) -> Floats:
        """[pulse, NUMBER | TIME | SHARE]. In spotlight mode the shares hold the window."""
        acquisition = self.acquisition
        phase = self.in_exposures(acquisition.timing.pulse_times_s)
        windowed = not (acquisition.illumination.sweeps or self.window.flat)
        shares = self.profiles.pulse_ok * (self.window(phase) if windowed else 1.0)
        return np.column_stack([np.arange(acquisition.timing.pulses), phase, shares])

    @cached_property
    def pulse_velocities(self) -> Floats:
        return self.velocities(self.acquisition.timing.pulse_times_s)

    @cached_property
    def rates(self) -> Rates:
        return Rates.of(self.profiles, self.budget, min(self.passed * self.profiles.band, 1))

    def lines(self, rows: slice | Integers, samples: Complexes, starts_m: Floats | float, margin: int = 0) -> Lines:
        """Some recorded pulses, given their samples at the working rate."""
        acquisition = self.acquisition
        velocities = self.pulse_velocities
        return Lines(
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
        """As ``Sheet.window`` has it."""
        if self.window.flat:
            return np.zeros(0, np.float32)
        places = chebyshev.chebpts1(_WINDOW_TERMS)
        series = chebyshev.chebfit(places, self.window(np.sqrt((places + 1) / 8)), _WINDOW_TERMS - 1)
        return np.asarray(chebyshev.chebtrim(series, _WINDOW_ERROR), np.float32)

    @cached_property
    def _some_stations(self) -> Stations:
        return self.acquisition.platforms.stations[:: max(1, self.acquisition.timing.pulses // 64)]

    def tiles(self, points_m: Floats) -> Tiles:
        return Tiles.shaped(points_m, TileShape.of(points_m, self._some_stations, self.tolerance_m))

    def exposures(self, points_m: Floats) -> Floats:
        """[run, layer, row, column]: the kernel's layers for each run of pulses that lights the points."""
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
    def _floor(self) -> DivisorFloor:
        return DivisorFloor.of(self.acquisition, self.profiles.pulse_ok, self.window)

    @cached_property
    def _usual_floor(self) -> Floats:
        return self._floor.at(self._usual_exposure_s[1])

    def raise_to_floor(self, weights: Floats, points_m: Floats, exposures: Floats) -> None:
        """The points' total weights, where they have lost most of their exposures."""
        illumination = self.acquisition.illumination
        times_s = self.acquisition.timing.pulse_times_s
        if not illumination.footprint:
            np.maximum(weights, self._usual_floor, out=weights)
            return
        # An antenna's exposures are slow to find, and only one that is cut short or has masked pulses can fall so low.
        firsts, stops = (exposures[:, layer].astype(int) for layer in (operands.FIRST, operands.STOP))
        first = firsts[0]
        stop = stops[0]
        masked = np.r_[0, np.cumsum(~self.profiles.pulse_ok)]
        low = (stop > first) & ((first == 0) | (stop == len(times_s)) | (masked[stop] > masked[first]))
        if not low.any():
            return
        firsts = firsts[:, low]
        stops = stops[:, low]
        beyond_s = np.r_[-np.inf, times_s, np.inf]
        longest_s = beyond_s[stops.max(axis=0) + 1] - beyond_s[np.where(stops > firsts, firsts, first[low]).min(axis=0)]
        low[low.copy()] = weights[low] < self._floor.at(longest_s)
        if low.any():
            weights[low] = np.maximum(weights[low], self._floor.at(illumination.exposures(points_m[low]).lengths_s))

    def image(self, points_m: Floats) -> Complexes:
        """The weighted mean over the pulses that light each of the points [row, column, xyz]."""
        canvas = Canvas(self, self.tiles(points_m), points_m)
        canvas.add(canvas.lit)
        return canvas.mean()


class Canvas:
    """Some pixels, and the sums of the pulses that have been added to them."""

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
        places = tiles.centres_m, tiles.radii_m, tiles.offsets_m, tiles.bunches_m, tiles.extents_m
        self.sheet = Sheet(*places, sums, exposures, bounds, window)
        samples_per_m = rates.ratio * projector.profiles.samples_per_m
        self.settings = Settings(
            1 / acquisition.waveform.wavelength_m,
            projector.tolerance_m,
            projector.coupling,
            samples_per_m,
            rates.filters,
            rates.step,
            rates.lead,
            tiles.tile.turned,
            bool(
                operands.CAN_READ_STRETCHES and 1.1 * tiles.tile.spread_m * samples_per_m * rates.finer + SPARE < LONG
            ),
        )
        self._room = self._batch = 0  # the samples and the pulses that each scratch holds
        self._scratches: list[Scratch] = []

    def scratches(self, samples: int, count: int) -> list[Scratch]:
        """For profiles of up to so many samples at the working rate. All alike, so that they round alike."""
        if not samples <= self._room <= 2 * samples:
            self._room = samples + samples // 8
            self._scratches = []
            self._batch = int(
                np.clip(_FINE_BYTES / (samples * self._projector.rates.finer * SAMPLE_BYTES), WIDE, BATCH)
            )
        self._scratches += [self.new_scratch() for _ in range(count - len(self._scratches))]
        return self._scratches[:count]

    def new_scratch(self) -> Scratch:
        """One more, like the last ones."""
        return new_scratch(self.settings, self._room, self._batch)

    def add(self, pulses: slice) -> None:
        projector = self._projector
        tiles = self.tiles
        rates = self._projector.rates
        spare = math.ceil(4 * tiles.radii_m.max() * self.settings.samples_per_m + LONG / rates.finer) + len(
            rates.filters
        )
        start = pulses.start
        batch = 256 if projector.profiles.data.shape[1] < 1024 else 32
        while start < pulses.stop:
            rows = slice(start, min(start - start % batch + batch, pulses.stop))
            unread = projector.lines(rows, np.zeros((rows.stop - rows.start, 1), np.complex64), 0.0)
            for group in groups(
                projector.motion, tiles.centres_m, unread.stations, unread.velocities, projector.budget
            ):
                span_m = kernel.range_span(self.sheet, group.tiles, unread, projector.coupling)
                read = projector.profiles.resampled(rows, span_m, rates.ratio, spare, group.adjustment)
                # Pulses that recorded nothing of these pixels still count in their mean.
                lines = (
                    projector.lines(rows, read.samples, read.start_m, read.margin * read.periodic) if read else unread
                )
                count, width = lines.samples.shape
                # Tiles of like range follow one another, and so find their samples in the cache.
                ranges_m = Stations(lines.stations[count // 2]).range_m(tiles.centres_m[group.tiles])
                self._project(group.tiles[ranges_m.argsort()], lines)
            start = rows.stop
            batch = 1 << int(np.clip(np.log2(_READ_BYTES / (width * SAMPLE_BYTES)), 3, 8))

    def _project(self, chosen: Integers, lines: Lines) -> None:
        """Each thread that helps upsamples the lines again, so only those that are idle are asked."""
        (count, width) = lines.samples.shape
        hands = max(min(crew.threads_per_block(), len(chosen) // _FEWEST_SHARED), 1)
        scratches = self.scratches(width, hands)

        def project(hand: int) -> None:
            own = chosen[len(chosen) * hand // hands : len(chosen) * (hand + 1) // hands]
            kernel.project(self.sheet, own, lines, (0, count), WHOLE, self.settings, scratches[hand])

        crew.share_out(project, range(hands))

    def take(self) -> tuple[Complexes, Floats]:
        """The sums and their total weights, [row, column]. The canvas is blank afterwards."""
        return self.tiles.take(self.sheet.sums)

    def mean(self) -> Complexes:
        total, weights = self.take()
        np.copyto(weights, np.inf, where=weights <= 1e-3)
        self._projector.raise_to_floor(weights, self.points_m, self._exposures)
        total *= np.reciprocal(weights, out=weights)
        return total


def _bounds(exposures: Floats, pulses: int) -> Floats:
    """Each tile's earliest and latest first pulse, and its earliest and latest stop. Unlit pixels start nothing."""
    first = exposures[:, operands.FIRST]
    stop = exposures[:, operands.STOP]
    earliest = np.where(stop > first, first, pulses).min(axis=1)
    return np.column_stack([earliest, first.max(axis=1), stop.min(axis=1), stop.max(axis=1)]).astype(float)
