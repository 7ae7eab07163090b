"""One pass over the echoes, which leaves their short-time Doppler spectra in blocks of range."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy

from bisarcli.correct.doppler.aim import Aim, Centres
from bisarcli.correct.doppler.echoes import Echoes
from bisarcli.dsp.fourier import fast_length
from bisarcli.runtime.arrays import SAMPLE_BYTES, Array, Complexes, Floats, Integers
from bisarcli.runtime.blocks import map_blocks, row_spans

_MOST_BLOCKS = 24
_SAMPLES_A_BLOCK = 16  # at least
_RANGE_LOOKS = 8


@dataclass(frozen=True)
class Spectra:
    """A frame is some pulses under a window. Frames overlap by half, so that every pulse counts alike."""

    echoes: Echoes
    runs: Integers  # [frame]
    pulses: Floats  # [frame], at its middle
    power: Floats  # [frame, block, Doppler bin]
    ranges_m: Floats  # [frame, block], of the power's centre
    increments: Complexes  # [frame, block, range look]: the sum of each sample times the conjugate of the pulse before

    @classmethod
    def of(cls, echoes: Echoes, length: int) -> "Spectra":
        """With frames of an even ``length``."""
        hop = length // 2
        jobs = []
        for number, run in enumerate(echoes.runs):
            firsts = np.arange(run.start - hop, run.stop - 1, hop)
            jobs += [(number, firsts[part]) for part in row_spans(len(firsts), length * echoes.samples * SAMPLE_BYTES)]
        _ = echoes.constant  # once, before the threads need it
        block_bytes = 6 * len(jobs[0][1]) * length * echoes.samples * SAMPLE_BYTES
        found = map_blocks(partial(_frames, echoes, length), jobs, "doppler", block_bytes)
        power, samples, increments = (np.concatenate(parts) for parts in zip(*found, strict=True))
        runs = np.concatenate([np.full(len(firsts), number) for number, firsts in jobs])
        pulses = np.concatenate([firsts for _, firsts in jobs]) + (length - 1) / 2
        return cls(echoes, runs, pulses, power, echoes.ranges_m(echoes.time_s(pulses), samples), increments)

    @property
    def length(self) -> int:
        return int(self.power.shape[-1])

    @property
    def times_s(self) -> Floats:
        return self.echoes.time_s(self.pulses)

    @property
    def look_frequencies_hz(self) -> Floats:
        """Of each range look, from the middle of the band."""
        bins = _look_bins(self.echoes)
        step_hz = self.echoes.product.acquisition.timing.sample_rate_hz / fast_length(self.echoes.samples)
        return np.asarray(bins.mean(axis=1) * step_hz)

    @property
    def reference_hz(self) -> Floats:
        """[frame, 1]: the Doppler frequency that was taken out of the echoes with their reference range."""
        echoes = self.echoes
        before_m, after_m = (echoes.reference_m(self.times_s[:, None] + k * echoes.interval_s) for k in (-0.5, 0.5))
        return (before_m - after_m) * echoes.prf_hz / echoes.product.acquisition.waveform.wavelength_m

    def centres(self, aim: Aim) -> Centres:
        return aim.centres(self.times_s, self.ranges_m, self.echoes.interval_s)


def _look_bins(echoes: Echoes) -> Integers:
    """[range look, bin] of the range spectrum."""
    each = max(1, int(fast_length(echoes.samples) * echoes.band / _RANGE_LOOKS))
    return np.arange(_RANGE_LOOKS * each).reshape(_RANGE_LOOKS, each) - _RANGE_LOOKS * each // 2


def _frames(echoes: Echoes, length: int, job: tuple[int, Integers]) -> list[Array]:
    """The power, the sample at its centre, and the increments, of the frames that start at these pulses."""
    run, firsts = job
    block = echoes.read(run, firsts[0], firsts[-1] + length + 1)
    blocks = int(np.clip(echoes.samples // _SAMPLES_A_BLOCK, 1, _MOST_BLOCKS))
    members = np.eye(blocks)[np.arange(echoes.samples) * blocks // echoes.samples]  # [sample, block]
    window = np.sin(np.pi * (np.arange(length) + 0.5) / length).astype(np.float32)

    def framed(rows: Complexes) -> Complexes:
        return np.lib.stride_tricks.sliding_window_view(rows, length, axis=0)[:: length // 2][: len(firsts)]

    power = np.abs(scipy.fft.fft(framed(block) * window)).astype(float) ** 2  # [frame, sample, bin]
    profile = power.sum(axis=-1) + 1e-200
    samples = (profile * np.arange(echoes.samples)) @ members / (profile @ members)

    padded = fast_length(echoes.samples)
    looks = scipy.fft.ifft(scipy.fft.fft(block, padded)[:, _look_bins(echoes)]).astype(complex)
    places = np.minimum(np.arange(looks.shape[-1]) * padded // looks.shape[-1], echoes.samples - 1)
    increments = framed((looks[1:] * looks[:-1].conj()) @ members[places]) @ window**2
    return [members.T @ power, samples, np.swapaxes(increments, 1, 2)]
