"""Motion within the pulse taken out of compressed echoes, for what works in the frequency domain.

Each range frequency was sent at its own time, so it is moved back along slow time to the pulse's centre. That is a
phase ramp over Doppler, as in Meta, Hoogeboom and Ligthart, "Signal Processing for FMCW SAR" (2007). It holds for
every echo within half a PRF of a reference, whose own range history is taken out first and put back afterwards.
"""

import logging
import math
from dataclasses import dataclass, replace

import numpy as np
import scipy

from bisarcli.description.schema import SPEED_OF_LIGHT_MPS
from bisarcli.dsp.fourier import fast_length
from bisarcli.dsp.windows import edge_taper
from bisarcli.geometry.delay import ORIGIN
from bisarcli.geometry.in_pulse import (
    NOTICEABLE_CELLS,
    PulseMotion,
    centre_rate_mps,
    displacement_cells,
    rates_mps,
    velocities_mps,
)
from bisarcli.product.model import Deferred, Product, Region
from bisarcli.product.screening import usable_rows
from bisarcli.runtime.arrays import SAMPLE_BYTES, Complexes, Floats

log = logging.getLogger(__name__)

_OVERLAP = 24  # pulses each side of a block, tapered, for the reach of a shift by part of an interval
_PAD = 16  # samples, for the ringing of a shift in range


def warn_if_motion_is_neglected(product: Product) -> None:
    """Log a warning if motion within the pulse would visibly move a target of some raw echoes.

    There is none if the description gives ``recording.motion_in_pulse`` either way, or if the echoes are simulated.
    """
    acquisition = product.acquisition
    stages = [step["stage"] for step in product.history]
    if product.kind != "raw" or acquisition.recording.motion_in_pulse is not None or "simulate" in stages:
        return
    if acquisition.platforms.out_of_time:
        return
    direct_mps = 0.0
    if "sync" in stages and acquisition.description.receiver:  # the clock was then set by the direct signal
        centre_s, _ = acquisition.illumination.exposure_s(acquisition.anchor_m)
        before_m, after_m = acquisition.platforms.stations_at(centre_s + np.array([-0.5e-3, 0.5e-3])).direct_range_m
        direct_mps = float((after_m - before_m) / 1e-3)
    cells = displacement_cells(acquisition, direct_mps)
    if cells >= NOTICEABLE_CELLS:
        log.warning(
            "Motion within the pulse is neglected, and would move a target by %.2g range cells (%.3g m of bistatic "
            "range). Set recording.motion_in_pulse to true for a real radar, or to false for stop-and-go echoes.",
            cells,
            cells * SPEED_OF_LIGHT_MPS / acquisition.waveform.bandwidth_hz,
        )


def stop_and_go(product: Product) -> Product:
    """Return the compressed echoes [pulse, gate] that the platforms would record if they stood still for each pulse.

    A product that has no motion within the pulse is returned as it is.
    """
    acquisition = product.acquisition
    motion = PulseMotion.of(acquisition)
    if motion is None:
        return product
    times_s = acquisition.timing.pulse_times_s
    if acquisition.illumination.sweeps:
        rates = np.full(len(times_s), centre_rate_mps(acquisition))
        ranges_m = rates * (times_s - times_s[0])
    else:
        stations = acquisition.platforms.stations
        ranges_m = stations.range_m(ORIGIN)
        rates = rates_mps(stations, velocities_mps(acquisition, times_s), ORIGIN)
    shifter = _SlowTimeShifter(product, motion, ranges_m - acquisition.reference_ranges_m, rates)
    data = Deferred.by_rows(product.data.shape, shifter, "motion", 3 * product.data.shape[1] * SAMPLE_BYTES)
    still = acquisition.with_recording(motion_in_pulse=False, matched_rate_mps=None, carrier_sent_s=None)
    return replace(product, data=data, acquisition=still).ready()


@dataclass(frozen=True)
class _SlowTimeShifter:
    product: Product
    motion: PulseMotion
    ranges_m: Floats  # [pulse]: the reference's range history
    rates_mps: Floats  # [pulse]: and its rate

    def __call__(self, region: Region) -> Complexes:
        from bisarcli.kernels.phase import rotate  # numba is slow to import, and few recordings come here

        (rows,) = region
        pulses, count = self.product.data.shape
        motion = self.motion
        acquisition = self.product.acquisition
        wide = slice(max(rows.start - _OVERLAP, 0), min(rows.stop + _OVERLAP, pulses))
        echoes = usable_rows(self.product.data, self.product.pulse_ok, wide)
        taper = edge_taper(len(echoes), _OVERLAP * (wide.start > 0), _OVERLAP * (wide.stop < pulses))
        spectra = scipy.fft.fft(echoes * taper[:, None], self._length)
        frequency_hz = scipy.fft.fftfreq(self._length, 1 / acquisition.timing.sample_rate_hz)
        wavenumbers = (acquisition.waveform.carrier_hz + frequency_hz) / SPEED_OF_LIGHT_MPS
        sent_s = motion.sent_s(frequency_hz, motion.matched_mps)

        # Take out the reference's range history, and its own coupling of range and Doppler.
        excess_mps = self.rates_mps[wide] - motion.matched_mps
        reference = np.column_stack([self.ranges_m[wide], excess_mps, excess_mps**2 * motion.coupling.cycles_per_mps2])
        rotate(spectra, reference, np.column_stack([wavenumbers, wavenumbers * sent_s, np.ones(self._length)]))

        # Move each range frequency along slow time, from when it was sent to the pulse's centre.
        spectra = scipy.fft.fft(spectra, fast_length(len(spectra) + _OVERLAP), axis=0)
        interval_s = float(np.median(np.diff(acquisition.timing.pulse_times_s[wide])))
        doppler_hz = scipy.fft.fftfreq(len(spectra), interval_s)
        rotate(spectra, -doppler_hz[:, None], motion.sent_s(frequency_hz, self.rates_mps[wide].mean())[:, None])
        spectra = scipy.fft.ifft(spectra, axis=0, overwrite_x=True)[rows.start - wide.start : rows.stop - wide.start]

        # Put the reference's range history back.
        rotate(spectra, -self.ranges_m[rows, None], wavenumbers[:, None])
        return np.asarray(scipy.fft.ifft(spectra, overwrite_x=True)[:, :count])

    @property
    def _length(self) -> int:
        """The length of the range FFT, which has room for the echoes to move unless the profile repeats."""
        acquisition = self.product.acquisition
        count = self.product.data.shape[1]
        if acquisition.waveform.periodic:
            return count
        moved_m = np.abs((self.rates_mps - self.motion.matched_mps) * self.motion.coupling.lead_s).max()
        return fast_length(count + math.ceil(moved_m * acquisition.timing.samples_per_m) + _PAD)
