"""The bookkeeping of one region's range axis: what is read, and the sub-bands and gates that it is focused in."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bisarcli.dsp.fourier import fast_length
from bisarcli.dsp.ramps import Ramp
from bisarcli.dsp.series import Interval
from bisarcli.focus.nlcs.design import NlcsDesign
from bisarcli.focus.nlcs.prediction import gate_slopes
from bisarcli.kernels.chains.chain import Chain
from bisarcli.kernels.interpolate import BAND
from bisarcli.kernels.lanes import WIDE
from bisarcli.prepare.profiles import Profiles
from bisarcli.runtime.arrays import Complexes

_SPARE_BINS = 4  # of a sub-band's FFT, since its edges and its centre are rounded to whole bins


def ranges_to_read(design: NlcsDesign, profiles: Profiles, reach: int) -> tuple[Interval, int]:
    """Return the bistatic ranges that the region's echoes and gates pass through, and the guard that sub-bands add.

    ``reach`` is the interpolator's, and the guard is in samples. Sub-bands ring for longer, so need more of both.
    """
    model = design.model
    echoes_m = design.histories.ranges_m
    gates_m = model.gates_m[:, None] + echoes_m - model.pixels.ranges_m  # before the bulk is removed
    passed_m = Interval.around(echoes_m, gates_m)
    spare_m = (reach + 3 * (design.sub_bands - 1)) / (profiles.samples_per_m * profiles.band)
    return Interval(passed_m.low - spare_m, passed_m.high + spare_m), 2 * design.sub_bands


class SubBand(NamedTuple):
    """A part of the radio band, which is focused as if it were a radar of its own."""

    bins: range  # of the range FFT, signed
    centre: int  # the bin that becomes its frequency zero
    wavenumber: float  # its carrier, in cycles per metre of bistatic range
    length: int  # of its inverse FFT
    first: int  # the first output of that FFT which is focused
    gates_m: Ramp  # the ranges of the outputs that are focused

    def lines(self, spectrum: Complexes, doppler_bins: Ramp) -> Chain:
        """Return these bins of a spectrum [Doppler, range frequency], with this band moved to frequency zero."""
        wraps = [cut for cut in (0, self.centre) if cut in self.bins]  # of the whole spectrum, and of this band's
        runs = []
        for low, high in pairwise(sorted({self.bins.start, *wraps, self.bins.stop})):
            source = low % spectrum.shape[1]
            target = (low - self.centre) % self.length
            runs.append((slice(target, target + high - low), slice(source, source + high - low)))
        return Chain.read(spectrum, self.length, lines=doppler_bins, runs=runs)


class RangeAxis:
    """One period of a region's range FFT, which has ``length`` samples, and its division into sub-bands.

    ``moved`` [pixel, time] is how far the gates' own filters move each pixel's range spectrum, in cycles per metre.
    """

    def __init__(self, design: NlcsDesign, profiles: Profiles, length: int, reach: int) -> None:
        self.length = length
        self.period_m = length / profiles.samples_per_m
        self._wanted_m = Interval.around(design.focus_m)
        self.start_m = self._wanted_m.middle - self.period_m / 2  # so that the wanted gates lie in the middle
        self._signal_bins = profiles.band * length
        self.moved = gate_slopes(design.model, design.peaks) / design.histories.wavelength_m
        # Resampling follows the centre of a lone band's spectrum, but several keep the centres that they were cut at.
        widening = np.ptp(self.moved, axis=1).max() if design.sub_bands == 1 else 2 * np.abs(self.moved).max()
        self._widening_bins = widening * self.period_m
        self.sub_bands = self._split(design, reach)

    def _fine_length(self, bins: float) -> int:
        """Return an FFT's length that holds this many bins, and what the gates' filters widen them by, within BAND."""
        return fast_length((bins + self._widening_bins) / BAND)

    def _split(self, design: NlcsDesign, reach: int) -> list[SubBand]:
        count = design.sub_bands
        width = self._signal_bins / count
        lowest = -self._signal_bins / 2
        length = self._fine_length(width if count == 1 else width + _SPARE_BINS)
        # The outer sub-bands also take the chirp's skirts, as far as there is room.
        half = min(self.length - 1, math.floor(self._signal_bins - width + length - _SPARE_BINS)) // 2
        inner_edges = [round(lowest + width * number) for number in range(1, count)]

        step_m = self.period_m / length
        first = 0  # several sub-bands are joined by an FFT, which needs the whole period
        if count == 1:
            first = max(0, int((self._wanted_m.low - self.start_m) / step_m) - reach)
        gates_m = Ramp(self.start_m + first * step_m, step_m, length - 2 * first)

        sub_bands = []
        for number, (low, high) in enumerate(pairwise([-half, *inner_edges, half + 1])):
            centre = round(lowest + width * (number + 0.5))
            wavenumber = 1 / design.histories.wavelength_m + centre / self.period_m
            sub_bands.append(SubBand(range(low, high), centre, wavenumber, length, first, gates_m))
        return sub_bands

    @property
    def used_bins(self) -> list[range]:
        """The signed bins of the range FFT that the sub-bands take, in two runs that each start on a cache line."""
        start = self.sub_bands[0].bins.start
        stop = self.sub_bands[-1].bins.stop
        start = max(start - (self.length + start) % WIDE, stop - self.length)
        return [run for run in (range(stop), range(start, 0)) if run]

    def joined(self, images: list[Complexes]) -> tuple[Complexes, Ramp]:
        """Return the sub-bands' images [gate, time] as one image of the whole band, and the ranges of its gates."""
        if len(images) == 1:
            return images[0], self.sub_bands[0].gates_m
        length = self._fine_length(self._signal_bins + _SPARE_BINS * len(images))
        total, *others = [
            Chain.read(image.T).fft().padded(length).pick(Ramp(-band.centre, 1, length))
            for image, band in zip(images, self.sub_bands, strict=True)
        ]
        for spectrum in others:
            total = total.add(spectrum)
        image = total.times(1 / self.sub_bands[0].length).ifft().turned()
        return image, Ramp(self.start_m, self.period_m / length, length)
