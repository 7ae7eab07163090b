"""Telling the leakage, which keeps the direct signal's phase, from echoes, whose phase turns or curves against it.

A lag's history over the recording is summed three ways, under a Hann window: plainly, against a line, and against a
parabola. These *moments* see only Doppler frequencies within a few cells of the direct signal's.
"""

import numpy as np

from bisarcli.runtime.arrays import Complexes, Floats, Mask


def moment_weights(usable: Mask) -> Floats:
    """Return the weights [moment, time] for evenly spaced times, with zeros for those that are not ``usable`` [time].

    A constant has itself as its first moment, and zero as the others. A line or a parabola has its weighted rms.
    """
    first, last = np.flatnonzero(usable)[[0, -1]]
    places = (np.arange(len(usable)) - (first + last) / 2) / (last - first + 1)
    window = np.cos(np.pi * places) ** 2 * usable
    roots = np.sqrt(window / window.sum())
    orthonormal = np.linalg.qr(roots[:, None] * places[:, None] ** np.arange(3))[0]
    return np.asarray(orthonormal.T * roots * np.sign(orthonormal[:, 0].sum()))


def wander(moments: Complexes) -> Floats:
    """Return the power [...] in the line and the parabola over that in the mean, for moments [moment, ...].

    For a small wander of phase it is the variance in rad².
    """
    power = np.abs(moments) ** 2
    return np.asarray(power[1:].sum(axis=0) / np.maximum(power[0], np.finfo(power.dtype).tiny ** 0.5))
