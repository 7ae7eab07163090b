"""Range compression and alignment of a few pulses, for the steps that look at their phase."""

import numpy as np
import scipy

from bisarcli.geometry.acquisition import Acquisition
from bisarcli.prepare.rangecomp import compressed_acquisition, compressor
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import Complexes, Floats


def compressed_lines(product: Product, lines: Complexes) -> tuple[Acquisition, Complexes]:
    """Compress some of a product's pulses [pulse, sample] with no new window. Return their acquisition, and them."""
    if product.kind == "compressed":
        return product.acquisition, lines
    window = product.acquisition.waveform.range_window
    return compressed_acquisition(product.acquisition, window), compressor(product, window)(lines)


def aligned(acquisition: Acquisition, lines: Complexes, ranges_m: Floats) -> Complexes:
    """Shift compressed pulses [pulse, sample] so that an echo at bistatic ranges [pulse] keeps one place and phase.

    That place is the mean of its ranges.
    """
    baseband_per_m = scipy.fft.fftfreq(lines.shape[1]) * acquisition.timing.samples_per_m
    cycles_per_m = baseband_per_m + 1 / acquisition.waveform.wavelength_m
    ramps = np.exp(2j * np.pi * (ranges_m - ranges_m.mean())[:, None] * cycles_per_m)
    return np.asarray(scipy.fft.ifft(scipy.fft.fft(lines) * ramps))
