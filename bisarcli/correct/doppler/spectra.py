"""One pass over the echoes, which leaves their short-time Doppler spectra in blocks of range."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy

from bisarcli.correct.doppler.echoes import Echoes
from bisarcli.correct.doppler.pointing import Pointing
from bisarcli.correct.doppler.prediction import BeamCentres, beam_centres
from bisarcli.dsp.fourier import fast_length
from bisarcli.errors import BisarError
from bisarcli.runtime.arrays import SAMPLE_BYTES, Complexes, Floats, Integers
from bisarcli.runtime.blocks import map_blocks, row_spans

# The pulses in a frame. The shortest still has a bin on each side for the floor, which is an eighth of the band, and
# the longest resolves under 1 % of the PRF.
_SHORTEST_FRAME = 16
_LONGEST_FRAME = 128
# A run holds at least so many frames end to end, so that two looks fit in it with a gap between them.
_FRAMES_A_RUN = 4
# The blocks of range, which give two to each of the fit's range cells; and the fewest samples in one, which give
# about two to each range look.
_MOST_BLOCKS = 24
_SAMPLES_A_BLOCK = 16
# The parts of the transmitted band. A slope through eight has 1 − 1/8² of the precision of one through every bin.
_RANGE_LOOKS = 8
# The times and ranges whose median FM rate and exposure set the lengths of the frames and runs.
_TRIAL_TIMES = 9
_TRIAL_RANGES = 33
# The working memory of a job, in copies of its frames: windowed, transformed, and their power in float64.
_JOB_COPIES = 6


@dataclass(frozen=True)
class Spectra:
    """Doppler spectra of frames, which are pulses under a window. They overlap by half, so every pulse counts alike."""

    echoes: Echoes
    runs: Integers  # [frame], the number of its run
    pulses: Floats  # [frame], at its middle
    power: Floats  # [frame, block, Doppler bin]
    ranges_m: Floats  # [frame, block], of the power's centre
    increments: Complexes  # [frame, block, range look]: the sum of each sample times the conjugate of the pulse before

    @property
    def length(self) -> int:
        """The number of pulses in a frame, and of bins in its spectrum."""
        return int(self.power.shape[-1])

    @property
    def times_s(self) -> Floats:
        """The slow time at the middle of each frame, [frame]."""
        return self.echoes.time_s(self.pulses)

    @property
    def look_frequencies_hz(self) -> Floats:
        """The middle frequency of each range look, from the middle of the band, [range look]."""
        step_hz = self.echoes.product.acquisition.timing.sample_rate_hz / fast_length(self.echoes.samples)
        return np.asarray(_look_bins(self.echoes).mean(axis=1) * step_hz)

    @property
    def reference_hz(self) -> Floats:
        """The Doppler frequency that was taken out of the echoes with their reference range, [frame, 1]."""
        echoes = self.echoes
        before_m = echoes.reference_m(self.times_s[:, None] - echoes.interval_s / 2)
        after_m = echoes.reference_m(self.times_s[:, None] + echoes.interval_s / 2)
        return (before_m - after_m) * echoes.prf_hz / echoes.product.acquisition.waveform.wavelength_m

    def centres(self, pointing: Pointing) -> BeamCentres:
        """Return what a pointing predicts at each frame's time and each block's range, [frame, block]."""
        return beam_centres(pointing, self.times_s, self.ranges_m, self.echoes.interval_s)


@dataclass(frozen=True)
class _Job:
    run: int
    firsts: Integers  # the first pulse of each frame


@dataclass(frozen=True)
class _Frames:
    """One job's share of the spectra."""

    power: Floats
    centre_samples: Floats  # [frame, block]
    increments: Complexes


def short_time_spectra(echoes: Echoes, pointing: Pointing, most_pulses: int) -> Spectra:
    """Return the spectra of at most so many pulses, in frames in which a target's Doppler moves by about one bin."""
    times_s = echoes.time_s(np.linspace(echoes.runs[0].start, echoes.runs[-1].stop - 1, _TRIAL_TIMES))
    ranges_m = echoes.ranges_m(times_s, np.linspace(0, echoes.samples, _TRIAL_RANGES))
    centres = beam_centres(pointing, times_s, ranges_m, echoes.interval_s)
    fm_rates = np.abs(centres.rate_hz_per_s)
    seen = fm_rates > 0
    if not seen.any():
        raise BisarError(
            "the beam meets no ground within the receive window, or its Doppler frequency does not change. Check the "
            "tracks and recording.window_start_s."
        )
    echoes = echoes.thinned(most_pulses, float(np.median(centres.exposure_s[seen])) * echoes.prf_hz)
    longest_run = max(run.stop - run.start for run in echoes.runs)
    length = np.clip(echoes.prf_hz / np.sqrt(np.median(fm_rates[seen])), _SHORTEST_FRAME, _LONGEST_FRAME)
    length = min(length, longest_run / _FRAMES_A_RUN)
    return _spectra(echoes, 2 * int(length / 2))


def _spectra(echoes: Echoes, length: int) -> Spectra:
    """Return the spectra of all the runs, in frames of an even ``length``."""
    hop = length // 2
    frame_bytes = length * echoes.samples * SAMPLE_BYTES
    jobs = []
    for number, run in enumerate(echoes.runs):
        firsts = np.arange(run.start - hop, run.stop - 1, hop)
        jobs += [_Job(number, firsts[part]) for part in row_spans(len(firsts), frame_bytes)]
    _ = echoes.constant  # once, before the threads need it
    job_bytes = _JOB_COPIES * len(jobs[0].firsts) * frame_bytes
    parts = list(map_blocks(partial(_frames, echoes, length), jobs, "doppler", job_bytes))
    pulses = np.concatenate([job.firsts for job in jobs]) + (length - 1) / 2
    return Spectra(
        echoes,
        runs=np.concatenate([np.full(len(job.firsts), job.run) for job in jobs]),
        pulses=pulses,
        power=np.concatenate([part.power for part in parts]),
        ranges_m=echoes.ranges_m(echoes.time_s(pulses), np.concatenate([part.centre_samples for part in parts])),
        increments=np.concatenate([part.increments for part in parts]),
    )


def _look_bins(echoes: Echoes) -> Integers:
    """Return the bins [range look, bin] of the range spectrum that make each look."""
    each = max(1, int(fast_length(echoes.samples) * echoes.band / _RANGE_LOOKS))
    return np.arange(_RANGE_LOOKS * each).reshape(_RANGE_LOOKS, each) - _RANGE_LOOKS * each // 2


def _frames(echoes: Echoes, length: int, job: _Job) -> _Frames:
    pulses = echoes.read(job.run, job.firsts[0], job.firsts[-1] + length + 1)
    block_count = int(np.clip(echoes.samples // _SAMPLES_A_BLOCK, 1, _MOST_BLOCKS))
    members = np.eye(block_count)[np.arange(echoes.samples) * block_count // echoes.samples]  # [sample, block]
    window = np.sin(np.pi * (np.arange(length) + 0.5) / length).astype(np.float32)

    def framed(rows: Complexes) -> Complexes:
        """View rows [pulse, ...] as [frame, ..., pulse]."""
        return np.lib.stride_tricks.sliding_window_view(rows, length, axis=0)[:: length // 2][: len(job.firsts)]

    power = np.abs(scipy.fft.fft(framed(pulses) * window)).astype(float) ** 2  # [frame, sample, bin]
    profile = power.sum(axis=-1) + 1e-200
    centre_samples = (profile * np.arange(echoes.samples)) @ members / (profile @ members)

    padded = fast_length(echoes.samples)
    looks = scipy.fft.ifft(scipy.fft.fft(pulses, padded)[:, _look_bins(echoes)]).astype(complex)
    look_length = looks.shape[-1]
    places = np.minimum(np.arange(look_length) * padded // look_length, echoes.samples - 1)
    by_pulse = (looks[1:] * looks[:-1].conj()) @ members[places]  # [pulse, range look, block]
    increments = framed(by_pulse) @ window**2
    return _Frames(members.T @ power, centre_samples, np.swapaxes(increments, 1, 2))
