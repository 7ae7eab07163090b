"""Sweeps that go up and down by turns. Each direction is compressed as a recording of its own, and the two are added.

Motion within the sweep moves an echo one way in an up-sweep and the other way in a down-sweep, so it is taken out of
each before they meet. Both steps are linear, so the sum focuses to the matched filter's image.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bisarcli.dsp.fourier import phasor
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.in_pulse import PulseMotion
from bisarcli.geometry.sweep import one_way, shared_samples
from bisarcli.prepare.in_pulse import stop_and_go
from bisarcli.product.model import Deferred, Product, Region
from bisarcli.product.parts import Part
from bisarcli.runtime.arrays import SAMPLE_BYTES, Complexes


def one_direction(product: Product, parity: int) -> Product:
    """Return triangular sweeps as a recording of the even ones (``parity`` 0) or the odd ones, with the rest masked.

    It keeps only the part of the band that both directions have sampled.
    """
    pulses = product.data.shape[0]
    pulse_ok = product.pulse_ok & (np.arange(pulses) % 2 == parity)
    return replace(
        product,
        data=Part(product.data, (range(pulses), shared_samples(product.acquisition))),
        acquisition=one_way(product.acquisition, parity),
        arrays={**product.arrays, "pulse_ok": pulse_ok},
    )


def joined_directions(directions: Sequence[Product], carrier_hz: float) -> tuple[Acquisition, Deferred]:
    """Return the acquisition and the profiles [sweep, gate] of the sum of both compressed ``directions``.

    The profiles' phase refers to ``carrier_hz``, and the platforms stand still for each sweep.
    """
    still = [stop_and_go(one.ready()) if PulseMotion.of(one.acquisition) else one for one in directions]
    delays_s = still[0].scales[1].values
    phasors = tuple(phasor((one.acquisition.waveform.carrier_hz - carrier_hz) * delays_s) for one in still)
    total = _Sum(tuple(Deferred.of(one.data) for one in still), phasors)
    shape = still[0].data.shape
    acquisition = still[0].acquisition.with_radar(carrier_frequency_hz=carrier_hz)
    acquisition = acquisition.with_recording(motion_in_pulse=False, carrier_sent_s=None)
    return acquisition, Deferred.by_rows(shape, total, "rangecomp", 3 * shape[1] * SAMPLE_BYTES)


@dataclass(frozen=True)
class _Sum:
    profiles: tuple[Deferred, ...]
    phasors: tuple[Complexes, ...]  # [gate] each. The two bands' centres may lie a sample apart

    def __call__(self, region: Region) -> Complexes:
        even, odd = (one.compute(region) * turn for one, turn in zip(self.profiles, self.phasors, strict=True))
        return np.asarray(even + odd, np.complex64)
