"""The bookkeeping of one region's range axis: what is read, and the sub-bands and gates that it is focused in."""

import math
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

from bisarcli.dsp.fourier import fast_length
from bisarcli.dsp.ramps import Ramp
from bisarcli.focus.nlcs.design import Design
from bisarcli.kernels.chains.chain import Chain
from bisarcli.kernels.interpolate import BAND
from bisarcli.kernels.language.simd import WIDE
from bisarcli.prepare.profiles import Profiles
from bisarcli.runtime.arrays import Complexes


def ranges_to_read(design: Design, profiles: Profiles, reach: int) -> tuple[tuple[float, float], int]:
    """The span of ranges that the region's echoes and gates pass through, and the guard that its sub-bands add."""
    (low_m, high_m) = design.outcome.ranges_m
    bands = design.sub_bands
    spare_m = (reach + 3 * (bands - 1)) / (profiles.samples_per_m * profiles.band)
    return (low_m - spare_m, high_m + spare_m), 2 * bands


class SubBand(NamedTuple):
    bins: range  # of the range FFT, signed
    centre: int
    wavenumber: float  # its carrier, in cycles per metre of bistatic range
    length: int  # of its inverse FFT
    first: int  # the first output of that which is compressed
    gates_m: Ramp

    def lines(self, spectrum: Complexes, doppler_bins: Ramp) -> Chain:
        """Some Doppler bins of a 2-D spectrum, with this band as a spectrum of its own."""
        cuts = sorted({self.bins.start, self.bins.stop, *(cut for cut in (0, self.centre) if cut in self.bins)})
        runs = []
        for low, high in pairwise(cuts):
            source = low % spectrum.shape[1]
            target = (low - self.centre) % self.length
            runs.append((slice(target, target + high - low), slice(source, source + high - low)))
        return Chain.read(spectrum, self.length, lines=doppler_bins, runs=runs)


class RangeAxis:
    def __init__(self, design: Design, profiles: Profiles, length: int, reach: int) -> None:
        """``length`` is that of the range FFT."""
        self.length = length
        self.period_m = length / profiles.samples_per_m
        self.start_m = design.outcome.gates_m.middle - self.period_m / 2  # so the wanted gates lie in the middle
        self._signal_bins = profiles.band * length
        self._widening = design.outcome.slope_span / design.histories.wavelength_m * self.period_m
        self.sub_bands = self._split(design, reach)

    def _fine_length(self, bins: float) -> int:
        """An inverse FFT that holds this many bins, and what the gates' filters widen them by, within BAND."""
        return fast_length((bins + self._widening) / BAND)

    def _split(self, design: Design, reach: int) -> list[SubBand]:
        count = design.sub_bands
        signal = self._signal_bins
        width = signal / count
        length = self._fine_length(width + 4 * (count > 1))
        # The outer sub-bands also take the chirp's skirts, as far as there is room.
        half = min(self.length - 1, math.floor(signal - width + length - 4)) // 2
        edges = [-half, *(round(width * number - signal / 2) for number in range(1, count)), half + 1]
        step_m = self.period_m / length
        first = 0
        if count == 1:  # several are joined by an FFT, which needs the whole period
            first = max(0, int((design.outcome.gates_m.low - self.start_m) / step_m) - reach)
        gates_m = Ramp(self.start_m + first * step_m, step_m, length - 2 * first)
        centres = [round(width * (number + 0.5) - signal / 2) for number in range(count)]
        carrier_wavenumber = 1 / design.histories.wavelength_m
        return [
            SubBand(range(low, high), centre, carrier_wavenumber + centre / self.period_m, length, first, gates_m)
            for (low, high), centre in zip(pairwise(edges), centres, strict=True)
        ]

    @property
    def used_bins(self) -> list[range]:
        """Of the range FFT, signed: two runs that hold all that the sub-bands take, and that start on a cache line."""
        start = self.sub_bands[0].bins.start
        stop = self.sub_bands[-1].bins.stop
        start = max(start - (self.length + start) % WIDE, stop - self.length)
        return [run for run in (range(stop), range(start, 0)) if run]

    def joined(self, images: list[Complexes]) -> tuple[Chain, Ramp]:
        """Several sub-bands' images [gate, time] as one [time, gate], and its gates."""
        length = self._fine_length(self._signal_bins + 4 * len(images))
        spectra = (
            Chain.read(image.T).fft().padded(length).pick(Ramp(-band.centre, 1, length))
            for image, band in zip(images, self.sub_bands, strict=True)
        )
        lines = reduce(Chain.add, spectra).times(1 / self.sub_bands[0].length).ifft()
        return lines, Ramp(self.start_m, self.period_m / length, length)
