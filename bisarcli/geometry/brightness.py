"""How bright a point, a uniform field and thermal noise each come out in an image. docs/antennas.md derives it.

A pixel is Σ w s / Σ w, over the pulses that light it, of the compressed echo s under the azimuth window w. Its noise
adds in power and a point's echo in amplitude. A field's power is the energy of the response, from Parseval's theorem.
"""

from dataclasses import dataclass

import numpy as np

from bisarcli.description.schema import SPEED_OF_LIGHT_MPS
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.delay import determinant
from bisarcli.geometry.subapertures import Subapertures
from bisarcli.runtime.arrays import Floats

_FREQUENCIES = 4096  # across the band. They follow the ripples of every chirp whose ripples matter
# Of the mean. A platform that pauses samples one frequency many times, and that energy spreads beyond any field.
_LEAST_SPACING = 0.1


@dataclass(frozen=True)
class Brightness:
    """The mean |pixel|² [point] of an image in √W, for three unit inputs. Each is before any dimming of the pixel."""

    point: Floats  # in m⁻⁴: at a point's peak, over its RCS and the budget's constant
    field: Floats  # in m⁻²: in a uniform field, over its σ⁰ and the budget's constant. The area is that of x and y
    noise: Floats  # of thermal noise, over k T₀ F / T

    @classmethod
    def of(cls, parts: Subapertures) -> "Brightness":
        """Return the brightness at the points of some subapertures."""
        range_energy, range_noise = _range_factors(parts.acquisition)
        shares = parts.weights / np.sum(parts.counts * parts.weights, axis=1, keepdims=True)
        echoes = shares * parts.amplitudes
        energy_m2 = np.sum(parts.counts * echoes**2 / _spectral_areas(parts), axis=1)
        return cls(
            point=np.sum(parts.counts * echoes, axis=1) ** 2,
            field=range_energy * energy_m2,
            noise=range_noise * np.sum(parts.counts * shares**2, axis=1),
        )


def _range_factors(acquisition: Acquisition) -> tuple[float, float]:
    """Return the compressed pulse's energy in range cells, and its noise over a matched filter's.

    A window replaces a chirp's rippled spectrum, so the noise is divided by that spectrum. A matched filter keeps it,
    and its ripples give back the energy that its soft edges lose: to 0.015 dB at a time-bandwidth product of 50.
    """
    waveform = acquisition.waveform
    weights = waveform.range_window.sampled(_FREQUENCIES)
    energy = float(np.mean(weights**2))
    if waveform.range_window.flat or waveform.periodic or not acquisition.description.radar.pulse_duration_s:
        return energy, energy
    frequencies_hz = ((np.arange(_FREQUENCIES) + 0.5) / _FREQUENCIES - 0.5) * waveform.bandwidth_hz
    return energy, float(np.mean(weights**2 / waveform.chirp.power_spectrum(frequencies_hz)))


def _spectral_areas(parts: Subapertures) -> Floats:
    """Return the area [point, subaperture] of spatial frequencies that each pulse fills, in cycles² a square metre."""
    acquisition = parts.acquisition
    reach = np.maximum(np.median(np.diff(parts.pulses), axis=1, keepdims=True) // 2, 1).astype(int)
    before = np.maximum(parts.pulses - reach, 0)
    after = np.minimum(parts.pulses + reach, acquisition.timing.pulses - 1)
    steps = (parts.gradients(after) - parts.gradients(before)) / (after - before)[..., None]
    areas = np.abs(determinant(np.stack([parts.gradients(parts.pulses), steps], axis=-2)))
    areas = np.maximum(areas, _LEAST_SPACING * areas.mean(axis=1, keepdims=True))
    waveform = acquisition.waveform
    return np.asarray(areas * waveform.bandwidth_hz * waveform.band_centre_hz / SPEED_OF_LIGHT_MPS**2)
