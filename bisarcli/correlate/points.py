"""Checking the surveyed points, which give the phase between the channels, and their delay if no leakage does."""

from functools import partial

import numpy as np
import scipy

from bisarcli.correlate import thresholds
from bisarcli.correlate.echoes import Echoes
from bisarcli.dsp.fourier import fast_length, pad_spectrum, phasor
from bisarcli.dsp.windows import edge_taper
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.runtime.arrays import Complexes, Floats
from bisarcli.runtime.blocks import map_blocks
from bisarcli.sync.measuring.references import direct_signal, surveyed_points
from bisarcli.sync.scene_channel.alignment import ChannelOffset
from bisarcli.sync.scene_channel.points import PointCheck, check_sums, common_offset
from bisarcli.sync.scene_channel.thresholds import POINT_REACH_CELLS
from bisarcli.sync.thresholds import REMEASURE_CELLS, UPSAMPLING


def align_on_points(
    echoes: Echoes, stream: Acquisition, offset: ChannelOffset
) -> tuple[ChannelOffset, list[PointCheck]]:
    """Return the channels' ``offset`` with the delay and phase on which the listed targets agree, and each one's check.

    Each target's echoes are added along its range history, in the two halves of its exposure.
    """
    points = surveyed_points(stream)
    if not points:
        return offset, []
    times_s = echoes.times_s
    direct_s = direct_signal(stream).delay_s(times_s)
    lags_s = np.array([point.delay_s(times_s) - direct_s for point in points])  # [point, batch]
    lit = np.array([point.lit(times_s) for point in points]) & echoes.cancelled.usable
    in_second_half = lit.cumsum(axis=1) > lit.sum(axis=1, keepdims=True) / 2
    halves = np.stack([lit & ~in_second_half, lit & in_second_half], axis=1)  # [point, half, batch]
    own_cycles = np.array([[point.phase_rad / (2 * np.pi)] for point in points])
    weights = halves * phasor(echoes.carrier_hz * lags_s - own_cycles)[:, None]

    bandwidth_hz = echoes.gates.band.width_hz
    width = fast_length(1.5 * thresholds.MARGIN_CELLS * echoes.gate_rate_hz / bandwidth_hz)
    starts = (lags_s - echoes.first_lag_s) * echoes.gate_rate_hz - width / 2
    spectra = sum(map_blocks(partial(_chip_spectra, echoes, starts, weights, width), echoes.correlations.blocks()))
    sums = scipy.fft.ifft(pad_spectrum(np.asarray(spectra), UPSAMPLING * width))
    cells = (np.arange(UPSAMPLING * width) / UPSAMPLING - width / 2) / echoes.gate_rate_hz * bandwidth_hz

    checks = []
    for point, its_sums, its_lags_s, its_lit in zip(points, sums, lags_s, lit, strict=True):
        allowed = np.abs(cells) <= (1 if offset.source else POINT_REACH_CELLS)
        allowed &= np.abs(cells + np.median(its_lags_s) * bandwidth_hz) > REMEASURE_CELLS  # not the direct signal
        if its_lit.any():
            checks.append(check_sums(point, its_sums, cells, allowed, 1 / bandwidth_hz))
    delay_s, phase_rad = common_offset(checks, 1 / bandwidth_hz)
    if delay_s or phase_rad:
        offset = ChannelOffset(offset.delay_s + delay_s, phase_rad, offset.source or "the surveyed points")
    return offset, checks


def _chip_spectra(echoes: Echoes, starts: Floats, weights: Complexes, width: int, batches: slice) -> Complexes:
    """Return the spectra [point, half, bin] of ``width`` gates from ``starts`` [point, batch], by ``weights``."""
    rows = echoes.read(batches)
    whole = np.floor(starts[:, batches]).astype(int)
    gates = np.clip(whole[..., None] + np.arange(width), 0, rows.shape[1] - 1)
    chips = rows[np.arange(len(rows))[:, None], gates] * edge_taper(width, width // 8, width // 8)
    spectra = scipy.fft.fft(chips) * phasor((starts[:, batches] - whole)[..., None] * scipy.fft.fftfreq(width))
    return np.asarray(weights[..., batches] @ spectra, complex)
