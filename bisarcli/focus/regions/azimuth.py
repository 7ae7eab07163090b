"""The bookkeeping of one region's azimuth compression: its FFT, its filter's extent, and the outputs it keeps."""

import functools
import math

import numpy as np

from bisarcli.dsp.ramps import Polynomials, Ramp
from bisarcli.dsp.windows import Window, edge_taper
from bisarcli.focus.regions.axes import doppler_margin_hz
from bisarcli.focus.regions.echoes import Echoes, SlowTime
from bisarcli.focus.regions.ends import Ends
from bisarcli.focus.regions.histories import PIXELS, Histories, Pixels
from bisarcli.kernels.chains.chain import Chain
from bisarcli.kernels.chains.program import Queue
from bisarcli.kernels.interpolate import BAND
from bisarcli.kernels.language.emitted import Code
from bisarcli.kernels.language.records import Bounds, Extremes, Numbers, Record
from bisarcli.kernels.language.written import Table, written
from bisarcli.runtime.arrays import Complexes, Floats

_WINDOW_PLACES = 8193  # so fine that the nearest is right to −80 dB


class _Extents(Record):
    """Of the pixels at NODES. Doppler frequencies are taken at both ends of the radio band."""

    times_s = Bounds()
    focus_s = Bounds()
    lags_s = Bounds()  # from each one's focus
    doppler_hz = Bounds()  # as the filter meets them, and before that
    carrier_bands_hz = Bounds()  # that one pixel sweeps
    bands_hz = Bounds()
    centres_hz = Numbers(PIXELS)


@written
def _measure(code: Code, pixels: Pixels, focus_s: Table, rates: Table, earlier_rates: Table, found: _Extents) -> None:
    times, foci, lags, dopplers, carrier_bands, bands = (Extremes(code) for _ in range(6))
    with code.loop(PIXELS) as pixel:
        own = Extremes(code)
        rates_mps = rates.lanes[pixel]
        own.include([-wavenumber * rates_mps for wavenumber in pixels.wavenumbers])
        found.centres_hz[pixel] = own.interval.middle
        times.include(pixels.times_s.lanes[pixel])
        foci.include(focus_s[pixel])
        lags.include(pixels.times_s.lanes[pixel] - focus_s[pixel])
        dopplers.include(own.interval)
        dopplers.include([-wavenumber * earlier_rates.lanes[pixel] for wavenumber in pixels.wavenumbers])
        carrier_bands.include((rates_mps.greatest() - rates_mps.least()) / pixels.wavelength_m)
        bands.include(own.interval.size)
    found.times_s = times.interval
    found.focus_s = foci.interval
    found.lags_s = lags.interval
    found.doppler_hz = dopplers.interval
    found.carrier_bands_hz = carrier_bands.interval
    found.bands_hz = bands.interval


class Azimuth:
    def __init__(
        self,
        echoes: Echoes,
        histories: Histories,
        focus_s: Floats,  # when each of the pixels at NODES comes out
        rates_mps: Floats,  # [pixel, time]: its range rate as the filter meets it
        earlier_rates_mps: Floats,  # and before that, if a perturbation changes it
        reach: int,  # samples to spare around the wanted pixels, for the interpolation that follows
        lead_s: float = 0.0,  # how far the filter's aperture is moved on purpose
        ends: Ends | None = None,  # if the filter fades out
    ) -> None:
        self.echoes = echoes
        self.histories = histories
        self.lead_s = lead_s
        self._ends = ends
        _measure(histories.pixels, focus_s, rates_mps, earlier_rates_mps, extents := _Extents.blank())
        band_hz = extents.carrier_bands_hz.high
        margin_hz = doppler_margin_hz(band_hz, histories.length_s)
        # Time beyond the pixels' apertures: for the interpolator's reach, and for the spread of a sharp end.
        spread_s = max(margin_hz * histories.length_s / 2 / band_hz, ends.reach_s if ends else 0)
        self._spare_s = (reach / band_hz + spread_s + abs(lead_s)) * (1 if histories.stripmap else 2)
        self.slow = slow = self._slow_time(extents, margin_hz)

        # The times from a pixel's focus that the filter covers, latest first, as a convolution wants them.
        lags_s = extents.lags_s
        rate_hz = slow.rate_hz
        count = min(int((lags_s.size + 2 * self._spare_s) * rate_hz), slow.bins.length)
        self.lags_s = Ramp(lags_s.high + self._spare_s, -1 / rate_hz, count)

        # The filter's outputs that are kept, their focus times, and the centre of each pixel's spectrum among them.
        first_s = slow.start_s - self.lags_s.first
        wanted_s = extents.focus_s
        first = math.floor((wanted_s.low - first_s) * rate_hz) - reach
        self.kept = Ramp(first, 1, math.ceil(wanted_s.size * rate_hz) + 2 * reach + 2)
        self.kept_s = self.kept.scaled(1 / rate_hz, first_s)
        self.centre_frequencies: Floats = extents.centres_hz / rate_hz

    def _slow_time(self, extents: _Extents, margin_hz: float) -> SlowTime:
        """Long enough that nothing wraps onto a wanted pixel; zeros stand for whatever was not recorded."""
        times_s = extents.times_s
        doppler_hz = extents.doppler_hz
        spare_hz = max(margin_hz, (extents.bands_hz.high / BAND - doppler_hz.size) / 2)
        # Where the exposures overhang both ends of the recording, one run of zeros serves for both.
        pulses_s = self.echoes.acquisition.timing.pulse_times_s
        shared_s = max(0, min(pulses_s[0] - times_s.low, times_s.high - pulses_s[-1]))
        length_s = max(times_s.size - shared_s, extents.lags_s.size) + 2 * self._spare_s
        return self.echoes.slow_time(times_s.middle, length_s, (doppler_hz.low - spare_hz, doppler_hz.high + spare_hz))

    def compressed(self, filtered: Chain, source: Complexes, queue: Queue) -> Complexes:
        """[gate, kept time] from [gate, Doppler], in the memory of the chain's source if that is large enough."""
        target = source[:, : self.kept.length] if self.kept.length <= source.shape[1] else None
        return filtered.ifft().pick(self.kept).write(target, queue=queue)

    def replicas(self, count: int) -> Chain:
        """The weights over `lags_s` of so many replicas, each of which ends where the middle pixel's exposure does."""
        if self.histories.stripmap:
            offsets_s = self.lags_s.scaled(1, -self.lead_s).values()
            fade_s = self._ends.fade_s if self._ends else 0
            weights = self.echoes.aperture(offsets_s, self.histories.length_s, 1 / self.slow.rate_hz, fade_s)
        else:
            fade = int(self._spare_s / 2 * self.slow.rate_hz)
            weights = edge_taper(self.lags_s.length, fade, fade)
        return Chain.ones(count, self.lags_s.length, self.slow.bins.length).weigh(weights)

    def own_replicas(self, apertures: Floats) -> Chain:
        """The same for exposures [line, (1, middle, length)], with sharp ends whose samples count in part."""
        if not self.histories.stripmap:
            return self.replicas(len(apertures))
        lines = Chain.ones(len(apertures), self.lags_s.length, self.slow.bins.length)
        rate_hz = self.slow.rate_hz
        offsets_s = self.lags_s.scaled(1, -self.lead_s)
        for side in (-rate_hz, rate_hz):
            inside = Polynomials(offsets_s, np.array([[0.5, side], [-side, 0], [rate_hz / 2, 0]]))
            lines.scale(apertures, inside, clipped=True)
        if not self.echoes.window.flat:
            places = Polynomials(offsets_s, np.array([[0, 1], [-1, 0], [0.5, 0]]))
            lines.look_up(_window_table(self.echoes.window), apertures / apertures[:, 2:], places)
        return lines


@functools.cache
def _window_table(window: Window) -> Floats:
    return window(np.linspace(-0.5, 0.5, _WINDOW_PLACES)).astype(np.float32)
