"""The bookkeeping of one region's azimuth compression: its FFT, its filter's extent, and the outputs it keeps."""

import functools
import math

import numpy as np

from bisarcli.dsp.ramps import Ramp
from bisarcli.dsp.series import Interval
from bisarcli.dsp.windows import Window, edge_taper
from bisarcli.focus.regions.axes import doppler_margin_hz
from bisarcli.focus.regions.echoes import Echoes, SlowTime
from bisarcli.focus.regions.ends import Ends
from bisarcli.focus.regions.histories import Histories
from bisarcli.kernels.chains.chain import Chain
from bisarcli.kernels.interpolate import BAND
from bisarcli.runtime.arrays import Complexes, Floats

_WINDOW_PLACES = 8193  # so fine that the nearest is right to −80 dB


class Azimuth:
    """The azimuth axes of one region, sized so that none of its pixels wraps or aliases.

    ``slow`` is the period of the FFT. ``lags_s`` are the times from a pixel's focus that the matched filter covers,
    latest first, as a convolution wants them. ``kept_s`` are the times of the outputs that are kept, and
    ``centre_frequencies`` [pixel] are the centres of the nodes' spectra there, in cycles a sample.
    """

    def __init__(
        self,
        echoes: Echoes,
        histories: Histories,
        focus_s: Floats,  # [pixel]: when it comes out
        rates_mps: Floats,  # [pixel, time]: its range rate as the filter meets it
        earlier_rates_mps: Floats,  # and before that, if a perturbation changes it
        reach: int,  # samples to spare around the wanted pixels, for the interpolation that follows
        lead_s: float = 0.0,  # how far the filter's aperture is moved on purpose
        ends: Ends | None = None,  # if the filter fades out
    ) -> None:
        self.echoes = echoes
        self.histories = histories
        self.lead_s = lead_s
        self._fade_s = ends.fade_s if ends else 0.0

        # Each pixel's Doppler frequencies, at both ends of the radio band.
        wavenumbers = np.array(histories.band)[:, None, None]
        doppler_hz = -wavenumbers * rates_mps
        lowest_hz = doppler_hz.min(axis=(0, 2))
        highest_hz = doppler_hz.max(axis=(0, 2))
        passed_hz = Interval.around(doppler_hz, -wavenumbers * earlier_rates_mps)
        swept_hz = float(np.ptp(rates_mps, axis=1).max()) / histories.wavelength_m  # by one pixel, at the carrier
        margin_hz = doppler_margin_hz(swept_hz, histories.length_s)
        spare_hz = max(margin_hz, ((highest_hz - lowest_hz).max() / BAND - passed_hz.size) / 2)

        # Time beyond the pixels' apertures: for the interpolator's reach, and for the spread of a sharp end.
        spread_s = max(margin_hz * histories.length_s / 2 / swept_hz, ends.reach_s if ends else 0)
        self._spare_s = (reach / swept_hz + spread_s + abs(lead_s)) * (1 if histories.stripmap else 2)
        lags_s = Interval.around(histories.times_s - focus_s[:, None])
        self.slow = self._slow_time(lags_s, Interval(passed_hz.low - spare_hz, passed_hz.high + spare_hz))
        rate_hz = self.slow.rate_hz
        count = min(int((lags_s.size + 2 * self._spare_s) * rate_hz), self.slow.bins.length)
        self.lags_s = Ramp(lags_s.high + self._spare_s, -1 / rate_hz, count)

        wanted_s = Interval.around(focus_s)
        first_output_s = self.slow.start_s - self.lags_s.first
        first_kept = math.floor((wanted_s.low - first_output_s) * rate_hz) - reach
        self._kept = Ramp(first_kept, 1, math.ceil(wanted_s.size * rate_hz) + 2 * reach + 2)
        self.kept_s = self._kept.scaled(1 / rate_hz, first_output_s)
        self.centre_frequencies: Floats = (lowest_hz + highest_hz) / 2 / rate_hz

    def _slow_time(self, lags_s: Interval, doppler_hz: Interval) -> SlowTime:
        """Return a period so long that nothing wraps onto a wanted pixel. Zeros stand for what was not recorded."""
        lit_s = Interval.around(self.histories.times_s)
        pulses_s = self.echoes.acquisition.timing.pulse_times_s
        # Where the exposures overhang both ends of the recording, one run of zeros serves for both.
        shared_s = max(0, min(pulses_s[0] - lit_s.low, lit_s.high - pulses_s[-1]))
        length_s = max(lit_s.size - shared_s, lags_s.size) + 2 * self._spare_s
        return self.echoes.slow_time(lit_s.middle, length_s, doppler_hz)

    def compressed(self, filtered: Chain, source: Complexes) -> Complexes:
        """Return the image [gate, kept time] of filtered lines [gate, Doppler], by the azimuth inverse FFT.

        It overwrites ``source``, the array that the lines are read from, if that is large enough.
        """
        fits = self._kept.length <= source.shape[1]
        return filtered.ifft().pick(self._kept).write(source[:, : self._kept.length] if fits else None)

    def common_aperture(self, lines: int) -> Chain:
        """Return so many lines of a matched filter's weights over `lags_s`, all for the middle pixel's exposure."""
        if self.histories.stripmap:
            offsets_s = self.lags_s.values() - self.lead_s
            weights = self.echoes.aperture(offsets_s, self.histories.length_s, 1 / self.slow.rate_hz, self._fade_s)
        else:  # the echoes themselves end, and have been weighted
            fade = int(self._spare_s / 2 * self.slow.rate_hz)
            weights = edge_taper(self.lags_s.length, fade, fade)
        return Chain.ones(lines, self.lags_s.length, self.slow.bins.length).weigh(weights)

    def apertures(self, middles_s: Floats, lengths_s: Floats) -> Chain:
        """Return a matched filter's weights over `lags_s` for each line's own exposure, given as two arrays [line].

        The ends are sharp, and a sample that one falls within counts in part.
        """
        if not self.histories.stripmap:
            return self.common_aperture(len(middles_s))
        lines = Chain.ones(len(middles_s), self.lags_s.length, self.slow.bins.length)
        starts_s = middles_s - lengths_s / 2 + self.lead_s
        stops_s = starts_s + lengths_s
        rate_hz = np.full(len(middles_s), self.slow.rate_hz)
        # Each table [line, 2] is a straight line in the lag: its value at zero, and its slope.
        lag_terms = self.lags_s.powers(0, 1)
        samples_after_start = np.array([0.5 - rate_hz * starts_s, rate_hz]).T
        samples_before_stop = np.array([0.5 + rate_hz * stops_s, -rate_hz]).T
        lines.scale(samples_after_start, lag_terms, clipped=True)
        lines.scale(samples_before_stop, lag_terms, clipped=True)
        if not self.echoes.window.flat:
            share_of_exposure = np.array([-starts_s / lengths_s, 1 / lengths_s]).T
            lines.look_up(_window_table(self.echoes.window), share_of_exposure, lag_terms)
        return lines


@functools.cache
def _window_table(window: Window) -> Floats:
    return window(np.linspace(-0.5, 0.5, _WINDOW_PLACES)).astype(np.float32)
