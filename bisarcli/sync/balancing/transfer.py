"""Channel B's transfer function over channel A's, from the reference's pulse as each of them sees it on average."""

from dataclasses import replace

import numpy as np
import scipy.fft
from numpy.polynomial import legendre

from bisarcli.dsp.chirp import Chirp
from bisarcli.dsp.fourier import fast_length
from bisarcli.dsp.statistics import noise_floor
from bisarcli.kernels.streams import sum_rows
from bisarcli.runtime.arrays import Complexes, Integers
from bisarcli.runtime.blocks import map_blocks
from bisarcli.sync.balancing import thresholds
from bisarcli.sync.balancing.channel_a import arrivals_in_channel_a
from bisarcli.sync.clock.fit import fit_clock
from bisarcli.sync.clock.model import Clock
from bisarcli.sync.clock.priors import carrier_priors
from bisarcli.sync.cutting.resampling import Resampler
from bisarcli.sync.lock import Lock
from bisarcli.sync.measuring.arrivals import pulse_blocks
from bisarcli.sync.options import Options
from bisarcli.sync.thresholds import AVERAGED_PULSES


def balance_transfer_functions(lock: Lock, options: Options) -> Lock:
    """Return the lock with a recorder that makes switched channel B like A, by a first clock from A alone.

    The lock is returned as it is if the stream is not switched, or is not to be balanced.
    """
    if not (lock.recorder.switched and options.balance):
        return lock
    arrivals, used = arrivals_in_channel_a(lock)
    clock = fit_clock(lock, arrivals, used, carrier_priors(lock, options))
    means, counts = _mean_pulses(lock, clock)
    pulse = lock.pulse
    balance = replace(
        lock.recorder.balance,
        ratio=transfer_ratio(means, counts, pulse.chirp, pulse.sample_rate_hz),
        centre=pulse.centre_hz / pulse.sample_rate_hz,
        band=1 / pulse.cell,
    )
    return replace(lock, recorder=replace(lock.recorder, balance=balance))


def transfer_ratio(means: Complexes, counts: Integers, chirp: Chirp, rate_hz: float) -> tuple[complex, ...]:
    """Return B's transfer function over A's, as the coefficients of a Legendre series across the chirp's band.

    ``means`` [channel, sample] are the mean pulses, centred on their middle sample, and ``counts`` say of how many
    pulses each sample is the mean. Terms that do not stand out from the noise are zero, or are left off the end.
    """
    width = means.shape[1]
    length = fast_length(width)
    lags_s = (np.arange(width) - width // 2) / rate_hz
    in_pulse = np.abs(lags_s) <= chirp.duration_s / 2
    across_the_band = scipy.fft.fftfreq(length, chirp.bandwidth_hz / 2 / rate_hz)
    in_band = np.abs(across_the_band) <= 1
    # A switch that keeps step with the pulses leaves part of the band unseen by a channel, and only a constant is safe.
    all_seen = counts[:, in_pulse].min() >= 2
    degree = min(thresholds.MOST_DEGREE, int(in_band.sum()) // 8) if all_seen else 0  # eight bins for each term
    measured = scipy.fft.fft(means, length)[:, in_band]
    ideal = scipy.fft.fft(chirp.sweep(lags_s) * in_pulse * (counts > 0), length)[:, in_band]

    terms = legendre.legvander(across_the_band[in_band], degree)
    responses = []
    noise = 0.0  # the variance of the ratio's constant term, over its square
    for own_ideal, own_measured in zip(ideal, measured, strict=True):
        response = terms @ np.linalg.lstsq(terms * own_ideal[:, None], own_measured)[0]
        fitted = response * own_ideal
        noise += noise_floor(np.abs(scipy.fft.ifft(own_measured - fitted)) ** 2) / np.mean(np.abs(fitted) ** 2)
        responses.append(response)
    ratio = np.linalg.lstsq(terms, responses[1] / responses[0])[0]

    # The mean square of Legendre polynomial n is 1 / (2n + 1).
    powers = np.abs(ratio / ratio[0]) ** 2 / (2 * np.arange(degree + 1) + 1)
    stands_out = powers > max(thresholds.TERM_SNR * noise, thresholds.LEAST_TERM_POWER)
    return tuple(complex(term) for term in np.trim_zeros(ratio * stands_out, "b")) or (complex(ratio[0]),)


def _mean_pulses(lock: Lock, clock: Clock) -> tuple[Complexes, Integers]:
    """Return the reference's mean pulse [channel, sample], and the number of pulses that gave each of its samples."""
    recorder = lock.recorder
    found = lock.train.found
    half = lock.pulse.half + thresholds.EQUALISER_REACH
    delays_s = lock.reference.delay_s(clock.times_s)
    starts_s = delays_s - half / clock.sample_rate_hz
    resampler = Resampler(recorder, clock, starts_s, 2 * half + 1, lock.pulse.chirp.bandwidth_hz)
    gains = found * np.exp(2j * np.pi * clock.carrier_hz * delays_s)
    positions = clock.positions(starts_s)

    def sum_block(rows: slice) -> tuple[Complexes, Integers]:
        cut = resampler.cut(rows)
        aligned = resampler.resampled(cut.channels.sum(axis=0), cut.firsts, rows)
        starts = np.rint(positions[rows] - cut.firsts[0]).astype(np.int64)
        runs = recorder.channel_runs(int(cut.firsts[0]), int(starts[-1]) + aligned.shape[1])
        return sum_rows(aligned, gains[rows], runs.stops, runs.labels, starts, channels=2)

    blocks = [rows for rows in pulse_blocks(clock.ticks) if found[rows].any()]
    blocks = blocks[:: max(1, len(found) // AVERAGED_PULSES)]
    block_sums, block_counts = zip(*map_blocks(sum_block, blocks, "balance"), strict=True)
    counts = np.sum(block_counts, axis=0)
    return np.sum(block_sums, axis=0) / np.maximum(counts, 1), counts
