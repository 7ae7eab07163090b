"""A CPHD channel's vectors as phase history: referred to the origin, and on one grid of frequencies.

What stretches every delay alike (aFDOP, the troposphere) is the same as a higher frequency, so each vector's
frequencies are scaled by it. What depends on a point's own range rate (aFRR1, aFRR2) is left to the focusers, as
motion within the pulse.
"""

import math
import threading
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy.fft

from bisarcli.description.schema import SPEED_OF_LIGHT_MPS
from bisarcli.dsp.fourier import fast_length
from bisarcli.errors import BisarError
from bisarcli.formats.nga.collection import receiver_stretch
from bisarcli.formats.nga.cphd_description import CphdChannel
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.delay import ORIGIN
from bisarcli.geometry.in_pulse import PulseMotion, rates_mps, velocities_mps
from bisarcli.kernels.interpolate import Interpolator
from bisarcli.kernels.phase import rotate
from bisarcli.product.parts import index_parts
from bisarcli.runtime.arrays import Complexes, Floats, Mask

_MOST_WIDENING = 8  # of the common frequency grid over one vector's
_SLACK = 0.01  # of a step, by which a sample may lie outside FX1 to FX2


@dataclass(frozen=True)
class FrequencyGrids:
    """The frequencies of each vector's own samples, and the grid ``common_hz`` that all are resampled to.

    A vector's sample k lies at ``starts_hz + k · steps_hz``, and acts as a frequency ``stretches`` times that.
    """

    starts_hz: Floats
    steps_hz: Floats
    stretches: Floats
    from_toa: int  # the FFT length that takes a TOA vector to frequency, or 0
    common_hz: Floats

    @classmethod
    def of(cls, channel: CphdChannel, samples: int) -> "FrequencyGrids":
        """Return the grids of a channel with ``samples`` in each vector. The common one spans every band."""
        parameters = channel.parameters
        frame = channel.frame
        starts_hz = parameters["SC0"]
        steps_hz = parameters["SCSS"]
        from_toa = 0
        if channel.xml.findtext("{*}Global/{*}DomainType") == "TOA":
            from_toa = fast_length(1.3 * samples)
            steps_hz = 1 / (from_toa * steps_hz)
            starts_hz = parameters.centres_hz - from_toa // 2 * steps_hz
        stretches = parameters.stretch(frame.origin_ecef_m, frame.axes[2]) / receiver_stretch(channel.geometry)

        # The middle vector's own start and step. Vectors that share them and are not stretched need no interpolation,
        # and the range profile's period and samples do not depend on the stretch.
        step_hz = steps_hz[len(parameters) // 2]
        anchor_hz = (stretches * starts_hz)[len(parameters) // 2]
        first = math.ceil(((stretches * parameters["FX1"]).min() - anchor_hz) / step_hz - _SLACK)
        count = math.floor(((stretches * parameters["FX2"]).max() - anchor_hz) / step_hz + _SLACK) - first + 1
        if not 1 < count <= _MOST_WIDENING * max(samples, from_toa):
            raise BisarError("its vectors' frequency bands (FX1, FX2) lie too far apart for one grid. Try cphdcheck.")
        return cls(starts_hz, steps_hz, stretches, from_toa, anchor_hz + step_hz * np.arange(first, first + count))


@dataclass(frozen=True, eq=False)
class Vectors:
    """A channel's phase history [vector, frequency], which is read and converted as it is sliced."""

    reader: Any
    channel: CphdChannel
    sign: int  # that the stored phase follows
    grids: FrequencyGrids
    acquisition: Acquisition
    origin_terms: Floats  # [vector, power]: the origin's cycles, in powers of fx − fxC
    excess_mps: Floats  # the origin's rate of bistatic range, beyond the matched one
    lock: Any = field(default_factory=threading.Lock)

    @classmethod
    def of(cls, reader: Any, channel: CphdChannel, sign: int) -> "Vectors":
        """Return a channel's phase history, from sarkit's ``reader`` of a file whose phase follows ``sign``."""
        grids = FrequencyGrids.of(channel, reader.read_signal(channel.identifier, stop_vector=1).shape[1])
        acquisition = channel.acquisition(grids.common_hz, float(np.median(grids.stretches)))
        excess_mps: Floats = np.zeros(len(channel.parameters))
        if motion := PulseMotion.of(acquisition):
            velocities = velocities_mps(acquisition, acquisition.timing.pulse_times_s)
            excess_mps = rates_mps(acquisition.platforms.stations, velocities, ORIGIN) - motion.matched_mps
        terms = channel.parameters.phase_terms(channel.frame.origin_ecef_m)
        return cls(reader, channel, sign, grids, acquisition, terms, excess_mps)

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of vectors, and of frequencies on the common grid."""
        return len(self.pulse_ok), len(self.grids.common_hz)

    @property
    def pulse_ok(self) -> Mask:
        """A mask [vector] of those that may be used."""
        return self.channel.pulse_ok

    def __getitem__(self, index: Any) -> Complexes:
        rows, *columns = index_parts(index)
        with np.errstate(over="ignore", invalid="ignore"):  # what overflows is masked
            signal = self._signal(rows)
            if self.grids.from_toa:
                signal = self._spectra(signal, rows)
            self._refer_to_origin(signal, rows)
            history = self._regridded(signal, rows)
            history *= self._band_weights(rows)
        self._restore_motion(history, rows)
        return history[:, columns[0]] if columns else history

    def _signal(self, rows: slice) -> Complexes:
        """Return the samples [vector, sample] with AmpSF applied, the phase sign made −1, and empty vectors zero."""
        with self.lock:
            stored = self.reader.read_signal(self.channel.identifier, start_vector=rows.start, stop_vector=rows.stop)
        signal = (stored["real"] + 1j * stored["imag"] if stored.dtype.names else stored).astype(np.complex64)
        signal[~self.channel.parameters.usable[rows]] = 0
        signal *= self.channel.parameters["AmpSF"][rows, None].astype(np.float32)
        return np.ascontiguousarray(signal.conj() if self.sign > 0 else signal)

    def _spectra(self, signal: Complexes, rows: slice) -> Complexes:
        """Return the spectra of TOA vectors. Each is the range profile about its band's centre, and peaks at a."""
        length = self.grids.from_toa
        parameters = self.channel.parameters
        first_s = parameters["SC0"][rows, None]
        step_s = parameters["SCSS"][rows, None]
        band_hz = parameters["FX2"][rows, None] - parameters["FX1"][rows, None]
        spectra = np.ascontiguousarray(scipy.fft.fftshift(scipy.fft.fft(signal, length), axes=1))
        rotate(spectra, -first_s / step_s, (np.arange(length)[:, None] - length // 2) / length)
        return np.asarray(spectra * (band_hz * step_s), np.complex64)

    def _refer_to_origin(self, signal: Complexes, rows: slice) -> None:
        """Take the origin's phase out of spectra [vector, frequency], in place."""
        constant, slope, bend = self.origin_terms[rows].T
        first_hz = (self.grids.starts_hz - self.channel.parameters.centres_hz)[rows]
        step_hz = self.grids.steps_hz[rows]
        terms = [constant + first_hz * (slope + first_hz * bend), step_hz * (slope + 2 * first_hz * bend)]
        powers = np.arange(signal.shape[1], dtype=float)[:, None] ** np.arange(3)
        rotate(signal, np.column_stack([*terms, step_hz**2 * bend]), powers)

    def _regridded(self, signal: Complexes, rows: slice) -> Complexes:
        """Return spectra on the common grid, interpolated unless the vectors already share it."""
        grids = self.grids
        parameters = self.channel.parameters
        wanted_hz = self.grids.common_hz
        starts_hz = grids.stretches[rows] * grids.starts_hz[rows]
        steps_hz = grids.stretches[rows] * grids.steps_hz[rows]
        ends = (wanted_hz[[0, -1]] - starts_hz[:, None]) / steps_hz[:, None]
        first = round(ends[0, 0])
        spare = signal.shape[1] - len(wanted_hz)
        if np.abs(ends - [first, first + len(wanted_hz) - 1]).max() < 1e-4 and 0 <= first <= spare:
            return np.ascontiguousarray(signal[:, first : first + len(wanted_hz)])
        # Centred on the saved swath, the samples change slowly enough over frequency to interpolate.
        middles_s = self.channel.swath_centres_s[rows]
        band = (parameters["TOA2"] - parameters["TOA1"]) * grids.steps_hz
        interpolator = Interpolator.within(2e-3, round(float(np.clip(band.max() + 0.02, 0.5, 0.95)), 2))
        rotate(signal, (middles_s * steps_hz)[:, None], np.arange(signal.shape[1], dtype=float)[:, None])
        terms = np.column_stack([np.ones(len(wanted_hz)), wanted_hz - wanted_hz[0]])
        padded = np.pad(signal, ((0, 0), (interpolator.taps, interpolator.taps)))
        history = interpolator.along_rows(
            padded, np.column_stack([ends[:, 0] + interpolator.taps, 1 / steps_hz]), terms
        )
        rotate(history, -middles_s[:, None] * np.column_stack([wanted_hz[0] - starts_hz, np.ones(len(ends))]), terms)
        return history

    def _band_weights(self, rows: slice) -> Floats:
        """Return weights [vector, frequency] that make the mean over the common grid that over each vector's band."""
        grids = self.grids
        parameters = self.channel.parameters
        own_hz = grids.common_hz / grids.stretches[rows, None]
        slack_hz = _SLACK * grids.steps_hz[rows, None]
        low_hz = parameters["FX1"][rows, None] - slack_hz
        high_hz = parameters["FX2"][rows, None] + slack_hz
        inside = (own_hz >= low_hz) & (own_hz <= high_hz)
        return np.asarray(inside * inside.shape[1] / np.maximum(inside.sum(axis=1, keepdims=True), 1), np.float32)

    def _restore_motion(self, history: Complexes, rows: slice) -> None:
        """Put back, in place, the phase of the origin's motion within the pulse.

        The file's filter was matched to each vector's own range rate, and a product's is matched to one rate for all.
        """
        if motion := PulseMotion.of(self.acquisition):
            frequencies_hz = self.grids.common_hz
            excess_mps = self.excess_mps[rows]
            sent_s = motion.sent_s(frequencies_hz - self.acquisition.waveform.carrier_hz, motion.matched_mps)
            rotate(
                history,
                -np.column_stack([excess_mps, excess_mps**2 * motion.coupling.cycles_per_mps2]),
                np.column_stack([frequencies_hz * sent_s / SPEED_OF_LIGHT_MPS, np.ones(len(sent_s))]),
            )
