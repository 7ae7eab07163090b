"""Channel balancing (III-A): DC offsets, transfer functions, and the phase between the channels."""

from dataclasses import replace

import numpy as np
import scipy.fft
from numpy.polynomial import legendre

from bisarcli.dsp.fourier import fast_length
from bisarcli.errors import BisarError
from bisarcli.geometry import switching
from bisarcli.kernels.compiler.jit import kernel
from bisarcli.runtime.arrays import Complexes, Integers, Mask
from bisarcli.runtime.blocks import map_blocks, spans
from bisarcli.sync.arrivals import Arrivals, Listener, blocks_of
from bisarcli.sync.clock import Clock
from bisarcli.sync.recorder import Recorder
from bisarcli.sync.references import Reference
from bisarcli.sync.resampling import Resampler
from bisarcli.sync.rows import Balance

_DC_SAMPLES = 1 << 24
_DC_RUN = 1 << 19
_DEGREE = 12
_MOST_PULSES = 2048
_GHOST_RUN = 64  # pulses over which the clock is sure to be coherent


def without_dc(recorder: Recorder, balance: bool) -> Recorder:
    return replace(recorder, balance=Balance(dc_offsets(recorder))) if balance else recorder


def dc_offsets(recorder: Recorder) -> tuple[complex, complex]:
    """Each channel's mean, from runs spread over the stream."""
    if not recorder.is_stream:
        return 0j, 0j
    runs = spans(int(recorder.length), _DC_RUN)
    runs = runs[:: max(1, len(runs) * _DC_RUN // _DC_SAMPLES)]
    sums = map_blocks(lambda run: recorder.totals(run.start, run.stop - run.start), runs)
    totals, counts = np.sum(list(sums), axis=0).T
    first, second = totals / np.maximum(counts.real, 1)
    return complex(first), complex(second)


def ghost_phase_rad(values: Complexes, used: Mask) -> tuple[float, float]:
    """The phase of B less A, and its standard error, from a reference's [pulse, channel] with its own phase removed.

    Switching moves energy from the central Doppler band into the ghost bands. The paper sweeps one channel's
    phase until the central band holds most. That energy is a sinusoid in the phase, so its peak has a closed form.
    """
    runs = np.add.reduceat(values * used[:, None], np.arange(0, len(values), _GHOST_RUN))
    products = runs[:, 1] * runs[:, 0].conj()
    energies = np.sum(np.abs(values[used]) ** 2, axis=0)
    if not energies.min() > 0.01 * energies.max():
        raise BisarError(
            "the reference falls in one channel only, so the channels cannot be balanced. Check "
            "recording.channel_switch, or give --no-balance."
        )
    phase_rad = float(np.angle(products.sum()))
    balanced = values[used] @ [1, np.exp(-1j * phase_rad)]
    return phase_rad, float(np.std(np.angle(balanced * np.conj(balanced.mean()))) * 2 / np.sqrt(used.sum()))


def phase_balanced(
    recorder: Recorder, arrivals: Arrivals, used: Mask, clock: Clock, reference: Reference
) -> tuple[Recorder, Arrivals, float]:
    """Take out the phase that is still between the channels, now from every pulse."""
    phase_rad, sigma_rad = ghost_phase_rad(arrivals.values * clock.expected_phasors(reference).conj()[:, None], used)
    turn = np.exp(1j * phase_rad)
    ratio = tuple(complex(term * turn) for term in recorder.balance.ratio)
    arrivals = replace(arrivals, values=arrivals.values / [1, turn])
    return replace(recorder, balance=replace(recorder.balance, ratio=ratio)), arrivals, sigma_rad


def transfer_balanced(listener: Listener, clock: Clock, reference: Reference, found: Mask) -> Recorder:
    recorder = listener.recorder
    pulse = listener.pulse
    ratio = _transfer_ratio(listener, clock, reference, found)
    centre = pulse.centre_hz / pulse.sample_rate_hz
    return replace(recorder, balance=replace(recorder.balance, ratio=ratio, centre=centre, band=1 / pulse.cell))


def _transfer_ratio(listener: Listener, clock: Clock, reference: Reference, found: Mask) -> tuple[complex, ...]:
    """B's transfer function over A's, from the reference's pulse as each channel sees it on average.

    Terms of the series that do not stand out from the noise are left out.
    """
    recorder = listener.recorder
    chirp = listener.pulse.chirp
    rate_hz = clock.sample_rate_hz
    half = listener.pulse.half + 16
    delays_s = reference.delay_s(clock.times_s)
    resampler = Resampler(recorder, clock, delays_s - half / rate_hz, 2 * half + 1, chirp.bandwidth_hz)
    gains = found * np.exp(2j * np.pi * clock.carrier_hz * delays_s)
    positions = clock.positions(resampler.starts_s)

    def sums(rows: slice) -> Complexes:
        cut = resampler.cut(rows)
        totals = np.zeros((3, 2, 2 * half + 1), complex)
        aligned = resampler.resampled(cut.parts.sum(axis=0), cut.firsts, rows)
        first = int(cut.firsts[0])
        starts = np.rint(positions[rows] - cut.firsts[0]).astype(np.int64)
        stops, labels = recorder.runs(first, int(starts[-1]) + aligned.shape[1])
        _add_by_channel(aligned, gains[rows], stops, labels, starts, stops.searchsorted(starts, "right"), totals)
        return totals[: switching.BLANK]

    blocks = [rows for rows in blocks_of(clock.ticks) if found[rows].any()]
    totals = np.sum(list(map_blocks(sums, blocks[:: max(1, len(delays_s) // _MOST_PULSES)], "balance")), axis=0)
    pulses = totals[:, 0] / np.maximum(totals[:, 1].real, 1)
    counts = totals[:, 1].real

    length = fast_length(2 * half + 1)
    lags_s = (np.arange(2 * half + 1) - half) / rate_hz
    inside = np.abs(lags_s) <= chirp.duration_s / 2
    ideal = scipy.fft.fft(chirp.sweep(lags_s) * inside, length)
    place = scipy.fft.fftfreq(length, chirp.bandwidth_hz / 2 / rate_hz)
    band = np.abs(place) <= 1
    # A switch that keeps step with the pulses leaves part of the band unseen by a channel, and only a constant is safe.
    degree = min(_DEGREE, int(band.sum()) // 8) if counts[:, inside].min() >= 2 else 0
    seen = scipy.fft.fft(pulses, length)[:, band]
    expected = (
        scipy.fft.fft(chirp.sweep(lags_s) * inside * (counts > 0), length)[:, band]
        if not degree
        else ideal[None, band].repeat(2, 0)
    )
    terms = legendre.legvander(place[band], degree)
    fits = [np.linalg.lstsq(terms * wanted[:, None], heard)[0] for wanted, heard in zip(expected, seen, strict=True)]
    shapes = [terms @ fit for fit in fits]
    noise = sum(
        np.median(np.abs(scipy.fft.ifft(heard - shape * wanted)) ** 2)
        / np.log(2)
        / np.mean(np.abs(shape * wanted) ** 2)
        for heard, shape, wanted in zip(seen, shapes, expected, strict=True)
    )
    ratio = np.linalg.lstsq(terms, shapes[1] / shapes[0])[0]
    stands_out = np.abs(ratio / ratio[0]) ** 2 / (2 * np.arange(degree + 1) + 1) > max(6 * noise, 1e-6)
    return tuple(complex(term) for term in np.trim_zeros(ratio * stands_out, "b")) or (complex(ratio[0]),)


@kernel
def _add_by_channel(
    rows: Complexes,
    gains: Complexes,
    stops: Integers,
    labels: Integers,
    starts: Integers,
    first_runs: Integers,
    totals: Complexes,
) -> None:
    """To [label, (sum, number), sample], of the rows that have a gain. They lie from ``starts`` among the runs."""
    for row in range(len(rows)):
        run = first_runs[row]
        done = 0
        while gains[row] != 0 and done < rows.shape[1]:
            stop = min(stops[run] - starts[row], rows.shape[1])
            gain = gains[row]
            samples = rows[row, done:stop]
            sums = totals[labels[run], 0, done:]
            counts = totals[labels[run], 1, done:]
            for k in range(len(samples)):
                sums[k] += samples[k] * gain
                counts[k] += 1
            run = run + 1
            done = stop
