"""What the backprojection kernel works on. While its code is written, the arrays are Tables and the numbers Values."""

import math
from typing import Any, NamedTuple

import numpy as np

from bisarcli.geometry.in_pulse import Coupling
from bisarcli.kernels.compiler.target import PERMUTES
from bisarcli.kernels.lanes import WIDE, aligned_rows, aligned_zeros

BATCH = 64  # the most pulses that are added at once
GROUP = 4  # bunches of sixteen pixels that take them together
SHORT = 2 * WIDE  # the samples in the usual stretch of a profile that a bunch reads
LONG = 4 * WIDE  # and in the longest
CAN_READ_STRETCHES = PERMUTES  # whether this processor can read a profile by stretches at all
SPARE = 3  # of them, for rounding and for the last pixel's neighbour
WHOLE = ((0.0, 0.0, 0.0), 0)  # no crop

NUMBER, TIME, SHARE = range(3)  # the columns of a pulse's timing: its time is in exposures, and its share is its weight
EARLIEST_FIRST, LATEST_FIRST, EARLIEST_STOP, LATEST_STOP = range(4)  # the columns of a tile's bounds
# The layers of exposures, of which the last is the usual length over the pixel's own; and the layers of sums.
FIRST, STOP, PHASE_OF_EXPOSURE, SHORTNESS = range(4)
REAL, IMAGINARY, WEIGHT = range(3)
# The rows of a batch. Its timing comes first, and the last is the sum of the earlier pulses' shares.
STATION = slice(3, 12)
VELOCITY = slice(12, 18)
REFERENCE_M = 18
START_M = 19
SHARES_BEFORE = 20
BATCH_ROWS = 21
TERMS = 35  # rows, which `placing` names


class ProfileRows(NamedTuple):
    """Range profiles at the working rate, a row for each recorded or merged pulse, with each one's geometry."""

    samples: Any  # complex64 [row, sample]
    starts_m: Any  # [row]: how far its first sample lies beyond its reference range
    references_m: Any  # [row]: the bistatic range whose carrier phase is zero
    stations: Any  # [row, column], as in `geometry.delay.Stations`
    timing: Any  # [row, NUMBER | TIME | SHARE]
    velocities: Any  # [row, 6], the transmitter's and the receiver's; no rows unless they move during a pulse
    needs_shares: Any  # whether the samples have yet to be multiplied by their shares
    margin: Any  # samples of padding at each end of a profile that repeats; zero if it does not


class TileArrays(NamedTuple):
    """The arrays of a `focus.backprojection.tiles.Tiles`, with its pixels' sums and exposures."""

    centres_m: Any
    radii_m: Any
    offsets_m: Any
    bunches_m: Any
    extents_m: Any
    sums: Any  # [tile, REAL | IMAGINARY | WEIGHT, pixel]
    exposures: Any  # [run, tile, layer, pixel]; no runs in spotlight mode
    bounds: Any  # [run, tile, EARLIEST_FIRST to LATEST_STOP]
    window: Any  # a Chebyshev series in 8u² − 1, for u from −0.5 to 0.5 of an exposure; empty if it is flat


class KernelSettings(NamedTuple):
    """What is the same for every pulse and tile of one call of the backprojection kernel."""

    wavenumber: Any  # the carrier's cycles per metre of bistatic range
    tolerance_m: Any  # the error of bistatic range that a series may have
    coupling: Coupling
    samples_per_m: Any  # the working rate
    filters: Any  # which make WIDE fine samples of ``step``, starting ``lead`` samples early
    step: Any
    lead: Any
    turned: Any  # whether a tile's bunches follow one another along y, so that the kernel swaps x and y
    planar: Any  # whether the fine profiles are laid out for bunches to read whole stretches


class Scratch(NamedTuple):
    """The backprojection kernel's working memory. Each thread needs its own."""

    line: Any  # one profile at the working rate
    fine: Any  # [pulse, part]: the upsampled profiles
    batch: Any  # [row, pulse]
    terms: Any  # [term, pulse], for the tile in hand
    floats: Any  # [row, pulse and lane], for the pixels in hand
    indices: Any


def new_scratch(settings: KernelSettings, samples: int, pulses: int) -> Scratch:
    """Return working memory for ``pulses`` profiles at once, of up to ``samples`` at the working rate."""
    groups = max(math.ceil(samples / settings.step), LONG // WIDE)
    return Scratch(
        aligned_zeros((groups * settings.step + len(settings.filters) + WIDE,), np.complex64),
        aligned_zeros((min(pulses, BATCH), 2 * WIDE * (groups | 1)), np.float32),
        aligned_zeros((BATCH_ROWS, BATCH + WIDE), float),
        aligned_zeros((TERMS, BATCH), np.float32),
        aligned_rows(3, BATCH * WIDE, np.float32),
        aligned_rows(1, BATCH * WIDE, np.int32),
    )
