"""What bare samples show of their own order: of I and Q, and of their channels."""

from collections.abc import Mapping

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bisarcli.runtime.arrays import Array, Floats

_TAPS = 8  # of the predictor, which so follows that many tones
_FITTED = 1 << 15  # samples, at most
_JUMP = 1.5  # times the largest error elsewhere, whose scatter is under a fifth of it in noise of the fewest pulses
_FEWEST_PULSES = 16
_CYCLE = 0.3  # of the power. Receivers that see one scene are more coherent than this, where the echoes are above noise
_CHANCE = 6  # standard deviations
_PARTS = 16  # of a block, in each of which the power is averaged
_CONTRAST = 0.2  # their deviation over their mean
_ALIKE = 0.95  # the correlation of two blocks' parts. Chance gives 0 ± 0.26
_SEGMENT = 64  # samples in each spectrum
_FEWEST_SEGMENTS = 16
_SHARPER = 2  # times. A wrong order makes up to four lines of each, and chance sharpens sound echoes up to 1.7 times


def channel_order(pulses: Array, channels: int) -> str | None:
    """Return "blocks" or "interleaved" if some pulses show how their channels are stored, or None if they do not.

    ``pulses`` is [pulse, every channel's samples in the file's order], real or complex. Blocks show as a jump in each
    pulse where one ends, or as echoes that come again in each. Interleaving shows as a correlation between neighbours
    that changes with their place in the cycle of channels.
    """
    if not (np.isfinite(pulses).all() and pulses.any()) or pulses.shape[1] < 4 * _TAPS * channels:
        return None
    pulses = pulses.astype(complex)
    if len(pulses) >= _FEWEST_PULSES and _jumps_between_blocks(pulses, channels):
        return "blocks"
    if _cycles(pulses, channels):
        return "interleaved"
    return "blocks" if _repeats(pulses, channels) else None


def _jumps_between_blocks(pulses: Array, channels: int) -> bool:
    errors = _prediction_errors(pulses)
    in_block = np.arange(_TAPS, pulses.shape[1]) % (pulses.shape[1] // channels)
    elsewhere = errors[in_block >= _TAPS].max()
    rounding = np.finfo(np.float32).eps * np.mean(abs(pulses) ** 2)
    return bool(errors[in_block == 0].mean() > _JUMP * elsewhere + rounding)


def _prediction_errors(pulses: Array) -> Floats:
    """Return the mean power [sample] of what a linear predictor misses, from sample ``_TAPS`` on."""
    windows = sliding_window_view(pulses, _TAPS + 1, axis=1)
    fitted = windows[: max(_FITTED // pulses.shape[1], 1)].reshape(-1, _TAPS + 1)
    weights = np.linalg.lstsq(fitted[:, :-1], fitted[:, -1])[0]
    missed = windows[..., -1] - windows[..., :-1] @ weights
    return np.asarray(np.mean(abs(missed) ** 2, axis=0))


def _cycles(pulses: Array, channels: int) -> bool:
    """Return whether the power, or the correlation with one of the next few samples, has the channels' period."""
    power = np.mean(abs(pulses) ** 2)
    length = pulses.shape[1] - channels
    for lag in range(channels):
        products = pulses[:, lag : lag + length] * pulses[:, :length].conj()
        by_place = products.reshape(-1, channels).mean(axis=0)
        chance = _CHANCE * products.std() / np.sqrt(products.size / channels)
        if abs(by_place - by_place[:, None]).max() > max(_CYCLE * power, chance):
            return True
    return False


def _repeats(pulses: Array, channels: int) -> bool:
    """Return whether the echoes' power rises and falls alike in each of so many equal parts of a pulse."""
    power = np.mean(abs(pulses) ** 2, axis=0).reshape(channels, -1)
    profiles = np.stack([part.mean(axis=1) for part in np.array_split(power, _PARTS, axis=1)], axis=1)
    if (profiles.std(axis=1) <= _CONTRAST * profiles.mean(axis=1)).any():
        return False
    return bool(np.corrcoef(profiles).min() > _ALIKE)


def sample_order(readings: Mapping[str, Array], given: str) -> str:
    """Return the order of I and Q that has a far sharper spectrum than the ``given`` one, or else that one.

    ``readings`` has the complex samples [..., sample, channel] that each order makes of one file's values. A wrong
    order splits each spectral line into several.
    """
    samples = readings[given]
    if samples.shape[-2] < _SEGMENT or samples.size < _FEWEST_SEGMENTS * _SEGMENT or not np.isfinite(samples).all():
        return given
    concentrations = {order: _concentration(reading) for order, reading in readings.items()}
    concentrations[given] *= _SHARPER
    return max(concentrations, key=lambda order: (concentrations[order], order == given))


def _concentration(samples: Array) -> float:
    """Return the sum of the squares of the mean power spectrum, for a total power of 1, or 0 if there is no power."""
    whole = samples.shape[-2] // _SEGMENT * _SEGMENT
    segments = samples.swapaxes(-1, -2)[..., :whole].reshape(-1, _SEGMENT).astype(complex)
    power = np.mean(abs(np.fft.fft(segments * np.hanning(_SEGMENT))) ** 2, axis=0)
    return float(np.sum((power / power.sum()) ** 2)) if power.any() else 0.0
