"""What a scene sends back to the receiver, as the batches of scatterers that a synthesiser sums."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bisarcli.description.schema import SPEED_OF_LIGHT_MPS, Description
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.delay import RECEIVER, TRANSMITTER, Stations
from bisarcli.runtime.arrays import SAMPLE_BYTES, Floats, Integers, Mask
from bisarcli.simulate.ambiguities import folds, ranks_between, sent_times_s
from bisarcli.simulate.gains import Gain
from bisarcli.simulate.movers import stations_from_target
from bisarcli.simulate.oscillators import OscillatorPair
from bisarcli.simulate.scene import Scatterers
from bisarcli.simulate.synthesis import Batch
from bisarcli.simulate.tiles import Tile, tiles_of
from bisarcli.simulate.wander import instants_s, true_stations

log = logging.getLogger(__name__)

_TILES_FOR_PHASE_NOISE = 64  # of each patch at least, since a tile has the noise of its middle's delay


class Sending(NamedTuple):
    """The pulses whose echoes of one rank arrive in each recorded pulse's window."""

    times_s: Floats  # [pulse]: when their centres left
    stations: Floats  # [pulse, column]: where the platforms really were
    instants_s: Floats  # the same two as the synthesiser takes them, which for a Sampler is [pulse, instant]
    at_instants: Floats

    @classmethod
    def of(cls, acquisition: Acquisition, scenario: Description, rank: int, sampled: bool) -> "Sending":
        """Return the pulses of one rank, with a scenario's ``track_errors``, and for a Sampler if ``sampled``."""
        times_s = sent_times_s(acquisition, rank)
        stations = true_stations(acquisition, scenario, times_s).table
        if not sampled:
            return cls(times_s, stations, times_s, stations)
        within_s = instants_s(acquisition, times_s)
        return cls(times_s, stations, within_s, true_stations(acquisition, scenario, within_s).table)


@dataclass(frozen=True)
class Reflections:
    """A scene's tiles, each with the ranks at which its echoes are recorded, and all that acts on those echoes."""

    tiles: tuple[tuple[Tile, range], ...]
    sendings: Mapping[int, Sending]  # by rank, which always include 0
    gain: Gain
    oscillators: OscillatorPair | None

    @classmethod
    def of(cls, acquisition: Acquisition, scene: Scatterers, scenario: Description, sampled: bool) -> "Reflections":
        """Return the reflections of a scenario's scene in a completed recording, for a Sampler if ``sampled``."""
        gain = Gain(acquisition, scenario.obeys_radar_equation)
        oscillators = OscillatorPair.of(scenario, acquisition)
        own = Sending.of(acquisition, scenario, 0, sampled)
        ends = (TRANSMITTER, RECEIVER) if acquisition.description.receiver else (TRANSMITTER,)
        viewpoints_m = np.stack([own.stations[:, end] for end in ends], axis=1)
        tiles = tiles_of(scene, gain, viewpoints_m, _TILES_FOR_PHASE_NOISE if oscillators else 1)
        if scene.obstacles and not tiles:
            log.warning("The whole scene lies in shadow. Check its heights against the terrain's and the blocks'.")
        folding = folds(scenario)
        ranks = [_ranks(acquisition, own, tile) if folding else range(1) for tile in tiles]
        sendings = {rank: Sending.of(acquisition, scenario, rank, sampled) for rank in set().union(*ranks) - {0}}
        return cls(tuple(zip(tiles, ranks, strict=True)), {0: own, **sendings}, gain, oscillators)

    @property
    def row_bytes(self) -> int:
        """The size of one pulse's amplitudes of the largest tile, in bytes."""
        return SAMPLE_BYTES * max((len(tile.lit) for tile, _ in self.tiles if tile.knots is not None), default=0)

    @property
    def silent(self) -> Mask:
        """Whether each pulse's window is sure to hold no echo, because no point is lit."""
        count = self.gain.acquisition.timing.pulses
        changes = np.zeros(count + 1, int)
        for tile, ranks in self.tiles:
            for rank in ranks:
                firsts, stops = self._in_windows(tile.lit, rank).T
                changes += np.bincount(firsts, minlength=count + 1) - np.bincount(stops, minlength=count + 1)
        return np.asarray(np.cumsum(changes)[:-1] == 0)

    def batches(self, rows: slice, frames: Floats) -> Iterator[Batch]:
        """Yield all that echoes in the windows of the pulses ``rows``, which have these ``frames`` [pulse, 4]."""
        for tile, ranks in self.tiles:
            for rank in ranks:
                first, stop = self._in_windows(np.array([tile.pulses.start, tile.pulses.stop]), rank)
                if first < rows.stop and stop > rows.start:
                    yield self._batch(tile, rank, rows, frames)

    def _batch(self, tile: Tile, rank: int, rows: slice, frames: Floats) -> Batch:
        sending = self.sendings[rank]
        sent_s = sending.times_s[rows]
        if rank:
            frames = frames.copy()
            frames[:, 0] += SPEED_OF_LIGHT_MPS * (self.sendings[0].times_s[rows] - sent_s)
        if self.oscillators:
            ranges_m = Stations(sending.stations[rows]).range_m(tile.middle_m(sent_s))
            frames = self.oscillators.turned(frames, sent_s, ranges_m)
        stations = sending.at_instants[rows]
        if tile.velocity_mps is not None:
            stations = stations_from_target(stations, sending.instants_s[rows], tile.points_m[0], tile.velocity_mps)
        amplitudes = tile.lit_amplitudes(self.gain, np.arange(rows.start, rows.stop) - rank)
        return Batch(stations, frames, tile.points_m, amplitudes, self._in_windows(tile.lit, rank) - rows.start)

    def _in_windows(self, edges: Integers, rank: int) -> Integers:
        """Return the edges [...] of runs of pulses as those of the windows in which their echoes of one rank arrive.

        A run that reaches an end of the recording goes on beyond it.
        """
        if rank == 0:
            return edges
        count = self.gain.acquisition.timing.pulses
        return np.where((edges == 0) | (edges == count), edges, np.clip(edges + rank, 0, count))


def _ranks(acquisition: Acquisition, own: Sending, tile: Tile) -> range:
    ranges_m = Stations(own.stations[tile.pulses]).range_m(tile.middle_m(own.times_s[tile.pulses]))
    ranges_m = ranges_m - acquisition.reference_ranges_m[tile.pulses]
    return ranks_between(acquisition, ranges_m.min() - 2 * tile.radius_m, ranges_m.max() + 2 * tile.radius_m)
