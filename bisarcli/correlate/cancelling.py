"""Cancelling the direct signal and its multipath by least squares, without eating the scene.

The leakage is the reference through a filter, as in the extensive cancellation algorithm of passive radar. That takes
whatever lies at its taps' lags, so here a tap is added only where the data show leakage. The taps hold for the whole
recording, and so touch only the direct signal's own Doppler frequency. They follow the batches only where the leakage
is seen to vary, and then keep clear of the scene.
"""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import scipy

from bisarcli.correlate import thresholds
from bisarcli.correlate.correlation import Correlations, Gates
from bisarcli.correlate.scene import Spread
from bisarcli.correlate.stillness import moment_weights, wander
from bisarcli.dsp.decibels import decibels
from bisarcli.dsp.peaks import local_maxima
from bisarcli.dsp.statistics import averaged_noise_floor, noise_floor
from bisarcli.runtime.arrays import Complexes, Floats, Integers, Mask
from bisarcli.runtime.blocks import map_blocks
from bisarcli.sync.thresholds import DETECTION_SNR

_SIDELOBE_CELLS = 64  # beyond which an echo's sidelobes are neglected


@dataclass(frozen=True)
class Leak:
    """A model of the leakage. The default is none."""

    taps: Complexes | None = None  # [gate]: its filter, for the whole recording
    follows_gain: bool = False  # whether each batch has its own gain on that filter
    # The gates of further taps, which are fitted in each batch.
    moving: Integers = field(default_factory=lambda: np.zeros(0, int))

    def removed_from(self, cross: Complexes, own: Complexes) -> Complexes:
        """Return correlations [batch, gate] less the leakage. The arguments are what `Correlations.read` gives."""
        residual = cross
        if self.taps is not None:
            steady = _filtered(own, self.taps)
            residual = residual - steady
            if self.follows_gain:
                gains = np.vecdot(steady, residual) / np.maximum(np.vecdot(steady, steady).real, 1e-30)
                residual -= gains[:, None] * steady
        if len(self.moving):
            residual = residual - _filtered(own, self._moving_taps(residual, own))
        return residual

    def _moving_taps(self, cross: Complexes, own: Complexes) -> Complexes:
        """Return each batch's least-squares filter [batch, gate], with taps only at the ``moving`` gates."""
        fitted = np.arange(min(self.moving[-1] + thresholds.MARGIN_CELLS, cross.shape[1]))
        terms = scipy.fft.ifft(own)[:, fitted[:, None] - self.moving].astype(complex)  # [batch, gate, tap]
        adjoint = terms.conj().swapaxes(1, 2)
        normal = adjoint @ terms + thresholds.RIDGE * np.eye(len(self.moving))
        taps = np.zeros(cross.shape, np.complex64)
        taps[:, self.moving] = np.linalg.solve(normal, adjoint @ cross[:, fitted, None])[..., 0]
        return taps


@dataclass(frozen=True)
class Residual:
    """What a model of the leakage leaves in the correlations, over the whole recording."""

    moments: Complexes  # [moment, gate], as `stillness` defines them
    power: Floats  # [gate], in one batch
    own: Complexes  # [lag round the period]: the reference's mean autocorrelation
    background: Floats  # [batch]: the power well before the direct signal, where no echo comes


@dataclass(frozen=True)
class Cancelled:
    """The model of the leakage, and the correlations before and after it is removed."""

    leak: Leak
    usable: Mask  # [batch]: those of the correlations, less any that stay noisy
    before: Residual
    after: Residual

    @property
    def leakage_db(self) -> float | None:
        """The cancelled leakage's peak over the background that is left in one batch, or None if there was none."""
        if self.leak.taps is None and not len(self.leak.moving):
            return None
        peak = float((self.before.power - self.after.power).max())
        return decibels(peak / max(averaged_noise_floor(self.after.power), thresholds.ROUNDING * peak, 1e-30))


def cancel_leakage(correlations: Correlations, spread: Spread, cancel: bool) -> Cancelled:
    """Fit the leakage in rounds, each on what the one before leaves, and mask the batches that stay noisy.

    Each round lowers the background, and so shows fainter multipath. Without ``cancel`` the model stays empty.
    """
    gates = correlations.gates
    leak = Leak()
    usable = correlations.usable
    before = residual = _residual(correlations, leak, usable)
    if not _quiet(residual, usable)[usable].all():  # a burst would spoil the first fit
        usable = _quiet(residual, usable)
        before = residual = _residual(correlations, leak, usable)
    rounding = thresholds.ROUNDING * before.power.max()
    for number in range(thresholds.MOST_ROUNDS if cancel else 0):
        better = _with_more_taps(leak, residual, gates, spread, rounding)
        if number or better is leak:  # until the steady part is gone, it hides what varies
            better = _following(better, residual, gates, spread, rounding)
        quiet = _quiet(residual, correlations.usable) if number else usable
        if better is leak and np.array_equal(quiet, usable):
            break
        leak = better
        usable = quiet
        residual = _residual(correlations, leak, usable)
    return Cancelled(leak, usable, before, residual)


def _filtered(own: Complexes, taps: Complexes) -> Complexes:
    """Return the correlations [batch, gate] of the reference through ``taps`` [..., gate], from its ``own`` spectra."""
    spectra = own * scipy.fft.fft(taps, own.shape[1]).astype(np.complex64)
    return np.asarray(scipy.fft.ifft(spectra, overwrite_x=True)[:, : taps.shape[-1]])


def _residual(correlations: Correlations, leak: Leak, usable: Mask) -> Residual:
    """Read all the correlations, and return what ``leak`` leaves of those that are ``usable``."""
    sum_block = partial(_block_residual, correlations, leak, moment_weights(usable))
    blocks = map_blocks(sum_block, correlations.blocks(), "cancel")
    total = next(blocks)
    backgrounds = [total.background]
    for block in blocks:
        total = Residual(total.moments + block.moments, total.power + block.power, total.own + block.own, np.zeros(0))
        backgrounds.append(block.background)
    return replace(total, own=scipy.fft.ifft(total.own), background=np.concatenate(backgrounds))


def _block_residual(correlations: Correlations, leak: Leak, weights: Floats, batches: slice) -> Residual:
    """Return some batches' part of a residual's sums, with the reference's own correlation still as a spectrum."""
    cross, own = correlations.read(batches)
    residual = leak.removed_from(cross, own).astype(complex)
    power = residual.real**2 + residual.imag**2
    weights = weights[:, batches]
    background = power[:, : correlations.gates.zero // 2].mean(axis=1)
    return Residual(weights @ residual, weights[0] @ power, weights[0] @ own, background)


def _quiet(residual: Residual, usable: Mask) -> Mask:
    """Return those of the ``usable`` batches whose background is not raised, as by a burst or a slip of one channel."""
    usual = max(np.median(residual.background[usable]), thresholds.ROUNDING * residual.power.max())
    return np.asarray(usable & (residual.background <= thresholds.NOISIEST_BATCH * usual))


def _with_more_taps(leak: Leak, residual: Residual, gates: Gates, spread: Spread, rounding: float) -> Leak:
    """Return the model with taps for the peaks of the residual's mean that are leakage, or the same one if none is.

    Taps are added one by one while such a peak is left, and all are fitted again. Each goes where it takes most away:
    at a peak, or beside an earlier tap, since a path that lies between two gates needs a run of them.
    """
    nearest_cells = spread.nearest_lag_s * gates.band.width_hz
    near = gates.cells < np.clip(nearest_cells - 1, 0.25, thresholds.NEAR_CELLS)
    moments = residual.moments.copy()
    numbers = np.arange(gates.count)
    chosen: list[int] = []
    amounts = np.zeros(0, complex)
    while len(chosen) < thresholds.MOST_TAPS:
        power = np.abs(moments[0]) ** 2
        allowed = near | (wander(moments) < thresholds.STILL_SHARE * spread.least_wander)
        noise = max(noise_floor(power), rounding)
        least = DETECTION_SNR * noise + thresholds.OVER_SIDELOBES * _sidelobes(power * ~allowed, gates)
        tapped = np.isin(numbers, chosen)
        peaks = allowed & local_maxima(power) & (power > least) & ~tapped
        if not peaks.any():
            break
        beside = allowed & ~tapped & scipy.ndimage.binary_dilation(tapped, iterations=thresholds.GATES_A_CELL)
        candidates = np.append(np.argmax(power * peaks), np.flatnonzero(beside))
        chosen.append(_best_tap(residual.own, moments[0], chosen, candidates))
        terms = residual.own[numbers[:, None] - chosen]
        amounts = np.linalg.lstsq(terms, residual.moments[0], rcond=np.sqrt(thresholds.RIDGE))[0]
        moments[0] = residual.moments[0] - terms @ amounts
    if not chosen:
        return leak
    taps = np.zeros(gates.count, complex) if leak.taps is None else leak.taps.copy()
    taps[chosen] += amounts
    return replace(leak, taps=taps)


def _best_tap(own: Complexes, left: Complexes, chosen: list[int], candidates: Integers) -> int:
    """Return the one of the ``candidates`` that takes most from what the ``chosen`` taps have ``left`` [gate]."""
    numbers = np.arange(len(left))[:, None]
    basis = np.linalg.qr(own[numbers - np.array(chosen, int)])[0]
    terms = own[numbers - candidates]
    novel = terms - basis @ (basis.conj().T @ terms)
    taken = np.abs(left.conj() @ novel) ** 2 / (np.sum(np.abs(novel) ** 2, axis=0) + 10 * thresholds.RIDGE)
    return int(candidates[taken.argmax()])


def _sidelobes(power: Floats, gates: Gates) -> Floats:
    """Return the most power [gate] in the sidelobes of echoes of this ``power`` [gate], by a sinc's envelope."""
    step = gates.band.width_hz / gates.rate_hz
    half = round(_SIDELOBE_CELLS / step)
    cells = step * np.abs(np.arange(-half, half + 1))
    envelope = step * (cells > 1.1) / (np.pi * np.maximum(cells, 1)) ** 2
    return np.convolve(power, envelope)[half:-half]


def _following(leak: Leak, residual: Residual, gates: Gates, spread: Spread, rounding: float) -> Leak:
    """Return the model with more freedom in each batch if the leakage varies, and otherwise the same one.

    A gain is tried first, since it touches only echoes within a cell or two of the direct signal.
    """
    variance = residual.power - np.abs(residual.moments[0]) ** 2
    nearest_cells = spread.nearest_lag_s * gates.band.width_hz
    brightest = max(variance[gates.cells > max(nearest_cells - 1, 1.25)].max(), rounding)
    varying = local_maxima(variance) & (variance > thresholds.OVER_THE_SCENE * brightest)
    if leak.taps is not None and varying[gates.zero] and not leak.follows_gain:
        return replace(leak, follows_gain=True)
    clear = np.abs(gates.cells) <= thresholds.NEAR_CELLS
    clear &= gates.cells <= nearest_cells - thresholds.GUARD_CELLS
    apart = np.abs(gates.cells[:, None] - gates.cells[varying & clear])
    moving = np.union1d(leak.moving, np.flatnonzero(clear & (apart <= thresholds.MOVING_CELLS).any(axis=1)))
    return leak if len(moving) == len(leak.moving) else replace(leak, moving=moving)
