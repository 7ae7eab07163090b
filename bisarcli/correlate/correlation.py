"""Each batch of the reference against the scene channel, and against the reference itself.

A batch is cut from the reference alone, and is slid along unbroken channels. So if the scene channel holds the
reference through a filter, its correlation holds the reference's own through that filter, exactly. The leakage can
therefore be cancelled in the correlations, which are far smaller than the stream, and the stream is read only once.
"""

import math
import os
import tempfile
import weakref
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from bisarcli.correlate import thresholds
from bisarcli.correlate.batches import Batching
from bisarcli.correlate.channels import Channels
from bisarcli.correlate.reference import Band
from bisarcli.correlate.scene import Spread
from bisarcli.correlate.spectrum import whitening_filter
from bisarcli.dsp.fourier import fast_length, phasor, signed_indices
from bisarcli.errors import BisarError
from bisarcli.runtime.arrays import SAMPLE_BYTES, Complexes, Floats, Integers, Mask
from bisarcli.runtime.blocks import map_blocks, spans
from bisarcli.runtime.resources import require_disk

_RESAMPLING_CELLS = 16  # on each side, that the change of rate to the gates reaches
_BLOCK_COPIES = 8  # of a block's samples, that its work holds at once


@dataclass(frozen=True)
class Gates:
    """The lags at which each batch's correlation is kept, about the centre of the band."""

    band: Band
    rate_hz: float
    zero: int  # the gate of the direct signal
    count: int

    @property
    def lags_s(self) -> Floats:
        """The lag of each gate [gate]."""
        return (np.arange(self.count) - self.zero) / self.rate_hz

    @property
    def cells(self) -> Floats:
        """The lag of each gate [gate], in cells."""
        return self.lags_s * self.band.width_hz

    @property
    def period(self) -> int:
        """The length of a circular convolution in which any gate may act on any other."""
        return fast_length(2 * self.count - 1)


@dataclass(frozen=True)
class Correlator:
    """Correlates batches by overlapping transforms of a few thousand samples, whose cross-spectra it adds.

    Batch b is the reference's samples from ``first`` + b × ``segments`` × ``hop``, in so many segments.
    """

    channels: Channels
    gates: Gates
    first: int
    batches: int
    segments: int
    hop: int
    reach: int  # the samples that are read on each side of a segment
    late: float  # the samples by which the scene channel is read later
    whitening: Complexes  # [lag], centred

    @property
    def samples(self) -> int:
        """The length of a batch."""
        return self.segments * self.hop

    @property
    def length(self) -> int:
        """The length of a transform."""
        return fast_length(self.hop + 2 * self.reach)

    def __call__(self, batches: slice) -> tuple[Complexes, Complexes]:
        """Return the scene channel's correlations [batch, gate], and the reference's own [batch, lag round the period].

        A batch that touches a missing sample is not finite.
        """
        count = batches.stop - batches.start
        first = self.first + batches.start * self.samples - self.reach
        read = count * self.samples - self.hop + self.length
        scene = self.channels.scene.read(first + round(self.late), read)
        reference = self.channels.reference.read(first, read)
        cross = np.empty((count, self.length), np.complex64)
        own = np.empty((count, self.length), np.complex64)
        with np.errstate(all="ignore"):
            for part in spans(count, max(1, thresholds.CACHED_SAMPLES // (self.segments * self.length))):
                segments = reference[self.reach :][part.start * self.samples : part.stop * self.samples]
                matched = scipy.fft.fft(segments.reshape(-1, self.segments, self.hop), self.length).conj()
                cross[part] = (self._spectra(scene, part) * matched).sum(axis=1)
                own[part] = (self._spectra(reference, part) * matched).sum(axis=1)
            return (
                self._at_gates(cross, np.arange(self.gates.count) - self.gates.zero, self.late - round(self.late)),
                self._at_gates(own, signed_indices(self.gates.period), 0.0),
            )

    def _spectra(self, samples: Complexes, batches: slice) -> Complexes:
        """Return the spectra [batch, segment, bin] of the samples around each segment of some batches."""
        rows = sliding_window_view(samples, self.length)[:: self.hop]
        chosen = rows[batches.start * self.segments : batches.stop * self.segments]
        return np.asarray(scipy.fft.fft(chosen)).reshape(-1, self.segments, self.length)

    def _at_gates(self, spectra: Complexes, gates: Integers, late: float) -> Complexes:
        """Return cross-spectra [batch, bin] as whitened correlations at ``gates`` from ``late`` samples of lag."""
        bins, gains = self._resampling
        profiles = spectra.take(bins, axis=1, mode="wrap")
        profiles *= gains * phasor(bins * late / self.length)
        profiles = scipy.fft.ifft(profiles, norm="forward", overwrite_x=True).take(gates, axis=1, mode="wrap")
        off_centre_hz = bins[0] * self.channels.rate_hz / self.length - self.gates.band.centre_hz
        return np.asarray(profiles * phasor(off_centre_hz * gates / self.gates.rate_hz))

    @cached_property
    def _resampling(self) -> tuple[Integers, Complexes]:
        """The bins about the band's centre, in FFT order at the gates' rate, and the gain of each."""
        band = self.gates.band
        bin_hz = self.channels.rate_hz / self.length
        count = round(self.gates.rate_hz / bin_hz)
        bins = round(band.centre_hz / bin_hz) + signed_indices(count)
        beyond = np.abs(bins * bin_hz - band.centre_hz) / band.width_hz
        taper = np.cos(np.pi / 2 * np.clip((beyond - 0.55) / 0.45, 0, 1)) ** 2
        sampled = (-self.length / 2 <= bins) & (bins < self.length / 2)
        whitening = scipy.fft.fft(self.whitening, self.length).take(bins, mode="wrap")
        advance = phasor(bins * (self.reach + len(self.whitening) // 2) / self.length)
        return bins, (taper * sampled * whitening * advance / (self.length * self.samples)).astype(np.complex64)


def plan_correlator(
    channels: Channels, stretches: Complexes, band: Band, spread: Spread, batching: Batching, late_s: float
) -> Correlator:
    """Return the correlator for a scene's lags, with the scene channel read ``late_s`` later than the reference.

    Its batches are no longer than those of ``batching``, and make whole pulses. ``stretches`` are the reference's.
    """
    rate_hz = channels.rate_hz
    cell = rate_hz / band.width_hz
    lags = math.ceil(spread.farthest_lag_s * rate_hz + 2 * thresholds.MARGIN_CELLS * cell)
    reach = 2 * lags + math.ceil(_RESAMPLING_CELLS * cell)  # for the lags between any two gates, and their whitening
    # More segments overlap more, but shorten the batch's inverse transform. This many cost least.
    segments = max(1, round(math.sqrt(batching.samples / reach)))
    hop = batching.samples // segments
    length = fast_length(hop + 2 * reach)
    late = late_s * rate_hz
    first = reach + max(0, -round(late))
    last = min(channels.reference.samples.shape[0], channels.scene.samples.shape[0] - round(late))
    pulses, spare = divmod(last - first - (length - hop - reach), segments * hop * batching.in_a_pulse)
    if pulses < 2:
        raise BisarError(
            f"the recording is too short for a scene whose echoes come up to {spread.farthest_lag_s:.3g} s after the "
            "direct signal. Check the scene and the platforms' positions."
        )
    gate_rate_hz = rate_hz * fast_length(thresholds.GATES_A_CELL * length / cell) / length
    zero = math.floor(thresholds.MARGIN_CELLS * gate_rate_hz / band.width_hz)
    gates = Gates(band, gate_rate_hz, zero, math.floor(lags * gate_rate_hz / rate_hz))
    whitening = whitening_filter(stretches, band, rate_hz, lags)
    batches = pulses * batching.in_a_pulse
    return Correlator(channels, gates, first + spare // 2, batches, segments, hop, reach, late, whitening)


class Correlations:
    """Every batch's correlations, kept in a nameless temporary file so that memory does not grow with their number.

    Each is divided by the root of its reference's power, so that a fade of the reference does not change an echo.

    Attributes:
        gates: The lags of the scene channel's correlations.
        power: That of each batch of the reference [batch], as a share of its mean; zero where samples are missing.
        usable: Which batches [batch] have all their samples, and a reference that has not faded away.
    """

    def __init__(self, correlator: Correlator) -> None:
        """Correlate the whole recording."""
        self.gates = correlator.gates
        self._width = self.gates.count + self.gates.period
        require_disk(correlator.batches * self._width * SAMPLE_BYTES, Path(tempfile.gettempdir()), "correlate")
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        row = max(correlator.samples, 2 * correlator.length)
        blocks = spans(correlator.batches, max(1, thresholds.BLOCK_SAMPLES // row))
        block_bytes = _BLOCK_COPIES * SAMPLE_BYTES * row * blocks[0].stop
        powers = []
        for rows, power in map_blocks(partial(_stored_rows, correlator), blocks, "correlate", block_bytes):
            self._file.write(rows.data)
            powers.append(power)
        self._file.flush()
        self.power: Floats = np.concatenate(powers)
        if np.count_nonzero(self.power) < thresholds.FEWEST_BATCHES:
            raise BisarError(
                f"almost every batch of {correlator.samples:,} samples holds a gap: NaN, or a run of zeros. Check how "
                "the channels were imported. If the transmitter sends pulses, use `bisar sync`."
            )
        self.usable: Mask = self.power > thresholds.FAINTEST_REFERENCE * np.median(self.power[self.power > 0])

    def blocks(self) -> list[slice]:
        """Return runs of batches that cover the recording, each small enough to work on in the cache."""
        return spans(len(self.power), max(1, 2 * thresholds.CACHED_SAMPLES // self._width))

    def read(self, batches: slice) -> tuple[Complexes, Complexes]:
        """Return the scene channel's correlations [batch, gate], and the spectra [batch, bin] of the reference's own.

        Both are zero for a batch with missing samples, and are read-only.
        """
        row_bytes = self._width * SAMPLE_BYTES
        stored = os.pread(self._file.fileno(), (batches.stop - batches.start) * row_bytes, batches.start * row_bytes)
        rows = np.frombuffer(stored, np.complex64).reshape(-1, self._width)
        return rows[:, : self.gates.count], rows[:, self.gates.count :]


def _stored_rows(correlator: Correlator, batches: slice) -> tuple[Complexes, Floats]:
    """Return some batches' rows as `Correlations` keeps them, and their reference's power."""
    cross, own = correlator(batches)
    with np.errstate(all="ignore"):
        power = np.abs(own[:, 0])
        rows = np.asarray(np.hstack([cross, scipy.fft.fft(own)]) * (1 / np.sqrt(power[:, None])), np.complex64)
        whole = np.isfinite(np.vecdot(rows, rows))
    rows[~whole] = 0
    return rows, np.where(whole, power, 0)
